"""The baseline of `redraw`: one slider, and figures that were made beforehand."""

import os
from pathlib import Path

import plotly.graph_objects as go
import plotly.io
import streamlit as st


@st.cache_resource
def figures(name: str) -> list[go.Figure]:
    paths = sorted((Path(os.environ["FIGURES"]) / name).iterdir())
    return [plotly.io.read_json(path) for path in paths]


st.set_page_config(layout="wide")
ready = figures(st.query_params["figures"])
st.plotly_chart(ready[st.sidebar.slider("Position", 0, len(ready) - 1)])
