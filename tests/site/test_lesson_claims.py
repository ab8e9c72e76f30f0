"""Each shipped lesson's claim, and the figures in its text, checked at its own preset."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from mile_core import convergence_path, dynamic_panel, figures, monte_carlo
from mile_core.dynamic_panel.design import period_variance_bound
from mile_core.site.lessons import all_lessons
from mile_core.site.pages import request_at
from tests.charts import assert_presentable
from tests.helpers import assert_mean

LESSONS = all_lessons(opened="two-peaks")[0]
CLAIMS = {}
CHECKED_ELSEWHERE = {"unequal-variances"}  # In tests/iv/test_lesson.py.


def claim(check):
    CLAIMS[check.__name__.replace("_", "-")] = check
    return check


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("slug", LESSONS)
def test_the_claim_holds(slug, seed):
    request = request_at(LESSONS[slug].preset)
    chart = request.view(**(dict(request.arguments) | {"seed": seed}))
    assert_presentable(chart)
    assert not request.notices
    if slug not in CHECKED_ELSEWHERE:
        CLAIMS[slug](request.arguments["design"], chart.table, seed)


def ends(table):
    """The last step of each path and method."""
    return table.groupby(["path", "method"]).last()


def peaks(design, seed):
    notes = dynamic_panel.fit(design.simulate(seed)).notes
    return [float(note.rpartition(" ")[2][:-1]) for note in notes if "second local" in note]


@claim
def more_data(design, table, seed):
    last = ends(table).loc["n"]
    assert last.loc["mle", "n"] == 10_000
    assert last.loc[["mle", "mile"], "median"].tolist() == pytest.approx([0.5, 1], abs=0.01)
    assert replace(design, t=10).probability_limit("mle") == pytest.approx(0.9)
    assert_mean(monte_carlo(replace(design, n=5), reps=5000, seed=seed).estimates()["mile"], 1)


@claim
def invariance(design, table, seed):
    assert max(np.ptp(table["mile"]), table["invariant_change"].max()) < 1e-10
    assert np.ptp(table["other"]) > 0.01
    y = design.simulate(seed)
    rotated = stats.ortho_group.rvs(design.n, random_state=seed) @ y
    for method in ("mle", "bcols"):
        before, after = (dynamic_panel.fit(each, method).params["rho"] for each in (y, rotated))
        assert after == pytest.approx(before)
        assert abs(design.probability_limit(method) - design.rho) > 0.05


def rmse(estimates, truth):
    return ((estimates - truth) ** 2).mean() ** 0.5


@claim
def nickell(design, table, seed):
    last = ends(table).loc["n"]
    assert last.loc[["mle", "mile"], "median"].tolist() == pytest.approx([0.169, 0.5], abs=0.003)
    for rho, t, quoted in ((0.5, 5, 0.169), (0, 5, -0.2), (0.5, 20, 0.42)):
        h = 1 - (1 - rho**t) / (t * (1 - rho))
        printed = rho - (1 + rho) * h / (t - 1 - 2 * rho * h / (1 - rho))
        assert replace(design, rho=rho, t=t).probability_limit("mle") == pytest.approx(printed)
        assert printed == pytest.approx(quoted, abs=0.002)
    assert replace(design, start="zero").probability_limit("mle") == pytest.approx(0.4, abs=0.005)


@claim
def between(design, table, seed):
    assert table["rho"].iloc[0] < 0.4
    assert table["rho"].iloc[-1] > 0.6
    for lam in (1, 100):
        chart = figures.likelihood_view(replace(design, lam=lam), plot="blend", seed=seed)
        mile = chart.spec["data"][-1]
        assert mile["x"][0] == pytest.approx(1 / (1 + 5 * lam), rel=0.3)
        assert mile["y"][0] == pytest.approx(0.5, abs=0.08)
    assert replace(design, lam=100).probability_limit("mle") == pytest.approx(0.5, abs=0.01)


@claim
def long_panel(design, table, seed):
    bcols, mle = (table[table["method"] == method].set_index("t") for method in ("bcols", "mle"))
    assert [mle["median"][5], bcols["median"][5]] == pytest.approx([0.4, 0.68], abs=0.01)
    assert bcols.index[(bcols["limit"] - 0.5).abs() < 0.02].min() == 30
    assert replace(design, lam=0.3).probability_limit("bcols") == pytest.approx(0.39, abs=0.005)


@claim
def large_t(design, table, seed):
    here = table[table["T"] == 100].set_index("curve")
    assert design.variance_bound() == pytest.approx(0.69, abs=0.005)
    for method in ("mile", "bcols"):
        assert here.loc[method, "value"] == pytest.approx(0.69, abs=4 * here.loc[method, "error"])
    assert here.loc["mle", "value"] > 2
    assert replace(design, t=1000).variance_bound() == pytest.approx(0.75, abs=0.01)
    bias = design.probability_limit("bcols") - 0.5
    assert [bias, 1e6 * bias**2] == pytest.approx([0.0017, 2.7], rel=0.03)
    errors = monte_carlo(replace(design, n=10_000), ["mile", "bcols"], 300, seed).estimates() - 0.5
    assert_mean(1e6 * errors["mile"] ** 2, 0.69)
    assert_mean(1e6 * errors["bcols"] ** 2, 0.69 + 2.7)


@claim
def two_peaks(design, table, seed):
    assert peaks(design, request_at(LESSONS["two-peaks"].preset).arguments["seed"])
    seeds = range(300 * seed, 300 * seed + 300)
    assert_mean([bool(peaks(design, each)) for each in seeds], 0.3)
    assert all(drop > 10 for each in seeds[:20] for drop in peaks(replace(design, n=1000), each))


@claim
def two_stories(design, table, seed):
    chosen = request_at(LESSONS["two-stories"].preset)
    profile = chosen.run().table
    heights = profile["loglik_mile"].to_numpy()
    tops, found = signal.find_peaks(heights, prominence=0.5)
    assert profile["rho"].iloc[tops].tolist() == pytest.approx([1.03, 1.32], abs=0.01)
    assert heights[tops[1]] - found["prominences"][1] > -1.92
    y = design.simulate(chosen.arguments["seed"])
    fit = dynamic_panel.fit(y)
    rho, error = fit.params["rho"], fit.std_errors["rho"]
    assert [error, rho - 1.96 * error, rho + 1.96 * error] == pytest.approx(
        [0.07, 0.89, 1.17], abs=0.005
    )
    accepted = profile["rho"][heights > -1.92]
    assert [accepted.min(), accepted.max()] == pytest.approx([0.9, 1.37], abs=0.01)
    seeds = range(200 * seed, 200 * seed + 200)
    assert_mean([bool(peaks(design, each)) for each in seeds], 0.1)
    assert all(drop > 5 for each in seeds[:20] for drop in peaks(replace(design, n=3000), each))


@claim
def unit_root(design, table, seed):
    assert abs(stats.skew(table["mile"])) < 0.4
    assert design.variance_bound() == pytest.approx(0.131, abs=0.0005)
    assert_mean((table["mile"] - 1) ** 2, 0.131 / 500)
    assert design.probability_limit("bcols") == pytest.approx(1.35, abs=0.005)
    without = replace(design, lam=0)
    assert without.variance_bound() == np.inf
    assert stats.normaltest(monte_carlo(without, ["mile"], seed=seed).estimates()).pvalue < 1e-4


@claim
def non_normal(design, table, seed):
    assert_mean(table["mile"], 0.5)
    result = monte_carlo(design, ["mile"], 4000, seed, intervals=["robust", "score"])
    assert result.summary()["coverage"].item() == pytest.approx(0.91, abs=0.02)
    assert result.coverage()["coverage"].tolist() == pytest.approx([0.95] * 2, abs=0.015)
    symmetric = monte_carlo(replace(design, errors="t"), ["mile"], 4000, seed)
    assert symmetric.summary()["coverage"].item() == pytest.approx(0.93, abs=0.016)
    longer = monte_carlo(replace(design, t=20), ["mile"], 1000, seed)
    assert longer.summary()["coverage"].item() == pytest.approx(0.95, abs=0.025)


@claim
def variances(design, table, seed):
    assert_mean(table["mile"], 0.668, slack=0.0005)
    assert_mean(table["arellano_bond"], 0.8, slack=0.002)  # Its bias is of order 1/N.
    assert table["mile"].max() < table["arellano_bond"].quantile(0.01)
    for change, limit in (({"variance_ratio": 2}, 0.866), ({"t": 20}, 0.792)):
        result = monte_carlo(replace(design, **change), ["mile"], 200, seed)
        assert_mean(result.estimates()["mile"], limit, slack=0.002)

    assert table["mile_variances"].median() == pytest.approx(0.8, abs=0.003)
    quoted = {
        0.5: {"mile_variances": 0.027, "arellano_bond": 0.015},
        1: {"mile": 0.014, "mile_variances": 0.015, "arellano_bond": 0.017},
        2: {"mile_variances": 0.011, "arellano_bond": 0.021},
    }
    for ratio, errors in quoted.items():
        found = monte_carlo(replace(design, variance_ratio=ratio), errors, 3000, seed).estimates()
        assert rmse(found, 0.8).rank().tolist() == stats.rankdata([*errors.values()]).tolist()
        for method, error in errors.items():  # Quoted to three decimals.
            assert_mean((found[method] - 0.8) ** 2, error**2, slack=0.001 * error)
    assert_mean(table["mile_variances"] > 0.9, 0.02)
    steady = replace(design, variance_ratio=1)
    assert period_variance_bound(steady) / steady.variance_bound() == pytest.approx(1.15, abs=0.005)
    large = monte_carlo(replace(design, lam=10), quoted[0.5], 1000, seed).estimates()
    assert rmse(large, 0.8).idxmin() == "mile_variances"


@claim
def system_gmm(design, table, seed):
    medians = table[["mile", "arellano_bond", "blundell_bond"]].median()
    assert medians[["mile", "blundell_bond"]].tolist() == pytest.approx([0.5, 0.92], abs=0.006)
    assert design.probability_limit("arellano_bond") == pytest.approx(0.5)
    assert table["arellano_bond"].quantile(0.25) < 0.5 < table["arellano_bond"].quantile(0.75)
    stationary = replace(design, start="stationary")
    found = monte_carlo(stationary, list(medians.index), 300, seed).estimates()
    for method, quoted in zip(medians.index, (0.035, 0.057, 0.036), strict=True):
        assert_mean((found[method] - 0.5) ** 2, quoted**2)
    for sound in (stationary, replace(design, lam=0)):
        assert sound.probability_limit("blundell_bond") == pytest.approx(0.5)


@claim
def many_instruments(design, table, seed):
    expected = {("siv", "tsls"): 1, ("mwiv", "tsls"): 1.27, ("siv", "mile"): 1, ("mwiv", "mile"): 1}
    assert ends(table)["median"].to_dict() == pytest.approx(expected, abs=0.01)
    assert design.probability_limit("ols") == pytest.approx(1.67, abs=0.005)


@claim
def short_intervals(design, table, seed):
    coverage = table[table["α"] == 0.4].set_index("curve")["value"]
    assert coverage["conventional"] == pytest.approx(0.785, abs=0.037)
    assert coverage["mile"] == pytest.approx(0.95, abs=0.02)
    assert [design.variance_bound(0), design.variance_bound()] == pytest.approx([5, 12.5])
    estimated = monte_carlo(
        replace(design, sigma_known=False), ["mile"], 4000, seed, intervals=["conventional"]
    )
    assert estimated.coverage()["coverage"].item() == pytest.approx(0.71, abs=0.029)


@claim
def weak_instruments(design, table, seed):
    mile = table[table["method"] == "mile"]
    widths = (mile["q75"] - mile["q25"]).groupby(mile["path"])
    shrinkage = widths.last() / widths.first()
    assert shrinkage["weak"] > 0.6
    assert shrinkage[["siv", "mwiv"]].max() < 0.1


@claim
def singular(design, table, seed):
    path = convergence_path(design, ["mile"], "n", 4000, seed)
    errors = rmse(path.estimates("mile"), 1).set_axis([d.n for d in path.designs])
    assert 0.22 < errors[10_000] / errors[100] < 0.35
    assert replace(design, lam=0.3).variance_bound() == pytest.approx(12 * 2.5 / (0.09 * 5 * 24))


@claim
def persistent(design, table, seed):
    zero = replace(design, start="zero")
    assert [design.variance_bound(), zero.variance_bound()] == pytest.approx([30, 0.18], rel=0.02)
    assert zero.variance_bound() / replace(zero, rho=0).variance_bound() == pytest.approx(0.2, 0.1)
    methods = ["mile", "arellano_bond", "blundell_bond"]
    for method in methods:
        errors = table[table["curve"] == method].set_index("ρ")["value"]
        assert errors[0.9] > 3 * errors[0]
    easy = rmse(monte_carlo(zero, ["mile"], 2000, seed).estimates()["mile"], 0.9)
    large, small = (monte_carlo(replace(design, lam=lam), methods, 500, seed) for lam in (4, 0.1))
    estimates = large.estimates()
    hard = rmse(estimates, 0.9)
    assert [easy, hard["mile"]] == pytest.approx([0.008, 0.06], rel=0.125)
    assert hard.idxmin() == "mile"
    assert estimates["mile"].quantile(0.99) - 0.9 < 0.9 - estimates["mile"].quantile(0.01)
    assert estimates["arellano_bond"].median() < 0.7
    assert large.summary()["coverage"]["blundell_bond"] < 0.5
    assert_mean((small.estimates()["blundell_bond"] - 0.9) ** 2, 0.036**2)
    gain = hard / rmse(small.estimates(), 0.9)
    assert gain["mile"] == pytest.approx(1)
    assert gain.drop("mile").min() > 1.5


@claim
def ranks(design, table, seed):
    assert table["mile"].median() == pytest.approx(1, abs=0.05)
    assert table["mile"].std() > 1.3 * table["infeasible"].std()
    assert_mean(table["ols"], 1.5)
    plain, warped = (
        monte_carlo(replace(design, warp=warp), reps=20, seed=seed).estimates()
        for warp in ("exponential", "compress")
    )
    assert (plain == warped).all().to_dict() == {"mile": True, "ols": False, "infeasible": True}
