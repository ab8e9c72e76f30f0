"""The paper's two exact densities, constants and all, and the laws that follow from them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import integrate, special

from mile_core.numerics.arrays import Array, Real
from mile_core.numerics.bessel import log_0f1

_LENGTHS, _ANGLES = (81, 41), 14  # Nodes of the integration.
_REACH = 5.5  # Beyond a length's root mean square; its standard deviation is at most 1.
INTEGRATION_ACCURACY = 1e-3


def iv_log_density(w: Array, beta: Real, lam: Real, sigma: Array, n: int, k: int) -> Array:
    """The logarithm of (4.1) at w, shaped … × 2 × 2, with which β and λ broadcast."""
    inverse, a = np.linalg.inv(sigma), np.stack(np.broadcast_arrays(beta, 1.0), axis=-1)
    weighted = a @ inverse
    kappa = n * np.sqrt(lam * np.vecdot(weighted, np.matvec(w, weighted)))
    constant = -(k + 2) / 2 * np.log(2) - np.log(np.pi) / 2 - special.gammaln((k - 1) / 2)
    return (
        constant
        + k * np.log(n)
        - n * lam / 2 * np.vecdot(a, weighted)
        - k / 2 * np.linalg.slogdet(sigma)[1]
        + (k - 3) / 2 * np.linalg.slogdet(w)[1]
        - n / 2 * np.einsum("ij,...ji->...", inverse, w)
        + _log_bessel_factor((k - 2) / 2, kappa)
    )


def panel_log_density(w: Array, rho: float, sigma2: float, lam: float, n: int) -> Array:
    """The logarithm of (5.3) at w, shaped … × T × T, for N ≥ T."""
    t = w.shape[-1]
    d = np.eye(t) - rho * np.eye(t, k=-1)
    summed = d.sum(axis=0)
    kappa = n * np.sqrt(lam * (w @ summed @ summed) / sigma2)
    constant = -(n * t - n + 2) / 2 * np.log(2) - t * (t - 1) / 4 * np.log(np.pi)
    constant -= special.gammaln((n - np.arange(1, t)) / 2).sum()
    return (
        constant
        + n * t / 2 * np.log(n / sigma2)
        + (n - t - 1) / 2 * np.linalg.slogdet(w)[1]
        - n / (2 * sigma2) * np.einsum("ij,...ji->...", d.T @ d, w)
        - n * t / 2 * lam
        + _log_bessel_factor((n - 2) / 2, kappa)
    )


def _log_bessel_factor(order: float, kappa: Array) -> Array:
    """ln κ^(−ν) I_ν(κ), by DLMF 10.39.9."""
    return log_0f1(order + 1, kappa) - order * np.log(2) - special.gammaln(order + 1)


class Law(NamedTuple):
    """A density on an even grid."""

    at: Array
    density: Array

    def expectation(self, values: Real) -> float:
        """Of a function with these values on the grid."""
        return float(integrate.simpson(values * self.density, x=self.at))


def lengths(w: Array, columns: Array) -> Array:
    """√(c'wc) for each of the two columns c, shaped 2 × …."""
    return np.sqrt(np.einsum("ic,...ij,jc->c...", columns, w, columns))


def laws_of_lengths(
    log_density: Callable[[Array], Array], columns: Array, mean_squares: tuple[float, float]
) -> list[Law]:
    """The laws of both `lengths`, by integrating a density of 2 × 2 matrices numerically.

    C'wC has the diagonal x², y² and the corner xy·cos φ. `mean_squares` only places the grid.
    """
    grids = [
        np.linspace(0, np.sqrt(square) + _REACH, nodes)
        for square, nodes in zip(mean_squares, _LENGTHS, strict=True)
    ]
    nodes, weights = np.polynomial.legendre.leggauss(_ANGLES)
    x, y, angle = np.meshgrid(grids[0][1:], grids[1][1:], (nodes + 1) * np.pi / 2, indexing="ij")
    corner, back = x * y * np.cos(angle), np.linalg.inv(columns)
    w = np.stack([x * x, corner, corner, y * y], axis=-1) @ np.kron(back, back)
    jacobian = 4 * (x * y) ** 2 * np.sin(angle) * abs(np.linalg.det(back)) ** 3
    joint = np.exp(log_density(w.reshape(*x.shape, 2, 2))) * jacobian @ weights * np.pi / 2
    joint = np.pad(joint, ((1, 0), (1, 0)))  # It vanishes where either length does.
    return [Law(grids[i], integrate.simpson(joint, x=grids[1 - i], axis=1 - i)) for i in range(2)]
