"""`mile fit` on real data, in every form that a file may take."""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mile_core import MileError, dynamic_panel, iv, stationary_panel, transformation
from mile_core.commands import fit
from mile_core.registry import pictures_of, sampler_of, theory_of
from tests import reference
from tests.data.forms import FORMS, PERIOD_SPELLINGS, as_csv, as_excel

PANEL = "--unit nr --time year --y lwage"
CARD = "--y lwage --x educ --instruments nearc2 nearc4 --controls exper expersq black smsa south"
WAGEPAN_MILE = reference.WAGEPAN[0]["mile"]
WAGEPAN_RHO = {
    "mle": reference.WAGEPAN[0]["mle_rho"],
    "arellano_bond": reference.WAGEPAN_ARELLANO_BOND["one_step"],
    "arellano_bond_two_step": reference.WAGEPAN_ARELLANO_BOND["two_step"],
}
CARD_BETA = {"mile": reference.CARD["liml"], "tsls": reference.CARD["tsls"]}


@pytest.fixture
def mile_fit(tmp_path, capsys):
    """What `mile fit MODEL FILE OPTIONS` prints for a file with the given content."""
    parser = argparse.ArgumentParser()
    fit.add_arguments(parser)

    def run(model, content, options):
        path = tmp_path / "data"
        path.write_bytes(content)
        fit.run(parser.parse_args([model, str(path), *options.split()]))
        printed = capsys.readouterr().out
        return json.loads(printed) if "--json" in options else printed

    return run


def assert_wagepan_values(result):
    assert result["n"] == 545
    assert result["estimates"]["mile"] == pytest.approx(WAGEPAN_MILE, rel=1e-5)
    rhos = {method: result["estimates"][method]["rho"] for method in WAGEPAN_RHO}
    assert rhos == pytest.approx(WAGEPAN_RHO, rel=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_wagepan_in_every_form(mile_fit, wagepan, form):
    content = FORMS[form](wagepan[["nr", "year", "lwage"]])
    assert_wagepan_values(mile_fit("panel", content, f"{PANEL} --json"))


@pytest.mark.parametrize("form", FORMS)
def test_card_in_every_form(mile_fit, card, form):
    result = mile_fit("iv", FORMS[form](card.drop(columns=["IQ", "region"])), f"{CARD} --json")
    assert result["n"] == 3010
    betas = {method: result["estimates"][method]["beta"] for method in CARD_BETA}
    assert betas == pytest.approx(CARD_BETA, rel=1e-6)


@pytest.mark.parametrize("spelling", PERIOD_SPELLINGS)
@pytest.mark.parametrize("layout", ["long", "wide"])
def test_wagepan_with_every_kind_of_period(mile_fit, wagepan, spelling, layout):
    periods = {1980 + step: PERIOD_SPELLINGS[spelling](step) for step in range(8)}
    frame = wagepan.assign(year=wagepan["year"].map(periods)).sample(frac=1, random_state=0)
    options = PANEL
    if layout == "wide":
        frame = frame.pivot(index="nr", columns="year", values="lwage").add_prefix("lwage_")
        frame, options = frame.reset_index(), "--unit nr --y lwage"
    assert_wagepan_values(mile_fit("panel", as_csv(frame), f"{options} --json"))


@pytest.mark.parametrize(("marks", "separator"), [(",.", ","), (".,", ";"), (" ,", "\t")])
def test_thousands_separators(mile_fit, wagepan, card, marks, separator):
    def scaled(frame):
        regional = str.maketrans(",.", marks)
        written = [f"{10_000 * value:,.6f}".translate(regional) for value in frame["lwage"]]
        return as_csv(frame.assign(lwage=written), sep=separator)

    result = mile_fit("panel", scaled(wagepan), f"{PANEL} --json")
    result["estimates"]["mile"]["sigma2"] /= 10_000**2
    assert_wagepan_values(result)
    beta = mile_fit("iv", scaled(card), f"{CARD} --json")["estimates"]["mile"]["beta"]
    assert beta == pytest.approx(10_000 * CARD_BETA["mile"], rel=1e-6)


def test_time_effects(mile_fit, wagepan):
    result = mile_fit("panel", as_csv(wagepan), f"{PANEL} --time-effects --json")
    assert list(result) == ["n", "estimates", "std_errors", "notes"]
    assert result["estimates"]["mile"]["rho"] == pytest.approx(0.211946, rel=1e-5)
    assert result["estimates"]["mle"]["rho"] == pytest.approx(0.06610881, rel=1e-6)


LONG = "--unit unit --time period --y y"
SIMULATIONS = {
    "panel": (dynamic_panel.Design(), LONG),
    "iv": (iv.Design(k=2, sigma_known=False), "--y y1 --x y2 --instruments z1 z2 --no-constant"),
    "stationary": (stationary_panel.Design(k=2), f"{LONG} --x x1 x2"),
    "transformation": (transformation.Design(k=2), f"{LONG} --x x1 x2"),
}


@pytest.mark.parametrize("model", SIMULATIONS)
def test_data_from_a_model_page_gives_that_pages_estimate(mile_fit, model):
    design, options = SIMULATIONS[model]
    theory = theory_of(design)
    result = mile_fit(model, as_csv(pictures_of(design).data(seed=3).table), f"{options} --json")
    on_page = (
        pictures_of(design)
        .likelihood(sampler_of(design).one_sample(3))
        .estimates["mile"]
        .first()[theory.headline]
    )
    assert result["estimates"]["mile"][theory.headline] == pytest.approx(on_page, rel=1e-9)


def test_a_short_panel_shows_the_estimators_that_exist(mile_fit):
    y = dynamic_panel.Design(t=2).simulate()
    result = mile_fit("panel", as_csv(pd.DataFrame(y).add_prefix("y")), "--y y --json")
    assert result["estimates"]["mile"]["rho"] == pytest.approx(dynamic_panel.fit(y).params["rho"])
    assert "arellano_bond" not in result["estimates"]
    assert any(note.startswith("Arellano–Bond is not available") for note in result["notes"])


def test_every_unit_left_out_is_named(mile_fit, wagepan):
    lost = wagepan["nr"].unique()[:30]
    frame = wagepan[~wagepan["nr"].isin(lost) | (wagepan["year"] != 1984)]
    result = mile_fit("panel", as_csv(frame), f"{PANEL} --json")
    assert result["n"] == 515
    assert all(f"“{unit}”" in result["notes"][0] for unit in lost)
    assert mile_fit("panel", as_csv(frame), f"{PANEL} --window 1980 1983 --json")["n"] == 545


def test_a_regressor_that_the_effects_absorb_is_named(mile_fit, wagepan):
    content = as_csv(wagepan.assign(born=wagepan["nr"] % 7))
    with pytest.raises(MileError, match="“born” is constant within every unit"):
        mile_fit("stationary", content, f"{PANEL} --x union born")


def test_a_choice_is_asked_for_by_its_flag(mile_fit, wagepan):
    content = as_excel(first=wagepan.head(80), second=wagepan.head(160))
    with pytest.raises(MileError, match="Set --sheet to one of “first” and “second”"):
        mile_fit("panel", content, PANEL)
    assert "20 units, 8 periods" in mile_fit("panel", content, f"{PANEL} --sheet second")


@pytest.mark.parametrize("model", SIMULATIONS)
def test_the_python_export_repeats_the_result(mile_fit, model):
    design, options = SIMULATIONS[model]
    content = as_csv(pictures_of(design).data(seed=0).table, sep=";", decimal=",")
    expected = mile_fit(model, content, f"{options} --json")["estimates"]
    script = {}
    exec(mile_fit(model, content, f"{options} --decimal , --python"), script)
    assert {name: dict(found.params) for name, found in script["fits"].items()} == expected


def test_the_installed_command_exits_with_one_message(tmp_path):
    path = tmp_path / "panel.csv"
    path.write_bytes(as_csv(pd.DataFrame({"nr": 1, "year": [1, 1], "lwage": np.ones(2)})))
    command = [sys.executable, "-m", "mile_core", "fit", "panel", str(path), *PANEL.split()]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert "rows 2 and 3" in done.stderr
