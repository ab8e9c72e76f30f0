"""The six numbers through which the likelihood sees the data.

With e = y_t − ρ y_{t−1}, the within and between sums of squares A(ρ) and B(ρ) are parabolas.
They are kept in vertex form: expanded in powers of ρ they would cancel to nothing in an
explosive panel, whose levels dwarf its shocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mile_core.numerics.arrays import Array, Index, Real


@dataclass(frozen=True)
class Parabola:
    """minimum + curvature · (ρ − vertex)², for each sample of a batch."""

    minimum: Array
    curvature: Array
    vertex: Array

    @classmethod
    def joined(cls, parts: Sequence["Parabola"]) -> "Parabola":
        """Consecutive batches as one."""
        fields = zip(*((part.minimum, part.curvature, part.vertex) for part in parts), strict=True)
        return cls(*map(np.concatenate, fields))

    def __call__(self, rho: Real) -> Array:
        return self.minimum + self.curvature * (rho - self.vertex) ** 2

    def __getitem__(self, rows: Index | slice) -> "Parabola":
        return Parabola(self.minimum[rows], self.curvature[rows], self.vertex[rows])

    def __mul__(self, weight: Real) -> "Parabola":
        return Parabola(self.minimum * weight, self.curvature * weight, self.vertex)

    def __add__(self, other: "Parabola") -> "Parabola":
        curvature = self.curvature + other.curvature
        gap = other.vertex - self.vertex
        move = gap * other.curvature / np.where(curvature > 0, curvature, 1)
        minimum = self.minimum + other.minimum + self.curvature * move * gap
        return Parabola(minimum, curvature, self.vertex + move)


@dataclass(frozen=True)
class SumsOfSquares:
    """A(ρ) and B(ρ), averaged over n independent units observed for t periods."""

    n: int
    t: int
    within: Parabola
    between: Parabola

    def pinned(self, rho: Array) -> "SumsOfSquares":
        """Flat parabolas at the heights that these have at ρ: maximising them profiles ρ."""
        within, between = self.within(rho), self.between(rho)
        flat, rho = np.zeros_like(within), np.broadcast_to(rho, within.shape)
        return SumsOfSquares(
            self.n, self.t, Parabola(within, flat, rho), Parabola(between, flat, rho)
        )


def split(values: Array) -> tuple[Array, Array]:
    """Deviations from each row's mean over time, and √T times that mean."""
    mean = values.mean(axis=-1, keepdims=True)
    return values - mean, mean * np.sqrt(values.shape[-1])


def sums_of(rows: Array, n: int) -> SumsOfSquares:
    """From batch × rows × (T + 1) whose column 0 is zero. Only each Gram matrix matters."""
    (y_within, y_between), (lag_within, lag_between) = split(rows[..., 1:]), split(rows[..., :-1])
    within, between = _least_squares(y_within, lag_within), _least_squares(y_between, lag_between)
    return SumsOfSquares(n, rows.shape[-1] - 1, within * (1 / n), between * (1 / n))


def sums_from(products: Array, centre: float, n: int, t: int) -> SumsOfSquares:
    """From e·e, lag·e and lag·lag, within and then between, with e taken at a ρ near the truth."""
    squares, cross, curvature = (products[:6] / n).reshape(2, 3, -1).swapaxes(0, 1)
    move = cross / np.maximum(curvature, np.finfo(float).tiny)
    minimum, vertex = np.maximum(squares - move * cross, 0), centre + move
    return SumsOfSquares(n, t, *(Parabola(minimum[i], curvature[i], vertex[i]) for i in range(2)))


def product_pairs(changes: Array, centre: Real) -> list[tuple[Array, Array]]:
    """The factors of those six products, from … × (T + 1) whose column 0 is zero."""
    lags, residuals = split(changes[..., :-1]), split(changes[..., 1:] - centre * changes[..., :-1])
    parts = zip(lags, residuals, strict=True)
    return [pair for lag, e in parts for pair in ((e, e), (lag, e), (lag, lag))]


def inner(left: Array, right: Array) -> Array:
    """Each sample's sum of elementwise products."""
    return np.einsum("bij,bij->b", left, right)


def _least_squares(y: Array, lag: Array) -> Parabola:
    curvature = inner(lag, lag)
    divisor = np.where(curvature > 0, curvature, 1)
    slope = inner(lag, y) / divisor
    residual = slope[:, None, None] * lag
    np.subtract(y, residual, out=residual)
    # One round of refinement removes the rounding that a long sum leaves in the slope.
    correction = inner(lag, residual) / divisor
    minimum = np.maximum(inner(residual, residual) - curvature * correction**2, 0)
    return Parabola(minimum, curvature, slope + correction)
