import dataclasses

import numpy as np
import pytest

from mile_core import MileError, dynamic_panel
from mile_core.core.results import ConfidenceSet


@pytest.fixture
def fit():
    return dynamic_panel.fit(dynamic_panel.Design().simulate())


def test_a_fit_cannot_be_changed(fit):
    params = fit.params
    params["rho"] = 99
    assert fit.params["rho"] != 99
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.method = "mle"


def test_intervals_are_normal_ones(fit):
    interval = fit.conf_int(0.9)
    np.testing.assert_allclose(interval["upper"] - fit.params, 1.6448536 * fit.std_errors)
    np.testing.assert_allclose(interval.mean(axis=1), fit.params)
    with pytest.raises(MileError, match="level must be below 1"):
        fit.conf_int(95)


def test_the_summary_shows_each_estimate(fit):
    assert all(f"{value:.6g}" in fit.summary() for value in fit.params)


def test_a_set_in_two_pieces():
    pieces = ConfidenceSet(((-np.inf, 0.0), (1.0, 2.0)), 0.95)
    assert [value in pieces for value in (-5, 0.5, 2, 3)] == [True, False, True, False]
    assert (str(pieces), pieces.bounded) == ("(-∞, 0] ∪ [1, 2]", False)
