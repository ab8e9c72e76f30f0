"""Estimates and confidence sets on single samples."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ivmodels import KClass
from ivmodels.tests import (
    conditional_likelihood_ratio_test,
    inverse_anderson_rubin_test,
)
from linearmodels import IV2SLS, IVLIML
from scipy import special, stats

from mile_core import MileError, data
from mile_core.iv import METHODS, Design, confidence_set, fit, loglik
from tests.helpers import searched_maximum, seeds
from tests.reference import CARD, IV_KNOWN_SIGMA


def sample(seed=0, controls=False, **fields):
    y1, y2, z = Design(**({"n": 200, "k": 6} | fields)).simulate(seed)
    if not controls:
        return y1, y2, z, None
    w = np.column_stack(
        [np.ones(len(z)), np.random.default_rng([seed, 1]).normal(size=(len(z), 2))]
    )
    return y1 + w @ [1, 2, 3], y2 - w @ [3, 1, 1], z + w[:, 1:2], w


def test_reference_sample():
    case = IV_KNOWN_SIGMA
    found = fit(case["y1"], case["y2"], case["z"], sigma=case["sigma"])
    assert found.params.tolist() == pytest.approx([case["beta"], case["lam"]], rel=1e-5)


def test_card():
    card = data.example("card").assign(const=1.0)
    columns = card[CARD["y"]], card[CARD["x"]], card[CARD["instruments"]]
    for method, name in (("mile", "liml"), ("tsls", "tsls")):
        found = fit(*columns, method, controls=card[CARD["controls"]])
        assert found.params["beta"] == pytest.approx(CARD[name], abs=1e-8)


@pytest.mark.parametrize("controls", [False, True])
@pytest.mark.parametrize("k", [1, 6, 80])
def test_estimates_match_linearmodels_and_ivmodels(controls, k):
    y1, y2, z, w = sample(controls=controls, k=k, lam=0.5)
    for method, model, kappa in (("mle", IVLIML, "liml"), ("tsls", IV2SLS, "tsls")):
        ours = fit(y1, y2, z, method, controls=w)
        theirs = model(y1, w, y2, z).fit(cov_type="unadjusted", debiased=True)
        assert ours.params["beta"] == pytest.approx(theirs.params["endog"])
        assert ours.std_errors["beta"] == pytest.approx(theirs.std_errors["endog"])
        other = KClass(kappa=kappa, fit_intercept=False).fit(y2[:, None], y1, z, w)
        assert ours.params["beta"] == pytest.approx(other.coef_[0])
    assert (
        fit(y1, y2, z, controls=w).params["beta"] == fit(y1, y2, z, "mle", None, w).params["beta"]
    )


@pytest.mark.parametrize("controls", [False, True])
def test_ols_and_the_first_stage_match_linearmodels(controls):
    y1, y2, z, w = sample(controls=controls)
    options = {"cov_type": "unadjusted", "debiased": True}
    ours, others = fit(y1, y2, z, "ols", controls=w), [] if w is None else [w]
    theirs = IV2SLS(y1, np.column_stack([y2, *others]), None, None).fit(**options)
    assert ours.params["beta"] == pytest.approx(theirs.params.iloc[0])
    assert ours.std_errors["beta"] == pytest.approx(theirs.std_errors.iloc[0])
    stage = IV2SLS(y2, np.column_stack([z, *others]), None, None).fit(**options)
    wald = stage.wald_test(np.eye(6, len(stage.params)), np.zeros(6))
    assert ours.statistics["first_stage_f"] == pytest.approx(wald.stat / 6)


@pytest.mark.parametrize("controls", [False, True])
def test_anderson_rubin_sets_match_ivmodels_in_every_shape(controls):
    shapes = set()
    for seed in range(60):
        y1, y2, z, w = sample(seed, controls, lam=[0.3, 0.02][seed % 2])
        y1 = y1 + z[:, 0] * (seed % 10 == 0)  # An invalid instrument can empty the set.
        ours = confidence_set(y1, y2, z, "ar", 0.9, controls=w)
        theirs = inverse_anderson_rubin_test(
            z, y2[:, None], y1, 0.1, C=w, critical_values="f", fit_intercept=False
        )
        for beta in [*np.linspace(-5, 5, 41), -1e6, 1e6]:
            assert (beta in ours) == (theirs(np.array([beta])) <= 0)
        for end in np.ravel(ours.intervals):
            assert np.isinf(end) or theirs(np.array([end])) == pytest.approx(0, abs=1e-6)
        shapes.add((len(ours.intervals), ours.bounded))
    assert shapes == {(0, True), (1, True), (1, False), (2, False)}


@pytest.mark.parametrize("controls", [False, True])
@pytest.mark.parametrize(("k", "lam"), [(1, 0.3), (2, 0.3), (6, 0.3), (6, 0.03), (40, 0.5)])
def test_conditional_likelihood_ratio_sets_match_ivmodels(controls, k, lam):
    y1, y2, z, w = sample(controls=controls, k=k, lam=lam)
    ours = confidence_set(y1, y2, z, controls=w)
    shared = {"Z": z, "X": y2[:, None], "y": y1, "C": w, "fit_intercept": False}

    def p_value(beta):  # Its own inversion of this test fails under NumPy 2.5.
        return conditional_likelihood_ratio_test(**shared, beta=np.array([beta]))[1]

    for beta in [*np.linspace(-4, 6, 41), -1e6, 1e6]:
        assert (beta in ours) == (p_value(beta) >= 0.05)
    for end in np.ravel(ours.intervals):
        assert np.isinf(end) or p_value(end) == pytest.approx(0.05, abs=1e-5)


@pytest.mark.parametrize("k", [1, 3, 20])
def test_a_search_of_the_invariant_density_lands_on_limlk(k):
    design = Design(n=100, k=k, lam=0.5)
    y1, y2, z = design.simulate()
    y, inverse = np.column_stack([y1, y2]), np.linalg.inv(design.sigma)
    explained = y.T @ z @ np.linalg.lstsq(z, y)[0]

    def density(at):
        a, size = np.array([at[0], 1]), 100 * at[1] ** 2
        argument = size * (a @ inverse @ explained @ inverse @ a) / 4
        return np.log(special.hyp0f1(k / 2, argument)) - size * (a @ inverse @ a) / 2

    (beta, root), height = searched_maximum(density, [(0, 0.3), (2, 0.5)])
    values, vectors = np.linalg.eig(explained @ inverse)
    top = vectors[:, values.argmax()]
    found = fit(y1, y2, z, sigma=design.sigma)
    assert beta == pytest.approx(top[0] / top[1], abs=1e-6)
    assert found.params.tolist() == pytest.approx([beta, root**2], abs=1e-6)
    assert loglik(y1, y2, z, beta, root**2, design.sigma) == pytest.approx(height)


def test_minimum_distance_is_the_minimum():
    design = Design()
    y1, y2, z = design.simulate()
    y, inverse = np.column_stack([y1, y2]), np.linalg.inv(design.sigma)
    excess = y.T @ z @ np.linalg.lstsq(z, y)[0] / 500 - 0.1 * design.sigma

    def closeness(at):
        gap = (excess - at[1] * np.outer([at[0], 1], [at[0], 1])) @ inverse
        return -np.trace(gap @ gap)

    expected = searched_maximum(closeness, [(0.5, 0.5)])[0]
    np.testing.assert_allclose(fit(y1, y2, z, "md", design.sigma).params, expected, atol=1e-6)


@given(seeds, st.integers(1, 12), st.booleans())
def test_rotating_the_instruments_coordinates_changes_nothing(seed, k, known):
    design = Design(n=40, k=k, lam=1)
    y1, y2, z = design.simulate(seed)
    y, basis = np.column_stack([y1, y2]), np.linalg.qr(z)[0]
    turn = np.atleast_2d(stats.ortho_group.rvs(k, random_state=np.random.default_rng(seed)))
    moved = y + basis @ (turn - np.eye(k)) @ basis.T @ y
    sigma = design.sigma if known else None
    expected = fit(y1, y2, z, sigma=sigma).params
    np.testing.assert_allclose(fit(*moved.T, z, sigma=sigma).params, expected, rtol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_units_do_not_matter(method):
    y1, y2, z, w = sample(controls=True)
    plain = fit(y1, y2, z, method, controls=w)
    scaled = fit(1e8 * y1, 1e-8 * y2, z * np.logspace(-15, 15, 6), method, controls=w * 1e-9)
    assert scaled.params["beta"] == pytest.approx(1e16 * plain.params["beta"])
    assert scaled.std_errors["beta"] == pytest.approx(1e16 * plain.std_errors["beta"])


def test_nearly_as_many_instruments_as_observations():
    y1, y2, z = Design(n=60, k=58, lam=5).simulate()
    expected = IVLIML(y1, None, y2, z).fit().params["endog"]
    assert fit(y1, y2, z).params["beta"] == pytest.approx(expected)


def test_a_flat_likelihood_is_noted():
    design = Design(lam=0)
    fits = [fit(*design.simulate(seed), sigma=design.sigma) for seed in range(40)]
    flat = [each for each in fits if each.params["lam"] == 0]
    assert flat
    assert all("flat in β" in each.notes[0] and each.std_errors["beta"] == np.inf for each in flat)
    assert all(np.isfinite(each.params["beta"]) for each in fits)


def test_redundant_instruments_are_dropped_by_name():
    y1, y2, z, w = sample(controls=True)
    more = pd.DataFrame(z).assign(total=z.sum(axis=1), constant=1.0)
    found = fit(y1, y2, more, controls=w)
    np.testing.assert_allclose(found.params, fit(y1, y2, z, controls=w).params)
    assert found.notes[0].startswith("Dropped 2 redundant instruments")
    assert found.notes[0].endswith("total, constant.")


Y1, Y2, Z, _ = sample()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"z": np.random.default_rng(0).normal(size=(200, 200))}, "K ≥ N"),
        ({"z": np.random.default_rng(0).normal(size=(200, 300))}, "K = 300"),
        ({"z": np.random.default_rng(0).normal(size=(200, 199))}, "N − K ≥ 2"),
        ({"z": np.column_stack([Z, 2 * Y2])}, "the regressor itself"),
        ({"z": np.column_stack([Z, Y1])}, "two roles"),
        ({"controls": Z}, "No instrument is left"),
        ({"controls": Y2}, "Take it out of the controls"),
        ({"y2": Y2[1:]}, "199 rows"),
        ({"y1": np.append(Y1[1:], np.nan)}, "missing values"),
        ({"sigma": [[1, 2], [2, 1]]}, "positive definite"),
        ({"method": "liml"}, "Choose from: mile"),
    ],
)
def test_bad_input_is_named(changes, cause):
    with pytest.raises(MileError, match=cause):
        fit(**({"y1": Y1, "y2": Y2, "z": Z} | changes))
