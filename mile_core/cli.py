"""The `mile` command. It reads its arguments before any heavy library is imported."""

import argparse
import io
import sys
from collections.abc import Sequence

from mile_core.commands import fit, serve, site, tables
from mile_core.errors import MileError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mile", description="Serve the MILE dashboard, or run one of the commands."
    )
    serve.add_arguments(parser)
    parser.set_defaults(run=serve.run, parser=parser)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, module, text in (
        ("tables", tables, "recompute the paper's five tables"),
        ("fit", fit, "fit a model to a data file"),
        ("site", site, "write the course as static files"),
    ):
        command = commands.add_parser(name, help=text, description=text.capitalize() + ".")
        module.add_arguments(command)
        command.set_defaults(run=module.run, parser=command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Bad input exits with 2 and one message on standard error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would redirect in a code page, and not every console has Greek letters.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    arguments, unknown = _parser().parse_known_args(argv)
    if unknown:  # Left to argparse, this would show the usage of the server.
        arguments.parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    try:
        arguments.run(arguments)
    except MileError as error:
        print(f"mile: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
