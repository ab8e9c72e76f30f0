"""From raw columns to projections: controls out, redundant columns dropped."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from mile_core.core import checks
from mile_core.errors import MileError
from mile_core.iv.design import require_spare_rows
from mile_core.iv.estimation.projections import Projections
from mile_core.numerics.arrays import Array, Index, Mask
from mile_core.numerics.linear import COLLINEAR, independent_columns, triangular_factor


class Reduction(NamedTuple):
    data: Projections  # A batch of one.
    notes: list[str]  # On what was dropped.
    # Row by row and net of the controls: y1, y2, and the part of y2 that the instruments explain.
    rows: Callable[[], tuple[Array, Array, Array]]
    groups: Index | None  # Those whose effects were absorbed.


def reduce_data(
    y1: Any, y2: Any, z: Any, sigma: Any, controls: Any, absorb: Any = None
) -> Reduction:
    """The data are read once, block by block, and copied only to absorb fixed effects."""
    outcome, regressor, instruments = _column("y1", y1), _column("y2", y2), _columns("z", z)
    rows = len(outcome)
    exogenous = np.empty((rows, 0)) if controls is None else _columns("controls", controls)
    for name, block in (("y2", regressor), ("z", instruments), ("controls", exogenous)):
        if len(block) != rows:
            raise MileError(f"{name} has {len(block):,} rows but y1 has {rows:,}. They must match.")
    if rows < 2 or not instruments.shape[1]:
        raise MileError(f"z has shape {instruments.shape}: two rows and one column are the least.")

    groups = None if absorb is None else label_codes("absorb", absorb, rows)
    absorbed, is_constant = 0, np.zeros(exogenous.shape[1], dtype=bool)
    if groups is not None:
        absorbed, is_constant = int(groups.max()) + 1, (exogenous == exogenous[0]).all(axis=0)
        outcome, regressor, instruments, exogenous = (
            _less_group_means(block, groups)
            for block in (outcome, regressor, instruments, exogenous)
        )

    factor = triangular_factor([exogenous, instruments, regressor, outcome])
    keep = independent_columns(factor[:, :-2])
    kept_controls, kept_instruments = np.split(keep, [exogenous.shape[1]])
    p, k = int(kept_controls.sum()), int(kept_instruments.sum())
    n = rows - p - absorbed
    covered_by = "the fixed effects and controls" if absorbed else "the controls"
    if n <= 0:
        raise MileError(f"{covered_by.capitalize()} use up all {rows:,} observations. Use fewer.")
    if not k:
        raise MileError(
            f"No instrument is left: each is zero or a combination of {covered_by}. Add one that "
            "is not among them."
        )
    require_spare_rows(n, k if k < n else instruments.shape[1], sigma is not None)
    if not keep.all():
        factor = triangular_factor([factor[:, :-2][:, keep], factor[:, -2:]])

    y = factor[:, [-1, -2]]
    _require_randomness(y, p, k, sigma is not None, covered_by)
    offset = float(y[p:, 0] @ y[p:, 1] / (y[p:, 1] @ y[p:, 1]))
    shift = np.array([[1, 0], [-offset, 1]])
    explained, residual = y[p : p + k] @ shift, y[p + k :] @ shift
    known = None if sigma is None else shift.T @ _covariance(sigma) @ shift
    data = Projections(
        n, k, (explained.T @ explained)[None], (residual.T @ residual)[None], offset, known
    )
    notes = _dropped("control", controls, kept_controls | is_constant, f"{covered_by} before it")
    notes += _dropped("instrument", z, kept_instruments, f"{covered_by} and earlier instruments")

    def fitted(column: int, used: int) -> Array:
        """A column of y regressed on the first so many of the controls and instruments kept."""
        slopes = np.zeros(len(keep))
        slopes[np.flatnonzero(keep)[:used]] = linalg.solve_triangular(
            factor[:used, :used], y[:used, column]
        )
        return exogenous @ slopes[: len(kept_controls)] + instruments @ slopes[len(kept_controls) :]

    def net_rows() -> tuple[Array, Array, Array]:
        by_controls = fitted(1, p)
        return (
            outcome[:, 0] - fitted(0, p),
            regressor[:, 0] - by_controls,
            fitted(1, p + k) - by_controls,
        )

    return Reduction(data, notes, net_rows, groups)


def label_codes(name: str, labels: Any, rows: int) -> Index:
    """0, 1, … for the distinct labels of one column."""
    labels = labels if isinstance(labels, pd.Series) else np.asarray(labels)
    if labels.shape not in ((rows,), (rows, 1)):
        raise MileError(
            f"{name} must hold one label for each of the {rows:,} rows, but its shape is "
            f"{labels.shape}."
        )
    codes = pd.factorize(labels if labels.ndim == 1 else labels[:, 0])[0]
    if (missing := codes < 0).any():
        raise MileError(
            f"{name} has {missing.sum():,} missing labels, the first at index {missing.argmax()}. "
            "Drop or fill those rows."
        )
    return codes


def _less_group_means(block: Array, groups: Index) -> Array:
    """A column that is constant within groups becomes exactly zero, not rounding noise."""
    members = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
    deviations = block - (members @ block / np.bincount(groups)[:, None])[groups]
    varies = np.linalg.norm(deviations, axis=0) > 1e-13 * np.linalg.norm(block, axis=0)
    deviations[:, ~varies] = 0
    return deviations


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


def _require_randomness(y: Array, p: int, k: int, sigma_known: bool, covered_by: str) -> None:
    """`y` holds y1 and y2 in coordinates: p controls, k instruments, then the rest."""
    floor = COLLINEAR * np.linalg.norm(y, axis=0)
    if np.linalg.norm(y[p:, 1]) <= floor[1]:
        raise MileError(
            f"The regressor y2 is zero or a combination of {covered_by}, so it has no variation "
            f"left to use. Take it out of {covered_by}."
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
