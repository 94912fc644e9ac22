"""The two-age model, run at an estimate and at a small step in each parameter together.

Arrays are (1 + parameter, replicate), with the estimate in row 0, and so hold every derivative. The
parameters are ln R0, then each cohort's standard normal deviate, then any harvest rates.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from mse.arrays import Array, ratio, some
from mse.estimation.two_age import Biology, Cohorts, Harvest, Landings

STEP = 1e-6
EMPTY = 1e-30  # stands for an empty sea under a logarithm

_JOINING = 750  # steps times replicates that join the first axis together
_LOWEST_RATE, _HIGHEST_RATE = 1e-25, 1 - 1e-6


@dataclass(frozen=True)
class ByCatch:
    """Each season takes its recorded catch, or as much of it as the harvest cap allows."""

    biology: Biology
    landings: Landings
    first_year: int
    removals: Array
    """(season, replicate)"""

    @property
    def deviates(self) -> slice:
        """Their rows among the parameters."""
        return slice(1, 3 + len(self.removals))

    def first_cohorts(self, x: Array) -> Cohorts:
        """With a step in R0, and in the deviates of the first season's two ages."""
        steps = np.eye(3, 4, k=1)[..., None] * STEP
        luck = self.biology.luck(x[1:3, None]) * np.exp(self.biology.recruitment_sd * steps[1:])
        return Cohorts(self.biology, self.landings, np.exp(x[0] + steps[0]), luck)

    def fished(
        self, cohorts: Cohorts, x: Array, which: Array | slice
    ) -> Iterator[dict[int, Harvest]]:
        """Takes some replicates through every season, and gives a few seasons' harvests at a time.

        A cohort changes nothing before it settles, so its step joins the first axis only then.
        """
        removals, together = some(self.removals, which), max(_JOINING // x.shape[1], 1)
        for first in range(0, len(removals), together):
            seasons = np.arange(first, min(first + together, len(removals)))
            cohorts.take(widened(4 + first, width := 5 + seasons[-1]))
            yield {
                season: cohorts.fish(self.first_year + season, removals[season], luck)
                for season, luck in enumerate(self._lucks(x, seasons, width), first)
            }

    def missing(self, recorded: Array, taken: Array) -> Array:
        """The share of a season's catch that was not taken."""
        return ratio(recorded - taken, recorded)

    def _lucks(self, x: Array, seasons: Array, width: int) -> Array:
        lucks = self.biology.luck(x[3 + seasons, None]).repeat(width, axis=1)
        lucks[np.arange(seasons.size), 4 + seasons] *= np.exp(self.biology.recruitment_sd * STEP)
        return lucks


class ByRate(ByCatch):
    """Each season's harvest rate is a parameter, as a logit, and its catch is fitted.

    Where a catch takes nearly all the stock, the survivors are a small difference of large numbers,
    and the cap puts a kink in them. A search by catch then stops short, or on a false peak. By
    rate the likelihood is smooth, and the cap is only a bound.
    """

    @property
    def bounds(self) -> tuple[float, float]:
        """Of each rate's logit. Its step stays under the cap too."""
        highest = min(self.biology.max_harvest_rate, _HIGHEST_RATE)
        return logit(_LOWEST_RATE), logit(highest) - 2 * STEP

    def rates(self, shares_of_the_cap: Array) -> Array:
        return np.clip(logit(self.biology.max_harvest_rate * shares_of_the_cap), *self.bounds)

    def fished(
        self, cohorts: Cohorts, x: Array, which: Array | slice
    ) -> Iterator[dict[int, Harvest]]:
        seasons, first_rate, width = np.arange(len(self.removals)), self.deviates.stop, 1 + len(x)
        logits = x[first_rate:, None].repeat(width, axis=1)
        logits[seasons, 1 + first_rate + seasons] += STEP
        is_open = some(self.removals, which)[:, None] > 0
        shares = expit(logits) * (is_open / self.biology.max_harvest_rate)
        cohorts.take(widened(4, width))
        harvests = {}
        for season, luck in enumerate(self._lucks(x, seasons, width)):
            year = self.first_year + season
            harvests[season] = cohorts.fish(year, shares[season] * cohorts.most(year), luck)
        yield harvests

    def missing(self, recorded: Array, taken: Array) -> Array:
        """As a logarithm, since a trial's catch may be far out on either side."""
        return np.log((recorded + EMPTY) / (taken + EMPTY))


def widened(rows: int, to: int) -> Array:
    """The rows to take. A step that has changed nothing yet repeats the estimate."""
    return np.arange(to) * (np.arange(to) < rows)


def slopes_of(values: Array) -> Array:
    return (values[1:] - values[0]) / STEP
