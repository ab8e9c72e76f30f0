"""Which estimator and interval a study leads with, and what is said of it."""

import io
import json
import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from mile_core import MileError, analyse, iv
from mile_core.analysis import exports
from mile_core.core.results import ConfidenceSet, Estimates, single_fit
from mile_core.iv.advice import choice, wording
from mile_core.iv.advice.user_data import USER_DATA
from mile_core.iv.studies.regime import Regime
from tests.helpers import seeds
from tests.iv import real_specifications as real
from tests.iv.designs import Setting, reported

K_CLASS = {"mile", "mle", "tsls", "md", "fuller"}
ALL_IV = K_CLASS | {"hful", "ujive"}


def regime(k=3, n=1000, clusters=None, f=100.0, strength=math.nan, **changes):
    plain = Regime(k, n, clusters, f, f, f, strength, few_controls=True, carriers=300.0)
    return plain._replace(**changes)


@pytest.mark.parametrize(
    ("facts", "method", "kind", "weak", "trusts_errors"),
    [
        (regime(), "mile", None, False, True),
        (regime(k=1), "mile", "robust_ar", False, True),
        (regime(k=1, f=10.1), "mile", "robust_ar", False, True),
        (regime(k=1, f=9.9), "mile", "robust_ar", True, False),
        (regime(k=1, f=math.nan), "mile", "robust_ar", True, False),
        (regime(k=10, f=10.1), "mile", None, False, True),
        (regime(k=10, f=9.9), "mile", "robust_ar", True, False),
        (regime(k=10, effective_f=9.9), "mile", "robust_ar", True, False),
        (regime(k=10, f=9.9, effective_f=100), "mile", "robust_ar", True, False),
        (regime(k=2, f=26.1), "mile", None, False, True),
        (regime(k=2, f=25.9), "mile", "robust_ar", False, False),
        (regime(k=2, effective_f=25.9), "mile", "robust_ar", False, False),
        (regime(carriers=25.1), "mile", None, False, True),
        (regime(carriers=24.9), "mile", "robust_ar", False, False),
        (regime(k=5, n=10), "mile", None, False, True),
        (regime(k=6, n=30), "mile", None, False, True),
        (regime(k=6, n=29, strength=20), "hful", None, False, True),
        (regime(k=20), "mile", None, False, True),
        (regime(k=21, f=2, strength=10.1), "hful", None, False, True),
        (regime(k=21, f=9.9, strength=9.9), "hful", "jackknife_ar", False, False),
        (regime(k=21, f=2, strength=4.2), "hful", "jackknife_ar", False, False),
        (regime(k=21, f=2, strength=4.1), "hful", "jackknife_ar", True, False),
        (regime(k=80, n=100, f=10.1, strength=3), "hful", None, False, True),
        (regime(k=81, n=100, f=10.1, strength=3), "hful", "jackknife_ar", True, False),
        (regime(k=4, clusters=90, f=3.9), "mile", "robust_ar", True, False),
        (regime(k=6, clusters=90, f=11.8), "mile", None, False, True),
        (regime(k=6, clusters=90, f=11.6), "mile", "robust_ar", False, False),
        (regime(k=21, strength=20, few_controls=False), "ujive", None, False, True),
        (regime(k=1, clusters=5, carriers=4), "mile", "robust_ar", False, False),
        (regime(k=1, clusters=4, carriers=4), "mile", None, False, False),
        (regime(k=30, clusters=90, f=110), "mile", None, False, True),
        (regime(k=30, clusters=90, f=100), "mile", "robust_ar", False, False),
        (regime(k=30, clusters=89, f=110), "mile", None, False, False),
        (regime(k=300, clusters=2000, f=math.nan), "mile", None, True, False),
    ],
)
def test_each_threshold_from_both_sides(facts, method, kind, weak, trusts_errors):
    assert (facts.method, facts.best_set) == (method, kind)
    assert (facts.weak, facts.trusts_errors) == (weak, trusts_errors)


def analysed(setting, seed=0, spoil=0.0, **more):
    """With `spoil`, the first instrument has an effect of its own."""
    data = setting.simulate(seed)
    frame = pd.DataFrame(data["z"]).add_prefix("z")
    roles = {"y": "y", "x": "x", "instruments": list(frame), **more}
    frame = frame.assign(y=data["y1"] + spoil * frame["z0"], x=data["y2"])
    for role, labels in (("cluster", data["clusters"]), ("absorb", data.get("absorb"))):
        if labels is not None:
            frame[role], roles[role] = labels, role
    return analyse(frame, "iv", **roles)


def doubted(result, parameter="beta"):
    found = result.findings
    methods = [method for method, table in found.tables.items() if parameter in table.index]
    return {method for method in methods if not found.reported(method, parameter).reliable}


def assert_consistent(result):
    """What must be true of any result."""
    found, headline = result.findings, result.headline
    for method in found.fits:
        shown = found.reported(method, "beta")
        assert shown.interval is None or shown.estimate in shown.interval
    if headline.kind == "robust_std_error":
        assert result.method not in doubted(result)
        assert "unreliable" not in result.reading
    assert (result.interval is None) == ("No interval is given" in result.reading)
    assert result.reading.startswith(found.labels[result.method])
    unbounded = result.interval is not None and not result.interval.bounded
    assert unbounded == ("unbounded set" in result.reading)
    assert not {"nan", "undefined", "None"} & set(repr(result).replace(",", " ").split())

    exported = json.loads(exports.as_json(result))
    assert exported["estimates"][result.method]["beta"] == headline.estimate
    assert {"clr", "ar"} <= set(exported["confidence_sets"])
    assert set(exported["tests"]) == set(result.tests)
    row = pd.read_csv(io.StringIO(exports.as_csv(result))).query(f"method == '{result.method}'")
    ends = np.ravel(result.interval.intervals)[[0, -1]] if result.interval else [np.nan] * 2
    np.testing.assert_allclose(row[["interval_lower", "interval_upper"]].iloc[0], ends)


@pytest.mark.parametrize(
    ("setting", "method", "kind", "marked", "said"),
    [
        (Setting(500, 3, 300), "mile", "robust_std_error", set(), "instruments. 2SLS gives"),
        (Setting(500, 12, 80), "mile", "robust_std_error", {"tsls"}, "pull it towards OLS"),
        (Setting(500, 3, 3), "mile", "robust_ar", ALL_IV, ": weak"),
        (Setting(500, 2, 25), "mile", "robust_ar", ALL_IV, "too modest"),
        (Setting(500, 1, 0), "mile", "robust_ar", ALL_IV, "may carry no information"),
        (Setting(40, 2, 300), "mile", "robust_ar", ALL_IV, "few rows carry it"),
        (Setting(500, 50, 50), "hful", "robust_std_error", K_CLASS, "needs equal variances"),
        (Setting(500, 50, 3), "hful", "jackknife_ar", ALL_IV, ": weak"),
        (
            Setting(500, 50, 50, effects=100),
            "ujive",
            "robust_std_error",
            ALL_IV - {"ujive"},
            "in total",
        ),
        (
            Setting(900, 2, 900, clusters=150),
            "mile",
            "robust_std_error",
            set(),
            "allows for clusters",
        ),
        (
            Setting(900, 2, 900, clusters=20),
            "mile",
            "robust_ar",
            {*ALL_IV, "ols"},
            "few clusters carry",
        ),
        (
            Setting(900, 20, 150, clusters=300),
            "mile",
            "robust_ar",
            ALL_IV,
            "too many for clustered",
        ),
        (Setting(900, 20, 900, clusters=50), "mile", "unreliable", ALL_IV, "at least 60 clusters"),
        (Setting(1400, 201, 50, clusters=700), "mile", "unreliable", ALL_IV, "no method here"),
    ],
)
def test_the_headline_follows_the_instruments_and_clusters(setting, method, kind, marked, said):
    result = analysed(setting)
    assert (result.method, result.headline.kind, doubted(result)) == (method, kind, marked)
    assert said in result.reading
    assert bool(result.verdicts.warning) == (kind == "unreliable")
    if kind == "unreliable":
        assert not result.tests
    else:
        first, second = result.tests["first_stage"], result.tests.get("overidentification")
        assert first.fails == (": weak" in result.reading) == ("are weak" in first.text)
        assert (second is None) == (setting.k == 1)
        assert ("are strong" in first.text) == result.findings.checks.regime.ample
        assert ("total counts" in first.text) == (method != "mile")
        assert second is None or second.text.startswith(
            "Hansen" if method == "mile" else "The jack"
        )
        for text in (first.text, result.findings.inference.footnotes[0]):
            assert ("clusters" in text) == bool(setting.clusters)
        errors = "clustered" if setting.clusters else "robust"
        assert f"The {errors} first-stage F" in result.reading
    assert ("is a jackknife estimator" in result.reading) == (method != "mile")
    if ": weak" in result.reading or kind == "unreliable":
        assert "The interval allows" not in result.reading
    if setting.clusters or ": weak" in result.reading:
        assert doubted(result, "lam") == {"mile", "md"}
    elif setting.strength > 30:
        assert not doubted(result, "lam")
    assert_consistent(result)


def test_the_classical_sets_are_shown_only_where_equal_variances_would_make_them_right():
    def shown(setting):
        text = " ".join(analysed(setting).findings.inference.footnotes)
        return "95% conditional likelihood" in text, "95% Anderson–Rubin" in text

    assert shown(Setting(300, 1, 50)) == (True, False)
    assert shown(Setting(300, 29, 50)) == (True, True)
    assert shown(Setting(300, 30, 50)) == (False, True)
    assert shown(Setting(300, 2, 50, clusters=100)) == (False, False)


def test_an_instrument_that_is_strong_only_without_its_clusters_is_called_weak():
    rng, state = np.random.default_rng(0), np.arange(1500) // 50
    z, shock = rng.standard_normal((2, 30))[:, state]
    x = 0.1 * z + shock + rng.standard_normal(1500)
    frame = pd.DataFrame({"y": x + rng.standard_normal(1500), "x": x, "z": z, "state": state})
    result = analyse(frame, "iv", y="y", x="x", instruments="z", cluster="state")
    assert (
        result.tests["first_stage"].statistic
        < 4
        < 10
        < result.fits["mile"].statistics["first_stage_f"]
    )
    assert "The clustered first-stage F" in result.reading and "overstates it" in result.reading
    assert not result.interval.bounded


def test_one_strong_dummy_with_unequal_variances_gets_a_longer_interval():
    result = analysed(Setting(600, 1, 150, "rare", "rising"))
    assert "allows for unequal variances, which raise" in result.reading
    assert np.ptp(result.interval.intervals) > 1.5 * np.ptp(result.findings.sets["clr"].intervals)


def test_a_robust_f_that_one_quiet_group_inflates_gives_way_to_the_effective_f():
    rng, judge = np.random.default_rng(0), np.arange(2000) % 2
    x = 0.05 + rng.standard_normal(2000) * np.where(judge, 10, 0.1)
    frame = pd.DataFrame({"y": x + rng.standard_normal(2000), "x": x, "a": judge, "b": 1 - judge})
    result = analyse(frame, "iv", y="y", x="x", instruments=["a", "b"], constant=False)
    test = result.tests["first_stage"]
    assert test.statistic > 50 and test.fails and "The effective F" in test.text
    assert "effective F is" in result.reading


def test_a_group_that_never_takes_the_treatment_leaves_the_effective_f():
    """Its first stage has no error at all, so the robust F would be infinite."""
    rng, arm = np.random.default_rng(0), np.arange(900) % 3
    y2 = (rng.random(900) < arm / 3) * 1.0
    found = iv.check_assumptions(y2 + rng.standard_normal(900), y2, pd.Categorical(arm)).regime
    assert 100 < found.f == found.effective_f < math.inf


def test_instruments_that_each_rest_on_one_row_get_no_test_and_no_interval():
    y, x, _ = iv.Design(n=60, k=2).simulate()
    frame = pd.DataFrame({"y": y, "x": x, "judge": np.minimum(np.arange(60), 25)})
    result = analyse(frame, "iv", y="y", x="x", instruments="judge", categorical="judge")
    assert not result.tests and result.interval is None
    assert_consistent(result)


def test_uneven_judges_blame_the_variances_and_not_the_instruments():
    uneven = Setting(2400, 199, 30, "uneven", "rising")
    result = analysed(uneven)
    assert result.method == "hful" and 1 in result.interval
    assert result.verdicts.warning.startswith("Unequal variances bias MILE")
    assert "invalid" not in repr(result) and "MILE, which needs" not in result.reading
    assert analysed(uneven, methods=["hful"]).verdicts.warning == ""
    assert doubted(result, "lam") == {"mile", "md"}
    assert_consistent(result)


@pytest.mark.parametrize(
    ("ratio", "gap", "biased"),
    [(2.6, 0.6, True), (-2.6, -0.6, True), (2.4, 9, False), (9, 0.4, False)],
)
def test_mile_is_called_biased_on_clear_evidence_of_a_gap_that_matters(ratio, gap, biased):
    _, found = reported(Setting(500, 50, 50).simulate(0))
    beta, error = (
        each["beta"] for each in (found.fits["hful"].params, found.fits["hful"].std_errors)
    )
    mile = single_fit("mile", 500, Estimates({"beta": np.array([beta + gap * error])}))
    checks = replace(found.checks, liml_bias_ratio=ratio)
    found = replace(found, fits=found.fits | {"mile": mile}, checks=checks)
    assert choice.mile_is_biased(found) == biased


@pytest.mark.parametrize(
    "setting", [Setting(500, 3, 300), Setting(500, 30, 100), Setting(900, 3, 900, clusters=150)]
)
def test_an_invalid_instrument_is_found(setting):
    valid, spoiled = analysed(setting), analysed(setting, spoil=0.7)
    assert not valid.tests["overidentification"].fails
    assert "no sign" in valid.tests["overidentification"].text
    assert spoiled.tests["overidentification"].fails
    assert "may be invalid" in spoiled.verdicts.warning
    assert_consistent(spoiled)


@pytest.mark.parametrize(
    ("setting", "p_value", "fails"),
    [
        (Setting(500, 3, 300), 0.049, True),
        (Setting(500, 3, 300), 0.051, False),
        (Setting(500, 50, 3), 0.049, True),
        (Setting(500, 2, 3), 0.001, False),
        (Setting(500, 12, 80), 0.001, False),
    ],
)
def test_hansens_rejection_needs_confirming_where_two_stage_least_squares_is_biased(
    setting, p_value, fails
):
    found = analysed(setting).findings
    test = found.checks.tests["overidentification"]._replace(p_value=p_value)
    found = replace(found, checks=replace(found.checks, tests={"overidentification": test}))
    verdict = wording.judge(found).tests["overidentification"]
    assert verdict.fails == fails
    assert ("does not confirm" in verdict.text) == (p_value < 0.05 and not fails)


@pytest.mark.parametrize(
    ("pieces", "said"),
    [(None, "these data have none"), ((), "is empty"), (((50, 60),), "50 to 60, does not hold")],
)
def test_a_set_that_is_absent_or_misses_the_estimate_leaves_no_interval(pieces, said):
    found = analysed(Setting(500, 1, 300)).findings
    sets = {kind: each for kind, each in found.sets.items() if kind != "robust_ar"}
    if pieces is not None:
        sets["robust_ar"] = ConfidenceSet(pieces, 0.95)
    found = replace(found, sets=sets)
    found = replace(found, inference=USER_DATA.infer(found))
    assert found.reported("mile", "beta").interval is None
    assert said in wording.judge(found).warning


def test_a_choice_of_methods_never_promotes_an_invalid_interval():
    many = Setting(500, 50, 50)
    assert analysed(many, methods=["mile", "ujive"]).method == "ujive"
    alone = analysed(many, methods=["mile", "tsls"])
    assert alone.method == "mile" and alone.interval is None
    assert "only HFUL allows" in alone.reading
    assert analysed(Setting(500, 50, 50, effects=100), methods=["mile", "hful"]).interval is None
    rival = analysed(Setting(500, 1, 3), methods=["tsls"])
    assert rival.method is None and "95% robust Anderson–Rubin set" in repr(rival)


@pytest.mark.slow
@pytest.mark.parametrize("name", real.SPECIFICATIONS)
def test_a_real_study_gets_a_consistent_result(name):
    assert_consistent(real.result(name))


@pytest.mark.slow
def test_real_studies_that_are_weak_or_at_odds_are_told_so():
    assert not real.result("bwght").interval.bounded
    assert real.result("card").interval.bounded
    assert not real.result("mroz").verdicts.warning
    assert real.result("griliches").tests["overidentification"].fails
    assert real.result("schools as instruments and clusters").interval is None


def awkward_study(seed):
    """A few rows of whole numbers, in which ties, singletons and exact fits are common."""
    rng = np.random.default_rng(seed)
    rows = int(rng.choice([4, 8, 20, 60]))
    tops = {"y": [2, 50], "x": [2, 50], "z": [2, 9], "judge": [2, 6, rows // 2, rows]}
    tops |= {"court": [1, 3, rows // 2], "town": [2, 6, rows], "size": [3, 1000]}
    frame = pd.DataFrame(
        {name: rng.integers(0, rng.choice(top), rows) for name, top in tops.items()}
    )
    frame["x"] *= frame["z"] ** rng.integers(0, 2)
    optional = {"absorb": "court", "cluster": "town", "weights": "size", "constant": False}
    roles = {name: value for name, value in optional.items() if rng.random() < 0.3}
    instruments = [["z"], ["judge"], ["z", "judge"]][rng.integers(0, 3)]
    return frame, {"y": "y", "x": "x", "instruments": instruments, "categorical": "judge", **roles}


@given(seeds)
def test_awkward_data_get_a_refusal_or_a_consistent_result(seed):
    frame, roles = awkward_study(seed)
    with suppress(MileError):
        result = analyse(frame, "iv", **roles)
        if result.method:
            assert_consistent(result)
