"""Arellano–Bond, Ahn–Schmidt and minimum distance."""

import numpy as np
import pytest
from scipy import linalg, optimize

from mile_core import MileError, monte_carlo
from mile_core.dynamic_panel import Design, fit
from tests.helpers import assert_mean, searched_maximum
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


@pytest.mark.parametrize("seed", range(10))
def test_minimum_distance_is_the_global_minimum(seed):
    y = Design(n=8, t=3, lam=0.5).simulate(seed)

    def closeness(at):
        residuals = y[:, 1:] - at[0] * y[:, :-1]
        return -((residuals.T @ residuals / 8 - at[1] * np.eye(3) - at[2] ** 2) ** 2).sum()

    rho, sigma2, lam = fit(y, "md").params
    searched = searched_maximum(closeness, [(start, 1, 1) for start in (-1, 0.5, 2)])[1]
    assert closeness([rho, sigma2, np.sqrt(sigma2 * lam)]) == pytest.approx(searched, abs=1e-8)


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


def test_minimum_distance_has_the_spread_that_it_reports():
    result = monte_carlo(Design(n=5000), ["md"], 5000)
    assert_mean(((result.estimates()["md"] - 0.5) / result.std_errors()["md"]) ** 2, 1)


def test_a_result_says_why_an_estimator_is_missing_or_crowded():
    with pytest.raises(MileError, match="T = 2 is too small"):
        fit(Design(t=2).simulate(), "arellano_bond")
    with pytest.raises(MileError, match="size limit"):
        fit(Design(t=40).simulate(), "ahn_schmidt")
    (note,) = fit(Design(n=5, t=10).simulate(), "arellano_bond_two_step").notes
    assert "more moments (36) than units (5)" in note
    result = monte_carlo(Design(t=2), ["mile", "ahn_schmidt"], 10)
    assert "ahn_schmidt: T = 2 is too small" in result.notes[0]
    assert result.summary()["failed"].tolist() == [0, 10]
