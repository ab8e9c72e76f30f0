"""ln ₀F₁(; b; κ²/4) and its derivative in κ, the Bessel ratio R = I_b(κ) / I_{b−1}(κ).

SciPy's `ive` underflows at large orders and fails at large arguments. With ν = b − 1 and
s = √(ν² + κ²), the uniform expansion (DLMF 10.41.3) is a series in 1/s, so it serves wherever
either is large. `ive` covers the small corner left, and the power series the neighbourhood of 0.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy import special

from mile_core.numerics.arrays import Array

_EXPANSION_FROM = 30.0
_EXPANSION_TERMS = 10
_SERIES_TERMS = 12
_FEW_POINTS = 500  # Up to here, the calls of Horner's rule cost more than their arithmetic.


def log_0f1(b: float, kappa: ArrayLike, *, scaled: bool = False) -> Array:
    """ln ₀F₁(; b; κ²/4). With `scaled`, κ is subtracted without cancellation."""
    kappa = np.asarray(kappa, dtype=float)
    result = np.empty(kappa.shape)
    near_zero = kappa * kappa <= b
    corner = ~near_zero & (np.hypot(b - 1, kappa) < _EXPANSION_FROM)
    far = ~(near_zero | corner)

    k = kappa[near_zero]
    result[near_zero] = np.log1p(_series_less_one(b, k * k / 4)) - scaled * k
    k = kappa[corner]
    result[corner] = (
        special.gammaln(b) - (b - 1) * np.log(k / 2) + np.log(special.ive(b - 1, k))
    ) + (not scaled) * k
    result[far] = _log_expansion(b - 1, kappa[far], scaled)
    return result


def bessel_ratio(b: float, kappa: ArrayLike) -> tuple[Array, Array]:
    """R(κ) and 1 − R(κ), each to full relative precision."""
    kappa = np.asarray(kappa, dtype=float)
    corner = np.hypot(b - 1, kappa) < _EXPANSION_FROM
    if not corner.any():
        return _ratio_expansion(b - 1, kappa)
    ratio, complement = np.empty(kappa.shape), np.empty(kappa.shape)
    ratio[corner] = _ratio_fraction(b, kappa[corner])
    complement[corner] = 1 - ratio[corner]
    if not corner.all():
        ratio[~corner], complement[~corner] = _ratio_expansion(b - 1, kappa[~corner])
    return ratio, complement


def _series_less_one(b: float, x: Array) -> Array:
    total = np.zeros_like(x)
    for j in range(_SERIES_TERMS, 0, -1):
        total = (1 + total) * x / (j * (b + j - 1))
    return total


def _ratio_fraction(b: float, kappa: Array) -> Array:
    """The recurrence R_b = κ / (2b + κ R_{b+1}), run down from an order where errors die out."""
    depth = 6 + int(4.5 * np.sqrt(kappa.max()))
    square = kappa * kappa
    tail = b + depth - 0.5 + np.hypot(b + depth + 0.5, kappa)
    for j in range(depth - 1, -1, -1):
        tail = 2 * (b + j) + square / tail
    return kappa / tail


@lru_cache(maxsize=1)
def _debye_polynomials() -> tuple[Array, ...]:
    """Coefficients of U_k(p), from the recurrence DLMF 10.41.9."""
    p = Polynomial([0.0, 1.0])
    terms = [Polynomial([1.0])]
    for _ in range(_EXPANSION_TERMS):
        last = terms[-1]
        terms.append(p**2 * (1 - p**2) * last.deriv() / 2 + ((1 - 5 * p**2) * last).integ() / 8)
    return tuple(np.asarray(term.coef, dtype=float) for term in terms)


@lru_cache(maxsize=256)
def _correction_coefficients(nu: float) -> Array:
    """Σ U_k(ν/s) / ν^k as a polynomial in max(ν, 30)/s, which lies in (0, 1]."""
    unit = max(nu, _EXPANSION_FROM)
    total = np.zeros(3 * _EXPANSION_TERMS + 1)
    for k, term in enumerate(_debye_polynomials()):
        rest = term[k:]
        total[k : k + len(rest)] += rest * (nu / unit) ** np.arange(len(rest)) / unit**k
    return total[: np.flatnonzero(np.abs(total) > 1e-18)[-1] + 1]


def _correction(nu: float, s: Array) -> tuple[Array, Array]:
    """The expansion's correction factor U, and −s dU/ds."""
    coefficients = _correction_coefficients(nu)
    x = max(nu, _EXPANSION_FROM) / s
    if x.size <= _FEW_POINTS:
        degrees = np.arange(1, len(coefficients))
        powers = np.repeat(x[..., None], len(degrees), axis=-1).cumprod(axis=-1)
        terms = coefficients[1:]
        return coefficients[0] + np.vecdot(powers, terms), np.vecdot(powers, terms * degrees)
    value, slope = np.full_like(x, coefficients[-1]), np.zeros_like(x)
    for coefficient in coefficients[-2::-1]:
        slope = slope * x + value
        value = value * x + coefficient
    return value, slope * x


def _log_expansion(nu: float, kappa: Array, scaled: bool) -> Array:
    s = np.hypot(nu, kappa)
    correction = np.log(_correction(nu, s)[0])
    s_less_kappa = nu * nu / (s + kappa)
    if nu < _EXPANSION_FROM:
        rest = special.gammaln(nu + 1) - nu * np.log((nu + s) / 2) - np.log(2 * np.pi * s) / 2
        return (s_less_kappa if scaled else s) + rest + correction
    # Measured from κ = 0, where the value is 0, so that ln Γ(b) never has to cancel.
    rise = kappa * kappa / (s + nu)
    rest = -nu * np.log1p(rise / (2 * nu)) - np.log1p(rise / nu) / 2
    correction -= np.log(_correction_coefficients(nu).sum())
    return (s_less_kappa - nu if scaled else rise) + rest + correction


def _ratio_expansion(nu: float, kappa: Array) -> tuple[Array, Array]:
    s = np.hypot(nu, kappa)
    value, slope = _correction(nu, s)
    small = kappa / s / s * (0.5 + slope / value)
    complement = (nu + nu * nu / (s + kappa)) / (nu + s) + small
    return kappa / (nu + s) - small, np.maximum(complement, 0)
