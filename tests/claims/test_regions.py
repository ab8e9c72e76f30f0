"""A contour's 95% region holds its star as often as the page says, in every model.

Coverage is read off the drawn picture, seed by seed, and so owes nothing to the page's own count.
"""

import re

import numpy as np
import pytest
from scipy import interpolate

from mile_core import MileError, dynamic_panel, figures, iv, stationary_panel, transformation
from mile_core.figures import playback
from tests.charts import drawn
from tests.helpers import ERRORS_ALLOWED

Panel = dynamic_panel.Design
SEEDS = 60
# The design, the two parameters, and the cause that a note must name if the region falls short.
CASES = [
    (Panel(n=500), ("rho", "lam"), None),
    (Panel(n=500, start="stationary"), ("sigma2", "lam"), None),
    (Panel(n=10**6, t=10, rho=1), ("rho", "lam"), None),
    (Panel(n=500, errors="chi2"), ("rho", "sigma2"), "assume normal errors"),
    (Panel(n=500, variance_ratio=3), ("rho", "lam"), "assumptions that are broken"),
    (iv.Design(), ("beta", "lam"), None),
    (iv.Design(k=300, sigma_known=False), ("beta", "lam"), "estimate of Σ as exact"),
    (iv.Design(n=100, k=80, errors="chi2"), ("beta", "lam"), "only for normal errors"),
    (iv.Design(k=200, variance_ratio=10, imbalance=0.8), ("beta", "lam"), "one variance"),
    (stationary_panel.Design(), ("rho", "sigma2"), None),
    (transformation.Design(n=40, t=2, k=2), ("beta_1", "beta_2"), None),
]


def holds_its_star(chart, over):
    rows = chart.table.query("likelihood == 'invariant'")
    heights = rows.pivot(index=over[0], columns=over[1], values="loglik")
    surface = interpolate.RegularGridInterpolator(
        (heights.index, heights.columns), heights.to_numpy(), bounds_error=False
    )
    return surface(np.transpose(drawn(chart, "Truth")))[0] > np.log(0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("design", "over", "cause"), CASES, ids=str)
def test_the_region_covers_or_a_note_says_why_not(monkeypatch, design, over, cause):
    monkeypatch.setattr(playback, "_REACH", 1)  # No frames for Play.
    held = []
    for seed in range(SEEDS):
        try:
            chart = figures.likelihood_view(design, ["mile"], plot="contour", over=over, seed=seed)
        except MileError as error:
            assert "separation" in str(error)
        else:
            held.append(holds_its_star(chart, over))
    said = re.search(r"in (\d+)% of (\d+) other samples", chart.reading)
    count, rate = (int(said[2]), int(said[1]) / 100) if said else (np.inf, 0.95)
    error = np.sqrt(max(rate * (1 - rate), 0.01) * (1 / len(held) + 1 / count))
    assert np.mean(held) == pytest.approx(rate, abs=ERRORS_ALLOWED * error)
    warnings = [note for note in chart.notes if "coverage" in note]
    if cause is None:
        assert not warnings and rate == pytest.approx(0.95, abs=0.04)
    else:
        assert rate < 0.9 and cause in warnings[0]


@pytest.mark.parametrize("design", [Panel(n=20, lam=1e8), Panel(n=20, lam=0, start="stationary")])
def test_the_star_is_at_the_mean_square_of_the_samples_own_effects(design):
    y = design.simulate(3)
    # Huge effects dwarf the shocks. Without any, all that is left of them is −(1 − ρ) y₀.
    effects = y[:, 1] if design.lam else -0.5 * y[:, 0]
    chart = figures.likelihood_view(design, plot="contour", seed=3)
    (own,), (population,) = (drawn(chart, name)[1] for name in ("Truth", "Population"))
    assert own == pytest.approx(np.mean(effects**2), rel=1e-3)
    assert population == pytest.approx(design.lam or 1 / 3)
    assert any("this sample's own λ" in note for note in chart.notes)


def test_fixed_effects_need_one_star_only():
    chart = figures.likelihood_view(Panel(effects="fixed"), plot="contour")
    assert "Population" not in [trace.get("name") for trace in chart.spec["data"]]


def test_a_region_that_is_too_costly_to_simulate_still_gets_its_warning():
    chart = figures.likelihood_view(Panel(n=20_000, errors="chi2"), plot="surface")
    assert any("need not be 95%. The regions assume normal errors" in n for n in chart.notes)
