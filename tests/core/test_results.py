import dataclasses

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from mile_core import MileError, dynamic_panel, iv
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


def test_p_values_are_those_of_a_regression_package():
    y1, y2, z = iv.Design(n=20_000, k=3, beta=0.01, rho=0.0).simulate()
    found, expected = iv.fit(y1, y2, z, "ols"), sm.OLS(y1, y2)
    assert found.pvalues["beta"] == pytest.approx(expected.fit(use_t=False).pvalues[0])
    assert found.robust_pvalues["beta"] == pytest.approx(expected.fit(cov_type="HC1").pvalues[0])


def test_what_cannot_be_negative_gets_no_negative_interval_and_no_p_value():
    found = dynamic_panel.fit(dynamic_panel.Design(n=20, rho=-0.5, lam=0.02).simulate())
    assert found.params["lam"] < 1.96 * found.std_errors["lam"]
    assert found.conf_int().loc["lam", "lower"] == 0
    assert found.conf_int().loc["rho", "lower"] < 0
    assert found.pvalues.isna().to_dict() == {"rho": False, "sigma2": True, "lam": True}


def test_a_columns_name_stays_text_in_a_notebook():
    y1, y2, z = iv.Design(k=2).simulate()
    named = pd.DataFrame(z).assign(**{"<script>": z[:, 0]})
    assert "&lt;script&gt;" in iv.fit(y1, y2, named)._repr_html_()
