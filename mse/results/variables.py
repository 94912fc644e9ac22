"""Every variable of a results file, declared once."""

from collections.abc import Collection
from dataclasses import dataclass

from mse.errors import unknown
from mse.settings import Names, settings

FUTURE = ("om", "procedure", "replicate", "year")
PAST = ("om", "replicate", "history_year")


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    units: str
    """`{mass}` is the fishery's unit of catch."""
    long_name: str
    optional: bool = False
    """Only in the results of a procedure or model that gives it."""


_INDEX = "see series_units"

VARIABLES = {
    "tac": Variable(FUTURE, "{mass}", "total allowable catch, and NaN under effort alone"),
    "catch": Variable(FUTURE, "{mass}", "legal catch"),
    "effort": Variable(FUTURE, "1", "effort spent / that of the last real season"),
    "minimum_size": Variable(FUTURE, "mm", "minimum legal size"),
    "discards": Variable(FUTURE, "{mass}", "animals that died after being put back"),
    "removals": Variable(FUTURE, "{mass}", "legal and unreported catch"),
    "shortfall": Variable(FUTURE, "{mass}", "removals that the stock could not give"),
    "biomass": Variable(FUTURE, "{mass}", "exploitable biomass"),
    "spawning_biomass": Variable(FUTURE, "{mass}", "spawning biomass at the start of the season"),
    "depletion": Variable(FUTURE, "1", "spawning biomass / K"),
    "harvest_rate": Variable(FUTURE, "1", "removals / exploitable biomass"),
    "recruitment": Variable(FUTURE, "count", "recruits"),
    "b_bmsy": Variable(FUTURE, "1", "spawning biomass / that at MSY"),
    "f_fmsy": Variable(FUTURE, "1", "harvest rate / that at MSY"),
    "failed": Variable(FUTURE, "1", "the rule failed, and the last controls were kept"),
    "index": Variable((*FUTURE, "series"), _INDEX, "observed series"),
    "expected_index": Variable((*FUTURE, "series"), _INDEX, "series without observation error"),
    "preliminary_tac": Variable(FUTURE, "{mass}", "TAC before the pre-season survey", True),
    "emergency": Variable(FUTURE, "1", "the emergency rule allowed a deeper cut", True),
    "effort_limit": Variable(FUTURE, "1", "effort allowed / that of the last real season", True),
    "maximum_size": Variable(FUTURE, "mm", "maximum legal size", True),
    "egg_production": Variable(FUTURE, "1", "eggs / those of the unfished stock", True),
    "baseline_biomass": Variable(
        FUTURE[:-1], "{mass}", "first season's exploitable biomass under the old size limits", True
    ),
    "baseline_index": Variable(
        (*FUTURE[:-1], "series"), _INDEX, "first season's series under the old size limits", True
    ),
    "fleet_catch": Variable((*FUTURE, "fleet"), "{mass}", "a fleet's removals", True),
    "allocation": Variable((*FUTURE, "sector"), "{mass}", "a sector's part of the TAC", True),
    "history_biomass": Variable(PAST, "{mass}", "past exploitable biomass"),
    "history_depletion": Variable(PAST, "1", "past spawning biomass / K"),
    "history_expected_index": Variable(
        (*PAST, "series"), _INDEX, "past series without observation error"
    ),
    "biomass_limit": Variable(("om", "replicate"), "{mass}", "limit of a model without K"),
    "parameter_value": Variable(
        ("om", "replicate", "parameter"), "those of the parameter", "drawn parameter values"
    ),
    "history_catch": Variable(("history_year",), "{mass}", "recorded legal catch"),
    "history_removals": Variable(("om", "history_year"), "{mass}", "past removals in the model"),
    "history_index": Variable(("history_year", "series"), _INDEX, "recorded series"),
    "fitted_index": Variable(("om", "history_year", "series"), _INDEX, "series at the best fit"),
    "weight": Variable(("om",), "1", "weight in the reference set"),
}

COORDINATES = {
    "om": "operating model",
    "procedure": "management procedure",
    "replicate": "replicate",
    "year": "managed season, by its first year",
    "history_year": "past season, by its first year",
    "series": "monitoring series",
    "series_units": "units of the series",
    "sector": "fishing sector",
    "fleet": "fishing fleet",
    "parameter": "estimated parameter",
}

KEEPABLE = [name for name, variable in VARIABLES.items() if "year" in variable.dims]


def kept(name: str, keep: Collection[str]) -> bool:
    """Whether `keep=` leaves a variable in. A variable's past goes with its future."""
    future = name.partition("/")[0].removeprefix("history_")
    if future == "effort_limit" and "tac" in keep:  # which together say if the fishery was closed
        return True
    return not keep or future in keep or future not in KEEPABLE


@settings
class Storage:
    keep: Names = ()
    """The variables to store. Empty is all of them."""

    def __post_init__(self) -> None:
        for name in self.keep:
            if name not in KEEPABLE:
                raise unknown("variable in keep=", name, KEEPABLE)
