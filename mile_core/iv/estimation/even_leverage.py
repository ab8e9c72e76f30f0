"""HFUL and UJIVE on a batch whose rows fall into groups, each with one leverage and one Σ.

Leaving out each row's own term then only reweights a group's two matrices. The sums over rows in
the standard errors are replaced by their like for a variance that is constant within a group.
"""

from collections.abc import Sequence

import numpy as np

from mile_core.core.results import Estimates
from mile_core.iv.estimation.estimators import hful_gram
from mile_core.iv.estimation.projections import Projections, at_beta
from mile_core.numerics.arrays import Array


def hful(groups: Sequence[Projections]) -> Estimates:
    """Hausman, Newey, Woutersen, Chao and Swanson (2012), with C = N_Z − hI in each group."""
    totals = [group.explained + group.residual for group in groups]
    total = sum(totals[1:], totals[0])
    left_out = np.sum([(1 - g.k / g.n) * _jackknifed(g) for g in groups], axis=0)
    gram = hful_gram(left_out, total, sum(group.n for group in groups))
    miss = gram[:, 0, 1] / gram[:, 1, 1]
    # x̃ = x − e(x'e)/(e'e), as a combination of the two columns.
    shift = _with_regressor(total, miss) / at_beta(total, miss)
    purged = np.stack([-shift, 1 + shift * miss], axis=1)
    variance = np.zeros(len(miss))
    for group, own in zip(groups, totals, strict=True):
        room, errors = 1 - group.k / group.n, at_beta(own, miss)
        squares = room**2 * np.einsum("ri,rij,rj->r", purged, _squared(group), purged)
        products = (_with_regressor(own, miss) - shift * errors) / group.n
        variance += squares * errors / group.n + group.k * room * products**2
    return _estimates(groups[0].offset + miss, variance, gram[:, 1, 1])


def ujive(groups: Sequence[Projections]) -> Estimates:
    """Kolesár (2013), with G = N_Z − h/(1 − h) M_Z in each group."""
    gram = np.sum([_jackknifed(group) for group in groups], axis=0)
    miss = gram[:, 0, 1] / gram[:, 1, 1]
    variance = np.zeros(len(miss))
    for group in groups:
        errors = at_beta(group.explained + group.residual, miss) / group.n
        products = _with_regressor(group.residual, miss) / (group.n - group.k)
        pairs = group.k / (1 - group.k / group.n)  # Σ G_ij².
        variance += _squared(group)[:, 1, 1] * errors + pairs * products**2
    return _estimates(groups[0].offset + miss, variance, gram[:, 1, 1])


def _jackknifed(group: Projections) -> Array:
    """Y'GY."""
    return group.explained - group.k / (group.n - group.k) * group.residual


def _squared(group: Projections) -> Array:
    """Y'G'GY."""
    return group.explained + (group.k / (group.n - group.k)) ** 2 * group.residual


def _with_regressor(matrix: Array, beta: Array) -> Array:
    """x'e, from the cross-products of y and x."""
    return matrix[:, 0, 1] - beta * matrix[:, 1, 1]


def _estimates(beta: Array, variance: Array, slope: Array) -> Estimates:
    return Estimates({"beta": beta}, {"beta": np.sqrt(variance) / np.abs(slope)})
