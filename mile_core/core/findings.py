"""What was found in a user's data, and which interval is reported for each estimate."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from mile_core.core import words
from mile_core.core.results import ConfidenceSet, Fit, critical_value

LONG_RUN = "long_run_"  # Before a slope's name.
UNRELIABLE = "unreliable"


class Inference(NamedTuple):
    """Which standard errors and intervals suit these data."""

    robust: bool = False  # Whether robust errors are reported, where a fit has them.
    best_set: str | None = None  # The kind of set that is reported for MILE's first parameter.
    # Each method and parameter for which estimate ± 1.96 errors would mislead.
    unreliable: Collection[tuple[str, str]] = ()
    footnotes: Sequence[str] = ()  # What the reported errors allow for, and what a parameter means.
    values_used: float | None = None  # Of the outcome, if MILE cannot use all that it is given.


class Reported(NamedTuple):
    """One estimate as it is shown."""

    estimate: float
    error: float  # NaN if the estimator has none.
    reliable: bool  # Whether estimate ± 1.96 errors is.
    interval: ConfidenceSet | None
    kind: str  # A set's kind, "std_error", "robust_std_error", UNRELIABLE, or "" with no error.


class Verdict(NamedTuple):
    """One test of an assumption."""

    title: str
    statistic: float
    df: int | None  # Of a χ²; None for a standard normal.
    p_value: float
    fails: bool  # Whether the result speaks against an estimator.
    text: str  # What it means, and what to do next.

    @property
    def result(self) -> str:
        name = "z" if self.df is None else f"χ²({self.df})"
        p = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.3f}"
        return f"{name} = {words.number(self.statistic)}, {p}"


class Verdicts(NamedTuple):
    tests: Mapping[str, Verdict]
    warning: str = ""  # If a test that MILE needs fails.
    notes: Sequence[str] = ()
    variances: pd.DataFrame | None = None  # By position of the period: variance and std_error.


def span(found: ConfidenceSet) -> str:
    """A set as it reads in a sentence."""

    def piece(low: float, high: float) -> str:
        first, last = (words.resolving(end, high - low) for end in (low, high))
        if math.isinf(low):
            return "every value" if math.isinf(high) else f"up to {last}"
        return f"{first} and above" if math.isinf(high) else f"{first} to {last}"

    return ", or ".join(piece(*ends) for ends in found.intervals) or "empty"


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """What a model's `UserData` works from."""

    fits: Mapping[str, Fit]
    arguments: Mapping[str, Any]  # Those of the model's `fit`.
    columns: Mapping[str, str]  # By slope, in quotation marks.
    labels: Mapping[str, str]  # By method, and by kind of set.
    sets: Mapping[str, ConfidenceSet]  # By kind: those that exist for these data.
    long_run: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # By method.
    inference: Inference = field(default_factory=Inference)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """By method: each parameter's and long-run effect's estimate and two standard errors."""
        tables = {}
        for method, fit in self.fits.items():
            table = fit.table[["estimate", "std_error", "robust_std_error"]]
            if len(effects := self.long_run.get(method, pd.DataFrame())):
                last = table.index.get_loc(effects.index[-1]) + 1
                effects = effects.assign(robust_std_error=effects["std_error"])
                table = pd.concat(
                    [table[:last], effects.add_prefix(LONG_RUN, axis=0), table[last:]]
                )
            tables[method] = table
        return tables

    @cached_property
    def _cut_at_zero(self) -> set[tuple[str, str]]:
        """Variances whose interval would start below zero."""
        lower = {method: fit.conf_int()["lower"] for method, fit in self.fits.items()}
        return {(m, name) for m, ends in lower.items() for name in ends.index[ends == 0]}

    def reported(self, method: str, parameter: str) -> Reported:
        table, inference = self.tables[method], self.inference
        estimate, plain, robust = map(float, table.loc[parameter])
        is_robust = inference.robust and not math.isnan(robust)
        error, kind = (robust, "robust_std_error") if is_robust else (plain, "std_error")
        half = critical_value(0.95) * error
        reliable = not (
            math.isinf(error)
            or (method, parameter) in inference.unreliable
            or (method, parameter) in self._cut_at_zero
        )
        if (method, parameter) == ("mile", table.index[0]) and inference.best_set in self.sets:
            best = str(inference.best_set)
            return Reported(estimate, error, reliable, self.sets[best], best)
        if math.isnan(error):
            return Reported(estimate, error, True, None, "")
        if not reliable:
            return Reported(estimate, error, False, None, UNRELIABLE)
        interval = ConfidenceSet(((estimate - half, estimate + half),), 0.95)
        return Reported(estimate, error, True, interval, kind)

    def mile(self, parameter: str) -> str:
        """Its estimate and interval, for a sentence."""
        estimate, error, _, interval, kind = self.reported("mile", parameter)
        value = words.resolving(estimate, error)
        if interval is None:
            return f"{value} (no {'reliable ' * bool(kind)}interval)"
        name = self.labels[kind] if kind in self.sets else "interval"
        return f"{value} (95% {name}{'' if interval.bounded else ':'} {span(interval)})"

    def rival(self, method: str, parameter: str, sentence: str) -> list[str]:
        """`sentence` with another method's estimate in its braces, if that method was fitted."""
        fit = self.fits.get(method)
        return [sentence.format(words.number(fit.params[parameter]))] if fit else []
