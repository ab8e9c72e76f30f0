"""Regressors that are earlier values of the outcome."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from mile_core.data.messages import Suggestion, asking, counted, listing, quoted
from mile_core.data.variables import Variable, parse_form
from mile_core.errors import MileError

MOST_LAGS = 8

_CELLS_TO_COMPARE = 5_000
_FEWEST_CHANGES = 10
# A lag may be rounded by this part of a typical change from one period to the next.
_ROUNDING = 0.1
# A lag that was made by shifting rows is wrong after a gap. This many misses for each change pass.
_MISSES = 0.05


def outcome_lags(outcome: Variable, regressors: Sequence[Variable]) -> dict[str, int]:
    """The regressors whose numbers are the outcome's some periods earlier, each with that count.

    The values are units × consecutive periods.
    """
    numeric = [one for one in regressors if one.categories is None]
    if not numeric:
        return {}
    units = _fullest_units(outcome.values)
    values = np.stack([one.values[units] for one in numeric])
    behind = _periods_behind(values, outcome.values[units])
    return {one.name: int(count) for one, count in zip(numeric, behind, strict=True) if count}


def refuse_written_lags(
    y: Sequence[str], x: Sequence[str], exists: Callable[[str], bool], lags: int, dynamic: bool
) -> None:
    """Raise for a regressor written as lag(y) or lag(y, 2), which no model can take as one."""
    outcome = parse_form(y[0] if len(y) == 1 and y[0] else "y", exists)
    written = {}
    for name in x:
        form = parse_form(name, exists)
        same = form.column.casefold() == outcome.column.casefold() and form.logged == outcome.logged
        if same and form.lags > outcome.lags:
            written[name] = form.lags
    if written and dynamic:
        raise asking(suggest_lags(written, x, lags))
    if written:
        raise MileError(not_exogenous(written))


def suggest_lags(of_outcome: dict[str, int], regressors: Sequence[str], lags: int) -> Suggestion:
    """The dynamic panel's own lags, in place of the regressors ``of_outcome``."""
    others = [name for name in regressors if name not in of_outcome]
    longest, cause = max(of_outcome.values()), _not_exogenous(of_outcome)
    if longest > MOST_LAGS:
        cause += f" The model has at most {MOST_LAGS} lags."
    elif longest > lags:
        return Suggestion(cause, f"Fit {longest} lags instead", {"lags": longest, "x": others})
    else:
        cause += f" The model has {'its first lag' if lags == 1 else f'{lags} lags'} already."
    return Suggestion(cause, f"Leave {'it' if len(of_outcome) == 1 else 'them'} out", {"x": others})


def not_exogenous(of_outcome: dict[str, int]) -> str:
    """What to say of the outcome's lags among the regressors, outside the dynamic panel."""
    longest = max(of_outcome.values())
    remedy = "Fit the dynamic panel" + (f" with {longest} lags" if longest > 1 else "")
    return f"{_not_exogenous(of_outcome)} {remedy} instead."


def _not_exogenous(of_outcome: dict[str, int]) -> str:
    if len(of_outcome) == 1:
        [(name, periods)] = of_outcome.items()
        what = f"{quoted(name)} is the outcome {counted(periods, 'period')} earlier"
    else:
        what = f"{listing(list(of_outcome), quote=True)} are earlier values of the outcome"
    return f"{what}, and as a regressor that biases the estimates."


def _fullest_units(y: NDArray[np.float64]) -> NDArray[np.intp]:
    spread = np.arange(0, len(y), 1 + y.size // (20 * _CELLS_TO_COMPARE))
    holes = np.isnan(y[spread]).sum(axis=1)
    return spread[np.argsort(holes, kind="stable")[: 1 + _CELLS_TO_COMPARE // y.shape[1]]]


def _periods_behind(values: NDArray[np.float64], base: NDArray[np.float64]) -> NDArray[np.intp]:
    """By how many periods each of ``values`` repeats ``base``, or 0."""
    behind = np.zeros(len(values), dtype=np.intp)
    changes = np.abs(np.diff(base, axis=1))
    if not (changes > 0).any():
        return behind
    rounding = _ROUNDING * np.median(changes[changes > 0])
    for periods in range(min(MOST_LAGS, base.shape[1] - 1), 0, -1):
        earlier, later = base[:, :-periods], values[:, :, periods:]
        gaps = np.abs(later - earlier)
        # Stata keeps seven digits.
        misses = (gaps > rounding + 1e-6 * np.abs(earlier)).sum(axis=(1, 2))
        # Only where the base has moved can its lag be told from a copy.
        has_moved = np.abs(base[:, periods:] - earlier) > 2 * rounding
        evidence = (has_moved & ~np.isnan(gaps)).sum(axis=(1, 2))
        behind[(evidence >= _FEWEST_CHANGES) & (misses <= _MISSES * evidence)] = periods
    return behind
