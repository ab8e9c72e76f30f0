"""Linear algebra that NumPy does not offer in the form needed."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from mile_core.numerics.arrays import Array, Mask

_BLOCK_ROWS = 8192
COLLINEAR = 1e-10


def triangular_factor(blocks: Sequence[Array]) -> Array:
    """R of the QR decomposition of the blocks side by side, without ever joining them whole."""
    columns = sum(block.shape[1] for block in blocks)
    factor = np.empty((0, columns))
    step = max(_BLOCK_ROWS, 4 * columns)
    for start in range(0, len(blocks[0]), step):
        rows = [block[start : start + step] for block in blocks]
        stacked = np.empty((len(factor) + len(rows[0]), columns), order="F")
        stacked[: len(factor)] = factor
        np.concatenate(rows, axis=1, out=stacked[len(factor) :])
        # The recursive blocked routine is several times faster on tall matrices than `qr`.
        packed = linalg.lapack.dgeqrt(min(32, *stacked.shape), stacked, overwrite_a=True)[0]
        factor = np.triu(packed[:columns])
    return factor


def independent_columns(matrix: Array) -> Mask:
    """Which columns add something to those before them, whatever their units."""
    basis = np.empty((min(matrix.shape), len(matrix)))
    keep = np.zeros(matrix.shape[1], dtype=bool)
    rank = 0
    for position, column in enumerate(matrix.T):
        largest = np.abs(column).max(initial=0)
        if largest == 0 or rank == len(basis):
            continue
        rest = column / largest
        rest /= np.linalg.norm(rest)
        for _ in range(2):  # One pass of Gram–Schmidt loses orthogonality; two do not.
            rest -= (basis[:rank] @ rest) @ basis[:rank]
        length = np.linalg.norm(rest)
        if length > COLLINEAR:
            basis[rank] = rest / length
            keep[position] = True
            rank += 1
    return keep


def solve_definite(matrices: Array, right: Array) -> Array:
    """Solve a batch of small positive definite systems; a singular one gives NaN, not an error.

    `right` is … × size × columns.
    """
    size = matrices.shape[-1]
    right = np.broadcast_to(right, (*matrices.shape[:-1], right.shape[-1]))
    work = np.concatenate([matrices, right], axis=-1)
    for pivot in range(size):
        leading = work[..., pivot, pivot, None]
        usable = leading > 1e-14 * np.abs(matrices[..., pivot, pivot, None])
        row = work[..., pivot, :] / np.where(usable, leading, np.nan)
        work -= work[..., :, pivot, None] * row[..., None, :]
        work[..., pivot, :] = row
    return work[..., size:]
