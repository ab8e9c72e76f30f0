"""What each test of the dynamic panel's assumptions means, and which estimators survive it."""

from typing import NamedTuple

from mile_core.core import words
from mile_core.core.findings import Findings, Verdict, Verdicts
from mile_core.dynamic_panel.design import GMM_METHODS
from mile_core.dynamic_panel.general.assumptions import Checks

_LEVEL = 0.05


class _Wording(NamedTuple):
    title: str
    accepted: str
    rejected: str
    finding: str = ""  # For the headline, if MILE needs the test to pass.


_TESTS = {
    "ar2": _Wording(
        "No serial correlation (Arellano and Bond's m₂)",
        "Not rejected: differenced errors two periods apart show no correlation.",
        "Rejected: the errors look serially correlated, which biases every estimator here. The "
        "usual causes are measurement error, a missing second lag and an omitted variable. {try} "
        "If the outcome has no dynamics of its own, the stationary panel allows AR(1) errors.",
        "the errors look serially correlated",
    ),
    "hansen": _Wording(
        "Valid moments (Hansen's test of Arellano–Bond)",
        "Not rejected: all the instruments agree on the coefficients.",
        "Rejected: the instruments disagree on the coefficients, so the model that every estimator "
        "here shares does not fit. The errors may be serially correlated, a regressor may react to "
        "past outcomes, or ρ may differ between units or periods. {try}",
        "Hansen's test fails",
    ),
    "equal_variance": _Wording(
        "One error variance for all periods",
        "Not rejected: the variances differ no more than chance allows.",
        "Rejected: the variance changes over time, which biases MILE. The GMM estimators do not "
        "need this assumption. Logs, or a window in which the variance is steady, may help.",
        "the error variance changes over time",
    ),
    "hansen_system": _Wording(
        "System GMM's moments (Hansen's test)",
        "Not rejected.",
        "Rejected: do not rely on system GMM, which also needs each unit to start around its "
        "long-run mean. MILE and Arellano–Bond do not need that.",
    ),
    "ar1": _Wording(
        "Differenced errors one period apart (Arellano and Bond's m₁)",
        "Uncorrelated, though the model makes them correlate negatively. The errors may be close "
        "to a random walk, or the data too few for these tests to tell.",
        "Correlated, as the model implies they should be.",
    ),
}


def judge(found: Findings) -> Verdicts:
    checks: Checks = found.checks
    has_time_effects = found.arguments.get("time_effects")
    remedy = (
        "Try a change of regressors or of periods." if has_time_effects else "Try time effects."
    )
    tests = {}
    for name, wording in _TESTS.items():
        if (test := checks.tests.get(name)) is None:
            continue
        rejected = test.p_value < _LEVEL
        text = (wording.rejected if rejected else wording.accepted).replace("{try}", remedy)
        if name == "ar1" and rejected and test.statistic > 0:
            text = "Positively correlated, though the model makes them correlate negatively."
        tests[name] = Verdict(wording.title, *test, rejected and name != "ar1", text)
    notes = [f"Not tested: {_TESTS[name].title}. {why}" for name, why in checks.unavailable.items()]
    notes += checks.notes
    if len(tests) > 1:
        notes.append("Each test is at 5%, so a correct model fails one of them now and then.")
    return Verdicts(tests, _warning(tests, found), notes, checks.variances)


def _warning(tests: dict[str, Verdict], found: Findings) -> str:
    failed = [name for name, test in tests.items() if test.fails]
    findings = [
        f"{_TESTS[name].finding} ({tests[name].result.partition(', ')[2]})"
        for name in failed
        if _TESTS[name].finding
    ]
    if not findings:
        return ""
    opening = f"The data reject what MILE assumes: {words.listing(findings)}."
    if "ar2" in failed or "hansen" in failed:
        return f"{opening} That counts against every estimator here, so none survives."
    refuted = ["blundell_bond"] * ("hansen_system" in failed)
    survivors = [found.labels[m] for m in found.fits if m in GMM_METHODS and m not in refuted]
    if not survivors:
        return f"{opening} Arellano–Bond does not need one variance, but is not among these fits."
    verb = "does" if len(survivors) == 1 else "do"
    untested = "" if {"ar2", "hansen"} & set(tests) else ", but could not be tested here"
    return f"{opening} {words.listing(survivors)} {verb} not need one variance{untested}."
