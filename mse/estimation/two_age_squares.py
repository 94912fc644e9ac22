"""The two-age model's -lnL as a sum of squares, with Gauss-Newton's gradient and Hessian."""

from collections.abc import Mapping

import numpy as np

from mse.arrays import Array, some, some_or_shared
from mse.estimation.index_likelihood import IndexLikelihood
from mse.estimation.two_age_steps import EMPTY, STEP, ByCatch, slopes_of, widened

_TOGETHER = 16  # replicates whose slopes fit in the processor's cache
_RIDGE = 1e-9  # for a parameter on which nothing bears, such as the rate of a closed season
_MISSING_CATCH_SD = 0.01  # of the share of a season's catch that the model does not take


class Squares:
    """Of each observation's residual, any missing catch, and each deviate."""

    def __init__(self, model: ByCatch, likelihoods: Mapping[str, IndexLikelihood]) -> None:
        self._model, names = model, np.array(list(likelihoods))
        target, scale, along = (  # as (season, series, replicate)
            np.stack(np.broadcast_arrays(*parts), axis=1)
            for parts in zip(*(each.as_squares() for each in likelihoods.values()), strict=True)
        )
        seen = scale.sum(axis=-1) > 0
        self._observed: list[list[str]] = [names[each].tolist() for each in seen]
        self._target, self._scale = target[seen], scale[seen]
        """With a row for each observation, in order of time."""
        free = np.flatnonzero(along.any(axis=(0, 2)))
        self._along = along[seen] * (seen.nonzero()[1] == free[:, None])[..., None]
        """(series whose q is fitted, row, replicate)"""

    def __call__(self, x: Array, which: Array | slice) -> tuple[Array, Array, Array]:
        scale, along = some_or_shared(self._scale, which), some_or_shared(self._along, which)
        levels, jacobian, missing = self._predictions(x, which, scale)
        r = some(self._target, which) - scale * np.log(levels)
        r -= np.einsum("srn,sn->rn", along, np.einsum("srn,rn->sn", along, r))
        prior = np.zeros(len(x))
        prior[self._model.deviates] = 1.0  # each is standard normal, and the others are free
        gradient = prior[:, None] * x
        value = ((r**2).sum(axis=0) + (gradient**2).sum(axis=0)) / 2
        hessian = np.empty((x.shape[1], len(x), len(x)))
        along = np.broadcast_to(along.transpose(2, 0, 1).copy(), (len(hessian), *along.shape[:2]))
        by_replicate = r.T.copy()[:, None]
        for few in (slice(first, first + _TOGETHER) for first in range(0, len(hessian), _TOGETHER)):
            gradient[:, few] -= (by_replicate[few] @ jacobian[few])[:, 0].T
            hessian[few] = _squared(jacobian[few]) - _squared(along[few] @ jacobian[few])
        hessian.reshape(len(hessian), -1)[:, :: len(x) + 1] += np.maximum(prior, _RIDGE)
        if missing:
            short = np.flatnonzero(np.any([each.any(axis=0) for each in missing], axis=0))
            scaled = np.stack([m[:, short][widened(len(m), 1 + len(x))] for m in missing], axis=1)
            scaled /= _MISSING_CATCH_SD
            value[short] += (scaled[0] ** 2).sum(axis=0) / 2
            gradient[:, short] += np.einsum("prn,rn->pn", slopes := slopes_of(scaled), scaled[0])
            hessian[short] += _squared(slopes.T.copy())
        return value, gradient, hessian.transpose(1, 2, 0)

    def _predictions(
        self, x: Array, which: Array | slice, scale: Array
    ) -> tuple[Array, Array, list[Array]]:
        """Of each observation, then its scaled logarithm's slopes as (replicate, row, parameter).

        Last comes the share of the catch that is missing, in each season that has any.
        """
        model, size, rows = self._model, x.shape[1], slice(0)
        levels, jacobian = np.empty((len(scale), size)), np.zeros((size, len(scale), len(x)))
        removals, missing, scale = some(model.removals, which), [], scale[:, None] * (2 / STEP)
        for harvests in model.fished(model.first_cohorts(x), x, which):
            for season, harvest in harvests.items():
                if np.count_nonzero(harvest.removals != (demand := removals[season])):
                    missing.append(model.missing(demand, harvest.removals))
            seen = np.array([h.level(n) for t, h in harvests.items() for n in self._observed[t]])
            if seen.size:
                rows = slice(rows.stop, rows.stop + len(seen))
                at, stepped = seen[:, :1], seen[:, 1:]
                levels[rows] = at[:, 0] + EMPTY
                # The change over the mean is that of the logarithm to third order, and faster.
                slopes = stepped - at
                stepped += at + 2 * EMPTY
                slopes /= stepped
                slopes *= scale[rows]
                jacobian[:, rows, : slopes.shape[1]] = slopes.transpose(2, 0, 1)
        return levels, jacobian, missing


def _squared(matrices: Array) -> Array:
    return matrices.swapaxes(1, 2) @ matrices
