"""How often the checks of the paper's results give the wrong verdict, over all their sliders."""

import itertools
from collections.abc import Iterator

import numpy as np

from benchmarks.tools import Figure
from mile_core.figures.paper.results import RESULTS, Result
from mile_core.figures.paper.view import paper_view


def settings(result: Result, count: int) -> list[dict[str, float]]:
    """So many positions of a result's sliders: the corners first, then stops at random."""
    rng = np.random.default_rng(0)
    corners = itertools.product(*((each.stops[0], each.stops[-1]) for each in result.sliders))
    others = (
        [each.stops[rng.integers(len(each.stops))] for each in result.sliders] for _ in range(count)
    )
    names = [each.name for each in result.sliders]
    positions = itertools.islice(itertools.chain(corners, others), count)
    return [dict(zip(names, values, strict=True)) for values in positions]


def measure(runs: int = 100, broken_runs: int = 25) -> Iterator[Figure]:
    """Every run has a seed of its own."""
    alarms = misses = 0
    for slug, result in RESULTS.items():
        for seed, values in enumerate(settings(result, runs)):
            alarms += not paper_view(slug, seed=seed, **values).table["agrees"].all()
        for seed, values in enumerate(settings(result, broken_runs)):
            misses += paper_view(slug, broken=True, seed=seed, **values).table["agrees"].all()
    for label, wrong, total in (
        ("Checks that fail with nothing broken, %", alarms, runs * len(RESULTS)),
        ("Checks that pass with a condition broken, %", misses, broken_runs * len(RESULTS)),
    ):
        yield Figure(label, 100 * wrong / total, f"{wrong} of {total:,}", at_most=0.5)
