"""Regressors in a panel with unit effects."""

from collections.abc import Mapping

import numpy as np

from mile_core.core.checks import EPSILON
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array
from mile_core.numerics.linear import independent_columns, triangular_factor


def slope_names(k: int) -> list[str]:
    return [f"beta_{j}" for j in range(1, k + 1)]


def design_slopes(beta: float, k: int) -> Array:
    """β, −β/2, β/4, …: distinct slopes from one slider."""
    return beta * (-0.5) ** np.arange(k)


def within(values: Array, axis: int) -> Array:
    """Deviations from each unit's mean; exactly zero for a unit that never changes."""
    changes = values - values.take([0], axis=axis)
    return changes - changes.mean(axis=axis, keepdims=True)


def varying_regressors(x: Array) -> Array:
    """x less its unit means, checked to identify every slope."""
    deviations = within(x, axis=1)
    if not x.shape[2]:
        return deviations
    flat = deviations.reshape(-1, x.shape[2])
    varies = np.abs(flat).max(axis=0) > 100 * EPSILON * np.abs(x).max(axis=(0, 1))
    if not varies.all():
        raise MileError(
            f"Regressor {np.argmin(varies) + 1} is constant within every unit, so the unit "
            "effects absorb it. Leave it out."
        )
    independent = independent_columns(triangular_factor([flat]))
    if not independent.all():
        raise MileError(
            f"Regressor {np.argmin(independent) + 1} is collinear with those before it once unit "
            "means are removed. Leave it out."
        )
    return deviations


def stacked_slopes(theta: Mapping[str, Array], k: int) -> Array:
    """beta_1 … beta_k along a new last axis."""
    columns = [theta[name] for name in slope_names(k)]
    return np.stack(columns, axis=-1) if k else np.empty(0)
