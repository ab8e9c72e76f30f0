"""The processes that compute charts: starting them, what they run, and how they end."""

import math
import multiprocessing
import os
import pickle
import signal
import site
import sys
import threading
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from mile_core.errors import MileError
from mile_core.experiments.chunks import Progress
from mile_core.figures import Chart
from mile_core.site import machine
from mile_core.site.answers import chart_answer
from mile_core.site.requests import ChartRequest

_MOST_WORKERS = 8  # In each pool.
_MOST_SERVING_BYTES = 1_500_000_000
# What the main process takes with a hall of visitors and a full cache.
_MAIN_BYTES = 480_000_000
# A worker's copy of the libraries, which forked workers share, and its arrays at their largest.
_LIBRARY_BYTES, _WORKING_BYTES = 100_000_000, 70_000_000
_unwanted: Any = None  # In a worker: a flag for each seat of its pool, raised to stop that work.


class Computed(NamedTuple):
    """A chart as bytes, so that the server has nothing to encode and can count what it keeps."""

    json: bytes = b""  # Its answer, without the notes.
    notes: tuple[str, ...] = ()
    pickled: bytes = b""
    why_none: str = ""

    @property
    def size(self) -> int:
        """The bytes that it takes in the cache."""
        return len(self.json) + len(self.pickled)

    def chart(self) -> Chart:
        """The chart itself. Raises `MileError` where the settings have none."""
        if self.why_none:
            raise MileError(self.why_none)
        return pickle.loads(self.pickled)


class Unwanted(Exception):
    """Everyone who asked for this chart has moved on."""


def compute(request: ChartRequest, progress: Progress | None = None) -> Computed:
    """Run a request in this process, and encode its chart or the reason why it has none."""
    try:
        chart = request.run(progress)
    except MileError as reason:
        return Computed(why_none=str(reason))
    answer = chart_answer(chart)
    notes = tuple(answer.pop("notes"))
    encoded = orjson.dumps(answer, option=orjson.OPT_SERIALIZE_NUMPY)
    return Computed(encoded, notes, pickle.dumps(chart))


def core_count() -> int:
    """The cores that a lone pool may use: no more than memory has room for workers."""
    return min(machine.cores(), _MOST_WORKERS, _workers_within(machine.memory()))


def server_pool_sizes() -> tuple[int, int]:
    """The numbers of quick and of slow workers. Where memory is short, two in three are quick."""
    total = _workers_within(min(machine.memory(), _MOST_SERVING_BYTES))
    quick = min(core_count(), math.ceil(2 * total / 3))
    return quick, max(1, min(core_count(), total - quick))


def _workers_within(memory: int) -> int:
    spare = memory - _MAIN_BYTES
    if _can_fork():
        return max(1, (spare - _LIBRARY_BYTES) // _WORKING_BYTES)
    return max(1, spare // (_LIBRARY_BYTES + _WORKING_BYTES))


def _can_fork() -> bool:
    """Windows cannot, and on macOS a process that is forked after Accelerate was used may crash."""
    return sys.platform == "linux" and "forkserver" in multiprocessing.get_all_start_methods()


class Pool:
    """A standard process pool that replaces itself when a worker dies, and outlives no server.

    Work is given a seat, from 0 to `size` − 1, by which it can be stopped.
    """

    def __init__(self, size: int, *, low_priority: bool = False) -> None:
        self.size, self._low_priority, self._context = size, low_priority, _context()
        self.unwanted = self._context.RawArray("b", size)
        # Workers leave when this pipe closes, which it does however the server ends.
        self._their_end, self._lifeline = self._context.Pipe(duplex=False)
        self._executor = self._new_executor()

    def _new_executor(self) -> ProcessPoolExecutor:
        given = (self._their_end, self.unwanted, self._low_priority)
        return ProcessPoolExecutor(self.size, self._context, _prepare_worker, given)

    def submit(self, request: ChartRequest, seat: int) -> Future[Computed]:
        """Start a chart. Setting `unwanted[seat]` stops it."""
        self.unwanted[seat] = False
        try:
            return self._executor.submit(_work, request, seat)
        except BrokenProcessPool:
            self._executor = self._new_executor()
            return self._executor.submit(_work, request, seat)

    def warm_up(self, request: ChartRequest) -> None:
        """Start every worker, with this chart as its first."""
        for _ in range(self.size):
            self._executor.submit(compute, request)

    def close(self) -> None:
        """Stop all work, and wait for the workers to leave."""
        self.unwanted[:] = [True] * self.size
        self._executor.shutdown(cancel_futures=True)
        self._lifeline.close()  # Last: a worker that left in mid-answer would block the executor.


def _context() -> Any:
    # A helper process must not import a student's random.py from the current folder.
    os.environ["PYTHONSAFEPATH"] = "1"
    # Otherwise glibc hands each large array back to the system, and pays page faults for the next.
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(16 << 20))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(32 << 20))
    machine.limit_blas_threads()
    if not _can_fork():
        return multiprocessing.get_context("spawn")
    # Forked from one process that has imported the library, workers share most of their memory,
    # and a new one is ready at once. That process does not inherit `sys.path`.
    if (home := str(Path(__file__).parents[2])) not in site.getsitepackages():
        others = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
        os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys([home, *others]))
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    return context


def _prepare_worker(lifeline: Any, unwanted: Any, low_priority: bool) -> None:
    global _unwanted
    _unwanted = unwanted
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches every process of the terminal.
    if low_priority:
        machine.lower_priority()

    def leave_with_the_server() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    threading.Thread(target=leave_with_the_server, daemon=True).start()


def _work(request: ChartRequest, seat: int) -> Computed:
    def stop_if_unwanted(done: int, total: int) -> None:
        if _unwanted[seat] and done < total:
            raise Unwanted

    return compute(request, stop_if_unwanted)
