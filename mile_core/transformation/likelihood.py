"""The rank likelihood (Proposition 3.2) and its maximum."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from mile_core.numerics.arrays import Array, Index, Mask
from mile_core.numerics.linear import solve_definite
from mile_core.transformation.quadrature import COARSE, FINE, Mesh, log_rank_probability

_NUDGE = 1e-5
_MAX_STEPS, _MAX_SECANT_STEPS = 60, 15
_CLOSE = 1e-7  # The squared distance from the maximum, in standard errors, before a last step.
_NEAR = 1e-5  # Likewise, before the coarse mesh gives way to the fine one.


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


def maximise(ordered: Array, offset: Array | None = None, coarse_steps: int = 0) -> Maximum:
    """Newton's method on the concave log-likelihood, for a batch × N × T × K.

    `offset` (batch × N × T) is added to x'β, which serves to hold a slope fixed. The first
    `coarse_steps` use the coarse mesh, which is safe only for data that follow the model.
    """
    batch, k = len(ordered), ordered.shape[-1]
    basis = whitener(ordered)
    x = ordered @ basis[:, None]
    offset = np.zeros(x.shape[:-1]) if offset is None else offset
    found = Maximum(*(np.full(shape, np.nan) for shape in ((batch, k), (batch, k, k), batch)))

    active = np.arange(batch)
    beta, step, best = np.zeros((batch, k)), np.zeros((batch, k)), np.full(batch, -np.inf)
    for number in range(_MAX_STEPS):
        mesh = COARSE if number < coarse_steps else FINE
        if number == coarse_steps:  # Heights on different meshes cannot be compared.
            best[:] = -np.inf
        trial = beta[active] + step[active]
        means = np.matvec(x[active], trial[:, None]) + offset[active]
        separated = (np.diff(means) > 0).all(axis=(1, 2))
        active, trial, means = active[~separated], trial[~separated], means[~separated]
        if not len(active):
            break
        loglik, score, covariance = _derivatives(means, x[active], mesh)
        newton = np.matvec(covariance, score)
        improved = (loglik >= best[active] - 1e-6 * (1 - loglik)) & np.isfinite(newton).all(axis=1)
        step[active[~improved]] /= 2
        moved = active[improved]
        beta[moved], step[moved], best[moved] = trial[improved], newton[improved], loglik[improved]

        done = improved & (np.vecdot(newton, score) < _CLOSE) & (mesh is FINE)
        for column, values in zip(found, (trial + newton, covariance, loglik), strict=True):
            column[active[done]] = values[done]
        active = active[~done]
    return Maximum(np.matvec(basis, found.beta), basis @ found.covariance @ basis.mT, found.loglik)


def maximiser(*batches: Array) -> Array:
    """The β of `maximise` alone, for batches with one T and any N. Their rows follow each other.

    Without standard errors no Hessian is needed, so BFGS will do. It takes its first steps on the
    coarse mesh.
    """
    bases = [whitener(ordered) for ordered in batches]
    white = [ordered @ basis[:, None] for ordered, basis in zip(batches, bases, strict=True)]
    samples = _Samples.of(white)
    beta = np.concatenate([_moment_estimate(x) for x in white])
    by_unit = samples.unit_scores(beta, COARSE)
    outer = samples.totals(by_unit[:, None] * by_unit).T
    inverse = solve_definite(outer, np.eye(beta.shape[1]))
    beta, inverse = _climb(samples, beta, samples.totals(by_unit).T, inverse, COARSE, _NEAR)
    found = np.isfinite(beta[:, 0])
    if found.any():
        near = samples.only(found)
        # Its last step gains fewer digits than Newton's, so it goes closer.
        score = near.scores(beta[found], FINE)
        beta[found] = _climb(near, beta[found], score, inverse[found], FINE, _CLOSE / 1000)[0]

    misordered = samples.totals((np.diff(samples.means(beta), axis=0) <= 0).any(axis=0))
    beta = np.matvec(np.concatenate(bases), beta)
    ends = np.cumsum([len(ordered) for ordered in batches])[:-1]
    for ordered, own, sure in zip(
        batches, *(np.split(a, ends) for a in (beta, misordered > 0)), strict=True
    ):
        if not sure.all():
            own[~sure] = maximise(ordered[~sure]).beta
    return beta


class _Samples(NamedTuple):
    """Samples of any sizes, their units side by side, so that one call serves them all."""

    x: Array  # K × T × units
    sizes: Index

    @classmethod
    def of(cls, batches: Sequence[Array]) -> "_Samples":
        units = np.concatenate([x.reshape(-1, *x.shape[2:]) for x in batches])
        return cls(units.T.copy(), np.repeat(*np.transpose([x.shape[1::-1] for x in batches])))

    def only(self, kept: Mask) -> "_Samples":
        if kept.all():
            return self
        return _Samples(self.x.compress(kept.repeat(self.sizes), axis=-1), self.sizes[kept])

    def totals(self, by_unit: ArrayLike) -> Array:
        return np.add.reduceat(by_unit, self.sizes.cumsum() - self.sizes, axis=-1, dtype=float)

    def means(self, beta: Array) -> Array:
        return np.einsum("ktu,ku->tu", self.x, beta.T.repeat(self.sizes, axis=1))

    def unit_scores(self, beta: Array, mesh: Mesh) -> Array:
        gradients = log_rank_probability(self.means(beta).T[:, None], mesh)[1]
        return np.einsum("ktu,tu->ku", self.x, gradients[:, 0].T)

    def scores(self, beta: Array, mesh: Mesh) -> Array:
        return self.totals(self.unit_scores(beta, mesh)).T


def _climb(
    samples: _Samples, beta: Array, score: Array, inverse: Array, mesh: Mesh, close: float
) -> tuple[Array, Array]:
    """BFGS steps until one is `close`. Returns each β, or NaN, and its inverse curvature."""
    found, inverses, active = np.full(beta.shape, np.nan), inverse.copy(), np.arange(len(beta))
    for _ in range(_MAX_SECANT_STEPS):
        step = np.matvec(inverse, score)
        distance = np.vecdot(step, score)
        done = (distance >= 0) & (distance < close)
        found[active[done]], inverses[active[done]] = (beta + step)[done], inverse[done]
        # Small samples, which may have no maximum, are left to Newton's method.
        going = (distance >= close) & (distance < 100) & (np.abs(beta + step).max(axis=1) < 6)
        if not going.any():
            break
        active, step, inverse = active[going], step[going], inverse[going]
        samples, beta, before = samples.only(going), beta[going] + step, score[going]
        score = samples.scores(beta, mesh)
        scaled = step / np.vecdot(step, before - score)[:, None]
        shear = np.eye(beta.shape[1]) - scaled[:, :, None] * (before - score)[:, None]
        inverse = shear @ inverse @ shear.mT + scaled[:, :, None] * step[:, None]
    return found, inverses


def _moment_estimate(x: Array) -> Array:
    """From regressing normal scores on white regressors. It is consistent if those are normal."""
    t = x.shape[2]
    scores, within = _normal_scores(t), (t - 1) / t
    correlation = scores @ x.mean(axis=1) * np.sqrt(within) / (scores @ scores)
    unexplained = np.maximum(1 - np.vecdot(correlation, correlation), 0.03)
    return correlation * np.sqrt(within / unexplained)[:, None]


@cache
def _normal_scores(t: int) -> Array:
    """The expected order statistics of t standard normals."""
    return log_rank_probability(np.zeros((1, 1, t)))[1][0, 0]


def _derivatives(means: Array, x: Array, mesh: Mesh) -> tuple[Array, Array, Array]:
    """The log-likelihood, its exact gradient, and minus the inverse of that gradient's slope."""
    batch, n, t, k = x.shape
    x = np.ascontiguousarray(x.transpose(2, 3, 0, 1))  # T × K × batch × N
    variants = np.repeat(means.transpose(2, 0, 1)[:, None], k + 1, axis=1)
    variants[:, 1:] += _NUDGE * x
    values, gradients = log_rank_probability(variants.reshape(t, k + 1, -1).T, mesh)
    scores = np.einsum("tvbi,tkbi->bvk", gradients.T.reshape(variants.shape), x)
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
