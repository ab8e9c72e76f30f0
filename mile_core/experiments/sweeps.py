"""Monte Carlo at a few points along one axis of a design."""

from collections.abc import Sequence

import numpy as np

from mile_core.core import checks
from mile_core.core.protocols import DesignGrid
from mile_core.experiments.chunks import Progress, part_of
from mile_core.experiments.monte_carlo import MonteCarloResult, monte_carlo

_POINTS = 7


def simulated_points(sweep: DesignGrid) -> DesignGrid:
    """Evenly spread points of a sweep, the nearest one replaced by the design's own."""
    places = np.array(sweep.positions, dtype=float)
    if sweep.log:
        places = np.log(np.maximum(places, places[places > 0].min()))
    here = sweep.positions.index(sweep.here)
    targets = np.linspace(places[0], places[-1], _POINTS)
    targets = np.delete(targets, np.abs(targets - places[here]).argmin())
    return sweep.pick(sorted({here, *np.abs(places - targets[:, None]).argmin(axis=1).tolist()}))


def simulate_along(
    points: DesignGrid,
    methods: Sequence[str],
    reps: int,
    seed: int,
    intervals: Sequence[str] = (),
    progress: Progress | None = None,
) -> list[MonteCarloResult]:
    """Each point has its own seed: with a shared one, chance would look like a pattern."""
    count = len(points.designs)
    return [
        monte_carlo(
            design,
            methods,
            reps,
            checks.seed(seed) * count + index,
            intervals=intervals,
            progress=part_of(progress, index, count),
        )
        for index, design in enumerate(points.designs)
    ]
