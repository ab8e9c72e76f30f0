"""A model's page: controls in the sidebar, the equation on top, and its views."""

from typing import Any
from urllib.parse import parse_qsl

import streamlit as st

from mile_core.core.model import Model
from mile_core.dashboard import address, components, display, paper, takeaway, widgets
from mile_core.dashboard.navigation import page_at
from mile_core.site.lessons import all_lessons
from mile_core.site.model_views import read_model
from mile_core.site.paper import results_shown
from mile_core.site.settings import Settings


def model_page(model: Model) -> None:
    """Draw this model's page, at the settings in the address."""
    settings = Settings(address.current_texts())
    plan = read_model(model, settings)
    address.settle(settings)
    equation = model.page.equation(plan.design)
    # In a lecture hall only the tabs stand above the chart.
    aside = st.sidebar.container(key="aside") if address.presenting() else None
    row: dict[str, Any] = {"horizontal": True, "vertical_alignment": "center"}

    with (aside or st).container(key="heading", **row):
        st.title(model.title, anchor=False, width="content")
        st.markdown(display.equation(equation), width="content")
    with st.container(key="views", horizontal_alignment="distribute", **row):
        widgets.tabs(settings, "view")
        with (aside or st).container(key="view-controls", width="content", **row):
            offered = [n for n in plan.view_controls if settings.controls[n].offers_a_choice]
            widgets.draw(settings, *offered, labelled=False)
    with st.container(key="sliders-on-phone"):
        request = display.live(model.page.path, settings.texts(defaults=True), model.page.sliders)
    _sidebar(model, settings)
    with st.container(horizontal=True):
        if request:
            takeaway.take_away(settings, request, model.title, equation)
            takeaway.terms(request, equation)
        _lesson_links(model)
        _paper_links(model, settings.values["view"])


def _sidebar(model: Model, settings: Settings) -> None:
    page = model.page
    with st.sidebar:
        with st.container(key="sliders-off-phone"):
            widgets.sliders(settings, [control.name for control in page.sliders], readout=True)
        widgets.draw(settings, *(c.name for c in page.sliders if not components.is_slider(c)))
        with st.container(horizontal=True):
            widgets.new_sample_button(settings)
            _pin_button(model, settings)
        widgets.draw(settings, "methods")
        _scenarios(model)
        if assumptions := [control.name for control in page.assumptions]:
            # A link or a scenario that departs from the model opens this, to show how.
            departs = not settings.texts(defaults=False).keys().isdisjoint(assumptions)
            if departs and not st.session_state.get("departed"):
                st.session_state["assumptions"] = True
            st.session_state["departed"] = departs
            _folded(settings, "Assumptions", assumptions)
        _folded(settings, "More settings", [*(c.name for c in page.more), "reps", "seed"])
        widgets.draw(settings, "present")


def _folded(settings: Settings, label: str, names: list[str]) -> None:
    with (section := st.expander(label, key=label.split()[0].lower(), on_change="rerun")):
        if section.open:
            widgets.draw(settings, *names)


def _pin_button(model: Model, settings: Settings) -> None:
    if settings.values["pin"]:
        st.button("Unpin", icon=":material/keep_off:", on_click=address.edit, args=("pin", ""))
    elif st.button("Pin", icon=":material/keep:", help="Keep these curves, faint, for comparison."):
        # Not in a callback, whose arguments would be those of before the last slider move.
        pin = settings.controls["pin"]
        names = {control.name for control in model.page.sliders} | {*settings.texts(defaults=False)}
        address.edit("pin", pin.text({name: settings.values[name] for name in names}))
        st.rerun()


def _scenarios(model: Model) -> None:
    if not model.page.scenarios:
        return
    st.caption("Scenarios")
    with st.container(key="scenarios", horizontal=True):
        for name, query in model.page.scenarios.items():
            texts = dict(parse_qsl(query, keep_blank_values=True))
            st.button(name, on_click=address.replace, args=(texts,))


def _lesson_links(model: Model) -> None:
    if not (panel := takeaway.opened("Lessons", "school")):
        return
    lessons = [lesson for lesson in all_lessons()[0].values() if lesson.page == model.page.path]
    with panel:
        target = page_at("lessons")
        for lesson in lessons:
            label = address.as_text(lesson.question)
            st.page_link(target, label=label, query_params={"lesson": lesson.slug})
        st.page_link(target, label="All lessons, from the start")


def _paper_links(model: Model, view: str) -> None:
    results = results_shown(model.page.path, view)
    if results and (panel := takeaway.opened("In the paper", "article")):
        with panel:
            for result in results:
                paper.link_to(result)
            st.page_link(page_at("paper"), label="All sixteen results")
