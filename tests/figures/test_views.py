"""What is drawn is what the library computes."""

import numpy as np
import pytest

from mile_core import (
    convergence_path,
    dynamic_panel,
    figures,
    iv,
    monte_carlo,
    stationary_panel,
    transformation,
)
from mile_core.core import words
from mile_core.registry import model_of, pictures_of, sampler_of
from tests.charts import assert_presentable, drawn

PANEL = dynamic_panel.Design()
DESIGNS = [PANEL, iv.Design(), stationary_panel.Design(), transformation.Design(n=40, k=2)]


def test_convergence_draws_one_sample_its_bands_and_each_limit():
    chart, path = figures.convergence_view(PANEL, seed=2), convergence_path(PANEL, seed=2)
    x, y = drawn(chart, "MLE")
    assert x.tolist() == [design.n for design in path.designs]
    within = [
        dynamic_panel.fit(PANEL.simulate(2)[: int(n)], "mle").params["rho"] for n in x[x <= 100]
    ]
    assert y[x <= 100] == pytest.approx(within)
    rows = chart.table.query("method == 'bcols'")
    np.testing.assert_allclose(rows["q95"], path.estimates("bcols").quantile(0.95))
    assert (
        "MILE settles on the true 0.5; MLE settles at 0.4; BCOLS settles at 0.68" in chart.reading
    )
    frames = chart.spec["frames"]
    assert [len(frame["data"][0]["x"]) for frame in frames] == list(range(1, len(x) + 1))


@pytest.mark.parametrize("beta", [-3.0, -1.9, 3.0])
def test_ols_settles_on_the_truth_when_units_are_only_shifted(beta):
    design = transformation.Design(n=20, t=2, k=1, beta=beta, warp="shift")
    chart = figures.convergence_view(design, ["mile", "ols"], reps=5, steps=4)
    assert "MILE and OLS settle on the true" in chart.reading


def test_iv_paths_share_a_scale_and_do_not_slander_the_mle():
    chart = figures.convergence_view(iv.Design(), along=("siv", "mwiv", "weak"))
    assert chart.spec["layout"]["yaxis3"]["matches"] == "y"
    assert "Under MWIV, MILE settles on the true 1; 2SLS settles at 1.27" in chart.reading
    assert "With weak instruments, MILE and 2SLS do not settle" in chart.reading
    assert any("MILE and MLE give the same β" in note for note in chart.notes)
    strength = figures.convergence_view(iv.Design(), along="mwiv", parameter="lam")
    assert "MLE settles at 0.236" in strength.reading


def test_sampling_densities_integrate_to_one_under_the_right_normal():
    chart = figures.sampling_view(PANEL, seed=1)
    assert chart.table["mile"].equals(monte_carlo(PANEL, seed=1).estimates()["mile"])
    for name in ("MILE", "BCOLS", "Asymptotic normal"):
        x, y = drawn(chart, name)
        assert np.trapezoid(y, x) == pytest.approx(1, abs=0.01)
    assert np.trapezoid((x - 0.5) ** 2 * y, x) == pytest.approx(0.50019 / 500, rel=0.005)


def test_heavy_tails_are_clipped_and_counted():
    chart = figures.sampling_view(iv.Design(lam=0.01), ["mile"])
    x, _ = drawn(chart, "MILE")
    outside = (~chart.table["mile"].between(x.min(), x.max())).sum()
    assert outside > 10
    assert f"Some estimates lie too far out to draw: {outside} from MILE." in chart.notes


def test_the_profiles_peak_at_their_estimators():
    chart, y = figures.likelihood_view(PANEL, seed=3), PANEL.simulate(3)
    for name, method in (("Invariant likelihood", "mile"), ("Ordinary likelihood", "mle")):
        grid, heights = drawn(chart, name)
        assert grid[heights.argmax()] == pytest.approx(dynamic_panel.fit(y, method).params["rho"])
    grid, heights = drawn(chart, "Invariant likelihood")
    (ends,) = dynamic_panel.confidence_set(y).intervals
    np.testing.assert_allclose(np.interp(ends, grid, heights), -1.92, atol=0.02)


@pytest.mark.parametrize(
    "design",
    [
        dynamic_panel.Design(n=10**7),
        iv.Design(n=10**8, k=4 * 10**7),
        stationary_panel.Design(n=10**7),
        transformation.Design(n=10_000),
    ],
    ids=str,
)
def test_the_quadratic_meets_the_likelihood_in_a_large_sample(design):
    table = figures.likelihood_view(design, plot="quadratic").table
    assert (table["exact"] - table.iloc[:, 2]).abs().max() < 0.05 * np.ptp(table["exact"])


def test_efficiency_points_lie_on_the_bound():
    table = figures.efficiency_view(dynamic_panel.Design(n=5000), ["mile"], axis="t").table
    curves = {name: rows.set_index("T") for name, rows in table.groupby("curve")}
    bound, points = curves["Fixed-T bound"]["value"], curves["mile"]
    assert bound[[2, 5]].tolist() == pytest.approx([1.125, 0.500189804])
    assert set(curves["Hahn–Kuersteiner bound 1 − ρ²"]["value"]) == {0.75}
    assert ((points["value"] - bound[points.index]).abs() < 4 * points["error"]).all()


def test_liml_is_compared_with_its_bound_by_quartiles():
    table = figures.efficiency_view(iv.Design(n=20_000, k=2000), ["mile"], reps=4000).table
    curves = {name: rows.set_index("α") for name, rows in table.groupby("curve")}
    points = curves["mile"]
    bound = curves["MWIV bound"]["value"][points.index]
    assert ((points["value"] - bound).abs() < 4 * points["error"]).all()


def test_the_data_view_shows_w_of_its_own_download():
    chart = figures.data_view(PANEL, seed=4)
    y = chart.table.pivot(index="unit", columns="period", values="y").to_numpy()
    assert np.array_equal(y, PANEL.simulate(4))
    np.testing.assert_allclose(chart.spec["data"][-1]["z"], y[:, 1:].T @ y[:, 1:] / 100)


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_along_an_orbit_only_the_invariant_statistics_stay_put(design):
    chart = figures.invariance_view(design)
    assert chart.table["invariant_change"].max() < 1e-11
    assert np.ptp(chart.table["mile"]) < 1e-10
    assert np.ptp(chart.table["other"]) > 0.01
    first, last = (chart.spec["frames"][at]["data"][0]["y"] for at in (0, -1))
    assert not np.allclose(first, last)


def test_the_simulation_sides_with_the_corrected_bound():
    table = figures.misprint_view().table.dropna()
    assert ((table["simulated"] - table["corrected"]).abs() < 4 * table["simulated_se"]).all()
    assert table.set_index("t").loc[5, "printed"] < 0


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_every_view_is_a_valid_plotly_figure(design):
    plots = {"profile", "contour", "surface", "quadratic", *pictures_of(design).extras} - {"map"}
    measures = {"variance", "coverage", *pictures_of(design).extras} - {"blend"}
    for chart in [
        figures.convergence_view(
            design, model_of(design).methods, along=sampler_of(design).paths[:2], reps=5, steps=5
        ),
        figures.sampling_view(
            design, model_of(design).methods, reps=20, intervals=model_of(design).intervals
        ),
        *(figures.likelihood_view(design, model_of(design).methods, plot=plot) for plot in plots),
        *(
            figures.efficiency_view(design, measure=m, axis=sampler_of(design).axes[-1], reps=5)
            for m in measures
        ),
        figures.data_view(design),
        figures.invariance_view(design),
    ]:
        assert_presentable(chart)
        assert len(chart.figure.data) == len(chart.spec["data"])


def test_a_value_near_the_truth_is_never_printed_as_the_truth():
    assert words.beside(0.50004, 0.5) == "0.50004"
    assert words.beside(1 - 2e-9, 1.0) == "1 − 2e−09"
    assert words.with_error(1.0999964, 5.1e-6) == "1.099996 (5.1e−06)"
