"""Which estimator and interval a user's study leads with, and which others cannot be trusted."""

from typing import Literal, NamedTuple

from mile_core.core.findings import Findings
from mile_core.iv.studies.assumptions import Checks
from mile_core.iv.studies.regime import ENOUGH_FOR_ERRORS, Regime

LEVEL = 0.05  # Of the test of overidentification.
# Unequal variances bias MILE if the evidence passes this many standard errors, and MILE lies this
# many of the headline's errors from it.
_CLEAR_EVIDENCE, _NOTICEABLE_GAP = 2.5, 0.5
_K_CLASS = ("mile", "mle", "md", "fuller", "tsls")

# Why there is no interval.
Obstacle = Literal[
    "few_clusters",  # For the number of instruments.
    "needs_jackknife",  # It was not among the methods that were fitted.
    "no_set",  # The set that would be valid does not exist for these data.
    "empty_set",
    "set_misses_estimate",
]


class Headline(NamedTuple):
    """What a study leads with. With neither a set nor an obstacle, that is ± 1.96 robust errors."""

    method: str
    set_kind: str | None = None
    obstacle: Obstacle | None = None


def headline(found: Findings) -> Headline:
    """The regime's own choice, as far as the fits and sets at hand allow it."""
    regime: Regime = found.checks.regime
    valid = [regime.method, "ujive"] if regime.uses_jackknife else [regime.method]
    method = next((name for name in valid if name in found.fits), "mile")
    if method not in valid:
        return Headline(method, obstacle="needs_jackknife")
    if regime.lacks_clusters:
        return Headline(method, obstacle="few_clusters")
    if (kind := regime.best_set) is None or method not in found.fits:
        return Headline(method)
    if kind not in found.sets:
        return Headline(method, obstacle="no_set")
    if not found.sets[kind].intervals:
        return Headline(method, obstacle="empty_set")
    if found.fits[method].params["beta"] not in found.sets[kind]:
        return Headline(method, obstacle="set_misses_estimate")
    return Headline(method, kind)


def unreliable(found: Findings) -> set[tuple[str, str]]:
    """Each method and parameter for which estimate ± 1.96 errors would mislead."""
    regime: Regime = found.checks.regime
    doubted = set()
    if not regime.trusts_errors or headline(found).obstacle:
        doubted |= {*_K_CLASS, "hful", "ujive"}
    if regime.crowded:
        doubted |= set(_K_CLASS) if regime.uses_jackknife else {"tsls"}
    if not regime.few_controls:
        doubted.add("hful")
    if regime.clusters is not None and regime.clusters < ENOUGH_FOR_ERRORS:
        doubted.add("ols")
    # The errors of λ assume independent errors of one variance.
    lam = set()
    if regime.weak or regime.clusters is not None or mile_is_biased(found):
        lam = {"mile", "md"}
    return {(method, "beta") for method in doubted} | {(method, "lam") for method in lam}


def classical_sets(regime: Regime) -> list[str]:
    """The kinds of set that would be right for errors of one variance, and are worth showing."""
    if regime.clusters is not None:
        return []
    if regime.k == 1:  # The two all but coincide.
        return ["clr"]
    # With Σ estimated, the conditional set covers too seldom once K is a large share of N.
    return ["clr", "ar"] if regime.k <= regime.n / 10 else ["ar"]


def mile_is_biased(found: Findings) -> bool:
    """Whether unequal variances clearly bias MILE, and by enough to matter."""
    checks: Checks = found.checks
    method = headline(found).method
    if "mile" not in found.fits or not abs(checks.liml_bias_ratio) > _CLEAR_EVIDENCE:
        return False
    lead = found.fits[method]
    gap = abs(found.fits["mile"].params["beta"] - lead.params["beta"])
    return bool(gap > _NOTICEABLE_GAP * lead.std_errors["beta"])


def instruments_disagree(found: Findings) -> bool:
    """Whether the test of overidentification rejects, in a form that can be believed.

    Hansen's J rests on 2SLS, and rejects too often where that is biased. The robust Anderson–Rubin
    set must then be empty as well.
    """
    test, regime = found.checks.tests.get("overidentification"), found.checks.regime
    if test is None or test.p_value >= LEVEL:
        return False
    if regime.uses_jackknife or (regime.ample and not regime.crowded):
        return True
    return "robust_ar" in found.sets and not found.sets["robust_ar"].intervals
