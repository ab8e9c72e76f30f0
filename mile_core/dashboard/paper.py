"""The paper's page: a list of its results, and each one's check."""

import streamlit as st

from mile_core.dashboard import address, assets, display, takeaway, widgets
from mile_core.dashboard.navigation import page_at
from mile_core.figures.paper.results import RESULTS, SECTIONS, Result
from mile_core.registry import MODELS
from mile_core.site import paper
from mile_core.site.settings import Settings

_ARROW = ":material/arrow_forward:"


def paper_page() -> None:
    """The result that the address names, or else the list of all."""
    texts = address.current_texts()
    settings = Settings(texts)
    paper.paper_request(settings)
    if "result" not in texts:
        address.settle(settings, {})
        _contents()
    else:
        result = RESULTS[settings.values["result"]]
        address.settle(settings, {"result": result.slug} | settings.texts(defaults=False))
        _result(result, settings)
    st.html(f"<style>{assets.text('paper.css')}</style>")


def link_to(result: Result) -> None:
    """A link to a result's check, under its name and claim."""
    label = f"**{result.name}** {result.claim}"
    st.page_link(page_at("paper"), label=label, query_params={"result": result.slug})


def _contents() -> None:
    st.title(paper.TITLE, anchor=False)
    st.markdown(paper.INTRODUCTION)
    columns = st.container(key="results").columns(len(SECTIONS), border=True)
    for column, (number, title) in zip(columns, SECTIONS.items(), strict=True):
        with column:
            st.header(f"{number}. {title}", anchor=False)
            for result in RESULTS.values():
                if result.section == number:
                    link_to(result)
    with columns[-1]:
        st.header(paper.TABLES_SECTION, anchor=False)
        st.page_link(page_at("tables"), label=f"**{paper.TABLES_NAME}** {paper.TABLES_CLAIM}")


def _result(result: Result, settings: Settings) -> None:
    with st.container(key="result-heading", horizontal=True, vertical_alignment="center"):
        st.title(f"{result.name}: {result.claim}", anchor=False)
        _neighbours(result)
    says, needs = st.container(key="statement").columns([3, 2], gap="medium")
    says.markdown(paper.unbroken(result.statement))
    with needs:
        first = f"**{result.breach.condition}**"
        if settings.values["broken"]:
            first = f"~~{first}~~ (broken)"
        st.markdown(f"Conditions: {first}{paper.other_conditions(result)}")
        widgets.draw(settings, "broken")
    with st.container(key="check"):
        request = display.live("paper", settings.texts(defaults=True), result.sliders)
    with st.container(horizontal=True, vertical_alignment="center"):
        widgets.new_sample_button(settings, "New samples")
        if request:
            takeaway.take_away(settings, request, f"{result.name}: {result.claim}")
            takeaway.terms(request, result.statement)
        widgets.draw(settings, "present")
    _onward_links(result)
    st.caption(paper.RULE)


def _neighbours(result: Result) -> None:
    """Buttons and not links, which would carry this result's slider moves along."""
    slugs = list(RESULTS)
    place = slugs.index(result.slug)
    with st.container(key="neighbours", horizontal=True, width="content"):
        st.button("All results", on_click=address.replace, args=({},))
        for label, other in (("Previous", place - 1), ("Next", place + 1)):
            texts = {"result": slugs[other % len(slugs)]}
            is_beyond = not 0 <= other < len(slugs)
            st.button(label, on_click=address.replace, args=(texts,), disabled=is_beyond)


def _onward_links(result: Result) -> None:
    with st.container(horizontal=True):
        label = f"{MODELS[result.models[0]].title}, with every control"
        view = {"view": result.views[0]}
        st.page_link(page_at(result.models[0]), label=label, icon=_ARROW, query_params=view)
        if "data" in result.views:
            model = {"model": result.models[0]}
            label = "Watch the data move"
            st.page_link(page_at("invariance"), label=label, icon=_ARROW, query_params=model)
        if result.section == max(SECTIONS):
            st.page_link(page_at("tables"), label=paper.TABLES_NAME, icon=_ARROW)
