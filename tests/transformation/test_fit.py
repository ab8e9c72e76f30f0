import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from mile_core import MileError, monte_carlo
from mile_core.site.pages import request_at
from mile_core.transformation import Design, fit, likelihood, loglik
from mile_core.transformation.design import WARPS, draw_units
from mile_core.transformation.sampler import RankBatch
from tests.helpers import assert_mean, hessian, searched_maximum, seeds


@pytest.mark.parametrize("k", [1, 3])
def test_two_periods_are_a_probit(k):
    y, x = Design(n=300, t=2, k=k).simulate()
    probit = sm.Probit(y[:, 1] > y[:, 0], (x[:, 1] - x[:, 0]) / 2**0.5).fit(disp=False)
    found = fit(y, x)
    np.testing.assert_allclose(found.params, probit.params, rtol=1e-6)
    np.testing.assert_allclose(found.std_errors, probit.bse, rtol=1e-4)
    assert found.statistics["loglik"] == pytest.approx(probit.llf)


@pytest.mark.parametrize(("n", "t"), [(30, 5), (4, 20)])
def test_mile_is_the_peak_and_its_errors_the_curvature(n, t):
    y, x = Design(n=n, t=t, k=2).simulate()
    found = fit(y, x)
    place = searched_maximum(lambda beta: loglik(y, x, beta), [(0.5, -0.1)])[0]
    np.testing.assert_allclose(found.params, place, atol=1e-4)
    covariance = np.linalg.inv(-hessian(lambda beta: loglik(y, x, beta), place, 1e-2))
    np.testing.assert_allclose(found.std_errors, np.sqrt(np.diag(covariance)), rtol=1e-3)


@settings(max_examples=25)
@given(seeds, st.integers(2, 6), st.integers(1, 3))
def test_warping_each_unit_changes_nothing(seed, t, k):
    y, x = Design(n=60, t=t, k=k, warp="shift").simulate(seed)
    power, level = np.random.default_rng(seed).uniform(0.1, 3, (2, 60, 1))
    assert fit(level + np.sinh(y) * np.exp(power), x).params.equals(fit(y, x).params)


def test_the_regressors_units_do_not_matter():
    y, x = Design(k=2).simulate()
    units = np.array([1e-8, 1e8])
    np.testing.assert_allclose(fit(y, (x + 1e3) * units).params * units, fit(y, x).params)


@pytest.mark.slow
@pytest.mark.parametrize("fields", [{"t": 2}, {"t": 3, "k": 2}], ids=str)
def test_simulated_variances_agree_with_the_bounds(fields):
    design = Design(n=500, **fields)
    result = monte_carlo(design, ["mile", "infeasible"], 500)
    squared = 500 * (result.estimates() - design.beta) ** 2
    assert_mean(squared["mile"], design.variance_bound())
    assert_mean(squared["infeasible"], 1 / (design.t - 1))
    assert result.summary()["coverage"].between(0.915, 0.985).all()


@pytest.mark.slow
@pytest.mark.parametrize(("t", "k", "beta"), [(2, 1, 1), (5, 2, 2), (12, 1, 0.5)])
def test_the_bound_is_what_a_huge_sample_reports(t, k, beta):
    design = Design(n=60_000 // t, t=t, k=k, beta=beta)
    y, x = design.simulate()
    truth = beta * (-0.5) ** np.arange(k)
    covariance = np.linalg.inv(-hessian(lambda slopes: loglik(y, x, slopes), truth, 1e-2))
    assert design.n * covariance[0, 0] == pytest.approx(design.variance_bound(), rel=0.03)


@pytest.mark.parametrize("warp", WARPS)
def test_within_ols_settles_on_its_limit(warp):
    design = Design(n=2000, k=2, warp=warp)
    assert_mean(
        monte_carlo(design, ["ols"], 200).estimates()["ols"], design.probability_limit("ols")
    )


def test_maximum_score_orders_as_many_units_as_any_direction():
    y, x = Design(n=80, t=2, k=2).simulate()
    rises = (x[:, 1] - x[:, 0]) * np.sign(y[:, 1] - y[:, 0])[:, None]
    angles = np.linspace(0, 2 * np.pi, 100_000)
    best = (rises @ np.array([np.cos(angles), np.sin(angles)]) > 0).sum(axis=0).max()
    found = fit(y, x, "max_score").params.to_numpy()
    assert (rises @ found > 0).sum() == best
    assert np.linalg.norm(found) == pytest.approx(1)


@pytest.mark.parametrize("k", [1, 2, 4])
def test_maximum_score_finds_only_the_direction(k):
    slopes = 2 * (-0.5) ** np.arange(k)
    y, x = Design(n=20_000, t=2, k=k, beta=2).simulate()
    found = fit(y, x, "max_score").params.to_numpy()
    ordered = [(np.diff(y) * np.diff(x @ beta) > 0).sum() for beta in (found, slopes)]
    assert ordered[0] >= ordered[1]
    cube_root_rate = 20_000 ** (-1 / 3)
    np.testing.assert_allclose(found, slopes / np.linalg.norm(slopes), atol=3 * cube_root_rate)


def test_separation_and_ties_are_reported_by_name():
    y, x = Design(k=2).simulate()
    with pytest.raises(MileError, match="Perfect separation"):
        fit(x @ [1, -2], x)
    marks_one_peak = np.zeros_like(y)
    marks_one_peak[0, y[0].argmax()] = 1
    with pytest.raises(MileError, match="Perfect separation"):
        fit(y, np.dstack([x, marks_one_peak]))
    y[7, 1] = y[7, 3]
    with pytest.raises(MileError, match=r"Tied outcomes in 1 unit.* 7"):
        fit(y, x)


def test_separated_replications_are_counted():
    design = Design(n=4, t=2)
    result = monte_carlo(design, ["mile"], 2000)
    # A unit's order follows x with probability 3/4, and all four must agree one way or the other.
    assert_mean(result.estimates()["mile"].isna(), 0.75**4 + 0.25**4)
    assert f"{result.summary()['failed'].item():,} of 2,000 replications failed" in result.notes[0]


@given(seeds, st.sampled_from([(4, 2), (8, 3), (60, 4)]), st.integers(1, 3), st.floats(-3, 3))
def test_the_search_without_a_hessian_finds_newtons_maximum_or_none(seed, size, k, beta):
    y, x, _ = draw_units(Design(*size, k, beta), np.random.default_rng(seed), 3)
    ordered = likelihood.in_rank_order(y, x)
    newton = likelihood.maximise(ordered)
    errors = np.sqrt(np.diagonal(newton.covariance, axis1=1, axis2=2))
    found = likelihood.maximiser(ordered)
    assert np.array_equal(np.isnan(found), np.isnan(newton.beta))
    assert not (np.abs(found - newton.beta) > 1e-4 * errors).any()


def test_the_default_page_affords_all_of_its_samples():
    request = request_at("/transformation")
    assert (request.arguments["reps"], list(request.notices)) == (200, [])


def test_samples_of_unequal_sizes_are_fitted_together_as_they_are_alone():
    batches = [
        likelihood.in_rank_order(
            *draw_units(Design(n=n, t=3, k=2), np.random.default_rng(n), 8)[:2]
        )
        for n in (3, 20, 300)
    ]
    alone = np.concatenate([likelihood.maximise(ordered).beta for ordered in batches])
    assert 0 < np.isnan(alone[:, 0]).sum() < 8  # Some of the smallest are separated.
    np.testing.assert_allclose(likelihood.maximiser(*batches), alone, atol=1e-5)


@pytest.mark.parametrize(("n", "t", "beta"), [(5, 3, 1), (60, 2, 3), (40, 20, 3), (200, 4, 0)])
def test_simulations_give_what_fit_gives(n, t, beta):
    y, x, latent = draw_units(Design(n=n, t=t, k=2, beta=beta), np.random.default_rng(1), 10)
    batch, newton = RankBatch(y, x, latent), likelihood.maximise(likelihood.in_rank_order(y, x))
    found = batch.estimate("mile")
    np.testing.assert_allclose(found.values["beta_1"], newton.beta[:, 0], atol=1e-5)
    np.testing.assert_allclose(found.std_errors["beta_1"] ** 2, newton.covariance[:, 0, 0], 1e-3)
    (along_a_path,) = RankBatch.estimate_all([batch], "ols", ["beta_2"])
    np.testing.assert_allclose(along_a_path["beta_2"], batch.estimate("ols").values["beta_2"])
