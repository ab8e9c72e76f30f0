"""Streamlit's main script. It is alone here because its folder goes on `sys.path`."""

from mile_core.dashboard.navigation import run_site

run_site()
