"""Computing a chart before anyone asks for it."""

from contextlib import ExitStack, suppress

from mile_core.site.cache import CACHE, Busy
from mile_core.site.requests import ChartRequest


class Prefetch:
    """Holds one visitor's place in the pool for the chart that they will want next.

    It holds only one, so that leafing through the lessons leaves no queue of work behind.
    """

    def __init__(self) -> None:
        self._order = ExitStack()

    def start(self, request: ChartRequest) -> None:
        """Order this chart in place of the last, without waiting. A busy pool is left alone."""
        with self._order, suppress(Busy):  # Leaving the old order last keeps work that both want.
            self._order = ExitStack()
            self._order.enter_context(CACHE.order(request))
