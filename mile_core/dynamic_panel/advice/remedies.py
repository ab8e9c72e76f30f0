"""What to try when a test rejects: the changes of model that these data have room for."""

from mile_core.core import words
from mile_core.core.findings import Findings, Remedy
from mile_core.dynamic_panel.advice import intervals
from mile_core.dynamic_panel.form import MOST_LAGS

_EVERY_LAG = 99  # As in plm and xtabond2.
_TIME_EFFECTS = Remedy("Add time effects", {"time_effects": True})


def for_test(name: str, found: Findings) -> list[Remedy]:
    """The likeliest first."""
    if name == "equal_variance":
        return _period_variances(found)
    if name == "feedback":
        return _predetermined(found, [f"beta_{j + 1}" for j in found.checks.reacting])
    if name == "hansen_system":
        others = [method for method in found.fits if method != "blundell_bond"]
        if not 0 < len(others) < len(found.fits):
            return []
        return [Remedy("Leave system GMM out", {"methods": others})]
    first = [_TIME_EFFECTS] if found.checks.common_shocks else []
    if name == "hansen":
        return [*first, *_another_lag(found), *_predetermined(found, list(found.variables))][:2]
    return [*first, *_another_lag(found), *_older_instruments(found)]


def for_crowded_gmm(found: Findings) -> list[Remedy]:
    """For a leading GMM estimator whose instruments are too many."""
    if found.arguments.get("collapse"):
        return []
    return [Remedy("Collapse the instruments", {"collapse": True})]


def _periods(found: Findings) -> int:
    return int(found.arguments["y"].shape[1])


def _another_lag(found: Findings) -> list[Remedy]:
    lags = intervals.lags_of(found) + 1
    if lags > min(MOST_LAGS, _periods(found) - 3):
        return []
    return [Remedy(f"Fit {lags} lags", {"lags": lags})]


def _older_instruments(found: Findings) -> list[Remedy]:
    first = intervals.first_instrument(found) + 1
    if first > _periods(found) - 2:
        return []
    last = (found.arguments.get("gmm_lags") or [0, None])[1]
    lags = first, min(last + 1, _EVERY_LAG) if last else _EVERY_LAG
    return [Remedy(f"Use GMM's instruments from lag {first}", {"gmm_lags": lags})]


def _predetermined(found: Findings, slopes: list[str]) -> list[Remedy]:
    if not slopes or intervals.has_reacting_regressors(found):
        return []
    names = words.listing(found.columns[slope] for slope in slopes)
    what = names if len(slopes) < 3 else f"{len(slopes)} regressors"
    columns = [found.variables[slope] for slope in slopes]
    return [Remedy(f"Treat {what} as predetermined", {"predetermined": columns})]


def _period_variances(found: Findings) -> list[Remedy]:
    is_applied = "mile_variances" in found.fits and "mile" not in found.fits
    if is_applied or "mile_variances" in found.refused:
        return []
    action = "Lead with a variance for each period"
    if found.inference.method == "mile_variances":
        action = "Leave out MILE with one variance"
    return [Remedy(action, {"methods": ["mile_variances", "mle", *intervals.DIFFERENCE_GMM[::-1]]})]
