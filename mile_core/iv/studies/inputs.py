"""The arguments of `iv.fit`, checked, and sorted into numbers and categories."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mile_core.core import checks
from mile_core.core.notes import Note
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array, Index, Mask


class Terms(NamedTuple):
    """The instruments, or the controls."""

    numbers: Array  # Rows × columns.
    names: list[str]  # Of those columns.
    categories: list[Index]  # Each row's code, for every column that stands for its dummies.

    def at(self, rows: Mask) -> "Terms":
        """The same terms in some of the rows."""
        categories = [pd.factorize(codes[rows])[0] for codes in self.categories]
        return Terms(self.numbers[rows], self.names, categories)


class Inputs(NamedTuple):
    """One study's columns, all of one length."""

    y: Array  # Rows × 2: the outcome and the regressor.
    instruments: Terms
    controls: Terms  # The absorbed effects are its categories.
    clusters: Index | None
    root_weights: Array  # Their squares average 1.
    notes: list[Note]


def read_inputs(
    y1: Any, y2: Any, z: Any, controls: Any, clusters: Any, absorb: Any, weights: Any
) -> Inputs:
    """Checks the data arguments of `iv.fit`, and leaves out the rows that have no weight."""
    outcome, regressor, instruments = _column("y1", y1), _column("y2", y2), _terms("z", z)
    rows = len(outcome)
    exogenous = _terms("controls", np.empty((rows, 0)) if controls is None else controls)
    sizes = np.ones(rows) if weights is None else _weights(weights)
    for name, block in (
        ("y2", regressor),
        ("z", instruments.numbers),
        ("controls", exogenous.numbers),
        ("weights", sizes),
    ):
        if len(block) != rows:
            raise MileError(f"{name} has {len(block):,} rows but y1 has {rows:,}. They must match.")
    if rows < 2 or not (instruments.names or instruments.categories):
        raise MileError(f"z has shape {np.shape(z)}: two rows and one column are the least.")
    exogenous.categories.extend(_codes("absorb", each, rows) for each in _effects(absorb, y1))
    groups = None if clusters is None else _codes("clusters", clusters, rows)

    y, notes = np.column_stack([outcome, regressor]), []
    if not (used := sizes > 0).all():
        text = "Left out {count:,} of the rows, whose weight is 0."
        notes.append(Note("zero_weights", text, count=int((~used).sum())))
        y, sizes = y[used], sizes[used]
        instruments, exogenous = instruments.at(used), exogenous.at(used)
        groups = None if groups is None else pd.factorize(groups[used])[0]
    if groups is not None and not groups.any():
        raise MileError("All observations are in one cluster. Clustering needs many.")
    return Inputs(y, instruments, exogenous, groups, np.sqrt(sizes / sizes.mean()), notes)


def read_sigma(sigma: Any) -> Array:
    """Checks that `sigma` is a 2 × 2 covariance matrix."""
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


def _terms(name: str, values: Any) -> Terms:
    is_text = isinstance(values, np.ndarray) and values.dtype.kind in "OU" and values.ndim in (1, 2)
    if is_text or isinstance(values, pd.Series | pd.Categorical):
        values = pd.DataFrame(values).set_axis(_positions(values), axis=1)
    if not isinstance(values, pd.DataFrame):
        return Terms(numbers := _columns(name, values), _positions(numbers), [])
    is_category = np.array([_is_category(column) for _, column in values.items()], dtype=bool)
    categories = [
        _codes(name, column, len(values)) for _, column in values.loc[:, is_category].items()
    ]
    if categories:
        values = values.loc[:, ~is_category]
    return Terms(_columns(name, values), [str(label) for label in values.columns], categories)


def _positions(values: Any) -> list[str]:
    return [f"column {j + 1}" for j in range(values.shape[1] if values.ndim == 2 else 1)]


def _is_category(column: pd.Series) -> bool:
    """Text among numbers is more likely a slip, and is refused as one."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = column.cat.categories  # Two numbers are a dummy already, and bring no constant.
        return len(labels) > 2 or labels.dtype.kind not in "biuf"
    if column.dtype.kind != "O" or pd.api.types.infer_dtype(column) != "string":
        return False
    return bool(pd.to_numeric(column.drop_duplicates(), errors="coerce").isna().all())


def _effects(absorb: Any, y1: Any) -> list[Any]:
    """`absorb` as a list of columns."""
    if absorb is None:
        return []
    if isinstance(absorb, pd.DataFrame):
        return [column for _, column in absorb.items()]
    if isinstance(absorb, np.ndarray) and absorb.ndim == 2:
        return list(absorb.T)
    if not isinstance(absorb, list | tuple) or (absorb and np.ndim(absorb[0]) == 0):
        return [absorb]
    indexes = [each.index for each in (y1, *absorb) if isinstance(each, pd.Series | pd.DataFrame)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise MileError(
            "The columns listed in absorb do not have the row labels of y1, in its order. Pass "
            "them as one DataFrame, whose rows are matched by their labels."
        )
    return list(absorb)


def _codes(name: str, labels: Any, rows: int) -> Index:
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


def _weights(weights: Any) -> Array:
    sizes = _column("weights", weights)
    if (negative := sizes < 0).any():
        raise MileError(
            f"weights has {negative.sum():,} negative values, the first at index "
            f"{negative.argmax()}. A weight must be 0 or more."
        )
    if np.count_nonzero(sizes) < 2:
        raise MileError("Fewer than two rows have a weight above 0.")
    return sizes


def _columns(name: str, values: Any) -> Array:
    array = checks.numeric_array(name, values, (1, 2), "a matrix with one row per observation")
    return array if array.ndim == 2 else array[:, None]


def _column(name: str, values: Any) -> Array:
    array = _columns(name, values)
    if array.shape[1] != 1:
        raise MileError(f"{name} must be a single column, but its shape is {array.shape}.")
    return array[:, 0]
