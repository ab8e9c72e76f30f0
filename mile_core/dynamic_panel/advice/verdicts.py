"""What each test of the dynamic panel's assumptions means, and what speaks against the headline."""

from collections.abc import Iterator
from typing import NamedTuple

from mile_core.core import words
from mile_core.core.findings import Findings, Remedy, Verdict, Verdicts
from mile_core.core.notes import Note
from mile_core.dynamic_panel.advice import intervals, remedies
from mile_core.dynamic_panel.advice.bias import MILES
from mile_core.dynamic_panel.advice.notes import ENOUGH_UNITS
from mile_core.dynamic_panel.general.assumptions import Test

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SEARCHING = (
    "Each test is at 5%, so a correct model fails one of them now and then. Trying models until "
    "one passes weakens the tests, so report every model that you tried."
)


class _Wording(NamedTuple):
    title: str
    accepted: str
    rejected: str
    finding: str = ""  # For the warning beside the headline.


_TESTS = {
    "hansen": _Wording(
        "Valid moments (Hansen's test of Arellano–Bond)",
        "Not rejected: all the instruments agree on the coefficients.",
        "Rejected: the instruments disagree on the coefficients, so the model that every estimator "
        "here shares does not fit. The errors may be serially correlated, a regressor may react to "
        "past outcomes, or ρ may differ between units or periods.",
        "Hansen's test fails",
    ),
    "feedback": _Wording(
        "No regressor reacts to past outcomes (the lead test)",
        "Not rejected: next period's regressors add nothing to this period's equation.",
        "Rejected: next period's regressors help to explain this period's outcome, so they react "
        "to it. That biases MILE, and GMM too while they are their own instruments.",
        "a regressor reacts to past outcomes",
    ),
    "equal_variance": _Wording(
        "One error variance for all periods",
        "Not rejected: the variances differ no more than chance allows.",
        "Rejected: the variance changes over time, which biases MILE with one variance. MILE with "
        "a variance for each period allows for it.",
        "the error variance changes over time",
    ),
    "hansen_system": _Wording(
        "System GMM's moments (Hansen's test)",
        "Not rejected.",
        "Rejected: do not rely on system GMM. Unlike MILE and Arellano–Bond, it needs each unit to "
        "start around its long-run mean, and any strictly exogenous regressors to be unrelated to "
        "the unit effects.",
        "Hansen's test of system GMM fails",
    ),
    "ar1": _Wording(
        "Differenced errors one period apart (Arellano and Bond's m₁)",
        "Uncorrelated, though the model makes them correlate negatively. The errors may be close "
        "to a random walk, or the data too few for these tests to tell.",
        "Correlated, as the model implies they should be.",
    ),
}


def judge(found: Findings) -> Verdicts:
    """Each test's verdict, the weightiest first, and the warning beside the headline."""
    checks, failed = found.checks, intervals.rejected(found)
    wordings, tests = _wordings(found), {}
    for name, wording in wordings.items():
        if (test := checks.tests.get(name)) is not None:
            fails = name in failed and bool(wording.finding)
            advice = remedies.for_test(name, found) if fails else []
            (statistic, df, p_value), text = test, _text(name, test, wording)
            tests[name] = Verdict(wording.title, statistic, df, p_value, fails, text, advice)
    notes = [f"Not tested: {wordings[n].title}. {why}" for n, why in checks.unavailable.items()]
    notes += [*checks.notes, _SEARCHING] if tests else checks.notes

    against = [name for name, test in tests.items() if test.fails and _bears_on_lead(name, found)]
    warning = " ".join(map(str, _warnings(found, {name: tests[name] for name in against})))
    return Verdicts(tests, warning, notes, checks.variances, _offered(found, tests, against))


def _wordings(found: Findings) -> dict[str, _Wording]:
    order = intervals.first_instrument(found)
    serial = {
        f"ar{order}": _Wording(
            f"No serial correlation (Arellano and Bond's m{str(order).translate(_SUBSCRIPTS)})",
            f"Not rejected: differenced errors {order} periods apart show no correlation.",
            "Rejected: the errors look serially correlated, which biases every estimator here. The "
            "usual causes are a missing lag, measurement error and an omitted variable. If the "
            "outcome has no dynamics of its own, the stationary panel allows AR(1) errors.",
            "the errors look serially correlated",
        )
    }
    allowed = _Wording(
        "Differenced errors two periods apart (Arellano and Bond's m₂)",
        "Uncorrelated, so instruments from lag 2 might serve.",
        f"Correlated. GMM's instruments from lag {order} allow for that, but MILE does not.",
    )
    return serial | _TESTS | ({"ar2": allowed} if order > 2 else {})


def _text(name: str, test: Test, wording: _Wording) -> str:
    if test.p_value >= intervals.LEVEL:
        return wording.accepted
    if name == "ar1" and test.statistic > 0:
        return "Positively correlated, though the model makes them correlate negatively."
    return wording.rejected


def _bears_on_lead(test: str, found: Findings) -> bool:
    """Whether the headline's estimator needs this test to pass."""
    method = found.inference.method
    if test == "equal_variance":
        return method == "mile"
    return test != "hansen_system" or method == "blundell_bond"


def _warnings(found: Findings, against: dict[str, Verdict]) -> Iterator[Note]:
    """All that speaks against the headline, given the failed tests that bear on it."""
    method, wordings = found.inference.method, _wordings(found)
    if method not in found.fits:
        return
    fit, label = found.fits[method], found.labels[method]
    if against:
        findings = [f"{wordings[name].finding} ({test.p_text})" for name, test in against.items()]
        text = "The data reject what {label} assumes: {findings}."
        if set(against) - {"equal_variance", "hansen_system"}:
            text += " That counts against every estimator here."
        subject = label if method in MILES else "this estimator"
        yield Note("rejected", text, label=subject, findings=words.listing(findings))
    if intervals.misfits(found, method):
        text = "The model does not fit: the score test rejects the estimate, so it has no interval."
        yield Note("misfit", text)
    if row := _disagreement(found):
        text = (
            "The intervals of {label} and Arellano–Bond for {row} do not meet, so the model is in "
            "doubt. A missing lag and a regressor that reacts to the outcome are the usual causes."
        )
        yield Note("disagreement", text, label=label, row=row)
    if _is_crowded(found):
        text = (
            "Its instruments are too many or too weak for {units:,} units, which pulls the "
            "estimate towards the within estimator's."
        )
        yield Note("crowded", text, units=fit.n)
    if fit.n < ENOUGH_UNITS:
        text = "With only {units} units, the intervals are rough and the tests detect little."
        yield Note("few_units", text, units=fit.n)


def _is_crowded(found: Findings) -> bool:
    method = found.inference.method
    if method in MILES or method not in found.fits:
        return False
    return not found.reported(method, found.tables[method].index[0]).reliable


def _disagreement(found: Findings) -> str | None:
    """The first coefficient on which a leading MILE and one-step difference GMM part ways."""
    method, rival = found.inference.method, "arellano_bond"
    if method not in MILES or rival not in found.fits:
        return None
    for name in (found.tables[method].index[0], *found.variables):
        ours, theirs = (found.reported(each, name).interval for each in (method, rival))
        if ours and theirs:
            ((low, high),), ((their_low, their_high),) = ours.intervals, theirs.intervals
            if high < their_low or their_high < low:
                return found.columns.get(name, "the persistence")
    return None


def _offered(found: Findings, tests: dict[str, Verdict], against: list[str]) -> list[Remedy]:
    """The likeliest remedy for each failed test, each once."""
    offered = [remedy for name in against for remedy in tests[name].remedies[:1]]
    if not offered and (intervals.misfits(found, found.inference.method) or _disagreement(found)):
        offered = remedies.for_test("hansen", found)
    if _is_crowded(found):
        offered += remedies.for_crowded_gmm(found)
    return list({remedy.action: remedy for remedy in offered}.values())
