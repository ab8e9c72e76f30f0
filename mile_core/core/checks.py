"""Checks that turn bad input into a `MileError` naming the cause."""

import math
import reprlib
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mile_core.errors import MileError
from mile_core.numerics.arrays import Array

EPSILON = float(np.finfo(float).eps)
# Beyond these, sums of squares overflow or vanish.
_LARGEST, _SMALLEST = 1e70, 1e-70


def number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, strict: bool = False
) -> float:
    """A finite number from `low` to `high`; `strict` excludes the ends."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise MileError(f"{name} must be a finite number, not {value!r}.")
    value = float(value)
    if value < low or (strict and value == low):
        raise MileError(f"{name} must be {'above' if strict else 'at least'} {low:g}: {value:g}.")
    if value > high or (strict and value == high):
        raise MileError(f"{name} must be {'below' if strict else 'at most'} {high:g}: {value:g}.")
    return value


def whole(name: str, value: Any, low: float, high: float = math.inf) -> int:
    """A whole number from `low` to `high`."""
    if not number(name, value, low, high).is_integer():
        raise MileError(f"{name} must be a whole number, not {value!r}.")
    return int(value)


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """One of the options."""
    options = list(options)
    if not isinstance(value, str) or value not in options:
        shown = reprlib.repr(value)
        raise MileError(f"Unknown {name} {shown}. Choose from: {', '.join(options)}.")
    return value


def flag(name: str, value: Any) -> bool:
    """True or False, and nothing that merely counts as one."""
    if not isinstance(value, bool | np.bool_):
        raise MileError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def seed(value: Any) -> int:
    """A seed for the random streams."""
    return whole("seed", value, 0)


def level(value: Any) -> float:
    """A confidence level, strictly between 0 and 1."""
    return number("level", value, 0, 1, strict=True)


def numeric_array(
    name: str, values: Any, dimensions: tuple[int, ...], layout: str, *, missing: bool = False
) -> Array:
    """Finite floats, or NaN too if `missing`, with an allowed number of axes. Not a copy."""
    array = _as_floats(name, values)
    if array.ndim not in dimensions:
        raise MileError(f"{name} must be {layout}, but its shape is {array.shape}.")
    if not array.size:
        return array
    highest, lowest = (np.fmax, np.fmin) if missing else (np.maximum, np.minimum)
    largest = max(highest.reduce(array, None, initial=0), -lowest.reduce(array, None, initial=0))
    if not np.isfinite(largest):
        bad = np.isinf(array) if missing else ~np.isfinite(array)
        kind = "missing" if np.isnan(array[bad]).any() else "infinite"
        first = np.unravel_index(bad.argmax(), array.shape)
        raise MileError(
            f"{name} has {kind} values ({bad.sum():,} not finite, the first at index "
            f"{[int(i) for i in first]}). Drop or fill those rows."
        )
    if largest > _LARGEST or 0 < largest < _SMALLEST:
        raise MileError(
            f"{name} is of size {largest:.0e}, beyond what double precision can square and "
            "multiply. Change its unit."
        )
    return array


def _as_floats(name: str, values: Any) -> Array:
    try:
        if isinstance(values, pd.DataFrame | pd.Series):
            kinds = {dtype.kind for dtype in pd.DataFrame(values).dtypes}
            if not kinds & set("cmM"):
                return values.to_numpy(dtype=float, na_value=np.nan)
        elif np.ma.isMaskedArray(values):
            return np.ma.filled(values.astype(float), np.nan)
        elif np.asarray(values).dtype.kind not in "cmM":
            return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise MileError(f"{name} must be a rectangular array of numbers: {error}") from error
    raise MileError(f"{name} must hold real numbers, not complex numbers, dates or durations.")


def panel_with_regressors(y: Any, x: Any) -> tuple[Array, Array]:
    """y as n × t and x as n × t × k; no x means k = 0, and an n × t one k = 1."""
    y = numeric_array("y", y, (2,), "n × t, one row per unit")
    if len(y) < 1 or y.shape[1] < 2:
        raise MileError(
            f"y has {len(y)} units and T = {y.shape[1]}. At least one unit and two periods are "
            "needed, since only changes within a unit carry information."
        )
    if x is None:
        return y, np.empty((*y.shape, 0))
    x = np.atleast_3d(numeric_array("x", x, (2, 3), "n × t × k"))
    if x.shape[:2] != y.shape:
        raise MileError(f"x has shape {x.shape} but y has {y.shape}: x must be n × t × k.")
    return y, x


def store(design: Any, **fields: Any) -> None:
    """Put checked values back into a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(design, name, value)


def fits_in_memory(cells: int) -> None:
    """Refuses a sample of too many numbers."""
    if cells > 400_000_000:
        raise MileError(
            f"One full sample would hold {cells:,} numbers, and the limit is 400 million. Lower "
            "n, or use monte_carlo with normal errors, which needs no full sample."
        )


def slopes(beta: Any, k: int) -> Array:
    """One slope for each of k regressors."""
    values = np.atleast_1d(numeric_array("beta", beta, (0, 1), "a list of slopes"))
    if len(values) != k:
        raise MileError(f"beta has {len(values)} entries but x has {k} regressors.")
    return values
