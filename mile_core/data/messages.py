"""The wording that notes and errors share."""

from collections.abc import Sequence
from typing import Any

from mile_core.errors import MileError

LISTED = 8
LONGEST_QUOTE = 60


class ChoiceError(MileError):
    """The file can be read in more than one way, and ``option`` settles which.

    The parts are kept apart so that the page and the command line can each name their own control.
    """

    def __init__(self, cause: str, option: str, choices: str) -> None:
        super().__init__(cause, option, choices)
        self.cause, self.option, self.choices = cause, option, choices

    def __str__(self) -> str:
        return self.worded_for(f"{self.option}=")

    def worded_for(self, control: str) -> str:
        return f"{self.cause} Set {control} to {self.choices}."


def printable(text: object) -> str:
    """Text on one line, without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def quoted(text: object) -> str:
    shown = str(text)
    if len(shown) > LONGEST_QUOTE:
        shown = shown[: LONGEST_QUOTE - 1] + "…"
    return f"“{printable(shown)}”"


def listing(items: Any, limit: int | None = LISTED, *, quote: bool = False) -> str:
    """``a, b and c``, or the first ``limit`` items of a sequence and how many more there are."""
    words = [quoted(item) if quote else printable(item) for item in items[:limit]]
    if len(items) > len(words):
        words.append(f"{len(items) - len(words):,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_rows(rows: Any) -> str:
    return f"{'row' if len(rows) == 1 else 'rows'} {listing(rows)}"


def cells_in_rows(cells: Sequence[object], rows: Any) -> str:
    """``“abc” in row 5 and “?” in row 9``; ``cells`` need only cover the rows that are shown."""
    shown = [f"{quoted(cell)} in row {row}" for cell, row in zip(cells, rows, strict=False)]
    more = len(rows) - len(shown)
    return listing(shown + [counted(more, "more row")] * (more > 0), None)
