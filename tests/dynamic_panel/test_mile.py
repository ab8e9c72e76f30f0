"""MILE, the MLE and BCOLS on single panels."""

from itertools import pairwise

import mpmath
import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, optimize, special, stats

from mile_core import MileError
from mile_core.dynamic_panel import METHODS, Design, confidence_set, fit, loglik
from mile_core.dynamic_panel.balanced import likelihood
from mile_core.registry import sampler_of
from tests.helpers import searched_maximum, seeds
from tests.reference import SMALL_PANELS, WAGEPAN

designs = st.builds(
    Design,
    n=st.integers(3, 40),
    t=st.integers(2, 8),
    rho=st.floats(-1, 1.1),
    lam=st.floats(0, 100),
)


def plain_loglik(y, rho, sigma2, lam):
    """(5.3) written out with SciPy's Bessel function, which will do for small samples."""
    n, t = y.shape[0], y.shape[1] - 1
    rho = np.asarray(rho)[..., None, None]
    residuals = y[:, 1:] - rho * y[:, :-1]
    kappa = np.sqrt(n * lam * (residuals.sum(axis=-1) ** 2).sum(axis=-1) / sigma2) + 1e-8
    order = n / 2 - 1
    bessel = np.log(special.ive(order, kappa)) + kappa - order * np.log(kappa / 2)
    squares = (residuals**2).sum(axis=(-1, -2))
    return bessel + special.gammaln(n / 2) - (n * t * (np.log(sigma2) + lam) + squares / sigma2) / 2


@pytest.mark.parametrize("case", SMALL_PANELS, ids=lambda case: case["case"])
def test_reference_panels(case):
    best, found = case["candidates_best_first"][0], fit(case["y"])
    expected = {name: best[name] for name in ("rho", "sigma2", "lam")}
    assert found.params.to_dict() == pytest.approx(expected, rel=2e-5)
    assert fit(case["y"], "mle").params["rho"] == pytest.approx(case["mle_rho"], abs=1e-7)
    for point in case["candidates_best_first"]:
        height = loglik(case["y"], point["rho"], point["sigma2"], point["lam"])
        assert height == pytest.approx(point["loglik"], abs=1e-5)


def test_a_boundary_and_a_second_peak_are_noted():
    notes = " ".join(fit(SMALL_PANELS[1]["y"]).notes)
    assert "boundary λ = 0" in notes
    assert "second local maximum at ρ = 0.812" in notes


@pytest.mark.parametrize("case", WAGEPAN)
def test_wagepan(wages, case):
    found = fit(wages, time_effects=case["time_effects"])
    assert found.params.to_dict() == pytest.approx(case["mile"], rel=2e-5)
    within = fit(wages, "mle", case["time_effects"]).params["rho"]
    assert within == pytest.approx(case["mle_rho"], abs=1e-7)
    assert fit(wages, "bcols", case["time_effects"]).params["rho"] == pytest.approx(
        8 / 7 * within + 1 / 7
    )


def test_the_mle_is_least_squares_with_a_dummy_for_each_unit():
    y = Design(n=12, t=4).simulate()
    dummies = np.repeat(np.eye(12), 4, axis=0)
    theirs = sm.OLS(y[:, 1:].ravel(), np.column_stack([y[:, :-1].ravel(), dummies])).fit()
    ours = fit(y, "mle")
    assert ours.params["rho"] == pytest.approx(theirs.params[0])
    assert ours.std_errors["rho"] == pytest.approx(theirs.bse[0])
    assert ours.params["sigma2"] == pytest.approx(theirs.ssr / 48)


def test_without_effects_the_likelihood_is_a_wishart_density():
    y = Design(n=9, t=3).simulate()

    def density(rho, sigma2):
        lags = np.linalg.inv(np.eye(3) - rho * np.eye(3, k=-1))
        return stats.wishart(9, sigma2 * lags @ lags.T).logpdf(y[:, 1:].T @ y[:, 1:])

    change = loglik(y, 0.3, 2.0, 0) - loglik(y, 1.1, 0.7, 0)
    assert change == pytest.approx(density(0.3, 2.0) - density(1.1, 0.7))


@pytest.mark.slow
@pytest.mark.parametrize("block", range(4))
def test_brute_force_never_beats_mile(block):
    rng = np.random.default_rng(block)
    grid = np.meshgrid(np.linspace(-2, 3, 26), np.linspace(-4, 3, 12), np.linspace(0, 4, 9) ** 2)
    starts = np.stack([axis.ravel() for axis in grid], axis=1)
    box, matched = [(-5, 5), (-6, 6), (0, 40)], 0
    for _ in range(100):
        n, t, rho = rng.integers(3, 13), rng.integers(2, 7), rng.uniform(-1, 1.1)
        y = Design(n, t, rho, rng.choice([0, 0.3, 1, 4, 20])).simulate(rng.integers(2**31))

        def depth(at, y=y):
            return -plain_loglik(y, at[0], np.exp(at[1]), at[2] ** 2)

        # Polished from the grid's best point without effects, and from its best with them.
        depths = depth(starts.T)
        chosen = [
            np.where(side, depths, np.inf).argmin()
            for side in (starts[:, 2] == 0, starts[:, 2] > 1)
        ]
        searched = max(-optimize.minimize(depth, starts[i], bounds=box).fun for i in chosen)
        ours = plain_loglik(y, *fit(y).params)
        assert ours >= searched - 1e-7
        matched += ours <= searched + 1e-4
    assert matched >= 90  # Otherwise the search would be too weak to prove anything.


@given(designs, seeds)
def test_rotating_the_units_changes_nothing(design, seed):
    y = design.simulate(seed)
    turned = stats.ortho_group.rvs(design.n, random_state=np.random.default_rng(seed)) @ y
    np.testing.assert_allclose(fit(turned).params, fit(y).params, rtol=1e-6, atol=1e-8)


@given(designs, seeds)
def test_mile_lies_between_within_and_pooled(design, seed):
    y = design.simulate(seed)
    pooled = (y[:, 1:] * y[:, :-1]).sum() / (y[:, :-1] ** 2).sum()
    low, high = sorted([pooled, fit(y, "mle").params["rho"]])
    assert low - 1e-12 <= fit(y).params["rho"] <= high + 1e-12


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_unit_of_measurement_does_not_matter(method, scale):
    y = Design().simulate()
    plain, scaled = fit(y, method), fit(scale * y, method)
    factors = [scale**2 if name == "sigma2" else 1 for name in plain.params.index]
    np.testing.assert_allclose(scaled.params, plain.params * factors, rtol=1e-9)
    np.testing.assert_allclose(scaled.std_errors, plain.std_errors * factors, rtol=1e-8)


@pytest.mark.parametrize("method", ["mile", "mle", "bcols", "md"])
def test_a_large_shift_does_not_matter(method):
    y = Design().simulate()
    shifts = 1e6 * np.arange(1, 101)[:, None] / 100
    np.testing.assert_allclose(fit(y + shifts, method).params, fit(y, method).params, rtol=1e-8)


def test_time_effects_cost_exactly_one_unit():
    y = Design(n=15).simulate()
    with_trend = y + np.array([3, -1, 4, 1, -5, 9.0])
    expected = fit(linalg.helmert(15) @ y)
    found = fit(with_trend, time_effects=True)
    np.testing.assert_allclose(found.params, expected.params)
    np.testing.assert_allclose(found.std_errors, expected.std_errors)


@pytest.mark.parametrize(
    "design",
    [
        Design(n=2, t=200, rho=1.1, lam=100),
        Design(n=2, t=200, rho=-1, lam=0),
        Design(n=5, t=100, rho=1, lam=1e6),
        Design(n=40, t=2, rho=1.1, effects="growing"),
    ],
    ids=str,
)
def test_extreme_panels_are_maximised_as_in_high_precision(design):
    y, n, t = design.simulate(), design.n, design.t
    found = fit(y)

    def exact(rho, sigma2, lam):
        rows = [[mpmath.mpf(b) - rho * a for a, b in pairwise(row)] for row in y.tolist()]
        squares = sum(e**2 for row in rows for e in row)
        argument = n * lam * sum(sum(row) ** 2 for row in rows) / (4 * sigma2)
        gaussian = n * t * (mpmath.log(sigma2) + lam) + squares / sigma2
        return mpmath.log(mpmath.hyp0f1(n / 2, argument)) - gaussian / 2

    with mpmath.workdps(50):
        at = [mpmath.mpf(value) for value in found.params]
        peak = exact(*at)
        assert found.statistics["loglik"] == pytest.approx(float(peak), abs=1e-3)
        for index, error in enumerate(found.std_errors):
            for move in (-0.02 * error, 0.02 * error):
                moved = [value + move * (i == index) for i, value in enumerate(at)]
                assert moved[2] < 0 or exact(*moved) < peak


@given(
    st.lists(st.tuples(st.integers(2, 10**7), st.integers(2, 30), st.floats(0, 1e4)), min_size=1)
)
def test_one_search_for_many_sizes_ends_where_the_bessel_functions_say(sizes):
    rng = np.random.default_rng(0)
    parts = [sampler_of(Design(n, t, 0.8, lam)).draw(rng, 3).sums for n, t, lam in sizes]
    peaks = likelihood.global_maximum(*parts)
    for index, sums in enumerate(parts):
        _, kappa, rho, sigma2, lam, height = (column[3 * index : 3 * index + 3] for column in peaks)
        ratio = likelihood.between_weight(sums.n, kappa)[0]
        assert kappa == pytest.approx(sums.n * ratio * sums.between(rho) / sigma2, rel=1e-9)
        exact = likelihood.invariant_loglik(sums, rho, sigma2, lam)
        assert height == pytest.approx(exact, rel=1e-11)


def test_a_million_units():
    design = Design(n=1_000_000, t=3)
    found = fit(design.simulate())
    error = np.sqrt(design.variance_bound() / 3e6)
    assert found.params["rho"] == pytest.approx(0.5, abs=4 * error)
    assert found.std_errors["rho"] == pytest.approx(error, rel=0.01)
    assert found.robust_std_errors["rho"] == pytest.approx(error, rel=0.02)


def test_an_explosive_panel_is_refused_and_not_turned_into_noise():
    with pytest.raises(MileError, match="Double precision runs out"):
        Design(rho=1.5, t=200).simulate()
    y = np.zeros((20, 201))
    for period, shocks in enumerate(np.random.default_rng(0).standard_normal((200, 20))):
        y[:, period + 1] = 1.5 * y[:, period] + shocks
    with pytest.raises(MileError, match="double precision"):
        fit(y)


@pytest.mark.parametrize("case", SMALL_PANELS, ids=lambda case: case["case"])
@pytest.mark.parametrize("level", [0.5, 0.95])
def test_a_confidence_set_ends_at_the_critical_value(case, level):
    y = np.array(case["y"])
    for end in np.ravel(confidence_set(y, level).intervals):
        height = searched_maximum(
            lambda at, end=end: plain_loglik(y, end, np.exp(at[0]), at[1] ** 2), [(0, 0), (0, 2)]
        )[1]
        drop = case["candidates_best_first"][0]["loglik"] - height
        assert 2 * drop == pytest.approx(stats.chi2(1).ppf(level), abs=1e-4)


def test_two_peaks_give_a_set_in_two_pieces():
    case = SMALL_PANELS[2]
    found = confidence_set(case["y"], level=0.38)
    assert len(found.intervals) == 2
    assert all(peak["rho"] in found for peak in case["candidates_best_first"])


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        ([[0, 1, np.nan], [0, 2, 1]], r"Too many values are missing"),
        ([[0, 1, np.inf], [0, 2, 1]], "infinite"),
        ([[0, 1], [0, 2], [0, 3]], "T = 1"),
        ([[0, 1, 2, 1]], "1 unit"),
        (np.full((5, 4), 3.3), "constant over time"),
        (np.zeros((5, 4)), "constant over time"),
        (np.arange(4) * np.arange(5.0)[:, None], "fits exactly"),
        (np.ones(5), r"shape is \(5,\)"),
        (np.ones((2, 3, 4)), "shape"),
        ([[0, 1, 2], [0, 1]], "rectangular"),
        ([["a", "b", "c"]] * 2, "numbers"),
        (np.ones((3, 3)) * 1j, "complex"),
        (1e200 * np.eye(3), "Change its unit"),
    ],
)
def test_bad_data_is_named(y, cause):
    with pytest.raises(MileError, match=cause):
        fit(y)


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ({"n": 1}, "n must be at least 2"),
        ({"n": 2.5}, "whole number"),
        ({"t": 1}, "t must be at least 2"),
        ({"lam": -1}, "lam must be at least 0"),
        ({"rho": np.nan}, "finite"),
        ({"sigma2": 0}, "sigma2"),
        ({"errors": "cauchy"}, "normal, chi2, t"),
    ],
)
def test_a_bad_design_is_named(field, cause):
    with pytest.raises(MileError, match=cause):
        Design(**field)
