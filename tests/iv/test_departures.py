"""Unequal variances and uneven leverage: limits, draws, and what the views say of them."""

import random
import re
from dataclasses import replace
from urllib.parse import urlencode

import numpy as np
import pytest
from scipy import optimize

from mile_core import MileError, convergence_path, figures, monte_carlo
from mile_core.figures import evidence
from mile_core.iv import METHODS, Design, fit
from mile_core.iv.design import halves
from mile_core.iv.simulation import frames
from mile_core.registry import pictures_of, sampler_of, theory_of
from mile_core.site import workload
from mile_core.site.pages import request_at
from tests.charts import assert_presentable
from tests.claims.checks import disagreements, explanations
from tests.helpers import assert_mean, assert_same_law
from tests.site.walks import EXPLANATIONS

BOTH = {"variance_ratio": 4, "imbalance": 0.8}


@pytest.mark.parametrize(
    ("k", "imbalance", "ratio", "liml", "tsls"),
    [
        (100, 0, 4, 0, 0.2530),
        (100, 0.8, 4, -0.1192, 0.3204),
        (100, 0.8, 0.25, 0.0716, 0.1855),
        (300, 0.8, 4, -1.7933, 0.5768),
    ],
)
def test_the_limits_of_liml_and_two_stage_least_squares(k, imbalance, ratio, liml, tsls):
    design = Design(1000, k, 0, 0.2, 0.8, False, variance_ratio=ratio, imbalance=imbalance)
    assert design.probability_limit("mile") == pytest.approx(liml, abs=5e-5)
    assert design.probability_limit("tsls") == pytest.approx(tsls, abs=5e-5)
    for method in ("hful", "ujive"):
        assert design.probability_limit(method) == 0
    assert design.probability_limit("mile", alpha=0) == 0


def test_limls_limit_minimises_its_objective_where_instruments_outnumber_the_rest():
    design = Design(100, 70, 0, 2, -0.4, False, variance_ratio=0.3, imbalance=0.5)
    h, s = 0.7 + np.array([0.15, -0.15]), np.sqrt(np.array([0.6, 2]) / 1.3)

    def objective(miss):
        q = s**2 + 0.8 * miss * s + miss**2
        return (2 * miss**2 + h @ q / 2) / ((1 - h) @ q / 2)

    expected = optimize.minimize_scalar(objective, bounds=(-1, 1), options={"xatol": 1e-9}).x
    assert design.probability_limit("mile") == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(
    "fields",
    [BOTH, {"variance_ratio": 0.2}, {"imbalance": 0.6}, BOTH | {"k": 7 * 10**7, "lam": 2}],
)
def test_estimators_settle_on_their_limits(fields, known):
    design = Design(**{"n": 10**8, "k": 10**7, "beta": -2, "sigma_known": known} | fields)
    result = monte_carlo(design, METHODS, 300)
    for method in METHODS:
        for name in theory_of(design).parameters(method):
            assert_mean(result.estimates(name)[method], design.probability_limit(method, name))


@pytest.mark.parametrize("fields", [{}, BOTH, BOTH | {"errors": "chi2", "n": 1000, "k": 200}])
def test_the_jackknife_intervals_cover(fields):
    design = Design(**{"n": 50_000, "k": 20_000, "lam": 1} | fields)
    coverage = monte_carlo(design, ["hful", "ujive"], 5000).summary()["coverage"]
    assert coverage.between(0.935, 0.965).all()


@pytest.mark.parametrize(("n", "k"), [(40, 2), (41, 7), (30, 28), (60, 30)])
def test_a_full_sample_has_the_stated_leverages_and_strength(n, k):
    design = Design(n, k, lam=1e6, **BOTH)
    _, y2, z = design.simulate()
    first, second = halves(design)
    expected = np.repeat([first.k / first.rows, second.k / second.rows], [first.rows, second.rows])
    basis = np.linalg.qr(z)[0]
    np.testing.assert_allclose((basis**2).sum(axis=1), expected)
    for half in np.split(basis @ (basis.T @ y2), [first.rows]):
        assert half @ half == pytest.approx(n * 1e6 / 2, rel=0.01)


@pytest.mark.parametrize(("rows", "k"), [(9, 1), (9, 4), (10, 5), (10, 9), (9, 8)])
def test_the_fourier_transform_projects_on_the_frame(rows, k):
    rng = np.random.default_rng(0)
    values, signs = rng.standard_normal((3, 2, rows)), frames.random_signs(rng, rows)
    np.testing.assert_allclose(frames.on_frame(values, signs, k), values @ frames.frame(signs, k))


@pytest.mark.parametrize("errors", ["normal", "t"])
@pytest.mark.parametrize("fields", [BOTH, BOTH | {"k": 1}, {}])
def test_the_followed_sample_is_the_one_in_the_data_view(fields, errors):
    design = Design(**{"n": 60, "k": 13, "lam": 1, "errors": errors} | fields)
    sampler, sample = sampler_of(design), design.simulate(3)
    for path in sampler.paths:
        first = next(sampler.follow(path, sampler.path_designs(path).designs[:3], 3))
        for method in METHODS:
            expected = fit(*sample, method, design.sigma).params["beta"]
            assert first.estimate(method).values["beta"] == pytest.approx(expected)


@pytest.mark.parametrize("path", ["siv", "mwiv"])
def test_the_followed_sample_grows_like_any_other(path):
    sampler = sampler_of(Design(n=60, k=13, lam=1, **BOTH))
    steps = sampler.path_designs(path).designs[:3]
    followed = [list(sampler.follow(path, steps, seed))[-1] for seed in range(300)]
    direct = monte_carlo(steps[-1], ["tsls"], 3000).estimates()["tsls"]
    assert_same_law([each.estimate("tsls").values["beta"][0] for each in followed], direct)


@pytest.mark.slow
@pytest.mark.parametrize("errors", ["normal", "chi2"])
def test_reduced_draws_have_the_law_of_full_samples(errors):
    design = Design(n=40, k=12, lam=1, sigma_known=False, errors=errors, **BOTH)
    reduced = monte_carlo(design, ["mile", "tsls", "hful", "ujive"], 5000).estimates()
    shown = [sampler_of(design).one_sample(seed) for seed in range(300)]
    for method in reduced:
        assert_same_law(reduced[method], [s.estimate(method).values["beta"][0] for s in shown])


@pytest.mark.parametrize(("k", "errors"), [(1, "normal"), (2, "t"), (2, "normal"), (38, "normal")])
def test_paths_start_together_and_each_step_has_its_designs_law(k, errors):
    design, starts = Design(40, k, lam=0.5, sigma_known=False, errors=errors, **BOTH), []
    for along in ("siv", "mwiv", "weak"):
        path = convergence_path(design, ["mile", "tsls", "ujive"], along, 3000, steps=3)
        direct = monte_carlo(path.designs[-1], path.methods, 3000)
        for method in path.methods:
            assert_same_law(path.estimates(method)[2], direct.estimates()[method])
        starts.append(path.estimates("mile")[0][0])
    assert starts == pytest.approx([starts[0]] * 3)


def test_unequal_variances_withdraw_the_bounds_and_an_imbalance_alone_keeps_them():
    design = Design(variance_ratio=2)
    assert np.isnan([design.variance_bound(), *design.information().ravel()]).all()
    chart = figures.efficiency_view(design, reps=20)
    assert "no bound applies" in chart.reading
    assert "withdrawn" in chart.notes[0]
    assert not theory_of(design).normal_approximations("beta")
    assert not pictures_of(design).likelihood(sampler_of(design).one_sample(0)).covariances
    uneven = Design(n=10**6, k=300_000, imbalance=0.9)
    misses = monte_carlo(uneven, ["mile"], 10_000).estimates()["mile"] - 1
    assert_mean(10**6 * misses**2, uneven.variance_bound())


@pytest.mark.parametrize("known", [True, False])
def test_the_likelihood_tends_to_its_limit(known):
    design = Design(n=10**10, k=2 * 10**9, sigma_known=known, **BOTH)
    found = pictures_of(design).likelihood(sampler_of(design).one_sample(0))
    theta = {"beta": np.array([1, 0.5, 1.4]), "lam": np.array([0.2, 0.3, 0.05])}
    exact, limiting = np.diff(found.loglik(theta)), np.diff(found.limits["mwiv"](theta))
    np.testing.assert_allclose(exact / 1e10, limiting / 1e10, atol=1e-4)


def test_the_coverage_map_allows_for_the_departures():
    design = Design(n=2000, k=200, **BOTH)
    simulated = monte_carlo(design, ["mile"], 20_000, intervals=["conventional"]).coverage()
    mapped = pictures_of(design).coverage_map().here[2]
    assert mapped == pytest.approx(simulated["coverage"].iloc[0], abs=0.012)
    assert mapped < pictures_of(replace(design, variance_ratio=1)).coverage_map().here[2] - 0.03


def test_the_table_shows_that_it_takes_both_departures():
    table = figures.departures_view(Design(sigma_known=False), reps=20).summary
    rows = table.set_index("Estimator")
    assert rows.loc["MILE"].tolist() == ["✓ none"] * 3 + ["−0.119"]
    assert (rows.loc[["HFUL", "UJIVE"]] == "✓ none").all(axis=None)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"imbalance": 1}, "at most"),
        ({"variance_ratio": 0}, "at least"),
        (BOTH | {"k": 499}, "spare"),
    ],
)
def test_a_design_that_cannot_be_split_is_refused(fields, cause):
    with pytest.raises(MileError, match=cause):
        Design(**fields)


def address(index, sizes, errors):
    choices = {
        "n": sizes,
        "lam": [0, 0.01, 0.2, 0.2, 1, 10],
        "rho": [-0.95, 0, 0.3, 0.8],
        "sigma_known": ["true", "false"],
        "errors": errors,
        "variance_ratio": [0.1, 0.5, 1, 4, 10],
        "imbalance": [0, 0.3, 0.8, 0.9],
        "methods": ["hful,ujive", "tsls,ols,hful", "mle,md,fuller,ujive"],
        "view": ["convergence", "sampling", "efficiency", "departures"],
        "along": ["siv,mwiv", "siv,mwiv,weak"],
        "measure": ["variance", "coverage"],
        "axis": ["alpha", "lam"],
        "parameter": ["beta", "beta", "lam"],
        "departure": ["variance_ratio", "imbalance"],
        "reps": [500],
    }
    rng = random.Random(index)
    texts = {name: rng.choice(options) for name, options in choices.items()}
    texts["k"] = max(1, round(texts["n"] * rng.choice([0, 0.004, 0.1, 0.3, 0.9])))
    return f"/iv?{urlencode(texts, safe=',')}"


SMALL = [address(index, [10, 50, 500], ["normal", "normal", "chi2"]) for index in range(25)]
HUGE = [address(index, [1_000_000], ["normal"]) for index in range(100, 135)]


@pytest.mark.slow
@pytest.mark.parametrize("where", SMALL + HUGE)
def test_no_view_contradicts_its_simulation_in_silence(where, monkeypatch):
    monkeypatch.setattr(workload, "FULL", workload.Budget(0.25, 30))
    try:
        request = request_at(where)
        chart = request.run()
    except MileError as error:
        assert re.match(EXPLANATIONS, str(error))
        return
    assert_presentable(chart)
    if "view=departures" in where and where in SMALL:
        assert "keep any small-sample bias" in chart.reading
        return
    found = disagreements(request, chart)
    assert not [each for each in found if not explanations(chart, each)], chart.notes
    if "n=1000000" in where:  # So that the general excuse cannot hide a wrong formula.
        excuses = (evidence.SMALL_SAMPLE, evidence.BIASED)
        assert not [note for note in chart.notes if note.endswith(excuses)]
