"""Data that come with labels. A reader's sample is unpacked, and pandas' labels are heeded."""

import inspect
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from numbers import Real
from typing import Any, Protocol, TypeVar, cast, runtime_checkable

import numpy as np
import pandas as pd

from mile_core.core.notes import Note, Refusal
from mile_core.core.results import Fit, with_names
from mile_core.core.words import listing
from mile_core.errors import MileError

Result = TypeVar("Result")

_NUMBERED = re.compile(r"(\D*)(\d+)(\D*)")
_USE_A_READER = (
    "For a long table, with a row for each unit and period, use mile_core.analyse(frame, MODEL, "
    "unit=…, time=…, y=…, x=[…]), or pass what data.read_panel returns."
)


@runtime_checkable
class Sample(Protocol):
    """What a reader returns. Its other attributes are the arguments of a model's `fit`."""

    @property
    def variables(self) -> Mapping[str, str]:
        """The column behind each slope."""

    @property
    def column_names(self) -> Mapping[str, str]:
        """The column behind each of the other `Column` keys, such as "y"."""


def names_in_notes(sample: Sample) -> dict[str, str]:
    """What a note calls each of a sample's columns."""
    return {key: f"“{name}”" for key, name in {**sample.column_names, **sample.variables}.items()}


def slopes_of(sample: Sample, option: str, columns: str | Sequence[str]) -> list[str]:
    """The slopes of the regressors that an option names. A text column stands for its dummies."""
    slopes = []
    for column in [columns] if isinstance(columns, str) else columns:
        wanted = str(column).casefold().replace(" ", "")
        own = [
            slope
            for slope, name in sample.variables.items()
            if f"{name}=".casefold().replace(" ", "").startswith(f"{wanted}=")
        ]
        if not own:
            known = [f"“{name}”" for name in sample.variables.values()]
            choices = f"They are {listing(known)}." if known else "The model has none."
            raise MileError(
                f"“{column}” is named as {option}, but is not among the regressors. {choices}"
            )
        slopes += own
    return slopes


def takes_data(
    *names: str, panel: bool = False, naming: tuple[str, ...] = ()
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Lets a model's function take a reader's sample, and heed the labels of pandas objects.

    A sample stands in for all the data, and a `Fit` then names its slopes by their columns. Labels
    in another order are matched to those of the first argument. Any doubt is raised as a warning,
    and heads a fit's notes.

    Args:
        names: The function's arguments that hold data, the outcome first.
        panel: Whether their columns are periods.
        naming: Its keywords that name regressors, which a sample knows by their columns.
    """

    def decorate(function: Callable[..., Result]) -> Callable[..., Result]:
        signature = inspect.signature(function)

        @wraps(function)
        def heeding_labels(*args: Any, **keywords: Any) -> Result:
            if args and isinstance(args[0], Sample):
                return _on_sample(function, names, naming, args[0], args[1:], keywords)
            given = signature.bind(*args, **keywords).arguments
            doubts = _match(given, [name for name in names if name in given], panel)
            for doubt in doubts:
                warnings.warn(str(doubt), stacklevel=2)
            result = function(**given)
            if doubts and isinstance(result, Fit):
                return cast(Result, replace(result, raw_notes=(*doubts, *result.raw_notes)))
            return result

        return heeding_labels

    return decorate


def _on_sample(
    function: Callable[..., Result],
    names: tuple[str, ...],
    naming: tuple[str, ...],
    sample: Sample,
    args: tuple[Any, ...],
    keywords: dict[str, Any],
) -> Result:
    if not hasattr(sample, names[0]):
        reader = "read_panel" if names[0] == "y" else "read_iv"
        raise MileError(f"This model takes what data.{reader} returns, not {sample!r}.")
    parameters = inspect.signature(function).parameters
    data = {name: getattr(sample, name, None) for name in names if name in parameters}
    others = dict(zip((name for name in parameters if name not in data), args, strict=False))
    for name in set(keywords) & set(naming):
        keywords[name] = slopes_of(sample, name, keywords[name])
    try:
        result = function(**(data | keywords), **others)
    except Refusal as refusal:
        worded = refusal.note.worded(names_in_notes(sample))
        raise MileError(f"{worded} {refusal.instead}".strip()) from None
    if isinstance(result, Fit):
        return cast(Result, with_names(result, sample.variables, names_in_notes(sample)))
    return result


def _match(given: dict[str, Any], names: list[str], panel: bool) -> list[Note]:
    """Puts the pandas objects among `given` in one order, and returns what should be said."""
    labelled = [name for name in names if isinstance(given[name], pd.DataFrame | pd.Series)]
    if not labelled:
        return []
    first = labelled[0]
    doubts: list[Note] = []
    if panel and first == names[0] and given[first].ndim == 2:
        given[first], doubts = _in_time_order(first, given[first])
    for name in labelled[1:]:
        given[name], said = _matched(name, given[name], first, given[first].index, "index")
        doubts += said
        if panel and given[name].ndim == given[first].ndim == 2:
            given[name], said = _by_period(name, given[name], first, given[first].columns)
            doubts += said
    return doubts


def _matched(name: str, values: Any, first: str, wanted: pd.Index, axis: str) -> Any:
    """`values` with the labels of one axis in the order `wanted`, where they are the same ones."""
    labels, part = getattr(values, axis), "rows" if axis == "index" else "columns"
    if len(labels) != len(wanted) or labels.equals(wanted):
        return values, []
    if labels.is_unique and wanted.is_unique and set(labels) == set(wanted):
        text = "The {part} of {name} are in another order than those of {first}, and were matched"
        note = Note("reordered", text + " by their labels.", part=part, name=name, first=first)
        return values.reindex(**{axis: wanted}), [note]
    text = (
        "The {part} of {name} and {first} have different labels, so they were matched by position. "
        "If that is right, pass arrays; if not, give them the same labels."
    )
    return values, [Note("labels_differ", text, part=part, name=name, first=first)]


def _by_period(name: str, x: pd.DataFrame, first: str, periods: pd.Index) -> tuple[Any, list[Note]]:
    """Regressors as n × t, or as n × t × k if their columns are (variable, period) as in pivot."""
    wanted = _period_labels(periods)
    if x.columns.nlevels == 2 and len(variables := x.columns.unique(0)) > 1:
        parts = [_by_period(name, x[variable], first, periods) for variable in variables]
        if any(part.shape != parts[0][0].shape for part, _ in parts):
            raise MileError(f"The variables of {name} do not all have the same periods.")
        stacked = np.dstack([part.to_numpy(na_value=np.nan) for part, _ in parts])
        return stacked, list(dict.fromkeys(note for _, said in parts for note in said))
    return _matched(name, x.set_axis(_period_labels(x.columns), axis=1), first, wanted, "columns")


def _period_labels(columns: pd.Index) -> pd.Index:
    """The periods that columns stand for: 1980 for wage1980, or for ("wage", 1980)."""
    varying = [level for level in range(columns.nlevels) if len(columns.unique(level)) > 1]
    if len(varying) == 1:
        columns = columns.get_level_values(varying[0])
    parts = [isinstance(label, str) and _NUMBERED.fullmatch(label) for label in columns]
    numbered = [part for part in parts if part]
    if len(numbered) == len(parts) and len({(part[1], part[3]) for part in numbered}) == 1:
        return pd.Index([int(part[2]) for part in numbered])
    return columns


def _in_time_order(name: str, y: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    periods = _period_labels(y.columns)
    numbers = all(isinstance(label, Real) for label in periods)
    if not numbers and not isinstance(periods, pd.DatetimeIndex | pd.PeriodIndex):
        return y, _doubt_the_columns(name, y)
    doubts = []
    # Small numbers may wrap around, as in 98, 99, 00, unless their order is just the alphabet's.
    is_certain = not numbers or periods.min() >= 1000 or y.columns.is_monotonic_increasing
    if is_certain and not periods.is_monotonic_increasing:
        y, periods = y.iloc[:, periods.argsort()], periods.sort_values()
        text = "The columns of {name} were not in order of time, and were sorted by their labels."
        doubts.append(Note("reordered", text, name=name))
    steps = np.diff(periods) if numbers else np.ones(1)
    if len(steps) and (steps[0] <= 0 or not np.allclose(steps, steps[0])):
        text = (
            "The labels of the columns of {name} do not rise in even steps, but the columns are "
            "taken as consecutive periods."
        )
        doubts.append(Note("uneven_periods", text, name=name))
    return y, doubts


def _doubt_the_columns(name: str, y: pd.DataFrame) -> list[Note]:
    """For columns whose labels do not say when they are: they may be different variables."""
    if y.columns.nlevels == 1 and all(re.search(r"\d", str(label)) for label in y.columns):
        shapes = {re.sub(r"\d+", "0", str(label)) for label in y.columns}
        if len(shapes) == 1:  # Such as 2020Q1 or 2020-01-31.
            return []
    shown = listing(repr(label) for label in y.columns[:3]) if len(y.columns) else "none"
    cause = Note(
        "not_periods",
        "Each column of {name} must be one period of the outcome, and {shown} look like variables.",
        name=name,
        shown=shown,
    )
    distinct = y.head(1000).nunique()
    if (distinct == 2).any() and (distinct > 20).any():  # A dummy beside a measurement.
        raise Refusal(cause, _USE_A_READER)
    text = "{cause} They were taken as periods all the same. {instead}"
    return [Note("not_periods", text, cause=cause, instead=_USE_A_READER)]
