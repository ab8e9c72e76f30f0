"""A result to take away. In every format, a user's names and labels stay text."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from mile_core.analysis.run import Analysis, describe_sample
from mile_core.data.instruments import IVSample
from mile_core.data.messages import printable
from mile_core.data.panels.left_out import left_out_notes
from mile_core.registry import label

_INTERVAL_COLUMNS = {"lower": "lower_95", "upper": "upper_95"}
_LATEX_SPECIALS = str.maketrans(
    {special: f"\\{special}" for special in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "–": "--",
    }
)
_LATEX_SYMBOLS = {"rho": r"\rho", "sigma2": r"\sigma^2", "lam": r"\lambda", "beta": r"\beta"}
# A spreadsheet may split a cell at a semicolon, so a formula can also start after one.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")


def full_notes(analysis: Analysis) -> list[str]:
    """Every note, with each unit and period that was left out named."""
    sample = analysis.sample
    notes = list(sample.notes)
    if not isinstance(sample, IVSample):
        abridged = set(left_out_notes(sample.left_out))
        notes = [note for note in notes if note not in abridged]
        notes += left_out_notes(sample.left_out, limit=None)
    return notes + [printable(note) for note in analysis.method_notes()]


def as_text(analysis: Analysis) -> str:
    table = analysis.estimates.dropna(axis="columns", how="all")
    names = {name: f"{name} ({printable(column)})" for name, column in analysis.variables.items()}
    table = table.assign(
        parameter=table["parameter"].replace(names), method=table["method"].map(label)
    )
    table = table.rename(columns=_INTERVAL_COLUMNS).set_index(["parameter", "method"])
    paragraphs = [
        f"{analysis.model.title}: {describe_sample(analysis.sample)}",
        table.to_string(float_format="{:.6g}".format, na_rep="-", index_names=False),
        "\n".join(analysis.reading()),
        "\n".join(f"Note: {note}" for note in full_notes(analysis)),
    ]
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def as_json(analysis: Analysis) -> str:
    def finite(values: pd.Series) -> dict[str, float | None]:
        return {
            str(name): value if math.isfinite(value) else None for name, value in values.items()
        }

    result = {
        "n": analysis.n,
        "estimates": {method: finite(fit.params) for method, fit in analysis.fits.items()},
        "std_errors": {method: finite(fit.std_errors) for method, fit in analysis.fits.items()},
        "notes": full_notes(analysis),
    }
    return json.dumps(result, indent=2, allow_nan=False) + "\n"


def as_csv(analysis: Analysis) -> str:
    table = analysis.estimates.rename(columns=_INTERVAL_COLUMNS)
    table.insert(1, "variable", [analysis.variables.get(name, "") for name in table["parameter"]])
    return spreadsheet_text(table)


def spreadsheet_text(table: pd.DataFrame) -> str:
    """CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""

    def inert(cell: object) -> object:
        return _FORMULA_START.sub(r"\1'", printable(cell)) if isinstance(cell, str) else cell

    return table.map(inert).to_csv(index=False, lineterminator="\n")


def as_latex(analysis: Analysis) -> str:
    """A tabular that needs no package."""
    lines = [
        r"\begin{tabular}{llrrc}",
        r"\hline",
        r"Parameter & Estimator & Estimate & Std.\ error & 95\% interval \\",
    ]
    for parameter, rows in analysis.estimates.groupby("parameter", sort=False):
        lines.append(r"\hline")
        title = _latex_parameter(parameter, analysis.variables.get(parameter))
        for position, row in enumerate(rows.itertuples()):
            interval = f"[{_latex_number(row.lower)}, {_latex_number(row.upper)}]"
            cells = [
                "" if position else title,
                _latex_text(label(row.method)),
                _latex_number(row.estimate),
                _latex_number(row.std_error),
                interval if math.isfinite(row.std_error) else "--",
            ]
            lines.append(" & ".join(cells) + r" \\")
    footer = _latex_text(f"{analysis.model.title}: {describe_sample(analysis.sample)}.")
    lines += [r"\hline", rf"\multicolumn{{5}}{{l}}{{{footer}}} \\", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def as_python(analysis: Analysis, source_code: str) -> str:
    """A script that repeats the fits. A user's text appears only inside string literals."""
    model, request = analysis.model.user_data, analysis.request
    package = model.package.__name__.rpartition(".")[2]
    roles = "".join(f"    {pair},\n" for pair in _keywords({**request.roles, **model.read_with}))
    arguments = [f"{name}=sample.{name}" for name in model.arguments]
    arguments += [*_keywords(request.options), "method=method"]
    return (
        f"from mile_core import data, {package}\n\n"
        f"table = {source_code}\n"
        f"sample = data.{model.reader}(\n    table,\n{roles})\n"
        "for note in sample.notes:\n"
        "    print(note)\n\n"
        "fits = {}\n"
        f"for method in {list(analysis.fits)}:\n"
        f"    fits[method] = {package}.fit({', '.join(arguments)})\n"
        "    print(fits[method].summary(), end='\\n\\n')\n"
    )


def file_code(path: str, reading: Mapping[str, Any]) -> str:
    """The expression that reads a file with the same options."""
    return f"data.read_table({', '.join([repr(path), *_keywords(reading)])})"


def example_code(name: str) -> str:
    return f"data.example({name!r})"


def _keywords(arguments: Mapping[str, Any]) -> list[str]:
    stated = {name: value for name, value in arguments.items() if value not in (None, [], ())}
    return [f"{name}={value!r}" for name, value in stated.items()]


def _latex_text(text: str) -> str:
    return printable(text).translate(_LATEX_SPECIALS)


def _latex_parameter(parameter: str, variable: str | None) -> str:
    name, _, index = parameter.partition("_")
    symbol = _LATEX_SYMBOLS[name] + (f"_{{{index}}}" if index else "")
    return f"${symbol}$" + (f" ({_latex_text(variable)})" if variable else "")


def _latex_number(value: float) -> str:
    if not math.isfinite(value):
        return "--"
    digits, _, exponent = f"{value:#.4g}".partition("e")
    power = rf" \times 10^{{{int(exponent)}}}" if exponent else ""
    return f"${digits.rstrip('.')}{power}$"
