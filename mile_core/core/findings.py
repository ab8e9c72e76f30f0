"""What was found in a user's data, and which interval is reported for each estimate."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from mile_core.core import words
from mile_core.core.results import NEVER_NEGATIVE, ConfidenceSet, Fit, critical_value

LONG_RUN = "long_run_"  # Before a slope's name.
PERSISTENCE = "persistence"  # The sum of the coefficients on several lags of y.
UNRELIABLE = "unreliable"
_COLUMNS = ["estimate", "std_error", "robust_std_error"]


class Inference(NamedTuple):
    """Which estimator leads, and which standard errors and intervals suit these data."""

    robust: bool = False  # Whether robust errors are reported, where a fit has them.
    # By method: the kind of set that is reported for its first parameter.
    sets: Mapping[str, str] = {}
    # Each method and parameter for which estimate ± 1.96 errors would mislead.
    unreliable: Collection[tuple[str, str]] = ()
    footnotes: Sequence[str] = ()  # What the reported errors allow for, and what a parameter means.
    values_used: float | None = None  # Of the outcome, if the headline's fit cannot use them all.
    method: str = "mile"  # The one that the headline reports.


class Reported(NamedTuple):
    """One estimate as it is shown."""

    estimate: float
    error: float  # NaN if the estimator has none.
    reliable: bool  # Whether estimate ± 1.96 errors is.
    interval: ConfidenceSet | None
    kind: str  # A set's kind, "std_error", "robust_std_error", UNRELIABLE, or "" with no error.


class Remedy(NamedTuple):
    """A change of model that answers a rejected test."""

    action: str  # An order, fit for a button: "Add a second lag".
    settings: Mapping[str, Any]  # The keywords of `analyse` that carry it out.


class Verdict(NamedTuple):
    """One test of an assumption."""

    title: str
    statistic: float
    df: int | None  # Of a χ²; None for a standard normal.
    p_value: float
    fails: bool  # Whether the result speaks against an estimator.
    text: str  # What it means.
    remedies: Sequence[Remedy] = ()  # The likeliest first.
    symbol: str = ""  # Of a statistic that is neither χ² nor normal, such as "F".

    @property
    def p_text(self) -> str:
        """The p-value, for a sentence."""
        return "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.3f}"

    @property
    def result(self) -> str:
        """The statistic and its p-value, if it has one."""
        name = self.symbol or ("z" if self.df is None else f"χ²({self.df})")
        statistic = f"{name} = {words.number(self.statistic)}"
        return statistic if math.isnan(self.p_value) else f"{statistic}, {self.p_text}"


class Verdicts(NamedTuple):
    """Every test, and what they mean together."""

    tests: Mapping[str, Verdict]
    warning: str = ""  # Why the headline may be wrong.
    notes: Sequence[str] = ()
    variances: pd.DataFrame | None = None  # By position of the period: variance and std_error.
    remedies: Sequence[Remedy] = ()  # Those offered beside the warning.


def span(found: ConfidenceSet, digits: int = 3) -> str:
    """A set as it reads in a sentence, with at least so many digits."""
    digits = max(digits, _digits_for(found))

    def piece(low: float, high: float) -> str:
        first, last = words.number(low, digits), words.number(high, digits)
        if math.isinf(low):
            return "every value" if math.isinf(high) else f"up to {last}"
        return f"{first} and above" if math.isinf(high) else f"{first} to {last}"

    return ", or ".join(piece(*ends) for ends in found.intervals) or "empty"


def _digits_for(found: ConfidenceSet) -> int:
    ends = [(end, high - low) for low, high in found.intervals for end in (low, high)]
    return max((words.digits_to_resolve(*each) for each in ends), default=3)


def _derived(statistics: Mapping[str, float], names: Sequence[str]) -> list[tuple[str, Any]]:
    """Those of these functions of the parameters that a fit has, each with its error twice."""
    present = [name for name in names if name in statistics]
    return [(name, (statistics[name], *[statistics[f"{name}_std_error"]] * 2)) for name in present]


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """What a model's `UserData` works from."""

    fits: Mapping[str, Fit]
    arguments: Mapping[str, Any]  # Those of the model's `fit`.
    variables: Mapping[str, str]  # The column behind each slope.
    labels: Mapping[str, str]  # By method, and by kind of set.
    sets: Mapping[str, ConfidenceSet]  # By kind: those that exist for these data.
    refused: Collection[str] = ()  # The methods that were tried, and do not exist for these data.
    checks: Any = None  # The result of the package's `check_assumptions`, if it has one.
    inference: Inference = field(default_factory=Inference)

    @property
    def columns(self) -> dict[str, str]:
        """The column behind each slope, as it stands in a sentence."""
        return {slope: f"“{name}”" for slope, name in self.variables.items()}

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """By method: an estimate and two standard errors for each row of a regression table.

        Persistence comes before the parameters, and long-run effects after the slopes.
        """
        tables = {}
        for method, fit in self.fits.items():
            known, numbers = fit.statistics, (fit.params, fit.std_errors, fit.robust_std_errors)
            rows = list(zip(fit.params.index, zip(*numbers, strict=True), strict=True))
            last = max((i for i, (name, _) in enumerate(rows) if name in self.variables), default=0)
            rows[last + 1 : last + 1] = _derived(known, [LONG_RUN + s for s in self.variables])
            rows = _derived(known, [PERSISTENCE]) + rows
            tables[method] = pd.DataFrame.from_dict(dict(rows), "index", float, _COLUMNS)
        return tables

    def reported(self, method: str, parameter: str) -> Reported:
        """An estimate with the error and the interval that `inference` chooses for it."""
        table, inference = self.tables[method], self.inference
        estimate, plain, robust = table.to_numpy()[table.index.get_loc(parameter)].tolist()
        is_robust = inference.robust and not math.isnan(robust)
        error, kind = (robust, "robust_std_error") if is_robust else (plain, "std_error")
        half = critical_value(0.95) * error
        reliable = not (
            math.isinf(error)
            or (method, parameter) in inference.unreliable
            or (parameter in NEVER_NEGATIVE and estimate <= critical_value(0.95) * plain)
        )
        best = inference.sets.get(method, "")
        if parameter == table.index[0] and best in self.sets:
            if not self.sets[best].intervals:  # The test rejects every value, and so the model.
                return Reported(estimate, error, False, None, UNRELIABLE)
            return Reported(estimate, error, reliable, self.sets[best], best)
        if math.isnan(error):
            return Reported(estimate, error, True, None, "")
        if not reliable:
            return Reported(estimate, error, False, None, UNRELIABLE)
        interval = ConfidenceSet(((estimate - half, estimate + half),), 0.95)
        return Reported(estimate, error, True, interval, kind)

    def lead(self, parameter: str) -> str:
        """The headline's estimate and interval, for a sentence."""
        return self.phrase(self.inference.method, parameter)

    def phrase(self, method: str, parameter: str) -> str:
        """A method's estimate and interval, for a sentence."""
        estimate, error, _, interval, kind = self.reported(method, parameter)
        digits = words.digits_to_resolve(estimate, error)
        if interval is None:
            value = words.number(estimate, digits)
            return f"{value} (no reliable interval)" if kind else f"{value} (no interval)"
        name = self.labels[kind] if kind in self.sets else "interval"
        # All three are rounded alike, or an estimate at an end might seem to lie outside.
        digits = max(digits, _digits_for(interval))
        value, colon = words.number(estimate, digits), "" if interval.bounded else ":"
        return f"{value} (95% {name}{colon} {span(interval, digits)})"

    def rival(self, method: str, parameter: str, sentence: str) -> list[str]:
        """`sentence` with another method's estimate in its braces, if that method was fitted."""
        fit = self.fits.get(method)
        return [sentence.format(words.number(fit.params[parameter]))] if fit else []
