"""The score interval for ρ."""

import numpy as np
import pytest
from scipy import stats

from mile_core.dynamic_panel import Design, fit
from mile_core.dynamic_panel.balanced.squares import sums_of
from mile_core.dynamic_panel.simulation.batch import PanelBatch
from mile_core.dynamic_panel.simulation.shocks import Block, accumulate
from mile_core.numerics.draws import standard_errors, stream

# From well identified to the singular point, where the sandwich covers 60% to 80%.
DESIGNS = [(500, 5, 0.5, 4), (100, 3, 0.5, 0.33), (500, 5, 0.9, 0.05), (500, 5, 1, 0)]


def panels(n, t, rho, lam, errors, reps):
    rng = stream(0)
    shocks = standard_errors(rng, errors if errors != "unequal" else "normal", (reps, n, t))
    if errors == "unequal":
        shocks *= np.sqrt(rng.chisquare(2, (reps, n, 1)) / 2)
    return accumulate(shocks + np.sqrt(lam) * rng.standard_normal((reps, n, 1)), rho, 1)


def batch_of(y):
    return PanelBatch([Block(y, y.shape[1])], sums_of(y - y[..., :1], y.shape[1]), None)


def plain_statistic(y, rho):
    y, t = y - y[:, :1], y.shape[1] - 1
    lag, e = y[:, :-1], y[:, 1:] - rho * y[:, :-1]
    b, between = lag.sum(axis=1) * e.mean(axis=1), e.sum(axis=1) * e.mean(axis=1)
    a, within = (lag * e).sum(axis=1) - b, (e * e).sum(axis=1) - between
    c = sum((t - j) * rho ** (j - 1) for j in range(1, t)) / t
    w = min(1, within.sum() / ((t - 1) * between.sum()))
    g = a + c * within / (t - 1) + w * (b - c * between)
    return g.sum() ** 2 / (g @ g)


@pytest.mark.slow
@pytest.mark.parametrize("errors", ["normal", "chi2", "unequal"])
@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_it_covers_wherever_rho_lies(design, errors):
    covered = batch_of(panels(*design, errors, 2000)).covers("score", design[2])
    assert 0.925 <= covered.mean() <= 0.975


@pytest.mark.parametrize("design", [*DESIGNS, (8, 4, 0.9, 0.1), (50, 2, 0.5, 0.3)], ids=str)
def test_a_simulation_scores_the_interval_that_one_sample_gets(design):
    y = panels(*design, "chi2", 25)
    sets = [batch_of(each[None]).score_set(0.95) for each in y]
    for value in design[2] + np.array([0, -0.1, 0.1, 0.4]):
        assert batch_of(y).covers("score", value).tolist() == [value in each for each in sets]


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_it_is_one_accepted_piece_that_ends_at_the_critical_value(design):
    critical = stats.chi2.ppf(0.9, 1)
    for y in panels(*design, "normal", 5):
        ((low, high),) = batch_of(y[None]).score_set(0.9).intervals
        inside = np.linspace(max(low, -5), min(high, 5), 40)[1:-1]
        assert max(plain_statistic(y, rho) for rho in inside) < critical
        for end in filter(np.isfinite, (low, high)):
            assert plain_statistic(y, end) == pytest.approx(critical, rel=1e-5)


def test_a_stray_piece_is_left_out():
    y = Design(n=500, lam=1 / 3).simulate()
    found = batch_of(y[None]).score_set(0.95)
    stray = [rho for rho in np.linspace(1, 3, 200)[1:] if plain_statistic(y, rho) < 3.84]
    assert stray and fit(y).params["rho"] in found and not any(rho in found for rho in stray)


def test_on_wagepan_it_is_as_short_as_the_likelihood_ratio_set(wages):
    found = batch_of((wages - wages.mean(axis=0))[None]).score_set(0.95)
    assert found.intervals[0] == pytest.approx((0.165, 0.27), abs=0.005)


@pytest.mark.parametrize(
    "design", [Design(n=300, t=200, rho=1.1), Design(n=300, t=50, rho=1, lam=1e6)], ids=str
)
def test_in_an_extreme_panel_it_is_the_usual_interval(design):
    y = design.simulate()
    ((low, high),) = batch_of(y[None]).score_set(0.95).intervals
    assert high - low == pytest.approx(3.92 * fit(y).std_errors["rho"], rel=0.25)
