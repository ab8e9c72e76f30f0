import pytest

from mile_core.dashboard.plans import workload


@pytest.fixture
def small_budget(monkeypatch):
    """The same scaling down as in use, but sooner, so that hundreds of settings can be tried."""
    monkeypatch.setattr(workload, "FULL", workload.Budget(0.05, 5))
