"""The `mile` command."""

import argparse
import io
import sys
from collections.abc import Sequence

from mile_core.commands import fit, serve, tables
from mile_core.errors import MileError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mile", description="Serve the MILE dashboard, or run one of the commands."
    )
    serve.add_arguments(parser)
    parser.set_defaults(run=serve.run)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, module, text in (
        ("tables", tables, "recompute the paper's five tables"),
        ("fit", fit, "fit a model to a data file"),
    ):
        command = commands.add_parser(name, help=text, description=text.capitalize() + ".")
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Bad input exits with 2 and one message on standard error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every console has Greek letters.
    arguments = _parser().parse_args(argv)
    try:
        arguments.run(arguments)
    except MileError as error:
        print(f"mile: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
