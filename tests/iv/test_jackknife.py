"""HFUL, UJIVE and the robust sets, against published figures and dense matrices."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from mile_core import MileError, data, iv
from tests.helpers import seeds
from tests.iv import dense


def judges(seed, rows=150, count=30, effects=(), signal=1.0):
    """Uneven caseloads, some of one case; the keywords of `iv.fit`, and the same as dummies."""
    rng = np.random.default_rng(seed)
    judge = (count * rng.random(rows) ** 3).astype(int)
    groups = [rng.integers(0, levels, rows) for levels in effects]
    control, extra, u, v = rng.standard_normal((4, rows))
    x = signal * (rng.standard_normal(count)[judge] + extra / 2) + control + v + u
    y = 2 + x - control + u * (1 + judge / count) + sum(group % 3 for group in groups)
    w = np.column_stack([np.ones(rows), control])
    z = pd.DataFrame({"judge": pd.Categorical(judge), "extra": extra})
    keywords = {"y1": y, "y2": x, "z": z, "controls": w, "absorb": groups}
    spelled = np.column_stack([dense.dummies(judge), extra])
    return keywords, (y, x, spelled, np.hstack([w, *map(dense.dummies, groups)]))


def estimate(method, **keywords):
    fit = iv.fit(**keywords, method=method)
    return fit.params["beta"], fit.std_errors["beta"]


def assert_inverts(found, statistic, critical):
    for beta in [*np.linspace(-4, 6, 51), -1e6, 1e6]:
        assert (beta in found) == (statistic(beta) <= critical)
    for end in np.ravel(found.intervals):
        assert np.isinf(end) or statistic(end) == pytest.approx(critical, rel=1e-6)


def test_card():
    roles = {"y": "lwage", "x": "educ", "instruments": ["nearc2", "nearc4"]}
    controls = ["exper", "expersq", "black", "smsa", "south"]
    sample = data.read_iv(data.example("card"), **roles, controls=controls)
    hful, ujive = iv.fit(sample, "hful"), iv.fit(sample, "ujive")
    assert hful.params["educ"] == pytest.approx(0.169079538, abs=1e-9)
    assert hful.std_errors["educ"] == pytest.approx(0.053764641, abs=1e-9)
    # From the R package ManyIV, whose error has only the first of our terms.
    assert ujive.params["educ"] == pytest.approx(0.1728301339, abs=1e-10)
    assert 1 < ujive.std_errors["educ"] / 0.05561687794 < 1.02


def test_a_dummy_of_the_dtype_category_stays_one_column():
    y1, y2, z = iv.Design(n=200, k=1, lam=1).simulate()
    dummy = 1 * (z[:, 0] > 0)
    assert iv.fit(y1, y2, pd.Categorical(dummy)).params.equals(iv.fit(y1, y2, dummy).params)


@pytest.mark.parametrize("effects", [(), (6,), (40,), (8, 5), (45, 4, 3)])
@settings(max_examples=3)
@given(seed=seeds, weighted=st.booleans())
def test_categories_give_the_estimates_of_dense_matrices(seed, effects, weighted):
    keywords, matrices = judges(seed, effects=effects)
    if weighted:
        weights = keywords["weights"] = np.random.default_rng(seed).lognormal(size=150)
        matrices = [(each.T * np.sqrt(weights)).T for each in matrices]
    y, x, z, w = matrices
    for method, expected in (("hful", dense.hful), ("ujive", dense.ujive)):
        assert estimate(method, **keywords) == pytest.approx(expected(*matrices), rel=1e-6)
    for method in ("mile", "tsls", "ols", "hful", "ujive"):
        spelled_out = estimate(method, y1=y, y2=x, z=z, controls=w)
        assert estimate(method, **keywords) == pytest.approx(spelled_out, rel=1e-6)


def test_judges_that_never_meet_leave_a_baseline_in_every_court():
    keywords, (y, x, z, w) = judges(0)
    court = np.asarray(keywords["z"]["judge"]) % 5
    fit = iv.fit(**keywords | {"absorb": court}, method="hful")
    assert fit.statistics["instruments"] == z.shape[1] - 5
    assert "Dropped 5 of them" in fit.notes[0]
    expected = dense.hful(y, x, z, np.hstack([w, dense.dummies(court)]))
    assert fit.params["beta"] == pytest.approx(expected[0])


def test_ujive_counts_the_rows_and_instruments_that_it_drops():
    keywords, (_, _, z, w) = judges(3, count=70, effects=(40,))
    expected, fit = dense.LeftOut(z, w), iv.fit(**keywords, method="ujive")
    assert (fit.n, fit.statistics["instruments"]) == (expected.kept.sum(), expected.k)
    every = iv.fit(**keywords).statistics["instruments"]
    assert fit.n < 150 and expected.k < every
    note = next(note for note in fit.notes if "fit exactly" in note)
    assert f"{150 - fit.n} of the 150 rows" in note
    assert f"{every - expected.k} of the {every} instruments" in note


def test_instruments_that_each_rest_on_one_row_are_refused():
    y1, y2, _ = iv.Design(n=50, k=2).simulate()
    for method in ("hful", "ujive"):
        with pytest.raises(MileError, match="single row"):
            iv.fit(y1, y2, np.eye(50)[:, :8], method)


def test_a_large_level_of_the_outcome_widens_ujives_error_and_is_pointed_out():
    keywords, _ = judges(1, rows=400, effects=(30,))
    centred = keywords | {name: keywords[name] - keywords[name].mean() for name in ("y1", "y2")}
    raised = iv.fit(**centred | {"y1": centred["y1"] + 300}, method="ujive")
    plain = iv.fit(**centred, method="ujive")
    assert raised.has_note("uncentred") and not plain.has_note("uncentred")
    assert abs(raised.params - plain.params)["beta"] < 3 * raised.std_errors["beta"]


def test_hful_says_when_the_controls_are_too_many_for_it():
    assert not iv.fit(**judges(0, rows=600)[0], method="hful").has_note("many_controls")
    assert iv.fit(**judges(0, rows=600, effects=(40,))[0], method="hful").has_note("many_controls")


@pytest.mark.parametrize(
    ("effects", "formula"),
    [((), dense.jackknife_ar), ((30, 4), dense.jackknife_ar_with_many_controls)],
)
def test_the_jackknife_set_and_tests_are_those_of_dense_matrices(effects, formula):
    shapes = set()
    for seed in range(8):
        keywords, matrices = judges(seed, effects=effects, signal=[1, 0.25][seed % 2])
        statistic = formula(*matrices)
        found = iv.confidence_set(**keywords, kind="jackknife_ar", level=0.9)
        assert_inverts(found, statistic, stats.norm.ppf(0.9))
        shapes.add((len(found.intervals), found.bounded))

        checks = iv.check_assumptions(**keywords)
        assert checks.regime.strength == pytest.approx(statistic(1e8), rel=1e-5)
        assert checks.tests["first_stage"].p_value == pytest.approx(
            stats.norm.sf(statistic(1e8)), rel=1e-3
        )
        angles = np.linspace(-np.pi / 2, np.pi / 2, 61)
        start = min(angles, key=lambda angle, f=statistic: f(np.tan(angle)))
        least = optimize.minimize_scalar(
            lambda angle, f=statistic: f(np.tan(angle)), bounds=(start - 0.06, start + 0.06)
        ).fun
        test = checks.tests["overidentification"]
        k = dense.LeftOut(*matrices[2:]).k if effects else checks.regime.k
        assert test.statistic == pytest.approx(k + np.sqrt(2 * k) * least, rel=1e-5)
        assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, k - 1))
    assert {(1, True), (1, False)} <= shapes


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("k", [1, 4])
def test_the_robust_set_is_that_of_dense_matrices_in_every_shape(k, clustered):
    shapes, clusters = set(), np.arange(200) // 4 if clustered else None
    for seed in range(24):
        y1, y2, z = iv.Design(n=200, k=k, lam=[0.5, 0.02][seed % 2]).simulate(seed)
        y1 = y1 + z[:, 0] * (seed % 10 == 0)  # An invalid instrument can empty the set.
        w = np.column_stack([np.ones(200), np.linspace(0, 1, 200) ** 4])
        found = iv.confidence_set(y1, y2, z, "robust_ar", 0.9, controls=w, clusters=clusters)
        assert_inverts(found, dense.robust_ar(y1, y2, z, w, clusters), stats.chi2.ppf(0.9, k))
        shapes.add((len(found.intervals), found.bounded))
    assert {(1, True), (1, False), (2, False)} <= shapes
    assert ((0, True) in shapes) == (k > 1)


def test_a_few_categories_get_the_robust_set_of_their_dummies():
    keywords, (y, x, z, w) = judges(0, count=4)
    found = iv.confidence_set(**keywords, kind="robust_ar")
    assert_inverts(found, dense.robust_ar(y, x, z[:, 1:], w), stats.chi2.ppf(0.95, 4))


@pytest.mark.parametrize("kind", ["robust_ar", "jackknife_ar"])
def test_units_and_a_large_effect_only_move_a_set(kind):
    y1, y2, z = iv.Design(n=300, k=8, lam=1).simulate()
    plain = np.array(iv.confidence_set(y1, y2, z, kind).intervals)
    moved = iv.confidence_set(1e9 * (y1 + 1e5 * y2), 1e-6 * y2, z * np.logspace(-9, 9, 8), kind)
    np.testing.assert_allclose(np.array(moved.intervals) / 1e15 - 1e5, plain, rtol=1e-6)


def test_thousands_of_categories_need_no_dummies():
    rng = np.random.default_rng(0)
    rows, judge = 30_000, rng.integers(0, 3000, 30_000)
    u = rng.standard_normal(rows)
    x = rng.standard_normal(3000)[judge] + u + rng.standard_normal(rows)
    frame = pd.DataFrame({"y": x + u, "x": x, "judge": judge, "week": rng.integers(0, 600, rows)})
    roles = {"y": "y", "x": "x", "instruments": "judge", "categorical": "judge", "absorb": "week"}
    tracemalloc.start()
    fit = iv.fit(data.read_iv(frame, **roles), "ujive")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < rows * 3000 * 8 / 10
    assert abs(fit.params["x"] - 1) < 3 * fit.std_errors["x"] < 0.03


Y1, Y2, Z = iv.Design(n=600, k=6).simulate()
ROW = np.arange(600)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"kind": "jackknife_ar", "clusters": ROW // 2}, "needs independent rows"),
        ({"clusters": ROW % 6}, "6 clusters cannot show"),
        ({"z": pd.Categorical(ROW % 201)}, "201 instruments in 600 rows are too many"),
        ({"z": Z * (ROW < 20)[:, None], "clusters": ROW // 20}, "same one cluster"),
    ],
)
def test_a_set_that_cannot_be_valid_is_refused(changes, cause):
    with pytest.raises(MileError, match=cause):
        iv.confidence_set(**{"y1": Y1, "y2": Y2, "z": Z, "kind": "robust_ar"} | changes)


def test_a_classical_set_says_that_it_ignores_clusters():
    with pytest.warns(UserWarning, match="ignores the clusters"):
        found = iv.confidence_set(Y1, Y2, Z, clusters=ROW // 2)
    assert found == iv.confidence_set(Y1, Y2, Z)


def test_too_many_categories_in_the_smaller_sets_are_refused():
    row = np.arange(24_000)
    with pytest.raises(MileError, match="5,001 categories, and the limit is 5,000"):
        iv.fit(np.sin(row), np.cos(row), pd.Categorical(row // 4), absorb=row % 5001)
