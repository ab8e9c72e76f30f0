"""Particular sentences, curves and intervals, each against something independent."""

import dataclasses
import re

import numpy as np
import pytest

from mile_core import dynamic_panel, figures, iv, monte_carlo, stationary_panel
from mile_core.registry import MODELS, theory_of
from mile_core.site import glossary
from mile_core.site.pages import request_at
from tests.charts import assert_presentable, drawn


@pytest.mark.parametrize("design", [dynamic_panel.Design(), stationary_panel.Design()], ids=str)
@pytest.mark.parametrize(
    ("path", "start"), [("t", "As T grows and N stays 100"), ("both", "As N and T grow together")]
)
def test_a_long_panel_cures_the_mle(design, path, start):
    chart = figures.convergence_view(design, ["mle"], along=path, reps=40)
    assert chart.reading.startswith(f"{start}, MILE and MLE settle on the true 0.5.")
    assert any("median of MLE is still" in note for note in chart.notes)
    far = monte_carlo(dataclasses.replace(design, n=10, t=1000), ["mle"], reps=5).estimates()
    assert far["mle"].median() == pytest.approx(0.5, abs=0.015)


@pytest.mark.parametrize("t", [5, 25])
def test_an_interval_for_lambda_covers_the_samples_own(t):
    row = monte_carlo(dynamic_panel.Design(n=500, t=t), ["mile"]).summary("lam").loc["mile"]
    assert row["coverage"] == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(
    "design",
    [
        iv.Design(n=500, k=5, lam=0.01, rho=0.95),
        iv.Design(n=500, k=1, lam=0.01, rho=0.5),
        iv.Design(n=100, k=80, lam=2, sigma_known=False),
        iv.Design(n=10**6, k=5 * 10**5, rho=0.5),
    ],
    ids=str,
)
def test_the_map_is_the_conventional_intervals_coverage(design):
    def coverage(each):
        return monte_carlo(each, ["mle"], 20_000, intervals=["conventional"]).coverage().iloc[0, 0]

    chart = figures.efficiency_view(design, measure="map")
    stated = float(re.search(r"it covers ([\d.]+)%", chart.reading)[1]) / 100
    assert stated == pytest.approx(coverage(design), abs=0.012)
    for alpha, lam, value in chart.table.sample(3, random_state=0).to_numpy():
        cell = dataclasses.replace(design, k=round(alpha * design.n), lam=lam)
        assert value == pytest.approx(coverage(cell), abs=0.03)


@pytest.mark.parametrize("sigma_known", [True, False])
def test_the_estimate_of_strength_has_a_mean_and_its_own_curve_under_chi2_errors(sigma_known):
    design = iv.Design(n=1000, k=600, lam=0.5, rho=0.2, errors="chi2", sigma_known=sigma_known)
    chart = figures.sampling_view(design, ["mile"], parameter="lam", reps=2000)
    x, density = drawn(chart, "MWIV normal")
    sd = np.sqrt(np.trapezoid((x - 0.5) ** 2 * density, x))
    assert chart.table["mile"].std() == pytest.approx(sd, rel=0.07)
    assert "Bias (MC error)" in chart.summary
    assert not any("too heavy" in note for note in chart.notes)


@pytest.mark.parametrize(("t", "rho"), [(2, 0.5), (5, 0), (3, 0.5), (5, -0.85)])
def test_minimum_distance_finds_the_variance_under_growing_effects_only_where_said(t, rho):
    design = dynamic_panel.Design(n=10**8, t=t, rho=rho, effects="growing")
    misses = monte_carlo(design, ["md"], 50).estimates("sigma2")["md"] - 1
    assert (misses.abs().max() < 1e-3) == (design.probability_limit("md", "sigma2") == 1)


def test_irrelevant_instruments_do_not_rule_out_ols_on_an_exogenous_regressor():
    chart = figures.convergence_view(iv.Design(lam=0, rho=0), ["ols"], reps=20)
    assert "OLS settles on the true 1" in chart.reading
    assert not any("no estimator" in note for note in chart.notes)
    assert "no estimator can find" in theory_of(iv.Design(lam=0)).design_notes()[0]


def test_the_conditional_set_gets_its_caveat_only_where_it_fails():
    def notes(**fields):
        design = iv.Design(n=100, lam=2, **fields)
        return " ".join(figures.sampling_view(design, ["mile"], intervals=["clr"]).notes)

    assert "treats the estimate of Σ as exact" in notes(k=80, sigma_known=False)
    assert "Conditional LR" not in notes(k=80) + notes(k=3, sigma_known=False)


def test_the_mle_is_invariant_too_as_the_invariance_view_says():
    assert "the MLE included" in figures.invariance_view(dynamic_panel.Design(n=10)).reading
    y = dynamic_panel.Design(n=10).simulate()
    turned = np.linalg.qr(np.random.default_rng(0).standard_normal((10, 10)))[0] @ y
    before, after = (dynamic_panel.fit(each, "mle").params["rho"] for each in (y, turned))
    assert after == pytest.approx(before)


@pytest.mark.parametrize("design", [dynamic_panel.Design(n=500), iv.Design()], ids=str)
def test_the_efficiency_view_has_every_point_on_its_axes_and_mile_magnified(design):
    spec = figures.efficiency_view(design, reps=200).spec
    heights = {}
    for trace in (trace for trace in spec["data"] if "error_y" in trace):
        low, high = spec["layout"][trace["yaxis"].replace("y", "yaxis")]["range"]
        assert ((low < np.log10(trace["y"])) & (np.log10(trace["y"]) < high)).all()
        heights[trace["yaxis"], trace["name"]] = high - low
    assert len(heights) > 2
    assert heights["y2", "MILE"] < heights["y", "MILE"] / 2


def test_every_estimator_and_interval_is_in_the_glossary():
    for model in MODELS.values():
        for look in (*model.methods.values(), *model.intervals.values()):
            assert glossary.terms_in(f"{look.label} interval"), look.label
    assert list(glossary.terms_in("the conditional likelihood-ratio set")) == ["Conditional LR"]


@pytest.mark.slow
@pytest.mark.usefixtures("small_budget")
@pytest.mark.parametrize(
    "address",
    [
        f"/{path}?{query}"
        for path, model in MODELS.items()
        for query in model.page.scenarios.values()
    ],
)
def test_a_scenario_opens(address):
    assert_presentable(request_at(address).run())


def test_one_scenario_pulls_siv_and_mwiv_apart():
    chart = request_at("/iv?" + MODELS["iv"].page.scenarios["Many weak instruments"]).run()
    siv, mwiv = (np.ptp(drawn(chart, f"{name} normal")[0]) / 8 for name in ("SIV", "MWIV"))
    assert mwiv > 2 * siv
    assert np.ptp(chart.table["mile"].quantile([0.25, 0.75])) == pytest.approx(
        1.349 * mwiv, rel=0.12
    )


@pytest.mark.parametrize("view", ["view=sampling", "view=efficiency&measure=coverage"])
@pytest.mark.parametrize("ratio", [0.1, 10])
def test_anderson_rubin_uses_no_estimate_so_no_bias_is_blamed_for_it(view, ratio):
    notes = request_at(f"/iv?{view}&imbalance=0.9&variance_ratio={ratio}").run().notes
    (about_it,) = [note for note in notes if "% for Anderson–Rubin" in note]
    assert about_it.endswith("That interval assumes that all the errors have one variance.")
    assert any("for Conventional" in note and "The cause is bias" in note for note in notes)


@pytest.mark.parametrize(
    ("design", "interval"),
    [
        (iv.Design(n=500, k=50, lam=0, rho=0.3, variance_ratio=0.1, imbalance=0.9), "MILE"),
        (iv.Design(n=500, k=1, lam=0.01, rho=0), "Conventional"),
    ],
    ids=str,
)
def test_covering_too_often_is_blamed_neither_on_bias_nor_on_noise_left_out(design, interval):
    notes = figures.sampling_view(design, ["mile"], intervals=["conventional"]).notes
    (about_it,) = [note for note in notes if f"% for {interval}" in note]
    assert float(re.search(rf"([\d.]+)% for {interval}", about_it)[1]) > 97
    assert about_it.endswith("With instruments this weak, the estimates are far from normal.")


def test_notes_along_an_axis_are_joined_only_if_they_are_of_one_kind():
    """T = 2 has no instrument. Later there are (T − 1)(T − 2)/2, which pass N = 50 at T = 12."""
    design = dynamic_panel.Design(n=50)
    notes = figures.efficiency_view(design, ["arellano_bond"], reps=50).notes
    (too_short,) = [note for note in notes if "is too small" in note]
    assert too_short.startswith("Arellano–Bond at T = 2: ")
    (crowded,) = [note for note in notes if "more moments" in note]
    assert crowded.startswith("Arellano–Bond at T = 17 (and likewise at T = 30 and 50): ")
    assert "(120) than units (50)" in crowded


def test_each_reason_for_a_gap_in_a_path_is_given():
    design = dynamic_panel.Design(n=50)
    chart = figures.convergence_view(design, ["arellano_bond_two_step"], along="t", reps=10)
    too_short, too_large = (note for note in chart.notes if "is missing at" in note)
    assert "missing at T = 2. T = 2 is too small" in too_short
    assert "pass the size limit" in too_large


def test_a_median_far_from_its_line_is_explained_however_wide_its_spread():
    design = iv.Design(n=500, k=400, rho=0.8, variance_ratio=10)
    chart = figures.departures_view(design, ["ujive"], departure="imbalance")
    assert chart.table.query("curve == 'ujive simulated'")["bias"].max() > 0.3  # Its limit is 0.
    (note,) = [note for note in chart.notes if "median of UJIVE is off its line" in note]
    assert note.endswith("With instruments this weak, the estimates are far from normal.")
