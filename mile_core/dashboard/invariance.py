"""The invariance page: one model's data moving along an orbit."""

import streamlit as st

from mile_core.dashboard import address, display, takeaway, widgets
from mile_core.dashboard.navigation import page_at
from mile_core.registry import MODELS
from mile_core.site.pages import invariance_request
from mile_core.site.settings import Settings


def invariance_page() -> None:
    """Draw /invariance."""
    settings = Settings(address.current_texts())
    invariance_request(settings)
    address.settle(settings)
    model = MODELS[settings.values["model"]]
    with st.sidebar:
        st.markdown(
            f"The incidental parameter is {model.page.incidental}. The group, "
            f"{model.page.group}, changes it and leaves the parameters of interest alone.\n\n"
            f"What no such move can change is {model.page.invariant}: the maximal invariant."
        )
        with st.container(key="sliders-off-phone"):
            widgets.draw(settings, "amount")
        widgets.new_sample_button(settings, "New sample and move")
        widgets.draw(settings, "present")
    with st.container(key="heading", horizontal=True, vertical_alignment="center"):
        st.title("Move the data, and MILE stays put", anchor=False, width="content")
        widgets.draw(settings, "model", labelled=False)
    with st.container(key="sliders-on-phone"):
        texts = settings.texts(defaults=True)
        request = display.live("invariance", texts, [settings.controls["amount"]])
    if request:
        with st.container(horizontal=True, vertical_alignment="center"):
            takeaway.take_away(settings, request, f"Invariance: {model.title}", model.equation)
            takeaway.terms(request, "maximal invariant, orbit")
            st.page_link(
                page_at(model.page.path), label="Open this model", icon=":material/arrow_forward:"
            )
