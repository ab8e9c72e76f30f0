"""The queue and its processes, with views that wait to be let go, so that nothing is timed."""

import os
import time
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pandas as pd
import psutil
import pytest

from mile_core import MileError
from mile_core.figures import Chart
from mile_core.site import cache
from mile_core.site.requests import ChartRequest

pytestmark = pytest.mark.slow


def gated_view(folder, name, progress=lambda done, total: None):
    with Path(folder, f"{name}.started").open("a") as log:
        print(os.getpid(), file=log)
    while not Path(folder, "open").exists() and name != "ungated":
        progress(0, 1)
        time.sleep(0.01)
    return Chart({"name": name}, pd.DataFrame(), "")


def deadly_view():
    os._exit(1)


def eventually(holds):
    for _ in range(3000):
        if found := holds():
            return found
        time.sleep(0.02)
    pytest.fail("It never happened.")


class Gate:
    def __init__(self, folder):
        self.folder = folder

    def request(self, name, seconds=0.0):
        return ChartRequest(gated_view, {"folder": str(self.folder), "name": name}, seconds)

    def starts(self, name):
        """The process that began this chart, each time that one did."""
        log = self.folder / f"{name}.started"
        return [int(pid) for pid in log.read_text().split()] if log.exists() else []

    def open(self):
        (self.folder / "open").touch()


@pytest.fixture
def gate(tmp_path):
    return Gate(tmp_path)


@pytest.fixture
def charts():
    with patch.dict(os.environ):  # A pool sets variables for its workers.
        charts = cache.ChartCache()
        charts.start(2, 2)
        yield charts
        charts.stop()


def test_each_chart_is_computed_once_and_two_at_a_time(charts, gate):
    with ExitStack() as visitors:
        orders = [visitors.enter_context(charts.order(gate.request(name))) for name in "ab" * 50]
        eventually(lambda: gate.starts("a") and gate.starts("b"))
        gate.open()
        assert [order.result(60).chart().spec["name"] for order in orders] == list("ab" * 50)
    charts.chart(gate.request("a"))
    assert len({os.getpid(), *gate.starts("a"), *gate.starts("b")}) == 3
    assert len(gate.starts("a")) == len(gate.starts("b")) == 1


def test_a_full_queue_refuses_and_work_that_nobody_awaits_is_never_begun(charts, gate):
    with ExitStack() as visitors:
        for name in range(2 + 2 * cache.QUICK_QUEUE):
            visitors.enter_context(charts.order(gate.request(name)))
        with pytest.raises(cache.Busy), charts.order(gate.request("one more")):
            pass
        visitors.enter_context(charts.order(gate.request(5)))  # Joining takes no room.
    gate.open()
    charts.chart(gate.request("one more"))
    assert not any(gate.starts(name) for name in range(2, 2 + 2 * cache.QUICK_QUEUE))


@pytest.mark.parametrize(("finished", "room"), [(0, 12), (20, 20), (100, 24)])
def test_a_large_pool_has_a_long_queue_only_while_it_really_is_fast(monkeypatch, finished, room):
    monkeypatch.setattr(cache, "time", SimpleNamespace(monotonic=lambda: 100.0))
    lane = cache._Lane(SimpleNamespace(size=4), cache.QUICK_QUEUE)
    lane.finish_times.extend([99.0] * 24 + [99.95] * finished)
    while not lane.is_full:
        lane.waiting.append(None)
    assert len(lane.waiting) == room


def test_slow_work_holds_up_no_quick_chart_and_stops_when_its_last_visitor_leaves(charts, gate):
    with charts.order(gate.request("kept", 4)) as kept:
        with charts.order(gate.request("left", 4)), charts.order(gate.request("kept", 4)):
            eventually(lambda: gate.starts("left") and gate.starts("kept"))
            charts.chart(gate.request("ungated"))
        with charts.order(gate.request("next", 4)):
            assert eventually(lambda: gate.starts("next")) == gate.starts("left")
        gate.open()
        assert kept.result(60).chart().spec == {"name": "kept"}


def test_a_worker_that_dies_is_replaced_and_its_chart_still_arrives(charts, gate):
    with charts.order(gate.request("a")) as order:
        psutil.Process(eventually(lambda: gate.starts("a"))[0]).kill()
        eventually(lambda: len(gate.starts("a")) == 2)
        gate.open()
        assert order.result(60).chart().spec == {"name": "a"}
    with pytest.raises(MileError, match="process computing this chart stopped"):
        charts.chart(ChartRequest(deadly_view, {}))
    assert charts.chart(gate.request("b")).spec == {"name": "b"}


def test_both_pools_are_warmed_and_the_slow_one_gives_way(charts, gate):
    charts.warm_up(gate.request("warm"))
    workers = eventually(lambda: len(started := gate.starts("warm")) == 4 and started)
    priorities = [psutil.Process(pid).nice() for pid in workers]
    usual = psutil.Process().nice()
    lower = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", min(usual + 5, 19))
    assert sorted(priorities) == sorted([usual, usual, lower, lower])
    gate.open()


def test_stopping_ends_work_in_hand(charts, gate):
    with charts.order(gate.request("a")) as order:
        (worker,) = eventually(lambda: gate.starts("a"))
        charts.stop()
        assert isinstance(order.exception(60), cache.Busy)
    eventually(lambda: not psutil.pid_exists(worker))
