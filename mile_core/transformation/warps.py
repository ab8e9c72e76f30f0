"""Strictly increasing maps from the latent scale to the observed one, different for each unit."""

from functools import lru_cache

import numpy as np

from mile_core.numerics.arrays import Array

_SHAPES = {
    "shift": lambda z, strength: z,
    "scale": lambda z, strength: (0.5 + 2 * strength) * z,
    "exponential": lambda z, strength: np.exp((0.25 + strength / 2) * z),
    "cubic": lambda z, strength: (0.25 + strength / 2) * (z + z**3 / 3),
    "compress": lambda z, strength: np.arcsinh((0.5 + 2 * strength) * z) / 2,
}
WARPS = tuple(_SHAPES)


def warp(kind: str, latent: Array, strength: Array, level: Array) -> Array:
    """η_i⁻¹ of the latent values. Each unit has a strength in [0, 1] and a level."""
    return level + _SHAPES[kind](latent, strength)


@lru_cache(maxsize=64)
def mean_slope(kind: str, variance: float) -> float:
    """E[z·g(z)]/var(z) for z ~ N(0, variance): by Stein's lemma, within OLS tends to β times it."""
    if kind == "shift":  # Exactly, or rounding would make a consistent OLS look biased.
        return 1.0
    nodes, weights = np.polynomial.legendre.leggauss(16)
    strength = (nodes[:, None] + 1) / 2
    reach = 10 + np.sqrt(variance)  # The exponential shifts the mass outwards.
    standard, step = np.linspace(-reach, reach, 4001, retstep=True)
    z = standard * np.sqrt(variance)
    moment = z * _SHAPES[kind](z, strength) * np.exp(-(standard**2) / 2) + 0 * strength
    return float(weights @ moment.sum(axis=1) * step / (2 * np.sqrt(2 * np.pi) * variance))
