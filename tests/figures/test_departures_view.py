"""The Departures view."""

import numpy as np
import pytest

from mile_core import MileError, stationary_panel
from mile_core.dynamic_panel import Design
from mile_core.figures import departures_view
from mile_core.figures.departures import SURVIVES


@pytest.mark.parametrize("departure", ["variance_ratio", "noise", "serial", "start"])
def test_the_points_of_a_huge_sample_lie_on_the_curves(departure):
    design = Design(n=10**7, start="stationary", variance_ratio=2, noise=0.2)
    chart = departures_view(design, ["mle", "arellano_bond", "md"], departure=departure, reps=30)
    rows = chart.table.set_index(["curve", "size"])
    for method in ("mile", "mle", "arellano_bond", "md"):
        points = rows.loc[f"{method} simulated"]
        assert len(points) >= 2
        limits = rows.loc[method].loc[points.index, "bias"]
        np.testing.assert_allclose(points["bias"], limits, atol=2e-3)
    assert chart.figure.data


def survivors(design):
    table = departures_view(design, reps=2).summary.set_index("Estimator")
    return {case: set(table.index[cells == SURVIVES]) for case, cells in table.items()}


def test_the_table_says_what_the_textbooks_say():
    any_variance = {
        "Arellano–Bond",
        "Two-step Arellano–Bond",
        "Ahn–Schmidt",
        "Period-variance MILE",
    }
    assert survivors(Design(start="stationary")) == {
        "Zero start": {"MILE", "Minimum distance", *any_variance},
        "Stationary start": {"MILE", "Minimum distance", "System GMM", *any_variance},
        "Variance × 2": {"System GMM", *any_variance},
        "Measurement error 0.5": set(),
        "Serial θ = 0.3": set(),
    }


def test_system_gmm_is_charged_with_the_zero_start_only_in_its_own_column():
    def row(**fields):
        chart = departures_view(Design(**fields), ["blundell_bond"], reps=2)
        return chart.summary.set_index("Estimator").loc["System GMM"], " ".join(chart.notes)

    (zero, notes), (stationary, _) = row(), row(start="stationary")
    assert zero.equals(stationary)
    assert (zero["Zero start"], zero["Variance × 2"]) == ("+0.548", SURVIVES)
    assert "gets a stationary one" in notes and "fail when units start at zero" in notes
    assert row(lam=0)[0]["Variance × 2"] == SURVIVES
    assert row(rho=1.05)[0]["Variance × 2"] == "–"


def test_the_table_follows_the_design():
    # At ρ = 0 measurement error is only more white noise.
    assert "MILE" in survivors(Design(rho=0, noise=1))["Measurement error 1"]
    assert "Stationary start" not in survivors(Design(rho=1))


def test_the_reading_names_only_those_that_survive_the_whole_axis():
    reading = departures_view(Design(start="stationary"), ["arellano_bond"], reps=2).reading
    assert "is 0 for MILE and 0 for Arellano–Bond. It is 0 throughout for Arellano–Bond." in reading


def test_a_missing_curve_is_explained():
    methods = ["arellano_bond"]
    assert "T = 2 is too small" in departures_view(Design(t=2), methods, reps=2).notes[0]
    assert "does not settle" in departures_view(Design(rho=1, lam=0), methods, reps=2).notes[0]


def test_what_cannot_be_drawn_is_named():
    with pytest.raises(MileError, match=r"stationary start needs \|ρ\| < 1"):
        departures_view(Design(rho=1), departure="start")
    with pytest.raises(MileError, match="Unknown departure 'rho'"):
        departures_view(Design(), departure="rho")
    with pytest.raises(MileError, match="no departures"):
        departures_view(stationary_panel.Design())
