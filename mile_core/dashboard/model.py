"""A model's page: controls in the sidebar, the equation on top, five views."""

import streamlit as st

from mile_core.core.model import Model
from mile_core.dashboard import address, display, takeaway, widgets
from mile_core.dashboard.navigation import page_at
from mile_core.site.lessons import all_lessons
from mile_core.site.model_views import ModelPlan, read_model
from mile_core.site.settings import Settings


def model_page(model: Model) -> None:
    settings = Settings(address.current_texts())
    plan = read_model(model, settings)
    if not plan.is_slow:
        display.prepare(lambda: plan.request)
    address.settle(settings)
    # The browser draws in the order sent. A quick chart should not wait for the controls, and the
    # controls must not wait for a slow chart, which a visitor may want to interrupt.
    parts = [_sidebar, _open_view] if plan.is_slow else [_open_view, _sidebar]
    for part in parts:
        part(model, plan, settings)


def _open_view(model: Model, plan: ModelPlan, settings: Settings) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.title(model.title, anchor=False, width="content")
        st.markdown(display.equation(model.page.equation(plan.design)), width="content")

    with widgets.open_tab(settings, "view"):
        with st.container(horizontal=True, gap="medium"):
            offered = [n for n in plan.view_controls if settings.controls[n].offers_a_choice]
            widgets.draw(settings, *offered, labelled=False)
        if not (shown := display.show(lambda: plan.request)):
            return
        request, chart = shown
        with st.container(horizontal=True):
            if settings.values["view"] == "data":
                takeaway.download(
                    "Download the data (CSV)",
                    lambda: chart.table.to_csv(index=False),
                    f"{model.page.path}.csv",
                )
            takeaway.take_away(
                settings, request, chart, model.title, model.page.equation(plan.design)
            )
            takeaway.terms(chart, model.page.equation(plan.design))
            _lesson_links(model)


def _sidebar(model: Model, plan: ModelPlan, settings: Settings) -> None:
    with st.sidebar:
        widgets.draw(settings, *(control.name for control in model.page.sliders))
        with st.container():
            if readout := model.page.readout(plan.design):
                st.caption(readout)
        widgets.draw(settings, "methods")
        widgets.new_sample_button(settings)
        with (more := st.expander("More settings", key="more", on_change="rerun")):
            if more.open:
                widgets.draw(
                    settings, *(control.name for control in model.page.more), "reps", "seed"
                )
        widgets.draw(settings, "present")


def _lesson_links(model: Model) -> None:
    if not (panel := takeaway.opened("Lessons", "school")):
        return
    lessons = [lesson for lesson in all_lessons()[0].values() if lesson.page == model.page.path]
    with panel:
        target = page_at("lessons")
        for lesson in lessons:
            label = address.as_text(lesson.title)
            st.page_link(target, label=label, query_params={"lesson": lesson.slug})
        st.page_link(target, label="All lessons, from the start")
