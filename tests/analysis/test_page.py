"""The page's questions and answers, without a browser."""

import asyncio
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from starlette.datastructures import Headers
from starlette.formparsers import MultiPartParser
from streamlit.testing.v1 import AppTest

from mile_core import analyse, cli, data, dynamic_panel
from mile_core.analysis import exports
from mile_core.core.words import number
from mile_core.dashboard.your_data import views
from mile_core.dashboard.your_data.uploads import Upload
from mile_core.dashboard.your_data.visit import Visit
from tests.analysis.test_real_studies import flags
from tests.data.forms import as_csv, as_excel

PAGE = Path(__file__).parents[2] / "pages" / "your_data.py"


def opened(content=None, **query):
    app = AppTest.from_file(str(PAGE), default_timeout=60)
    app.session_state["path"], app.session_state["just_arrived"] = "your-data", True
    app.session_state["visit"] = Visit(content and Upload("data", content))
    app.query_params.update(query)
    app.run()
    app.session_state["just_arrived"] = False
    assert not app.exception
    return app


@pytest.fixture(autouse=True)
def links(monkeypatch):
    """Links need the site's router; the browser tests follow them."""
    drawn = []
    monkeypatch.setattr("streamlit.page_link", lambda page, **link: drawn.append(link))
    return drawn


def text(app):
    assert not app.exception
    shown = [*app.markdown, *app.caption, *app.info, *app.warning, *app.error]
    return " ".join(element.value for element in shown).replace("\\", "").replace("\u2060", "")


def control(app, label):
    controls = [*app.selectbox, *app.multiselect, *app.toggle]
    return next(found for found in controls if found.label == label)


@pytest.mark.parametrize("model", ["panel", "iv", "stationary", "transformation"])
@pytest.mark.slow
def test_every_model_opens_on_a_working_example(model):
    assert "MILE puts" in text(opened(model=model))
    assert "MILE gives" in text(opened(model=model, view="likelihood"))


def click(app, label):
    return (
        next(button for button in app.button if button.label.replace("\\", "") == label)
        .click()
        .run()
    )


@pytest.mark.slow
def test_all_the_rows_are_used_until_a_window_is_asked_for(wagepan):
    app = opened(as_csv(wagepan.drop(index=7)))
    assert "545 units, 8 periods (1980 to 1987): all of the data" in text(app)
    assert "goes beyond the paper" in text(app)
    control(app, "Use all the rows").set_value(False).run()
    assert "544 units, 8 periods (1980 to 1987): 99.8% of the data" in text(app)
    control(app, "Choose the periods").set_value(True).run()
    control(app, "Last").select("1986").run()
    assert "545 units, 7 periods (1980 to 1986): 87.5% of the data" in text(app)


def test_the_share_leaves_out_spells_too_short_for_mile(wagepan):
    """Without its third year, a man's first two cannot be used."""
    app = opened(as_csv(wagepan.head(80).drop(index=2)), view="data")
    assert "97.4% of the data" in text(app)  # 77 values of 79.
    assert "9 of 10 units have the outcome in every period" in text(app)


@pytest.mark.slow
def test_each_doubt_is_mended_by_one_click(wagepan):
    wages = wagepan[["nr", "year", "lwage"]].astype({"nr": str})
    total = wages.groupby("year", as_index=False)["lwage"].sum().assign(nr="World")
    frame = pd.concat([wages, total, wages.head(8).assign(nr="0", lwage=-99.0)])
    app = opened(as_csv(frame))
    assert "ρ at 0.33 " not in text(app)
    app = click(click(app, "Leave it out"), "Read it as missing")
    assert "ρ at 0.33 " in text(app)
    assert control(app, "Codes for a missing value").value == ["-99"]

    app.session_state["visit"].use(Upload("another", as_csv(wages)))
    assert control(app.run(), "Leave out").value == []


def test_a_step_is_offered_for_fiscal_years(wagepan):
    ends = np.where(wagepan["nr"] % 2, "-06-30", "-12-31")
    app = opened(as_csv(wagepan.assign(year=wagepan["year"].astype(str) + ends)))
    next(button for button in app.button if button.key == "offer-0").click().run()
    assert control(app, "One step in time").value == "year"
    assert "ρ at 0.33 " in text(app)


@pytest.mark.slow
def test_a_column_for_each_unit_and_its_logarithm(wagepan):
    wages = np.exp(wagepan.pivot(index="year", columns="nr", values="lwage")).add_prefix("man ")
    app = opened(as_csv(wages.reset_index()))
    assert "ρ at 0.33 " in text(control(app, "Take logs of").select("y").run())


@pytest.mark.slow
def test_logs_lags_and_second_columns_reach_the_fit(wagepan):
    year = wagepan["year"]
    frame = wagepan.assign(
        year=year // 4, part=year % 4 + 1, nr=wagepan["nr"] // 10, seat=wagepan["nr"] % 10
    )
    app = opened(as_csv(frame.assign(year=frame["year"] + 1500)))
    control(app, "A second label column").select("seat").run()
    control(app, "Part of the year").select("part").run()
    control(app, "Add last period's value of").select("hours").run()
    control(app, "Take logs of").select("hours").run()
    y, hours = (wagepan[name].to_numpy().reshape(545, 8) for name in ("lwage", "hours"))
    lagged = np.roll(np.log(hours), 1, axis=1)
    expected = dynamic_panel.fit(y, "mile_variances", x=lagged).params["beta_1"]
    assert "Period-variance MILE puts the persistence" in text(app)
    assert f"“lag(log(hours))” is {number(expected)} " in text(app)


def test_the_assumptions_view_gives_each_verdict():
    shown = text(opened(view="assumptions"))
    assert "Hansen's test of Arellano–Bond)** · χ²(20) = 46.5, p < 0.001" in shown
    assert "The variance runs from" in shown


@pytest.mark.slow
def test_each_remedy_is_one_button():
    app = opened()
    assert "Hansen's test fails" in text(app)
    assert "Period-variance MILE puts" in text(click(app, "Lead with a variance for each period"))
    control(app, "Estimators").set_value([]).run()
    assert "puts the persistence Σρ at 0.336" in text(click(app, "Fit 2 lags"))

    app = opened(view="assumptions")
    assert "m₃" in text(click(app, "Use GMM's instruments from lag 3"))
    assert app.select_slider[0].value == (3, 99)

    app = opened()
    assert "so GMM leads" in text(click(app, "Treat “union” as predetermined"))
    assert control(app, "Predetermined regressors").value == ["union"]


@pytest.mark.slow
@pytest.mark.parametrize("model", ["panel", "iv", "stationary", "transformation"])
def test_the_page_the_command_and_analyse_agree(model, tmp_path, capsys, monkeypatch):
    results = []
    monkeypatch.setattr(views, "_downloads", lambda source, analysis: results.append(analysis))
    app, (shown,) = opened(model=model), results
    keywords = {k: v for k, v in (shown.request.roles | shown.request.options).items() if v}
    frame = data.example(shown.model.user_data.example)
    result = analyse(frame, model, **keywords)
    assert result.table.equals(shown.table)
    assert result.sentences[0] in text(app)

    frame.to_csv(path := tmp_path / "example.csv", index=False)
    typed = [w for w in flags(keywords)[1:] if w != "--constant"]
    assert cli.main(["fit", model, str(path), *typed, "--csv"]) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out))
    pd.testing.assert_frame_equal(printed, pd.read_csv(io.StringIO(exports.as_csv(result))))


def test_a_wide_file_needs_no_choices(wagepan):
    wide = wagepan.pivot(index="nr", columns="year", values="lwage").reset_index()
    assert "ρ at 0.33 " in text(opened(as_csv(wide)))


def test_a_sheet_is_asked_for(wagepan):
    app = opened(as_excel(few=wagepan.head(80), more=wagepan.head(160)))
    assert "Set “Sheet” in the sidebar" in text(app)
    assert "20 units" in text(control(app, "Sheet").select("more").run())


def test_a_decimal_mark_is_asked_for(wagepan):
    frame = wagepan.assign(lwage=wagepan["lwage"] + 5)
    app = opened(as_csv(frame, sep=";", float_format="%.3f"))
    assert "Set “Decimal mark” in Reading options" in text(app)
    assert "ρ at 0.33 " in text(control(app, "Decimal mark").set_value(".").run())


def test_an_order_is_asked_for(wagepan):
    names = {1980: "before", 1981: "during", 1982: "after"}
    app = opened(as_csv(wagepan[wagepan["year"] < 1983].replace({"year": names})))
    assert "no natural order" in text(app)
    control(app, "Order of the periods").set_value(list(names.values())).run()
    assert "3 periods (before to after)" in text(app)


def test_a_simulation_stays_within_the_sliders(wagepan, links):
    app = opened(as_csv(wagepan.assign(lwage=100 * wagepan["lwage"])))
    expected = {"n": "545", "t": "7", "rho": "0.33", "sigma2": "100", "lam": "1.37"}
    assert links[-1]["query_params"] == expected
    assert "σ² = 100, not 1,230" in text(app)


def test_the_server_keeps_a_large_upload_off_the_disk():
    async def body():
        yield b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
        yield b"1" * 5_000_000 + b"\r\n--b--\r\n"

    headers = Headers({"Content-Type": "multipart/form-data; boundary=b"})
    upload = asyncio.run(MultiPartParser(headers, body()).parse())["file"]
    assert upload.size == 5_000_000
    assert upload.file.name is None  # A file on disk would have a name or a descriptor.
