"""The one likelihood for an abundance index (Johnston and Butterworth 2010a, eq. 32-35).

The index is lognormal around q times a predicted quantity. Unless they are known, q and sigma
(divisor n) take their closed-form estimates. Constants are dropped, as in the papers. Arrays are
(season, replicate).
"""

from dataclasses import dataclass, replace

import numpy as np

from mse.arrays import Array

FEWEST_POINTS = 3
"""With fewer, one free parameter can fit a series exactly, and its sigma has no estimate."""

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
    cv: float | None
    catchability: float | None

    @classmethod
    def of(
        cls, index: Array, cv: float | None = None, catchability: float | None = None
    ) -> "IndexLikelihood":
        """For an index that is NaN where it was not observed, with its CV and q if known."""
        seen = np.isfinite(index)
        log_index = np.log(np.where(seen, index, 1.0))
        return cls(log_index, seen.astype(float), seen.sum(axis=0), cv, catchability)

    def select(self, replicates: Array | slice) -> "IndexLikelihood":
        log_index, seen = self.log_index[:, replicates], self.seen[:, replicates]
        return replace(self, log_index=log_index, seen=seen, count=self.count[replicates])

    def fit(self, log_predicted: Array) -> IndexFit:
        """Estimate q and sigma. A series too short for that adds nothing to -lnL."""
        difference = self.log_index - log_predicted
        if self.catchability is None:
            log_q = self._mean(difference)
        else:
            log_q = np.full(difference.shape[1], np.log(self.catchability))
        residuals = (difference - log_q) * self.seen
        variance = np.einsum("tn,tn->n", residuals, residuals) / np.maximum(self.count, 1)
        if self.cv is None:
            nll = self._points * (np.log(variance + _VARIANCE_FLOOR) + 1) / 2
            return IndexFit(log_q, np.sqrt(variance), nll, residuals)
        known = np.log1p(self.cv**2)
        nll = self._points * (np.log(known) + variance / known) / 2
        return IndexFit(log_q, np.full_like(nll, np.sqrt(known)), nll, residuals)

    def precision(self, fit: IndexFit) -> Array:
        """1 / sigma^2, and zero for a series that adds nothing."""
        return (self._points > 0) / (fit.sigma**2 + _VARIANCE_FLOOR)

    def derivatives(self, fit: IndexFit, slopes: Array) -> tuple[Array, Array]:
        """Gradient and Hessian of -lnL, where biomass is linear in the parameters.

        `slopes` is d ln(biomass) / d parameter, as (parameter, season, replicate).
        """
        count, precision = np.maximum(self.count, 1), self.precision(fit)
        gradient = -precision * np.einsum("ptn,tn->pn", slopes, fit.residuals)
        products = np.einsum("ptn,qtn->pqn", slopes * (self.seen + fit.residuals), slopes)
        if self.catchability is None:
            mean = self._mean(slopes)
            products -= count * mean[:, None] * mean
        if self.cv is None:
            return gradient, precision * products - 2 * gradient[:, None] * gradient / count
        return gradient, precision * products

    @property
    def _points(self) -> Array:
        return np.where((self.count >= FEWEST_POINTS) | (self.cv is not None), self.count, 0)

    def _mean(self, values: Array) -> Array:
        return np.einsum("...tn,tn->...n", values, self.seen) / np.maximum(self.count, 1)
