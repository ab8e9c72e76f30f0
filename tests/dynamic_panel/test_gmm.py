"""Arellano–Bond, Ahn–Schmidt, system GMM and minimum distance."""

import numpy as np
import pytest
from scipy import linalg, optimize

from mile_core import MileError, monte_carlo
from mile_core.dynamic_panel import Design, fit
from mile_core.registry import sampler_of
from tests.helpers import assert_mean
from tests.reference import WAGEPAN_ARELLANO_BOND as PLM


def test_arellano_bond_matches_plm(wages):
    one, two = fit(wages, "arellano_bond"), fit(wages, "arellano_bond_two_step")
    found = [one.params["rho"], one.std_errors["rho"], two.params["rho"], two.std_errors["rho"]]
    assert found == pytest.approx(list(PLM.values()), abs=1e-8)


def instruments(row):
    """One unit's textbook matrix of lagged levels, without the initial zero."""
    return linalg.block_diag(*(row[1:period] for period in range(2, len(row) - 1)))


def textbook_weight(y):
    size = y.shape[1] - 3
    tridiagonal = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    return sum(instruments(row).T @ tridiagonal @ instruments(row) for row in y)


@pytest.mark.parametrize(("n", "t"), [(30, 3), (30, 6), (12, 8)])
def test_one_step_is_the_textbook_formula(n, t):
    y = Design(n=n, t=t).simulate()
    outcome = sum(instruments(row).T @ np.diff(row)[2:] for row in y)
    lag = sum(instruments(row).T @ np.diff(row)[1:-1] for row in y)
    weighted = np.linalg.solve(textbook_weight(y), lag)
    expected = weighted @ outcome / (weighted @ lag)
    assert fit(y, "arellano_bond").params["rho"] == pytest.approx(expected)


def global_minimum(objective):
    grid = np.linspace(-3, 4, 141)
    best = grid[np.argmin([objective(rho) for rho in grid])]
    return optimize.minimize_scalar(objective, (best - 0.05, best, best + 0.05), tol=1e-10).x


@pytest.mark.parametrize("seed", range(10))
def test_ahn_schmidt_is_the_global_minimum_of_its_two_steps(seed):
    y = Design(n=25, t=5, rho=0.8, lam=1).simulate(seed)
    z = np.array([instruments(row) for row in y])

    def moments(rho):
        residuals = y[:, 1:] - rho * y[:, :-1]
        changes = np.diff(residuals)
        return np.hstack([np.vecmat(changes[:, 1:], z), residuals[:, -1:] * changes[:, :-1]])

    def solve(covariance):
        weight = np.linalg.inv(covariance)
        return global_minimum(lambda rho: (total := moments(rho).sum(axis=0)) @ weight @ total)

    last = y[:, -1] - fit(y, "mle").params["rho"] * y[:, -2]
    first = moments(solve(linalg.block_diag(textbook_weight(y), 2 * (last @ last) * np.eye(3))))
    assert fit(y, "ahn_schmidt").params["rho"] == pytest.approx(solve(first.T @ first), abs=1e-6)


def textbook_steps(y):
    """System GMM as plm lays it out: each unit's differences stacked over its levels."""
    t = y.shape[1] - 1
    first = 0 if y[:, 0].any() else 1
    stack = np.vstack([np.diff(np.eye(t), axis=0), np.eye(t)[1:]])
    z = np.array(
        [
            linalg.block_diag(
                *(row[None, first:s] for s in range(1, t)), np.diag(np.diff(row)[:-1])
            )
            for row in y
        ]
    )
    outcome, lag = np.vecmat(y[:, 1:] @ stack.T, z), np.vecmat(y[:, :-1] @ stack.T, z)

    def step(covariance):
        weighted = np.linalg.solve(covariance, lag.sum(axis=0))
        return weighted @ outcome.sum(axis=0) / (weighted @ lag.sum(axis=0))

    moments = outcome - step((z.mT @ stack @ stack.T @ z).sum(axis=0)) * lag
    return step(moments.T @ moments)


@pytest.mark.parametrize("start", ["zero", "stationary"])
@pytest.mark.parametrize("t", [3, 6])
def test_simulated_system_gmm_is_the_textbook_formula_and_the_fitted_one(start, t):
    design = Design(n=60, t=t, start=start)
    found, y = sampler_of(design).one_sample(0).estimate("blundell_bond"), design.simulate(0)
    assert found.values["rho"][0] == pytest.approx(textbook_steps(y))
    fitted = fit(y, "blundell_bond")  # Other code, which is checked against plm.
    assert found.values["rho"][0] == pytest.approx(fitted.params["rho"])
    assert found.std_errors["rho"][0] == pytest.approx(fitted.std_errors["rho"])


@pytest.mark.slow
def test_ahn_schmidts_interval_covers_with_many_moments():
    result = monte_carlo(Design(n=100, t=10), ["ahn_schmidt"], 1000)
    assert 0.91 <= result.summary().loc["ahn_schmidt", "coverage"] <= 0.975


@pytest.mark.slow
@pytest.mark.parametrize("time_effects", [False, True])
def test_ahn_schmidts_error_is_near_the_bootstraps(wages, time_effects):
    resamples = np.random.default_rng(0).choice(wages, (100, len(wages)))
    spread = np.std([fit(y, "ahn_schmidt", time_effects).params["rho"] for y in resamples])
    error = fit(wages, "ahn_schmidt", time_effects).std_errors["rho"]
    assert error == pytest.approx(spread, rel=0.3)


@pytest.mark.parametrize("seed", range(12))
def test_minimum_distance_is_the_global_minimum(seed):
    t = 2 + seed % 6
    y = Design(n=6, t=t, rho=[0.5, -1, 1.1, 0.9][seed % 4], lam=0.5).simulate(seed)
    lower = np.tril_indices(t)
    w = (y[:, 1:].T @ y[:, 1:] / 6)[lower]

    def columns(rho):
        b = np.linalg.inv(np.eye(t) - rho * np.eye(t, k=-1))
        return np.column_stack([(b @ b.T)[lower], (b @ np.ones((t, t)) @ b.T)[lower]])

    def distance(rho):
        return optimize.nnls(columns(rho), w)[1]

    rho, sigma2, lam = fit(y, "md").params
    assert distance(rho) <= distance(global_minimum(distance)) + 1e-9
    amounts = optimize.nnls(columns(rho), w)[0]
    assert [sigma2, 1 / (1 + lam)] == pytest.approx([amounts[0], amounts[0] / amounts.sum()])


def test_minimum_distance_finds_the_truth_in_a_long_panel():
    summary = monte_carlo(Design(n=100, t=25), ["md"], 400).summary().loc["md"]
    assert summary["median"] == pytest.approx(0.5, abs=4 * summary["median_se"])


def test_minimum_distance_has_no_finite_error_on_the_boundary_with_two_periods():
    result = monte_carlo(Design(t=2, lam=0), ["md"], 200)
    on_boundary = result.estimates("lam")["md"] == 0
    assert 50 < on_boundary.sum() < 150
    assert np.isinf(result.std_errors()["md"]).equals(on_boundary)


@pytest.mark.slow
@pytest.mark.parametrize("fields", [{}, {"rho": -0.5}, {"rho": 1}, {"errors": "chi2"}], ids=str)
def test_all_are_consistent_and_ahn_schmidt_is_the_most_precise(fields):
    design = Design(n=5000, **fields)
    methods = ["arellano_bond", "arellano_bond_two_step", "ahn_schmidt", "md"]
    result = monte_carlo(design, methods, 400)
    misses = result.estimates() - design.rho
    smaller = monte_carlo(Design(n=500, **fields), methods, 400).estimates()
    for method in methods:
        assert_mean(misses[method], 0, slack=1e-4)
        assert misses[method].std() < 0.4 * smaller[method].std()  # √0.1 is 0.32.
    assert misses["ahn_schmidt"].std() <= misses[methods[:2]].std().min()
    assert result.summary()["coverage"][:3].between(0.9, 0.99).all()


@pytest.mark.parametrize(
    "design", [Design(n=5000), Design(n=1000, t=3, errors="chi2"), Design(n=500, t=2)], ids=str
)
def test_minimum_distance_has_the_spread_that_it_reports(design):
    result = monte_carlo(design, ["md"], 2000)
    assert_mean(((result.estimates()["md"] - 0.5) / result.std_errors()["md"]) ** 2, 1)


def test_a_result_says_why_an_estimator_is_missing_or_crowded():
    with pytest.raises(MileError, match="T = 2 is too small"):
        fit(Design(t=2).simulate(), "arellano_bond")
    with pytest.raises(MileError, match="size limit"):
        fit(Design(t=40).simulate(), "ahn_schmidt")
    crowded, few = fit(Design(n=5, t=10).simulate(), "arellano_bond_two_step").notes
    assert "5 units, or those in the thinnest periods, are too few for 36 instruments" in crowded
    assert "With only 5 units" in few
    result = monte_carlo(Design(t=2), ["mile", "ahn_schmidt"], 10)
    assert "ahn_schmidt: T = 2 is too small" in result.notes[0]
    assert result.summary()["failed"].tolist() == [0, 10]
