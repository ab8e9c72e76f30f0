"""Expected sums of squares, and the information about (σ², ρ)."""

from functools import lru_cache

import numpy as np

from mile_core.numerics.arrays import Array, Real
from mile_core.stationary_panel.squares import SumsOfSquares, part_weights


@lru_cache(maxsize=64)
def _lag_weights(t: int) -> Array:
    """Each of the four sums' weight on u_s u_{s+h}, for h = 1 … T − 1."""
    ends = np.zeros(t)
    ends[[0, -1]] = 1
    forms = [np.eye(t), np.eye(t, k=1) + np.eye(t, k=-1), np.diag(1 - ends), np.outer(ends, ends)]
    stacked = np.array(forms)
    stacked -= stacked.mean(axis=1, keepdims=True)
    stacked -= stacked.mean(axis=2, keepdims=True)
    return np.array([2 * np.trace(stacked, h, axis1=1, axis2=2) for h in range(1, t)])


def expected_parts(rho: Real, t: int) -> Array:
    """The four sums' expectations for one unit's errors at σ² = 1, shaped … × 4.

    They ignore levels, so half of E(u_s − u_{s+h})² serves, and that is finite at ρ = 1.
    """
    rho = np.asarray(rho, dtype=float)[..., None]
    variogram = (rho ** np.arange(t - 1)).cumsum(axis=-1) / (1 + rho)
    return -variogram @ _lag_weights(t)


def population_sums(rho: float, sigma2: float, t: int) -> SumsOfSquares:
    """One unit's expected sums without regressors, as a batch of one."""
    return SumsOfSquares(1, t, sigma2 * expected_parts(rho, t).reshape(1, 4, 1, 1), np.empty(0))


def slope_information(rho: float, t: int) -> float:
    """One unit's information on a slope when x is standard white noise and σ² = 1."""
    return float(expected_parts(0.0, t) @ part_weights(rho, t, 0))


def variance_covariance(rho: Real, sigma2: Real, t: int) -> Array:
    """The inverse of one unit's information on (ρ, σ²), shaped 2 × 2 × …. Needs T ≥ 3."""
    tilt, edge = (t - 2) / (t - (t - 2) * rho), 1 / (1 + rho)
    slope, curvature = -tilt - edge, edge**2 - tilt**2  # Of ln|DΣD'|.
    bend = np.vecdot(expected_parts(rho, t), np.moveaxis(part_weights(rho, t, 2), 0, -1))
    rho_rho = 2 / (curvature + bend - slope**2 / (t - 1))
    response = -sigma2 * slope / (t - 1)
    sigma_sigma = 2 * sigma2**2 / (t - 1) + response**2 * rho_rho
    return np.array([[rho_rho, response * rho_rho], [response * rho_rho, sigma_sigma]])
