"""The home page: Neyman and Scott's example, then a card for each model."""

import streamlit as st

from mile_core.core.model import Model
from mile_core.dashboard import address, display, takeaway, widgets
from mile_core.dashboard.navigation import page_at
from mile_core.registry import MODELS
from mile_core.site.pages import home_request
from mile_core.site.settings import Settings

_EQUATION = r"y_{it} = \eta_i + u_{it},\quad u_{it} \sim N(0, \sigma^2)"


def home_page() -> None:
    """Draw the home page, at the settings in the address."""
    settings = Settings(address.current_texts())
    home_request(settings)
    address.settle(settings)
    st.title("When more data does not help: the incidental parameter problem", anchor=False)

    story, picture = st.container(key="opening").columns([1, 2], gap="medium")
    with story:
        st.markdown(
            "To learn the noise variance $\\sigma^2$, take $T$ measurements of each of "
            "$N$ units:\n\n"
            f"${_EQUATION}$\n\n"
            "Every new unit brings a new unknown, its level $\\eta_i$. Maximum likelihood (the "
            "**MLE**) fits them all, and so finds only ${(T-1)/T}$ of "
            "$\\sigma^2$, however large $N$ is: **half**, with two measurements. Neyman and Scott "
            "noticed this in 1948.\n\n"
            "Moreira's (2009) cure is to keep only what does not change when the levels do, here "
            "the differences, and maximise *its* likelihood. That is **MILE**, the maximum "
            "invariant likelihood estimator."
        )
        widgets.new_sample_button(settings)
    with picture:
        if request := display.live("", settings.texts(defaults=True), [settings.controls["t"]]):
            with st.container(horizontal=True, vertical_alignment="center"):
                takeaway.take_away(settings, request, "Neyman and Scott's example", _EQUATION)
                takeaway.terms(request)
                widgets.draw(settings, "present")

    st.header("One idea, four models", anchor=False)
    st.markdown(
        "Find a *group* of changes to the data that moves only the incidental parameters. Keep the "
        "*maximal invariant*: all that those changes leave alone. Maximise its likelihood."
    )
    pages = list(MODELS.values())
    for start in range(0, len(pages), 2):
        for column, page in zip(st.columns(2, border=True), pages[start:], strict=False):
            with column:
                _card(page)
    with st.container(horizontal=True):
        for path, label in (
            ("lessons", "Follow the lessons"),
            ("invariance", "See invariance at work"),
            ("paper", "Check the paper, result by result"),
            ("tables", "Check the paper's tables"),
            ("your-data", "Fit your own data"),
        ):
            st.page_link(page_at(path), label=label, icon=":material/arrow_forward:")


def _card(model: Model) -> None:
    page = model.page
    st.page_link(page_at(page.path), label=f"**{model.title}**", icon=":material/arrow_forward:")
    st.markdown(
        f"{display.equation(model.equation)}\n\n"
        f"- **Incidental:** {page.incidental}\n"
        f"- **Group:** {page.group}\n"
        f"- **Maximal invariant:** {page.invariant}\n"
        f"- **Without it:** {page.trouble}"
    )
