"""A result to take away. In every format, a user's names and labels stay text."""

import inspect
import json
import math
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from mile_core import data
from mile_core.analysis import tables
from mile_core.analysis.run import Analysis, taken_by
from mile_core.core.findings import UNRELIABLE
from mile_core.data.messages import notes_for, printable
from mile_core.registry import label

# A spreadsheet may split a cell at a semicolon, so a formula can also start after one.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")
_BYTE_ORDER_MARK = "\ufeff"


def _doubts(analysis: Analysis) -> list[str]:
    """Signs that the file may have been misread, which come before anything else."""
    return [suggestion.worded("command") for suggestion in analysis.sample.suggestions]


def _remarks(analysis: Analysis) -> list[str]:
    """What was done to the data, then what the estimators say of themselves."""
    return [*notes_for(analysis.sample, "page"), *analysis.method_notes()]


def notes(analysis: Analysis) -> list[str]:
    """All that the numbers alone do not say, the weightiest first."""
    found, said = analysis.findings, [*_doubts(analysis), analysis.verdicts.warning]
    if "mile" in found.fits:
        first = found.reported("mile", tables.parameters(analysis)[0])
        if not first.reliable and not any(UNRELIABLE in note for note in found.fits["mile"].notes):
            said.append(f"Estimate ± 1.96 standard errors is {UNRELIABLE}. {analysis.reading[0]}")
    return [*filter(None, said), *_remarks(analysis)]


def as_text(analysis: Analysis) -> str:
    tests = [f"{t.title}: {t.result}\n  {t.text}" for t in analysis.verdicts.tests.values()]
    paragraphs = [
        [f"{analysis.model.title}, {analysis.description}"],
        [f"Check: {doubt}" for doubt in _doubts(analysis)],
        [*analysis.reading[:1], analysis.verdicts.warning, *analysis.reading[1:]],
        [_text_table(analysis), *analysis.findings.inference.footnotes],
        [*tests, *analysis.verdicts.notes],
        [f"Note: {note}" for note in _remarks(analysis)],
    ]
    return "\n\n".join(filter(None, ("\n".join(filter(None, p)) for p in paragraphs))) + "\n"


def _text_table(analysis: Analysis) -> str:
    rows = {}
    for parameter in tables.parameters(analysis):
        column = tables.column_of(analysis, parameter)
        for method, shown in tables.reported(analysis, parameter).items():
            numbers = analysis.findings.tables[method].loc[parameter]
            interval = {"95% interval": tables.interval_text(shown)}
            interval["from"] = shown.kind if shown.interval else ""
            title = f"{parameter} ({column})" if column else parameter
            rows[title, label(method)] = numbers.to_dict() | interval
    order = ["estimate", "std_error", "robust_std_error", "95% interval", "from"]
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows), order)
    text = table.dropna(axis=1, how="all").to_string(float_format="{:.6g}".format, na_rep="-")
    return re.sub(" +$", "", text, flags=re.MULTILINE)


def as_json(analysis: Analysis) -> str:
    def finite(value: float) -> float | None:
        return value if math.isfinite(value) else None

    def by_method(attribute: str) -> dict[str, dict[str, float | None]]:
        return {
            method: {name: finite(value) for name, value in getattr(fit, attribute).items()}
            for method, fit in analysis.fits.items()
        }

    found = analysis.findings
    result = {
        "n": next(iter(analysis.fits.values())).n,
        "estimates": by_method("params"),
        "std_errors": by_method("std_errors"),
        "robust_std_errors": by_method("robust_std_errors"),
        "confidence_sets": {
            kind: [[finite(end) for end in piece] for piece in each.intervals]
            for kind, each in found.sets.items()
        },
        "long_run_effects": {
            method: {slope: {n: finite(v) for n, v in row.items()} for slope, row in t.iterrows()}
            for method, t in found.long_run.items()
            if len(t)
        },
        "tests": {
            name: {"statistic": finite(test.statistic), "df": test.df}
            | {"p_value": finite(test.p_value), "verdict": test.text}
            for name, test in analysis.verdicts.tests.items()
        },
        "notes": notes(analysis),
    }
    return json.dumps(result, indent=2, allow_nan=False) + "\n"


def as_csv(analysis: Analysis) -> str:
    return spreadsheet_text(tables.estimates(analysis))


def spreadsheet_text(table: pd.DataFrame) -> str:
    """CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""

    def inert(cell: object) -> object:
        return _FORMULA_START.sub(r"\1'", printable(cell)) if isinstance(cell, str) else cell

    return for_excel(table.map(inert).to_csv(index=False, lineterminator="\n"))


def for_excel(csv: str) -> str:
    """Excel takes a CSV for UTF-8 only if it starts with a byte-order mark."""
    return csv if csv.isascii() else _BYTE_ORDER_MARK + csv.removeprefix(_BYTE_ORDER_MARK)


_SCRIPT = """\
from sys import stdout

{imports}

if hasattr(stdout, "reconfigure"):  # Not every console has Greek letters.
    stdout.reconfigure(errors="backslashreplace")

table = {source}
sample = data.{reader}(
    table,
{roles}
)
for note in sample.notes:
    print(note)

fits = {{}}
for method in {methods}:
    fits[method] = {fit}
    print(fits[method].summary(), end="\\n\\n")
"""


def as_python(analysis: Analysis, source_code: str) -> str:
    """A script that repeats everything. A user's text appears only inside ASCII literals."""
    part, request, found = analysis.model.user_data, analysis.request, analysis.findings
    parent, _, package = part.package.__name__.rpartition(".")
    imports = f"from mile_core import data, {package}"
    if parent != "mile_core":
        imports = f"import {part.package.__name__} as {package}\nfrom mile_core import data"
    present = [name for name in part.arguments if found.arguments[name] is not None]

    def call(name: str, *more: str) -> str:
        function = getattr(part.package, name)
        given = [f"{each}=sample.{each}" for each in taken_by(function, dict.fromkeys(present))]
        return (
            f"{package}.{name}({', '.join([*given, *_keywords(function, request.options), *more])})"
        )

    roles = _keywords(getattr(data, part.reader), {**request.roles, **part.read_with})
    script = _SCRIPT.format(
        imports=imports,
        source=source_code,
        reader=part.reader,
        roles=textwrap.indent("\n".join(f"{pair}," for pair in roles), "    "),
        methods=list(analysis.fits),
        fit=call("fit", "method=method"),
    )
    if found.sets:
        script += f"\nsets = {{}}\nfor kind in {list(found.sets)}:\n"
        script += f"    sets[kind] = {call('confidence_set', 'kind=kind')}\n"
        script += '    print("95% set,", kind, sets[kind])\n'
    if analysis.verdicts.tests:
        script += f"\ntests = {call('check_assumptions')}.tests\n"
        script += "for name, test in tests.items():\n    print(name, test)\n"
    return script


def file_code(path: str, reading: Mapping[str, Any]) -> str:
    """The expression that reads a file with the same options."""
    return f"data.read_table({', '.join([ascii(path), *_keywords(data.read_table, reading)])})"


def example_code(name: str) -> str:
    return f"data.example({name!r})"


def _keywords(function: Callable[..., Any], arguments: Mapping[str, Any]) -> list[str]:
    """Those that the function takes, and that differ from its defaults."""
    known = inspect.signature(function).parameters
    return [
        f"{name}={value!a}"
        for name, value in taken_by(function, arguments).items()
        if value not in (known[name].default, None, [], (), {})
    ]
