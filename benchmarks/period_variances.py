"""What MILE with a variance for each period adds to the dynamic panel's charts."""

import itertools
from collections.abc import Iterator
from functools import partial

from benchmarks.tools import Figure, paired
from mile_core.site.pages import request_at

TICKED = "/dynamic-panel?methods=mle,bcols,mile_variances&"


def _compute(address: str, seeds: Iterator[int]) -> None:
    request_at(f"{address}seed={next(seeds)}").run()


def _ratio(label: str, first: str, second: str, at_most: float) -> Figure:
    seeds = itertools.count()  # A new one every time, so that no sample is reused.
    ours, base = paired(partial(_compute, first, seeds), partial(_compute, second, seeds), 21)
    return Figure(
        label, ours / base, f"{ours * 1e3:.0f} ms against {base * 1e3:.0f}", at_most=at_most
    )


def measure() -> Iterator[Figure]:
    yield _ratio("The default chart, ticked ÷ unticked", TICKED, "/dynamic-panel?", 5)
    sampling = f"{TICKED}view=sampling&"
    yield _ratio(
        "Its sampling view, N = 1,000,000 ÷ N = 500", f"{sampling}n=1000000&", sampling, 1.5
    )
