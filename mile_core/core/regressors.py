"""Regressors in a panel with unit effects."""

from collections.abc import Mapping

import numpy as np

from mile_core.core import fixed_effects
from mile_core.core.notes import Note, Refusal
from mile_core.numerics.arrays import Array


def slope_names(k: int) -> list[str]:
    """beta_1 … beta_k."""
    return [f"beta_{j}" for j in range(1, k + 1)]


def design_slopes(beta: float, k: int) -> Array:
    """β, −β/2, β/4, …: distinct slopes from one slider."""
    return beta * (-0.5) ** np.arange(k)


def within(values: Array, axis: int) -> Array:
    """Deviations from each unit's mean; exactly zero for a unit that never changes."""
    changes = values - values.take([0], axis=axis)
    return changes - changes.mean(axis=axis, keepdims=True)


def net_regressors(x: Array, time_effects: bool) -> tuple[Array, dict[int, Note]]:
    """A balanced panel's x less its effects, and why any column is left without a slope."""
    rows = (x.shape[0] * x.shape[1], x.shape[2])
    deviations = within(x, axis=1).reshape(rows)
    net = within(deviations.reshape(x.shape), axis=0).reshape(rows) if time_effects else deviations
    return net.reshape(x.shape), fixed_effects.unusable(x.reshape(rows), deviations, net)


def varying_regressors(x: Array, time_effects: bool = False) -> Array:
    """x less its effects, checked to identify every slope."""
    net, reasons = net_regressors(x, time_effects)
    if reasons:
        raise Refusal(next(iter(reasons.values())))
    return net


def stacked_slopes(theta: Mapping[str, Array], k: int) -> Array:
    """beta_1 … beta_k along a new last axis."""
    columns = [theta[name] for name in slope_names(k)]
    return np.stack(columns, axis=-1) if k else np.empty(0)
