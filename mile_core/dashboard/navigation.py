"""The list of pages, and what surrounds each."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import streamlit as st

from mile_core.dashboard import assets
from mile_core.registry import MAIN_MODELS, MODELS
from mile_core.site import browser

_DOOR = threading.Lock()
_MAY_WAIT = ("tables", "your-data")  # These pages compute, and must not block the door.
_SECTIONS = {
    "": {
        "": "Home",
        **{model.page.path: model.title for model in MAIN_MODELS},
        "lessons": "Lessons",
        "your-data": "Your data",
    },
    "More": {
        **{path: model.title for path, model in MODELS.items() if model not in MAIN_MODELS},
        "invariance": "Invariance",
        "paper": "The paper's results",
        "tables": "The paper's tables",
    },
}


def page_at(path: str) -> st.Page:
    """The Streamlit page at this path, for the menu or a link. The home page's path is empty."""
    # app.py says where the pages are; without it, this is a checkout.
    folder = Path(os.environ.get("MILE_PAGES") or Path(__file__).parents[2] / "pages")
    title = next(section[path] for section in _SECTIONS.values() if path in section)
    file = folder / f"{path.replace('-', '_') or 'home'}.py"
    script = file if file.exists() else Path(__file__).with_name("any_model.py")
    return st.Page(script, title=title, url_path=path or None, default=not path)


def run_site() -> None:
    """Draw the menu and the styles, then the page that the visitor asked for."""
    with _in_turn():
        page = _surround()
        if page.url_path not in _MAY_WAIT:
            return page.run()
    page.run()


@contextmanager
def _in_turn() -> Iterator[None]:
    """A class that arrives together gets its pages one after another.

    Run side by side they would be no faster, and would leave the chart route no turn at all.
    """
    is_mine = "path" not in st.session_state and _DOOR.acquire(timeout=10)
    try:
        yield
    finally:
        if is_mine:
            _DOOR.release()


def _surround() -> st.Page:
    pages = {name: [page_at(path) for path in paths] for name, paths in _SECTIONS.items()}
    page = st.navigation(pages, position="top")
    st.set_page_config(page_title=f"{page.title} · MILE", layout="wide")
    st.html(f"<style>{browser.style()}{assets.text('page.css')}</style>")
    st.session_state["just_arrived"] = st.session_state.get("path") != page.url_path
    st.session_state["path"] = page.url_path
    return page
