"""Estimators and a test that leave each row's own term out, and so allow for unequal variances.

With W the controls, X = [Z, W], projections P, M = I − P and leverages h, all rest on a matrix
whose entry (i, j) is (1 + d_i) P_X,ij − P_W,ij off the diagonal and 0 on it. With d = 0 that is
HFUL's C, for few controls. With d = (h_X − h_W)/(1 − h_X) it is UJIVE's G, for any number.
"""

import math
from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy import special

from mile_core.core.results import ConfidenceSet, Estimates
from mile_core.errors import MileError
from mile_core.iv.estimation.estimators import hful_gram
from mile_core.iv.estimation.inference import accepted
from mile_core.iv.studies import spans
from mile_core.iv.studies.spans import Span
from mile_core.iv.studies.study import Study
from mile_core.numerics.arrays import Array

_FITTED_EXACTLY = 1 - 1e-7  # A leverage.
# The bias that partialling out the controls may leave in e'Ce, in its standard deviations.
_HARMLESS_BIAS = 0.1


class JackknifeEstimate(NamedTuple):
    """β with its standard error, and what a clustered error needs."""

    beta: float
    error: float
    scores: Array  # Each row's term in the estimating equation.
    slope: float  # That equation's derivative in β.

    def as_batch(self) -> Estimates:
        """The estimate and its error, as a batch of one."""
        return Estimates({"beta": np.array([self.beta])}, {"beta": np.array([self.error])})


class LeaveOut(NamedTuple):
    """The rows that UJIVE uses. Those that X fits exactly are zero in every array."""

    y: Array
    net: Array  # Of the controls, in the rows that remain.
    unexplained: Array
    controls_span: Span
    controls_room: Array  # 1 − h_W.
    full_room: Array  # 1 − h_X.
    d: Array
    rows: int
    k: int


def leverages(study: Study) -> tuple[Array, Array]:
    """h_W and h_X."""
    controls, full = study.controls_span, study.full_span
    return spans.leverage(controls, study.rows), spans.leverage(full, study.rows)


def has_few_controls(study: Study) -> bool:
    """Whether the controls can be partialled out first, as HFUL does.

    That ties each row's residual to the others', and gives e'Ce a mean of σ² Σ h_W (h_X − h_W).
    """
    controls, full = study.shared(leverages)
    own = full - controls
    return bool(controls @ own <= _HARMLESS_BIAS * math.sqrt(2 * abs(own @ (1 - own))))


def leave_out(study: Study) -> LeaveOut:
    """Drops the rows with h_X = 1, such as a judge's only case. P_X stays as it is in the rest."""
    controls, full = study.shared(leverages)
    kept, span, net = full < _FITTED_EXACTLY, study.controls_span, study.net
    if (controls[~kept] < _FITTED_EXACTLY).any():
        regression = study.on_controls(kept)
        span, net = regression.span(1), regression.residuals(1) @ study.shift
        controls = spans.leverage(span, study.rows)
    k = round((full - controls)[kept].sum())
    if not k:
        raise MileError(
            "No instrument is left once each row's own term is left out: every one of them rests "
            "on a single row."
        )
    controls_room, full_room = (np.where(kept, 1 - each, 1) for each in (controls, full))
    y, net, unexplained = (each * kept[:, None] for each in (study.y, net, study.unexplained))
    d = (controls_room - full_room) / full_room
    return LeaveOut(y, net, unexplained, span, controls_room, full_room, d, int(kept.sum()), k)


def hful(study: Study) -> JackknifeEstimate:
    """The jackknifed Fuller estimator of Hausman, Newey, Woutersen, Chao and Swanson (2012)."""
    net, left_out = study.net, _times_c(study)
    gram = hful_gram(net.T @ left_out, net.T @ net, study.rows)
    miss = gram[0, 1] / gram[1, 1]
    residual = np.array([1, -miss])
    e = net @ residual
    purged = np.array([0, 1]) - residual * (net[:, 1] @ e) / (e @ e)  # Gives x̃.
    scores = (left_out @ purged) * e
    pairs = _c_pair_sums(study, ((net @ purged) * e)[:, None])[0, 0]
    return _estimate(study.data.offset + miss, scores, pairs, gram[1, 1])


def ujive(study: Study) -> JackknifeEstimate:
    """Kolesár's (2013) x̂'y / x̂'x, with x̂ = Gx."""
    rows = study.shared(leave_out)
    miss, scores, slope = _ujive_equation(study, rows, rows.y)
    products = rows.unexplained[:, 1] * (rows.net @ [1, -miss]) / rows.full_room
    pairs = _pair_sums(study, rows.controls_span, rows.d, rows.d, products[:, None])[0, 0]
    return _estimate(study.data.offset + miss, scores, pairs, slope)


def centred_ujive(study: Study) -> tuple[float, float]:
    """UJIVE with the means taken out of y and x, and the first terms of its standard error."""
    rows = study.shared(leave_out)
    miss, scores, slope = _ujive_equation(study, rows, _centred(study, rows))
    return study.data.offset + miss, float(np.linalg.norm(scores) / abs(slope))


def _ujive_equation(study: Study, rows: LeaveOut, y: Array) -> tuple[float, Array, float]:
    """β less the offset, each row's score, and the slope.

    A score is x̂e, and a second term for x̂'W, which is zero only on average.
    """
    v = rows.unexplained[:, 1]
    instrument = rows.net[:, 1] - (1 + rows.d) * v
    top, slope = (instrument @ y).tolist()
    if not slope:
        raise MileError("With each row's own term left out, the instruments explain nothing.")
    residual = np.array([1, -top / slope])
    e = rows.net @ residual
    spill = spans.residuals(study.full_span, rows.d * (y @ residual - e))
    scores = instrument * e / np.sqrt(rows.controls_room) - spill * v / np.sqrt(rows.full_room)
    return top / slope, scores, slope


ESTIMATORS: dict[str, Callable[[Study], JackknifeEstimate]] = {"hful": hful, "ujive": ujive}


def _estimate(beta: float, scores: Array, pairs: float, slope: float) -> JackknifeEstimate:
    # The pairs' term estimates a sum of squares, and may by chance be negative.
    variance = scores @ scores + pairs
    error = math.sqrt(variance) / abs(slope) if variance > 0 else math.inf
    return JackknifeEstimate(float(beta), error, scores, float(slope))


class JackknifeTest(NamedTuple):
    """The jackknife Anderson–Rubin test of Mikusheva and Sun (2022), at β = centre + scale·t."""

    form: Polynomial  # e'Ce, a quadratic in t.
    variance: Polynomial  # Its variance where β is true, a quartic.
    centre: float
    scale: float

    @property
    def strength(self) -> float:
        """The same ratio in the regressor, which is about standard normal if it has no signal."""
        return self._ratio(self.form.coef[2], self.variance.coef[4])

    def statistic(self, t: float) -> float:
        """About standard normal at the true β, and larger elsewhere."""
        return self._ratio(self.form(t), self.variance(t))

    def least(self) -> float:
        """The statistic at the β that fits best."""
        turns = (2 * self.form.deriv() * self.variance - self.form * self.variance.deriv()).roots()
        return min(self.strength, *(self.statistic(t) for t in turns.real))

    def confidence_set(self, level: float) -> ConfidenceSet:
        """The β at which the statistic is below its one-sided critical value."""
        critical = float(special.ndtri(level))
        boundary = self.form**2 - critical**2 * self.variance
        roots = np.r_[boundary.roots(), self.form.roots()]
        return accepted(
            lambda t: self.statistic(t) <= critical, roots, self.centre, self.scale, level
        )

    @staticmethod
    def _ratio(form: float, variance: float) -> float:
        return float(form / math.sqrt(variance)) if variance > 0 else 0.0


def jackknife_test(study: Study) -> JackknifeTest:
    """e'Ce over √(2 Σ C_ij² e_i² e_j²), or with many controls its like for UJIVE's G."""
    sizes = np.linalg.norm(study.net, axis=0)
    unit = np.array([1, -1]) / sizes  # So that e is the first column plus t times the second.
    if has_few_controls(study):
        net = study.net * unit
        form = net.T @ (_times_c(study) * unit)
        variance = 2 * _c_pair_sums(study, _squares(net))
    else:
        rows = study.shared(leave_out)
        y, net, unexplained = _centred(study, rows) * unit, rows.net * unit, rows.unexplained * unit
        d = rows.d[:, None]
        form = y.T @ (net - (1 + d) * unexplained)
        squares = _squares(net) / rows.controls_room[:, None]
        # G is not symmetric, and the controls' share of e meets only one side of it.
        spill = spans.residuals(study.full_span, d * (y - unexplained))
        variance = 2 * _pair_sums(study, rows.controls_span, rows.d, rows.d, squares)
        variance += squares.T @ _squares(spill)
    scale = float(sizes[0] / sizes[1])
    return JackknifeTest(_polynomial(form), _polynomial(variance), study.data.offset, scale)


def first_stage_f(study: Study) -> float:
    """What the instruments explain of the regressor, over what its errors alone would.

    Each row's variance is taken from its own residual, so this is the usual F if all are equal.
    """
    rows = study.shared(leave_out)
    v = rows.unexplained[:, 1]
    explained = rows.net[:, 1] - v
    return float(explained @ explained / (rows.d @ v**2))


def liml_bias_ratio(study: Study, beta: float) -> float:
    """How far LIML's estimating equation is off centre at a consistent β, in standard errors.

    Its mean is the covariance, across rows, of the leverage with x̃e.
    """
    controls, full = study.shared(leverages)
    own, e, x = full - controls, study.errors(beta), study.net[:, 1]
    room = np.maximum(1 - controls, 1e-7)
    terms = (own / room - study.data.k / study.data.n) * (x - e * (x @ e) / (e @ e)) * e
    size = np.linalg.norm(terms)
    return float(terms.sum() / size) if size else 0.0


def _times_c(study: Study) -> Array:
    controls, full = study.shared(leverages)
    return study.net - study.unexplained - (full - controls)[:, None] * study.net


def _centred(study: Study, rows: LeaveOut) -> Array:
    """The columns less their weighted means, if there is a constant among the controls."""
    if not study.has_constant:
        return rows.y
    roots = study.inputs.root_weights * (study.shared(leverages)[1] < _FITTED_EXACTLY)
    return rows.y - np.outer(roots, roots @ rows.y / (roots @ roots))


def _squares(pair: Array) -> Array:
    """Each row's coefficients of 1, t and t² in (first + t·second)²."""
    first, second = pair.T
    return np.column_stack([first**2, 2 * first * second, second**2])


def _polynomial(matrix: Array) -> Polynomial:
    """Σ_ij matrix_ij t^(i + j)."""
    return Polynomial(np.bincount(np.indices(matrix.shape).sum(axis=0).ravel(), matrix.ravel()))


def _c_pair_sums(study: Study, values: Array) -> Array:
    controls, full = study.shared(leverages)
    return _pair_sums(study, study.controls_span, np.zeros(study.rows), full - controls, values)


def _pair_sums(study: Study, controls: Span, d: Array, diagonal: Array, values: Array) -> Array:
    """Σ_{i≠j} G_ij G_ji a_i b_j, for each two columns a and b of `values`.

    G is (1 + d) P_X − P_W, whose `diagonal` is given.
    """
    factors = dict.fromkeys(study.full_span, 1 + d)
    for part in controls:
        factors[part] = factors.get(part, 0) - np.ones(len(d))
    terms = [(part, factor[:, None] * values) for part, factor in factors.items() if factor.any()]
    own = diagonal[:, None] * values
    total = -own.T @ own
    for (first, left), (second, right) in combinations_with_replacement(terms, 2):
        sums = spans.product_sums(first, second, left, right)
        total += sums if first is second else sums + sums.T
    return total
