"""The list of pages, and what surrounds each."""

import gc
import os
from functools import cache, partial
from importlib import resources
from pathlib import Path

import streamlit as st

from mile_core.registry import MODELS

_SECTIONS = {
    "": {
        "": "Home",
        "invariance": "Invariance",
        "lessons": "Lessons",
        "tables": "The paper's tables",
        "your-data": "Your data",
    },
    "Models": {path: page.title for path, page in MODELS.items()},
}


def page_at(path: str) -> st.Page:
    # app.py says where the pages are; without it, this is a checkout.
    folder = Path(os.environ.get("MILE_PAGES") or Path(__file__).parents[2] / "pages")
    title = next(section[path] for section in _SECTIONS.values() if path in section)
    file = folder / f"{path.replace('-', '_') or 'home'}.py"
    # A model needs no file of its own there.
    script = file if file.exists() else partial(_model_page, path)
    return st.Page(script, title=title, url_path=path or None, default=not path)


def _model_page(path: str) -> None:
    from mile_core.dashboard.model import model_page  # It links to other pages through here.

    model_page(MODELS[path])


@cache
def asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def _spare_the_collector() -> None:
    """Sweeping the imported libraries for garbage would stall every visitor now and then."""
    gc.freeze()


def run_site() -> None:
    _spare_the_collector()
    pages = {name: [page_at(path) for path in paths] for name, paths in _SECTIONS.items()}
    page = st.navigation(pages, position="top")
    st.set_page_config(page_title=f"{page.title} · MILE", layout="wide")
    st.html(f"<style>{asset('page.css')}</style>")
    with st.container(key="script"):
        st.html(f"<script>{asset('page.js')}</script>", unsafe_allow_javascript=True)
    st.session_state["just_arrived"] = st.session_state.get("path") != page.url_path
    st.session_state["path"] = page.url_path
    page.run()
