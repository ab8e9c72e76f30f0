"""Which estimator leads on a user's panel, and which intervals can be trusted."""

import numpy as np

from mile_core.core import words
from mile_core.core.findings import LONG_RUN, PERSISTENCE, Findings, Inference, span
from mile_core.core.results import ConfidenceSet, critical_value
from mile_core.dynamic_panel.advice import bias, notes
from mile_core.dynamic_panel.advice.bias import MILES

LEVEL = 0.05  # Of every test.
SCORE_SETS = {"mile": "score", "mile_variances": "score_variances"}
DIFFERENCE_GMM = ("arellano_bond_two_step", "arellano_bond")
# How far each arm of the score interval may be from 1.96 errors, as a ratio either way.
_MOST_LOPSIDED = 1.6
# An interval for ρ wider than the whole stationary range is a sign of no information.
_LARGEST_ERROR = 0.5
# An end beyond this says as little about ρ as no end at all.
_FAR = 1.5
# A long-run effect divides by 1 − ρ, which must be this many errors clear of zero.
_CLEAR_OF_ONE = 4


def infer(found: Findings) -> Inference:
    """All that is decided before anything is said."""
    biased = bias.spoiled(found)
    unreliable = _doubted(found) | biased
    method = _leader(found, unreliable)
    used = found.fits[method].statistics if method in found.fits else {}
    values = used["observations"] + lags_of(found) * used["spells"] if "spells" in used else None
    sets = {each: kind for each, kind in SCORE_SETS.items() if each in found.fits}
    return Inference(True, sets, unreliable, _footnotes(found, biased), values, method)


def lags_of(found: Findings) -> int:
    """How many lags of y the model has."""
    return int(found.arguments.get("lags", 1))


def first_instrument(found: Findings) -> int:
    """The nearest lag of y that GMM uses."""
    return int((found.arguments.get("gmm_lags") or [2])[0])


def has_reacting_regressors(found: Findings) -> bool:
    """Whether the user named any as predetermined or endogenous."""
    return bool(found.arguments.get("predetermined") or found.arguments.get("endogenous"))


def rejected(found: Findings) -> set[str]:
    """The tests that speak against some estimator. The model implies that "ar1" rejects."""
    tests = found.checks.tests if found.checks else {}
    return {name for name, test in tests.items() if test.p_value < LEVEL and name != "ar1"}


def misfits(found: Findings, method: str) -> bool:
    """Whether the score test rejects all that is near this MILE's estimate."""
    score = found.sets.get(SCORE_SETS.get(method, ""))
    return method in found.fits and score is not None and not score.intervals


def bounded_alternative(found: Findings) -> ConfidenceSet | None:
    """The likelihood-ratio set, where it has telling ends and MILE's score interval does not."""
    score, ratio = found.sets.get("score"), found.sets.get("likelihood_ratio")
    if "mile" not in found.fits or not score or not ratio or not ratio.bounded:
        return None
    reach, ratio_reach = (np.abs(each.intervals).max(initial=0) for each in (score, ratio))
    return ratio if not score.bounded or ratio_reach < _FAR < reach else None


def _leader(found: Findings, unreliable: set[tuple[str, str]]) -> str:
    """MILE wherever it applies. GMM leads only where the user's own model rules MILE out."""
    fits = found.fits
    if not has_reacting_regressors(found) and first_instrument(found) == 2:
        if "mile_variances" in fits and ("mile" not in fits or _needs_period_variances(found)):
            return "mile_variances"
        if "mile" in fits or not set(DIFFERENCE_GMM) & set(fits):
            return "mile"
    offered = [method for method in (*DIFFERENCE_GMM, "blundell_bond") if method in fits]
    sound = [
        method
        for method in DIFFERENCE_GMM
        if method in fits and (method, found.tables[method].index[0]) not in unreliable
    ]
    fallback = "arellano_bond" if "arellano_bond" in fits else next(iter(offered), "mile")
    return next(iter(sound), fallback)


def _needs_period_variances(found: Findings) -> bool:
    """Whether the variance test rejects, alone or with a visible bias in MILE."""
    failed = rejected(found) - {"hansen_system"}
    one, (several, _, error) = (
        found.tables["mile"].iloc[0, 0],
        found.tables["mile_variances"].iloc[0],
    )
    is_biased = abs(one - several) > bias.TOLERATED * error
    return "equal_variance" in failed and (len(failed) == 1 or is_biased)


def _doubted(found: Findings) -> set[tuple[str, str]]:
    """Where the standard error itself cannot be trusted, or a test has refuted the estimator."""
    doubted = {
        method
        for method, fit in found.fits.items()
        if fit.has_note(*notes.DOUBTS) or found.tables[method].iloc[0, 1] > _LARGEST_ERROR
    }
    doubted |= {m for m in MILES if m in found.fits and not _errors_match_the_score(found, m)}
    if "mile" in doubted:
        doubted.add("md")  # They have the same information.
    if "hansen_system" in rejected(found) or _system_stands_apart(found):
        doubted.add("blundell_bond")
    if has_reacting_regressors(found):
        doubted.add("mle")

    marked = set()
    for method, table in found.tables.items():
        persistence, _, error = table.iloc[0]
        if method in doubted:
            marked |= {(method, name) for name in table.index}
        if persistence + _CLEAR_OF_ONE * error > 1:
            marked |= {(method, LONG_RUN + slope) for slope in found.variables}
        fit = found.fits[method]
        sound = fit.n >= notes.ENOUGH_UNITS and not fit.has_note("lagged_outcome")
        if method in MILES and sound and not misfits(found, method):
            # The slopes depend so little on ρ that their intervals cover where ρ's does not.
            marked -= {(method, slope) for slope in found.variables}
    return marked


def _system_stands_apart(found: Findings) -> bool:
    """Whether system GMM, which assumes the most, is outside both MILEs' score intervals.

    Hansen's test seldom detects its failure when units are few.
    """
    scores = [found.sets[kind] for kind in SCORE_SETS.values() if kind in found.sets]
    if "blundell_bond" not in found.fits or not scores:
        return False
    estimate, _, error = found.tables["blundell_bond"].iloc[0]
    half = critical_value(0.95) * error
    pieces = [piece for score in scores for piece in score.intervals]
    return all(high < estimate - half or estimate + half < low for low, high in pieces)


def _errors_match_the_score(found: Findings, method: str) -> bool:
    """Whether estimate ± 1.96 clustered errors comes close to the score interval."""
    score = found.sets.get(SCORE_SETS[method])
    if score is None or not score.intervals:
        return False
    estimate, _, error = found.tables[method].iloc[0]
    arms = (np.array(score.intervals[0]) - estimate) * [-1, 1]
    half = critical_value(0.95) * error
    return bool(np.all((arms < half * _MOST_LOPSIDED) & (arms > half / _MOST_LOPSIDED)))


def _footnotes(found: Findings, biased: set[tuple[str, str]]) -> list[str]:
    names = {name for table in found.tables.values() for name in table.index}
    plain = [found.labels[method] for method in ("bcols",) if method in found.fits]
    if "mile" in found.fits and lags_of(found) == 1:
        plain += [word for name, word in (("sigma2", "σ²"), ("lam", "λ")) if name in names]
    exceptions = f"; those of {words.listing(plain)} assume normal errors" if plain else ""
    said = [f"Standard errors are clustered by unit{exceptions}."]
    if "likelihood_ratio" in found.sets and "mile" in found.fits and not misfits(found, "mile"):
        ratio = span(found.sets["likelihood_ratio"])
        said.append(f"Assuming normal errors, MILE's 95% likelihood-ratio set for ρ is {ratio}.")
    if PERSISTENCE in names:
        said.append("Σρ, the persistence, is the sum of the coefficients on the lags.")
    effects = sum(LONG_RUN + slope in names for slope in found.variables)
    if 0 < effects < len(found.variables):
        said.append("A long-run effect adds up the slopes on a regressor and on its lags.")
    if "lam" in names:
        said.append(
            "λ measures how far units drift from their first values. It is not the size of the "
            "unit effects, unless every unit starts at zero."
        )
    methods = {method for method, _ in biased}
    if labels := [found.labels[method] for method in found.fits if method in methods]:
        said.append(
            f"At this N, T and ρ, a known bias spoils the intervals of {words.listing(labels)}."
        )
    return said
