"""The sentences about a user's study. Every decision behind them is made in `choice`."""

from mile_core.core import words
from mile_core.core.findings import Findings, Verdict, Verdicts, span
from mile_core.iv.advice import choice
from mile_core.iv.studies.assumptions import Checks, Test
from mile_core.iv.studies.regime import Regime

_NOTICEABLE = 1.15  # A ratio of two standard errors, or of the roots of two F statistics.
_TITLES = {
    "first_stage": "Strength of the instruments",
    "overidentification": "Agreement of the instruments",
}


def interpret(found: Findings) -> list[str]:
    """The headline, then what it rests on, then the rivals."""
    regime, lead = found.checks.regime, choice.headline(found)
    name, column = found.labels[lead.method], found.columns["beta"]
    sentences = [f"{name} puts the effect of one unit of {column} at {found.lead('beta')}."]
    if "first_stage" in found.checks.tests:
        sentences.append(_strength(regime))
    if lead.method != "mile":
        sentences.append(
            f"{name} is a jackknife estimator, which allows for many instruments and unequal "
            "variances together."
        )
    if lead.set_kind and not found.sets[lead.set_kind].bounded:
        sentences.append("An unbounded set means that the instruments may carry no information.")
    if lead.method != "mile" and not choice.mile_is_biased(found):
        sentences += found.rival("mile", "beta", "MILE, which needs equal variances, gives {}.")
    elif lead.method == "mile" and not lead.obstacle:
        sentences += _cost_of_robustness(found, regime)
    pull = "; so many instruments pull it towards OLS" if regime.crowded else ""
    return sentences + found.rival("tsls", "beta", f"2SLS gives {{}}{pull}.")


def _strength(regime: Regime) -> str:
    kind = "robust" if regime.clusters is None else "clustered"
    text = f"The {kind} first-stage F is {words.number(regime.f)}"
    if regime.k > 1:
        text += f" on {regime.k:,} instruments"
    if regime.classical_f > _NOTICEABLE**2 * regime.f:
        text += f" (the usual F, {words.number(regime.classical_f)}, overstates it)"
    if regime.weak and regime.f > _NOTICEABLE * regime.effective_f:
        text += f", but the effective F is {words.number(regime.effective_f)}"
    if regime.weak:
        return f"{text}: weak, so estimate ± 1.96 errors can be unreliable."
    if not regime.ample:
        return f"{text}: not weak, but too modest to rely on estimate ± 1.96 errors."
    if regime.uneven:
        carriers = "rows" if regime.clusters is None else "clusters"
        return f"{text}, but few {carriers} carry it, so estimate ± 1.96 errors can be unreliable."
    if not regime.trusts_errors:
        return f"{text}: too many for clustered errors to be reliable."
    return f"{text}: strong enough in total." if regime.uses_jackknife else f"{text}."


def _cost_of_robustness(found: Findings, regime: Regime) -> list[str]:
    fit = found.fits["mile"]
    plain, robust = fit.std_errors["beta"], fit.robust_std_errors["beta"]
    if regime.weak or not robust > _NOTICEABLE * plain:
        return []
    what = "unequal variances" if regime.clusters is None else "clusters"
    errors = f"{words.number(plain, 2)} to {words.number(robust, 2)}"
    return [f"The interval allows for {what}, which raise the standard error from {errors}."]


def footnotes(found: Findings) -> list[str]:
    """What the table's errors allow for, and the sets that the headline does not report."""
    regime, lead = found.checks.regime, choice.headline(found)
    if regime.clusters is not None:
        notes = [
            f"Errors of β are clustered ({regime.clusters:,} clusters), and assume few instruments."
        ]
    else:
        notes = ["Errors of β allow for unequal variances."]
        if names := [found.labels[method] for method in ("hful", "ujive") if method in found.fits]:
            notes.append(f"Only those of {words.listing(names)} allow for many instruments too.")
    if "mile" in found.fits:
        error = words.number(found.fits["mile"].std_errors["beta"], 2)
        facts = [f"MILE's error is {error}"]
        facts += [
            f"the 95% {found.labels[kind]} is {span(found.sets[kind])}"
            for kind in choice.classical_sets(regime)
        ]
        assumed = "With independent errors of one variance, which λ's error assumes"
        notes.append(f"{assumed}, {words.listing(facts)}.")
    if lead.method not in found.fits and (kind := regime.best_set) in found.sets:
        notes.append(f"The 95% {found.labels[kind]} is {span(found.sets[kind])}.")
    return notes


def judge(found: Findings) -> Verdicts:
    """A verdict on each test, and a warning if the headline has no interval or may be wrong."""
    checks: Checks = found.checks
    judges = {"first_stage": _first_stage, "overidentification": _overidentification}
    tests = {name: judges[name](test, found) for name, test in checks.tests.items()}
    warnings = _obstacle(found)
    if choice.instruments_disagree(found):
        warnings.append(
            f"The instruments disagree about the effect ({tests['overidentification'].p_text}): "
            "one may be invalid, or the effect may differ between the rows that they move."
        )
    if choice.mile_is_biased(found):
        warnings += found.rival(
            "mile",
            "beta",
            "Unequal variances bias MILE here, because the instruments are many and their leverage "
            "is uneven. It gives {}; go by the jackknife.",
        )
    notes = [f"{_TITLES[name]} was not tested. {why}" for name, why in checks.unavailable.items()]
    return Verdicts(tests, " ".join(warnings), notes)


def _obstacle(found: Findings) -> list[str]:
    regime, lead = found.checks.regime, choice.headline(found)
    kind = regime.best_set
    match lead.obstacle:
        case "few_clusters":
            why = _why_clusters_lack(regime)
        case "needs_jackknife":
            why = (
                f"with {regime.k:,} instruments only {found.labels[regime.method]} allows for "
                "unequal variances, and it was not fitted."
            )
        case "no_set":
            why = f"only the {found.labels[kind]} would be valid, and these data have none."
        case "empty_set":
            why = f"the {found.labels[kind]} is empty, so no effect fits all the instruments."
        case "set_misses_estimate":
            why = (
                f"the 95% {found.labels[kind]}, {span(found.sets[kind])}, does not hold the "
                "estimate. The instruments are too weak or too much at odds to trust either alone."
            )
        case _:
            return []
    return [f"No interval is given: {why}"]


def _why_clusters_lack(regime: Regime) -> str:
    if (regime.clusters or 0) < regime.clusters_needed:
        instruments = "1 instrument needs" if regime.k == 1 else f"{regime.k:,} instruments need"
        fewer = "" if regime.k == 1 else " Use fewer instruments, such as one index of them."
        return (
            f"{instruments} at least {regime.clusters_needed:,} clusters, and there are "
            f"{regime.clusters:,}.{fewer}"
        )
    return (
        f"no method here allows for both clusters and these {regime.k:,} instruments. Use fewer, "
        "such as one index of them."
    )


def _first_stage(test: Test, found: Findings) -> Verdict:
    regime: Regime = found.checks.regime
    allows = "unequal variances" if regime.clusters is None else "clusters"
    text = f"This F allows for {allows}; the usual one is {words.number(regime.classical_f)}. "
    if regime.uses_jackknife:
        text += (
            f"With {regime.k:,} instruments their total counts, which is "
            f"{words.number(regime.strength)} standard errors above noise. "
        )
    elif regime.f > _NOTICEABLE * regime.effective_f:
        text += f"The effective F, which counts here, is {words.number(regime.effective_f)}. "
    if regime.weak:
        text += "The instruments are weak: estimates may be biased and far from normal."
    else:
        text += "The instruments are strong." if regime.ample else "The instruments are not weak."
    return Verdict(_TITLES["first_stage"], *test, regime.weak, text, symbol="F")


def _overidentification(test: Test, found: Findings) -> Verdict:
    regime, fails = found.checks.regime, choice.instruments_disagree(found)
    text = "The jackknife test" if regime.uses_jackknife else "Hansen's test"
    if fails:
        text += (
            " rejects: the instruments point to different effects. One may be invalid. If instead "
            "the effect varies, UJIVE and 2SLS still estimate an average of it, and the others "
            "need not."
        )
    elif test.p_value < choice.LEVEL:
        text += (
            " rejects, but it does so too often with instruments this weak or many, and the "
            "Anderson–Rubin test does not confirm it."
        )
    else:
        text += " finds no sign that they point to different effects. All could share one flaw."
    return Verdict(_TITLES["overidentification"], *test, fails, text)
