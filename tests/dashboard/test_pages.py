"""The pages as Streamlit runs them, without a browser."""

import json
import random
import re
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from mile_core.registry import MODELS
from mile_core.site import pages
from mile_core.site.answers import read_question
from mile_core.site.lessons import all_lessons
from tests.charts import NONSENSE
from tests.site.walks import EXPLANATIONS, controls_of

ROOT = Path(__file__).parents[2]
VIEWS = {"your-data": ["estimates", "likelihood"], "tables": ["tables", "bound"]}


def opened(path, **query):
    app = AppTest.from_file(str(ROOT / "mile_core/dashboard/entry/router.py"), default_timeout=120)
    app.run().switch_page(str(ROOT / "pages" / f"{path.replace('-', '_') or 'home'}.py"))
    app.query_params.update(query)
    app.session_state["more"] = True  # Opens "More settings".
    app.run()
    assert not app.exception
    return app


def sentences(app):
    shown = [*app.title, *app.markdown, *app.caption, *app.info, *app.warning, *app.error]
    return " ".join(element.value for element in shown).replace("\\", "")


def shows_a_tab_without_chart(app):
    view = app.query_params.get("view")
    if view == "data":
        return [heading.value for heading in app.subheader] == ["As read", "Left out"]
    return view == "assumptions" and app.main.markdown[-1].value.startswith("- ")


def parts(app, kind):
    """What our own component was given, wherever it is of this kind."""
    given = [json.loads(each.proto.json) for each in app.get("bidi_component")]
    return [data for data in given if data["kind"] == kind]


def answer(app):
    """What the browser would be told of the page's live chart."""
    (chart,) = parts(app, "chart")
    return read_question(chart["page"], chart["settings"])


def move_a_control(app, rng):
    """A slider writes the address. Half of its moves go to one of its ends."""
    kinds = ("selectbox", "multiselect", "toggle", "button_group", "radio")
    buttons = [button for button in app.button if button.key != "save-svg"]
    sliders = [
        each for kind in ("sliders", "chart") for p in parts(app, kind) for each in p["sliders"]
    ]
    widget = rng.choice([*(each for kind in kinds for each in app.get(kind)), *buttons, *sliders])
    if isinstance(widget, dict):
        stops = widget["stops"]
        app.query_params[widget["name"]] = rng.choice([stops[0], stops[-1], *rng.sample(stops, 2)])
    elif widget.type == "button":
        widget.click()
    elif widget.type == "toggle":
        widget.set_value(not widget.value)
    else:
        choose(widget, rng)


def choose(widget, rng):
    """The harness knows an option by its label, which it gets from the widget's `format_func`."""
    labels = getattr(widget.format_func, "__self__", None)
    options = list(labels) if isinstance(labels, dict) else widget.options
    if widget.key == "lessons.lesson":
        options = list(all_lessons()[0])
    if options:
        several = widget.type == "multiselect"
        widget.set_value(
            rng.sample(options, rng.randint(0, min(3, len(options))))
            if several
            else rng.choice(options)
        )


@pytest.mark.slow
@pytest.mark.usefixtures("small_budget")
@pytest.mark.parametrize("path", ["", "invariance", "tables", "lessons", "your-data", *MODELS])
def test_a_random_walk_over_the_controls(path, monkeypatch):
    monkeypatch.setattr(pages, "_MOST_TABLE_REPS", 10)
    rng, charts = random.Random(0), 0
    views = VIEWS.get(path) or (list(controls_of(path)["view"].options) if path in MODELS else [])
    for view in views or [None] * 3:
        app = opened(
            path, **({"view": view} if view else {"revealed": "true"} if path == "lessons" else {})
        )
        for _ in range(8):
            move_a_control(app, rng)
            app.run()
            assert not app.exception, app.query_params
            assert not NONSENSE.search(sentences(app)), app.query_params
            # Only a user's own data give cause for a warning.
            assert path == "your-data" or not app.warning, app.query_params
            if figures := parts(app, "figure"):
                assert all(json.loads(each["figure"])["data"] for each in figures)
                charts += 1
            elif parts(app, "chart"):
                question = answer(app)
                assert question.request or re.match(EXPLANATIONS, question.why_none)
                assert "so it is set to" not in " ".join(question.notices), app.query_params
                charts += 1
            elif path == "your-data":
                assert app.info or app.error or shows_a_tab_without_chart(app), app.query_params
                app = opened(path, view=view)  # A walk seldom finds usable columns again.
            else:
                assert "Predict" in [heading.value for heading in app.subheader], app.query_params
    assert charts >= 5


def test_a_link_with_an_unusable_value_says_so_in_plain_text():
    app = opened("iv", n="**many**", k="7")
    assert r"n\=\*\*many\*\* is not a whole number" in app.warning[0].value
    assert dict(app.query_params) in ({"k": "7"}, {"k": ["7"]})


def test_two_periods_of_a_stationary_panel_get_an_explanation():
    assert "Only that ratio is identified" in answer(opened("stationary-panel", t="2")).why_none


def test_the_iv_page_shows_what_its_sliders_imply():
    assert answer(opened("iv", n="200")).readout == "α = K/N = **0.25** · concentration Nλ = **40**"
    assert "K = 8 is used" in answer(opened("iv", n="10")).notices[0]


def test_a_click_that_overtakes_a_slider_move_keeps_both():
    app = opened("iv", k="7", seed="4")
    app.query_params.update(n="200", k="50", seed="3")  # The seed is reported out of date.
    app.toggle(key="iv.present").set_value(True).run()
    settings = parts(app, "chart")[0]["settings"]
    assert [settings[name] for name in ("n", "k", "seed")] == ["200", "50", "4"]


@pytest.mark.slow
@pytest.mark.parametrize("path", MODELS)
def test_a_scenario_takes_one_click_and_leaves_no_earlier_setting(path):
    for name, query in MODELS[path].page.scenarios.items():
        app = opened(path, n="77")
        next(button for button in app.button if button.label == name).click().run()
        assert answer(app).request.key == pages.request_at(f"/{path}?{query}").key


def test_a_lesson_hides_its_answer_until_a_prediction_is_revealed():
    app = opened("lessons", lesson="long-panel")
    assert not parts(app, "chart")
    assert "0.68" not in sentences(app)
    app.main.radio[0].set_value("Right on 0.5.")
    next(button for button in app.button if button.label == "Reveal the answer").click().run()
    assert "You said: Right on 0.5." in sentences(app)
    assert parts(app, "chart")
    assert "**BCOLS**: bias-corrected OLS" in sentences(app)
