"""The page's questions and answers, without a browser."""

import asyncio
from pathlib import Path

import pytest
from starlette.datastructures import Headers
from starlette.formparsers import MultiPartParser
from streamlit.testing.v1 import AppTest

from mile_core.dashboard.your_data.visit import Upload, Visit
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
    shown = [*app.markdown, *app.caption, *app.info, *app.error]
    return " ".join(element.value for element in shown).replace("\\", "").replace("\u2060", "")


def control(app, label):
    controls = [*app.selectbox, *app.multiselect, *app.toggle]
    return next(found for found in controls if found.label == label)


@pytest.mark.parametrize("model", ["panel", "iv", "stationary", "transformation"])
def test_every_model_opens_on_a_working_example(model):
    assert "MILE puts" in text(opened(model=model))
    assert "MILE gives" in text(opened(model=model, view="likelihood"))


def test_the_window_can_be_changed(wagepan):
    app = opened(as_csv(wagepan.drop(index=7)))
    assert "544 units, 8 periods (1980 to 1987); 1 unit left out" in text(app)
    control(app, "Choose the periods").set_value(True).run()
    control(app, "Last").select("1986").run()
    assert "545 units, 7 periods (1980 to 1986); 1 period left out" in text(app)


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
