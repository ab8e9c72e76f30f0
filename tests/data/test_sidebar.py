"""The page's pickers for stacked series and lags, without a browser."""

import pytest

import mile_core
from mile_core.core.words import number
from mile_core.dashboard.your_data.visit import Visit
from tests.analysis.test_page import control, links, opened, text  # noqa: F401
from tests.data.forms import as_csv
from tests.data.test_lags import frame_of, shifted

pytestmark = pytest.mark.slow
FRAME = frame_of().rename(columns={"id": "Area", "t": "Year"}).assign(Year=lambda f: f.Year + 2000)
LONG = FRAME.melt(["Area", "Year"], ["y", "x"], "Element", "Value").replace(
    {"y": "Yield", "x": "Rain"}
)
WIDE = LONG.pivot(index=["Area", "Element"], columns="Year", values="Value").reset_index()


def rho(*x):
    result = mile_core.analyse(FRAME, "panel", unit="Area", time="Year", y="y", x=x)
    return f"ρ at {number(result.fits[result.method].params['rho'])} "


@pytest.mark.parametrize("frame", [LONG, WIDE], ids=["long", "wide"])
def test_one_series_is_regressed_on_another(frame):
    app = opened(as_csv(frame))
    control(app, "Which Element?").select("Yield").run()
    assert rho() in text(app)
    control(app, "Series named in").select("Element").run()
    assert control(app, "Outcome").value == "Yield" and rho() in text(app)
    control(app, "Regressors").select("Rain").run()
    control(app, "Add last period's value of").select("Rain").run()
    control(app, "And the value before that of").select("Rain").run()
    assert rho("x", "lag(x)", "lag(x, 2)") in text(app)


def test_one_click_puts_the_outcomes_lag_in_its_place():
    frame = frame_of()
    app = opened(as_csv(frame.assign(x2=shifted(frame, "y", 2))))
    control(app, "Add last period's value of").select("x").run()
    assert control(app, "Regressors").value == ["x", "x2"]
    next(button for button in app.button if button.key == "offer-0").click().run()
    assert (
        control(app, "Regressors").value
        == control(app, "Add last period's value of").value
        == ["x"]
    )
    assert app.session_state["visit"].choices["lags"] == 2 and "x2” is" not in text(app)


def test_a_remedy_keeps_its_type_and_goes_with_the_file():
    visit = Visit()
    remedies = {"lags": 2, "gmm_lags": (3, 4), "collapse": True, "endogenous": ["x"]}
    visit.apply(remedies | {"time_effects": True, "step": 5})
    assert visit.choices == remedies | {"time_effects": True, "step": "5"}
    visit.use(None)
    assert visit.choices == {"time_effects": True}
