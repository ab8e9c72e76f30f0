"""Putting a chart on the page, with previews and a progress bar when it is slow."""

from collections.abc import Callable
from contextlib import suppress

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mile_core.dashboard.plot import plot
from mile_core.errors import MileError
from mile_core.figures import Chart
from mile_core.site.cache import CACHE
from mile_core.site.requests import ChartRequest

_PREVIEW_LABEL = "A rough preview, from fewer and smaller samples. Filling in…"


def equation(latex: str) -> str:
    """Markdown that wraps between a model's equations, and never inside one."""
    return ",&emsp;".join(f"${{{part.strip()}}}$" for part in latex.split(r",\quad"))


def describe(chart: Chart) -> None:
    st.markdown(chart.reading)
    if chart.summary is not None:
        st.table(chart.summary, border="horizontal", hide_index=True)
    if chart.notes:
        st.caption("  \n".join(chart.notes))


def prepare(make_request: Callable[[], ChartRequest]) -> None:
    """Compute a quick chart before the page is sent, so that the browser lays it out only once."""
    with suppress(MileError):  # `show` explains it.
        CACHE.chart(make_request())


def show(make_request: Callable[[], ChartRequest]) -> tuple[ChartRequest, Chart] | None:
    """Draw a request's chart and its reading, or explain why there is none."""
    status, reading = st.container(), None
    try:
        request = make_request()
        if request.notices:
            status.caption(f":orange[:material/info:] {' '.join(request.notices)}")
        place = st.container(key="chart").empty()
        chart = CACHE.cached(request)
        if chart is None and request.previews:
            reading = st.space()  # Replaces the last chart's sentences, untrue of the previews.
        chart = chart or _compute(request, place, status)
    except MileError as reason:
        status.info(str(reason))
        return None
    with place:
        plot(chart)
    with (reading or st).container():
        describe(chart)
    return request, chart


def _compute(request: ChartRequest, place: DeltaGenerator, status: DeltaGenerator) -> Chart:
    if not request.previews:
        return CACHE.chart(request)
    bar, stages = status.empty(), [*request.previews, request]
    total, finished = sum(stage.seconds for stage in stages), 0.0
    try:
        for stage in stages:
            # Streamlit stops an outdated run at its next output, so reporting lets a slider
            # move interrupt the work.
            def report(
                done: int, of: int, before: float = finished, part: float = stage.seconds
            ) -> None:
                bar.progress(min(1.0, (before + part * done / of) / total), _PREVIEW_LABEL)

            report(0, 1)
            if stage is not request:
                with suppress(MileError), place:  # A preview's few samples may all fail.
                    plot(CACHE.chart(stage, report), final=False)
            finished += stage.seconds
        chart = CACHE.chart(request, report)
    except MileError:
        place.empty()
        bar.empty()
        raise
    bar.empty()
    return chart
