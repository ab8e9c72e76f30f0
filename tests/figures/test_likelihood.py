"""The likelihood pictures show the likelihoods, and Play takes them where the reading says."""

import numpy as np
import pytest
from scipy import optimize, stats

from mile_core import dynamic_panel, figures, iv, stationary_panel
from mile_core.registry import pictures_of, sampler_of
from tests.helpers import searched_maximum

PANEL = dynamic_panel.Design(n=500)


def at_frame(chart, index, name, panel="x"):
    frame = chart.spec["frames"][index]
    for position, changes in zip(frame["traces"], frame["data"], strict=True):
        trace = chart.spec["data"][position]
        if trace.get("name") == name and trace["xaxis"] == panel:
            return {key: np.array(changes[key], dtype=float) for key in "xyz" if key in changes}


@pytest.mark.parametrize("plot", ["contour", "surface"])
@pytest.mark.parametrize(
    "design", [PANEL, dynamic_panel.Design(n=30, t=3), dynamic_panel.Design(n=2, t=2)], ids=str
)
def test_a_surface_is_the_likelihood_maximised_over_the_rest(design, plot):
    y, table = design.simulate(), figures.likelihood_view(design, plot=plot).table
    rows = table.query("likelihood == 'invariant' and loglik > -8")
    peak = dynamic_panel.fit(y).statistics["loglik"]
    for row in rows.sample(20, random_state=0).itertuples():
        best = optimize.minimize_scalar(
            lambda log, row=row: -dynamic_panel.loglik(y, row.rho, np.exp(log), row.lam), (-1, 1)
        )
        assert row.loglik == pytest.approx(-best.fun - peak, abs=0.01)


def test_several_other_parameters_are_maximised_over_too():
    design = stationary_panel.Design(n=40, k=3)
    y, x = design.simulate()
    table = figures.likelihood_view(design, plot="contour", over=("rho", "beta_1")).table
    peak = stationary_panel.fit(y, x).statistics["loglik"]
    row = table.query("likelihood == 'invariant' and -7 < loglik < -3").iloc[0]
    height = searched_maximum(
        lambda at: stationary_panel.loglik(y, x, [row["beta_1"], *at[1:]], abs(at[0]), row["rho"]),
        [[1, -0.5, 0.25]],
    )[1]
    assert row["loglik"] == pytest.approx(height - peak, abs=0.02)


@pytest.mark.parametrize("design", [PANEL, iv.Design(), stationary_panel.Design()], ids=str)
def test_the_ordinary_likelihood_peaks_at_the_mle(design):
    likelihood = pictures_of(design).likelihood(sampler_of(design).one_sample(0))
    mle = likelihood.estimates["mle"].first()
    place, _ = searched_maximum(
        lambda at: likelihood.ordinary(dict(zip(mle, at[:, None], strict=True)))[0],
        [1.05 * np.array(list(mle.values()))],
    )
    np.testing.assert_allclose(place, list(mle.values()), rtol=1e-5)


def test_the_contours_are_at_the_levels_that_the_colour_bar_names():
    chart = figures.likelihood_view(PANEL, plot="contour")
    trace = chart.spec["data"][0]
    heights = chart.table.query("likelihood == 'invariant'")["loglik"].to_numpy()
    bands, bar = np.ravel(trace["z"]), trace["colorbar"]
    for value, text in zip(bar["tickvals"], bar["ticktext"], strict=True):
        inside = -2 * heights <= stats.chi2(2).ppf(float(text[:-1]) / 100)
        assert bands[inside].max() <= value <= bands[~inside].min()


def test_play_tightens_each_profile_around_its_own_limit():
    chart = figures.likelihood_view(PANEL)
    assert "around the truth, the ordinary one around ρ = 0.4." in chart.reading
    scale = chart.spec["layout"]["sliders"][0]
    assert scale["steps"][scale["active"]]["label"] == "N = 500"
    for name, limit in (("Invariant likelihood", 0.5), ("Ordinary likelihood", 0.4)):
        shown, last = (at_frame(chart, index, name) for index in (scale["active"], -1))
        accepted = [curve["x"][curve["y"] > -8] for curve in (shown, last)]
        assert accepted[1].min() < limit < accepted[1].max()
        assert np.ptp(accepted[1]) / np.ptp(accepted[0]) == pytest.approx(20**-0.5, rel=0.2)


def test_only_under_mwiv_does_the_ordinary_likelihood_miss_the_strength():
    chart = figures.likelihood_view(iv.Design(k=250), plot="contour")
    for panel, name, limit in [
        ("x", "MILE", 0.2),
        ("x", "MLE", 0.2),
        ("x2", "MILE", 0.2),
        ("x2", "MLE", 0.2 + 0.5 * (1 - 0.8**2)),
    ]:
        assert at_frame(chart, -1, name, panel)["y"].item() == pytest.approx(limit, abs=0.04)
    assert "the ordinary one around λ = 0.38" in chart.reading


def test_every_estimate_stands_clear_of_the_surface():
    spec = figures.likelihood_view(PANEL, plot="surface").spec
    scene, traces = spec["layout"]["scene"], {trace["name"]: trace for trace in spec["data"]}
    for name in ("MILE", "MLE", "Truth"):
        assert traces[name]["z"][-1] > 0
        for letter in "xyz":
            low, high = scene[f"{letter}axis"]["range"]
            assert low < traces[name][letter][-1] < high
    # The axis ends above the lowest point, so no floor is ever seen.
    assert np.min(traces["Invariant likelihood"]["z"]) < scene["zaxis"]["range"][0]
