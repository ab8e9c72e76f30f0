"""MILE and difference GMM on an unbalanced panel with regressors: against pydynpd, and at scale."""

import json
import statistics
import subprocess
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.tables import HERE, pydynpd_python
from benchmarks.tools import Figure, Job, paired, seconds
from mile_core import dynamic_panel
from tests.dynamic_panel.real_panels import Shape

UNITS = 10_000
TARGETS = {"mile": 20, "arellano_bond": 10, "arellano_bond_two_step": 10}


def panel(units: int) -> tuple[np.ndarray, np.ndarray]:
    """Each unit is seen in 3 to 10 periods, with three regressors."""
    y, x = Shape(np.resize(np.arange(2, 10), units), 3, 0.5).simulate(np.random.default_rng(0))
    return np.ascontiguousarray(y), np.ascontiguousarray(x)


def by_pydynpd(y: np.ndarray, x: np.ndarray) -> tuple[float, float]:
    """Its one-step estimate of ρ, and the seconds that it took."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "panels.npy", np.dstack([y, x])[None])
        printed = subprocess.check_output([pydynpd_python(), HERE / "pydynpd_loop.py", path])
    (estimate,), time = json.loads(printed)
    return estimate, time


def allocated_megabytes(job: Job) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure() -> Iterator[Figure]:
    (y, x), (large_y, large_x) = panel(UNITS), panel(10 * UNITS)
    estimate, theirs = by_pydynpd(y, x)
    assert np.isclose(estimate, dynamic_panel.fit(y, "arellano_bond", x=x).params["rho"])
    for method, target in TARGETS.items():
        small = partial(dynamic_panel.fit, y, method, x=x)
        large = partial(dynamic_panel.fit, large_y, method, x=large_x)
        ours = statistics.median(seconds(small) for _ in range(7))
        detail = f"{ours * 1e3:,.0f} ms against {theirs * 1e3:,.0f}"
        yield Figure(f"{method}, times faster than pydynpd", theirs / ours, detail, target)
        more, less = paired(large, small)
        yield Figure(f"{method}, time for ten times the units", more / less, at_most=11)
        more, less = allocated_megabytes(large), allocated_megabytes(small)
        detail = f"{more:,.0f} MB against {less:,.1f}"
        yield Figure(f"{method}, memory for ten times the units", more / less, detail, at_most=11)
