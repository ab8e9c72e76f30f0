"""Run the estimators, keeping those that exist and the reasons for those that do not."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, TypeVar

import pandas as pd

from mile_core import data
from mile_core.core import checks
from mile_core.core.model import Model
from mile_core.core.regressors import slope_names
from mile_core.core.results import ConfidenceSet, Fit
from mile_core.core.user_data import Findings
from mile_core.data import IVSample, Panel, Table
from mile_core.data.messages import counted, printable, quoted
from mile_core.errors import MileError
from mile_core.registry import label

Result = TypeVar("Result")
Sample = Panel | IVSample


@dataclass(frozen=True)
class FitRequest:
    """Every choice behind a result, as the keyword arguments that would repeat it."""

    model: Model
    roles: Mapping[str, Any]  # For `read_panel` or `read_iv`.
    options: Mapping[str, Any] = field(default_factory=dict)  # For the model's `fit`.


@dataclass(frozen=True, eq=False)
class Analysis:
    request: FitRequest
    sample: Sample
    fits: Mapping[str, Fit]
    unavailable: Mapping[str, str]  # Why a method has no fit.

    @property
    def model(self) -> Model:
        return self.request.model

    @property
    def n(self) -> int:
        return next(iter(self.fits.values())).n

    @property
    def variables(self) -> dict[str, str]:
        """The column behind each slope."""
        if isinstance(self.sample, IVSample):
            return {"beta": str(self.sample.y2.name)}
        names = self.sample.regressors
        return dict(zip(slope_names(len(names)), names, strict=True))

    @property
    def parameters(self) -> list[str]:
        """In the order of the first fit, which starts with the one of most interest."""
        return list(dict.fromkeys(name for fit in self.fits.values() for name in fit.params.index))

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each parameter and method, with its standard errors and 95% interval."""
        tables = {
            method: fit.conf_int().assign(
                estimate=fit.params,
                std_error=fit.std_errors,
                robust_std_error=fit.robust_std_errors,
            )
            for method, fit in self.fits.items()
        }
        rows = pd.concat(tables, names=["method", "parameter"]).reset_index()
        rank = {name: position for position, name in enumerate(self.parameters)}
        rows = rows.sort_values("parameter", key=lambda names: names.map(rank), kind="stable")
        order = ["parameter", "method", "estimate", "std_error", "lower", "upper"]
        return rows[[*order, "robust_std_error"]].reset_index(drop=True)

    @cached_property
    def confidence_sets(self) -> dict[str, ConfidenceSet]:
        """The model's sets for its first parameter that exist for these data."""
        arguments = _arguments(self.request, self.sample)
        sets = self.model.user_data.confidence_sets
        return _attempts({name: partial(sets[name], **arguments) for name in sets})[0]

    @property
    def findings(self) -> Findings:
        columns = {name: quoted(column) for name, column in self.variables.items()}
        arguments = _arguments(self.request, self.sample)
        return Findings(self.fits, arguments, columns, self.confidence_sets)

    def reading(self) -> list[str]:
        """The result in a few plain sentences, each true of whatever the numbers are."""
        return self.model.user_data.interpret(self.findings) if "mile" in self.fits else []

    def method_notes(self) -> list[str]:
        """Each fit's notes, said once, and why the other methods are absent."""
        owners: dict[str, list[str]] = {}
        for method, fit in self.fits.items():
            for note in fit.notes:
                owners.setdefault(note, []).append(label(method))
        notes = [
            note if len(names) == len(self.fits) else f"{', '.join(names)}: {note}"
            for note, names in owners.items()
        ]
        reasons = self.unavailable.items()
        return notes + [f"{label(method)} is not available. {why}" for method, why in reasons]


def analyse(table: Table, request: FitRequest, methods: Sequence[str] | None = None) -> Analysis:
    return fit_sample(read_sample(table, request), request, methods)


def read_sample(table: Table, request: FitRequest) -> Sample:
    part = request.model.user_data
    return getattr(data, part.reader)(table, **request.roles, **part.read_with)


def describe_sample(sample: Sample) -> str:
    if isinstance(sample, IVSample):
        rows, instruments = sample.z.shape
        return f"{counted(rows, 'observation')}, {counted(instruments, 'instrument')}"
    span = printable(f"{sample.periods[0]} to {sample.periods[-1]}")
    return f"{counted(len(sample.units), 'unit')}, {len(sample.periods)} periods ({span})"


def fit_sample(
    sample: Sample, request: FitRequest, methods: Sequence[str] | None = None
) -> Analysis:
    """All of the model's methods, or the given ones. Only if none exists is that an error."""
    package = request.model.user_data.package
    chosen = [checks.choice("method", name, package.METHODS) for name in methods or package.METHODS]
    fit = partial(package.fit, **_arguments(request, sample))
    fits, failures = _attempts({method: partial(fit, method=method) for method in chosen})
    reasons = {method: _with_column_names(why, sample) for method, why in failures.items()}
    if not fits:
        raise MileError(next(iter(reasons.values())))
    return Analysis(request, sample, fits, reasons)


def _arguments(request: FitRequest, sample: Sample) -> dict[str, Any]:
    names = request.model.user_data.arguments
    return {name: getattr(sample, name) for name in names} | dict(request.options)


def _attempts(
    jobs: Mapping[str, Callable[[], Result]],
) -> tuple[dict[str, Result], dict[str, str]]:
    results, failures = {}, {}
    for name, job in jobs.items():
        try:
            results[name] = job()
        except MileError as error:
            failures[name] = str(error)
    return results, failures


def _with_column_names(message: str, sample: Sample) -> str:
    """The models know a regressor only by its position."""
    if isinstance(sample, IVSample):
        return message
    names = sample.regressors
    return re.sub(r"^Regressor (\d+)", lambda match: quoted(names[int(match[1]) - 1]), message)
