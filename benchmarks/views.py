"""What each view costs to compute.

The quick views are measured in units of a fixed NumPy job, and the slow ones against an earlier
release, which is taken from Git. Both are timed in the same run.
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.release import against_release
from benchmarks.tools import Figure, paired
from mile_core.site.pages import request_at

# What version 0.1 costs by the same measure, which no view may exceed.
VIEWS = {
    "/?": 0.66,
    "/dynamic-panel?": 2.2,
    "/iv?": 1.9,
    "/stationary-panel?": 5.2,
    "/dynamic-panel?view=sampling&": 2.0,
    "/dynamic-panel?view=efficiency&": 15,
    "/dynamic-panel?view=efficiency&measure=coverage&": 23,
    "/dynamic-panel?along=both&": 17,
    "/iv?view=efficiency&": 6.0,
    "/iv?view=efficiency&measure=coverage&": 6.8,
    "/stationary-panel?view=efficiency&": 22,
    "/stationary-panel?view=efficiency&measure=coverage&": 24,
    "/stationary-panel?along=both&": 15,
}
_SYSTEM_GMM = "/dynamic-panel?methods=mle,bcols,blundell_bond"
# How many times cheaper than in the release each should be, if there is a target.
SLOW_VIEWS = {
    _SYSTEM_GMM: 3,
    **{f"{_SYSTEM_GMM}&view={view}": 0 for view in ("sampling", "efficiency", "departures")},
    "/transformation": 3,
    "/transformation?view=sampling": 3,
    "/transformation?view=efficiency": 3,
    "/transformation?along=t": 0,
}
_COMPUTE_A_CHART = """
from mile_core.site.pages import request_at
def job(address):
    request_at(address).run()
"""


def baseline() -> None:
    """Draws and many small array operations, which is what a view mostly does."""
    rng = np.random.default_rng(0)
    for _ in range(100):
        rows = rng.standard_normal((200, 6, 5))
        np.sort((rows.mT @ rows).sum(axis=(1, 2)))


def _compute(address: str, seeds: Iterator[int]) -> None:
    request_at(f"{address}seed={next(seeds)}").run()


def slow_views() -> Iterator[Figure]:
    """How many times cheaper each slow view is than in the release."""
    with against_release(_COMPUTE_A_CHART) as compare:
        for address, target in SLOW_VIEWS.items():
            now, before = compare(address, address)
            label = address.replace(_SYSTEM_GMM, "System GMM") + ", times cheaper"
            detail = f"{now:.2f} s against {before:.2f}"
            yield Figure(label, before / now, detail, at_least=target or -math.inf)


def measure() -> Iterator[Figure]:
    seeds = itertools.count()  # A new one every time, so that no sample is reused.
    for address, before in VIEWS.items():
        view, base = paired(partial(_compute, address, seeds), baseline)
        detail = f"{view * 1e3:,.0f} ms, {view / base / before:.0%} of the limit"
        yield Figure(address.rstrip("?&"), view / base, detail, at_most=before)
    yield from slow_views()
