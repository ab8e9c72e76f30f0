"""Questions and suggestions, and the wording that notes and errors share."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from mile_core.errors import MileError

LISTED = 8
LONGEST_QUOTE = 60

Caller = Literal["library", "command"]


@dataclass(frozen=True)
class Suggestion:
    """A doubt about the data, and the keywords that act on it. The reader never acts unasked."""

    cause: str
    action: str  # An order, fit for a button: "Leave it out".
    settings: Mapping[str, Any]

    def __str__(self) -> str:
        return self.worded("library")

    def worded(self, caller: Caller) -> str:
        """The doubt and its remedy, with the settings as keywords or as flags."""
        spelled = _as_flags(self.settings) if caller == "command" else _as_keywords(self.settings)
        return f"{self.cause} {self.action} with {spelled}."


class ChoiceError(MileError):
    """The file can be read in more than one way, and ``option`` settles which.

    The parts are kept apart so that the page and the command line can each offer their own control.

    Attributes:
        choices: What ``option`` can be set to, in words.
        values: The same for a picker, where they can be listed.
        column: The column that holds ``values``, for the option ``where``.
        suggestion: A likely answer, if there is one.
        alternative: Another way on, which makes the question needless.
    """

    def __init__(
        self,
        cause: str,
        option: str,
        choices: str = "",
        values: Sequence[str] = (),
        column: str | None = None,
        suggestion: Suggestion | None = None,
        alternative: Suggestion | None = None,
    ) -> None:
        super().__init__(cause, option, choices, values, column, suggestion, alternative)
        self.alternative = alternative
        self.cause, self.option, self.choices = cause, option, choices
        self.values, self.column, self.suggestion = tuple(values), column, suggestion

    def __str__(self) -> str:
        return self.worded("library")

    def worded(self, caller: Caller) -> str:
        """The question and its answers, with the options as keywords or as flags."""
        question = self.worded_for(_flag(self.option) if caller == "command" else f"{self.option}=")
        if self.suggestion is None:
            return question
        suggested = self.suggestion.worded(caller)
        if self.alternative:
            suggested += f" {self.alternative.worded(caller)}"
        return suggested if self.option in self.suggestion.settings else f"{question} {suggested}"

    def worded_for(self, control: str) -> str:
        """The question, for the ``control`` that answers it."""
        return f"{self.cause} Set {control} to {self.choices}."


def asking(suggestion: Suggestion, values: Sequence[str] = ()) -> ChoiceError:
    """The question for a suggestion without which the data cannot be read."""
    option, value = next(iter(suggestion.settings.items()))
    choices = listing(values or _words(value), quote=True)
    return ChoiceError(suggestion.cause, option, choices, values, suggestion=suggestion)


def with_suggestion(error: MileError, suggestion: Suggestion) -> ChoiceError:
    """An error together with a doubt that may be its true cause."""
    if not isinstance(error, ChoiceError):
        return asking(replace(suggestion, cause=f"{error} {suggestion.cause}"))
    parts = (error.cause, error.option, error.choices, error.values, error.column)
    return ChoiceError(*parts, error.suggestion or suggestion, error.alternative)


def notes_for(sample: Any, caller: Caller | Literal["page"]) -> list[str]:
    """A sample's notes in a caller's words. A page shows the suggestions apart, with buttons."""
    suggested = {str(suggestion): suggestion for suggestion in sample.suggestions}
    if caller == "page":
        return [note for note in sample.notes if note not in suggested]
    return [suggested[note].worded(caller) if note in suggested else note for note in sample.notes]


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def _words(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={word}" for name in value for word in _words(value[name])]
    return [str(item) for item in value] if isinstance(value, list | tuple) else [str(value)]


def _as_flags(settings: Mapping[str, Any]) -> str:
    words, dropped = [], []
    for option, value in settings.items():
        if value is None or value == []:
            dropped.append(_flag(option))
        else:
            words += [_flag(option), *([] if value is True else map(_shell_word, _words(value)))]
    return printable(" ".join(words)) + (f", without {listing(dropped)}" if dropped else "")


def _shell_word(word: str) -> str:
    """In double quotes, the one kind that every system's shell knows."""
    is_plain = word and all(letter.isalnum() or letter in "-_.=:/+" for letter in word)
    return word if is_plain else json.dumps(word, ensure_ascii=False)


def _as_keywords(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{option}={value!r}" for option, value in settings.items())


def printable(text: object) -> str:
    """Text on one line, without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def quoted(text: object) -> str:
    """A user's text in quotation marks, printable and cut to a readable length."""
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
    """``1 row`` or ``1,200 rows``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def share_kept(kept: int, total: int, noun: str) -> str:
    """``Kept 90 of 120 rows (75%).``, for a part that is less than the whole."""
    percent = min(99, round(100 * kept / total))
    share = f"{percent}%" if percent else "under 1%"
    return f"Kept {kept:,} of {counted(total, noun)} ({share})."


def in_rows(rows: Any) -> str:
    """``row 5`` or ``rows 5, 7 and 9``."""
    return f"{'row' if len(rows) == 1 else 'rows'} {listing(rows)}"


def cells_in_rows(cells: Sequence[object], rows: Any) -> str:
    """``“abc” in row 5 and “?” in row 9``; ``cells`` need only cover the rows that are shown."""
    shown = [f"{quoted(cell)} in row {row}" for cell, row in zip(cells, rows, strict=False)]
    if len(rows) > len(shown):
        shown.append(counted(len(rows) - len(shown), "more row"))
    return listing(shown, None)
