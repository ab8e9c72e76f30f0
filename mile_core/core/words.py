"""Numbers and lists as they read in a sentence."""

import math
from collections.abc import Iterable

MISSING = "–"


def number(value: float, digits: int = 3) -> str:
    """A value to so many significant digits, with a real minus sign."""
    if math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    whole = 10**digits - 0.5 <= abs(value) < 1e12
    return (f"{value + 0:,.0f}" if whole else f"{value + 0.0:.{digits}g}").replace("-", "−")


def beside(value: float, truth: float) -> str:
    """A value with enough digits that it does not look like the truth unless it is."""
    if value == truth:
        return number(value, 6)
    for digits in range(3, 7):
        if number(value, digits) != number(truth, digits):
            return number(value, digits)
    return f"{number(truth, 6)} {'+' if value > truth else '−'} {number(abs(value - truth), 2)}"


def resolving(value: float, step: float) -> str:
    """A value with enough digits to show a change of `step`."""
    return number(value, digits_to_resolve(value, step))


def digits_to_resolve(value: float, step: float) -> int:
    """How many significant digits show a change of `step`; at least three."""
    ratio = abs(value / step) if step > 0 else 0
    return min(15, math.ceil(math.log10(ratio)) + 1) if 100 < ratio < math.inf else 3


def with_error(value: float, error: float) -> str:
    """A value, with its error in brackets if it has one."""
    if math.isnan(value):
        return MISSING
    return resolving(value, error) + ("" if math.isnan(error) else f" ({number(error, 2)})")


def percent(share: float, error: float = math.nan) -> str:
    """A share as a percentage, with its error in brackets if it has one."""
    if math.isnan(share):
        return MISSING
    return f"{share:.1%}" + ("" if math.isnan(error) else f" ({100 * error:.1f})")


def listing(items: Iterable[str]) -> str:
    """Items as in “a, b and c”."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last
