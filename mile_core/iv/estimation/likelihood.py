"""The invariant likelihood (4.1), its limits (A.2) and (A.3), and its information.

Setting α = 0 gives the SIV version of each.
"""

import numpy as np

from mile_core.iv.estimation.projections import Projections, at_beta, determinant, precision
from mile_core.numerics.arrays import Array, Real
from mile_core.numerics.bessel import bessel_ratio, log_0f1
from mile_core.numerics.roots import refine_roots


def invariant_loglik(data: Projections, beta: Real, lam: Real) -> Array:
    """The part of the logarithm of (4.1) that depends on θ = (β, λ)."""
    return _loglik(data.k, data.signal(beta), data.n * lam * data.precision(beta))


def _loglik(k: int, signal: Array, noncentrality: Array) -> Array:
    return log_0f1(k / 2, np.sqrt(noncentrality * signal)) - noncentrality / 2


def best_noncentrality(k: int, signal: Array) -> Array:
    """The μ = Nλq that maximises the likelihood: 0 unless the signal s exceeds K."""
    above = signal > k
    s = signal[above]
    target = s * (s - k)

    def gap(kappa2: Array) -> Array:
        # The maximum has κ/R(κ) = s. Written this way the equation is almost linear in κ².
        kappa = np.sqrt(np.maximum(kappa2, 1e-200))
        implied = kappa / bessel_ratio(k / 2, kappa)[0]
        return implied * (implied - k) - target

    best = np.where(np.isnan(signal), np.nan, 0.0)
    best[above] = refine_roots(gap, np.zeros_like(s), s * s, -target, gap(s * s)) / s
    return np.maximum(best, 0)


def invariant_profile(data: Projections, beta: Array) -> Array:
    """The invariant log-likelihood maximised over λ."""
    signal = data.signal(beta)
    return _loglik(data.k, signal, best_noncentrality(data.k, signal))


def ordinary_loglik(data: Projections, beta: Real, lam: Real) -> Array:
    """The log-likelihood of the data itself, maximised over all π whose strength is λ."""
    noncentrality = data.n * lam * data.precision(beta)
    return np.sqrt(noncentrality * data.signal(beta)) - noncentrality / 2


def ordinary_profile(data: Projections, beta: Array) -> Array:
    """The log-likelihood of the data itself, maximised over all K entries of π."""
    return data.signal(beta) / 2


def limiting_objective(
    explained: Array, sigma: Array, alpha: float, miss: Real, lam: Real
) -> Array:
    """Q̄(θ) of (A.2) and (A.3), up to a constant, under MWIV asymptotics or, at α = 0, SIV.

    `explained` and `sigma` are the limits for [u : y2], and `miss` is β less its true value.
    """
    q = precision(sigma, miss)
    signal = np.trace(np.linalg.solve(sigma, explained))
    signal = np.maximum(signal - at_beta(explained, miss) / at_beta(sigma, miss), 0)
    root = np.sqrt(alpha**2 + 4 * lam * q * signal)
    return (root - lam * q - (alpha * np.log(alpha + root) if alpha else 0)) / 2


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
