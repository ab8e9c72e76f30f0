"""MILE with a variance for each period, on the paper's balanced panel."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, optimize, special, stats

from mile_core import convergence_path, data, figures, monte_carlo
from mile_core.dynamic_panel import Design, fit
from mile_core.dynamic_panel.balanced import period_variances
from mile_core.dynamic_panel.balanced.period_variances import Invariants, best_maximum
from mile_core.dynamic_panel.design import period_variance_bound
from mile_core.numerics.draws import stream
from mile_core.registry import sampler_of
from tests.charts import assert_presentable, drawn
from tests.helpers import assert_mean

METHOD = "mile_variances"


def found_in(y, n=None):
    return best_maximum(Invariants.of([(y[None], n or len(y))]))


def wishart_loglik(y, rho, variances, effects):
    """The noncentral Wishart density of Y'Y, from its matrices and SciPy's Bessel function."""
    n, t = len(y), len(variances)
    changes = y[:, 1:] - y[:, :1]
    forming = linalg.inv(np.eye(t) - rho * np.eye(t, k=-1))
    precision = linalg.inv(forming @ np.diag(variances) @ forming.T)
    mean, gram = forming.sum(axis=1) * np.sqrt(n * effects), changes.T @ changes
    kappa, order = np.sqrt(mean @ precision @ gram @ precision @ mean), n / 2 - 1
    bessel = np.log(special.ive(order, kappa)) + kappa - order * np.log(kappa / 2)
    normal = n * np.linalg.slogdet(precision)[1] - np.sum(precision * gram)
    return (normal - mean @ precision @ mean) / 2 + bessel


def searched(y, rho, variances, effects, holds_rho=False):
    def loss(at):
        return -wishart_loglik(y, rho if holds_rho else at[0], np.exp(at[2:]), at[1] ** 2)

    best = optimize.minimize(loss, [rho, np.sqrt(effects), *np.log(variances)], jac="3-point")
    return best.x[0], np.exp(best.x[2:]), best.x[1] ** 2, -best.fun


@pytest.mark.parametrize("seed", range(12))
def test_it_is_the_maximum_of_a_direct_search(seed):
    rng = np.random.default_rng(seed)
    t, rho, ratio = int(rng.integers(4, 8)), rng.uniform(-0.6, 0.7), rng.choice([0.3, 1, 3])
    design = Design(int(rng.integers(30, 90)), t, rho, rng.choice([0.5, 2]), variance_ratio=ratio)
    y = design.simulate(seed)
    found = found_in(y)
    pooled = np.sum(y[:, 1:] * y[:, :-1]) / np.sum(y[:, :-1] ** 2)
    starts = [(rho, np.linspace(1, ratio, t), design.lam), (pooled, np.full(t, 2.0), 0.01)]
    direct = max((searched(y, *start) for start in starts), key=lambda peak: peak[3])
    assert found.rho[0] == pytest.approx(direct[0], abs=1e-4)
    assert found.variances[:, 0] == pytest.approx(direct[1], rel=1e-3)
    assert found.effects[0] == pytest.approx(direct[2], rel=1e-3, abs=1e-5)


def test_the_profile_is_that_of_a_direct_search():
    y = Design(n=60, variance_ratio=3).simulate()
    rho = np.array([0.35, 0.5, 0.65])
    heights = period_variances.profile(Invariants.of([(y[None], 60)]), rho)
    direct = [searched(y, each, np.linspace(1, 3, 5), 4, holds_rho=True)[3] for each in rho]
    assert np.diff(heights) == pytest.approx(np.diff(direct), abs=1e-5)


def test_wagepan():
    """The reference is a direct search in all parameters, with time effects, good to 3e-5."""
    y = data.example("wagepan").pivot(index="nr", columns="year")["lwage"].to_numpy(float)
    found = found_in(y - y.mean(axis=0), len(y) - 1)
    variances = [0.15846, 0.10515, 0.08272, 0.11135, 0.10369, 0.12968, 0.08247]
    assert [found.rho[0], *found.variances[:, 0]] == pytest.approx([0.2244, *variances], abs=5e-5)


@pytest.mark.parametrize("time_effects", [False, True])
@pytest.mark.parametrize(
    "design",
    [
        Design(n=60, t=4, variance_ratio=3),
        Design(n=2000, t=9, rho=-0.3, lam=0),
        Design(n=300, rho=0.8, start="stationary", variance_ratio=0.5),
        Design(n=20_000, rho=0.95, start="stationary", variance_ratio=0.1),
    ],
    ids=str,
)
def test_the_engine_for_real_data_agrees(design, time_effects):
    for seed in range(4):
        y = design.simulate(seed)
        ours = found_in(y - y.mean(axis=0), design.n - 1) if time_effects else found_in(y)
        theirs = fit(y, METHOD, time_effects)
        slack = 0.01 * theirs.std_errors["rho"]
        assert theirs.params["rho"] == pytest.approx(ours.rho[0], abs=slack)


@pytest.mark.parametrize("seed", range(3))
def test_it_sees_only_the_invariant(seed):
    y = Design(n=40, variance_ratio=2).simulate(seed)
    moved = 1e5 * stats.ortho_group.rvs(40, random_state=seed) @ y + np.arange(40)[:, None]
    assert found_in(moved).rho == pytest.approx(found_in(y).rho, abs=1e-9)


def test_the_likelihood_has_no_global_maximum():
    """Each tenfold fall of one variance adds ½ ln 10, which is why a search can fail."""
    y = Design(n=8, t=4).simulate()
    effects = np.mean((y[:, 1] - y[:, 0]) ** 2)
    heights = [wishart_loglik(y, 0.5, [tiny, 1, 1, 1], effects) for tiny in (1e-5, 1e-6)]
    assert heights[1] - heights[0] == pytest.approx(np.log(10) / 2, abs=0.01)


@pytest.mark.parametrize(
    ("rho", "lam", "t", "ratio"),
    [(0.5, 4, 5, 1), (0.9, 0.1, 3, 0.3), (-0.7, 0, 8, 5), (1, 1, 4, 2)],
)
def test_the_bound_is_the_inverse_information_of_a_normal_panel(rho, lam, t, ratio):
    def covariance(theta):
        forming = linalg.inv(np.eye(t) - theta[0] * np.eye(t, k=-1))
        return forming @ (np.diag(theta[2:]) + theta[1]) @ forming.T

    truth = np.array([rho, lam, *np.linspace(1, ratio, t)])
    slopes = [
        linalg.solve(covariance(truth), covariance(truth + move) - covariance(truth - move)) / 2e-5
        for move in 1e-5 * np.eye(t + 2)
    ]
    information = np.einsum("aij,bji->ab", slopes, slopes) / 2
    design = Design(t=t, rho=rho, lam=lam, variance_ratio=ratio)
    assert period_variance_bound(design) == pytest.approx(t * linalg.inv(information)[0, 0], 1e-5)
    steady = replace(design, variance_ratio=1)
    assert period_variance_bound(steady) > steady.variance_bound() - 1e-12


def test_the_bound_is_infinite_for_random_walks_and_withdrawn_where_the_likelihood_is_wrong():
    assert period_variance_bound(Design(rho=1, lam=0)) == np.inf
    for fields in ({"t": 2}, {"noise": 0.1}, {"serial": 0.1}):
        assert np.isnan(period_variance_bound(Design(**fields)))


@pytest.mark.parametrize(
    "design",
    [
        Design(n=10**6, rho=0.8, start="stationary", variance_ratio=0.5),
        Design(n=10**6, t=12, rho=1.1, effects="growing", variance_ratio=10),
        Design(n=1500, t=3, errors="chi2", variance_ratio=3),  # Kurtosis changes nothing.
    ],
    ids=str,
)
def test_it_attains_its_bound_and_its_interval_covers(design):
    result = monte_carlo(design, [METHOD], 2000)
    misses, errors = result.estimates()[METHOD] - design.rho, result.std_errors()[METHOD]
    assert_mean(design.n * design.t * misses**2, period_variance_bound(design))
    assert_mean(misses.abs() < 1.96 * errors, 0.95)


@pytest.mark.parametrize(
    "fields",
    [
        {"noise": 0.5},
        {"serial": 0.3, "variance_ratio": 2},
        {"serial": -0.3, "start": "stationary"},
        {"noise": 1, "t": 3, "rho": -0.4},
        # A climb from the within estimate alone would stop at 0.798 and at 0.639.
        {"rho": 0.95, "start": "stationary", "variance_ratio": 0.25},
        {"rho": 0.85, "t": 3, "start": "stationary", "variance_ratio": 0.1},
    ],
    ids=str,
)
def test_a_huge_sample_is_at_the_limit(fields):
    design = Design(n=10**8, **fields)
    limit = design.probability_limit(METHOD)
    assert (limit == design.rho) == ("noise" not in fields and "serial" not in fields)
    assert_mean(monte_carlo(design, [METHOD], 50).estimates()[METHOD], limit, slack=1e-5)


def test_it_settles_nowhere_where_two_values_fit_exactly():
    design = Design(n=10**8, t=3, rho=1, lam=0, variance_ratio=0.5)
    assert np.isnan(design.probability_limit(METHOD))
    assert set(monte_carlo(design, [METHOD], 50).estimates()[METHOD].round(2)) == {0.75, 1}


def test_the_steps_of_a_path_are_fitted_together_as_they_would_be_apart():
    path = convergence_path(Design(), [METHOD], reps=30, steps=6)
    batches = sampler_of(path.designs[0]).draw_along("n", path.designs, stream(0, 1, 0), 30)
    apart = np.transpose([batch.estimate(METHOD).values["rho"] for batch in batches])
    np.testing.assert_allclose(path.estimates(METHOD), apart, atol=1e-9)


def test_its_work_does_not_grow_with_n():
    shapes = {
        sampler_of(Design(n=n)).draw(stream(0), 3).invariants().errors.shape for n in (20, 10**9)
    }
    assert shapes == {(5, 5, 3)}


def test_too_few_periods_and_failed_searches_are_explained_and_the_others_still_run():
    short = monte_carlo(Design(t=2), ["mile", METHOD], 20)
    assert "T = 2 is too small for a variance in each period" in short.notes[0]
    few = monte_carlo(Design(n=5), ["mile", METHOD], 50)
    assert "one period's variance runs to 0" in few.notes[0]
    assert short.estimates()["mile"].notna().all() and few.estimates()["mile"].notna().all()


def test_a_gap_in_its_profile_is_explained():
    chart = figures.likelihood_view(Design(n=10, t=3), [METHOD], seed=4)
    assert chart.table[f"loglik_{METHOD}"].isna().any()
    assert any("Period-variance MILE has gaps" in note for note in chart.notes)


def test_every_view_shows_it():
    design, label = Design(n=5000, variance_ratio=4), "Period-variance MILE"
    charts = [
        figures.convergence_view(design, [METHOD], reps=10),
        figures.sampling_view(design, [METHOD], reps=200),
        figures.efficiency_view(design, [METHOD], axis="rho", reps=50),
        figures.efficiency_view(design, [METHOD], axis="rho", measure="coverage", reps=50),
        figures.departures_view(design, [METHOD], reps=10),
        figures.likelihood_view(design, [METHOD], plot="contour"),
        figures.likelihood_view(design, [METHOD]),
    ]
    for chart in charts:
        assert_presentable(chart)
        assert len(drawn(chart, label)[0]) and label in chart.reading
    assert label in figures.data_view(design, [METHOD]).reading
    x, _ = drawn(charts[1], "Period-variance normal")
    assert np.ptp(x) / 8 == pytest.approx(charts[1].table[METHOD].std(), rel=0.2)
    rho, bound = drawn(charts[2], "Bound with period variances")
    assert bound[rho == 0.5] == period_variance_bound(design)
    rho, heights = drawn(charts[-1], "With period variances")
    assert rho[np.nanargmax(heights)] == pytest.approx(drawn(charts[-1], label)[0][0])
