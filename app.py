"""Start with `streamlit run app.py`, or with the `mile` command once installed."""

import os
from importlib.util import find_spec
from pathlib import Path

# The matrices are small and the visitors many, so BLAS threads would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MILE_PAGES"] = str(Path(__file__).resolve().parent / "pages")

import streamlit as st

_package = find_spec("mile_core")
assert _package is not None and _package.origin is not None

# The router lives in the package: with st.navigation here, a deep link to a cold server would
# go straight to the sibling pages/ folder.
app = st.App(Path(_package.origin).parent / "dashboard" / "entry" / "router.py")
