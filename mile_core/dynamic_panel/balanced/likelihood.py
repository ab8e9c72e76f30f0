"""The invariant likelihood (5.3) and its maxima."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval, polyvander

from mile_core.dynamic_panel.balanced.squares import Parabola, SumsOfSquares
from mile_core.numerics.arrays import Array, Index, Real
from mile_core.numerics.bessel import bessel_ratio, log_0f1
from mile_core.numerics.roots import best_of_each, refine_roots

# The search grid in κ/N: zero, then geometric. The slope varies on a scale of 1 in ln κ.
_GRID_START, _GRID_STEP = 0.02, 0.2
_NODES = 13  # In each of its cells, enough to interpolate to double precision.
_TINY = np.finfo(float).tiny


class Peaks(NamedTuple):
    """Local maxima; `rows` says which sample each belongs to."""

    rows: Index
    kappa: Array
    rho: Array
    sigma2: Array
    lam: Array
    loglik: Array


def invariant_loglik(sums: SumsOfSquares, rho: Real, sigma2: Real, lam: Real) -> Array:
    """The part of the logarithm of (5.3) that depends on θ = (ρ, σ², λ)."""
    # −NTλ/2 − NB/(2σ²) + κ is a perfect square; apart, its terms cancel when λ is large.
    n, t = sums.n, sums.t
    expected, observed = np.sqrt(lam * t), np.sqrt(sums.between(rho) / sigma2)
    gaussian = t * np.log(sigma2) + sums.within(rho) / sigma2 + (expected - observed) ** 2
    return log_0f1(n / 2, n * expected * observed, scaled=True) - n / 2 * gaussian


def ordinary_loglik(sums: SumsOfSquares, rho: Real, sigma2: Real, lam: Real) -> Array:
    """The log-likelihood of the data itself, maximised over all effects whose size is λ."""
    gap = np.sqrt(lam * sums.t) - np.sqrt(sums.between(rho) / sigma2)
    return -sums.n / 2 * (sums.t * np.log(sigma2) + sums.within(rho) / sigma2 + gap**2)


def ordinary_profile(sums: SumsOfSquares, rho: Real) -> Array:
    """The log-likelihood of the data itself, maximised over σ² and every η_i."""
    return -sums.n * sums.t / 2 * (np.log(sums.within(rho) / sums.t) + 1)


def invariant_profile(sums: SumsOfSquares, rho: Array) -> Array:
    """The invariant log-likelihood maximised over σ² and λ."""
    return global_maximum(sums.pinned(rho)).loglik


def between_weight(n: int, kappa: Array) -> tuple[Array, Array, Array]:
    """R(κ), the weight w = 1 − R² on between variation, and N R/κ (which is 1 at κ = 0)."""
    ratio, complement = bessel_ratio(n / 2, kappa)
    shrunk = np.where(kappa > 0, n * ratio / np.where(kappa > 0, kappa, 1), 1.0)
    return ratio, complement * (1 + ratio), shrunk


def weighted_fit(sums: SumsOfSquares, weight: Array) -> tuple[Array, Array, Array]:
    """The ρ that minimises A + wB, with A and B there: within at w = 0, pooled OLS at w = 1."""
    return _weighted_fit(sums.within, sums.between, weight)


def _weighted_fit(within: Parabola, between: Parabola, weight: Array) -> tuple[Array, Array, Array]:
    pull = weight * between.curvature
    gap = between.vertex - within.vertex
    move = gap * pull / np.maximum(within.curvature + pull, _TINY)
    return (
        within.vertex + move,
        within.minimum + within.curvature * move**2,
        between.minimum + between.curvature * (move - gap) ** 2,
    )


class BesselTable(NamedTuple):
    """All that a search needs of the Bessel functions at one N, so that it never calls them.

    With s = N R/κ, the likelihood's slope is a sum of the terms 1, w, w², w³, s, sw and sw².
    """

    weight: Array
    terms: Array  # 7 × points
    # As polynomials in the place within a cell, from −1 to 1:
    cell_terms: Array  # cells × 7 × coefficients
    cell_values: Array  # cells × 4 × coefficients: w, s, κ and the scaled ln ₀F₁


def search_grid(sums: SumsOfSquares) -> BesselTable:
    """The table at this N, on a grid from κ = 0 to past every stationary point."""
    return _grid(sums.n, int(_grid_sizes(sums.within, sums.between, sums.t).max()))


def _grid_sizes(within: Parabola, between: Parabola, t: Real) -> Array:
    """At a stationary point κ ≤ NT·B/A, which is largest at the within estimate."""
    reach = t * between(within.vertex) / within.minimum
    points = np.log(np.where((reach > 1) & (reach < np.inf), reach, 1) / _GRID_START) / _GRID_STEP
    return 16 * np.ceil((points + 2) / 16)  # Rounded up, so that few grids are ever made.


@lru_cache(maxsize=256)
def _grid(n: int, count: int) -> BesselTable:
    kappa = n * np.concatenate([[0], _GRID_START * np.exp(_GRID_STEP * np.arange(count))])
    nodes = np.cos(np.linspace(np.pi, 0, _NODES))
    at = kappa[:-1, None] + np.diff(kappa)[:, None] * (nodes + 1) / 2
    _, w, s = between_weight(n, at)
    height = log_0f1(n / 2, at, scaled=True)
    values = np.stack([w**0, w, w**2, w**3, s, s * w, s * w**2, w, s, at, height], axis=1)
    cells = np.linalg.solve(np.vander(nodes, increasing=True), values.reshape(-1, _NODES).T)
    cells = cells.T.reshape(values.shape)
    terms = np.vstack([values[:, :7, 0], values[-1, :7, -1]]).T
    return BesselTable(terms[1], terms, cells[:, :7].copy(), cells[:, 7:].copy())


def _ascent(within: Parabola, between: Parabola, t: Array) -> Array:
    """The terms' coefficients in a positive multiple of TsB − A − wB at the weighted fit.

    That is positive where the likelihood rises with κ, and zero where it is level.
    """
    r = between.curvature / np.maximum(within.curvature, _TINY)
    b = between.minimum / within.minimum
    gap = between.curvature * (between.vertex - within.vertex) ** 2 / within.minimum
    falling = [np.ones_like(b), 2 * r + b + gap, r * (r + 2 * b + gap), b * r * r]
    return np.stack([*(-c for c in falling), t * (b + gap), 2 * t * b * r, t * b * r * r], axis=1)


def all_maxima(*parts: SumsOfSquares) -> Peaks:
    """Every local maximum of every sample, those on the boundary λ = 0 included.

    The parts may differ in N and T, and their rows are numbered on from one to the next.
    """
    within = Parabola.joined([part.within for part in parts])
    between = Parabola.joined([part.between for part in parts])
    counts = [len(part.within.vertex) for part in parts]
    n, t = np.repeat([(part.n, part.t) for part in parts], counts, axis=0).T
    coefficients, sizes = _ascent(within, between, t), _grid_sizes(within, between, t)
    falls_at_once, brackets = [], []
    for start, stop in pairwise([0, *np.flatnonzero(np.diff(n)) + 1, len(n)]):
        grid, own = _grid(int(n[start]), int(sizes[start:stop].max())), coefficients[start:stop]
        ascents = own @ grid.terms
        rising = ascents > 0
        falls_at_once.append(~rising[:, 0])
        rows, cells = divmod(np.flatnonzero(rising[:, :-1] > rising[:, 1:]), len(grid.cell_terms))
        slope = np.vecmat(own[rows], grid.cell_terms[cells])
        ends = ascents[rows, cells], ascents[rows, cells + 1]
        brackets.append((start + rows, slope, grid.cell_values[cells], *ends))
    rows, slope, values, at_low, at_high = map(np.concatenate, zip(*brackets, strict=True))

    slope, one = slope.T.copy(), np.ones(len(rows))
    place = refine_roots(lambda x: polyval(x, slope, tensor=False), -one, one, at_low, at_high)
    inside = np.matvec(values, polyvander(place, _NODES - 1))
    on_boundary = np.flatnonzero(np.concatenate(falls_at_once))
    rows = np.concatenate([on_boundary, rows])
    weight, shrunk, kappa, height = np.vstack(
        [np.tile([1, 1, 0, 0], (len(on_boundary), 1)), inside]
    ).T

    n, t = n[rows], t[rows]
    ratio = shrunk * kappa / n
    rho, a, b = _weighted_fit(within[rows], between[rows], weight)
    sigma2 = (a + weight * b) / t
    gaussian = t * np.log(sigma2) + (a + b * (weight / (1 + ratio)) ** 2) / sigma2
    return Peaks(rows, kappa, rho, sigma2, ratio**2 * b / (t * sigma2), height - n / 2 * gaussian)


def global_maximum(*parts: SumsOfSquares) -> Peaks:
    """Each sample's highest maximum of (5.3), which is MILE."""
    peaks = all_maxima(*parts)
    best = best_of_each(peaks.rows, peaks.loglik)
    return Peaks._make(column[best] for column in peaks)


def lesser_peaks(sums: SumsOfSquares) -> list[dict[str, float]]:
    """One sample's other local maxima, best first, each with its `drop` below the global one."""
    peaks = all_maxima(sums)
    columns = peaks._asdict() | {"drop": peaks.loglik.max() - peaks.loglik}
    return [
        {name: float(columns[name][i]) for name in ("rho", "sigma2", "lam", "drop")}
        for i in np.argsort(-peaks.loglik)[1:]
    ]
