"""The invariant likelihood (4.1), and its limits (A.2) and (A.3)."""

import numpy as np

from mile_core.iv.projections import Projections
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


def ordinary_profile(data: Projections, beta: Array) -> Array:
    """The log-likelihood of the data itself, maximised over all K entries of π."""
    return data.signal(beta) / 2


def limiting_objective(sigma: Array, true_lam: float, alpha: float, miss: Real, lam: Real) -> Array:
    """Q̄(θ) up to a constant, under MWIV asymptotics or, at α = 0, SIV.

    `sigma` is the covariance of (u, v2), and `miss` is β less its true value.
    """
    inverse = np.linalg.inv(sigma)
    q = inverse[0, 0] * miss**2 + 2 * inverse[0, 1] * miss + inverse[1, 1]
    overlap = inverse[0, 1] * miss + inverse[1, 1]
    root = np.sqrt(alpha**2 + 4 * lam * (alpha * q + true_lam * overlap**2))
    return (root - lam * q - (alpha * np.log(alpha + root) if alpha else 0)) / 2
