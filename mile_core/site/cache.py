"""Computing charts for many visitors: a bounded cache, and queues that bound the work in hand.

Only simulated charts come here. Their requests hold nothing of a visitor's own.
"""

import threading
from collections import OrderedDict

from mile_core.experiments.chunks import Progress
from mile_core.figures import Chart
from mile_core.site.requests import ChartRequest
from mile_core.site.workload import PROMPT_SECONDS

MOST_CHARTS = 200
MOST_BYTES = 100_000_000
_BYTES_PER_DRAWN_NUMBER = 40


class ChartCache:
    def __init__(self) -> None:
        self._charts: OrderedDict[tuple[object, ...], tuple[Chart, int]] = OrderedDict()
        self._guard = threading.Lock()
        # Quick charts finish sooner in turn than by sharing the interpreter, and must not wait
        # behind slow ones.
        self._quick_lane, self._slow_lane = threading.Semaphore(1), threading.Semaphore(2)

    def cached(self, request: ChartRequest) -> Chart | None:
        with self._guard:
            if request.key not in self._charts:
                return None
            self._charts.move_to_end(request.key)
            return self._charts[request.key][0]

    def chart(self, request: ChartRequest, progress: Progress | None = None) -> Chart:
        """`progress` is also called while waiting, so that a visitor who moved on can leave."""
        lane = self._quick_lane if request.seconds <= PROMPT_SECONDS else self._slow_lane
        while (chart := self.cached(request)) is None:
            if lane.acquire(timeout=0.25):
                try:
                    return self.cached(request) or self._keep(request, request.run(progress))
                finally:
                    lane.release()
            if progress:
                progress(0, 1)
        return chart

    def _keep(self, request: ChartRequest, chart: Chart) -> Chart:
        size = chart.table.size * 8 + _count(chart.spec) * _BYTES_PER_DRAWN_NUMBER
        with self._guard:
            self._charts[request.key] = chart, size
            while len(self._charts) > MOST_CHARTS or self._size() > MOST_BYTES:
                self._charts.popitem(last=False)
        return chart

    def _size(self) -> int:
        return sum(size for _, size in self._charts.values())


def _count(spec: object) -> int:
    if isinstance(spec, dict):
        return 5 + sum(map(_count, spec.values()))
    if isinstance(spec, list):
        return sum(map(_count, spec)) if spec and isinstance(spec[0], dict | list) else len(spec)
    return 1


CACHE = ChartCache()
