"""The followed line is one growing sample, and the Data view's sample is one of its steps."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

from mile_core import dynamic_panel, figures, iv, stationary_panel, transformation
from mile_core.experiments.convergence import feasible_path
from mile_core.figures.selection import one_sample_estimates
from mile_core.registry import model_of, sampler_of, theory_of
from mile_core.site.pages import request_at

DESIGNS = [
    dynamic_panel.Design(n=30, t=4),
    dynamic_panel.Design(n=30, t=4, effects="growing", errors="chi2", sigma2=2),
    dynamic_panel.Design(n=30, t=4, start="stationary", variance_ratio=2, noise=0.5, serial=0.3),
    iv.Design(n=60, k=7, beta=-2),
    iv.Design(n=60, k=1, sigma_known=False),
    iv.Design(n=60, k=7, sigma_known=False, errors="t"),
    stationary_panel.Design(n=30, k=2),
    stationary_panel.Design(n=30, t=2, k=0, rho_known=True),
    transformation.Design(n=30, t=3, k=2, warp="cubic"),
]
PATHS = [(design, path) for design in DESIGNS for path in sampler_of(design).paths]


@pytest.mark.parametrize(("design", "path"), PATHS, ids=str)
def test_the_line_passes_through_the_sample_of_the_other_views(design, path):
    theory, methods = theory_of(design), list(model_of(design).methods)
    here = feasible_path(design, path).designs.index(design)
    shown, _ = one_sample_estimates(theory, methods, sampler_of(theory.design).one_sample(3))
    for name in theory.truth:
        options = {"along": path, "parameter": name, "reps": 2, "seed": 3, "steps": here + 2}
        table = figures.convergence_view(design, methods, **options).table
        for method, rows in table.groupby("method"):
            if method in shown:
                assert rows["sample"].iloc[here] == pytest.approx(shown[method].first()[name], 1e-6)


def test_at_the_defaults_it_is_the_fit_of_the_simulated_data():
    rows = request_at("/dynamic-panel").run().table.query("method == 'mile' and n == 500")
    fit = dynamic_panel.fit(dynamic_panel.Design(n=500).simulate(0))
    assert rows["sample"].item() == pytest.approx(fit.params["rho"])


@pytest.mark.slow
@pytest.mark.parametrize(("design", "path"), PATHS[:3] + PATHS[9:11] + PATHS[15:21], ids=str)
def test_it_moves_from_step_to_step_as_the_bands_samples_do(design, path):
    """Fresh samples would be uncorrelated across steps, and padded ones would not tighten."""
    sampler, grid, name = (
        sampler_of(design),
        feasible_path(design, path),
        theory_of(design).headline,
    )
    here, method = grid.designs.index(design), model_of(design).default_methods[-1]
    steps = grid.designs[max(0, here - 1) : here + 2]

    def estimates(batches):
        return np.array([batch.estimate(method).values[name] for batch in batches])

    followed = np.hstack([estimates(sampler.follow(path, steps, seed)) for seed in range(150)])
    bands = estimates(sampler.draw_along(path, steps, np.random.default_rng(0), 2000))
    for ours, theirs in ((followed, bands), (np.diff(followed, axis=0), np.diff(bands, axis=0))):
        for row, reference in zip(ours, theirs, strict=True):
            assert stats.ks_2samp(row, reference).pvalue > 1e-4


def test_growing_effects_grow_along_it():
    design = dynamic_panel.Design(n=500, effects="growing")
    table = figures.convergence_view(design, ["mile"], parameter="lam", reps=2).table
    later = table.query("n >= 50")
    np.testing.assert_allclose(later["sample"], later["n"], rtol=0.35)


@pytest.mark.slow
@pytest.mark.parametrize("view", ["convergence", "sampling", "efficiency", "data", "invariance"])
@pytest.mark.parametrize("design", DESIGNS[::2] + DESIGNS[3:4], ids=str)
def test_the_same_shocks_are_kept_as_a_true_value_moves(design, view):
    """So a tiny move of a slider moves every number a tiny amount."""
    options = {
        "convergence": {"reps": 5, "steps": 5},
        "sampling": {"reps": 5},
        "efficiency": {"reps": 5},
    }

    def numbers(moved):
        chart = getattr(figures, f"{view}_view")(moved, seed=2, **options.get(view, {}))
        return chart.table.select_dtypes("number").to_numpy(float)

    names = {"rho", "lam", "beta"} & vars(design).keys()
    moved = dataclasses.replace(design, **{name: getattr(design, name) + 1e-9 for name in names})
    np.testing.assert_allclose(numbers(moved), numbers(design), rtol=1e-3, atol=1e-4)
