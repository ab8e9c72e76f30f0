"""Newton's method for many small minimisations at once. The batch is the last axis throughout."""

from collections.abc import Callable

import numpy as np

from mile_core.numerics.arrays import Array, Index, Mask

# From some samples' positions in the batch and a point for each: the function's values, gradients
# and Hessians there. A value of NaN gives that sample up.
Objective = Callable[[Index, Array], tuple[Array, Array, Array]]

_MOST_STEPS = 80
_ROUNDING = 1e-13
_LEAST_PIVOT = 1e-10  # As a share of the pivot's diagonal entry.


def local_minima(
    objective: Objective, start: Array, longest_move: Array, tolerance: Array
) -> tuple[Array, Array]:
    """Descend from each start to a local minimum.

    Args:
        objective: The function to minimise.
        start: Parameters × batch.
        longest_move: How far each parameter may move in one step.
        tolerance: For each sample, a search ends with a step that promises less than half of this.

    Returns:
        The minima's places, NaN where the search found none, and the lowest values reached.
    """
    places, values = np.full_like(start, np.nan), np.full(start.shape[-1], np.inf)
    active, point, step = np.arange(start.shape[-1]), start, np.zeros_like(start)
    for _ in range(_MOST_STEPS):
        trial = point + step
        value, gradient, hessian = objective(active, trial)
        newton, is_convex = descent_step(gradient, hessian)
        promise = -(gradient * newton).sum(axis=0)
        is_lower = value <= values[active] + _ROUNDING * (1 + np.abs(value))
        arrived = is_lower & is_convex & (promise < tolerance[active])
        places[:, active[arrived]] = (trial + newton)[:, arrived]
        values[active[is_lower]] = (value - arrived * promise / 2)[is_lower]

        newton /= np.maximum((np.abs(newton) / longest_move[:, None]).max(axis=0), 1)
        going = ~arrived & ~np.isnan(value)
        if not going.any():
            break
        point = np.where(is_lower, trial, point).compress(going, axis=-1)
        step = np.where(is_lower, newton, step / 3).compress(going, axis=-1)
        active = active[going]
    return places, values


def descent_step(gradient: Array, hessian: Array) -> tuple[Array, Mask]:
    """Newton's step, and whether the Hessian is positive definite.

    Where it is not, the negative pivots of its elimination change sign, so that the step still
    leads downhill (Gill, Murray and Wright's modified factorisation, in its simplest form).
    """
    work = eliminated(np.concatenate([hessian, -gradient[:, None]], axis=1))
    pivots, step = np.diagonal(work).T, work[:, -1]
    floor = _LEAST_PIVOT * np.abs(np.diagonal(hessian).T)
    step /= np.maximum(np.abs(pivots), floor)
    for row in range(len(step) - 2, -1, -1):
        step[row] -= (work[row, row + 1 : -1] * step[row + 1 :]).sum(axis=0) / np.abs(pivots[row])
    return step, pivots.min(axis=0) > 0


def eliminated(matrix: Array) -> Array:
    """Gaussian elimination of symmetric matrices, in place, dividing by each pivot's size.

    Further columns are carried along. Only the upper triangle of the result has a meaning.
    """
    size = len(matrix)
    for row in range(size - 1):
        factors = matrix[row, row + 1 : size] / np.abs(matrix[row, row])
        matrix[row + 1 :, row + 1 :] -= factors[:, None] * matrix[row, row + 1 :]
    return matrix
