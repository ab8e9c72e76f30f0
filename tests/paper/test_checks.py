"""Each of the sixteen checks passes, and fails once a condition or its formula is broken."""

import dataclasses
import itertools
import math

import pytest

from mile_core import MileError, dynamic_panel, iv, stationary_panel, transformation
from mile_core.figures.paper import common, densities, section3, section4, section5
from mile_core.figures.paper.comparisons import Comparison
from mile_core.figures.paper.results import RESULTS
from mile_core.figures.paper.view import paper_view
from tests.charts import assert_presentable


def passes(slug, **settings):
    chart = paper_view(slug, **settings)
    assert_presentable(chart)
    agrees = chart.table["agrees"].all()
    assert chart.reading.startswith("✓ The check passes" if agrees else "✗ The check fails")
    return agrees


def test_the_results_are_the_papers_in_its_order():
    assert [result.name for result in RESULTS.values()] == [
        *("Lemma 3.1", "Proposition 3.1", "Proposition 3.2", "Proposition 4.1", "Theorem 4.1"),
        *("Theorem 4.2", "Proposition 4.2", "Theorem 4.3", "Corollary 4.1", "Theorem 4.4"),
        *("Proposition 5.1", "Theorem 5.1", "Theorem 5.2", "Theorem 5.3", "Corollary 5.1"),
        "Theorem 5.4",
    ]


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2))])
@pytest.mark.parametrize("slug", RESULTS)
def test_a_check_passes_until_a_condition_is_broken(slug, seed):
    assert passes(slug, seed=seed)
    assert not passes(slug, seed=seed, broken=True)


@pytest.mark.slow
@pytest.mark.parametrize("slug", RESULTS)
def test_the_verdict_is_right_at_the_ends_of_the_sliders(slug):
    ends = {each.name: (each.stops[0], each.stops[-1]) for each in RESULTS[slug].sliders}
    for seed, values in enumerate(itertools.product(*ends.values()), 3):
        settings = dict(zip(ends, values, strict=True))
        assert passes(slug, seed=seed, **settings), settings
        assert not passes(slug, seed=seed, broken=True, **settings), settings


def mle_as_mile(path):
    """For `convergence_path`: the same samples, with the MLE's estimates under MILE's name."""

    def mistaken(design, methods, *more):
        found = path(design, ["mle"], *more)
        return dataclasses.replace(found, methods=("mile",), _tracks={"mile": found._tracks["mle"]})

    return mistaken


def times(factor):
    return lambda right: lambda *arguments, **more: factor * right(*arguments, **more)


# Where a result's formula lives, and what turns it into a plausible mistake.
MISTAKES = {
    "lemma-3.1": (stationary_panel.Design, "variance_bound", times(0.6)),
    "proposition-3.1": (section3, "difference_covariance", lambda f: lambda rho, t: f(-rho, t)),
    "proposition-3.2": (
        transformation,
        "loglik",
        lambda f: lambda y, x, beta: f(y, x, [beta[0] / math.sqrt(2)]),
    ),
    # Invariant, but not maximal.
    "proposition-4.1": (common, "maximal_invariant", lambda f: lambda r: f(r) * [[1, 0], [0, 1]]),
    "theorem-4.1": (densities, "_log_bessel_factor", lambda f: lambda v, z: f(v + 0.5, z)),
    "theorem-4.2": (section4, "convergence_path", mle_as_mile),
    "proposition-4.2": (section4.estimators, "mile", lambda f: section4.estimators.fuller),
    "theorem-4.3": (iv.Design, "information", lambda f: lambda self: f(self, alpha=0)),
    "corollary-4.1": (
        iv.Design,
        "variance_bound",
        lambda f: lambda self, alpha: f(self, alpha / 2),
    ),
    "theorem-4.4": (iv.Design, "information", times(1.1)),
    # Not invariant.
    "proposition-5.1": (common, "maximal_invariant", lambda f: lambda y: f(y[:, 1:])),
    "theorem-5.1": (densities, "_log_bessel_factor", lambda f: lambda v, z: f(v, 1.01 * z)),
    "theorem-5.2": (section5, "convergence_path", mle_as_mile),
    "theorem-5.3": (dynamic_panel.Design, "information", times(1.2)),
    "corollary-5.1": (section5, "long_panel_bound", times(1.01)),
    "theorem-5.4": (section5, "long_panel_bound", lambda f: lambda rho: 1 - rho),
}


@pytest.mark.parametrize("slug", RESULTS)
def test_a_check_fails_when_its_formula_is_wrong(slug, monkeypatch):
    owner, name, spoil = MISTAKES[slug]
    monkeypatch.setattr(owner, name, spoil(getattr(owner, name)))
    chart = paper_view(slug, seed=1)
    assert not chart.table["agrees"].all()
    assert "No condition is broken" in chart.reading


def test_a_broken_condition_does_not_decide_the_verdict(monkeypatch):
    monkeypatch.setattr(section3, "_DRIFT", 0.0)
    assert passes("proposition-3.1", broken=True)
    assert "too slightly" in paper_view("proposition-3.1", broken=True).reading


@pytest.mark.parametrize(
    ("found", "error", "agrees"),
    [(1.39, 0.1, True), (0.59, 0.1, False), (1.000001, None, False), (math.nan, 0.1, False)],
)
def test_the_rule(found, error, agrees):
    assert Comparison("", 1.0, found, error).agrees is agrees


@pytest.mark.parametrize(
    ("slug", "settings", "cause"),
    [
        ("theorem-6.1", {}, "Unknown result"),
        ("theorem-5.1", {"t": 3}, "no setting called t. Use n and lam"),
        ("theorem-5.1", {"n": 1000}, "n must be at most 12"),
        ("theorem-5.1", {"n": 2.5}, "whole number"),
        ("theorem-5.1", {"broken": "yes"}, "True or False"),
    ],
)
def test_bad_settings_are_named(slug, settings, cause):
    with pytest.raises(MileError, match=cause):
        paper_view(slug, **settings)
