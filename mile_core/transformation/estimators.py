"""MILE and its rivals, on a batch: y is batch × N × T and x is batch × N × T × K."""

from functools import cache
from itertools import combinations

import numpy as np

from mile_core.core.regressors import slope_names, within
from mile_core.core.results import Estimates
from mile_core.numerics.arrays import Array
from mile_core.numerics.linear import solve_definite
from mile_core.transformation.likelihood import Maximum, in_rank_order, whitener

_SEARCH_ROUNDS = 4


def from_maximum(maximum: Maximum) -> Estimates:
    """MILE's slopes and standard errors by name, from the maximum of the rank likelihood."""
    return _slopes(maximum.beta, maximum.covariance)


def within_ols(y: Array, x: Array) -> Estimates:
    """Fixed-effects regression, with errors clustered by unit since scales differ by unit."""
    y, x = within(y, axis=2), within(x, axis=2)
    bread = solve_definite((x.mT @ x).sum(axis=1), np.eye(x.shape[-1]))
    beta = np.matvec(bread, np.vecmat(y, x).sum(axis=1))
    scores = np.vecmat(y - np.matvec(x, beta[:, None]), x)
    return _slopes(beta, bread @ scores.mT @ scores @ bread)


def within_slopes(y: Array, x: Array) -> Array:
    """The slopes of `within_ols` alone, batch × K, for simulated data of moderate size."""
    batch, _, t, k = x.shape
    deviations = (x.reshape(batch, -1, t * k) @ _centring(t, k)).reshape(batch, -1, k)
    moments = np.vecmat(y.reshape(batch, -1), deviations)
    return np.linalg.solve(deviations.mT @ deviations, moments[..., None])[..., 0]


def max_score(y: Array, x: Array) -> Estimates:
    """The unit vector β that orders the most units correctly, for T = 2.

    This is section 3.2's objective with H(a, b) = 1(a > b). The search along a great circle is
    exact, which settles K = 2; for larger K it is repeated over circles, and may stop short.
    """
    ordered = in_rank_order(y, x)
    basis, k = whitener(ordered), x.shape[-1]
    rises = (ordered[:, :, 1] - ordered[:, :, 0]) @ basis
    if k == 1:
        beta = np.where(np.sign(rises).sum(axis=1) >= 0, 1.0, -1.0)
    elif k == 2:
        beta = _best_on_circle(rises, *np.broadcast_to(np.eye(2)[:, None], (2, len(x), 2)))
    else:
        axes = np.eye(k)
        turns = [*axes, *(a + sign * b for a, b in combinations(axes, 2) for sign in (1, -1))]
        beta = unit_length(rises.sum(axis=1) + 1e-12)
        for turn in turns[:30] * _SEARCH_ROUNDS:
            across = turn - np.vecdot(beta, turn)[:, None] * beta
            beta = _best_on_circle(rises, beta, across)
    return Estimates(dict(zip(slope_names(k), unit_length(np.matvec(basis, beta)).T, strict=True)))


def unit_length(vectors: Array) -> Array:
    """Each vector along the last axis, scaled to length 1."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _best_on_circle(rises: Array, first: Array, second: Array) -> Array:
    """The middle of the best arc among β = cos(θ)·first + sin(θ)·second."""
    along, across = np.matvec(rises, first), np.matvec(rises, second)
    angle, votes = np.arctan2(across, along), 1.0 * ((along != 0) | (across != 0))
    # A unit is ordered correctly on the half circle centred on its own angle.
    edges = np.hstack([angle - np.pi / 2, angle + np.pi / 2]) % (2 * np.pi)
    order = np.argsort(edges, axis=1)
    edges = np.take_along_axis(edges, order, axis=1)
    score = np.take_along_axis(np.hstack([votes, -votes]), order, axis=1).cumsum(axis=1)
    widths = np.diff(edges, append=edges[:, :1] + 2 * np.pi)
    best = np.where(widths > 1e-12, score + widths / 10, -np.inf).argmax(axis=1)[:, None]
    theta = np.take_along_axis(edges + widths / 2, best, axis=1)
    return unit_length(np.cos(theta) * first + np.sin(theta) * second)


def _slopes(beta: Array, covariance: Array) -> Estimates:
    names = slope_names(beta.shape[1])
    errors = np.sqrt(np.abs(np.diagonal(covariance, axis1=1, axis2=2)))
    values = dict(zip(names, beta.T, strict=True))
    return Estimates(values, dict(zip(names, errors.T, strict=True)), covariance)


@cache
def _centring(t: int, k: int) -> Array:
    return np.kron(np.eye(t) - 1 / t, np.eye(k))
