"""ln P(Z_1 < … < Z_T) for independent Z_j ~ N(μ_j, 1), with its gradient in μ.

This is the probability of Proposition 3.2(c). With G_0 = 1 and
G_j(z) = ∫^z φ(w − μ_j) G_{j−1}(w) dw, it is G_T(∞). The same recursion from the other end gives the
gradient.

Two rules do the integrals. Sinc quadrature converges exponentially and is one matrix product a
step, but its error is absolute, so it fails on very unlikely orderings. Those go to a trapezoid
rule in logarithms, extrapolated, whose error is relative.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from mile_core.numerics.arrays import Array, Index


class Mesh(NamedTuple):
    """The nodes of the sinc rule."""

    step: float  # Over √T, since the order can narrow a density by that much.
    tail: float  # Standard deviations beyond the extreme means.


FINE = Mesh(0.85, 6.2)  # Good to about 1e-9.
COARSE = Mesh(1.5, 3.6)  # Good to about 1e-3, for a quarter of the work: enough to start a search.

_TAIL = 7.0  # Of the trapezoid rule.
_APART = 13.0  # A gap this wide is never crossed, so a wider one can be closed up to it.
_MOST_SINC_NODES = 640
_MOST_CANCELLATION = 1e8
_MOST_TRAPEZOID_STEPS = 1 << 14
_NUMBERS_AT_ONCE = 1 << 14  # Larger arrays leave the cache, and are mapped afresh each time.
_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


def log_rank_probability(means: Array, mesh: Mesh = FINE) -> tuple[Array, Array]:
    """The log probability and its gradient, for means in rank order shaped units × variants × T.

    A unit's variants are small perturbations of its first. They share one rule and one grid, so
    their differences are free of quadrature noise.
    """
    by_period = means.T.copy()  # NumPy is slow along a short last axis.
    means, t = by_period.T, len(by_period)
    wide = np.ptp(by_period[:, 0], axis=0) > _APART
    if wide.any():
        means[wide] = _close_gaps(means[wide])
    highest, lowest = by_period[:, 0].max(axis=0), by_period[:, 0].min(axis=0)
    by_period -= (highest + lowest) / 2
    value, gradient = np.full(means.shape[:2], np.nan), np.empty_like(means)

    def fill(rule: Callable[[Array, int], tuple[Array, Array]], units: Index, nodes: Index) -> None:
        for count in np.flatnonzero(np.bincount(nodes)):
            chosen = units[nodes == count]
            step = max(1, _NUMBERS_AT_ONCE // (count * means.shape[1]))
            for start in range(0, len(chosen), step):
                part = chosen[start : start + step]
                value[part], gradient[part] = rule(by_period[..., part].T, int(count))

    spacing = mesh.step / np.sqrt(t)
    nodes = 4 * np.ceil((highest - lowest + 2 * mesh.tail) / spacing / 4)
    narrow = np.flatnonzero(nodes <= _MOST_SINC_NODES)
    fill(partial(_by_sinc, spacing), narrow, nodes[narrow].astype(int))
    unlikely = np.flatnonzero(np.isnan(value).any(axis=1))
    steps = np.array([_trapezoid_steps(means[unit, 0]) for unit in unlikely], dtype=int)
    fill(_by_extrapolation, unlikely, steps)
    return value, gradient


def _close_gaps(means: Array) -> Array:
    first = means[:, 0]
    highest_before = np.maximum.accumulate(first, axis=1)[:, :-1]
    lowest_after = np.minimum.accumulate(first[:, ::-1], axis=1)[:, -2::-1]
    excess = np.maximum(lowest_after - highest_before - _APART, 0).cumsum(axis=1)
    return means - np.pad(excess, ((0, 0), (1, 0)))[:, None]


@lru_cache(maxsize=64)
def _sinc_matrices(spacing: float, nodes: int) -> tuple[Array, Array, Array]:
    """Three matrices that act on columns.

    The first takes (μ, μ², 1) to the log of each node's weight times φ(z − μ). The others
    integrate the sinc interpolant of such values up to each node, and from each node on. Their
    last row gives the whole integral.
    """
    grid, ones = spacing * (np.arange(nodes) - (nodes - 1) / 2), np.ones(nodes)
    exponent = np.column_stack([grid, -ones / 2, np.log(spacing) - _LOG_ROOT_TWO_PI - grid**2 / 2])
    ramp = 0.5 + special.sici(np.pi * np.arange(1 - nodes, nodes))[0] / np.pi
    up_to = ramp[np.arange(nodes)[:, None] - np.arange(nodes) + nodes - 1]
    return exponent, np.vstack([up_to, ones]), np.vstack([up_to.T, ones])


def _by_sinc(spacing: float, means: Array, nodes: int) -> tuple[Array, Array]:
    """For means centred on 0. NaN where too much cancels for the result to be trusted."""
    t = means.shape[-1]
    exponent, up_to, onwards = _sinc_matrices(spacing, nodes)
    powers = np.ones((t, 3, means.size // t))
    powers[:, 0] = means.T.reshape(t, -1)
    powers[:, 1] = powers[:, 0] ** 2
    density = exponent @ powers
    np.exp(density, out=density)

    # The density of Z_j with those before it in order below it, and its total.
    leading, totals = [density[0]], np.empty((t - 1, powers.shape[2]))
    below_first = below = up_to @ density[0]
    for j in range(1, t - 1):
        totals[j - 1] = below[-1]
        leading.append(below[:-1] * density[j])
        if j < t - 2:
            below = up_to @ leading[j]
    totals[-1] = leading[-1].sum(axis=0)

    # Widening the gap from μ_j to μ_{j+1} adds the density of a tie between Z_j and Z_{j+1}.
    ties, trailing = np.zeros((t + 1, powers.shape[2])), density[-1]
    for j in range(t - 2, 0, -1):
        np.einsum("nu,nu->u", leading[j], trailing, out=ties[j + 1])
        above = onwards @ trailing
        totals[j] *= above[-1]
        trailing = density[j]
        trailing *= above[:-1]
    np.einsum("nu,nu->u", leading[0], trailing, out=ties[1])
    totals[0] *= trailing.sum(axis=0)

    # `totals` are now what the probability would be without each link, which scales the error.
    probability = np.einsum("nu,nu->u", below_first[:-1], trailing)
    trusted = probability * _MOST_CANCELLATION > np.abs(totals).max(axis=0)
    probability = np.where(trusted, probability, np.nan)
    gradient = (ties[:-1] - ties[1:]) / (spacing * probability)
    return np.log(probability).reshape(means.T.shape[1:]).T, gradient.reshape(means.T.shape).T


def _trapezoid_steps(means: Array) -> int:
    """A power of two that resolves the sharpest layer, where the order presses two Z together."""
    mode = optimize.isotonic_regression(means).x
    rate = (means - mode).cumsum().max() + 2 + len(means) / 2
    wanted = 4 * rate * (mode[-1] - mode[0] + 2 * _TAIL)
    return int(min(2 ** np.ceil(np.log2(wanted)), _MOST_TRAPEZOID_STEPS))


def _by_extrapolation(means: Array, steps: int) -> tuple[Array, Array]:
    """Romberg's combination of three trapezoid rules, on a grid around the constrained mode."""
    modes = np.array([optimize.isotonic_regression(unit[0]).x for unit in means])
    grid = np.linspace(modes[:, 0] - _TAIL, modes[:, -1] + _TAIL, steps + 1, axis=1)
    offsets = grid[:, None, None, :] - means[..., None]
    values, gradients = zip(*(_by_trapezoid(offsets[..., ::s]) for s in (1, 2, 4)), strict=True)
    weights = np.array([64, -20, 1]) / 45
    return np.tensordot(weights, values, 1), np.tensordot(weights, gradients, 1)


def _by_trapezoid(offsets: Array) -> tuple[Array, Array]:
    """From z − μ, shaped … × T × nodes. The gradient is E[Z_j − μ_j | order]."""
    step = offsets[..., 1:2] - offsets[..., :1]
    density = np.log(step) - _LOG_ROOT_TWO_PI - offsets**2 / 2
    joint = density + _log_chain(density) + _log_chain(density[..., ::-1, ::-1])[..., ::-1, ::-1]
    peak = joint.max(axis=-1, keepdims=True)
    weight = np.exp(joint - peak)
    total = weight.sum(axis=-1)
    return peak[..., -1, 0] + np.log(total[..., -1]), np.vecdot(weight, offsets) / total


def _log_chain(density: Array) -> Array:
    """ln G_{j−1} at each node, for each j."""
    chain = np.zeros(density.shape)
    for j in range(1, density.shape[-2]):
        term = density[..., j - 1, :] + chain[..., j - 1, :]
        running = np.logaddexp.accumulate(term, axis=-1)
        chain[..., j, :] = running + np.log1p(-np.exp(term - running) / 2)
    return chain
