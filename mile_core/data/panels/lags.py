"""Regressors that are earlier values of the outcome or of one another."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mile_core.data.messages import Suggestion, asking, counted, listing, quoted
from mile_core.data.variables import Form, Variable, parse_form
from mile_core.errors import MileError

MOST_LAGS = 8

# The variable that a regressor is a lag of, and by how many periods.
Origin = tuple[Form, int]

_CELLS_TO_COMPARE = 5_000
_MOST_VARIABLES_TO_COMPARE = 40
_FEWEST_CHANGES = 10
# A lag may be rounded by this part of a typical change from one period to the next.
_ROUNDING = 0.1
# A lag that was made by shifting rows is wrong after a gap. This many misses for each change pass.
_MISSES = 0.05


def origins(variables: Sequence[Variable]) -> list[Origin]:
    """For the outcome and each regressor, what it is a lag of: by its numbers, or else its name.

    The values are units × consecutive periods. A variable that is no lag is its own origin.
    """
    comparable = [at for at, one in enumerate(variables) if _can_show_a_lag(one)]
    comparable = comparable[:_MOST_VARIABLES_TO_COMPARE]
    matches: dict[int, list[tuple[int, int]]] = {at: [] for at in range(len(variables))}
    if len(comparable) > 1:
        units = _fullest_units(variables[0].values)
        values = np.stack([variables[at].values[units] for at in comparable])
        for base, earlier in zip(comparable, values, strict=True):
            for later, periods in zip(comparable, _periods_behind(values, earlier), strict=True):
                if periods and later not in (0, base):
                    matches[later].append((base, int(periods)))
    found = []
    for at in range(len(variables)):
        # Of x and x_lag1, both of which x_lag2 follows, x is the one that follows no other.
        base, periods = next((one for one in matches[at] if not matches[one[0]]), (at, 0))
        form = variables[base].form
        found.append((replace(form, lags=0), form.lags + periods))
    return found


def term_origins(variable: Variable, origin: Origin) -> list[tuple[str, int]]:
    """The name of what each of a regressor's terms is a lag of, and by how many periods."""
    form, periods = origin
    if variable.width(baseline=True) == 0 or variable.categories is None:
        return [(form.name, periods)]
    return [(f"{form.name}={category}", periods) for category in variable.categories[1:]]


def outcome_lags(variables: Sequence[Variable], found: Sequence[Origin]) -> dict[str, int]:
    """The regressors that are the outcome some periods earlier, each with that number."""
    pairs = zip(variables[1:], found[1:], strict=True)
    return {one.name: periods for one, (form, periods) in pairs if form == variables[0].form}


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


def _can_show_a_lag(variable: Variable) -> bool:
    """A dummy for 1982 equals that for 1981 a period earlier, yet is a variable of its own."""
    if variable.categories is not None:
        return False
    highest, lowest = (end.reduce(variable.values[:200], axis=0) for end in (np.fmax, np.fmin))
    return bool((highest > lowest).any()) or len(np.unique(highest[~np.isnan(highest)])) > 2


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
