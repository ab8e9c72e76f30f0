"""Unweighted minimum distance on (5.5): vech(W − σ²P − σ²λQ), with P = BB' and Q = B11'B'.

At each ρ, σ² ≥ 0 and σ²λ ≥ 0 are a least-squares fit. That leaves a search over ρ, in which every
valley of a grid is refined and the lowest wins.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mile_core.core.results import Estimates
from mile_core.dynamic_panel.balanced.squares import inner
from mile_core.numerics.arrays import Array, Index
from mile_core.numerics.roots import best_of_each, local_maxima

_GRID_NUMBERS = 1 << 18
_IN_THE_PLANE = 1e-7


class _Fit(NamedTuple):
    amounts: Array  # … × 2: of P and of Q.
    coordinates: Array  # … × 2: along the plane's first two vectors.
    descent: Array  # Minus half the slope of the squared distance in ρ.


class _Plane(NamedTuple):
    """What the model can fit at each ρ. P and Q are scaled to length 1."""

    vectors: Array  # … × 4 × entries: P, the direction of Q's rest, and the slopes of P and Q.
    cos: Array  # Of the angle between P and Q.
    sin: Array
    lengths: Array  # … × 2, before scaling.

    @classmethod
    def at(cls, rho: Array, t: int) -> "_Plane":
        row, column = np.tril_indices(t)
        power = rho[:, None] ** np.arange(t)
        slope = np.arange(t) * np.roll(power, 1, axis=1)
        total, total_slope = power.cumsum(axis=1), slope.cumsum(axis=1)
        squares = (power**2).cumsum(axis=1)[:, column]
        squares_slope = (2 * power * slope).cumsum(axis=1)[:, column]
        p, q = power[:, row - column] * squares, total[:, row] * total[:, column]
        p_slope = slope[:, row - column] * squares + power[:, row - column] * squares_slope
        q_slope = total_slope[:, row] * total[:, column] + total[:, row] * total_slope[:, column]

        lengths = np.column_stack([_length(p), _length(q)])
        vectors = np.stack([p, q, p_slope, q_slope], axis=1) / np.tile(lengths, 2)[..., None]
        p, rest = vectors[:, 0], vectors[:, 1]
        cos = np.vecdot(p, rest)
        for _ in range(2):  # In an explosive panel P and Q are all but parallel.
            rest -= np.vecdot(p, rest)[:, None] * p
        sin = np.maximum(_length(rest), 1e-100)
        rest /= sin[:, None]
        return cls(vectors, cos, sin, lengths)

    def fit(self, products: Array) -> _Fit:
        """From W's products with `vectors`."""
        along, across, *slopes = np.moveaxis(products, -1, 0)
        of_q = np.maximum(across / self.sin, 0)
        of_p = along - of_q * self.cos
        of_q = np.where(of_p > 0, of_q, along * self.cos + across * self.sin)
        of_p = np.maximum(of_p, 0)
        along, across = of_p + of_q * self.cos, of_q * self.sin
        overlaps = (self.vectors[:, 2:] @ self.vectors[:, :2].mT).transpose(1, 2, 0)
        by_p, by_q = (
            s - along * a - across * b for s, (a, b) in zip(slopes, overlaps, strict=True)
        )
        descent = of_p * by_p + of_q * by_q
        return _Fit(np.stack([of_p, of_q], -1), np.stack([along, across], -1), descent)


def minimum_distance(rows: Array, n: int, *, robust: bool) -> Estimates:
    """The minimisers of (5.5), from batch × rows × T changes. Robust errors need real units."""
    t = rows.shape[-1]
    entries = (rows.mT @ rows / n)[:, *np.tril_indices(t)]
    size = np.abs(entries).max(axis=1)
    w = entries / size[:, None]
    rho = _lowest_valley(w, t)

    plane = _Plane.at(rho, t)
    amounts = plane.fit(np.matvec(plane.vectors, w)).amounts
    sigma2, effects = (amounts / plane.lengths).T * size
    # The error is the delta method's, along the part of the slope that σ² and λ cannot mimic.
    slope, basis = np.vecmat(amounts, plane.vectors[:, 2:]), plane.vectors[:, :2]
    free = slope - np.vecmat(np.matvec(basis, slope), basis)
    error = _spread(rows, free, n, robust) / (size * np.vecdot(free, free))
    error = np.where(_length(free) <= _IN_THE_PLANE * _length(slope), np.inf, error)
    lam = np.where(effects < _IN_THE_PLANE * sigma2, 0, effects / sigma2)
    return Estimates({"rho": rho, "sigma2": sigma2, "lam": lam}, {"rho": error})


def _lowest_valley(w: Array, t: int) -> Array:
    def descent_of(rows: Index) -> Callable[[Array], Array]:
        last, known = np.full((2, len(rows)), np.nan)

        def descent(rho: Array) -> Array:
            moved = rho != last  # Most valleys are found long before the last one.
            plane = _Plane.at(rho[moved], t)
            known[moved] = plane.fit(np.matvec(plane.vectors, w[rows[moved]])).descent
            last[:] = rho
            return known.copy()

        return descent

    grid = _grid(t)
    parts = np.array_split(grid, min(len(grid), 1 + len(grid) * t * t // _GRID_NUMBERS))
    scans = []
    for plane in (_Plane.at(part, t) for part in parts):
        products = np.inner(w, plane.vectors.reshape(-1, w.shape[1])).reshape(len(w), -1, 4)
        scans.append(plane.fit(products))
    explained = np.hstack([(scan.coordinates**2).sum(axis=-1) for scan in scans])
    descents = np.hstack([scan.descent for scan in scans])
    # Most valleys are so shallow that even their tangents stay above the best point of the grid.
    gains = 2 * np.maximum(descents[:, :-1], -descents[:, 1:]) * np.diff(grid)
    hopeless = np.maximum(explained[:, :-1], explained[:, 1:]) + gains < explained.max(1)[:, None]
    descents[:, :-1][hopeless & (descents[:, :-1] > 0)] = np.nan
    rows, valleys = local_maxima(grid, descents, descent_of)

    plane = _Plane.at(valleys, t)
    fitted = plane.fit(np.matvec(plane.vectors, w[rows])).coordinates
    best = best_of_each(rows, -_length(w[rows] - np.vecmat(fitted, plane.vectors[:, :2])))
    rho = np.full(len(w), np.nan)
    rho[rows[best]] = valleys[best]
    return rho


def _grid(t: int) -> Array:
    """Finest beside ρ = ±1, where P and Q change on a scale of 1/T, and out to |ρ|^T = 1e30."""
    low, high = np.arcsinh([-3 * t, min(6 * t, 69)])
    sizes = np.exp(np.sinh(np.arange(low, high, 0.15 if t <= 40 else 0.3)) / t)
    return np.concatenate([-sizes[::-1], sizes])


def _spread(rows: Array, weights: Array, n: int, robust: bool) -> Array:
    """The standard deviation of weights · vech(W)."""
    t = rows.shape[-1]
    form = np.zeros((len(rows), t, t))
    form[:, *np.tril_indices(t)] = weights
    if robust:
        return _length(np.vecdot(rows @ form, rows)) / n
    factor = np.asarray(np.linalg.qr(rows, mode="r"))
    product = factor @ (form + form.mT) @ factor.mT
    return np.sqrt(inner(product, product) / (2 * n)) / n


def _length(vectors: Array) -> Array:
    return np.sqrt(np.vecdot(vectors, vectors))
