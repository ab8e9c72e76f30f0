"""`mile fit`: every estimator of one model on a file."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING, Any

from mile_core.errors import MileError

if TYPE_CHECKING:
    from mile_core.analysis.run import Analysis

_READING = ("sheet", "header_row", "delimiter", "decimal", "encoding")
_ROLES = (
    *("unit", "time", "y", "x", "window", "dates", "order"),
    *("instruments", "controls", "categorical", "interact", "constant"),
)
_OPTIONS = ("time_effects", "rho")
_OUTPUTS = {
    "json": "estimates, standard errors and notes as JSON",
    "csv": "the table of estimates as CSV",
    "latex": "the table of estimates as LaTeX",
    "python": "a Python script that repeats the fits",
}
_COLUMNS: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COL", "default": []}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    models = parser.add_subparsers(dest="model", required=True, metavar="MODEL")

    panel = _add_model(models, "panel", "the dynamic panel, y on its own lag and a fixed effect")
    _add_panel_roles(panel)
    panel.add_argument("--time-effects", action="store_true", help="an intercept for each period")

    iv = _add_model(models, "iv", "instrumental variables, with one endogenous regressor")
    _add_iv_roles(iv)

    stationary = _add_model(models, "stationary", "the panel with fixed effects and AR(1) errors")
    _add_panel_roles(stationary)
    stationary.add_argument("--x", help="the regressors, or their stems", **_COLUMNS)
    stationary.add_argument("--rho", type=float, help="fix the errors' autocorrelation")

    ranks = _add_model(models, "transformation", "the panel in which only ranks of y are used")
    _add_panel_roles(ranks)
    ranks.add_argument("--x", required=True, help="the regressors, or their stems", **_COLUMNS)


def run(arguments: argparse.Namespace) -> None:
    from mile_core.analysis.run import FitRequest, analyse
    from mile_core.data import read_table
    from mile_core.data.messages import ChoiceError

    request = FitRequest(arguments.model, _roles(arguments), _pick(arguments, _OPTIONS))
    try:
        table = read_table(arguments.file, **_pick(arguments, _READING))
        analysis = analyse(table, request, arguments.methods)
    except ChoiceError as error:
        raise MileError(error.worded_for(f"--{error.option.replace('_', '-')}")) from None
    print(_output(analysis, arguments), end="")


def _add_model(models: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser = models.add_parser(name, help=summary, description=f"Fit {summary}.")
    parser.add_argument("file", metavar="FILE", help="CSV, TSV, Excel, Stata or Parquet")
    parser.add_argument("--methods", nargs="+", metavar="NAME", help="only these estimators")
    output = parser.add_argument_group("output").add_mutually_exclusive_group()
    for form, meaning in _OUTPUTS.items():
        output.add_argument(
            f"--{form}", dest="output", action="store_const", const=form, help=meaning
        )
    reading = parser.add_argument_group("reading the file (each is detected if left out)")
    reading.add_argument("--sheet", metavar="NAME", help="the Excel sheet")
    reading.add_argument("--header-row", type=int, metavar="N", help="from 1; 0 if there is none")
    reading.add_argument("--delimiter", metavar="CHAR", help="a character, tab or space")
    reading.add_argument("--decimal", metavar="MARK", help="a point or a comma")
    reading.add_argument("--encoding", metavar="NAME", help="such as utf-8 or cp1250")
    return parser


def _add_panel_roles(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--unit", metavar="COL", help="the unit labels")
    parser.add_argument("--time", metavar="COL", help="the periods; leave out for a wide file")
    parser.add_argument(
        "--y", help="the outcome; in a wide file, its stem or its columns", **_COLUMNS
    )
    parser.add_argument(
        "--window",
        nargs=2,
        metavar=("FIRST", "LAST"),
        help="the periods to use (default: the balanced window with the most observations)",
    )
    parser.add_argument("--dates", metavar="ORDER", help="day-first or month-first")
    parser.add_argument(
        "--order", nargs="+", metavar="PERIOD", help="for periods that have no natural order"
    )


def _add_iv_roles(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--y", required=True, metavar="COL", help="the outcome")
    parser.add_argument("--x", required=True, metavar="COL", help="the endogenous regressor")
    parser.add_argument("--instruments", required=True, help="the instruments", **_COLUMNS)
    parser.add_argument("--controls", help="the exogenous regressors", **_COLUMNS)
    parser.add_argument("--categorical", help="columns whose numbers are categories", **_COLUMNS)
    parser.add_argument("--interact", help="multiply the instruments by categories", **_COLUMNS)
    parser.add_argument(
        "--no-constant", dest="constant", action="store_false", help="leave the constant out"
    )


def _pick(arguments: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if hasattr(arguments, name)}


def _roles(arguments: argparse.Namespace) -> dict[str, Any]:
    roles = _pick(arguments, _ROLES)
    if isinstance(roles["y"], list) and len(roles["y"]) == 1:
        roles["y"] = roles["y"][0]
    return roles


def _output(analysis: Analysis, arguments: argparse.Namespace) -> str:
    from mile_core.analysis import exports
    from mile_core.registry import label

    if arguments.output is None:
        return exports.as_text(analysis, label)
    if arguments.output == "json":
        return exports.as_json(analysis, label)
    # The other forms have no room for notes, and what was left out must still be said.
    for note in exports.full_notes(analysis, label):
        print(f"Note: {note}", file=sys.stderr)
    if arguments.output == "python":
        source = exports.file_code(arguments.file, _pick(arguments, _READING))
        return exports.as_python(analysis, source)
    if arguments.output == "latex":
        return exports.as_latex(analysis, label)
    return exports.as_csv(analysis)
