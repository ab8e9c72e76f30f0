"""Four small matrices that give the likelihood at every ρ.

For z = (x, y) less its unit means, Σ_i z_i'D'(DΣ_T D')⁻¹Dz_i is a combination of sums over all
periods, over neighbouring periods, over interior periods, and of the two end periods' total.
"""

from dataclasses import dataclass

import numpy as np

from mile_core.numerics.arrays import Array, Index, Real


@dataclass(frozen=True)
class SumsOfSquares:
    """The four matrices of each sample in a batch, over n units and t periods."""

    n: int
    t: int
    parts: Array  # batch × 4 × (K + 1) × (K + 1), with y last
    offset: Array  # y had x'offset taken out, so that a close fit does not cancel.

    @property
    def k(self) -> int:
        """The number of regressors."""
        return self.parts.shape[-1] - 1

    def __getitem__(self, rows: Index | tuple[slice, None]) -> "SumsOfSquares":
        return SumsOfSquares(self.n, self.t, self.parts[rows], self.offset)

    def __add__(self, other: "SumsOfSquares") -> "SumsOfSquares":
        return SumsOfSquares(self.n + other.n, self.t, self.parts + other.parts, self.offset)

    def gram(self, rho: Real) -> Array:
        """Σ_i z_i'D'(DΣ_T D')⁻¹Dz_i at each sample's ρ: Proposition 3.1(c)'s quadratic form."""
        return np.einsum("p...,...pij->...ij", part_weights(rho, self.t, 0), self.parts)


class RunningSums:
    """The sums of some units over ever more periods, reading each period once.

    `z` is T × (K + 1) × rows × batch, so that every step runs along the batch. It is overwritten.
    """

    def __init__(self, z: Array, n: int, offset: Array) -> None:
        z -= z[0].copy()  # Levels do not matter, and without them little cancels.
        self._z, self._n, self._offset = z, n, offset
        self._periods = 1
        self._total: Real = 0.0
        self._squares: Real = 0.0
        self._neighbours: Real = 0.0

    def until(self, t: int) -> SumsOfSquares:
        """The sums over the first t periods. `t` must not fall from one call to the next."""
        z, start = self._z, self._periods
        new, self._periods = z[start:t], t
        self._total = self._total + new.sum(axis=0)
        self._squares = self._squares + np.einsum("tirb,tjrb->ijb", new, new)
        self._neighbours = self._neighbours + np.einsum("tirb,tjrb->ijb", new, z[start - 1 : t - 1])

        mean, last = self._total / t, z[t - 1]
        means, cross, lasts = (
            np.einsum("irb,jrb->ijb", *pair) for pair in ((mean, mean), (mean, last), (last, last))
        )
        cross = cross + cross.swapaxes(0, 1)
        every = self._squares - t * means
        neighbours = self._neighbours + np.swapaxes(self._neighbours, 0, 1)
        parts = [
            every,
            neighbours + cross - 2 * (t + 1) * means,
            every + cross - 2 * means - lasts,
            lasts - 2 * cross + 4 * means,
        ]
        return SumsOfSquares(self._n, t, np.array(parts).transpose(3, 0, 1, 2), self._offset)


def sums_of(z: Array, n: int, offset: Array) -> SumsOfSquares:
    """The sums of n units, from rows shaped batch × rows × T × (K + 1)."""
    return RunningSums(z.transpose(2, 3, 1, 0).copy(), n, offset).until(z.shape[2])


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
