"""Bounds, limits and coverage, against formulas written out in full and against simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mile_core import monte_carlo
from mile_core.dynamic_panel import Design, fit, loglik
from mile_core.dynamic_panel.theory import asymptotics
from mile_core.registry import theory_of
from tests.helpers import assert_mean, assert_same_law, hessian
from tests.reference import RHO_BOUND


@pytest.mark.parametrize("case", RHO_BOUND)
def test_reference_bounds(case):
    design = Design(t=case["t"], rho=case["rho"], lam=case["lam"])
    assert design.variance_bound() == pytest.approx(case["value"], rel=1e-8)


@pytest.mark.parametrize(
    ("rho", "sigma2", "lam", "t"), [(0.5, 1, 4, 5), (-0.8, 2, 0.5, 3), (1.1, 0.5, 1, 2)]
)
def test_the_information_is_the_curvature_of_the_likelihood(rho, sigma2, lam, t):
    # Units whose W is exactly its expectation (5.5), and so many that the limit is reached.
    n, lags = 100_000, np.linalg.inv(np.eye(t) - rho * np.eye(t, k=-1))
    y = np.zeros((n, t + 1))
    y[:t, 1:] = np.linalg.cholesky(n * sigma2 * lags @ (np.eye(t) + lam) @ lags.T).T
    curvature = hessian(lambda at: loglik(y, *at) / (n * t), np.array([rho, sigma2, lam]), 3e-4)
    information = Design(t=t, rho=rho, lam=lam, sigma2=sigma2).information()
    np.testing.assert_allclose(information, -curvature, rtol=2e-4)


@given(st.floats(-1, 1.1), st.floats(0.1, 10), st.floats(0.05, 50), st.integers(2, 12))
def test_the_closed_form_inverse_is_the_inverse(rho, sigma2, lam, t):
    product = asymptotics.inverse_information(rho, sigma2, lam, t) @ asymptotics.information(
        rho, sigma2, lam, t
    )
    np.testing.assert_allclose(product, np.eye(3), atol=1e-6)


def test_the_printed_matrix_implies_a_negative_variance():
    printed = np.linalg.inv(asymptotics.misprinted_information(0.5, 1, 4, 5))
    assert printed[0, 0] == pytest.approx(-0.31, abs=0.005)


def test_the_bound_is_infinite_only_where_the_information_is_singular():
    assert Design(rho=1, lam=0).variance_bound() == Design(t=2, lam=0).variance_bound() == np.inf
    assert Design(t=3, rho=0.9, lam=0).variance_bound() < np.inf


@pytest.mark.parametrize(("rho", "t"), [(0.5, 5), (0.9, 3), (-0.4, 10)])
def test_a_stationary_start_gives_nickells_bias(rho, t):
    share = 1 - (1 - rho**t) / (t * (1 - rho))
    bias = -(1 + rho) / (t - 1) * share / (1 - 2 * rho * share / ((1 - rho) * (t - 1)))
    design = Design(t=t, rho=rho, lam=(1 - rho) / (1 + rho))
    assert design.probability_limit("mle") == pytest.approx(rho + bias)


@pytest.mark.parametrize(
    "fields",
    [{}, {"t": 2, "rho": -1}, {"rho": 1.1, "lam": 0.5, "sigma2": 3}, {"effects": "growing"}],
    ids=str,
)
def test_estimators_settle_on_their_limits(fields):
    design = Design(n=1_000_000, **fields)
    result = monte_carlo(design, ["mile", "mle", "bcols", "md"], 400)
    for method in result.methods:
        for name in theory_of(design).parameters(method):
            if np.isfinite(limit := design.probability_limit(method, name)):
                assert_mean(result.estimates(name)[method], limit, slack=1e-5)


@pytest.mark.parametrize(
    "fields",
    [{}, {"t": 2}, {"lam": 1}, {"rho": -0.5}, {"rho": 1}, {"t": 25}, {"effects": "growing"}],
    ids=str,
)
def test_the_simulated_variance_is_the_bound(fields):
    design = Design(n=1000, **fields)
    misses = monte_carlo(design, ["mile"], 10_000).estimates()["mile"] - design.rho
    assert_mean(1000 * design.t * misses**2, design.variance_bound())


@pytest.mark.parametrize("parameter", ["sigma2", "lam"])
@pytest.mark.parametrize("effects", ["random", "fixed"])
def test_the_other_parameters_follow_their_normal_laws(parameter, effects):
    design = Design(n=10_000, sigma2=2, effects=effects)
    theory, estimates = (
        theory_of(design),
        monte_carlo(design, ["mile"], 10_000).estimates(parameter),
    )
    (spread,) = theory.normal_approximations(parameter).values()
    assert_mean((estimates["mile"] - theory.truth[parameter]) ** 2, spread**2)


def test_skewed_errors_raise_the_variance_as_drawn():
    design = Design(n=2000, t=3, errors="chi2")
    misses = monte_carlo(design, ["mile"], 6000).estimates()["mile"] - 0.5
    (drawn,) = (v for curve, v in theory_of(design).bounds().items() if curve.kind == "variance")
    assert_mean(6000 * misses**2, drawn)
    assert drawn > 1.2 * design.variance_bound()


def test_heavy_tails_get_a_second_curve_which_is_what_the_standard_error_believes():
    design = Design(n=2000, t=3, errors="chi2")
    right, believed = theory_of(design).normal_approximations("rho").values()
    reported = monte_carlo(design, ["mile"], 200).std_errors()["mile"].median()
    assert right > 1.1 * believed and reported == pytest.approx(believed, rel=0.02)
    assert len(theory_of(Design()).normal_approximations("rho")) == 1


def test_a_note_warns_wherever_the_usual_interval_fails_near_the_boundary():
    rng, failures = np.random.default_rng(0), 0
    for _ in range(60):
        n, t, lam = int(10 ** rng.uniform(2, 4)), int(rng.integers(2, 8)), 10 ** rng.uniform(-2, 0)
        design = Design(n, t, min(1, rng.uniform(0.3, 1.2)), lam)
        if monte_carlo(design, ["mile"], 1000).summary().loc["mile", "coverage"] < 0.9:
            assert "score interval" in theory_of(design).design_notes()[0]
            failures += 1
    assert failures >= 5
    assert not theory_of(Design()).design_notes()


@pytest.mark.slow
@pytest.mark.parametrize("errors", ["normal", "chi2"])
def test_the_robust_interval_covers(errors):
    result = monte_carlo(Design(n=1000, t=3, errors=errors), ["mile"], 5000, intervals=["robust"])
    assert 0.935 <= result.coverage().loc["robust", "coverage"] <= 0.965


def test_the_other_intervals_cover_under_normal_errors():
    result = monte_carlo(Design(n=1000), ["mile"], 10_000, intervals=["likelihood_ratio"])
    assert 0.94 <= result.coverage().loc["likelihood_ratio", "coverage"] <= 0.96
    assert 0.94 <= result.summary().loc["mile", "coverage"] <= 0.96


@pytest.mark.slow
@pytest.mark.parametrize(
    "design", [Design(n=20, t=4), Design(n=4, t=6, effects="fixed", sigma2=3)], ids=str
)
def test_reduced_draws_have_the_law_of_full_panels(design):
    methods = ["mile", "mle", "arellano_bond_two_step"]
    reduced = monte_carlo(design, methods, 5000).estimates()
    panels = [design.simulate(seed) for seed in range(250)]
    for method in methods:
        assert_same_law(reduced[method], [fit(y, method).params["rho"] for y in panels])
