"""The rank likelihood (Proposition 3.2) and its maximum."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from mile_core.numerics.arrays import Array
from mile_core.numerics.linear import solve_definite
from mile_core.transformation.quadrature import log_rank_probability

_NUDGE = 1e-5
_MAX_STEPS, _MAX_SECANT_STEPS = 60, 15
_CLOSE = 1e-7  # The squared distance from the maximum, in standard errors, before a last step.


class Maximum(NamedTuple):
    """NaN where there is none, because some β orders every unit perfectly."""

    beta: Array
    covariance: Array
    loglik: Array


def in_rank_order(y: Array, x: Array) -> Array:
    """x (… × T × K) less its unit means, each unit's periods sorted by y (… × T)."""
    ordered = np.take_along_axis(x, np.argsort(y, axis=-1)[..., None], axis=-2)
    return ordered - ordered.mean(axis=-2, keepdims=True)


def rank_loglik(ordered: Array, betas: Array) -> Array:
    """One sample's log-likelihood at each β of `betas` (… × K)."""
    flat = betas.reshape(-1, betas.shape[-1])
    step = max(1, 20_000 // len(ordered))
    totals = []
    for start in range(0, len(flat), step):
        means = np.einsum("itk,bk->bit", ordered, flat[start : start + step])
        values = log_rank_probability(means.reshape(-1, 1, means.shape[-1]))[0]
        totals.append(values.reshape(len(means), -1).sum(axis=1))
    return np.concatenate(totals).reshape(betas.shape[:-1])


def whitener(ordered: Array) -> Array:
    """For each sample, a K × K matrix that makes the regressors orthonormal per observation."""
    flat = ordered.reshape(len(ordered), -1, ordered.shape[-1])
    return np.linalg.inv(np.linalg.qr(flat, mode="r")) * np.sqrt(flat.shape[1])


def maximise(ordered: Array, offset: Array | None = None) -> Maximum:
    """Newton's method on the concave log-likelihood, for a batch × N × T × K.

    `offset` (batch × N × T) is added to x'β, which serves to hold a slope fixed.
    """
    batch, k = len(ordered), ordered.shape[-1]
    basis = whitener(ordered)
    x = ordered @ basis[:, None]
    offset = np.zeros(x.shape[:-1]) if offset is None else offset
    found = Maximum(*(np.full(shape, np.nan) for shape in ((batch, k), (batch, k, k), batch)))

    active = np.arange(batch)
    beta, step, best = np.zeros((batch, k)), np.zeros((batch, k)), np.full(batch, -np.inf)
    for _ in range(_MAX_STEPS):
        trial = beta[active] + step[active]
        means = np.matvec(x[active], trial[:, None]) + offset[active]
        separated = (np.diff(means) > 0).all(axis=(1, 2))
        active, trial, means = active[~separated], trial[~separated], means[~separated]
        if not len(active):
            break
        loglik, score, covariance = _derivatives(means, x[active])
        newton = np.matvec(covariance, score)
        improved = (loglik >= best[active] - 1e-6 * (1 - loglik)) & np.isfinite(newton).all(axis=1)
        step[active[~improved]] /= 2
        moved = active[improved]
        beta[moved], step[moved], best[moved] = trial[improved], newton[improved], loglik[improved]

        done = improved & (np.vecdot(newton, score) < _CLOSE)
        for column, values in zip(found, (trial + newton, covariance, loglik), strict=True):
            column[active[done]] = values[done]
        active = active[~done]
    return Maximum(np.matvec(basis, found.beta), basis @ found.covariance @ basis.mT, found.loglik)


def maximiser(ordered: Array) -> Array:
    """The β of `maximise` alone. Without standard errors no Hessian is needed, so BFGS will do."""
    basis = whitener(ordered)
    x = ordered @ basis[:, None]
    found, active = np.full((len(x), x.shape[-1]), np.nan), np.arange(len(x))
    beta = _moment_estimate(x)
    by_unit = _unit_scores(x, beta)
    score, inverse = by_unit.sum(axis=1), solve_definite(by_unit.mT @ by_unit, np.eye(x.shape[-1]))
    for _ in range(_MAX_SECANT_STEPS):
        step = np.matvec(inverse, score)
        distance = np.vecdot(step, score)
        done = distance < _CLOSE / 1000  # Its last step gains fewer digits than Newton's.
        found[active[done]] = (beta + step)[done]
        # Small samples, which may have no maximum, are left to Newton's method.
        going = ~done & (distance < 100) & (np.abs(beta + step).max(axis=1) < 6)
        active, step, inverse = active[going], step[going], inverse[going]
        if not len(active):
            break
        beta, before = beta[going] + step, score[going]
        score = _unit_scores(x[active], beta).sum(axis=1)
        scaled = step / np.vecdot(step, before - score)[:, None]
        shear = np.eye(x.shape[-1]) - scaled[:, :, None] * (before - score)[:, None]
        inverse = shear @ inverse @ shear.mT + scaled[:, :, None] * step[:, None]
    doubtful = np.isnan(found[:, 0]) | (np.diff(np.matvec(x, found[:, None])) > 0).all(axis=(1, 2))
    found = np.matvec(basis, found)
    if doubtful.any():
        found[doubtful] = maximise(ordered[doubtful]).beta
    return found


def _moment_estimate(x: Array) -> Array:
    """From regressing normal scores on white regressors. It is consistent if those are normal."""
    t = x.shape[2]
    scores, within = log_rank_probability(np.zeros((1, 1, t)))[1][0, 0], (t - 1) / t
    correlation = scores @ x.mean(axis=1) * np.sqrt(within) / (scores @ scores)
    unexplained = np.maximum(1 - np.vecdot(correlation, correlation), 0.03)
    return correlation * np.sqrt(within / unexplained)[:, None]


def _unit_scores(x: Array, beta: Array) -> Array:
    means = np.matvec(x, beta[:, None])
    gradients = log_rank_probability(means.reshape(-1, 1, means.shape[-1]))[1]
    return np.vecmat(gradients.reshape(means.shape), x)


def _derivatives(means: Array, x: Array) -> tuple[Array, Array, Array]:
    """The log-likelihood, its exact gradient, and minus the inverse of that gradient's slope."""
    batch, n, t, k = x.shape
    variants = np.concatenate([means[:, :, None], means[:, :, None] + _NUDGE * x.mT], axis=2)
    values, gradients = log_rank_probability(variants.reshape(-1, k + 1, t))
    scores = (gradients.reshape(variants.shape) @ x).sum(axis=1)
    curvature = (scores[:, :1] - scores[:, 1:]) / _NUDGE
    covariance = solve_definite((curvature + curvature.mT) / 2, np.eye(k))
    return values[:, 0].reshape(batch, n).sum(axis=1), scores[:, 0], covariance


def first_slope_profile(ordered: Array, values: Array) -> Array:
    """One sample's log-likelihood maximised over every slope but the first."""
    if ordered.shape[-1] == 1:
        return rank_loglik(ordered, values[:, None])
    step = max(1, 20_000 // len(ordered))
    heights = []
    for part in np.split(values, range(step, len(values), step)):
        others = np.broadcast_to(ordered[..., 1:], (len(part), *ordered[..., 1:].shape))
        heights.append(maximise(others, part[:, None, None] * ordered[..., 0]).loglik)
    return np.concatenate(heights)


def is_separated(ordered: Array) -> bool:
    """Whether some β ≠ 0 contradicts no unit's order, ties in x'β allowed: a linear programme.

    Constraints are added only as they are violated, so a large sample costs little.
    """
    rises = np.diff(ordered @ whitener(ordered[None])[0], axis=1).reshape(-1, ordered.shape[-1])
    rises = rises[np.abs(rises).max(axis=1) > 1e-12]
    rises /= np.linalg.norm(rises, axis=1, keepdims=True)
    gain, held = rises.mean(axis=0), rises[:200]
    while True:
        beta = optimize.linprog(-gain, -held, np.zeros(len(held)), bounds=(-1, 1)).x
        slack = rises @ beta
        if slack.min() > -1e-6:
            return bool(slack.max() > 1e-4)
        held = np.vstack([held, rises[np.argsort(slack)[:200]]])
