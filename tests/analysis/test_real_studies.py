"""What must be true of every result on real panels, which seldom obey the model."""

import html
import io
import json

import pandas as pd
import pytest

from mile_core import analyse, cli
from mile_core.analysis import exports, tables
from mile_core.analysis.latex import _text as latex_text
from mile_core.analysis.text import WIDTH
from tests.analysis.real_studies import STUDIES, TABLE_4B, load


def test_there_are_at_least_sixty():
    assert len(STUDIES) >= 60


def flags(keywords):
    words = ["--unbalanced"]
    for name, value in keywords.items():
        values = [] if value is True else value if isinstance(value, list) else [value]
        words += [f"--{name.replace('_', '-')}", *map(str, values)] if value else []
    return words


def command(capsys, path, keywords, *more):
    assert cli.main(["fit", "panel", str(path), *flags(keywords), *more]) == 0
    return capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("title", STUDIES)
def test_nothing_is_said_that_the_data_contradict(title):
    source, keywords = STUDIES[title]
    result = analyse(load(source), **keywords)
    rows = {name: tables.reported(result, name) for name in tables.parameters(result)}
    for name, by_method in rows.items():
        for method, shown in by_method.items():
            assert shown.interval is None or shown.estimate in shown.interval, (name, method)
            is_set = shown.kind in result.findings.sets
            assert shown.reliable or is_set or shown.interval is None, (name, method)

    # A headline without an interval says why, and no other estimator is put forward.
    warning = result.verdicts.warning
    assert result.interval or "does not fit" in warning or "too many or too weak" in warning
    assert result.reading.startswith(result.findings.labels[result.method])
    if not result.headline.reliable:
        assert "95% interval" not in result.sentences[0]
    for remedy in result.verdicts.remedies:
        assert remedy.settings.get("methods", ["mile_variances"])[0] == "mile_variances"
    for name, test in result.tests.items():
        assert test.fails <= (test.p_value < 0.05)
        assert not test.fails or test.remedies or name in ("equal_variance", "hansen")

    # Every form carries the same headline, interval and warning.
    text, latex, page = str(result), result.to_latex(), html.unescape(result._repr_html_())
    assert max(map(len, text.splitlines())) <= WIDTH
    for sentence in (result.sentences[0], warning):
        assert sentence in " ".join(text.split()) and sentence in page
        assert latex_text(sentence) in latex
    assert latex.isascii()
    said = json.loads(exports.as_json(result))
    assert not warning or any(note.startswith(warning) for note in said["notes"])
    csv = pd.read_csv(io.StringIO(exports.as_csv(result))).set_index(["parameter", "method"])
    ends = csv.loc[(next(iter(rows)), result.method), ["interval_lower", "interval_upper"]]
    if result.interval:
        assert ends.tolist() == pytest.approx(result.interval.intervals[0])
    else:
        assert ends.isna().all()
    has_ends = csv["interval_lower"].notna()
    assert (csv["interval"] == "unreliable")[has_ends].sum() == 0


@pytest.mark.slow
def test_each_remedy_can_be_followed():
    source, keywords = STUDIES["wagepan: lwage ~ union married time_effects=True"]
    result = analyse(load(source), **keywords)
    remedies = {r.action: r.settings for test in result.tests.values() for r in test.remedies}
    assert len(remedies) >= 5
    for settings in remedies.values():
        assert analyse(load(source), **keywords | settings).method


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    for source in ("plm/EmplUK", "plm/Produc", "wooldridge/wagepan"):
        load(source).to_csv(folder / source.partition("/")[2], index=False)
    return folder


@pytest.mark.parametrize(
    "title",
    [
        f"EmplUK: log(emp) ~ {TABLE_4B} time_effects=True",
        "Produc: log(gsp) ~ log(pcap) log(pc) log(emp) unemp time_effects=True",
        "wagepan: lwage ~ union married time_effects=True lags=2",
    ],
)
def test_the_command_prints_the_same_result(title, files, capsys):
    source, keywords = STUDIES[title]
    result = analyse(load(source), **keywords)
    printed = " ".join(command(capsys, files / source.partition("/")[2], keywords).split())
    assert result.sentences[0] in printed and result.verdicts.warning in printed
    assert result.headline.estimate in result.interval


def test_arellano_and_bonds_table_4b(files, capsys):
    # As plm's pgmm gives it, in two steps with Windmeijer's errors.
    keywords = STUDIES[f"EmplUK: log(emp) ~ {TABLE_4B} time_effects=True lags=2"][1]
    method = "arellano_bond_two_step"
    result = json.loads(command(capsys, files / "EmplUK", keywords, "--methods", method, "--json"))
    estimates = [0.474151, -0.052967, -0.513205, 0.224640, 0.292723, 0.609775, -0.446373]
    errors = [0.185398, 0.051749, 0.145565, 0.141950, 0.062627, 0.156263, 0.217302]
    assert list(result["estimates"][method].values()) == pytest.approx(estimates, abs=1e-6)
    assert list(result["std_errors"][method].values()) == pytest.approx(errors, abs=1e-6)
    tests = [result["tests"][name]["statistic"] for name in ("hansen", "ar1", "ar2")]
    assert tests == pytest.approx([30.11247, -1.53845, -0.2796829], abs=1e-5)
    assert result["tests"]["hansen"]["df"] == 25
