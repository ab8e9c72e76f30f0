"""From raw columns to projections: controls out, redundant columns dropped."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mile_core.core import checks
from mile_core.errors import MileError
from mile_core.iv.design import require_spare_rows
from mile_core.iv.projections import Projections
from mile_core.numerics.arrays import Array, Mask
from mile_core.numerics.linear import COLLINEAR, independent_columns, triangular_factor


def reduce_data(
    y1: Any, y2: Any, z: Any, sigma: Any, controls: Any
) -> tuple[Projections, list[str]]:
    """A batch of one, and notes on what was dropped. The data are read once, block by block."""
    outcome, regressor, instruments = _column("y1", y1), _column("y2", y2), _columns("z", z)
    rows = len(outcome)
    exogenous = np.empty((rows, 0)) if controls is None else _columns("controls", controls)
    for name, block in (("y2", regressor), ("z", instruments), ("controls", exogenous)):
        if len(block) != rows:
            raise MileError(f"{name} has {len(block):,} rows but y1 has {rows:,}. They must match.")
    if rows < 2 or not instruments.shape[1]:
        raise MileError(f"z has shape {instruments.shape}: two rows and one column are the least.")

    factor = triangular_factor([exogenous, instruments, regressor, outcome])
    keep = independent_columns(factor[:, :-2])
    kept_controls, kept_instruments = np.split(keep, [exogenous.shape[1]])
    p, k = int(kept_controls.sum()), int(kept_instruments.sum())
    if p >= rows:
        raise MileError(f"The controls use up all {rows:,} observations. Use fewer controls.")
    if not k:
        raise MileError(
            "No instrument is left: each is zero or a combination of the controls. Add one that "
            "is not among the controls."
        )
    require_spare_rows(rows - p, k if k < rows - p else instruments.shape[1], sigma is not None)
    if not keep.all():
        factor = triangular_factor([factor[:, :-2][:, keep], factor[:, -2:]])

    y = factor[:, [-1, -2]]
    _require_randomness(y, p, k, sigma is not None)
    offset = float(y[p:, 0] @ y[p:, 1] / (y[p:, 1] @ y[p:, 1]))
    shift = np.array([[1, 0], [-offset, 1]])
    explained, residual = y[p : p + k] @ shift, y[p + k :] @ shift
    known = None if sigma is None else shift.T @ _covariance(sigma) @ shift
    data = Projections(
        rows - p, k, (explained.T @ explained)[None], (residual.T @ residual)[None], offset, known
    )
    notes = _dropped("control", controls, kept_controls, "the controls before it")
    notes += _dropped("instrument", z, kept_instruments, "the controls and earlier instruments")
    return data, notes


def _columns(name: str, values: Any) -> Array:
    array = checks.numeric_array(name, values, (1, 2), "a matrix with one row per observation")
    return array if array.ndim == 2 else array[:, None]


def _column(name: str, values: Any) -> Array:
    array = _columns(name, values)
    if array.shape[1] != 1:
        raise MileError(f"{name} must be a single column, but its shape is {array.shape}.")
    return array


def _covariance(sigma: Any) -> Array:
    matrix = checks.numeric_array("sigma", sigma, (2,), "2 × 2")
    if matrix.shape == (2, 2):
        (first, cross), (mirror, second) = matrix
        definite = first > 0 and cross**2 < first * second
        if definite and abs(cross - mirror) <= 1e-8 * np.sqrt(first * second):
            return matrix
    raise MileError(
        "sigma must be the symmetric, positive definite 2 × 2 covariance of the reduced-form "
        "errors of (y1, y2). Pass None to estimate it."
    )


def _require_randomness(y: Array, p: int, k: int, sigma_known: bool) -> None:
    """`y` holds y1 and y2 in coordinates: p controls, k instruments, then the rest."""
    floor = COLLINEAR * np.linalg.norm(y, axis=0)
    if np.linalg.norm(y[p:, 1]) <= floor[1]:
        raise MileError(
            "The regressor y2 is zero or a combination of the controls, so it has no variation "
            "left to use. Take it out of the controls."
        )
    if np.linalg.norm(y[p + k :, 1]) <= floor[1]:
        raise MileError(
            "The instruments reproduce the regressor y2 exactly: one of them is the regressor "
            "itself, or they add up to it. Remove it from the instruments."
        )
    if not sigma_known and abs(y[-1, 0]) <= floor[0]:
        raise MileError(
            "The outcome y1 is an exact combination of the regressor, instruments and controls, "
            "so Σ is singular. Check that it is not used in two roles."
        )


def _dropped(kind: str, source: Any, kept: Mask, covered_by: str) -> list[str]:
    if kept.all():
        return []
    labels: Sequence[object] = [f"column {j + 1}" for j in range(len(kept))]
    if isinstance(source, pd.DataFrame):
        labels = list(source.columns)
    names = [str(label) for label, stays in zip(labels, kept, strict=True) if not stays]
    listed = ", ".join(names[:10]) + (f" and {len(names) - 10:,} more" if len(names) > 10 else "")
    count = f"{len(names):,} redundant {kind}{'s' if len(names) > 1 else ''}"
    return [f"Dropped {count}, each a combination of {covered_by}: {listed}."]
