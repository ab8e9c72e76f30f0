"""What looks like data and may not be: codes for a missing value, and totals among the units."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from mile_core.data.labels import Labels, as_text
from mile_core.data.messages import Suggestion, counted, listing, quoted
from mile_core.data.numerals import looks_like_number
from mile_core.data.table import Table, cell_text

# 9, 99, −999, 99.9, 98, 997, 77, −888, and the −1 to −9 of surveys.
_CODE = re.compile(r"-?(9+[6-9]?|77+|88+|66+)(\.9+)?|-[1-9]")
_LABEL_OF_NO_ANSWER = re.compile(
    r"missing|refus|n[o'’]t know|unknown|not? (answer|appl|asked|avail|respon|stated)|"
    r"inapplicable|^(n/?a|dk|niu|iap)$",
    re.IGNORECASE,
)
_TOTAL = (
    r"world|(grand |sub-?)?total\b.*|.* total|all|all (countries|regions|states|firms)|average|"
    r"euro(pean)? ?(area|zone|union)\b.*|e[ua]-?[0-9]{2}(_[0-9]{4})?|oecd\b.*|g-?(7|20)|owid_.*|"
    r"wld|.*\b(low|middle|high)[ -]income\b.*|"
    r"(advanced|emerging|developing) .*(economies|countries)"
)
# Regions count only beside "World": without it they are likely the units themselves.
_WORLD = {"world", "wld", "owid_wrl"}
_REGION = (
    r"africa|asia|europe|oceania|(north|south|latin) america\b.*|(east|south) asia\b.*|"
    r"sub-saharan africa.*|middle east\b.*|europe (&|and) .*|africa (eastern|western) .*|"
    r"arab world|central europe .*|"
    r".*\b(ibrd|ida|small states|dividend|least developed|hipc|fragile)\b.*|"
    # The World Bank's codes for its aggregates.
    r"afe|afw|arb|ceb|css|ea[prs]|ec[as]|emu|euu|fcs|hic|hpc|ib[dt]|id[abx]|inx|lac|lcn|ldc|lic|"
    r"lm[cy]|lte|mea|mic|mna|nac|oed|oss|pre|ps[st]|sas|ss[aft]|te[ac]|tla|tmn|ts[as]|umc"
)
# The World Bank's two-letter codes for its aggregates, which count only beside its 1W, the world.
_TWO_LETTERS = r"[0-9][a-z]|[bfstvz][0-9]|eu|oe|x[c-jl-u]|z[f-jqt]"
_FEWEST_PARTS = 3
_COLUMNS_TO_TRY = 40
_MOST_UNITS_WITH_AGGREGATES = 5_000  # More are people or firms, and not places.


def suspected_codes(
    column: str,
    values: NDArray[np.float64],
    value_labels: Mapping[float, str],
    given: Sequence[str],
    by_value: bool = True,
) -> list[Suggestion]:
    """Values that are labelled as no answer, or look like a code and lie far from the rest."""
    labelled = [code for code, label in value_labels.items() if _LABEL_OF_NO_ANSWER.search(label)]
    labelled = [code for code in labelled if (values == code).any()]
    codes = sorted({*labelled, *(_outlying_codes(values) if by_value else ())})
    if not codes:
        return []
    spelled = [_spelled(code) for code in codes]
    shown = [
        f"{text} ({quoted(value_labels[code])})" if code in value_labels else text
        for text, code in zip(spelled, codes, strict=True)
    ]
    cells = counted(int(np.isin(values, codes).sum()), "cell")
    cause = f"{quoted(column)} holds {listing(shown)} in {cells}, which may stand for no value."
    action = f"Read {'it' if len(codes) == 1 else 'them'} as missing"
    return [Suggestion(cause, action, {"missing": [*given, *spelled]})]


def named_totals(table: Table, unit: Sequence[str], units: Labels) -> dict[str, str]:
    """The units that the file calls aggregates, each with its name in words if it has another.

    The label in column ``unit`` may be a code, so the columns beside it are asked too.
    """
    if len(units.names) > _MOST_UNITS_WITH_AGGREGATES:
        return {}
    labels = units.names.tolist()
    totals: dict[str, str] = {}
    is_named = _are_named_like_totals(labels)
    if unit:
        a_row_of = np.zeros(len(labels), dtype=np.intp)
        a_row_of[units.codes] = np.arange(len(units.codes))
        for column in table.columns[:_COLUMNS_TO_TRY]:
            cells = table.cells[column].iloc[a_row_of]
            if list(unit) == [column] or looks_like_number(cell_text(cells.iloc[0])):
                continue
            names = as_text(cells).fill_null("").to_pylist()
            # "High income" names an aggregate only in a column that names each unit, not its group.
            if len(set(names)) > 0.9 * len(names):
                for at in np.flatnonzero(_are_named_like_totals(names) & ~is_named):
                    totals[labels[at]] = max(totals.get(labels[at], ""), names[at], key=len)
            elif len(set(names)) > 1:
                grouped = (at for at, name in enumerate(names) if name.lower() == "aggregates")
                totals = {labels[at]: "" for at in grouped} | totals
    if not totals and "1W" in labels:
        is_named |= [bool(re.fullmatch(_TWO_LETTERS, label.lower())) for label in labels]
    return totals | dict.fromkeys(units.names[is_named], "")


def are_sums(y: NDArray[np.float64], logged: bool) -> NDArray[np.bool_]:
    """Which rows of ``y``, units × periods, are the sum of the others in most periods."""
    # One period settles nearly every file.
    for levels in (y[:, -1:], y):
        levels = np.exp(levels) if logged else levels
        enough = np.count_nonzero(np.nan_to_num(levels), axis=0) > _FEWEST_PARTS
        halves = np.nansum(levels[:, enough], axis=0) / 2
        is_half = np.abs(levels[:, enough] - halves) < 0.002 * np.abs(halves)
        if enough.any() and not is_half.any():
            return np.zeros(len(y), dtype=bool)
    return np.asarray(is_half.sum(axis=1) > max(1, enough.sum() / 2))


def _are_named_like_totals(names: Sequence[str]) -> NDArray[np.bool_]:
    names = [name.lower() for name in names]
    pattern = re.compile(f"{_TOTAL}|{_REGION}" if _WORLD.intersection(names) else _TOTAL)
    named = np.array([not name.isdecimal() and bool(pattern.fullmatch(name)) for name in names])
    return np.asarray(named & ~named.all())


def _spelled(value: float) -> str:
    """The shortest spelling, also of a number that was stored in single precision."""
    short = f"{value:.7g}"
    is_rounded = not value.is_integer() and np.float32(short) == value
    return short if is_rounded else repr(value).removesuffix(".0")


def _outlying_codes(values: NDArray[np.float64]) -> list[float]:
    """Codes are peeled off both ends, and count if a wide gap then opens."""
    peeled: list[float] = []
    while True:
        low, high = (float(end.reduce(values, initial=np.nan)) for end in (np.fmin, np.fmax))
        ends = {end for end in (low, high) if _CODE.fullmatch(_spelled(end))}
        if not ends or low == high:
            break
        peeled += ends
        values = values[~np.isin(values, list(ends))]
    if not low < high:
        return []
    # Each is measured from what remains, so a peeled value that is mere data must count as such.
    for code in sorted(peeled, key=lambda code: max(low - code, code - high)):
        is_stray_sign = code < 0 <= low and (code <= -9 or high > -10 * code)
        is_far = abs(code) >= 9 and max(low - code, code - high) >= high - low
        if not (is_stray_sign or is_far):
            low, high = min(low, code), max(high, code)
    return [code for code in peeled if not low <= code <= high]
