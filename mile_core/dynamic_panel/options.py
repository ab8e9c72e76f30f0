"""The keywords that choose GMM's instruments, checked."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

from mile_core.core import checks
from mile_core.core.notes import Note, Refusal, regressor
from mile_core.core.regressors import slope_names
from mile_core.dynamic_panel.general.gmm import Instruments
from mile_core.dynamic_panel.general.panel import PanelArrays
from mile_core.errors import MileError

Regressors = str | int | Sequence[str | int]


def instruments_of(
    panel: PanelArrays,
    predetermined: Regressors,
    endogenous: Regressors,
    gmm_lags: Sequence[int | None] | None,
    collapse: bool,
) -> Instruments:
    """From the keywords of `fit`. A regressor's lags get its role."""
    roles = _positions(panel, "predetermined", predetermined)
    others = _positions(panel, "endogenous", endogenous)
    if both := sorted(set(roles) & set(others)):
        text = "{x}, or a lag of it, is named as both predetermined and endogenous. Choose one."
        raise Refusal(Note("two_roles", text, x=regressor(both[0])))
    return Instruments(roles, others, *_range(gmm_lags), checks.flag("collapse", collapse))


def _positions(panel: PanelArrays, role: str, named: Any) -> tuple[int, ...]:
    names, found = slope_names(panel.k), set()
    for name in [named] if isinstance(named, str | Integral) else named:
        if isinstance(name, Integral) and not isinstance(name, bool) and 0 <= int(name) < panel.k:
            name = names[int(name)]
        if name not in names:
            choices = f"{', '.join(names)}, or positions from 0" if names else "but x has none"
            raise MileError(f"{role} must name regressors ({choices}), and {name!r} is not one.")
        found.add(names.index(str(name)))
    families = (
        [family for family in panel.families.values() if found & set(family)] if found else []
    )
    return tuple(sorted(j for family in families for j in family))


def _range(gmm_lags: Any) -> tuple[int, int | None]:
    if gmm_lags is None:
        return 2, None
    if isinstance(gmm_lags, str) or not hasattr(gmm_lags, "__len__") or len(gmm_lags) != 2:
        raise MileError(f"gmm_lags must be a first and a last lag, such as (2, 4): {gmm_lags!r}.")
    first = checks.whole("The first lag that is an instrument", gmm_lags[0], 2)
    if gmm_lags[1] is None:
        return first, None
    return first, checks.whole("The last lag that is an instrument", gmm_lags[1], first)
