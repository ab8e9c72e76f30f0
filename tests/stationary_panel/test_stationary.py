import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

from mile_core import MileError, monte_carlo
from mile_core.registry import theory_of
from mile_core.stationary_panel import Design, fit, loglik
from tests.helpers import assert_mean, assert_same_law, searched_maximum, seeds
from tests.reference import STATIONARY_SAMPLE


def covariance(rho, sigma2, t):
    return sigma2 * linalg.toeplitz(rho ** np.arange(t)) / (1 - rho**2)


def density_of_differences(y, x, beta, sigma2, rho):
    difference = np.diff(np.eye(y.shape[1]), axis=0)
    law = stats.multivariate_normal(
        cov=difference @ covariance(rho, sigma2, y.shape[1]) @ difference.T
    )
    return law.logpdf(np.diff(y - x @ beta)).sum()


def density_with_fitted_effects(y, x, beta, sigma2, rho):
    matrix, errors = covariance(rho, sigma2, y.shape[1]), y - x @ beta
    weights = np.linalg.inv(matrix).sum(axis=0)
    effects = errors @ weights / weights.sum()
    return stats.multivariate_normal(cov=matrix).logpdf(errors - effects[:, None]).sum()


def test_reference_sample():
    case = STATIONARY_SAMPLE
    expected = {"beta_1": case["beta"], "sigma2": case["sigma2"], "rho": case["rho"]}
    assert fit(case["y"], case["x"]).params.to_dict() == pytest.approx(expected, rel=1e-5)


@given(seeds, st.integers(2, 7), st.integers(0, 3), st.floats(-0.99, 0.99))
def test_the_likelihood_is_the_density_of_the_differences(seed, t, k, rho):
    y, x = Design(n=6, t=t, k=k).simulate(seed)
    theta = np.linspace(-1, 2, k), 1.7, rho
    assert loglik(y, x, *theta) == pytest.approx(density_of_differences(y, x, *theta))


@pytest.mark.parametrize(
    ("method", "density"), [("mile", density_of_differences), ("mle", density_with_fitted_effects)]
)
@pytest.mark.parametrize(("t", "rho"), [(3, -0.8), (4, 0.5), (8, 0.7)])
def test_each_method_maximises_its_dense_likelihood(method, density, t, rho):
    y, x = Design(n=30, t=t, k=2, rho=rho).simulate()
    place, height = searched_maximum(
        lambda at: density(y, x, at[:2], np.exp(at[2]), np.tanh(at[3])), [(1, 0, 0.1, 0.1)]
    )
    found = fit(y, x, method)
    expected = [*place[:2], np.exp(place[2]), np.tanh(place[3])]
    np.testing.assert_allclose(found.params, expected, atol=1e-5)
    assert found.statistics["loglik"] == pytest.approx(height)


@given(seeds, st.integers(3, 8), st.integers(0, 3), st.sampled_from([1e-8, 1.0, 1e8]))
def test_shifting_each_unit_changes_nothing(seed, t, k, scale):
    y, x = Design(n=15, t=t, k=k).simulate(seed)
    shifts = 1e4 * np.random.default_rng(seed).normal(size=(15, 1))
    expected = fit(y, x).params * ([scale] * k + [scale**2, 1])
    np.testing.assert_allclose(fit(scale * (y + shifts), x).params, expected, rtol=1e-6)


def test_neyman_and_scott():
    design = Design(n=7, t=2, k=0, rho=0, rho_known=True)
    y, _ = design.simulate()
    assert fit(y, rho=0).params["sigma2"] == pytest.approx(y.var(axis=1, ddof=1).mean())
    assert fit(y, None, "mle", 0).params["sigma2"] == pytest.approx(y.var(axis=1).mean())
    assert design.probability_limit("mle") == pytest.approx(0.5)


@pytest.mark.parametrize(
    "fields", [{}, {"t": 3, "rho": -0.6}, {"t": 12, "k": 2}, {"t": 2, "rho_known": True}], ids=str
)
def test_limits_variances_and_standard_errors_agree_with_simulation(fields):
    design = Design(n=100_000, sigma2=2, **fields)
    theory, result = theory_of(design), monte_carlo(design, reps=4000)
    for name, truth in theory.truth.items():
        estimates, (spread,) = result.estimates(name), theory.normal_approximations(name).values()
        assert_mean(estimates["mle"], design.probability_limit("mle", name), slack=1e-5)
        assert_mean((estimates["mile"] - truth) ** 2, spread**2)
        assert result.std_errors(name)["mile"].mean() == pytest.approx(spread, rel=1e-3)
    misses = result.estimates()["mile"] - theory.truth[theory.headline]
    assert_mean(design.n * misses**2, design.variance_bound())


def test_reduced_draws_have_the_law_of_full_panels():
    design = Design(n=20)
    reduced = monte_carlo(design, ["mile"], 5000)
    full = [fit(*design.simulate(seed)).params for seed in range(250)]
    for name in ("beta_1", "sigma2", "rho"):
        assert_same_law(reduced.estimates(name)["mile"], [params[name] for params in full])


def test_random_walks_reach_the_boundary_and_say_so():
    walks = np.random.default_rng(0).normal(size=(50, 6)).cumsum(axis=1).cumsum(axis=1)
    found = fit(walks)
    assert found.params["rho"] == 1
    assert "boundary ρ = 1" in found.notes[0]


def test_two_periods_get_an_explanation():
    design = Design(t=2)
    for attempt in (
        lambda: fit(*design.simulate()),
        design.variance_bound,
        lambda: monte_carlo(design),
    ):
        with pytest.raises(MileError, match="Only that ratio is identified"):
            attempt()


Y, X = Design().simulate()


@pytest.mark.parametrize(
    ("y", "x", "cause"),
    [
        (Y, np.dstack([X, 2 * X]), "Regressor 2 is collinear"),
        (Y, np.ones_like(X), "constant within every unit"),
        (Y, X[1:], "x must be n × t × k"),
        (3 * X[..., 0], X, "fit it exactly"),
        (Y[:, :1], None, "two periods"),
    ],
)
def test_bad_data_is_named(y, x, cause):
    with pytest.raises(MileError, match=cause):
        fit(y, x)
