"""A stationary start, changing variances, measurement error and serial correlation."""

import math
from dataclasses import replace

import numpy as np
import pytest

from mile_core import MileError, convergence_path, monte_carlo
from mile_core.dynamic_panel import METHODS, Design, fit
from mile_core.dynamic_panel.balanced.estimators import mile
from mile_core.dynamic_panel.balanced.squares import sums_of
from mile_core.dynamic_panel.theory.limits import limits
from mile_core.numerics.draws import stream
from mile_core.registry import sampler_of, theory_of
from tests.helpers import assert_mean, assert_same_law

MIXED = Design(n=30, t=4, sigma2=2, start="stationary", variance_ratio=3, noise=0.5, serial=-0.4)


def mixed_design(seed, **fields):
    """Each departure is present in about two thirds of these."""
    rng = np.random.default_rng(seed)
    drawn = {
        "t": int(rng.integers(3, 7)),
        "rho": rng.uniform(-0.8, 0.8),
        "lam": rng.uniform(0.5, 4),
        "sigma2": rng.uniform(0.5, 2),
        "start": str(rng.choice(["zero", "stationary"])),
        "variance_ratio": rng.choice([1, *np.exp(rng.uniform(-1.5, 1.5, 2))]),
        "noise": rng.choice([0, *rng.uniform(0, 2, 2)]),
        "serial": rng.choice([0, *rng.uniform(-0.9, 0.9, 2)]),
    }
    return Design(**drawn | fields)


@pytest.mark.parametrize(
    ("fields", "mile", "mle", "gmm_survives"),
    [
        ({}, 0.5, 0.169, True),
        ({"variance_ratio": 2}, 0.556, 0.169, True),
        ({"variance_ratio": 0.5, "rho": 0.8}, 0.668, 0.355, True),
        ({"noise": 0.5}, 0.315, 0.040, False),
        ({"serial": 0.3}, 0.867, 0.370, False),
    ],
    ids=str,
)
def test_reference_limits(fields, mile, mle, gmm_survives):
    design = Design(start="stationary", **fields)
    found = [design.probability_limit(method) for method in ("mile", "mle")]
    assert found == pytest.approx([mile, mle], abs=1e-3)
    for method in ("arellano_bond", "arellano_bond_two_step", "blundell_bond"):
        assert (design.probability_limit(method) == design.rho) == gmm_survives


def test_system_gmm_needs_the_stationary_start_unless_there_are_no_effects():
    assert Design(rho=0.4).probability_limit("blundell_bond") > 0.8
    assert Design(rho=0.4, lam=0).probability_limit("blundell_bond") == 0.4


@pytest.mark.parametrize("seed", range(8))
def test_the_general_limits_are_the_closed_forms_where_the_model_holds(seed):
    design = mixed_design(seed, start="zero", variance_ratio=1, noise=0, serial=0)
    for method in set(METHODS) - {"blundell_bond"}:
        for name, limit in limits(design, method).items():
            assert limit == pytest.approx(design.probability_limit(method, name), abs=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_a_huge_sample_is_at_the_limits(seed):
    design = mixed_design(seed, n=10**8, **[{}, {}, {"start": "zero", "rho": 1.05}][seed % 3])
    result = monte_carlo(design, ["mile", "mle", "bcols", "arellano_bond", "md"], 50, seed)
    for method in result.methods:
        for name in theory_of(design).parameters(method):
            limit = design.probability_limit(method, name)
            assert_mean(result.estimates(name)[method], limit, slack=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_two_step_estimators_settle_on_their_limits_whatever_the_kurtosis(seed):
    # Not t(5) errors: their fourth moments, and so the weights, converge only as N^(−1/5).
    design = mixed_design(seed, n=20_000, t=4, errors=["chi2", "normal"][seed % 2])
    result = monte_carlo(design, ["arellano_bond_two_step", "ahn_schmidt", "blundell_bond"], 15)
    for method in result.methods:
        assert_mean(result.estimates()[method], design.probability_limit(method), slack=2e-3)


@pytest.mark.parametrize("start", ["zero", "stationary"])
def test_a_panel_has_the_covariances_of_a_process_run_step_by_step(start):
    design = replace(MIXED, n=100_000, start=start)
    rng, before = np.random.default_rng(1), 30 if start == "stationary" else 0
    effects, y = rng.normal(0, math.sqrt(8), design.n), [np.zeros(design.n)]
    shock = rng.normal(0, math.sqrt(2), design.n)
    for variance in [2] * before + [2, 10 / 3, 14 / 3, 6]:
        last, shock = shock, rng.normal(0, math.sqrt(variance), design.n)
        y.append(0.5 * y[-1] + effects + shock - 0.4 * last)
    plain = np.array(y[-5:]).T + rng.normal(0, 1, (design.n, 5))
    # Changes, so that the effects do not hide the rest.
    ours, theirs = (np.cov(np.diff(each, prepend=0).T) for each in (design.simulate(), plain))
    assert (np.abs(ours - theirs) < 0.03 * np.sqrt(np.outer(*[theirs.diagonal()] * 2))).all()


@pytest.mark.slow
@pytest.mark.parametrize("n", [8, 30])
def test_reduced_draws_have_the_law_of_full_panels(n):
    design = replace(MIXED, n=n, t=3)
    reduced = monte_carlo(design, ["mile", "arellano_bond", "blundell_bond"], 4000).estimates()
    panels = [sampler_of(design).one_sample(seed) for seed in range(400)]
    for method in reduced:
        assert_same_law(reduced[method], [y.estimate(method).first()["rho"] for y in panels])


def test_the_work_does_not_grow_with_n():
    small, huge = (sampler_of(replace(MIXED, n=n)) for n in (100, 10**9))
    assert small.cost(["mile", "arellano_bond", "md"]) == huge.cost(["mile", "arellano_bond", "md"])
    (block,) = huge.draw(np.random.default_rng(0), 1).blocks
    assert block.rows.size <= huge.footprint


@pytest.mark.parametrize("seed", range(12))
def test_the_sums_taken_from_shocks_are_those_of_the_panel(seed):
    extreme = [{}, {"t": 120}, {"start": "zero", "rho": 1.1, "t": 100}, {"lam": 1e12}][seed % 4]
    sampler = sampler_of(mixed_design(seed, n=12, errors=["normal", "t"][seed > 7], **extreme))
    steps = sampler.path_designs("both").designs
    for step, batch in zip(steps, sampler.draw_along("both", steps, stream(0), 2), strict=True):
        y = np.hstack([block.rows[..., : step.t + 1] for block in batch.blocks])
        plain = mile(sums_of(y - y[..., :1], step.n)).values
        for name, values in batch.estimate("mile").values.items():
            assert values == pytest.approx(plain[name], rel=1e-7)


@pytest.mark.parametrize("errors", ["normal", "t"])
@pytest.mark.parametrize(
    "field", [{"variance_ratio": 1 + 1e-9}, {"noise": 1e-18}, {"serial": 1e-9}]
)
def test_switching_a_departure_on_keeps_the_shocks(field, errors):
    design = Design(n=20, errors=errors)
    plain, moved = (
        convergence_path(each, ["mile"], "both", 5, steps=6).estimates("mile")
        for each in (design, replace(design, **field))
    )
    np.testing.assert_allclose(moved, plain, atol=1e-6)


def test_every_step_of_a_path_in_t_is_its_own_design():
    result = convergence_path(replace(MIXED, n=10**7), ["mile"], "t", 20, steps=7)
    for step, design in enumerate(result.designs):
        assert_mean(result.estimates("mile")[step], design.probability_limit("mile"), slack=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_long_panel_heads_for_the_stated_destination(seed):
    design = mixed_design(seed, n=20, t=2000)
    y = design.simulate()
    for method, name in [("mile", "rho"), ("bcols", "rho"), ("mle", "rho"), ("mile", "sigma2")]:
        stated = theory_of(design).path_destination("t", design, method, name)
        assert fit(y, method).params[name] == pytest.approx(stated, abs=0.02, rel=0.03)


def test_minimum_distance_needs_more_units_and_not_only_more_periods():
    def spread(n, t):
        return monte_carlo(Design(n=n, t=t), ["md"], 100).estimates()["md"].std()

    assert spread(20, 60) > 0.7 * spread(20, 15) > 1.4 * spread(320, 15)
    theory = theory_of(Design())
    assert math.isnan(theory.path_destination("t", Design(t=50), "md", "rho"))
    assert theory.path_destination("both", Design(t=50), "md", "rho") == 0.5


@pytest.mark.parametrize("parameter", ["rho", "sigma2", "lam"])
def test_a_stationary_start_only_changes_lambda(parameter):
    design = Design(n=100_000, rho=0.6, lam=50, effects="fixed", start="stationary")
    theory = theory_of(design)
    assert theory.truth["lam"] == pytest.approx(0.25)
    misses = (
        monte_carlo(design, ["mile"], 5000).estimates(parameter)["mile"] - theory.truth[parameter]
    )
    (spread,) = theory.normal_approximations(parameter).values()
    assert_mean(misses**2, spread**2)
    assert Design(rho=0.9, start="stationary").variance_bound() == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize(
    "field", [{"variance_ratio": 2}, {"noise": 0.1}, {"serial": -0.1}], ids=str
)
def test_theory_that_no_longer_applies_is_withdrawn_with_a_reason(field):
    design = Design(errors="t", **field)
    theory = theory_of(design)
    assert np.isnan([*theory.bounds().values(), *design.information().flat]).all()
    assert not theory.normal_approximations("rho")
    assert "withdrawn" in theory.design_notes()[0]


def test_arellano_bonds_interval_allows_for_changing_variances():
    result = monte_carlo(Design(n=10**6, variance_ratio=10), ["arellano_bond"], 4000)
    assert_mean(((result.estimates() - 0.5) / result.std_errors())["arellano_bond"] ** 2, 1)


@pytest.mark.parametrize("errors", ["normal", "t"])
@pytest.mark.parametrize("start", ["zero", "stationary"])
def test_each_sample_knows_its_own_lambda(start, errors):
    batch = sampler_of(Design(n=300, t=25, start=start, errors=errors)).draw(
        np.random.default_rng(0), 300
    )
    found = batch.estimate("mile")
    misses = (found.values["lam"] - batch.own_truth()["lam"]) / found.std_errors["lam"]
    assert_mean(misses, 0, slack=0.1)
    if errors == "normal":
        assert_mean(misses**2, 1)


@pytest.mark.parametrize("rho", [1, -1, 1.1])
def test_a_stationary_start_needs_a_stable_root(rho):
    with pytest.raises(MileError, match=r"stationary start needs \|ρ\| < 1"):
        Design(rho=rho, start="stationary")


def test_a_sweep_stays_where_a_stationary_start_exists():
    sweep = sampler_of(MIXED).sweep("rho")
    assert max(map(abs, sweep.positions)) < 1
    assert sweep.axis == sampler_of(Design()).sweep("rho").axis  # Or a pin could not cross starts.


@pytest.mark.parametrize(
    "field",
    [{"start": "steady"}, {"variance_ratio": 0}, {"noise": -1}, {"serial": np.nan}],
    ids=str,
)
def test_a_bad_departure_is_named(field):
    with pytest.raises(MileError, match=next(iter(field))):
        Design(**field)


def test_system_gmm_settles_nowhere_when_stationary_effects_grow():
    def spread(n):
        design = Design(n=n, t=3, start="stationary", effects="growing")
        return np.ptp(
            monte_carlo(design, ["blundell_bond"], 100).estimates().quantile([0.25, 0.75])
        )

    assert spread(3200) > 0.6 * spread(200)  # At the usual rate it would be a quarter.
    design = Design(start="stationary", effects="growing")
    assert math.isnan(design.probability_limit("blundell_bond"))
    assert design.probability_limit("arellano_bond") == 0.5


def test_no_full_sample_is_drawn_for_a_line_through_a_huge_design():
    huge = Design(n=10**8)
    assert sampler_of(huge).follow("n", [huge], 0) is None
