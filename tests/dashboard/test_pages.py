"""The pages as Streamlit runs them, without a browser."""

from pathlib import Path

from streamlit.testing.v1 import AppTest

import mile_core
from mile_core.dashboard.plans.catalog import MODELS

ROUTER = Path(mile_core.__file__).parent / "dashboard" / "entry" / "router.py"
PATHS = ["", "invariance", "tables", "lessons", "your-data", *MODELS]


def opened(path, **query):
    app = AppTest.from_file(str(ROUTER), default_timeout=120)
    # The test harness cannot follow an address, so the page is chosen by its hash.
    from streamlit.util import calc_hash

    app._page_hash = calc_hash(path or "home")
    app.query_params.update(query)
    return app.run()


def sentences(app):
    shown = [*app.title, *app.markdown, *app.caption, *app.info, *app.warning, *app.error]
    return " ".join(element.value for element in shown).replace("\\", "")
