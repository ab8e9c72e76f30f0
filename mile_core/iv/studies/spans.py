"""Projections on columns and on categories, with no N × N matrix and no dummies.

A projection is a sum of orthogonal parts, each of the form B H B'. The largest set of categories
is one part, because its dummies are orthogonal already. The other sets, net of it, are a second,
and the numeric columns, net of both, a third.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from mile_core.errors import MileError
from mile_core.numerics.arrays import Array, Index

Matrix = Any  # Dense or sparse.

# The smaller sets of categories share one dense square matrix, of 200 MB at this size.
MAX_OTHER_CATEGORIES = 5000
_BLOCK_CELLS = 1 << 21
# The share of a dummy's sum of squares below which the others are taken to span it.
_SPANNED = 1e-10


@dataclass(frozen=True, eq=False)
class Part:
    """The projection B H B', with B = `columns` @ `mixing` and H = `inverse_gram`.

    Either of the last two is None where it is the identity.
    """

    columns: Matrix
    leverage: Array  # The projection's diagonal.
    mixing: Matrix | None = None
    inverse_gram: Array | None = None

    @classmethod
    def orthonormal(cls, columns: Array) -> "Part":
        """The projection on dense columns that are orthonormal."""
        return cls(columns, np.einsum("ij,ij->i", columns, columns))

    @cached_property
    def rank(self) -> int:
        """The dimension of what it projects on."""
        return round(self.leverage.sum())

    def project(self, values: Array) -> Array:
        """The fitted values of each column of `values`."""
        totals = self.columns.T @ values
        if self.mixing is not None:
            totals = self.mixing @ (self.inverse_gram @ (self.mixing.T @ totals))
        return self.columns @ totals


Span = tuple[Part, ...]


def residuals(span: Span, values: Array) -> Array:
    """What is left of each column of `values` after the projection."""
    for part in span:
        values = values - part.project(values)
    return values


def leverage(span: Span, rows: int) -> Array:
    """The diagonal of the projection."""
    return sum((part.leverage for part in span), np.zeros(rows))


def span_of_categories(categories: Sequence[Index], root_weights: Array) -> Span:
    """The projection on the dummies of several sets of categories, each row times its root."""
    if not categories:
        return ()
    largest, *others = sorted(categories, key=np.max, reverse=True)
    groups = _unit_dummies(largest, root_weights)
    first = Part(groups, groups.data**2)
    if not others:
        return (first,)
    if (count := sum(int(codes.max()) + 1 for codes in others)) > MAX_OTHER_CATEGORIES:
        raise MileError(
            f"Apart from the largest set, the instruments and fixed effects have {count:,} "
            f"categories, and the limit is {MAX_OTHER_CATEGORIES:,}. Use fewer or coarser ones."
        )
    dummies = [_unit_dummies(codes, root_weights) for codes in others]
    return (first, *_net_of_groups(groups, dummies))


def _unit_dummies(codes: Index, root_weights: Array) -> Matrix:
    """Weighted dummies of length 1, sparse, with exactly one stored entry in each row."""
    lengths = np.sqrt(np.bincount(codes, root_weights**2))
    entries = root_weights / np.where(lengths > 0, lengths, 1)[codes]
    return sparse.csr_array((entries, codes, np.arange(len(codes) + 1)))


def _net_of_groups(groups: Matrix, dummies: list[Matrix]) -> Span:
    """The part that further dummies add. A pivoted Cholesky factor finds the redundant ones."""
    others = sparse.hstack(dummies, format="csr")
    means = (groups.T @ others).tocsr()
    gram = (others.T @ others - means.T @ means).toarray(order="F")
    if gram.diagonal().max() <= _SPANNED:
        return ()
    factor, order, rank, _ = linalg.lapack.dpstrf(gram, tol=_SPANNED, overwrite_a=True)
    inverse = np.triu(linalg.lapack.dpotri(factor[:rank, :rank], overwrite_c=True)[0])
    del gram, factor
    inverse = np.ascontiguousarray(inverse + np.triu(inverse, 1).T)
    kept = order[:rank] - 1
    others, means = others[:, kept].tocsr(), means[:, kept].tocsr()
    mixing = sparse.vstack([-means, sparse.eye_array(rank)], format="csr")
    columns = sparse.hstack([groups, others], format="csr")
    return (Part(columns, _net_leverage(groups, others, means, inverse), mixing, inverse),)


def _net_leverage(groups: Matrix, others: Matrix, means: Matrix, inverse: Array) -> Array:
    """(s − gm)'H(s − gm) for each row: s its dummies, g its entry in its group, m that's means."""
    rows, group, entry = groups.shape[0], groups.indices, groups.data
    # Each row's few dummies side by side, padded with zeros.
    counts = np.diff(others.indptr)
    stored = np.arange(counts.max()) < counts[:, None]
    column, value = np.zeros(stored.shape, dtype=np.intp), np.zeros(stored.shape)
    column[stored], value[stored] = others.indices, others.data

    found = np.zeros(rows)
    for one_column, one_value in zip(column.T, value.T, strict=True):
        found += one_value * (inverse[one_column[:, None], column] * value).sum(axis=1)
    step = max(1, _BLOCK_CELLS // len(inverse))
    for start in range(0, means.shape[0], step):
        block = means[start : start + step]
        solved = block @ inverse
        here = np.flatnonzero((group >= start) & (group < start + step))
        place = group[here] - start
        cross = (solved[place[:, None], column[here]] * value[here]).sum(axis=1)
        square = block.multiply(solved).sum(axis=1)[place]
        found[here] += entry[here] * (entry[here] * square - 2 * cross)
    return found


def weighted_gram(left: Matrix, weights: Array, right: Matrix) -> Matrix:
    """left' diag(weights) right, which is sparse only if both are."""
    if sparse.issparse(left):
        return (sparse.diags_array(weights) @ left).T @ right
    if sparse.issparse(right):
        return weighted_gram(right, weights, left).T
    total = np.zeros((left.shape[1], right.shape[1]))
    step = max(256, _BLOCK_CELLS // 4 // max(total.shape))
    for start in range(0, len(weights), step):
        block, own = left[start : start + step], weights[start : start + step]
        if right is not left:
            total += block.T @ (own[:, None] * right[start : start + step])
            continue
        for sign in (1, -1):  # A matrix times its own transpose takes half the work.
            scaled = block[sign * own > 0]
            scaled *= np.sqrt(sign * own[sign * own > 0, None])
            total += sign * (scaled.T @ scaled)
    return total


def product_sums(first: Part, second: Part, left: Array, right: Array) -> Array:
    """Σ_ij P_ij P'_ij a_i b_j, for each column a of `left` and b of `right`.

    With X_a = B' diag(a) B', that is the trace of H X_a H' X_b'.
    """
    if first.inverse_gram is None and second.inverse_gram is not None:
        return product_sums(second, first, left, right)
    lefts = [_cross(first, weights, second) for weights in left.T]
    rights = lefts if right is left else [_cross(first, weights, second) for weights in right.T]
    inverse, other = first.inverse_gram, second.inverse_gram
    if inverse is not None and other is None and sparse.issparse(lefts[0]):
        return np.array([[_inner(a @ b.T, inverse) for b in rights] for a in lefts])
    if inverse is not None and first is second and right is left:
        lefts = [_product(a, inverse) for a in lefts]
        turned = (np.ascontiguousarray(b.T) for b in lefts)
        return np.array([[np.vdot(a, b) for a in lefts] for b in turned])
    if other is not None:
        rights = [_product(b, other) for b in rights]
    found = []
    for a in lefts:
        solved = a if inverse is None else _product(a.T, inverse).T
        found.append([_inner(solved, b) for b in rights])
    return np.array(found)


def _cross(first: Part, weights: Array, second: Part) -> Matrix:
    cross = weighted_gram(first.columns, weights, second.columns)
    if first.mixing is not None:
        cross = first.mixing.T @ cross
    return cross if second.mixing is None else cross @ second.mixing


def _product(matrix: Matrix, dense: Array) -> Array:
    """A sparse matrix that has filled in is quicker to multiply as a dense one."""
    if sparse.issparse(matrix) and matrix.nnz > 0.05 * np.prod(matrix.shape):
        matrix = matrix.toarray()
    return matrix @ dense


def _inner(first: Matrix, second: Matrix) -> float:
    if not sparse.issparse(first):
        return np.einsum("ij,ij->", first, second)
    if sparse.issparse(second):
        return first.multiply(second).sum()
    entries = first.tocoo()
    return entries.data @ second[entries.row, entries.col]
