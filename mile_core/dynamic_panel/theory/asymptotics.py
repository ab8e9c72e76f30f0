"""Large-N theory at fixed T: the information matrix, the bound and probability limits.

F is T × T with F[t, s] = ρ^(t−s−1) below the diagonal. Functions are elementwise in θ.
"""

from typing import NamedTuple

import numpy as np

from mile_core.dynamic_panel.balanced.squares import Parabola, SumsOfSquares
from mile_core.numerics.arrays import Array, Real


class LagSums(NamedTuple):
    """The functions of F that Theorem 5.3's matrix is made of."""

    f1: Array  # 1'F1
    f2: Array  # 1'F'F1
    f3: Array  # tr(FF')
    entry_spread: Array  # f3 − 2 f1²/(T(T−1)), summed as squares so that nothing cancels
    row_spread: Array  # f2 − f1²/T, likewise


def lag_sums(rho: Real, t: int) -> LagSums:
    """Those functions at each ρ, for T periods."""
    powers = np.repeat(np.asarray(rho, dtype=float)[..., None], t - 1, axis=-1)
    powers[..., 0] = 1
    copies = np.arange(t - 1, 0, -1.0)
    with np.errstate(over="ignore", invalid="ignore"):
        powers = powers.cumprod(axis=-1)
        row_sums = powers.cumsum(axis=-1)
        f1 = powers @ copies
        entry_spread = (powers - (f1 / copies.sum())[..., None]) ** 2 @ copies
        row_spread = ((row_sums - (f1 / t)[..., None]) ** 2).sum(axis=-1) + (f1 / t) ** 2
        return LagSums(f1, (row_sums**2).sum(axis=-1), powers**2 @ copies, entry_spread, row_spread)


def information(rho: float, sigma2: float, lam: float, t: int) -> Array:
    """Theorem 5.3's I_T(θ), corrected: minus the Hessian of (A.6), in the order (ρ, σ², λ)."""
    f1, f2, f3, *_ = lag_sums(rho, t)
    k, m = 1 + 2 * lam * t, 1 + lam * t
    rho_rho = f3 / t + lam**2 / m * (f2 + f1**2 / (t * k))
    rho_sigma, rho_lam = lam**2 * f1 / (sigma2 * k), m * f1 / (t * k)
    sigma_sigma, sigma_lam = (k + t * lam**2) / (2 * sigma2**2 * k), m / (2 * sigma2 * k)
    return _symmetric(rho_rho, rho_sigma, rho_lam, sigma_sigma, sigma_lam, t / (2 * k))


def misprinted_information(rho: float, sigma2: float, lam: float, t: int) -> Array:
    """The matrix as Theorem 5.3 prints it. It is wrong, and is kept only to show that."""
    f1, f2, f3, *_ = lag_sums(rho, t)
    k, m = 1 + 2 * lam * t, 1 + lam * t
    rho_rho = (f3 + lam * f2 + 2 * sigma2 / k * f1**2 - lam / m * (f2 + lam * f1**2)) / t
    rho_sigma, rho_lam = lam / (2 * sigma2) * f1 / t, m / k * f1 / t
    sigma_sigma = 1 / (2 * sigma2**2) + lam / (4 * sigma2) * 2 * lam * t / k
    return _symmetric(rho_rho, rho_sigma, rho_lam, sigma_sigma, 1 / (4 * sigma2), 1 / (4 * lam))


def _symmetric(*upper: Real) -> Array:
    return np.array(upper)[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]]


def _rho_bound(sums: LagSums, lam: Real, t: int) -> Array:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return 1 / (sums.entry_spread / t + lam**2 / (1 + lam * t) * sums.row_spread)


def rho_bound(rho: Real, lam: Real, t: int) -> Array:
    """Theorem 5.3's bound: the (1, 1) entry of I_T(θ)⁻¹, infinite where I_T is singular."""
    return _rho_bound(lag_sums(rho, t), lam, t)


def inverse_information(rho: Real, sigma2: Real, lam: Real, t: int) -> Array:
    """I_T(θ)⁻¹ by blocks, shaped 3 × 3 × …. A numerical inverse fails at large λ."""
    sums = lag_sums(rho, t)
    bound, m, scale = _rho_bound(sums, lam, t), 1 + lam * t, 2 / (t - 1)
    with np.errstate(invalid="ignore", over="ignore"):
        # How the best σ² and λ move when ρ does.
        sigma_slope, lam_slope = scale * sums.f1 / t * sigma2, -scale * sums.f1 / t * m
        return _symmetric(
            bound,
            bound * sigma_slope,
            bound * lam_slope,
            scale * t * sigma2**2 + bound * sigma_slope**2,
            -scale * m * sigma2 + bound * sigma_slope * lam_slope,
            scale * (1 + 2 * lam * t + t * lam**2) + bound * lam_slope**2,
        )


def rho_variance(rho: float, lam: float, t: int, excess_kurtosis: float) -> float:
    """The variance of √(NT)(ρ̂ − ρ) for MILE when the errors need not be normal."""
    sums = lag_sums(rho, t)
    bound = float(_rho_bound(sums, lam, t))
    if not np.isfinite(bound):
        return bound
    share = lam * t / (1 + lam * t)
    return bound + excess_kurtosis * (bound * share) ** 2 * float(sums.row_spread) / t**3


def population_sums(rho: float, sigma2: float, lam: float, t: int) -> SumsOfSquares:
    """The expectations of A and B, as a batch of one."""
    f1, f2, f3, _, row_spread = lag_sums(np.array([rho]), t)

    def parabola(at_truth: float, half_slope: Array, curvature: Array) -> Parabola:
        move = -half_slope / curvature
        return Parabola(at_truth + half_slope * move, curvature, rho + move) * sigma2

    m = 1 + lam * t
    within = parabola(t - 1, f1 / t, f3 - f2 / t + lam * row_spread)
    return SumsOfSquares(1, t, within, parabola(m, -m * f1 / t, (f2 + lam * f1**2) / t))


def signal_to_noise(rho: float, lam: float, n: int, t: int) -> float:
    """The expected length of the stacked lags, in units of σ."""
    sums = lag_sums(rho, t)
    return float(np.sqrt(n) * np.hypot(np.sqrt(sums.f3), np.sqrt(lam) * np.sqrt(sums.f2)))
