"""The invariant likelihood (5.3) and its maxima."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mile_core.dynamic_panel.sums import Sums
from mile_core.numerics.arrays import Array, Index, Real
from mile_core.numerics.bessel import bessel_ratio, log_0f1
from mile_core.numerics.roots import best_of_each, local_maxima

# The search grid in κ/N: zero, then geometric. The slope varies on a scale of 1 in ln κ.
_GRID_START, _GRID_STEP = 0.02, 0.2


class Peaks(NamedTuple):
    """Local maxima; `rows` says which sample each belongs to."""

    rows: Index
    kappa: Array
    rho: Array
    sigma2: Array
    lam: Array
    loglik: Array


def invariant_loglik(sums: Sums, rho: Real, sigma2: Real, lam: Real) -> Array:
    """The part of the logarithm of (5.3) that depends on θ = (ρ, σ², λ)."""
    return _loglik(sums.n, sums.t, sums.within(rho), sums.between(rho), sigma2, lam)


def _loglik(n: int, t: int, within: Array, between: Array, sigma2: Real, lam: Real) -> Array:
    # −NTλ/2 − NB/(2σ²) + κ is a perfect square; apart, its terms cancel when λ is large.
    expected, observed = np.sqrt(lam * t), np.sqrt(between / sigma2)
    gaussian = t * np.log(sigma2) + within / sigma2 + (expected - observed) ** 2
    return log_0f1(n / 2, n * expected * observed, scaled=True) - n / 2 * gaussian


def ordinary_loglik(sums: Sums, rho: Real, sigma2: Real, lam: Real) -> Array:
    """The log-likelihood of the data itself, maximised over all effects whose size is λ."""
    gap = np.sqrt(lam * sums.t) - np.sqrt(sums.between(rho) / sigma2)
    return -sums.n / 2 * (sums.t * np.log(sigma2) + sums.within(rho) / sigma2 + gap**2)


def ordinary_profile(sums: Sums, rho: Real) -> Array:
    """The log-likelihood of the data itself, maximised over σ² and every η_i."""
    return -sums.n * sums.t / 2 * (np.log(sums.within(rho) / sums.t) + 1)


def invariant_profile(sums: Sums, rho: Array) -> Array:
    """The invariant log-likelihood maximised over σ² and λ."""
    return global_maximum(sums.pinned(rho)).loglik


def between_weight(n: int, kappa: Array) -> tuple[Array, Array, Array]:
    """R(κ), the weight w = 1 − R² on between variation, and N R/κ (which is 1 at κ = 0)."""
    ratio, complement = bessel_ratio(n / 2, kappa)
    shrunk = np.where(kappa > 0, n * ratio / np.where(kappa > 0, kappa, 1), 1.0)
    return ratio, complement * (1 + ratio), shrunk


def weighted_fit(sums: Sums, weight: Array) -> tuple[Array, Array, Array]:
    """The ρ that minimises A + wB, with A and B there: within at w = 0, pooled OLS at w = 1."""
    within, between = sums.within, sums.between
    pull = weight * between.curvature
    gap = between.vertex - within.vertex
    move = gap * pull / np.maximum(within.curvature + pull, np.finfo(float).tiny)
    return (
        within.vertex + move,
        within.minimum + within.curvature * move**2,
        between.minimum + between.curvature * (move - gap) ** 2,
    )


def _ascent(sums: Sums, weight: Array, shrunk: Array) -> Array:
    """N R B/(σ² κ) − 1: positive where the likelihood rises with κ, zero where it is level."""
    _, within, between = weighted_fit(sums, weight)
    return sums.t * shrunk * between / (within + weight * between) - 1


def search_grid(sums: Sums) -> tuple[Array, Array, Array]:
    """κ, w and N R/κ from 0 to past every stationary point.

    At such a point κ ≤ NT·B/A, which is largest at the within estimate.
    """
    reach = sums.t * sums.between(sums.within.vertex) / sums.within.minimum
    top = reach[np.isfinite(reach)].max(initial=1.0)
    return _grid(sums.n, int(np.log(top / _GRID_START) / _GRID_STEP) + 3)


@lru_cache(maxsize=1024)
def _grid(n: int, count: int) -> tuple[Array, Array, Array]:
    kappa = n * np.concatenate([[0], _GRID_START * np.exp(_GRID_STEP * np.arange(count))])
    return kappa, *between_weight(n, kappa)[1:]


def all_maxima(sums: Sums) -> Peaks:
    """Every local maximum of every sample, those on the boundary λ = 0 included."""

    def ascent_of(rows: Index) -> Callable[[Array], Array]:
        chosen = sums[rows]
        return lambda kappa: _ascent(chosen, *between_weight(sums.n, kappa)[1:])

    grid, *weights = search_grid(sums)
    ascents = _ascent(sums[:, None], *weights)
    rows, kappa = local_maxima(grid, ascents, ascent_of)
    on_boundary = np.flatnonzero(~(ascents[:, 0] > 0))
    rows = np.concatenate([on_boundary, rows])
    kappa = np.concatenate([np.zeros(len(on_boundary)), kappa])

    ratio, weight, _ = between_weight(sums.n, kappa)
    rho, within, between = weighted_fit(sums[rows], weight)
    sigma2 = (within + weight * between) / sums.t
    lam = ratio**2 * between / (sums.t * sigma2)
    height = _loglik(sums.n, sums.t, within, between, sigma2, lam)
    return Peaks(rows, kappa, rho, sigma2, lam, height)


def global_maximum(sums: Sums) -> Peaks:
    peaks = all_maxima(sums)
    best = best_of_each(peaks.rows, peaks.loglik)
    return Peaks._make(column[best] for column in peaks)


def lesser_peaks(sums: Sums) -> list[dict[str, float]]:
    """One sample's other local maxima, best first, each with its `drop` below the global one."""
    peaks = all_maxima(sums)
    columns = peaks._asdict() | {"drop": peaks.loglik.max() - peaks.loglik}
    return [
        {name: float(columns[name][i]) for name in ("rho", "sigma2", "lam", "drop")}
        for i in np.argsort(-peaks.loglik)[1:]
    ]
