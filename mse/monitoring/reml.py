"""A linear model with one random effect, by restricted maximum likelihood.

The records enter only through their cross-products, and one eigendecomposition then makes the
likelihood of any variance ratio a sum over the random effect's levels. So time grows in proportion
to the records, and memory hardly at all.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from mse.arrays import Array

_RATIOS = np.linspace(-14, 8, 45)  # ln(random variance / residual variance)


@dataclass(frozen=True)
class MixedFit:
    coefficients: Array
    covariance: Array
    effects: Array
    """The best linear unbiased predictions of the random effect's levels."""
    sd_random: float
    sd_residual: float


def dependent_columns(x: Any) -> Array:
    """Which columns of a sparse design take part in a combination that is zero."""
    products = (x.T @ x).toarray()
    scale = np.sqrt(np.maximum(np.diag(products), 1))
    values, vectors = np.linalg.eigh(products / scale / scale[:, None])
    return np.abs(vectors[:, values < 1e-9]).sum(axis=1) > 1e-6


def fit_reml(x: Any, z: Any, y: Array) -> MixedFit:
    """y = X a + Z b + error, for sparse X of full rank and sparse Z."""
    inverse, xz = np.linalg.inv((x.T @ x).toarray()), (x.T @ z).toarray()
    fixed_only, carried = inverse @ (x.T @ y), inverse @ xz
    residuals = y - x @ fixed_only
    values, vectors = np.linalg.eigh((z.T @ z).toarray() - xz.T @ carried)
    values, along = np.maximum(values, 0), vectors.T @ (z.T @ residuals)
    freedom, squares = len(y) - x.shape[1], residuals @ residuals

    def variance(ratio: float) -> float:
        return max(squares - np.sum(along**2 * ratio / (1 + ratio * values)), 1e-300) / freedom

    def deviance(log_ratio: float) -> float:
        ratio = np.exp(log_ratio)
        return freedom * np.log(variance(ratio)) + np.log1p(ratio * values).sum()

    ratio = 0.0
    if values.max() > 1e-6 and (best := np.argmin([deviance(each) for each in _RATIOS])):
        around = _RATIOS[best] - 0.5, _RATIOS[best] + 0.5
        ratio = np.exp(minimize_scalar(deviance, bounds=around, options={"xatol": 1e-8}).x)
    shrink = ratio / (1 + ratio * values)
    effects, spread = vectors @ (shrink * along), carried @ vectors
    return MixedFit(
        coefficients=fixed_only - carried @ effects,
        covariance=variance(ratio) * (inverse + (spread * shrink) @ spread.T),
        effects=effects,
        sd_random=float(np.sqrt(ratio * variance(ratio))),
        sd_residual=float(np.sqrt(variance(ratio))),
    )
