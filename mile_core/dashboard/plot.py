"""A plotly figure that is updated in place.

`st.plotly_chart` rebuilds the whole plot whenever the figure changes, which takes the browser
twice as long, flickers and resets the 3-D camera.
"""

import json
from pathlib import Path

import plotly
import streamlit as st
from streamlit.components.v1 import declare_component
from streamlit.components.v2 import component

from mile_core.dashboard import address
from mile_core.dashboard.navigation import asset
from mile_core.figures import Chart
from mile_core.figures.canvas import enlarged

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
