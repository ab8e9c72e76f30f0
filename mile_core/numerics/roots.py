"""Root finding and one-dimensional maximisation for a whole batch at once."""

from collections.abc import Callable

import numpy as np

from mile_core.numerics.arrays import Array, Index

_TOLERANCE = 1e-13
_MAX_STEPS = 80


def refine_roots(
    function: Callable[[Array], Array], low: Array, high: Array, at_low: Array, at_high: Array
) -> Array:
    """A root of an elementwise function in each bracket, by the Anderson–Björck method.

    SciPy's elementwise `find_root` spends longer setting up than this takes to finish, and a
    slider move calls it dozens of times.
    """
    kept, at_kept, newest, at_newest = low, at_low, high, at_high
    tolerance = _TOLERANCE * np.maximum(np.abs(low), np.abs(high))
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(_MAX_STEPS):
            step = at_newest * (newest - kept) / (at_newest - at_kept)
            moving = np.abs(step) > tolerance
            if not moving.any():
                break
            trial = np.where(moving, newest - step, newest)
            at_trial = function(trial)
            crossed = at_trial * at_newest < 0
            shrink = 1 - at_trial / at_newest
            shrink = np.where(moving, np.where(shrink > 0, shrink, 0.5), 1.0)
            kept = np.where(crossed, newest, kept)
            at_kept = np.where(crossed, at_newest, at_kept * shrink)
            newest, at_newest = trial, at_trial
    return newest


def local_maxima(
    grid: Array, slopes: Array, slope_for: Callable[[Index], Callable[[Array], Array]]
) -> tuple[Index, Array]:
    """Every point where a row's slope falls through zero, as (rows, locations).

    `slopes` is batch × grid. `slope_for(rows)` gives the slope function of those rows.
    """
    rows, cells = np.nonzero((slopes[:, :-1] > 0) & (slopes[:, 1:] <= 0))
    if not len(rows):
        return rows, np.empty(0)
    bracket = grid[cells], grid[cells + 1], slopes[rows, cells], slopes[rows, cells + 1]
    return rows, refine_roots(slope_for(rows), *bracket)


def pieces_below_zero(function: Callable[[Array], Array], grid: Array) -> list[tuple[float, float]]:
    """The intervals on which a function is at most zero; unbounded where they leave the grid."""
    heights = function(grid)
    cells = np.flatnonzero(np.diff(heights <= 0))
    start, width = grid[cells], grid[cells + 1] - grid[cells]
    # Solved for the place within each cell, since a piece can be far narrower than it is far out.
    bracket = np.zeros(len(cells)), np.ones(len(cells)), heights[cells], heights[cells + 1]
    places = refine_roots(lambda place: function(start + place * width), *bracket)
    ends = (start + places * width).tolist()
    if heights[0] <= 0:
        ends.insert(0, -np.inf)
    if heights[-1] <= 0:
        ends.append(np.inf)
    return list(zip(ends[::2], ends[1::2], strict=True))


def best_of_each(rows: Index, heights: Array) -> Index:
    """The position of each row's highest candidate, in row order. NaN never wins."""
    order = np.lexsort((-heights, rows))
    return order[np.diff(rows[order], prepend=-1) > 0]


def quartic_turning_points(coefficients: Array) -> Array:
    """Real parts of the three roots of each quartic's derivative; coefficients rise in degree."""
    with np.errstate(divide="ignore", invalid="ignore"):
        monic = coefficients[..., 1:4] * [1, 2, 3] / (4 * coefficients[..., 4:])
    usable = np.isfinite(monic).all(axis=-1, keepdims=True)
    companion = np.zeros((*monic.shape, 3))
    companion[..., 1, 0] = companion[..., 2, 1] = 1
    companion[..., 2] = np.where(usable, -monic, 0)
    return np.where(usable, np.linalg.eigvals(companion).real, np.nan)


def squared_norm_quartic(terms: Array) -> Array:
    """Coefficients of ‖c₀ + c₁x + c₂x²‖², from `terms` shaped … × 3 × length."""
    g = terms @ terms.mT
    middle = 2 * g[..., 0, 2] + g[..., 1, 1]
    return np.stack([g[..., 0, 0], 2 * g[..., 0, 1], middle, 2 * g[..., 1, 2], g[..., 2, 2]], -1)
