"""Charts for many visitors: each computed once, from a bounded queue, into a bounded cache.

Only simulated charts come here. Their requests hold nothing of a visitor's own.
"""

import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial

from mile_core.errors import MileError
from mile_core.figures import Chart
from mile_core.site.requests import ChartRequest
from mile_core.site.workers import Computed, Pool, compute
from mile_core.site.workload import PROMPT_SECONDS

MOST_BYTES = 100_000_000
MOST_CHARTS = 3000
# How many charts may wait, for each worker. This bounds a wait by so many charts' work.
QUICK_QUEUE, SLOW_QUEUE = 6, 2
# A machine's cores may be shared, throttled or slow. So past two workers' share, the queue is no
# longer than the number of charts that were really finished in the last moment.
_SURE_ROOM, _MOMENT_SECONDS = 2 * QUICK_QUEUE, 0.1


class Busy(Exception):
    """There is no room for this work at the moment."""


@dataclass(eq=False)
class _Job:
    request: ChartRequest
    lane: "_Lane"
    result: Future[Computed] = field(default_factory=Future)
    waiters: int = 0
    seat: int | None = None
    has_crashed: bool = False


class _Lane:
    def __init__(self, pool: Pool, waiting_each: int) -> None:
        self.pool, self._most_waiting = pool, waiting_each * pool.size
        self.free_seats = list(range(pool.size))
        self.waiting: deque[_Job] = deque()
        self.finish_times: deque[float] = deque(maxlen=self._most_waiting)

    @property
    def is_full(self) -> bool:
        since = time.monotonic() - _MOMENT_SECONDS
        finished = sum(moment > since for moment in list(self.finish_times))
        return len(self.waiting) >= min(self._most_waiting, max(_SURE_ROOM, finished))


class ChartCache:
    """The charts of one server. Until `start`, a chart is computed by whoever asks for it."""

    def __init__(self) -> None:
        self._charts: OrderedDict[object, Computed] = OrderedDict()
        self._bytes = 0
        self._jobs: dict[object, _Job] = {}
        self._lanes: list[_Lane] = []
        self._guard = threading.RLock()

    def start(self, quick_workers: int, slow_workers: int) -> None:
        """Compute charts in two pools of these sizes from now on."""
        # Quick charts must not wait behind slow ones, nor share a core with them equally.
        self._lanes = [
            _Lane(Pool(quick_workers), QUICK_QUEUE),
            _Lane(Pool(slow_workers, low_priority=True), SLOW_QUEUE),
        ]

    def warm_up(self, request: ChartRequest) -> None:
        """Start all the workers, so that the first visitors do not wait for them."""
        for lane in self._lanes:
            with suppress(RuntimeError):  # The server was stopped at once.
                lane.pool.warm_up(request)

    def stop(self) -> None:
        """End the pools. Whoever is waiting for a chart gets `Busy`."""
        with self._guard:
            lanes, self._lanes = self._lanes, []
            for job in list(self._jobs.values()):
                self._end(job, Busy())
        for lane in lanes:
            lane.pool.close()

    @property
    def is_full(self) -> bool:
        """Whether another quick chart would be refused."""
        return any(lane.is_full for lane in self._lanes[:1])

    @property
    def has_a_queue(self) -> bool:
        """Whether any quick chart is waiting for a worker."""
        return any(lane.waiting for lane in self._lanes[:1])

    def cached(self, request: ChartRequest) -> Computed | None:
        """The request's chart, if it is kept."""
        with self._guard:
            if found := self._charts.get(key := request.key):
                self._charts.move_to_end(key)
            return found

    def chart(self, request: ChartRequest, waiting: Callable[[], object] = lambda: None) -> Chart:
        """The request's chart. `waiting` is called until it is there, and may raise to give up."""
        while (computed := self.cached(request)) is None and self._lanes:
            with suppress(Busy), self.order(request) as result:
                while not wait([result], 0.25).done:
                    waiting()
                return result.result().chart()
            waiting()
            time.sleep(0.25)
        return (computed or self._keep(request, compute(request))).chart()

    @contextmanager
    def order(self, request: ChartRequest) -> Iterator[Future[Computed]]:
        """The chart to come, or `Busy`. Work is dropped once all who ordered it have left."""
        with self._guard:
            job = self._jobs.get(request.key) or self._new_job(request)
            job.waiters += 1
        try:
            yield job.result
        finally:
            with self._guard:
                job.waiters -= 1
                if not job.waiters and not job.result.done():
                    self._drop(job)

    def _new_job(self, request: ChartRequest) -> _Job:
        if not self._lanes:
            raise Busy
        lane = self._lanes[request.seconds > PROMPT_SECONDS]
        job = _Job(request, lane)
        if computed := self.cached(request):
            job.result.set_result(computed)
            return job
        if lane.is_full:
            raise Busy
        self._jobs[request.key] = job
        lane.waiting.append(job)
        self._advance(lane)
        return job

    def _drop(self, job: _Job) -> None:
        if job.seat is None:
            job.lane.waiting.remove(job)
        elif job.request.seconds > PROMPT_SECONDS:
            job.lane.pool.unwanted[job.seat] = True
        else:
            return  # Nearly done, and the slider may come back.
        self._end(job, Busy())

    def _advance(self, lane: _Lane) -> None:
        while lane.waiting and lane.free_seats and self._lanes:
            job = lane.waiting.popleft()
            job.seat = lane.free_seats.pop()
            try:
                work = lane.pool.submit(job.request, job.seat)
            except OSError:  # The machine has no room for another process.
                lane.free_seats.append(job.seat)
                self._end(job, Busy())
            else:
                work.add_done_callback(partial(self._hand_over, job))

    def _hand_over(self, job: _Job, work: Future[Computed]) -> None:
        # A broken pool reports while it holds its own lock, and submitting needs that lock.
        if work.cancelled() or work.exception():
            threading.Thread(target=self._finish, args=(job, work), daemon=True).start()
        else:
            self._finish(job, work)

    def _finish(self, job: _Job, work: Future[Computed]) -> None:
        with self._guard:
            assert job.seat is not None
            job.lane.free_seats.append(job.seat)
            job.lane.finish_times.append(time.monotonic())
            error = Busy() if work.cancelled() else work.exception()
            if error is None:
                self._end(job, self._keep(job.request, work.result()))
            elif not isinstance(error, BrokenProcessPool):
                self._end(job, error)
            elif job.has_crashed or job.result.done() or not job.waiters:
                self._end(job, MileError("The process computing this chart stopped. Try again."))
            else:
                job.seat, job.has_crashed = None, True
                job.lane.waiting.appendleft(job)
            self._advance(job.lane)

    def _end(self, job: _Job, outcome: Computed | BaseException) -> None:
        if job.result.done():
            return
        del self._jobs[job.request.key]
        if isinstance(outcome, Computed):
            job.result.set_result(outcome)
        else:
            job.result.set_exception(outcome)

    def _keep(self, request: ChartRequest, computed: Computed) -> Computed:
        with self._guard:
            if request.key not in self._charts:
                self._charts[request.key] = computed
                self._bytes += computed.size
            while len(self._charts) > MOST_CHARTS or self._bytes > MOST_BYTES:
                self._bytes -= self._charts.popitem(last=False)[1].size
        return computed


CACHE = ChartCache()
