"""The interval that a result leads with covers, and its warnings say who survives."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from mile_core import dynamic_panel
from mile_core.analysis import exports, tables
from mile_core.analysis.charts import estimates_chart, presence_chart, variance_chart
from mile_core.analysis.latex import as_latex
from tests.analysis.samples import of_panel


def stationary_start(rho, n=1000, t=5, seed=0, variances=1.0, serial=0.0):
    rng = np.random.default_rng(seed)
    shocks = rng.standard_normal((n, 101 + t))
    errors = shocks[:, 1:] + serial * shocks[:, :-1]
    errors[:, -t:] *= np.sqrt(variances)
    y = np.zeros((n, 100 + t))
    for period in range(1, 100 + t):
        y[:, period] = rho * y[:, period - 1] + errors[:, period]
    return y[:, -t - 1 :] + rng.standard_normal((n, 1))


def test_a_persistent_panel_gets_the_score_interval_and_no_normal_one():
    y = stationary_start(0.95, n=200)
    analysis = of_panel(y)
    score = dynamic_panel.confidence_set(y, kind="score")
    assert analysis.findings.reported("mile", "rho").interval.intervals[0] == pytest.approx(
        score.intervals[0]
    )
    assert "score interval" in analysis.sentences[0]
    assert "unreliable" in analysis.sentences[1]
    table = pd.read_csv(io.StringIO(exports.as_csv(analysis))).query("method == 'mile'")
    assert table[["lower_95", "upper_95"]].isna().all(axis=None)
    assert table["interval"].tolist() == ["score", "unreliable", "unreliable"]
    assert any("unreliable" in note for note in json.loads(exports.as_json(analysis))["notes"])
    assert estimates_chart(analysis).figure.data[0].x[0] == pytest.approx(score.intervals[0][0])
    assert r")^\dagger$" in as_latex(analysis)


@pytest.mark.slow
def test_a_slope_keeps_an_interval_that_covers_where_rho_has_none():
    def panel(seed):
        x, noise = stationary_start(0.8, 150, 60, seed), np.random.default_rng(seed + 1000)
        y = signal.lfilter([1], [1, -0.9], 0.1 * x + noise.standard_normal(x.shape))
        return y[:, -6:], x[:, -6:, None]

    y, x = panel(0)
    found = of_panel(y, ["mile"], x).findings
    assert not found.reported("mile", "rho").reliable
    assert found.reported("mile", "beta_1").kind == "robust_std_error"
    fits = [dynamic_panel.fit(y, x=x) for y, x in map(panel, range(200))]
    misses = [abs(f.params["beta_1"] - 0.1) > 1.96 * f.robust_std_errors["beta_1"] for f in fits]
    assert np.mean(misses) < 0.05 + 3 * np.sqrt(0.95 * 0.05 / 200)


@pytest.mark.parametrize("seed", range(6))
def test_no_interval_is_absurd(seed):
    rho, n, t = [(1.0, 30, 2), (0.95, 100, 3), (0.0, 8, 4)][seed % 3]
    table = tables.estimates(of_panel(stationary_start(rho, n, t, seed)))
    variances = table[table["parameter"] != "rho"]
    assert not (variances[["lower_95", "interval_lower"]] <= 0).any(axis=None)
    assert not (table["upper_95"] - table["lower_95"])[table["parameter"] == "rho"].gt(2).any()


def test_a_model_that_holds_gets_no_warning():
    analysis = of_panel(stationary_start(0.5))
    assert len(analysis.verdicts.tests) == 5
    assert not analysis.verdicts.warning
    assert "unreliable" not in " ".join(analysis.sentences)


def test_the_chart_shows_a_rising_variance():
    variances = np.linspace(1, 3, 5)
    analysis = of_panel(stationary_start(0.5, n=4000, variances=variances))
    assert variance_chart(analysis).figure.data[1].y == pytest.approx(variances, rel=0.15)


def test_a_start_off_the_long_run_mean_counts_only_against_system_gmm():
    verdicts = of_panel(dynamic_panel.Design(n=1000, t=6).simulate(0)).verdicts
    assert [name for name, test in verdicts.tests.items() if test.fails] == ["hansen_system"]
    assert not verdicts.warning


def test_latex_has_a_column_for_each_estimator():
    analysis = of_panel(stationary_start(0.5), ["mile", "mle", "arellano_bond"])
    lines = as_latex(analysis).splitlines()
    assert lines[0] == r"\begin{tabular}{lccc}"
    estimates, errors = (
        [cell.replace(r"^\dagger", "").strip(" $()\\") for cell in line.split("&")]
        for line in lines[4:6]
    )
    for column, fit in enumerate(analysis.fits.values(), 1):
        assert float(estimates[column]) == pytest.approx(fit.params["rho"], abs=5e-4)
        assert float(errors[column]) == pytest.approx(fit.robust_std_errors["rho"], rel=0.05)
    assert as_latex(analysis).isascii()


def test_who_is_observed_when():
    panel = of_panel(stationary_start(0.5, n=50), ["mile"]).sample
    panel.y[:20, :2] = np.nan
    table = presence_chart(panel).table
    assert table.T.to_dict("list") == {"30 units": [1] * 6, "20 units": [0, 0, 1, 1, 1, 1]}
