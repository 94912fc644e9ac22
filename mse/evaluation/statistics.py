"""The performance statistics: each gives one number for each model and replicate over a period."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import xarray as xr

from mse.arrays import Array, ratio

DEPLETION_LIMIT = 0.2
PERIODS = {"all": slice(None), "short": slice(None, 5), "long": slice(-10, None)}


class Period:
    """One procedure's results over some seasons. A variable is (om, replicate, season)."""

    def __init__(self, results: xr.Dataset, seasons: slice) -> None:
        self._results, self._seasons = results, seasons

    def __getitem__(self, name: str) -> Array:
        return self.whole(name)[..., self._seasons]

    def whole(self, name: str) -> Array:
        """A variable over every managed season. Of the series, it is the fishery's first."""
        variable = self._results[name].isel(series=0, missing_dims="ignore")
        return variable.transpose("om", "replicate", "year").values

    def change(self, name: str) -> Array:
        """The period's last season over the first managed season."""
        return ratio(self[name][..., -1], self.whole(name)[..., 0], if_zero=np.nan)

    @cached_property
    def previous_catch(self) -> Array:
        catch = self.whole("catch")
        last_real = np.full_like(catch[..., :1], self._results["history_catch"].values[-1])
        return np.concatenate([last_real, catch[..., :-1]], axis=-1)[..., self._seasons]

    @cached_property
    def below_limit(self) -> Array:
        """1 where the stock is below 0.2 K, or below the limit of a model without K."""
        limit = self._results["biomass_limit"].values[..., None]
        without_k = above(limit, self["biomass"])
        return np.where(np.isnan(limit), above(DEPLETION_LIMIT, self["depletion"]), without_k)


def above(a: Array | float, b: Array | float) -> Array:
    """1 where a > b, 0 where not, and NaN where either is not defined."""
    return np.where(np.isnan(a) | np.isnan(b), np.nan, np.greater(a, b))


def _aav(period: Period) -> Array:
    """Closing the fishery is a change of 1, and so is reopening it. Staying closed is none."""
    catch, previous = period["catch"], period.previous_catch
    return ratio(np.abs(catch - previous), previous, if_zero=catch > 0).mean(axis=-1)


def _kobe_green(period: Period) -> Array:
    return (above(period["b_bmsy"], 1) * above(1, period["f_fmsy"])).mean(axis=-1)


@dataclass(frozen=True)
class Statistic:
    compute: Callable[[Period], Array]
    meaning: str
    better: Literal["higher", "lower"]
    share: bool = False
    """A share is read by its mean over replicates, and any other statistic by its median."""
    mass: bool = False
    """In the fishery's unit of catch."""
    needs: str | None = None
    """An optional variable, without which the statistic is left out."""
    worst_season: bool = False
    """`compute` keeps the seasons, and the one with the highest mean over replicates is taken."""


def _share_above_bmsy(level: float) -> Statistic:
    return Statistic(
        lambda p: above(p["b_bmsy"], level).mean(axis=-1),
        f"share of seasons with spawning biomass above {level:.0%} of that at MSY",
        "higher",
        share=True,
    )


STATISTICS = {
    "mean_catch": Statistic(
        lambda p: p["catch"].mean(axis=-1), "mean legal catch", "higher", mass=True
    ),
    "lowest_catch": Statistic(
        lambda p: p["catch"].min(axis=-1), "lowest legal catch in a season", "higher", mass=True
    ),
    "tac_taken": Statistic(
        lambda p: ratio(p["catch"].sum(axis=-1), p["tac"].sum(axis=-1), if_zero=1.0),
        "share of the TAC that was caught",
        "higher",
        share=True,
    ),
    "aav": Statistic(_aav, "mean relative change in catch between seasons", "lower"),
    "final_depletion": Statistic(
        lambda p: p["depletion"][..., -1], "spawning biomass / K in the last season", "higher"
    ),
    "lowest_depletion": Statistic(
        lambda p: p["depletion"].min(axis=-1), "lowest spawning biomass / K", "higher"
    ),
    "biomass_change": Statistic(
        lambda p: p.change("biomass"), "exploitable biomass, last season / first managed", "higher"
    ),
    "cpue_change": Statistic(
        lambda p: p.change("expected_index"),
        "first index without noise, last season / first managed",
        "higher",
    ),
    "risk1": Statistic(
        lambda p: p.below_limit.mean(axis=-1),
        "share of seasons below the limit",
        "lower",
        share=True,
    ),
    "risk2": Statistic(
        lambda p: p.below_limit.max(axis=-1),
        "chance of falling below the limit at least once",
        "lower",
        share=True,
    ),
    "risk3": Statistic(
        lambda p: p.below_limit,
        "chance of being below the limit in the worst season",
        "lower",
        share=True,
        worst_season=True,
    ),
    "pnof": Statistic(
        lambda p: above(1, p["f_fmsy"]).mean(axis=-1),
        "share of seasons with a harvest rate below that at MSY",
        "higher",
        share=True,
    ),
    "p10": _share_above_bmsy(0.1),
    "p50": _share_above_bmsy(0.5),
    "p100": _share_above_bmsy(1),
    "pgk": Statistic(
        _kobe_green, "share of seasons that meet both pnof and p100", "higher", share=True
    ),
    "preliminary_higher": Statistic(
        lambda p: np.greater(p["preliminary_tac"], p["tac"]).mean(axis=-1),
        "share of seasons in which the final TAC fell below the preliminary one",
        "lower",
        share=True,
        needs="preliminary_tac",
    ),
    "failures": Statistic(
        lambda p: p["failed"].mean(axis=-1),
        "share of seasons in which the rule failed",
        "lower",
        share=True,
    ),
}
