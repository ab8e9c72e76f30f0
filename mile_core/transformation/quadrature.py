"""ln P(Z_1 < … < Z_T) for independent Z_j ~ N(μ_j, 1), with its gradient in μ.

With G_0 = 1 and G_j(z) = ∫^z φ(w − μ_j) G_{j−1}(w) dw, the probability is G_T(∞). The same
recursion from the other end gives each Z_j's density given the order, and the gradient is
E[Z_j − μ_j | order].

Two rules do the integrals. Sinc quadrature converges exponentially and is one matrix product a
step, but its error is absolute, so it fails on very unlikely orderings. Those go to a trapezoid
rule in logarithms, extrapolated, whose error is relative.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from mile_core.numerics.arrays import Array, Index

_TAIL = 7.0  # Standard deviations of grid beyond the extreme means.
_APART = 13.0  # A gap this wide is never crossed, so a wider one can be closed up to it.
_SINC_STEP = 0.8  # Over √T, since the order can narrow a density by that much.
_MOST_SINC_NODES = 640
_MOST_CANCELLATION = 1e8
_MOST_TRAPEZOID_STEPS = 1 << 14
_NUMBERS_AT_ONCE = 1 << 14  # Larger arrays leave the cache, and are mapped afresh each time.
_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


def log_rank_probability(means: Array) -> tuple[Array, Array]:
    """For means in rank order, shaped units × variants × T.

    A unit's variants are small perturbations of its first. They share one rule and one grid, so
    their differences are free of quadrature noise.
    """
    means = _close_gaps(means)
    t = means.shape[-1]
    value, gradient = np.full(means.shape[:2], np.nan), np.empty(means.shape)

    def fill(rule: Callable[[Array, int], tuple[Array, Array]], units: Index, nodes: Index) -> None:
        for count in np.unique(nodes):
            chosen = units[nodes == count]
            step = max(1, _NUMBERS_AT_ONCE // (count * means[0].size))
            for start in range(0, len(chosen), step):
                part = chosen[start : start + step]
                value[part], gradient[part] = rule(means[part], int(count))

    span = np.ptp(means[:, 0], axis=1) + 2 * _TAIL
    nodes = 8 * np.ceil(span * np.sqrt(t) / _SINC_STEP / 8)
    narrow = np.flatnonzero(nodes <= _MOST_SINC_NODES)
    fill(_by_sinc, narrow, nodes[narrow].astype(int))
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


@lru_cache(maxsize=16)
def _sinc_integrator(nodes: int) -> Array:
    """Right-multiplying samples by this integrates their sinc interpolant up to each node."""
    ramp = 0.5 + special.sici(np.pi * np.arange(1 - nodes, nodes))[0] / np.pi
    return ramp[np.arange(nodes) - np.arange(nodes)[:, None] + nodes - 1]


def _by_sinc(means: Array, nodes: int) -> tuple[Array, Array]:
    """NaN where too much cancels for the result to be trusted."""
    t = means.shape[-1]
    step, integrator = _SINC_STEP / np.sqrt(t), _sinc_integrator(nodes)
    first = means[:, :1]
    centre = (first.max(axis=2, keepdims=True) + first.min(axis=2, keepdims=True)) / 2
    flat = (means - centre).reshape(-1, t).T
    grid = step * (np.arange(nodes) - (nodes - 1) / 2)
    density = grid - flat[:, :, None]
    np.exp(np.log(step) - _LOG_ROOT_TWO_PI - 0.5 * density * density, out=density)

    joint = density.copy()
    for j in range(1, t):
        joint[j] *= joint[j - 1] @ integrator
    ones = np.ones(nodes)
    ordered_so_far = joint @ ones
    probability, unlinked = ordered_so_far[-1], np.zeros(flat.shape[1])
    rest = density[-1]
    for j in range(t - 2, -1, -1):
        # What the probability would be without the link from j to j + 1 scales the error there.
        unlinked = np.maximum(unlinked, np.abs(ordered_so_far[j] * (rest @ ones)))
        above = rest @ integrator.T
        joint[j] *= above
        rest = density[j] * above

    probability = np.where(probability * _MOST_CANCELLATION > unlinked, probability, np.nan)
    gradient = joint @ grid / probability - flat
    return np.log(probability).reshape(means.shape[:2]), gradient.T.reshape(means.shape)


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
    """From z − μ, shaped … × T × nodes."""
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
