"""Bounds, limits, coverage and the shortcuts of the simulation."""

import numpy as np
import pytest
from scipy import stats

from mile_core import convergence_path, monte_carlo
from mile_core.iv import Design, fit
from mile_core.iv.estimation import likelihood
from mile_core.registry import model_of, pictures_of, sampler_of, theory_of
from tests.helpers import assert_mean, assert_same_law, hessian


def test_the_bounds_in_closed_form():
    known, estimated = Design(), Design(sigma_known=False)
    assert known.variance_bound() == pytest.approx((0.2 + 0.1 * 0.36) / 0.04)
    assert estimated.variance_bound() == pytest.approx((0.2 + 0.1 / 0.9 * 0.36) / 0.04)
    assert known.variance_bound(alpha=0) == estimated.variance_bound(alpha=0) == pytest.approx(5)
    assert Design(lam=0).variance_bound() == np.inf


@pytest.mark.parametrize(("limit", "alpha"), [("mwiv", 0.1), ("siv", 0)])
def test_the_information_is_the_curvature_of_the_limit(limit, alpha):
    design = Design(beta=-0.7)
    surface = pictures_of(design).likelihood(sampler_of(design).one_sample(0)).limits[limit]
    curvature = hessian(lambda at: surface({"beta": at[0], "lam": at[1]}), np.array([-0.7, 0.2]))
    information = design.information(alpha)
    np.testing.assert_allclose(information, -curvature / 500, rtol=1e-5)
    inverse = likelihood.inverse_information(design.sigma, -0.7, 0.2, alpha)
    np.testing.assert_allclose(inverse, np.linalg.inv(information))


@pytest.mark.parametrize(("limit", "k"), [("mwiv", 400_000_000), ("siv", 3)])
def test_the_likelihood_tends_to_its_limit(limit, k):
    landscape = pictures_of(Design(n=10**9, k=k)).likelihood(
        sampler_of(Design(n=10**9, k=k)).one_sample(0)
    )
    theta = {"beta": np.array([1, 0.5, 1.4]), "lam": np.array([0.2, 0.3, 0.05])}
    exact, limiting = np.diff(landscape.loglik(theta)), np.diff(landscape.limits[limit](theta))
    np.testing.assert_allclose(exact / 1e9, limiting / 1e9, atol=1e-4)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("rho", [0.8, 0.0])
def test_many_instruments_at_twenty_thousand_observations(known, rho):
    design = Design(n=20_000, k=8000, rho=rho, sigma_known=known)
    result = monte_carlo(design, ["mile"], 20_000, intervals=["conventional", "ar", "clr"])
    spread = stats.iqr(result.estimates()["mile"], scale="normal")
    # The quartile range's relative error is 1.17/√reps, so this is four Monte Carlo errors.
    assert spread == pytest.approx(np.sqrt(design.variance_bound() / 20_000), rel=0.033)
    assert 0.935 <= result.summary().loc["mile", "coverage"] <= 0.965
    coverage = result.coverage()["coverage"]
    assert coverage["conventional"] < 0.9
    assert coverage["conventional"] == pytest.approx(
        pictures_of(design).coverage_map().here[2], abs=0.012
    )
    assert 0.94 <= coverage["ar"] <= 0.96
    assert 0.94 <= coverage["clr"] <= 0.96 or not known


@pytest.mark.parametrize("lam", [0, 0.01])
def test_weak_instrument_sets_keep_their_size(lam):
    result = monte_carlo(Design(n=100, k=5, lam=lam), ["mile"], 20_000, intervals=["ar", "clr"])
    assert result.coverage()["coverage"].between(0.943, 0.957).all()


def test_estimators_settle_on_their_limits():
    design = Design(n=10**8, k=3 * 10**7, beta=-2, rho=0.6)
    result = monte_carlo(design, model_of(design).methods, 500)
    for method in result.methods:
        for name in theory_of(design).parameters(method):
            assert_mean(result.estimates(name)[method], design.probability_limit(method, name))
    assert design.probability_limit("mle") == -2
    assert design.probability_limit("mle", "lam") == pytest.approx(0.2 + 0.3 * 0.64)
    assert design.probability_limit("tsls") == pytest.approx(-2 + 0.3 * 0.6 / 0.5)


def test_the_strength_follows_its_normal_law():
    design = Design(n=10**6, k=400_000)
    spread, _ = theory_of(design).normal_approximations("lam").values()
    misses = monte_carlo(design, ["mile"], 10_000).estimates("lam")["mile"] - 0.2
    assert_mean(misses**2, spread**2)


@pytest.mark.slow
@pytest.mark.parametrize("errors", ["normal", "chi2"])
def test_reduced_draws_have_the_law_of_full_samples(errors):
    design = Design(n=30, k=8, lam=0.5, sigma_known=False, errors=errors)
    reduced = monte_carlo(design, ["mile", "tsls", "ols"], 5000).estimates()
    samples = [design.simulate(seed) for seed in range(250)]
    for method in reduced:
        assert_same_law(reduced[method], [fit(*each, method).params["beta"] for each in samples])


@pytest.mark.parametrize("errors", ["normal", "t"])
@pytest.mark.parametrize("k", [1, 2, 30])
def test_paths_start_together_and_each_step_has_its_designs_law(errors, k):
    design, starts = Design(n=40, k=k, lam=0.5, sigma_known=False, errors=errors), []
    for along in ("siv", "mwiv", "weak"):
        path = convergence_path(design, ["mile", "tsls"], along, 3000, steps=4)
        direct = monte_carlo(path.designs[-1], ["mile", "tsls"], 3000)
        assert_same_law(path.estimates("tsls")[3], direct.estimates()["tsls"])
        assert_same_law(path.estimates("mile")[3], direct.estimates()["mile"])
        assert_same_law(path.estimates("mile", "lam")[3], direct.estimates("lam")["mile"])
        starts.append(path.estimates("mile")[0][0])
    assert starts == pytest.approx([starts[0]] * 3)
