"""`mile fit`: every estimator of one model on a file."""

import argparse
import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from mile_core.catalogue import PACKAGES
from mile_core.core.controls import Control, Slider
from mile_core.core.form import AmongRegressors, FirstAndLast, Form, Role
from mile_core.errors import MileError

_FORMS = "Wherever a numeric column is named, log(COL) works, and for a panel's regressor lag(COL)."
_OUTPUTS = {
    "json": "estimates, standard errors, tests and notes as JSON",
    "csv": "the table of estimates as CSV",
    "latex": "a regression table as LaTeX",
    "python": "a Python script that repeats the fits",
}
_LIST: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
_COLUMNS = _LIST | {"metavar": "COL"}

# Each group's flags, by the keyword that they set.
Flags = dict[str, dict[str, Any]]
_READING: Flags = {
    "sheet": {"metavar": "NAME", "help": "the Excel sheet, or the file in a zip archive"},
    "header_row": {"type": int, "metavar": "N", "help": "from 1; 0 if there is none"},
    "delimiter": {"metavar": "CHAR", "help": "a character, tab or space"},
    "decimal": {"metavar": "MARK", "help": "a point or a comma"},
    "encoding": {"metavar": "NAME", "help": "such as utf-8 or cp1250"},
}
_ROWS: Flags = {
    "where": _LIST | {"metavar": "COL=VALUE", "help": "only these rows, such as one series"},
    "series": {"metavar": "COL", "help": "of stacked series: --y and --x name its values"},
    "value": {"metavar": "COL", "help": "with --series, the column of numbers, if not detected"},
    "missing": _LIST | {"metavar": "CODE", "help": "codes for a missing value, such as -99"},
}
_PANEL_COLUMNS: Flags = {
    "unit": _COLUMNS | {"help": "the unit labels, in one column or two"},
    "time": _COLUMNS | {"help": "the periods, or a year and its part; leave out for a wide file"},
    "y": _COLUMNS | {"help": "the outcome; in a wide file, its stem or its columns"},
    "units_in_columns": {"action": "store_true", "help": "a row for each period, as from FRED"},
}
_PANEL_ROWS: Flags = {
    "drop_units": _LIST | {"metavar": "LABEL", "help": "units to leave out, such as World"},
    "window": {
        "nargs": 2,
        "metavar": ("FIRST", "LAST"),
        "help": "the periods to use (default: the balanced window with the most observations)",
    },
    "step": {"metavar": "N|year|quarter|month|row", "help": "what one period is"},
    "dates": {"metavar": "ORDER", "help": "day-first or month-first"},
    "order": {"nargs": "+", "metavar": "PERIOD", "help": "for periods that have no natural order"},
}
_FLAGS_OF_READER = {"read_panel": (_PANEL_COLUMNS, _PANEL_ROWS), "read_iv": ({}, {})}


class _OneColumn(argparse.Action):
    """Refuses a second column, which argparse would let replace the first."""

    def __call__(self, parser: Any, namespace: Any, names: Any, flag: str | None = None) -> None:
        given = [*filter(None, [getattr(namespace, self.dest)]), names]
        if len(given) > 1:
            first, second = given
            raise argparse.ArgumentError(
                self, f"takes one column, but got “{first}” and “{second}”"
            )
        setattr(namespace, self.dest, names)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add a command for each model to `parser`."""
    commands = parser.add_subparsers(dest="command", required=True, metavar="MODEL")
    for package in PACKAGES:
        form: Form = import_module(f"mile_core.{package}.form").FORM
        description = f"Fit {form.summary}. {_FORMS}"
        command = commands.add_parser(form.command, help=form.summary, description=description)
        command.set_defaults(form=form, parser=command)
        _add_model(command, form)


def run(arguments: argparse.Namespace) -> None:
    """Print the result in the form that was asked for."""
    part = arguments.form
    arguments.file = arguments.file or _swallowed_file(arguments)
    names = [*_PANEL_COLUMNS, *(role.name for role in part.roles), *_ROWS, *_PANEL_ROWS]
    roles = _pick(arguments, names) | {"where": _conditions(arguments.where)}
    roles = {name: value for name, value in roles.items() if value is not None}
    for name in ("unit", "time", "y"):
        if isinstance(roles.get(name), list) and len(roles[name]) < 2:
            roles[name] = next(iter(roles[name]), None)
    options = _pick(arguments, (option.name for option in (*part.options, *part.remedies)))
    keywords = roles | options | _pick(arguments, _READING)
    # Imported only now, so that a mistake above is answered at once.
    from mile_core.analysis.result import analyse
    from mile_core.analysis.text import for_command
    from mile_core.data.messages import ChoiceError

    try:
        result = analyse(arguments.file, part.command, methods=arguments.methods, **keywords)
    except ChoiceError as error:
        raise MileError(error.worded("command")) from None
    text, notes = for_command(result, arguments.output, arguments.file, _pick(arguments, _READING))
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
    print(text, end="")


def _add_model(parser: argparse.ArgumentParser, part: Form) -> None:
    own_columns, own_rows = _FLAGS_OF_READER[part.reader]
    formats = "CSV, TSV, Excel, Stata, SPSS, SAS or Parquet, also in gzip or zip"
    # A list of unit columns may swallow the file's name, which `run` then takes back.
    parser.add_argument("file", metavar="FILE", help=formats).required = not own_columns
    columns = parser.add_argument_group("the model")
    _add_flags(columns, own_columns)
    for setting in (*part.roles, *part.options, *part.remedies):
        _add_setting(columns, setting)
    methods = f"only these estimators: {', '.join(part.methods)}"
    columns.add_argument("--methods", nargs="+", metavar="NAME", help=methods)
    _add_flags(parser.add_argument_group("the rows"), _ROWS | own_rows)
    _add_flags(parser.add_argument_group("the file (each is detected if left out)"), _READING)
    output = parser.add_argument_group("output").add_mutually_exclusive_group()
    for form, meaning in _OUTPUTS.items():
        output.add_argument(
            f"--{form}", dest="output", action="store_const", const=form, help=meaning
        )


def _add_flags(group: Any, flags: Flags) -> None:
    for name, how in flags.items():
        group.add_argument(f"--{name.replace('_', '-')}", **how)


def _add_setting(group: Any, setting: Role | Control) -> None:
    name, meaning = setting.name, setting.label[0].lower() + setting.label[1:]
    how: dict[str, Any]
    if isinstance(setting, Role):
        how = _COLUMNS if setting.several else {"metavar": "COL", "action": _OneColumn}
        how = how | {"required": setting.required}
    elif isinstance(setting, Slider):
        how = {"type": int if isinstance(setting.default, int) else float}
        how["default"] = setting.default
    elif isinstance(setting, AmongRegressors):
        how = _COLUMNS
    elif isinstance(setting, FirstAndLast):
        how = {"nargs": 2, "type": int, "metavar": ("FIRST", "LAST")}
    elif setting.default:
        name, meaning, how = f"no_{name}", f"do not {meaning}", {"action": "store_false"}
    else:
        how = {"action": "store_true"}
    if meaning.rpartition(" ")[2] in ("at", "by", "of", "with"):
        meaning += " this"
    if setting.help:
        meaning += f". {setting.help}"
    _add_flags(group, {name: how | {"dest": setting.name, "help": meaning}})


def _pick(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if hasattr(arguments, name)}


def _swallowed_file(arguments: argparse.Namespace) -> str:
    """A FILE that follows `--unit COL` or `--time COL` looks like a second column."""
    for names in (arguments.time, arguments.unit):
        if len(names) > 1 and Path(names[-1]).exists():
            return names.pop()
    return arguments.parser.error("the following arguments are required: FILE")


def _conditions(pairs: list[str]) -> dict[str, list[str]]:
    """A column that is named twice may have either value."""
    where: dict[str, list[str]] = {}
    for pair in pairs:
        column, equals, value = pair.partition("=")
        if not equals:
            raise MileError(f"--where needs COL=VALUE, and “{pair}” has no “=”.")
        where.setdefault(column, []).append(value)
    return where
