"""Numbers as people write them: decimal commas, grouped thousands and marks for missing values."""

import re
import string
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

_MISSING_WORDS = ("na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "missing")
MISSING_MARKS = frozenset(
    {"", ".", "..", "...", "NaN", "NaT"}
    | {spell(word) for word in _MISSING_WORDS for spell in (str.lower, str.upper, str.title)}
    | {f".{letter}" for letter in string.ascii_lowercase}  # Stata's extended missing values
)
OTHER_MARK = {".": ",", ",": "."}

_GROUPING = " '’\u00a0\u202f\u2009"
_RESPELLINGS = (
    ("[−–]", "-"),
    ("^([(+-]?)[$€£¥] *", r"\1"),
    ("[ \u00a0]*[$€£¥]$", ""),
    (r"^\((.+)\)$", r"-\1"),
    ("^(.+)-$", r"-\1"),
)
_CELLS_TO_GLANCE_AT = 200
_CELLS_PER_CAST = 65_536


def _number_pattern(mark: str) -> str:
    group = f"[{_GROUPING}{OTHER_MARK[mark]}]"
    thousands = f"[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+"
    lakhs = f"[1-9][0-9]?({group}[0-9]{{2}})+{group}[0-9]{{3}}"
    whole = f"([0-9]+|{thousands}|{lakhs})"
    return f"^[+-]?({whole}([{mark}][0-9]*)?|[{mark}][0-9]+)([eE][+-]?[0-9]+)?$"


_PATTERNS = {mark: _number_pattern(mark) for mark in OTHER_MARK}
_EITHER_PATTERN = re.compile("|".join(_PATTERNS.values()))


def looks_like_number(cell: str) -> bool:
    """Whether one cell is a number under either decimal mark."""
    return _EITHER_PATTERN.match(cell.strip().replace("−", "-")) is not None


def without_missing(text: pa.Array) -> pa.Array:
    """Trimmed text, with null in place of every mark for a missing value."""
    trimmed = pc.utf8_trim_whitespace(text)
    missing = pc.is_in(trimmed, pa.array(sorted(MISSING_MARKS), trimmed.type))
    return pc.if_else(missing, None, trimmed) if pc.any(missing).as_py() else trimmed


def spelled_as_numbers(text: pa.Array) -> NDArray[np.bool_]:
    """Which cells are numbers under either decimal mark."""
    return _flags(pc.match_substring_regex(_respelled(text), _EITHER_PATTERN.pattern))


def marks_shown(columns: Iterable[pa.Array]) -> set[str]:
    """The decimal marks that some cell proves: 1.5 and 1,234.5 do, and 1.234 does not."""
    votes = [_votes(_respelled(without_missing(text))) for text in columns]
    return {mark for vote in votes for mark, count in vote.items() if count}


def parse_numbers(
    text: pa.Array, decimal: str | None, settle: Callable[[int], str]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The numbers in ``text`` (NaN where there is none) and which cells hold something else.

    ``settle`` is asked for the decimal mark, with the position of a doubtful cell, only when the
    column itself leaves it open.
    """
    head = without_missing(text[:_CELLS_TO_GLANCE_AT])
    likely = decimal or _majority(head)
    plain = None if head.null_count else _plain_numbers(text, likely)
    if plain is None:
        text = without_missing(text)
        plain = _plain_numbers(text, likely)
    if plain is not None:
        return plain, np.zeros(len(text), dtype=bool)
    text = _respelled(text)
    mark = decimal or _majority(text) or _settled(text, settle)
    valid = pc.match_substring_regex(text, _PATTERNS[mark])
    digits = pc.replace_substring_regex(text, f"[{_GROUPING}{OTHER_MARK[mark]}]", "")
    return _cast(pc.if_else(valid, digits, None), mark), _flags(pc.invert(valid))


def _plain_numbers(text: pa.Array, mark: str | None) -> NDArray[np.float64] | None:
    """The quick way, for a column with nothing but digits, signs and its decimal mark."""
    # The cast itself rejects commas, so only a point can be misread.
    if mark != "." and pc.any(pc.match_substring(text, ".")).as_py():
        return None
    try:
        # In pieces, because a cast goes on to the end, slowly, after its first failure.
        starts = range(0, len(text) + 1, _CELLS_PER_CAST)
        return np.concatenate(
            [_cast(text.slice(at, _CELLS_PER_CAST), mark or ".") for at in starts]
        )
    except pa.ArrowInvalid:
        return None


def _cast(text: pa.Array, mark: str) -> NDArray[np.float64]:
    pointed = text if mark == "." else pc.replace_substring(text, mark, ".")
    return np.asarray(pc.cast(pointed, pa.float64()).to_numpy(zero_copy_only=False))


def _respelled(text: pa.Array) -> pa.Array:
    """Typographic and accountants' minus signs made plain, and currency signs removed."""
    if not pc.any(pc.match_substring_regex(text, "[−–$€£¥(]|-$")).as_py():
        return text
    for pattern, replacement in _RESPELLINGS:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _votes(text: pa.Array) -> dict[str, int]:
    point, comma = (_flags(pc.match_substring_regex(text, _PATTERNS[mark])) for mark in ".,")
    return {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}


def _majority(text: pa.Array) -> str | None:
    votes = _votes(text)
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _settled(text: pa.Array, settle: Callable[[int], str]) -> str:
    doubtful = _flags(pc.match_substring_regex(text, "^[+-]?[0-9]+[.,][0-9]{3}([eE].*)?$"))
    return settle(int(doubtful.argmax())) if doubtful.any() else "."


def _flags(booleans: pa.Array) -> NDArray[np.bool_]:
    return np.asarray(booleans.fill_null(False).to_numpy(zero_copy_only=False))
