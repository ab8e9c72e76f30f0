"""Putting a chart on the page."""

from collections.abc import Iterable, Mapping

import orjson
import streamlit as st

from mile_core.core.controls import Control
from mile_core.dashboard import components
from mile_core.figures import Chart
from mile_core.site.answers import read_question
from mile_core.site.requests import ChartRequest


def equation(latex: str) -> str:
    """Markdown that wraps between a model's equations, and never inside one."""
    return ",&emsp;".join(f"${{{part.strip()}}}$" for part in latex.split(r",\quad"))


def live(
    page: str, texts: Mapping[str, str], sliders: Iterable[Control] = (), *, eager: bool = False
) -> ChartRequest | None:
    """A page's chart at these settings, with its reading and with sliders above it.

    The browser fetches it, and follows every slider on the page without running the script again,
    unless `eager`. The result is None where there is no chart, and the browser says why.
    """
    texts = {name: text for name, text in texts.items() if name != "present"}
    question = read_question(page, texts)
    with st.container(key="chart"):
        components.mount(
            "chart",
            "live-chart",
            page=page,
            settings=texts,
            sliders=components.slider_specs(sliders),
            outline=question.outline,
            eager=eager,
        )
    return question.request


def plot(chart: Chart, *, fill: bool = True) -> None:
    """A finished chart, sent to this visitor alone. With `fill` the screen sets its height."""
    figure = orjson.dumps(chart.spec, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    components.mount("figure", "figure", figure=figure, fill=fill)


def describe(chart: Chart) -> None:
    """Show a chart's reading, its summary table and its notes."""
    st.markdown(chart.reading)
    if chart.summary is not None:
        st.table(chart.summary, border="horizontal", hide_index=True)
    if chart.notes:
        st.caption("  \n".join(chart.notes))
