"""Run the estimators, keeping those that exist and the reasons for those that do not."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeVar

from mile_core import data
from mile_core.core import checks, words
from mile_core.core.findings import Findings, Remedy, Reported, Verdicts
from mile_core.core.form import AmongRegressors
from mile_core.core.labels import names_in_notes, slopes_of
from mile_core.core.model import Model
from mile_core.core.notes import Note, cause_of
from mile_core.data import IVSample, Panel, Table
from mile_core.data.messages import printable
from mile_core.errors import MileError
from mile_core.registry import label

Outcome = TypeVar("Outcome")
Sample = Panel | IVSample


@dataclass(frozen=True)
class FitRequest:
    """Every choice behind a result, as the keyword arguments that would repeat it."""

    model: Model
    roles: Mapping[str, Any]  # For `read_panel` or `read_iv`.
    options: Mapping[str, Any] = field(default_factory=dict)  # For the model's `fit`.
    methods: Sequence[str] | None = None  # None for all of the model's.


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The facts of a result, with slopes still called beta_1, beta_2, …"""

    request: FitRequest
    sample: Sample
    findings: Findings
    verdicts: Verdicts
    refusals: Mapping[str, Note]  # Why a method has no fit.

    @property
    def model(self) -> Model:
        """The record of the model that was fitted."""
        return self.request.model

    @property
    def method(self) -> str | None:
        """The estimator that the headline reports, or None if it could not be fitted."""
        method = self.findings.inference.method
        return method if method in self.findings.fits else None

    @property
    def headline(self) -> Reported | None:
        """That estimator's first parameter."""
        if self.method is None:
            return None
        return self.findings.reported(self.method, self.findings.tables[self.method].index[0])

    @property
    def unavailable(self) -> dict[str, str]:
        """Why a method has no fit, by method."""
        return {method: self._worded(note) for method, note in self.refusals.items()}

    @cached_property
    def sentences(self) -> list[str]:
        """The result in a few plain sentences, the headline first."""
        if self.method:
            return list(map(printable, self.model.user_data.interpret(self.findings)))
        wanted = self.findings.inference.method
        why = self.unavailable.get(wanted)
        return [f"{label(wanted)} is not available. {why}"] if why else []

    @property
    def description(self) -> str:
        """The outcome, the sample's size, and how much of the file it is."""
        fits = self.findings.fits
        units = fits[self.method or next(iter(fits))].n
        return self.sample.describe(units, self.findings.inference.values_used)

    def method_notes(self) -> list[str]:
        """Each fit's notes, said once, and why the other methods are absent."""
        fits, notes = self.findings.fits, []
        for note, names in _owners({m: fit.raw_notes for m, fit in fits.items()}).items():
            whose = "" if len(names) == len(fits) else f"{', '.join(names)}: "
            notes.append(whose + self._worded(note))
        for note, names in _owners({m: [why] for m, why in self.refusals.items()}).items():
            verb = "is" if len(names) == 1 else "are"
            notes.append(f"{words.listing(names)} {verb} not available. {self._worded(note)}")
        return notes

    def _worded(self, note: Note) -> str:
        return printable(note.worded(names_in_notes(self.sample)))


def read_sample(table: Table, request: FitRequest) -> Sample:
    """The rows and columns that a request asks for, in the shapes that its model takes."""
    part = request.model.user_data
    reader = getattr(data, part.reader)
    return reader(table, **request.roles, **part.read_with, **taken_by(reader, request.options))


def fit_sample(sample: Sample, request: FitRequest) -> Analysis:
    """Every fit, set and test that exists. Only if no method can be fitted is that an error."""
    part, names = request.model.user_data, names_in_notes(sample)
    known = part.methods
    methods = [checks.choice("method", name, known) for name in request.methods or known]
    arguments = {name: getattr(sample, name) for name in part.arguments} | dict(request.options)
    for option in part.remedies:
        if isinstance(option, AmongRegressors) and option.name in arguments:
            arguments[option.name] = slopes_of(sample, option.name, arguments[option.name])
    try:
        prepared = part.prepare(arguments)
    except MileError as error:
        raise MileError(printable(cause_of(error).worded(names))) from None

    def call(name: str, **more: Any) -> Any:
        function = getattr(part.package, name)
        return function(**taken_by(function, prepared), **more)

    fits, refusals = _attempts({method: partial(call, "fit", method=method) for method in methods})
    if not fits:
        raise MileError(printable(refusals[methods[0]].worded(names)))
    sets = {kind: partial(call, "confidence_set", kind=kind) for kind in part.confidence_sets}
    tests = {"checks": partial(call, "check_assumptions")} if part.judge else {}
    tested, untested = _attempts(tests)
    found = Findings(
        fits=fits,
        arguments=arguments,
        variables=sample.variables,
        labels={method: label(method) for method in known} | dict(part.confidence_sets),
        sets=_attempts(sets)[0],
        refused=list(refusals),
        checks=tested.get("checks"),
    )
    found = replace(found, inference=part.infer(found))
    if part.judge and tested:
        verdicts = _after_doubts(part.judge(found), sample)
    else:
        notes = [f"Nothing was tested. {why.worded(names)}" for why in untested.values()]
        verdicts = Verdicts({}, notes=notes)
    return Analysis(request, sample, found, verdicts, refusals)


def _after_doubts(verdicts: Verdicts, sample: Sample) -> Verdicts:
    """Without the remedies that would compete with one of the reader's own suggestions."""
    taken = {name for suggestion in sample.suggestions for name in suggestion.settings}

    def kept(remedies: Sequence[Remedy]) -> list[Remedy]:
        return [remedy for remedy in remedies if not taken & set(remedy.settings)]

    tests = {name: t._replace(remedies=kept(t.remedies)) for name, t in verdicts.tests.items()}
    return verdicts._replace(tests=tests, remedies=kept(verdicts.remedies))


def taken_by(function: Callable[..., Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the keyword arguments that a function has."""
    names = inspect.signature(function).parameters
    return {name: value for name, value in arguments.items() if name in names}


def _attempts(
    jobs: Mapping[str, Callable[[], Outcome]],
) -> tuple[dict[str, Outcome], dict[str, Note]]:
    results, failures = {}, {}
    for name, job in jobs.items():
        try:
            results[name] = job()
        except MileError as error:
            failures[name] = cause_of(error)
    return results, failures


def _owners(notes: Mapping[str, Sequence[Note]]) -> dict[Note, list[str]]:
    owners: dict[Note, list[str]] = {}
    for method, said in notes.items():
        for note in said:
            owners.setdefault(note, []).append(label(method))
    return owners
