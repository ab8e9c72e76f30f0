"""A result to take away. In every format, a user's names and labels stay text."""

import inspect
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import pandas as pd

from mile_core import data
from mile_core.analysis import tables
from mile_core.analysis.run import Analysis, taken_by
from mile_core.core.findings import LONG_RUN, PERSISTENCE, Remedy
from mile_core.data.messages import Caller, Suggestion, notes_for, printable

# A spreadsheet may split a cell at a semicolon, so a formula can also start after one.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")
_BYTE_ORDER_MARK = "\ufeff"


def doubts(analysis: Analysis, caller: Caller) -> list[str]:
    """Signs that the file may have been misread, which come before anything else."""
    return [suggestion.worded(caller) for suggestion in analysis.sample.suggestions]


def remarks(analysis: Analysis) -> list[str]:
    """What was done to the data, then what the estimators say of themselves."""
    return [*notes_for(analysis.sample, "page"), *analysis.method_notes()]


def with_remedies(text: str, remedies: Sequence[Remedy], caller: Caller) -> str:
    """A finding, followed by each remedy as the caller's flags or keywords."""
    for action, settings in remedies:
        text = Suggestion(text, action, settings).worded(caller)
    return text


def warning(analysis: Analysis, caller: Caller) -> str:
    """Why the headline may be wrong, and what to try; empty if nothing speaks against it."""
    return with_remedies(analysis.verdicts.warning, analysis.verdicts.remedies, caller)


def notes(analysis: Analysis, caller: Caller = "command") -> list[str]:
    """All that the numbers alone do not say, the weightiest first."""
    said, headline = [*doubts(analysis, caller), warning(analysis, caller)], analysis.headline
    if headline and not headline.reliable:
        said.append(f"Estimate ± 1.96 standard errors is unreliable. {analysis.sentences[0]}")
    elif headline and analysis.method != "mile":
        said.append(analysis.sentences[0])
    return [*filter(None, said), *remarks(analysis)]


def as_json(analysis: Analysis) -> str:
    """The estimates, sets, tests and notes. A number that is absent or infinite is null."""

    def finite(value: float) -> float | None:
        return value if math.isfinite(value) else None

    def by_method(attribute: str) -> dict[str, dict[str, float | None]]:
        return {
            method: {name: finite(value) for name, value in getattr(fit, attribute).items()}
            for method, fit in analysis.findings.fits.items()
        }

    def with_errors(prefix: str, names: Iterable[str]) -> dict[str, dict[str, Any]]:
        rows: dict[str, dict[str, Any]] = {}
        for (method, table), name in product(found.tables.items(), names):
            if prefix + name in table.index:
                estimate, error, _ = map(finite, table.loc[prefix + name])
                rows.setdefault(method, {})[name] = {"estimate": estimate, "std_error": error}
        return rows

    found = analysis.findings
    result = {
        "n": next(iter(found.fits.values())).n,
        "estimates": by_method("params"),
        "std_errors": by_method("std_errors"),
        "robust_std_errors": by_method("robust_std_errors"),
        "confidence_sets": {
            kind: [[finite(end) for end in piece] for piece in each.intervals]
            for kind, each in found.sets.items()
        },
        "long_run_effects": with_errors(LONG_RUN, found.variables),
        "tests": {
            name: {"statistic": finite(test.statistic), "df": test.df}
            | {
                "p_value": finite(test.p_value),
                "verdict": with_remedies(test.text, test.remedies, "command"),
            }
            for name, test in analysis.verdicts.tests.items()
        },
        "notes": notes(analysis),
    }
    if sums := with_errors("", [PERSISTENCE]):
        result[PERSISTENCE] = {method: row[PERSISTENCE] for method, row in sums.items()}
    return json.dumps(result, indent=2, allow_nan=False) + "\n"


def as_csv(analysis: Analysis) -> str:
    """A row for each parameter and method."""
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

from mile_core import analyse, data

table = {source}
result = analyse(
    table,
    {arguments},
)
if hasattr(stdout, "reconfigure"):  # Not every console has Greek letters.
    stdout.reconfigure(errors="backslashreplace")
print(result)
"""


def as_python(analysis: Analysis, source_code: str) -> str:
    """A script that repeats everything. A user's text appears only inside ASCII literals."""
    part, request = analysis.model.user_data, analysis.request
    # These are on in `analyse` and off in the reader, so they are spelled out either way.
    switches = {name: bool(request.roles.get(name)) for name in part.on_page}
    roles = {name: value for name, value in request.roles.items() if name not in switches}
    arguments = [
        ascii(part.command),
        *_keywords(getattr(data, part.reader), roles),
        *(f"{name}={value}" for name, value in switches.items()),
        *_keywords(part.package.fit, request.options),
    ]
    if request.methods:
        arguments.append(f"methods={list(request.methods)!a}")
    return _SCRIPT.format(source=source_code, arguments=",\n    ".join(arguments))


def file_code(path: str, reading: Mapping[str, Any]) -> str:
    """The expression that reads a file with the same options."""
    return f"data.read_table({', '.join([ascii(path), *_keywords(data.read_table, reading)])})"


def example_code(name: str) -> str:
    """The expression that loads an example."""
    return f"data.example({name!r})"


def _keywords(function: Callable[..., Any], arguments: Mapping[str, Any]) -> list[str]:
    """Those that the function takes, and that differ from its defaults."""
    known = inspect.signature(function).parameters
    return [
        f"{name}={value!a}"
        for name, value in taken_by(function, arguments).items()
        if value not in (known[name].default, None, [], (), {})
    ]
