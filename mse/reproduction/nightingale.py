"""Johnston and Butterworth (2010a)."""

from collections.abc import Iterator
from typing import cast

from mse.contracts.model import SizedStock, SizeLimits
from mse.reproduction.comparison import Comparison, fitted

_SOURCE = "Johnston and Butterworth (2010a), Table 1"
_ANNEX = "Johnston and Butterworth (2010b), annex"
_TABLE_1 = {  # Models 1 to 4. None is an input there or here.
    "K": (None, 5188, 2857, 1819),
    "Bsp(1990)/K": (0.368, 0.140, 0.156, 0.174),
    "Bsp(2010)/K": (0.610, 0.610, 0.574, 0.512),
    "Bsp(2010)": (631, 3165, 1641, 932),
    "Bexp(2010)": (404, 1507, 745, 364),
    "F(1993)": (0.178, 0.153, 0.262, 0.422),
    "F(2009)": (0.171, None, None, None),
    "-lnL CPUE": (-4.506, -10.02, -9.98, -9.99),
}
_THETA = (0.166, 0.187, 0.208)
_LENGTH_NLL = (-35.34, -35.47, -34.03)
_MISPRINT = "printed as 0.160, but its own Bsp(2010) and K give 0.610"


def comparisons() -> Iterator[Comparison]:
    for number in (1, 2, 3, 4):
        past = fitted(om=f"nightingale_m{number}").best()
        last = {name: float(value[0]) for name, value in past.stock.estimates().items()}
        season = {each.year: each for each in past.stock.history}
        ours = {
            "K": last["k_sp"],
            "Bsp(1990)/K": past.track("depletion")[past.years.index(1990), 0],
            "Bsp(2010)/K": last["depletion_last"],
            "Bsp(2010)": last["depletion_last"] * last["k_sp"],
            "Bexp(2010)": last["biomass_last"],
            "F(1993)": season[1993].harvest_rate[0],
            "F(2009)": season[2009].harvest_rate[0],
            "-lnL CPUE": past.likelihood()["cpue"][0],
        }
        for name, column in _TABLE_1.items():
            if (published := column[number - 1]) is not None:
                note = _MISPRINT if (name, number) == ("Bsp(2010)/K", 2) else ""
                quantity = f"{name}, Model {number}"
                yield Comparison(
                    _SOURCE, quantity, published, ours[name], calibrated=True, note=note
                )
        if number > 1:
            note = "eq. 27 makes theta Bsp(1990)/K, from which the table's differs"
            theta = _THETA[number - 2], last["depletion_first"]
            yield Comparison(_SOURCE, f"theta, Model {number}", *theta, note=note)
            note = "the length samples are not published"
            yield Comparison(
                _SOURCE, f"-lnL lengths, Model {number}", _LENGTH_NLL[number - 2], note=note
            )
    yield from _size_limit()


def _size_limit() -> Iterator[Comparison]:
    note = "published for Gough, from the grades landed; ours is Nightingale's first season"
    for number in (1, 2, 3, 4):
        stock = cast(SizedStock, fitted(om=f"nightingale_m{number}").best().stock)
        before = stock.estimates()["biomass_last"][0]
        stock.limit_sizes(SizeLimits.of(75))
        fall = 100 * (1 - stock.estimates()["biomass_last"][0] / before)
        quantity = f"% fall in CPUE from 70 to 75 mm, Model {number}"
        yield Comparison(_ANNEX, quantity, 5, fall, note=note, context=True)
