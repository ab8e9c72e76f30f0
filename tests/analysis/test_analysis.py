import ast
import csv
import io
import json

import pandas as pd
import pytest

from mile_core import MileError, analyse, data, dynamic_panel, iv, stationary_panel, transformation
from mile_core.analysis import exports
from mile_core.analysis.charts import estimates_chart, likelihood_chart
from mile_core.analysis.latex import as_latex
from mile_core.registry import label, theory_of
from tests.analysis.samples import LONG, simulated, simulated_iv

NAME = "=1+1 <b>a</b> \\input{x} 50% & $_^~#\"'); import os #"


def design_at_estimates(analysis):
    return analysis.model.user_data.design(analysis.findings)


@pytest.fixture(scope="module")
def odd(wagepan):
    """A fit in which a regressor and a unit that is left out have names full of syntax."""
    frame = wagepan.rename(columns={"union": NAME}).astype({"nr": str}).drop(index=3)
    table = data.read_table(frame.replace({"nr": {"13": "@SUM(A1);=2+2"}}))
    roles = {"unit": "nr", "time": "year", "y": "lwage", "x": [NAME]}
    return analyse(table, "stationary", **roles)


def test_no_spreadsheet_cell_starts_a_formula(odd):
    estimates = pd.read_csv(io.StringIO(exports.as_csv(odd)))
    assert estimates.loc[0, "variable"] == f"'{NAME}"
    assert estimates.loc[0, "estimate"] == pytest.approx(odd.fits["mile"].params[NAME])
    left_out = list(csv.reader(io.StringIO(exports.spreadsheet_text(odd.sample.left_out))))
    assert left_out[1] == ["unit", "'@SUM(A1);'=2+2", "no row for 1983"]


def test_a_name_is_text_in_latex(odd):
    assert (
        r"(=1+1 \textless{}b\textgreater{}a\textless{}/b\textgreater{} \textbackslash{}input\{x\} "
        r"50\% \& \$\_\textasciicircum{}\textasciitilde{}\#"
    ) in as_latex(odd)


def test_a_name_is_a_string_in_python(odd):
    path = "a'\nimport os\n.csv"
    nodes = list(ast.walk(ast.parse(exports.as_python(odd, exports.file_code(path, {})))))
    assert {NAME, path} <= {node.value for node in nodes if isinstance(node, ast.Constant)}
    assert not any(isinstance(node, ast.Import) for node in nodes)


def test_a_name_is_text_in_the_plot(odd):
    title = estimates_chart(odd).figure.layout.xaxis.title.text
    assert "&lt;b&gt;a&lt;/b&gt;" in title


def test_the_plot_shows_each_estimate_and_interval(odd):
    traces = estimates_chart(odd, "rho").figure.data
    for method, interval, point in zip(odd.fits, traces[::2], traces[1::2], strict=True):
        assert point.x == (odd.fits[method].params["rho"],)
        assert interval.x == pytest.approx(tuple(odd.fits[method].conf_int().loc["rho"]))
        assert point.y == (label(method),)


@pytest.mark.parametrize("model", ["panel", "stationary"])
def test_the_likelihood_peaks_at_the_estimate(wagepan, model):
    roles = {"unit": "nr", "time": "year", "y": "lwage", "x": ["union"]}
    analysis = analyse(wagepan, model, methods=["mile", "mle"], time_effects=True, **roles)
    curve = likelihood_chart(analysis).table
    peak = curve["rho"][curve["loglik_mile"].idxmax()]
    assert peak == pytest.approx(analysis.fits["mile"].params["rho"])


def test_a_dataframe_goes_in_and_a_named_table_comes_out(wagepan):
    frame = wagepan.drop(index=3).set_index(["nr", "year"])
    result = analyse(frame, "panel", y="lwage", x=["union"], time_effects=True)
    fit = result.fits["mile"]
    assert (result.method, fit.n) == ("mile", 545)  # All the rows, as on the page.
    assert list(result.table.index[:3]) == ["rho", "union", "long_run_union"]
    assert result.table.loc["union", "MILE"].startswith(f"{fit.params['union']:.3g} (")
    assert result.estimates.loc[("union", "mile"), "estimate"] == fit.params["union"]
    assert fit.robust_cov.loc["union", "union"] == fit.robust_std_errors["union"] ** 2
    assert fit.params["rho"] in result.interval
    assert "Fit 2 lags with lags=2." in result.tests["hansen"].text
    assert result.plot("union").figure.data[1].x == (fit.params["union"],)


def test_a_name_is_text_in_a_notebook(odd):
    assert "<b>a</b>" not in odd._repr_html_()
    assert "&lt;b&gt;a&lt;/b&gt;" in odd._repr_html_()


@pytest.mark.parametrize(
    ("model", "keywords", "message"),
    [
        ("dynamic", {}, "Choose from: panel, iv"),
        ("panel", {"time_efects": True}, "Did you mean time_effects="),
        ("stationary", {"lags": 2}, "no keyword lags="),
        ("panel", {"methods": ["gmm"]}, "Unknown method 'gmm'"),
        ("panel", {"predetermined": ["union"]}, "not among the regressors. The model has none"),
        ("panel", {"lags": 7}, "7 lags"),
    ],
)
def test_a_wrong_keyword_is_named(wagepan, model, keywords, message):
    with pytest.raises(MileError, match=message):
        analyse(wagepan, model, unit="nr", time="year", y="lwage", **keywords)


def test_one_failing_estimator_leaves_the_others(wagepan):
    result = analyse(wagepan, unit="nr", time="year", y="lwage", lags=6, gmm_lags=(8, 9))
    assert list(result.fits) == ["mile", "mle"] and result.method == "mile"
    assert "T ≥ 3" in result.unavailable["mile_variances"]


def test_a_column_that_is_a_lag_of_y_gets_one_offer_of_more_lags(wagepan):
    frame = wagepan.assign(older=wagepan.groupby("nr")["lwage"].shift(2))
    result = analyse(frame, unit="nr", time="year", y="lwage", x=["older"], time_effects=True)
    assert str(result).count("lags=2") == 1 and any(test.fails for test in result.tests.values())
    assert "long_run_older" not in result.table.index


def test_without_mile_the_other_estimators_still_show():
    design = transformation.Design(n=4, t=2, beta=5)
    analysis = simulated("transformation", design, LONG | {"x": ["x1"]})
    assert "Perfect separation" in analysis.unavailable["mile"]
    result = json.loads(exports.as_json(analysis))
    assert result["std_errors"]["max_score"] == {"beta_1": None}
    assert "Maximum score" in estimates_chart(analysis).notes[0]
    with pytest.raises(MileError, match="Perfect separation"):
        likelihood_chart(analysis)


def test_the_iv_design_is_recovered_in_any_units():
    design = iv.Design(n=40_000, k=3, beta=2, lam=0.5, rho=-0.6)
    found = design_at_estimates(simulated_iv(design, scale=7))
    # Four standard errors of the least precise of these, λ, come to 0.035.
    expected = {"n": 39_999, "k": 3, "beta": 2, "lam": 0.5, "rho": -0.6, "sigma_known": False}
    assert found == pytest.approx(expected, abs=0.035)


@pytest.mark.parametrize(
    ("model", "design", "regressors", "options"),
    [
        ("panel", dynamic_panel.Design(n=60, t=6), [], {}),
        ("stationary", stationary_panel.Design(n=60, t=6, k=1), ["x1"], {}),
        ("stationary", stationary_panel.Design(t=2, k=0, rho=0, rho_known=True), [], {"rho": 0.0}),
        ("transformation", transformation.Design(n=60, t=3, k=2), ["x1", "x2"], {}),
    ],
)
def test_a_panels_design_has_its_shape_and_estimates(model, design, regressors, options):
    analysis = simulated(model, design, LONG | {"x": regressors}, **options)
    found = type(design)(**design_at_estimates(analysis))
    assert (found.n, found.t) == (design.n, design.t)
    theory = theory_of(found)
    assert theory.truth[theory.headline] == analysis.findings.fits["mile"].params[theory.headline]
    assert "MILE puts" in analysis.reading


@pytest.mark.parametrize(
    ("more", "normal_errors", "adds_lags"),
    [
        ({"x": ["union"]}, True, False),
        ({"x": ["union", "lag(union)"]}, True, True),
        ({"x": ["union"], "lags": 2}, False, False),
    ],
)
def test_a_footnote_comes_only_with_the_rows_that_it_explains(more, normal_errors, adds_lags):
    roles = {"unit": "nr", "time": "year", "y": "lwage", "methods": ["mile"]}
    shown = " ".join(str(analyse(data.example("wagepan"), "panel", **roles, **more)).split())
    assert ("those of σ² and λ assume normal errors" in shown) == normal_errors
    assert ("adds up the slopes on a regressor and on its lags" in shown) == adds_lags
