"""What uploads may take of the server, and for how long."""

import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from mile_core import MileError
from mile_core.dashboard.your_data import uploads
from mile_core.dashboard.your_data.uploads import Upload
from mile_core.dashboard.your_data.visit import Visit


class Arrays:
    def __init__(self, size):
        self.values = np.zeros(size, np.uint8)


@pytest.fixture
def present(monkeypatch):
    """The sessions that a stand-in for the server has open. It has room for 1,000 bytes."""
    sessions = set()
    stand_in = SimpleNamespace(is_connected=sessions.__contains__, forget_uploads=lambda _: None)
    for name, value in {"internals": stand_in, "_HELD": {}, "ROOM": 1000, "SMALL": 50}.items():
        monkeypatch.setattr(uploads, name, value)
    return sessions


def held(session, size):
    uploads.hold(session, upload := Upload(session, b"1" * size))
    return upload


def test_an_outdated_run_cannot_write_to_the_next_file(present):
    visit, started, replaced = Visit(held("a", 100)), threading.Event(), threading.Event()

    def slow():
        started.set()
        replaced.wait()
        return "old"

    with ThreadPoolExecutor() as pool:
        outdated = pool.submit(visit.upload.recall, "table", None, slow)
        started.wait()
        visit.use(held("a", 10))
        assert visit.upload.recall("table", None, lambda: "new") == "new"
        replaced.set()
        with pytest.raises(MileError):
            outdated.result()
    assert visit.upload.recall("table", None, lambda: "again") == "new"


def test_a_file_and_its_results_are_freed_when_the_visitor_leaves(present):
    present.add("a")
    upload = held("a", 100)
    result = weakref.ref(upload.recall("table", None, lambda: Arrays(100)))
    uploads.release_absent(grace=0)
    present.clear()
    uploads.release_absent(grace=60)
    assert upload.size == 200
    uploads.release_absent(grace=0)
    assert (upload.size, result()) == (0, None)
    with pytest.raises(MileError, match="Upload it again"):
        upload.recall("table", None, lambda: None)


def test_memory_is_bounded_without_evicting_a_visitor(present):
    present.update("abcd")
    first, second = held("a", 600), held("b", 300)
    with pytest.raises(MileError, match="as much of other visitors' data"):
        second.recall("table", None, lambda: Arrays(300))
    assert held("c", 500).gone
    assert not held("c", 40).gone
    assert not first.gone
    present.remove("a")
    assert not held("d", 900).gone
    assert first.gone


def test_large_files_take_turns(present):
    present.update("abc")
    running, most, pause = [], [], threading.Event()

    def work():
        running.append(1)
        pause.wait(0.02)
        most.append(len(running))
        running.pop()

    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda name: held(name, 100).recall("table", None, work), "abc"))
    assert most == [1, 1, 1]
