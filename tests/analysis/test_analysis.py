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
