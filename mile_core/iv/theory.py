"""Theorem 4.3 and Corollary 4.1. Setting α = 0 gives the SIV version of each."""

import numpy as np

from mile_core.iv.projections import at_beta, determinant, precision
from mile_core.numerics.arrays import Array, Real


def information(sigma: Array, beta: float, lam: float, alpha: float) -> Array:
    """I_α(θ), in the order (β, λ)."""
    inverse, a = np.linalg.inv(sigma), np.array([beta, 1.0])
    q, c = a @ inverse @ a, a @ inverse[0]
    single, double = alpha + lam * q, alpha + 2 * lam * q
    beta_beta = lam**2 * (q * inverse[0, 0] * double + alpha * c**2) / (single * double)
    return np.array(
        [[beta_beta, lam * c * q / double], [lam * c * q / double, q**2 / (2 * double)]]
    )


def inverse_information(sigma: Array, beta: Real, lam: Real, alpha: float) -> Array:
    """I_α(θ)⁻¹, shaped 2 × 2 × …. Its first entry is (4.3), and infinite at λ = 0."""
    q = precision(sigma, beta)
    c = (beta * sigma[..., 1, 1] - sigma[..., 0, 1]) / determinant(sigma)
    spread = at_beta(sigma, beta) * (lam + alpha / q)
    lam_lam = 2 * (alpha + 2 * lam * q) / q**2 + 4 * (c / q) ** 2 * spread
    with np.errstate(divide="ignore", invalid="ignore"):
        beta_beta = np.where(lam > 0, spread / np.square(lam), np.inf)
        beta_lam = -2 * c / q * spread / lam
    return np.array([[beta_beta, beta_lam], [beta_lam, lam_lam]])
