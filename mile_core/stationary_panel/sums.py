"""Four small matrices that give the likelihood at every ρ.

For z = (x, y) less its unit means, Σ_i z_i'D'(DΣ_T D')⁻¹Dz_i is a combination of sums over all
periods, over neighbouring periods, over interior periods, and of the two end periods' total.
"""

from dataclasses import dataclass

import numpy as np

from mile_core.numerics.arrays import Array, Index, Real


@dataclass(frozen=True)
class Sums:
    n: int
    t: int
    parts: Array  # batch × 4 × (K + 1) × (K + 1), with y last
    offset: Array  # y had x'offset taken out, so that a close fit does not cancel.

    @property
    def k(self) -> int:
        return self.parts.shape[-1] - 1

    def __getitem__(self, rows: Index | tuple[slice, None]) -> "Sums":
        return Sums(self.n, self.t, self.parts[rows], self.offset)

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(self.n + other.n, self.t, self.parts + other.parts, self.offset)

    def gram(self, rho: Real, derivative: int = 0) -> Array:
        weights = np.moveaxis(part_weights(rho, self.t, derivative), 0, -1)
        flat = weights[..., None, :] @ self.parts.reshape(*self.parts.shape[:-2], -1)
        return flat.reshape(*flat.shape[:-2], self.k + 1, self.k + 1)


def sums_of(z: Array, n: int, offset: Array) -> Sums:
    """From batch × rows × T × (K + 1)."""
    z = z.swapaxes(1, 3).copy()  # With rows last, a run of periods is contiguous.
    z -= z.mean(axis=2, keepdims=True)

    def product(left: Array, right: Array) -> Array:
        shape = (*z.shape[:2], -1)
        return np.vecdot(left.reshape(shape)[:, :, None], right.reshape(shape)[:, None])

    every, neighbours = product(z, z), product(z[:, :, 1:], z[:, :, :-1])
    first, last = z[:, :, 0], z[:, :, -1]
    interior = every - product(first, first) - product(last, last)
    parts = [every, neighbours + neighbours.mT, interior, product(first + last, first + last)]
    return Sums(n, z.shape[2], np.stack(parts, axis=1), offset)


def part_weights(rho: Real, t: int, derivative: int) -> Array:
    """(1, −ρ, ρ², −ρ²(1 − ρ)/(T − (T − 2)ρ)) or a derivative of it, shaped 4 × …."""
    rho = np.asarray(rho)
    zero, below = np.zeros_like(rho), t - (t - 2) * rho
    ends = rho**2 * (rho - 1) / below
    if derivative == 0:
        return np.array([zero + 1, -rho, rho**2, ends])
    ends_slope = (rho * (3 * rho - 2) + (t - 2) * ends) / below
    if derivative == 1:
        return np.array([zero, zero - 1, 2 * rho, ends_slope])
    return np.array([zero, zero, zero + 2, (6 * rho - 2 + 2 * (t - 2) * ends_slope) / below])
