import os
import sys

# Tests run side by side on small matrices, where BLAS threads only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from mile_core import data
from mile_core.site import workload

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker("slow")


@pytest.fixture(autouse=True)
def own_main_module(monkeypatch):
    """Streamlit's test harness leaves a page as `__main__`, which a new process would run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])


@pytest.fixture(scope="session")
def wages():
    """Log wages of the wagepan example, units × years, shaped without the library's reader."""
    return data.example("wagepan").pivot(index="nr", columns="year", values="lwage").to_numpy()


@pytest.fixture
def small_budget(monkeypatch):
    """The same scaling down as in use, but sooner, so that hundreds of settings can be tried."""
    monkeypatch.setattr(workload, "FULL", workload.Budget(0.05, 5))
