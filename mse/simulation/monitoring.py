"""The observation model: from the true stock to next season's data."""

from typing import Annotated

import numpy as np
from pydantic import Field

from mse.arrays import Array, ratio
from mse.settings import Correlation, Number, settings
from mse.simulation.model import Season
from mse.simulation.past import Past, measured
from mse.simulation.random import RandomStreams

FLOOR = 1e-6
"""No index falls below this share of its past mean, so a rule can still read a collapse."""


@settings
class ObservationError:
    """Lognormal around the expected index, with the sigma fitted to each replicate's past."""

    scale: Annotated[Number, Field(ge=0, le=10)] = 1.0
    """Multiplies the fitted sigma: 0 observes perfectly."""
    autocorrelation: Correlation = 0.0
    """From one season to the next, starting from the last real residual."""


class Monitor:
    """Observes one series through the future of a block of replicates."""

    def __init__(
        self, name: str, past: Past, error: ObservationError, random: RandomStreams
    ) -> None:
        self._name, self._series = name, past.fishery.indices[name]
        self._error, self._random = error, random
        fit = past.index_fits[name]
        self._q, self._sigma = np.exp(fit.log_q), fit.sigma * error.scale
        self._floor = FLOOR * past.expected_index(name).mean(axis=0)
        self._last_year = self._series.years[-1]
        self._deviate = ratio(fit.residuals[past.years.index(self._last_year)], fit.sigma)

    def expected(self, season: Season) -> Array:
        """The series without observation error."""
        return self._q * measured(season, self._name, self._series)

    def observe(self, expected: Array, year: int) -> Array:
        carried = self._error.autocorrelation ** (year - self._last_year)
        stream = f"observation/{self._name}"
        self._deviate = self._random.normal(stream, year, self._deviate, carried)
        self._last_year = year
        return np.maximum(expected * np.exp(self._sigma * self._deviate), self._floor)
