"""`mile fit`: every estimator of one model on a file."""

import argparse
import sys
from collections.abc import Sequence
from typing import Any

from mile_core.analysis import exports
from mile_core.analysis.run import Analysis, FitRequest, analyse
from mile_core.core.controls import Slider, Switch
from mile_core.core.user_data import Role
from mile_core.data import read_table
from mile_core.data.messages import ChoiceError
from mile_core.errors import MileError
from mile_core.registry import MODELS

_READING = ("sheet", "header_row", "delimiter", "decimal", "encoding")
_PANEL = ("unit", "time", "y", "window", "dates", "order")
_OUTPUTS = {
    "json": "estimates, standard errors and notes as JSON",
    "csv": "the table of estimates as CSV",
    "latex": "the table of estimates as LaTeX",
    "python": "a Python script that repeats the fits",
}
_COLUMNS: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COL", "default": []}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    models = parser.add_subparsers(dest="command", required=True, metavar="MODEL")
    for model in MODELS.values():
        part = model.user_data
        command = _add_model(models, part.command, part.summary)
        command.set_defaults(model=model)
        if part.reader == "read_panel":
            _add_panel_roles(command)
        for setting in (*part.roles, *part.options):
            _add_setting(command, setting)


def run(arguments: argparse.Namespace) -> None:
    part = arguments.model.user_data
    roles = _pick(arguments, [*_PANEL, *(role.name for role in part.roles)])
    if isinstance(roles["y"], list) and len(roles["y"]) == 1:
        roles["y"] = roles["y"][0]
    options = _pick(arguments, [option.name for option in part.options])
    request = FitRequest(arguments.model, roles, options)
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


def _add_setting(parser: argparse.ArgumentParser, setting: Role | Switch | Slider) -> None:
    flag, how = setting.name.replace("_", "-"), dict[str, Any]()
    if isinstance(setting, Role):
        how = (_COLUMNS if setting.several else {"metavar": "COL"}) | {"required": setting.required}
    elif isinstance(setting, Slider):
        how = {"type": float, "default": setting.default}
    else:
        flag = f"no-{flag}" if setting.default else flag
        how = {"action": "store_false" if setting.default else "store_true"}
    meaning = "Do not: " * flag.startswith("no-") + f"{setting.label}. {setting.help or ''}"
    parser.add_argument(f"--{flag}", dest=setting.name, help=meaning, **how)


def _pick(arguments: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if hasattr(arguments, name)}


def _output(analysis: Analysis, arguments: argparse.Namespace) -> str:
    if arguments.output is None:
        return exports.as_text(analysis)
    if arguments.output == "json":
        return exports.as_json(analysis)
    # The other forms have no room for notes, and what was left out must still be said.
    for note in exports.full_notes(analysis):
        print(f"Note: {note}", file=sys.stderr)
    if arguments.output == "python":
        source = exports.file_code(arguments.file, _pick(arguments, _READING))
        return exports.as_python(analysis, source)
    if arguments.output == "latex":
        return exports.as_latex(analysis)
    return exports.as_csv(analysis)
