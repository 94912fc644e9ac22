"""Management strategy evaluation for fisheries.

The names in `__all__` are the public Python interface. Each is imported on first use, so that
`mse --help` does not wait for NumPy, xarray and Dask.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse.api.advise import Advice, advise
    from mse.api.fit import Fit, fit
    from mse.api.run import run
    from mse.errors import MseError, MseWarning
    from mse.evaluation.summary import performance
    from mse.fisheries.areas import combine_areas
    from mse.fisheries.fishery import Fishery
    from mse.fisheries.observations import Observations
    from mse.simulation.function_rule import per_replicate
    from mse.simulation.procedure import Decision, Procedure
    from mse.simulation.robustness import Robustness
    from mse.simulation.store import load

__all__ = [
    "Advice",
    "Decision",
    "Fishery",
    "Fit",
    "MseError",
    "MseWarning",
    "Observations",
    "Procedure",
    "Robustness",
    "advise",
    "combine_areas",
    "fit",
    "load",
    "per_replicate",
    "performance",
    "run",
]

_HOMES = {
    "Advice": "mse.api.advise",
    "Decision": "mse.simulation.procedure",
    "Procedure": "mse.simulation.procedure",
    "advise": "mse.api.advise",
    "combine_areas": "mse.fisheries.areas",
    "per_replicate": "mse.simulation.function_rule",
    "Fishery": "mse.fisheries.fishery",
    "Fit": "mse.api.fit",
    "Robustness": "mse.simulation.robustness",
    "fit": "mse.api.fit",
    "MseError": "mse.errors",
    "MseWarning": "mse.errors",
    "Observations": "mse.fisheries.observations",
    "load": "mse.simulation.store",
    "performance": "mse.evaluation.summary",
    "run": "mse.api.run",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("fishery-mse")
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
