"""What each view costs to compute, in units of a fixed NumPy job timed in the same run."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.tools import Figure, paired
from mile_core.site.pages import request_at

# What commit 59fe89c costs by the same measure, which no view may exceed.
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


def baseline() -> None:
    """Draws and many small array operations, which is what a view mostly does."""
    rng = np.random.default_rng(0)
    for _ in range(100):
        rows = rng.standard_normal((200, 6, 5))
        np.sort((rows.mT @ rows).sum(axis=(1, 2)))


def _compute(address: str, seeds: Iterator[int]) -> None:
    request_at(f"{address}seed={next(seeds)}").run()


def measure() -> Iterator[Figure]:
    seeds = itertools.count()  # A new one every time, so that no sample is reused.
    for address, before in VIEWS.items():
        view, base = paired(partial(_compute, address, seeds), baseline)
        detail = f"{view * 1e3:,.0f} ms, {view / base / before:.0%} of the limit"
        yield Figure(address.rstrip("?&"), view / base, detail, at_most=before)
