"""Numbers as people write them: decimal commas, thousands, suffixes and missing marks."""

import re
import string
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mile_core.data.messages import counted, quoted

_MISSING_WORDS = ("na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "missing")
MISSING_MARKS = frozenset(
    {"", ".", "..", "...", "…", ":", "--", "---", "NaN", "NaT", "n.a", "N.A"}
    | {"#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NULL!", "#NAME?"}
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
# The flags of Eurostat and the OECD, and footnote marks. "5 m" and "5 B" could be multiples.
_FLAG = r"(?:\s+(?:[bcdefinprsuz]{1,3}|[EP])|\s*(?:[*†‡]+|[(\[][a-zA-Z]{1,3}[)\]]|\[[0-9]\]))"
_FLAGGED = rf"^(?:(.*[0-9%:]){_FLAG}|(.*[.,][0-9]+)[epr])$"
_DASH = "^[$€£¥]? *[-–—−] *[$€£¥]?$"
_MULTIPLES = {3: r"\s?[kK]", 6: r"(M|\s?mn)", 9: r"(B|\s?bn)", 12: r"(TR|\s?tn)"}
_CELLS_TO_GLANCE_AT = 200
_MOST_CATEGORIES_LIKE_NUMBERS = 20
_CELLS_PER_CAST = 65_536


def _number_pattern(mark: str) -> str:
    group = f"[{_GROUPING}{OTHER_MARK[mark]}]"
    thousands = f"[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+"
    lakhs = f"[1-9][0-9]?({group}[0-9]{{2}})+{group}[0-9]{{3}}"
    whole = f"([0-9]+|{thousands}|{lakhs})"
    return f"^[+-]?({whole}([{mark}][0-9]*)?|[{mark}][0-9]+)([eE][+-]?[0-9]+)?$"


_PATTERNS = {mark: _number_pattern(mark) for mark in OTHER_MARK}
_EITHER_PATTERN = re.compile("|".join(_PATTERNS.values()))
_FIGURE = rf"^[<>~≈≤≥]? ?[+−-]?[0-9]([0-9.,{_GROUPING}]*[0-9])?[^0-9]*$"


@dataclass(frozen=True, eq=False)
class Parsed:
    """What a column of cells gives as numbers."""

    values: NDArray[np.float64]  # NaN where there is no number.
    is_text: NDArray[np.bool_]  # The cells that hold neither a number nor a missing mark.
    liberties: tuple[str, ...] = ()  # What was made of flags and suffixes, as clauses.


def looks_like_number(cell: str) -> bool:
    """Whether one cell is a number under either decimal mark."""
    return _EITHER_PATTERN.match(cell.strip().replace("−", "-")) is not None


def looks_like_figure(cell: str) -> bool:
    """Whether one cell is a number, perhaps with a flag or a unit."""
    return looks_like_number(cell) or re.match(_FIGURE, cell.strip()) is not None


def without_missing(text: pa.Array, codes: Sequence[str] = ()) -> pa.Array:
    """Trimmed text, with null in place of every mark for a missing value."""
    trimmed = pc.utf8_trim_whitespace(text)
    missing = pc.is_in(trimmed, pa.array([*MISSING_MARKS, *codes], trimmed.type))
    return pc.if_else(missing, None, trimmed) if pc.any(missing).as_py() else trimmed


def are_measurements(text: pa.Array) -> bool:
    """Whether filled cells are meant as numbers, so that any text among them is a mistake."""
    if 2 * _matching(_respelled(text), _EITHER_PATTERN.pattern).sum() >= len(text):
        return True
    # Neither a suffix nor a frequent word for "missing" makes categories of 3.2, 4.7, ….
    distinct = pc.unique(text)
    figures = distinct.filter(_matching(_respelled(distinct), _FIGURE))
    varied = len(figures) > _MOST_CATEGORIES_LIKE_NUMBERS or any(_matching(figures, "[.,][0-9]|%"))
    return varied and 2 * len(figures) > len(distinct)


def marks_shown(columns: Iterable[pa.Array]) -> set[str]:
    """The decimal marks that some cell proves: 1.5 and 1,234.5 do, and 1.234 does not."""
    votes = [_votes(_respelled(without_missing(text))) for text in columns]
    return {mark for vote in votes for mark, count in vote.items() if count}


def parse_numbers(
    text: pa.Array, decimal: str | None, settle: Callable[[int], str], codes: Sequence[str] = ()
) -> Parsed:
    """The numbers in ``text``, where ``codes`` are further marks for a missing value.

    ``settle`` is asked for the decimal mark, with the position of a doubtful cell, only when the
    column itself leaves it open.
    """
    head = without_missing(text[:_CELLS_TO_GLANCE_AT])
    likely = decimal or _majority(head)
    plain = None if head.null_count or codes else _plain_numbers(text, likely)
    if plain is None:
        text = without_missing(text, codes)
        plain = _plain_numbers(text, likely)
    if plain is not None:
        return Parsed(plain, np.zeros(len(text), dtype=bool))
    text, liberties = _undecorated(text.combine_chunks() if hasattr(text, "chunks") else text)
    text = _respelled(text)
    mark = decimal or _majority(text) or _settled(text, settle)
    valid = pc.match_substring_regex(text, _PATTERNS[mark])
    digits = pc.replace_substring_regex(text, f"[{_GROUPING}{OTHER_MARK[mark]}]", "")
    return Parsed(_cast(pc.if_else(valid, digits, None), mark), _flags(pc.invert(valid)), liberties)


def _undecorated(text: pa.Array) -> tuple[pa.Array, tuple[str, ...]]:
    """The cells without their flags and suffixes, and an example of each liberty taken."""
    is_odd = _matching(text, "[^0-9]$")
    if not is_odd.any():
        return text, ()
    odd, liberties = text.filter(is_odd), []

    def rewrite(pattern: str, replacement: str, meaning: str) -> None:
        nonlocal odd
        if (found := _matching(odd, pattern)).any():
            example, cells = quoted(odd[found.argmax()]), counted(int(found.sum()), "cell")
            liberties.append(f"{meaning.format(example)} ({cells})")
            odd = without_missing(pc.replace_substring_regex(odd, pattern, replacement))

    for power, suffix in _MULTIPLES.items():
        rewrite(
            f"^(.*[0-9]){suffix}$",
            rf"\1e{power}",
            f"a suffix as in {{}} multiplies by {10**power:,}",
        )
    rewrite(_FLAGGED, r"\1\2", "a flag as in {} is ignored")
    rewrite(_DASH, "", "{} is read as missing, not as zero")
    # A unit counts only if every number has it: beside 0.05, 12% could be 12 or 0.12.
    if not _matching(text.filter(~is_odd), "[1-9]").any():
        units = pc.unique(pc.replace_substring_regex(odd.drop_null(), r"^.*[0-9]\s*", ""))
        if len(units) == 1 and re.fullmatch(r"[%‰]|[^\W\d]+\.?", unit := units[0].as_py()):
            rewrite(rf"^(.*[0-9])\s*\Q{unit}\E$", r"\1", "the unit in {} is left off")
    return pc.replace_with_mask(text, is_odd, odd), tuple(liberties)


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
    point, comma = (_matching(text, _PATTERNS[mark]) for mark in ".,")
    return {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}


def _majority(text: pa.Array) -> str | None:
    votes = _votes(text)
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _settled(text: pa.Array, settle: Callable[[int], str]) -> str:
    doubtful = _matching(text, "^[+-]?[0-9]+[.,][0-9]{3}([eE].*)?$")
    return settle(int(doubtful.argmax())) if doubtful.any() else "."


def _matching(text: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return _flags(pc.match_substring_regex(text, pattern))


def _flags(booleans: pa.Array) -> NDArray[np.bool_]:
    return np.asarray(booleans.fill_null(False).to_numpy(zero_copy_only=False))
