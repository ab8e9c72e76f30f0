"""`mile tables`: recompute the paper's five tables."""

import argparse
import sys
from pathlib import Path

from mile_core.errors import MileError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags to `parser`."""
    parser.add_argument("--reps", type=int, default=1000, help="replications per cell (1000)")
    parser.add_argument("--seed", type=int, default=0, help="random seed (0)")
    parser.add_argument("--table", type=int, nargs="+", help="only these")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write the results as CSV")
    parser.add_argument("--latex", type=Path, metavar="FILE", help="also write them as LaTeX")


def run(arguments: argparse.Namespace) -> None:
    """Print the tables, and write the files that were asked for."""
    from mile_core.experiments.tables import TABLES, as_latex, as_text, paper_tables

    for path in (arguments.csv, arguments.latex):
        if path and (path.is_dir() or not path.resolve().parent.is_dir()):
            raise MileError(f"Cannot write {path}: name a file in a folder that exists.")
    progress = _show_progress if sys.stderr.isatty() else None
    results = paper_tables(
        arguments.table or list(TABLES), reps=arguments.reps, seed=arguments.seed, progress=progress
    )
    print(as_text(results))
    try:
        if arguments.csv:
            results.to_csv(arguments.csv, index=False)
        if arguments.latex:
            arguments.latex.write_text(as_latex(results) + "\n", encoding="utf-8")
    except OSError as error:
        raise MileError(f"Cannot write {error.filename}: {error.strerror}.") from error


def _show_progress(done: int, total: int) -> None:
    print(f"\r{done / total:4.0%}", end="\r" if done == total else "", file=sys.stderr, flush=True)
