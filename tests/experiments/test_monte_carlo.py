import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from mile_core import (
    MileError,
    convergence_path,
    dynamic_panel,
    iv,
    monte_carlo,
    stationary_panel,
    transformation,
)
from mile_core.registry import model_of, theory_of
from tests.helpers import assert_mean, assert_same_law

# Each with enough replications for several chunks.
CASES = [
    (dynamic_panel.Design(n=12), 2500),
    (dynamic_panel.Design(n=300, errors="t"), 600),
    (iv.Design(), 4500),
    (iv.Design(errors="chi2", sigma_known=False), 1000),
    (stationary_panel.Design(), 2500),
    (transformation.Design(t=2), 150),
]


@pytest.mark.slow
@pytest.mark.parametrize(("design", "reps"), CASES, ids=str)
def test_a_seed_gives_the_same_numbers_however_the_work_is_asked_for(design, reps):
    calls = []
    everything = monte_carlo(
        design,
        model_of(design).methods,
        reps,
        3,
        intervals=model_of(design).intervals,
        progress=lambda *at: calls.append(at),
    )
    assert len(calls) > 1
    assert calls == sorted(calls)
    assert calls[-1] == (reps, reps)
    with ThreadPoolExecutor(3) as pool:
        for method in model_of(design).methods:
            alone = monte_carlo(design, [method], reps, 3, executor=pool).estimates()[method]
            pd.testing.assert_series_equal(alone, everything.estimates()[method], check_exact=True)
    first = everything.estimates()["mile"]
    assert first.dropna().is_unique
    assert not first.isin(monte_carlo(design, ["mile"], reps, 4).estimates()["mile"]).any()


@pytest.mark.slow
def test_chunks_run_in_other_processes():
    design = dynamic_panel.Design()
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        spread = monte_carlo(design, reps=5000, executor=pool)
        path = convergence_path(design, reps=50, executor=pool)
    assert spread.estimates().equals(monte_carlo(design, reps=5000).estimates())
    assert path.estimates("mile").equals(convergence_path(design, reps=50).estimates("mile"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "methods", "reps"),
    [
        (dynamic_panel.Design(n=2000, errors="chi2"), ["mile"], 3000),
        (dynamic_panel.Design(n=2, t=200), ["md", "arellano_bond"], 300),
        (dynamic_panel.Design(n=300, t=10), ["ahn_schmidt"], 1000),
    ],
    ids=str,
)
def test_memory_is_bounded_by_a_chunk(design, methods, reps):
    tracemalloc.start()
    monte_carlo(design, methods, reps)  # All at once, each would need about 300 MB or more.
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 80e6


def test_the_summary_is_that_of_the_estimates():
    result = monte_carlo(dynamic_panel.Design(), reps=500)
    summary, misses = result.summary(), result.estimates() - 0.5
    np.testing.assert_allclose(summary["bias"], misses.mean())
    np.testing.assert_allclose(summary["rmse"], (misses**2).mean() ** 0.5)
    np.testing.assert_allclose(summary["median"], misses.median() + 0.5)
    covered = misses.abs() <= 1.959964 * result.std_errors()
    np.testing.assert_allclose(summary["coverage"], covered.mean())


def test_monte_carlo_errors_are_the_spread_across_seeds():
    design = dynamic_panel.Design(n=1000)
    rows = pd.concat(monte_carlo(design, ["mile"], 400, seed).summary() for seed in range(300))
    for name in ("bias", "rmse", "median", "coverage"):
        assert_mean((rows[name] - rows[name].mean()) ** 2, (rows[f"{name}_se"] ** 2).mean())


def test_an_estimator_without_moments_gets_no_mean():
    summary = monte_carlo(iv.Design(), ["mile", "tsls"], 100).summary()
    assert summary["rmse"].isna().tolist() == [True, False]
    assert summary["median"].notna().all()


@pytest.mark.parametrize("along", ["n", "t", "both"])
@pytest.mark.parametrize(
    "design",
    [
        dynamic_panel.Design(n=20),
        dynamic_panel.Design(n=20, effects="growing", errors="chi2"),
        stationary_panel.Design(n=20),
    ],
    ids=str,
)
def test_a_step_of_a_path_has_its_designs_law_and_contains_the_one_before(design, along):
    path = convergence_path(design, ["mile"], along, 2000, steps=5)
    direct = monte_carlo(path.designs[-1], ["mile"], 2000)
    for name in theory_of(design).truth:
        assert_same_law(path.estimates("mile", name)[4], direct.estimates(name)["mile"])
    assert path.estimates("mile").corr("spearman").loc[3, 4] > 0.3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"design": "panel"}, "Expected a model's Design"),
        ({"methods": ["tsls"]}, "Unknown method 'tsls'"),
        ({"methods": []}, "No method"),
        ({"reps": 0}, "reps must be at least 1"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"design": dynamic_panel.Design(rho=1.5, t=200)}, "Double precision"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(MileError, match=cause):
        monte_carlo(**({"design": dynamic_panel.Design()} | arguments))


def test_results_show_their_tables():
    design = dynamic_panel.Design(t=2)
    result = monte_carlo(design, ["mile", "arellano_bond"], 50, intervals=["likelihood_ratio"])
    path = convergence_path(design, ["mile"], reps=5, steps=3)
    for shown in (repr(result), result._repr_html_()):
        assert f"{result.estimates()['mile'].median():.4g}" in shown
        assert "likelihood_ratio interval" in shown
        assert result.notes[0][:20] in shown
    for shown in (repr(path), path._repr_html_()):
        assert f"{path.estimates('mile')[2].median():.4g}" in shown
