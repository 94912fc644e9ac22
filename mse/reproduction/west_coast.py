"""Johnston, Butterworth and Glazer (2010)."""

from collections.abc import Iterator

from mse.reproduction.comparison import Comparison, fitted
from mse.simulation.assessment import assess

_SOURCE = "Johnston, Butterworth and Glazer (2010), appendix 2"
_POACHING = "rests on an assumed 500 t of poaching a season"


def comparisons() -> Iterator[Comparison]:
    fit = assess(fitted(om="west_coast"))
    for quantity, published, ours in (
        ("a", 3086, fit.estimates["a"]),
        ("B(1992)", 40645, fit.estimates["biomass_first"]),
        ("B(2010) / B(1992)", 0.8462, fit.estimates["biomass_ratio"]),
        ("-lnL", -41.38, fit.nll),
    ):
        yield Comparison(_SOURCE, quantity, published, ours, note=_POACHING)
