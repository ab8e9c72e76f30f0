"""Putting a chart on the page, with previews and a progress bar when it is slow."""

from collections.abc import Callable
from contextlib import suppress

import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mile_core.dashboard.plans.requests import Request
from mile_core.dashboard.plans.store import STORE
from mile_core.dashboard.screens import address
from mile_core.errors import MileError
from mile_core.figures import Chart
from mile_core.figures.canvas import enlarged
from mile_core.figures.chart import Spec

_PREVIEW_LABEL = "A rough preview, from fewer and smaller samples. Filling in…"
PLOT_CONFIG = {
    "displaylogo": False,
    "modeBarButtons": [["toImage", "resetViews"]],
    "toImageButtonOptions": {"format": "svg", "filename": "mile"},
}


class ReadyFigure(go.Figure):
    """A finished spec for Streamlit, which would validate and copy a plain one on every run."""

    def __init__(self, spec: Spec) -> None:
        object.__setattr__(self, "_spec", spec)

    def to_dict(self) -> Spec:
        return self._spec


def plot(chart: Chart, place: DeltaGenerator | None = None, key: str | None = None) -> None:
    spec = enlarged(chart.spec) if address.presenting() else chart.spec
    height = int(spec["layout"]["height"])
    (place or st).plotly_chart(
        ReadyFigure(spec), height=height, config=PLOT_CONFIG, key=key, alt=chart.title
    )


def describe(chart: Chart) -> None:
    st.markdown(chart.reading)
    if chart.summary is not None:
        st.table(chart.summary, border="horizontal", hide_index=True)
    if chart.notes:
        st.caption("  \n".join(chart.notes))


def show(make_request: Callable[[], Request]) -> tuple[Request, Chart] | None:
    """Draw a request's chart and its reading, or explain why there is none."""
    status = st.container()
    try:
        request = make_request()
        if request.notices:
            status.caption(f":orange[:material/info:] {' '.join(request.notices)}")
        place = st.container(key="chart").empty()
        chart = STORE.cached(request) or _compute(request, place, status)
    except MileError as reason:
        status.info(str(reason))
        return None
    plot(chart, place)
    describe(chart)
    return request, chart


def _compute(request: Request, place: DeltaGenerator, status: DeltaGenerator) -> Chart:
    if not request.previews:
        return STORE.chart(request)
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
                with suppress(MileError):  # A preview's few samples may all fail.
                    plot(STORE.chart(stage, report), place, f"preview-{finished}")
            finished += stage.seconds
        chart = STORE.chart(request, report)
    except MileError:
        place.empty()
        bar.empty()
        raise
    bar.empty()
    return chart
