"""Taking unit and period effects out of a panel's rows, and the regressors that this ruins."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from mile_core.core.checks import EPSILON
from mile_core.core.notes import Note, regressor
from mile_core.numerics.arrays import Array, Index
from mile_core.numerics.linear import COLLINEAR, independent_columns, triangular_factor


class Absorbed(NamedTuple):
    """A panel's rows with their effects taken out."""

    within: Array  # Less each group's mean.
    net: Array  # Less the period effects too, if there are any.
    effects: int  # How many the rows identify.


def run_starts(labels: Index) -> Index:
    """Where each run of equal labels begins."""
    return np.flatnonzero(np.diff(labels, prepend=-1))


def less_means(values: Array, starts: Index) -> Array:
    """Deviations from the mean of each run of rows; exactly zero where a run never changes."""
    sizes = np.diff(starts, append=len(values))
    changes = values - values[starts].repeat(sizes, axis=0)
    changes -= (np.add.reduceat(changes, starts) / sizes[:, None]).repeat(sizes, axis=0)
    return changes


def absorb(values: Array, starts: Index, periods: Index | None) -> Absorbed:
    """Residuals on a dummy for each run of rows, and for each period if the rows' are given."""
    within = less_means(values, starts)
    if periods is None:
        return Absorbed(within, within, len(starts))
    bounds = np.append(starts, len(values))
    seen = sparse.csr_array((np.ones(len(values)), periods, bounds))
    gram = np.diag(seen.sum(axis=0)) - (seen.T @ (seen / np.diff(bounds)[:, None])).toarray()
    inverse, rank = linalg.pinvh(gram, atol=1e-11 * len(starts), return_rank=True)
    totals = np.column_stack([np.bincount(periods, column) for column in within.T])
    net = within - less_means((inverse @ totals)[periods], starts)
    return Absorbed(within, net, len(starts) + rank)


def unusable(x: Array, within: Array, net: Array, unit: str = "unit") -> dict[int, Note]:
    """Why a column has no slope, by position. All are rows × k: x, then what `absorb` left."""
    if not x.shape[1]:
        return {}
    rounding = 100 * EPSILON * np.abs(x).max(axis=0)
    spread = np.abs(within).max(axis=0)
    constant = spread <= rounding
    absorbed = np.abs(net).max(axis=0) <= rounding + COLLINEAR * spread
    collinear = ~independent_columns(triangular_factor([net]) * ~absorbed)
    removed = "unit means" if net is within else "unit and time effects"
    reasons = {}
    for j in np.flatnonzero(collinear).tolist():
        if constant[j]:
            why = f"constant within every {unit}, so the unit effects absorb it"
        elif absorbed[j]:
            why = "absorbed by the time effects: it changes by the same amount in every unit"
        else:
            why = f"collinear with those before it once {removed} are removed"
        reasons[j] = Note("no_slope", "{x} is {why}. Leave it out.", x=regressor(j), why=why)
    return reasons
