"""The one likelihood for an abundance index (Johnston and Butterworth 2010a, eq. 32-35).

The index is lognormal around q times a predicted quantity. Both q and sigma (divisor n) take their
closed-form estimates, and constants are dropped, as in the papers. Arrays are (season, replicate).
"""

from dataclasses import dataclass

import numpy as np

from mse.arrays import Array

FEWEST_POINTS = 3
"""With fewer, one free parameter can fit a series exactly, and its likelihood has no maximum."""

_VARIANCE_FLOOR = 1e-10  # keeps -lnL finite on data without noise


@dataclass(frozen=True)
class IndexFit:
    log_q: Array
    sigma: Array
    nll: Array
    residuals: Array
    """ln(observed / predicted), and zero where nothing was observed."""


@dataclass(frozen=True)
class IndexLikelihood:
    log_index: Array
    """Zero where nothing was observed."""
    seen: Array
    """1 where observed, else 0."""
    count: Array

    @classmethod
    def of(cls, index: Array) -> "IndexLikelihood":
        """For an index that is NaN where it was not observed."""
        seen = np.isfinite(index)
        return cls(np.log(np.where(seen, index, 1.0)), seen.astype(float), seen.sum(axis=0))

    def select(self, replicates: Array | slice) -> "IndexLikelihood":
        return IndexLikelihood(
            self.log_index[:, replicates], self.seen[:, replicates], self.count[replicates]
        )

    def fit(self, log_predicted: Array) -> IndexFit:
        """Estimate q and sigma. A series that is too short adds nothing to -lnL."""
        difference = self.log_index - log_predicted
        log_q = self._mean(difference)
        residuals = (difference - log_q) * self.seen
        variance = np.einsum("tn,tn->n", residuals, residuals) / np.maximum(self.count, 1)
        nll = self._weight * (np.log(variance + _VARIANCE_FLOOR) + 1) / 2
        return IndexFit(log_q, np.sqrt(variance), nll, residuals)

    def derivatives(self, fit: IndexFit, slopes: Array) -> tuple[Array, Array]:
        """Gradient and Hessian of -lnL, where biomass is linear in the parameters.

        `slopes` is d ln(biomass) / d parameter, as (parameter, season, replicate).
        """
        count = np.maximum(self.count, 1)
        precision = (self._weight / count) / (fit.sigma**2 + _VARIANCE_FLOOR)
        gradient = -precision * np.einsum("ptn,tn->pn", slopes, fit.residuals)
        mean = self._mean(slopes)
        products = np.einsum("ptn,qtn->pqn", slopes * (self.seen + fit.residuals), slopes)
        hessian = precision * (products - count * mean[:, None] * mean)
        return gradient, hessian - 2 * gradient[:, None] * gradient / count

    @property
    def _weight(self) -> Array:
        return np.where(self.count >= FEWEST_POINTS, self.count, 0)

    def _mean(self, values: Array) -> Array:
        return np.einsum("...tn,tn->...n", values, self.seen) / np.maximum(self.count, 1)
