"""More lags, a variance for each period, and GMM's other instruments."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from mile_core import MileError
from mile_core.dynamic_panel import Design, check_assumptions, confidence_set, fit, long_run_effects
from mile_core.dynamic_panel.general import estimators, gmm
from mile_core.dynamic_panel.general.panel import PanelArrays
from mile_core.dynamic_panel.options import instruments_of
from tests.analysis.broken_panels import Process
from tests.dynamic_panel.real_panels import ragged, wagepan
from tests.dynamic_panel.remedy_figures import PLM, SEARCHED
from tests.dynamic_panel.test_real_mile import log_0f1_by_scipy
from tests.helpers import ERRORS_ALLOWED, seeds


def variances_of(found):
    by_period = [value for name, value in found.statistics.items() if name.startswith("variance_")]
    return by_period or [found.params["sigma2"]]


@pytest.mark.parametrize(("kind", "rho", "beta", "variances"), SEARCHED)
def test_mile_on_wagepan(kind, rho, beta, variances):
    y, x = wagepan(kind[0], ("union", "married") if beta else ())
    found = fit(y, "mile_variances" if kind[1] else "mile", True, x=x, lags=len(rho))
    assert found.params.iloc[: len(rho + beta)].tolist() == pytest.approx(rho + beta, abs=3e-5)
    assert variances_of(found) == pytest.approx(variances, abs=3e-5)


@pytest.mark.parametrize(("thinned", "keywords", "system", "values", "errors", "tests"), PLM)
def test_gmm_is_that_of_plm(thinned, keywords, system, values, errors, tests):
    y, x = wagepan(thinned)
    found = fit(y, "blundell_bond" if system else "arellano_bond_two_step", True, x=x, **keywords)
    assert found.params.tolist() == pytest.approx(values, abs=1e-7)
    assert found.std_errors.tolist() == pytest.approx(errors, abs=1e-7)
    panel = PanelArrays.of(y, x, True, keywords.get("lags", 1))
    defaults = {"predetermined": (), "endogenous": (), "gmm_lags": None, "collapse": False}
    chosen = instruments_of(panel, **{name: keywords.get(name, v) for name, v in defaults.items()})
    moments = gmm.Moments(panel, system, chosen)
    ours = [moments.hansen, moments.restrictions, moments.serial_correlation(moments.two_step, 2)]
    assert ours == pytest.approx(tests)


def spells_by_hand(y, x, p):
    """Each spell's periods, its y and lags less the last initial value, and its x."""
    for unit, regressors in zip(y, x, strict=True):
        usable = [
            np.isfinite(unit[t - p : t + 1].sum() + regressors[t].sum())
            for t in range(p, len(unit))
        ]
        for kept, run in itertools.groupby(range(p, len(unit)), lambda t, u=usable: u[t - p]):
            if kept and len(at := np.array(list(run))) >= 2:
                yield at, unit[at[:, None] - np.arange(p + 1)] - unit[at[0] - 1], regressors[at]


def loglik_by_hand(y, x, p, time_effects, by_period):
    """A function of (ρ, each ln σ², each √μ) and of the variances inside Lancaster's term."""
    spells, k, periods = list(spells_by_hand(y, x, p)), x.shape[2], np.eye(y.shape[1])
    at = np.concatenate([each for each, _, _ in spells])
    ys = np.vstack([each for _, each, _ in spells])
    dummies = np.eye(len(spells)).repeat([len(each) for each, _, _ in spells], axis=0)
    design = np.hstack([dummies, periods[at] * time_effects, np.vstack([s[2] for s in spells])])
    share = (len(at) - np.linalg.matrix_rank(design)) / (len(at) - len(spells))

    def key(spell):
        return len(spell[0]), spell[0][0] * by_period

    groups = []
    for _, own in itertools.groupby(sorted(spells, key=key), key):
        own = list(own)
        constant = k > 0 or p > 1
        z = [[*v[0, 2:], *w.ravel(), *periods[t[0]] * time_effects, constant] for t, v, w in own]
        paths = np.array([v for _, v, _ in own]).reshape(len(own), -1)
        rest = paths - z @ np.linalg.lstsq(np.array(z, float), paths)[0]
        groups.append([own[0][0], len(own), len(own) - np.linalg.matrix_rank(z), rest])
    freest, largest = (
        max(range(len(groups)), key=lambda g, c=c: (groups[g][c], g)) for c in (2, 1)
    )
    for g, group in enumerate(groups):
        group[2] *= group[2] >= 20 or g == freest

    def function(theta, held):
        rho, count = theta[:p], len(held)
        h, fixed = (np.resize(np.exp(-v), y.shape[1] - p) for v in (theta[p : p + count], held))
        to_error, roots, root = np.append(1, -rho), iter(theta[p + count :]), np.sqrt(h[at - p])
        weighted = design * root[:, None]
        errors = ys @ to_error * root
        total = -np.sum((errors - weighted @ np.linalg.lstsq(weighted, errors)[0]) ** 2) / 2
        inverse_roots = np.roots(to_error)
        for g, (t, n, m, rest) in enumerate(groups):
            own, phi = h[t - p], fixed[t - p] / fixed[t - p].sum()
            total -= share * n / 2 * (np.log(own.sum()) - np.log(own).sum())
            b = sum((inverse_roots**j).sum().real / j * phi[j:].sum() for j in range(1, len(t)))
            total += (n - m - (time_effects and g == largest)) * b
            if m:
                mu = next(roots) ** 2
                between = np.sum((rest.reshape(n, len(t), -1) @ to_error @ own) ** 2) / own.sum()
                total += (m * np.log(own.sum()) - mu - between) / 2
                total += log_0f1_by_scipy(m / 2, np.sqrt(mu * between))
        return total

    return function, sum(group[2] > 0 for group in groups)


@pytest.mark.parametrize("seed", range(8))
def test_a_direct_search_in_all_parameters_agrees(seed):
    p, by_period = [(1, True), (2, False), (2, True), (3, True)][seed % 4]
    k, time_effects, rng = seed % 3, seed > 3, np.random.default_rng(seed)
    y, x = Process(44, 4, (0.3, 0.1, -0.1)[:p], k, 2).simulate(rng)
    y[:5, -1], y[5:9, 0], y[9, p + 1] = np.nan, np.nan, np.nan
    found = fit(y, "mile_variances" if by_period else "mile", time_effects, x=x, lags=p)
    function, groups = loglik_by_hand(y, x, p, time_effects, by_period)
    held = np.log(variances_of(found))
    start = np.concatenate([np.zeros(p), 0 * held, np.full(groups, 5.0)])
    bounds = [(-1, 1)] * p + [(-3, 3)] * len(held) + [(0, 100)] * groups
    options = {"ftol": 1e-14, "gtol": 1e-6}
    best = optimize.minimize(lambda v: -function(v, held), start, bounds=bounds, options=options)
    assert [*found.params.iloc[:p], *held] == pytest.approx(best.x[: p + len(held)], abs=2e-4)
    assert found.statistics["loglik"] == pytest.approx(-best.fun, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_with_one_lag_and_one_variance_the_two_searches_agree(seed):
    y, x = ragged(seed, n=120, k=seed % 3)
    panel = PanelArrays.of(y, x, seed % 2 == 1)
    search, expected = estimators.search_of(panel, False), estimators.solve(panel)
    weighted = estimators._weighted(search)[0]
    assert weighted.coefficients == pytest.approx(expected.coefficients, abs=1e-7)
    assert weighted.covariance == pytest.approx(expected.covariance, rel=1e-3)
    assert np.diag(weighted.clustered) == pytest.approx(np.diag(expected.clustered), rel=0.1)
    score = confidence_set(y, 0.95, panel.time_effects, x=x, kind="score")
    assert search.score_set(0.95).intervals[0] == pytest.approx(score.intervals[0], abs=1e-4)


@settings(max_examples=4)
@given(seeds, st.floats(-1e4, 1e4), st.sampled_from([-3.0, 1e-9, 1e9]))
def test_order_levels_and_units_change_nothing(seed, shift, scale):
    rng = np.random.default_rng(seed)
    y, x = Process(90, (4, 5), (0.4, 0.1), 1, 2).simulate(rng)
    order, levels = rng.permutation(len(y)), rng.normal(size=(len(y), 1)) + np.arange(y.shape[1])
    moved = scale * (y + shift * levels)[order], (x[order] + shift) / scale
    before = fit(y, "mile_variances", True, x=x, lags=2)
    after = fit(moved[0], "mile_variances", True, x=moved[1], lags=2)
    for name in ("params", "std_errors", "robust_std_errors"):
        expected = getattr(before, name) * [1, 1, scale**2]
        assert getattr(after, name).tolist() == pytest.approx(expected.tolist(), rel=1e-3)


@pytest.mark.slow
def test_clustered_errors_are_close_to_the_jackknifes():
    rng, n = np.random.default_rng(0), 120
    y, x = Process(n, 5, (0.3, 0.1), 1, 3).simulate(rng)
    y *= rng.uniform(0.7, 1.4, (n, 1))

    def of(rows):
        return fit(y[rows], "mile_variances", True, x=x[rows], lags=2)

    derived = ["persistence", "long_run_beta_1"]
    fits = [of(np.arange(n) != i) for i in range(n)]
    left_out = [[*found.params, *map(found.statistics.get, derived)] for found in fits]
    found = of(slice(None))
    ours = [*found.robust_std_errors, *(found.statistics[f"{name}_std_error"] for name in derived)]
    assert ours == pytest.approx(np.sqrt((n - 1) * np.var(left_out, axis=0)), rel=0.1)


def test_the_within_estimator_with_more_lags_is_a_regression_on_dummies():
    y, x = ragged(0, t=7, k=1)
    rows = np.dstack([y[:, 3:], y[:, 2:-1], y[:, 1:-2], y[:, :-3], x[:, 3:]])
    unit, period = np.nonzero(np.isfinite(rows).all(axis=2))
    design = np.hstack([rows[unit, period, 1:], np.eye(len(y))[unit], np.eye(8)[period]])
    expected = np.linalg.lstsq(design, rows[unit, period, 0])[0][:4]
    found = fit(y, "mle", True, x=x, lags=3).params
    assert found[["rho", "rho_2", "rho_3", "beta_1"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("method", ["mile", "mile_variances", "arellano_bond", "blundell_bond"])
def test_eight_lags_are_recovered(method):
    rho = (0.3, 0.1, 0, -0.2, 0, 0, 0.1, 0.2)
    y, x = Process(1500, (4, 5), rho, 1).simulate(np.random.default_rng(0))
    # x moves with the effects, which system GMM allows only if it is not its own instrument.
    found = fit(
        y, method, True, x=x, lags=8, predetermined=[0] if method == "blundell_bond" else []
    )
    misses = (found.params.iloc[:9] - [*rho, 0.5]) / found.robust_std_errors.iloc[:9]
    assert misses.abs().max() < ERRORS_ALLOWED
    assert found.statistics["persistence"] == pytest.approx(found.params.iloc[:8].sum())


def with_lag(x):
    return np.dstack([x, np.pad(x, ((0, 0), (1, 0), (0, 0)), constant_values=np.nan)[:, :-1]])


@pytest.mark.parametrize("lags", [1, 2])
@pytest.mark.parametrize("method", ["mile", "mle", "arellano_bond"])
def test_a_long_run_effect_adds_up_the_lags_and_has_the_delta_methods_error(method, lags):
    y, x = ragged(0, n=200, t=7)
    x = with_lag(x)[..., [2, 1, 0]]  # The lag comes first, and another regressor in between.
    found = fit(y, method, x=x, lags=lags)
    effects, size = long_run_effects(found), lags + 3
    assert list(effects.index) == ["beta_2", "beta_3"]

    def effect(values):
        return (values[lags] + values[lags + 2]) / (1 - values[:lags].sum())

    values = found.params.to_numpy()[:size]
    gradient = optimize.approx_fprime(values, effect)
    error = np.sqrt(gradient @ found.robust_cov.to_numpy()[:size, :size] @ gradient)
    assert effects.loc["beta_3"].tolist() == pytest.approx([effect(values), error], rel=1e-5)


def test_stability_comes_from_the_roots_and_not_from_the_sum():
    rng = np.random.default_rng(0)
    y, x = rng.normal(size=(500, 9)), rng.normal(size=(500, 9, 1))
    for t in range(2, 9):
        y[:, t] += -0.9 * y[:, t - 1] + 0.4 * y[:, t - 2]
    found = fit(y, x=x, lags=2)
    assert found.statistics["persistence"] == pytest.approx(-0.5, abs=0.1)
    assert found.statistics["largest_root"] == pytest.approx(0.45 + np.sqrt(0.6025), abs=0.02)
    assert long_run_effects(found).empty


def test_period_dummies_are_not_taken_for_lags_but_a_lag_of_y_is():
    y, x = ragged(0, t=6, k=1)
    dummies = np.broadcast_to(np.eye(7)[:, 2:5], (len(y), 7, 3))
    assert list(PanelArrays.of(y, dummies, False).families) == [0, 1, 2]
    older = np.pad(y, ((0, 0), (2, 0)), constant_values=np.nan)[:, :-2]
    found = fit(y, x=np.dstack([x, older.astype(np.float32)]))
    assert found.notes[0].startswith("Regressor 2 is a lag of the outcome")
    assert long_run_effects(found).empty


def test_a_regressors_lags_share_its_role_and_add_no_instruments():
    y, x = Process(200, 6, (0.5,), 1).simulate(np.random.default_rng(0))
    options = {"x": with_lag(x), "gmm_lags": (2, 3), "collapse": True}
    by_either = [fit(y, "arellano_bond", predetermined=[j], **options) for j in (0, 1)]
    assert by_either[0].params.tolist() == by_either[1].params.tolist()
    assert by_either[0].statistics["instruments"] == 4  # y from lags 2 and 3, and x from 1 and 2.


@pytest.mark.parametrize("method", estimators.GMM_METHODS)
def test_gmm_allows_for_a_predetermined_regressor(method):
    y, x = Process(4000, 6, (0.5,), 1, feedback=0.5).simulate(np.random.default_rng(0))

    def miss(**role):
        found = fit(y, method, True, x=x, **role)
        return ((found.params - 0.5) / found.std_errors).abs().max()

    assert miss(predetermined="beta_1") < ERRORS_ALLOWED < miss()


def test_with_instruments_from_lag_3_the_third_order_is_tested():
    y, _ = Process(4000, 7, (0.5,), serial=0.5).simulate(np.random.default_rng(0))
    tests = check_assumptions(y, True, gmm_lags=(3, None)).tests
    assert tests["ar2"].p_value < 1e-4 < min(tests["ar3"].p_value, tests["hansen"].p_value)


@pytest.mark.slow
@pytest.mark.parametrize("lags", [1, 2])
def test_the_lead_test_and_the_variance_test_have_their_size_and_power(lags):
    def rejections(reps, **departure):
        rng, process = np.random.default_rng(0), Process(140, 7, (0.5, 0.1)[:lags], 1, **departure)
        panels = (process.simulate(rng) for _ in range(reps))
        tests = [check_assumptions(y, True, x=x, lags=lags).tests for y, x in panels]
        return [
            np.mean([t[name].p_value < 0.05 for t in tests])
            for name in ("feedback", "equal_variance")
        ]

    assert max(rejections(40)) <= 0.05 + 3 * np.sqrt(0.05 * 0.95 / 40)
    assert min(rejections(5, feedback=0.3, variance_ratio=4)) >= 0.8


def test_the_lead_test_points_at_the_regressor_and_skips_leads_that_add_nothing():
    y, x = Process(1000, 6, (0.5,), 2, feedback=0.3).simulate(np.random.default_rng(0))
    trend = np.broadcast_to(np.arange(7.0), y.shape)
    checks = check_assumptions(y, x=np.dstack([trend, with_lag(x[..., ::-1])]))
    assert (checks.tests["feedback"].df, checks.reacting) == (2, (2,))


def test_thin_periods_share_a_variance():
    found = fit(Design(n=12, t=8).simulate(), "mile_variances")
    assert len(set(variances_of(found))) == 4
    assert found.has_note("pooled_variances")


def test_a_variance_that_runs_to_zero_is_refused():
    y = Design(n=40, t=4).simulate()
    y[:, 3] = y[:, 2] + 0.5 * (y[:, 2] - y[:, 1])  # At ρ = 0.5, two periods have the same error.
    with pytest.raises(MileError, match="did not converge"):
        fit(y, "mile_variances")


Y, X = ragged(0)


@pytest.mark.parametrize(
    ("method", "keywords", "cause"),
    [
        ("mile", {"lags": 9}, "lags must be at most 8"),
        ("mile", {"lags": 5}, "5 lags need 7 periods.*at most 4"),
        ("mile_variances", {"lags": 4}, "needs T ≥ 3"),
        ("mile", {"predetermined": [0]}, "does not apply"),
        ("mile_variances", {"endogenous": "beta_2"}, "does not apply"),
        ("arellano_bond", {"predetermined": ["union"]}, r"beta_1, beta_2.*'union' is not one"),
        ("arellano_bond", {"predetermined": [1], "endogenous": [1]}, "Regressor 2, or a lag"),
        ("arellano_bond", {"gmm_lags": (1, 3)}, "first lag .* at least 2"),
        ("arellano_bond", {"gmm_lags": (3, 2)}, "last lag .* at least 3"),
        ("arellano_bond", {"gmm_lags": 3}, "a first and a last lag"),
        ("arellano_bond", {"gmm_lags": (9, 9)}, "do not identify"),
        ("arellano_bond", {"lags": 2, "gmm_lags": (2, 2), "collapse": True}, "do not identify"),
    ],
)
def test_bad_input_is_named(method, keywords, cause):
    with pytest.raises(MileError, match=cause):
        fit(Y, method, x=X, **keywords)
