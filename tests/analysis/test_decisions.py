"""Each rule that chooses an interval, a headline or a warning, on either side of its threshold."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mile_core.core.findings import Findings
from mile_core.core.notes import Note
from mile_core.core.results import ConfidenceSet, Estimates, single_fit
from mile_core.dynamic_panel.advice import bias
from mile_core.dynamic_panel.advice.user_data import USER_DATA
from mile_core.dynamic_panel.general import assumptions
from mile_core.registry import label

INF, Z = np.inf, stats.norm.ppf(0.975)
GMM = ["arellano_bond", "arellano_bond_two_step", "blundell_bond"]
PASSING = {"ar1": 1e-6, "ar2": 0.5, "hansen": 0.5, "hansen_system": 0.5}
PASSING |= {"equal_variance": 0.5, "feedback": 0.5}


def fitted(method, rho=0.5, error=0.02, beta=1.0, n=200, t=6, correlation=0.0, note=None, **more):
    """A fit with one slope, whose error is 0.1, and a long-run effect."""
    values, errors = {"rho": rho, "beta_1": beta}, {"rho": error, "beta_1": 0.1}
    estimates = Estimates(*({k: np.array([v]) for k, v in d.items()} for d in (values, errors)))
    shared = correlation * error * 0.1
    differenced = method.startswith("arellano")
    statistics = {"observations": n * (t - differenced), "long_run_beta_1": 2.0}
    statistics["long_run_beta_1_std_error"] = 0.2
    statistics |= {"instruments": 7, "restrictions": 5} if method in GMM else {}
    statistics |= {"spells": n} if method in bias.MILES else {}
    notes = [Note(note, "Reworded at will.")] if note else []
    covariance = np.array([[error**2, shared], [shared, 0.01]])
    return single_fit(method, n, estimates, notes, errors, statistics | more, robust_cov=covariance)


def around(low, high):
    return ConfidenceSet(((low, high),), 0.95)


NONE = ConfidenceSet((), 0.95)


class Decided:
    """All the advice, for made-up fits and p-values. None removes a fit or a set."""

    def __init__(self, p=(), fits=(), sets=(), shocks=False, refused=(), periods=7, **arguments):
        default = {m: fitted(m) for m in ["mile", *GMM, "mile_variances"]}
        usual = dict.fromkeys(["score", "score_variances", "likelihood_ratio"], around(0.46, 0.54))
        tests = {name: assumptions.Test(-3.0, None, v) for name, v in (PASSING | dict(p)).items()}
        found = Findings(
            fits={m: fit for m, fit in (default | dict(fits)).items() if fit},
            arguments={"y": np.zeros((1, periods)), **arguments},
            variables={"beta_1": "price"},
            labels={m: label(m) for m in USER_DATA.methods} | dict(USER_DATA.confidence_sets),
            sets={kind: each for kind, each in (usual | dict(sets)).items() if each},
            refused=refused,
            checks=assumptions.Checks(tests, {}, None, (), (0,), shocks),
        )
        self.found = replace(found, inference=USER_DATA.infer(found))
        self.method, self.verdicts = self.found.inference.method, USER_DATA.judge(self.found)
        self.warning = self.verdicts.warning
        self.offered = [remedy.settings for remedy in self.verdicts.remedies]
        self.footnotes = " ".join(self.found.inference.footnotes)

    @property
    def reading(self):
        return " ".join(USER_DATA.interpret(self.found))

    def marked(self, method):
        names = self.found.tables[method].index
        return [name for name in names if not self.found.reported(method, name).reliable]

    def remedies(self, test):
        return [remedy.settings for remedy in self.verdicts.tests[test].remedies]


EVERY_ROW = ["rho", "beta_1", "long_run_beta_1"]


def test_a_model_that_holds_is_reported_without_a_mark():
    decided = Decided(time_effects=True)
    assert (decided.method, decided.warning, decided.offered) == ("mile", "", [])
    assert not any(map(decided.marked, decided.found.fits))
    assert not any(test.fails or test.remedies for test in decided.verdicts.tests.values())
    assert decided.reading == (
        "MILE puts the persistence ρ at 0.5 (95% score interval 0.46 to 0.54). The slope on "
        "“price” is 1 (95% interval 0.804 to 1.2). Its long-run effect is 2 (95% interval 1.61 to "
        "2.39)."
    )
    assert decided.footnotes == (
        "Standard errors are clustered by unit. Assuming normal errors, MILE's 95% "
        "likelihood-ratio set for ρ is 0.46 to 0.54."
    )
    assert decided.found.inference.values_used == 1400
    assert "weakens the tests" in decided.verdicts.notes[-1]
    assert "counts as persistence" in Decided().reading


@pytest.mark.parametrize("name", [name for name in PASSING if name != "ar1"])
def test_each_test_is_at_five_percent(name):
    rejected, accepted = (Decided({name: p}).verdicts.tests[name] for p in (0.049, 0.051))
    assert rejected.fails and rejected.text.startswith("Rejected")
    assert not accepted.fails and accepted.text.startswith("Not rejected")


def test_the_first_order_is_expected_to_reject_and_to_be_negative():
    assert Decided().verdicts.tests["ar1"].text.startswith("Correlated, as the model implies")
    found = Decided().found
    found.checks.tests["ar1"] = assumptions.Test(3.0, None, 0.003)
    assert USER_DATA.judge(found).tests["ar1"].text.startswith("Positively")


@pytest.mark.parametrize("others", [{}, {"hansen_system": 0.01}])
def test_period_variances_lead_when_only_the_variance_test_rejects(others):
    decided = Decided({"equal_variance": 0.01, **others}, {"mile": fitted("mile", 0.52)})
    assert (decided.method, decided.warning, decided.offered) == ("mile_variances", "", [])
    assert "variance changes over time, which it allows for" in decided.reading
    assert "With one variance MILE gives 0.52" in decided.reading
    assert decided.remedies("equal_variance")[0]["methods"][0] == "mile_variances"
    assert Decided({"equal_variance": 0.01}, {"mile": None}).remedies("equal_variance") == []


@pytest.mark.parametrize(
    ("variance", "rho", "method"),
    [
        (0.01, 0.511, "mile"),
        (0.01, 0.513, "mile_variances"),
        (0.01, 0.487, "mile_variances"),
        (0.5, 0.53, "mile"),
    ],
)
def test_beside_another_rejection_they_lead_if_one_variance_moves_mile(variance, rho, method):
    decided = Decided({"equal_variance": variance, "ar2": 0.01}, {"mile": fitted("mile", rho)})
    assert decided.method == method and "serially correlated" in decided.warning


def test_without_period_variances_a_changing_variance_sends_nobody_to_gmm():
    decided = Decided(
        {"equal_variance": 0.01}, {"mile_variances": None}, refused=["mile_variances"]
    )
    assert (decided.method, decided.offered) == ("mile", [])
    assert decided.warning == (
        "The data reject what MILE assumes: the error variance changes over time (p = 0.010)."
    )


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("ar2", {"lags": 2}), ("hansen", {"lags": 2}), ("feedback", {"predetermined": ["price"]})],
)
def test_another_rejection_counts_against_every_estimator(name, remedy):
    decided = Decided({name: 0.01, "equal_variance": 0.01})
    assert decided.method == "mile"
    assert decided.warning.endswith("That counts against every estimator here.")
    first, second = decided.offered
    assert (first, second["methods"][0]) == (remedy, "mile_variances")


def test_remedies_are_those_that_the_data_have_room_for():
    both = {"ar2": 0.01, "hansen": 0.01}
    assert Decided(both).offered == [{"lags": 2}]
    assert Decided(both).remedies("ar2") == [{"lags": 2}, {"gmm_lags": (3, 99)}]
    assert Decided(both).remedies("hansen") == [{"lags": 2}, {"predetermined": ["price"]}]
    assert Decided(both, shocks=True).remedies("hansen") == [{"time_effects": True}, {"lags": 2}]
    assert Decided(both, gmm_lags=(2, 4)).remedies("ar2")[1] == {"gmm_lags": (3, 5)}
    assert Decided(both, periods=5).remedies("ar2") == [{"lags": 2}, {"gmm_lags": (3, 99)}]
    assert Decided(both, periods=4).remedies("ar2") == []
    assert Decided(both, periods=30, lags=8).remedies("ar2") == [{"gmm_lags": (3, 99)}]
    assert Decided(both, endogenous=["beta_1"]).remedies("hansen") == [{"lags": 2}]


def test_a_refuted_system_gmm_is_marked_and_never_leads_before_another():
    decided = Decided({"hansen_system": 0.01})
    assert (decided.marked("blundell_bond"), decided.warning) == (EVERY_ROW, "")
    assert "regressors to be unrelated" in decided.verdicts.tests["hansen_system"].text
    assert "blundell_bond" not in decided.remedies("hansen_system")[0]["methods"]
    alone = Decided(
        {"hansen_system": 0.01},
        dict.fromkeys(["mile", "mile_variances", *GMM[:2]]),
        endogenous=["beta_1"],
    )
    assert (alone.method, alone.remedies("hansen_system")) == ("blundell_bond", [])
    assert (
        "what this estimator assumes: Hansen's test of system GMM fails (p = 0.010). Its"
        in alone.warning
    )


@pytest.mark.parametrize(
    ("rho", "marked"), [(0.575, []), (0.585, EVERY_ROW), (0.425, []), (0.415, EVERY_ROW)]
)
def test_system_gmm_is_marked_where_its_interval_misses_the_score_intervals(rho, marked):
    assert (
        Decided(fits={"blundell_bond": fitted("blundell_bond", rho)}).marked("blundell_bond")
        == marked
    )


def test_a_score_test_that_rejects_the_estimate_leaves_no_interval():
    decided = Decided(sets={"score": NONE})
    assert "ρ at 0.5 (no reliable interval)" in decided.reading
    assert decided.warning.startswith("The model does not fit")
    assert decided.marked("mile") == EVERY_ROW
    assert "likelihood-ratio" not in decided.reading + decided.footnotes
    assert decided.offered == [{"lags": 2}, {"predetermined": ["price"]}]


@pytest.mark.parametrize(
    ("score", "ratio", "both"),
    [
        ((0.4, INF), (0.4, 1.7), True),
        ((0.4, 1.6), (0.4, 0.9), True),
        ((0.4, 1.4), (0.4, 0.9), False),
        ((0.4, 1.8), (0.4, 1.6), False),
        ((0.4, INF), (0.4, INF), False),
    ],
)
def test_an_endless_score_interval_comes_with_the_likelihood_ratio_set(score, ratio, both):
    decided = Decided(sets={"score": around(*score), "likelihood_ratio": around(*ratio)})
    headline = USER_DATA.interpret(decided.found)[0]
    assert ("If they are normal" in headline and f"0.4 to {ratio[1]}." in headline) == both
    assert "For ρ, estimate ± 1.96 standard errors is unreliable" in decided.reading


def test_that_set_is_not_offered_beside_period_variances():
    decided = Decided({"equal_variance": 0.01}, sets={"score": around(0.4, INF)})
    assert "likelihood-ratio" not in decided.reading


@pytest.mark.parametrize(
    ("arm", "marked"), [(1.55, False), (1.65, True), (0.65, False), (0.6, True)]
)
@pytest.mark.parametrize("method", bias.MILES)
def test_errors_are_trusted_while_they_match_the_score_interval(arm, marked, method):
    kind = "score" if method == "mile" else "score_variances"
    for ends in ((0.46, 0.5 + arm * Z * 0.02), (0.5 - arm * Z * 0.02, 0.54)):
        decided = Decided(sets={kind: around(*ends)}, fits={"md": fitted("md")})
        assert decided.marked(method) == (["rho", "long_run_beta_1"] if marked else [])
        assert bool(decided.marked("md")) == (marked and method == "mile")


@pytest.mark.parametrize(
    "kind", ["irregular", "no_peak", "singular_weight", "crowded", "lagged_outcome", "second_peak"]
)
def test_a_notes_kind_decides_and_not_its_words(kind):
    decided = Decided(fits={m: fitted(m, note=kind) for m in ("mile", "arellano_bond")})
    assert decided.marked("arellano_bond") == ([] if kind == "second_peak" else EVERY_ROW)
    assert ("beta_1" in decided.marked("mile")) == (kind == "lagged_outcome")
    assert not decided.warning  # The score interval still holds.


@pytest.mark.parametrize(("n", "few"), [(29, True), (30, False)])
def test_few_units_are_named_and_cost_a_doubted_mile_its_slopes(n, few):
    decided = Decided(fits={"mile": fitted("mile", n=n, note="irregular")})
    assert (
        (f"With only {n} units" in decided.warning) == ("beta_1" in decided.marked("mile")) == few
    )


@pytest.mark.parametrize(("error", "marked"), [(0.49, False), (0.51, True)])
def test_an_error_as_wide_as_the_stationary_range_gives_no_interval(error, marked):
    assert ("rho" in Decided(fits={"md": fitted("md", error=error)}).marked("md")) == marked


@pytest.mark.parametrize(("rho", "marked"), [(0.91, []), (0.93, ["long_run_beta_1"])])
def test_a_long_run_effect_needs_rho_clear_of_one(rho, marked):
    decided = Decided(
        fits={"mile": fitted("mile", rho)}, sets={"score": around(rho - 0.04, rho + 0.04)}
    )
    assert decided.marked("mile") == marked
    assert ("long-run effect" in decided.reading) == (not marked)


@pytest.mark.parametrize(("rho", "lasting"), [(0.99, False), (1.0, True), (-1.01, True)])
def test_whether_a_shock_dies_out(rho, lasting):
    assert ("never dies out" in Decided(fits={"mile": fitted("mile", rho)}).reading) == lasting
    two = Decided(fits={"mile": fitted("mile", largest_root=abs(rho))}, lags=2).reading
    assert ("never dies out" in two, "shocks die out" in two) == (lasting, not lasting)


@pytest.mark.parametrize("method", ["mle", "bcols"])
@pytest.mark.parametrize(
    ("gap", "correlation", "marked"),
    [
        (0.011, 1, []),
        (0.013, 0, ["rho", "long_run_beta_1"]),
        (0.04, -0.25, ["rho", "long_run_beta_1"]),
        (0.04, -0.35, EVERY_ROW),
    ],
)
def test_the_within_estimators_bias_spoils_what_moves_with_it(method, gap, correlation, marked):
    decided = Decided(fits={method: fitted(method, 0.5 - gap, correlation=correlation)})
    assert decided.marked(method) == marked
    assert (f"known bias spoils the intervals of {label(method)}." in decided.footnotes) == bool(
        marked
    )


def nickell(rho, t):
    return sum((t - j) * rho ** (j - 1) for j in range(1, t)) / t


@pytest.mark.parametrize(("share", "marked"), [(0.97, False), (1.03, True)])
def test_without_mile_the_bias_comes_from_its_formula(share, marked):
    no_mile = {"mile": None, "mile_variances": None}
    error = share * 0.6 / (200 * nickell(0.5, 6))
    assert bool(Decided(fits=no_mile | {"mle": fitted("mle", error=error)}).marked("mle")) == marked
    bcols = fitted("bcols", n=40, t=39 if marked else 40)
    assert bool(Decided(fits=no_mile | {"bcols": bcols}).marked("bcols")) == marked


@pytest.mark.parametrize("method", GMM)
@pytest.mark.parametrize(("share", "marked"), [(0.97, False), (1.03, True)])
@pytest.mark.parametrize("rho", [0.48, 0.53])
def test_many_instruments_spoil_gmm(method, share, marked, rho):
    equations = 6 if method == "blundell_bond" else 5
    restrictions = share * 0.6 * equations / (1.3 * nickell(max(rho, 0.5), 6) * 0.02)
    crowded = fitted(method, rho, restrictions=restrictions)
    assert bool(Decided(fits={method: crowded}).marked(method)) == marked


@pytest.mark.parametrize(("share", "marked"), [(0.97, False), (1.03, True)])
@pytest.mark.parametrize(("rho", "nearest"), [(1.4, 1), (-1.4, -1)])
def test_an_explosive_estimate_has_the_bias_of_the_nearest_unit_root(share, marked, rho, nearest):
    error = share * 0.6 / (200 * nickell(nearest, 6))
    fits = {"mile": None, "mile_variances": None, "mle": fitted("mle", rho, error)}
    assert ("rho" in Decided(fits=fits).marked("mle")) == marked


@pytest.mark.parametrize(
    ("rival", "row"),
    [
        ({"rho": 0.575}, None),
        ({"rho": 0.585}, "the persistence"),
        ({"rho": 0.415}, "the persistence"),
        ({"beta": 1.38}, None),
        ({"beta": 0.6}, "“price”"),
        ({"rho": 0.2, "note": "crowded"}, None),
    ],
)
def test_intervals_that_do_not_meet_are_a_warning(rival, row):
    decided = Decided(fits={"arellano_bond": fitted("arellano_bond", **rival)})
    assert (f"for {row} do not meet" in decided.warning) if row else not decided.warning
    assert bool(decided.offered) == bool(row)


@pytest.mark.parametrize("role", ["predetermined", "endogenous"])
def test_gmm_leads_for_regressors_that_react(role):
    def decided(*doubted, **more):
        fits = {m: fitted(m, note="crowded") for m in doubted}
        fits |= {"mile": None, "mile_variances": None, "mle": fitted("mle", error=1e-4)}
        return Decided(fits=fits, **{role: ["beta_1"]}, **more)

    assert (decided().method, decided().warning) == ("arellano_bond_two_step", "")
    assert "MILE does not apply" in decided().reading
    assert "It uses 7 instruments on 200 units" in decided().reading
    assert decided().marked("mle") == EVERY_ROW
    assert decided("arellano_bond_two_step").method == "arellano_bond"
    crowded = decided(*GMM[:2])
    assert "Arellano–Bond puts the persistence ρ at 0.5 (no reliable interval)" in crowded.reading
    assert "too many or too weak for 200 units" in crowded.warning
    assert (crowded.method, crowded.offered) == ("arellano_bond", [{"collapse": True}])
    assert decided(*GMM[:2], collapse=True).offered == []
    assert decided(*GMM[:2], p={"ar2": 0.01}).offered == [{"lags": 2}, {"collapse": True}]
    biased = {m: fitted(m, restrictions=200) for m in GMM[:2]} | {"mile": None}
    spoiled = Decided(fits=biased, **{role: ["beta_1"]})  # Their slopes are sound.
    assert "too many" in spoiled.warning and spoiled.method == "arellano_bond"


def test_the_other_sentences_and_notes_come_only_where_they_are_true():
    fits = {"mile": fitted("mile", note="beyond_the_paper"), "mle": fitted("mle", 0.3)}
    reading = Decided(fits=fits).reading
    assert "within estimator, gives ρ = 0.3;" in reading and "goes beyond the paper" in reading
    assert "persistence Σρ at" in Decided(lags=2).reading
    assert "serially" not in Decided(fits={"mile": None, "mile_variances": None}).reading
    found = Decided().found
    checks = replace(found.checks, unavailable={"hansen": "Too few."}, variances="a table")
    verdicts = USER_DATA.judge(replace(found, checks=checks))
    assert verdicts.notes[0].endswith("Too few.") and verdicts.variances == "a table"


@pytest.mark.parametrize("absent", ["score", "likelihood_ratio"])
def test_a_set_that_does_not_exist_is_not_needed(absent):
    sets = {"score": around(0.4, INF), "score_variances": None, absent: None}
    decided = Decided(sets=sets)
    assert "likelihood-ratio" not in decided.reading
    assert not decided.marked("blundell_bond")


def test_each_remedy_says_what_it_does():
    failing = Decided(dict.fromkeys(PASSING, 0.01), shocks=True)
    remedies = {r.action: r.settings for t in failing.verdicts.tests.values() for r in t.remedies}
    assert remedies == {
        "Add time effects": {"time_effects": True},
        "Fit 2 lags": {"lags": 2},
        "Use GMM's instruments from lag 3": {"gmm_lags": (3, 99)},
        "Treat “price” as predetermined": {"predetermined": ["price"]},
        "Lead with a variance for each period": {"methods": ["mile_variances", "mle", *GMM[:2]]},
        "Leave system GMM out": {"methods": ["mile", *GMM[:2], "mile_variances"]},
    }
    without = Decided({"hansen_system": 0.01}, {"blundell_bond": None})
    assert without.remedies("hansen_system") == []


def test_with_instruments_from_lag_3_only_the_third_order_counts():
    allowed = Decided({"ar2": 0.001, "ar3": 0.5, "equal_variance": 0.01}, gmm_lags=(3, 99))
    assert (allowed.method, allowed.warning) == ("arellano_bond_two_step", "")
    assert not allowed.verdicts.tests["ar2"].fails
    assert "from lag 3 allow for that, but MILE does not" in allowed.verdicts.tests["ar2"].text
    assert "Instruments from lag 3 allow" in allowed.reading
    refuted = Decided({"ar3": 0.01}, gmm_lags=(3, 99))
    assert "serially correlated (p = 0.010)" in refuted.warning
    assert "m₃" in refuted.verdicts.tests["ar3"].title
    assert refuted.remedies("ar3")[-1] == {"gmm_lags": (4, 99)}


@pytest.mark.parametrize(
    ("left", "method"),
    [
        (["mile_variances", *GMM], "mile_variances"),
        (GMM, GMM[1]),
        (GMM[:1], GMM[0]),
        (GMM[2:], "mile"),
    ],
)
def test_among_chosen_estimators_the_soundest_leads(left, method):
    absent = {m: None for m in ["mile", *GMM, "mile_variances"] if m not in left}
    assert Decided(fits=absent).method == method
