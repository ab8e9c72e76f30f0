"""`mile site`: write the course as static files."""

import argparse
import sys
import time
from pathlib import Path

from mile_core.errors import MileError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments to `parser`."""
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="a new or empty folder")
    parser.add_argument(
        "--lessons",
        metavar="FOLDER",
        default=argparse.SUPPRESS,  # The same flag before the command's name must count too.
        help="add the lessons in this folder",
    )


def run(arguments: argparse.Namespace) -> None:
    """Write the site, and say what was written."""
    # Imported here, so that the other commands start without the figures.
    from mile_core.registry import MAIN_MODELS
    from mile_core.site.lessons import all_lessons
    from mile_core.site.static.build import Limits, build

    own = Path(arguments.lessons) if arguments.lessons else None
    if own and not own.is_dir():
        raise MileError(f"--lessons needs a folder, and {arguments.lessons!r} is not one.")
    lessons, problems = all_lessons(own)
    for problem in problems:
        print(f"A lesson file was left out. {problem}", file=sys.stderr)
    started = time.monotonic()
    try:
        course = list(lessons.values())
        report = build(arguments.folder, course, MAIN_MODELS, Limits(), _Progress(), paper=True)
    except OSError as error:
        raise MileError(f"Cannot write {arguments.folder}: {error.strerror}.") from error
    for note in report.notes:
        print(note, file=sys.stderr)
    print(
        f"Wrote {len(lessons)} lessons and {report.charts:,} charts ({report.bytes / 1e6:.0f} MB) "
        f"in {time.monotonic() - started:.0f} seconds.\n"
        f"Open {arguments.folder / 'index.html'}, or copy the whole folder to a web space."
    )


class _Progress:
    """One line that counts up on a terminal; in a log, a line for every tenth."""

    shown: int | None = None

    def __call__(self, done: int, total: int) -> None:
        on_screen = sys.stderr.isatty()
        percent = 100 * done // total if on_screen else 10 * (10 * done // total)
        if percent != self.shown:
            self.shown, end = percent, "\r" if on_screen and percent < 100 else "\n"
            print(f"Computing the charts: {percent}%", end=end, file=sys.stderr, flush=True)
