"""The row under a chart: ways to take it away, and what its terms mean."""

from collections.abc import Callable
from html import escape
from urllib.parse import urlencode

import segno
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mile_core.analysis.exports import for_excel
from mile_core.dashboard import address
from mile_core.errors import MileError
from mile_core.figures import Chart
from mile_core.site import glossary
from mile_core.site.cache import CACHE
from mile_core.site.handout import view_handout
from mile_core.site.requests import ChartRequest
from mile_core.site.settings import Settings


def download(label: str, content: str | Callable[[], str], name: str) -> None:
    """A function is called only on a click."""
    kind = {"csv": "text/csv", "html": "text/html", "tex": "application/x-tex"}[name.split(".")[-1]]

    def text() -> str:
        made = content if isinstance(content, str) else content()
        return for_excel(made) if kind == "text/csv" else made

    st.download_button(label, text, name, kind, on_click="ignore")


def opened(label: str, icon: str) -> DeltaGenerator | None:
    """A popover to fill, or None while it is closed: hidden content would slow every run."""
    panel = st.popover(label, icon=f":material/{icon}:", key=f"popover-{icon}", on_change="rerun")
    return panel if panel.open else None


def computed(request: ChartRequest) -> Chart | None:
    """The chart that the browser has asked for too, so it is computed once."""
    place = st.empty()
    try:
        # Streamlit stops an outdated run at its next output, and that drops the work.
        chart = CACHE.chart(request, lambda: place.caption("Waiting for the chart…"))
    except MileError as reason:
        place.caption(address.as_text(str(reason)))
        return None
    place.empty()
    return chart


def take_away(
    settings: Settings, request: ChartRequest, title: str, equation: str | None = None
) -> None:
    """Offer the chart's exports, once their panel is opened, and its QR code."""
    if panel := opened("Take it away", "download"):
        with panel:
            if chart := computed(request):
                _exports(settings, request, chart, title, equation)
    _qr_code()


def _exports(
    settings: Settings, request: ChartRequest, chart: Chart, title: str, equation: str | None
) -> None:
    stem = f"mile-{request.view.__name__.removesuffix('_view')}"
    with st.container(horizontal=True):
        numbers = "Numbers (CSV)", f"{stem}.csv"
        if settings.values.get("view") == "data":
            numbers = "Download the data (CSV)", f"{st.session_state['path']}.csv"
        download(numbers[0], lambda: chart.table.to_csv(index=False), numbers[1])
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


def _qr_code() -> None:
    """Of the short address, whose code can be scanned from the back of a hall."""
    if not (panel := opened("QR code", "qr_code_2")):
        return
    texts = {name: text for name, text in st.session_state["texts"].items() if name != "present"}
    link = address.link(urlencode(texts, safe=",:"))
    code = segno.make(link, error="l", micro=False).svg_data_uri(light="#fff", omitsize=True)
    panel.html(f'<img class="mile-qr" src="{escape(code)}" alt="A QR code of the link below">')
    panel.code(link, language=None, wrap_lines=True)
    if address.is_local(link):
        panel.caption("Only this computer can open it. For a class, start `mile --host 0.0.0.0`.")


def terms(request: ChartRequest, more_text: str = "") -> None:
    """Offer the glossary's entries for the words that this chart uses."""
    if not (panel := opened("Symbols and terms", "help")):
        return
    with panel:
        if not (chart := computed(request)):
            return
    names = " ".join(str(trace.get("name", "")) for trace in chart.spec["data"])
    columns = "" if chart.summary is None else " ".join(chart.summary.columns)
    text = " ".join([chart.title, chart.reading, names, columns, more_text, *chart.notes])
    panel.markdown(glossary.as_markdown(text))
