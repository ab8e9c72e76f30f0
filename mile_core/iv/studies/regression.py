"""The outcome and the regressor, regressed on categories and numeric columns."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import linalg

from mile_core.iv.studies import spans
from mile_core.iv.studies.spans import Part, Span
from mile_core.numerics.arrays import Array
from mile_core.numerics.linear import independent_columns, triangular_factor

_BLOCK_ROWS = 4096


class Regression:
    """One QR decomposition, which also serves the regressions on its first few blocks alone.

    Attributes:
        effects: The projection on the categories, which is taken out first.
        kept: For each block, which of its columns add something to all before them.
        coordinates: y1 and y2 on an orthonormal basis: the kept columns', then two more.
    """

    def __init__(self, y: Array, effects: Span, blocks: Sequence[Array]) -> None:
        self.effects = effects
        self._y, *self._blocks = (_net_of(effects, block) for block in (y, *blocks))
        factor = triangular_factor([*self._blocks, self._y[:, ::-1]])
        self._keep = independent_columns(factor[:, :-2])
        if not self._keep.all():
            factor = triangular_factor([factor[:, :-2][:, self._keep], factor[:, -2:]])
        self._ends = np.cumsum([block.shape[1] for block in blocks])[:-1]
        self.kept = np.split(self._keep, self._ends)
        self._factor, self.coordinates = factor, factor[:, [-1, -2]]

    def width(self, blocks: int) -> int:
        """How many columns of the first so many blocks are kept."""
        return sum(int(kept.sum()) for kept in self.kept[:blocks])

    def rank(self, blocks: int) -> int:
        """The dimension of the categories and the first so many blocks together."""
        return self.width(blocks) + sum(part.rank for part in self.effects)

    def residuals(self, blocks: int) -> Array:
        """y1 and y2, net of the categories and the first so many blocks."""
        used = self.width(blocks)
        slopes = np.zeros((len(self._keep), 2))
        slopes[np.flatnonzero(self._keep)[:used]] = linalg.solve_triangular(
            self._factor[:used, :used], self.coordinates[:used]
        )
        pairs = list(zip(self._blocks, np.split(slopes, self._ends), strict=True))
        return self._y - sum(block @ own for block, own in pairs[:blocks])

    def span(self, blocks: int) -> Span:
        """The projection on the categories and the first so many blocks."""
        return (*self.effects, *(part for part in self.parts[:blocks] if part.rank))

    @cached_property
    def parts(self) -> list[Part]:
        """What each block adds. Its basis is as large as the block, so it is formed on demand."""
        used = self.width(len(self.kept))
        inverse = linalg.solve_triangular(self._factor[:used, :used], np.eye(used))
        basis = np.empty((len(self._y), used))
        for start in range(0, len(basis) if used else 0, _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            joined = np.hstack([block[rows] for block in self._blocks])
            joined = joined if self._keep.all() else joined[:, self._keep]
            basis[rows] = linalg.blas.dtrmm(1.0, inverse, joined.T, trans_a=1, overwrite_b=1).T
        ends = [self.width(count) for count in range(1, len(self.kept))]
        return [Part.orthonormal(columns) for columns in np.split(basis, ends, axis=1)]


def _net_of(effects: Span, block: Array) -> Array:
    """A column that the categories span becomes exactly zero, not rounding noise."""
    if not effects:
        return block
    net = np.empty(block.shape)
    for start in range(0, block.shape[1], 16):  # A few columns at a time, to spare memory.
        columns = block[:, start : start + 16]
        # The second pass removes what rounding left in the first.
        rest = spans.residuals(effects, spans.residuals(effects, columns))
        varies = np.linalg.norm(rest, axis=0) > 1e-13 * np.linalg.norm(columns, axis=0)
        net[:, start : start + 16] = rest * varies
    return net
