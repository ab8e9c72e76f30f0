"""The script of a model that has no file of its own in pages/. Streamlit runs it by its path."""

import streamlit as st

from mile_core.dashboard.model import model_page
from mile_core.registry import MODELS

if __name__ == "__main__":
    model_page(MODELS[st.session_state["path"]])
