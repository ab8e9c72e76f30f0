"""Putting a chart on the page, with previews and a progress bar when it is slow.

`st.plotly_chart` rebuilds the whole plot whenever the figure changes, which takes the browser
twice as long, flickers and resets the 3-D camera. Ours is updated in place.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import plotly
import streamlit as st
from streamlit.components.v1 import declare_component
from streamlit.components.v2 import component
from streamlit.delta_generator import DeltaGenerator

from mile_core.dashboard import address
from mile_core.dashboard.navigation import asset
from mile_core.errors import MileError
from mile_core.figures import Chart
from mile_core.figures.canvas import enlarged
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


_PLOTLY_FOLDER = Path(plotly.__file__).parent / "package_data"


def plot(chart: Chart, *, final: bool = True) -> None:
    """Draw the page's one chart. A preview, which this run will replace, is not `final`."""
    spec = enlarged(chart.spec) if address.presenting() else chart.spec
    # Declared only so that the server offers the plotly package's own copy of plotly.js.
    library = declare_component("plotly", path=_PLOTLY_FOLDER)
    data = {
        "library": f"component/{library.name}/plotly.min.js?{plotly.__version__}",
        "figure": json.dumps(spec, separators=(",", ":")),
    }
    # A key may be used once in a run, and only an unchanged key updates in place.
    generation = st.session_state.setdefault("plot_generation", 0)
    mount = component("plot", js=asset("plot.js"), isolate_styles=False)
    mount(key=f"plot-{generation}", data=data, height=int(spec["layout"]["height"]))
    st.session_state["plot_generation"] += not final
