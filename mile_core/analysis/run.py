"""Run the estimators, keeping those that exist and the reasons for those that do not."""

import inspect
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeVar

from mile_core import data
from mile_core.core import checks, words
from mile_core.core.findings import Findings, Verdicts
from mile_core.core.model import Model
from mile_core.core.regressors import slope_names
from mile_core.core.results import Fit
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
    findings: Findings
    verdicts: Verdicts
    unavailable: Mapping[str, str]  # Why a method has no fit.

    @property
    def model(self) -> Model:
        return self.request.model

    @property
    def fits(self) -> Mapping[str, Fit]:
        return self.findings.fits

    @property
    def variables(self) -> dict[str, str]:
        return _variables(self.sample)

    @cached_property
    def reading(self) -> list[str]:
        """The result in a few plain sentences, each true of whatever the numbers are."""
        if "mile" in self.fits:
            return self.model.user_data.interpret(self.findings)
        why = self.unavailable.get("mile")
        return [f"MILE is not available. {why}"] if why else []

    @property
    def description(self) -> str:
        """The outcome, the sample's size, and how much of the file it is."""
        sample = self.sample
        if isinstance(sample, IVSample):
            rows, instruments = sample.z.shape
            size = f"{counted(rows, 'observation')}, {counted(instruments, 'instrument')}"
            size = f"{quoted(sample.y1.name)} in {size}"
            share = rows / (rows + len(sample.left_out))
        else:
            span = printable(f"{sample.periods[0]} to {sample.periods[-1]}")
            units = next(iter(self.fits.values())).n
            size = f"{counted(units, 'unit')}, {len(sample.periods)} periods ({span})"
            size = f"{quoted(sample.outcome)} for {size}"
            used = self.findings.inference.values_used
            share = used / sample.observations if used else sample.share
        if share >= 1:
            return f"{size}: all of the data"
        return f"{size}: {math.floor(1000 * share) / 10:g}% of the data"

    def method_notes(self) -> list[str]:
        """Each fit's notes, said once, and why the other methods are absent."""
        said = _owners({method: fit.notes for method, fit in self.fits.items()})
        notes = [
            note
            if len(names) == len(self.fits) or note.startswith(names[0])
            else f"{', '.join(names)}: {note}"
            for note, names in said.items()
        ]
        # Advice to use another method is idle beside those that were fitted.
        reasons = {
            method: [re.sub(rf"^{method}\b| Use mile\b[^.]*\.", "", why)]
            for method, why in self.unavailable.items()
        }
        for why, names in _owners(reasons).items():
            verb, subject = ("is", "It") if len(names) == 1 else ("are", "Each")
            why = subject + why if why.startswith(" ") else why
            notes.append(f"{words.listing(names)} {verb} not available. {why}")
        return [printable(note) for note in notes]


def analyse(table: Table, request: FitRequest, methods: Sequence[str] | None = None) -> Analysis:
    return fit_sample(read_sample(table, request), request, methods)


def read_sample(table: Table, request: FitRequest) -> Sample:
    part = request.model.user_data
    return getattr(data, part.reader)(table, **request.roles, **part.read_with)


def fit_sample(
    sample: Sample, request: FitRequest, methods: Sequence[str] | None = None
) -> Analysis:
    """All of the model's methods, or the given ones. Only if none exists is that an error."""
    part = request.model.user_data
    package = part.package
    chosen = [checks.choice("method", name, package.METHODS) for name in methods or package.METHODS]
    arguments = {name: getattr(sample, name) for name in part.arguments} | dict(request.options)
    fits, failures = _attempts({m: partial(package.fit, **arguments, method=m) for m in chosen})
    reasons = {method: _with_names(why, sample) for method, why in failures.items()}
    if not fits:
        raise MileError(next(iter(reasons.values())))

    def call(name: str, **more: Any) -> Any:
        function = getattr(package, name)
        return function(**taken_by(function, arguments), **more)

    sets = {kind: partial(call, "confidence_set", kind=kind) for kind in part.confidence_sets}
    found = Findings(
        fits=fits,
        arguments=arguments,
        columns={slope: quoted(column) for slope, column in _variables(sample).items()},
        labels={method: label(method) for method in fits} | dict(part.confidence_sets),
        sets=_attempts(sets)[0],
        long_run={m: part.long_run(fit) for m, fit in fits.items()} if part.long_run else {},
    )
    found, verdicts = replace(found, inference=part.infer(found)), Verdicts({})
    if part.judge:
        try:
            verdicts = part.judge(call("check_assumptions"), found)
        except MileError as why:
            verdicts = Verdicts({}, notes=[f"Nothing was tested. {_with_names(str(why), sample)}"])
    return Analysis(request, sample, found, verdicts, reasons)


def taken_by(function: Callable[..., Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
    names = inspect.signature(function).parameters
    return {name: value for name, value in arguments.items() if name in names}


def _variables(sample: Sample) -> dict[str, str]:
    """The column behind each slope."""
    if isinstance(sample, IVSample):
        return {"beta": str(sample.y2.name)}
    return dict(zip(slope_names(len(sample.regressors)), sample.regressors, strict=True))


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


def _owners(notes: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    owners: dict[str, list[str]] = {}
    for method, said in notes.items():
        for note in said:
            owners.setdefault(note, []).append(label(method))
    return owners


def _with_names(message: str, sample: Sample) -> str:
    """The models know a column only by its symbol or position."""
    if isinstance(sample, IVSample):
        columns = {"y1": sample.y1.name, "y2": sample.y2.name}
    else:
        columns = {f"Regressor {j}": name for j, name in enumerate(sample.regressors, 1)}
        columns["y"] = sample.outcome
    names = {symbol: quoted(column) for symbol, column in columns.items()}
    return re.sub(rf"\b({'|'.join(names)})\b", lambda match: names[match[0]], message)
