"""Tests on the moments Z'e, with a variance that allows for unequal variances or for clusters.

They estimate a K × K variance, so they are for few instruments.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, special

from mile_core.core.notes import Note, Refusal
from mile_core.core.results import ConfidenceSet
from mile_core.iv.estimation.inference import accepted
from mile_core.iv.studies import spans
from mile_core.iv.studies.study import Study
from mile_core.numerics.arrays import Array

MAX_MOMENTS = 200
_MAX_DUMMY_CELLS = 50_000_000


class Moments(NamedTuple):
    """The instruments as an orthonormal basis Q, net of the controls."""

    basis: Array
    membership: sparse.csr_array | None  # Rows × clusters.

    def variance(self, first: Array, second: Array) -> Array:
        """The covariance of Q'first and Q'second, summed over rows or over clusters."""
        if self.membership is None:
            return spans.weighted_gram(self.basis, first * second, self.basis)
        left, right = (spans.weighted_gram(self.membership, e, self.basis) for e in (first, second))
        return left.T @ right


def moments(study: Study) -> Moments:
    """The study's moments, or a `Refusal` if there are too many to estimate their variance."""
    k, clusters = study.data.k, study.clusters
    if clusters is not None and k >= (count := int(clusters.max()) + 1):
        text = "{count:,} clusters cannot show how the moments of {k:,} instruments vary together."
        raise Refusal(Note("too_few_clusters", text, count=count, k=k), "Use fewer instruments.")
    dummies = sum(int(codes.max()) + 1 for codes in study.inputs.instruments.categories)
    if k > MAX_MOMENTS or dummies * max(study.rows, 10 * dummies) > _MAX_DUMMY_CELLS:
        text = "{k:,} instruments in {rows:,} rows are too many to estimate each moment's variance."
        instead = 'Use kind="jackknife_ar".' if clusters is None else "Use fewer instruments."
        raise Refusal(Note("too_many_moments", text, k=k, rows=study.rows), instead)
    membership = None
    if clusters is not None:
        membership = sparse.csr_array((np.ones(study.rows), clusters, np.arange(study.rows + 1)))
    return Moments(study.instrument_basis(), membership)


def first_stage_f(study: Study) -> tuple[float, float]:
    """The robust Wald statistic over K, and Montiel Olea and Pflueger's (2013) effective F.

    The first is NaN if the moments' variance is singular.
    """
    found, v = study.shared(moments), study.unexplained[:, 1]
    slopes = found.basis.T @ study.net[:, 1]
    variance = found.variance(v, v) * study.small_sample_factor(study.data.k)
    if np.trace(variance) <= 1e-12 * (v @ v) / study.rows:
        return np.nan, np.nan
    wald = np.nan if _is_singular(variance) else slopes @ np.linalg.solve(variance, slopes)
    return float(wald / study.data.k), float(slopes @ slopes / np.trace(variance))


def hansen_j(study: Study) -> float:
    """Hansen's (1982) J after two-step GMM, with the weights from the residuals of 2SLS."""
    found = study.shared(moments)
    totals = found.basis.T @ study.net
    e = study.net @ [1, -(totals[:, 0] @ totals[:, 1]) / (totals[:, 1] @ totals[:, 1])]
    variance = _regular(found.variance(e, e))
    gram = totals.T @ np.linalg.solve(variance, totals)
    return max(float(gram[0, 0] - gram[0, 1] ** 2 / gram[1, 1]), 0.0)


def robust_ar_set(study: Study, level: float) -> ConfidenceSet:
    """The β with g'Ω⁻¹g below χ²(K)'s quantile, as in Stock and Wright (2000).

    Here g = Q'e, and Ω is its variance, from the residuals e at that β. The ends are the β at
    which Ω − gg'/quantile is singular, a quadratic eigenvalue problem.
    """
    found, k = study.shared(moments), study.data.k
    critical = float(special.chdtri(k, 1 - level))
    sizes = np.linalg.norm(study.net, axis=0)
    net = study.net * [1, -1] / sizes  # So that e is the first column plus t times the second.
    start, slope = (found.basis.T @ net).T
    first, second = (net * _inflation(study)[:, None]).T
    cross = found.variance(first, second)
    variances = found.variance(first, first), cross + cross.T, found.variance(second, second)
    _regular(variances[0] + variances[2])

    mixed = np.outer(start, slope)
    squares = np.outer(start, start), mixed + mixed.T, np.outer(slope, slope)
    size = np.trace(variances[0] + variances[2]) / k
    a0, a1, a2 = ((v - s / critical) / size for v, s in zip(variances, squares, strict=True))
    zero, one = np.zeros((k, k)), np.eye(k)
    roots = linalg.eigvals(np.block([[zero, one], [-a0, -a1]]), linalg.block_diag(one, a2))

    def accepts(t: float) -> bool:
        return bool(np.linalg.eigvalsh(a0 + t * a1 + t * t * a2)[0] >= 0)

    return accepted(accepts, roots, study.data.offset, float(sizes[0] / sizes[1]), level)


def _inflation(study: Study) -> Array:
    """What restores the spread that the controls took from each residual."""
    if study.clusters is not None:
        count = int(study.clusters.max()) + 1
        # Residuals at the β under test need no allowance for the number of clusters.
        return np.full(study.rows, np.sqrt(study.small_sample_factor(0) * (count - 1) / count))
    room = 1 - spans.leverage(study.controls_span, study.rows)
    return 1 / np.sqrt(np.maximum(room, 1e-7))


def _is_singular(variance: Array) -> bool:
    smallest, largest = np.linalg.eigvalsh(variance)[[0, -1]]
    return bool(smallest <= 1e-11 * largest)


def _regular(variance: Array) -> Array:
    if _is_singular(variance):
        text = (
            "The variance of the instruments' moments is singular, as when several instruments "
            "vary within the same one cluster only."
        )
        raise Refusal(Note("singular_moments", text), "Use fewer instruments.")
    return variance
