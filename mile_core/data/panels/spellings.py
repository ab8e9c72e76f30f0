"""Which of a file's periods an option means, when it spells the period in another way."""

import re
from collections.abc import Sequence
from itertools import product

from mile_core.data.messages import quoted
from mile_core.data.panels.periods import (
    DATE_ORDERS,
    Days,
    date_order_error,
    days_covered,
    spans_of_years,
    unflagged,
)


def periods_meant(labels: Sequence[str], asked: str, dates: str | None = None) -> list[int]:
    """The positions of the labels that ``asked`` stands for; several if it is a longer period.

    2020-02 means 2020m2, Feb 2020 or 29.02.2020, and 2020 means every month of that year.
    """
    for spell in (str, unflagged, lambda text: text.removesuffix(".0")):
        spellings = [spell(label).casefold() for label in labels]
        if spell(asked).casefold() in spellings:
            return [spellings.index(spell(asked).casefold())]
    plain, wanted = [unflagged(label).casefold() for label in labels], unflagged(asked).casefold()
    if (starts := spans_of_years(plain)) and (start := spans_of_years([wanted])):
        return [at for at, year in enumerate(starts) if year == start[0]]
    readings = set()
    for ours, theirs in product([dates] if dates else DATE_ORDERS, repeat=2):
        if (known := days_covered(plain, ours)) is None:
            return _with_the_same_numbers(plain, wanted)
        is_quarterly = 80 < (known[0][1] - known[0][0]).days < 100
        if days := days_covered([wanted], theirs, bare_quarters=is_quarterly):
            readings.add(tuple(at for at, period in enumerate(known) if _means(days[0], period)))
    readings.discard(())
    if len(readings) > 1:
        raise date_order_error(f"Which period {quoted(asked)} is depends on the order of dates.")
    return list(readings.pop()) if readings else []


def _means(asked: Days, period: Days) -> bool:
    """A period inside the one asked for, or one that starts or ends with it, as its date would."""
    is_inside = asked[0] <= period[0] and period[1] <= asked[1]
    return is_inside or asked[0] == period[0] or asked[1] == period[1]


def _with_the_same_numbers(labels: Sequence[str], asked: str) -> list[int]:
    """3 for wave03, 2001w5 for 2001-W05, and 2001 for each of its weeks."""

    def numbers(label: str) -> list[int]:
        return [int(digits) for digits in re.findall(r"(?<![0-9])-?[0-9]{1,15}", label)]

    wanted, words = numbers(asked.removesuffix(".0")), re.findall(r"[^\W\d_]+", asked)
    is_year = len(wanted) == 1 and 1000 <= wanted[0] < 3000
    return [
        at
        for at, label in enumerate(labels)
        if wanted
        and numbers(label)[: 1 if is_year else None] == wanted
        and all(word in label for word in words)
    ]
