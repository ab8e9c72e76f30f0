"""The row under a chart: ways to take it away, and what its terms mean."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mile_core.dashboard import address
from mile_core.figures import Chart
from mile_core.site import glossary
from mile_core.site.handout import view_handout
from mile_core.site.requests import ChartRequest
from mile_core.site.settings import Settings


def download(label: str, content: object, name: str) -> None:
    """`content` is called only on a click."""
    kinds = {"csv": "text/csv", "html": "text/html", "tex": "application/x-tex"}
    st.download_button(label, content, name, kinds[name.rpartition(".")[2]], on_click="ignore")  # type: ignore[arg-type]


def opened(label: str, icon: str) -> DeltaGenerator | None:
    """A popover to fill, or None while it is closed: hidden content would slow every move."""
    panel = st.popover(label, icon=f":material/{icon}:", key=f"popover-{icon}", on_change="rerun")
    return panel if panel.open else None


def take_away(
    settings: Settings, request: ChartRequest, chart: Chart, title: str, equation: str | None = None
) -> None:
    stem = f"mile-{request.view.__name__.removesuffix('_view')}"
    if not (panel := opened("Take it away", "download")):
        return
    with panel:
        with st.container(horizontal=True):
            download("Numbers (CSV)", lambda: chart.table.to_csv(index=False), f"{stem}.csv")
            if (summary := chart.summary) is not None:
                download("Table (CSV)", lambda: summary.to_csv(index=False), f"{stem}-table.csv")
            st.button("Figure (SVG)", key="save-svg")  # page.js does the saving.
            download(
                "Page (HTML)", lambda: view_handout(title, equation, request, chart), f"{stem}.html"
            )
        st.caption("A link to exactly this view")
        st.code(address.link(settings.query()), language=None, wrap_lines=True)
        st.caption("Python that gives these numbers")
        st.code(request.python(), wrap_lines=True)


def terms(chart: Chart, more_text: str = "") -> None:
    if not (panel := opened("Symbols and terms", "help")):
        return
    names = " ".join(str(trace.get("name", "")) for trace in chart.spec["data"])
    columns = "" if chart.summary is None else " ".join(chart.summary.columns)
    text = " ".join([chart.title, chart.reading, names, columns, more_text, *chart.notes])
    panel.markdown(glossary.as_markdown(text))
