"""Start with `streamlit run app.py`, or with the `mile` command once installed."""

import os
from pathlib import Path

from mile_core.site import machine

machine.limit_blas_threads()
# Arrow's own allocator keeps what finished threads have freed.
os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
os.environ["MILE_PAGES"] = str(Path(__file__).resolve().parent / "pages")

import streamlit as st  # noqa: E402
from starlette.middleware import Middleware  # noqa: E402

from mile_core.dashboard import server  # noqa: E402

# The router lives in the package: with st.navigation here, a deep link to a cold server would
# go straight to the sibling pages/ folder.
app = st.App(
    Path(server.__file__).with_name("entry") / "router.py",
    lifespan=server.lifespan,
    middleware=[Middleware(server.Routes)],
)
