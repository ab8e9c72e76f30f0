"""MILE and difference GMM on an unbalanced panel with regressors: against pydynpd, and at scale."""

import json
import statistics
import subprocess
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.tables import HERE, pydynpd_python
from benchmarks.tools import Figure, Job, paired, seconds
from mile_core import dynamic_panel
from tests.dynamic_panel.real_panels import Shape

UNITS = 10_000
# What is fitted, and how many times faster than pydynpd's difference GMM it should be.
ONE_LAG = {"mile": 20, "arellano_bond": 10, "arellano_bond_two_step": 10}
TWO_LAGS = {"arellano_bond": 30, "arellano_bond_two_step": 30, "mile_variances": 10}


def panel(units: int) -> tuple[np.ndarray, np.ndarray]:
    """Each unit is seen in 3 to 10 periods, with three regressors."""
    y, x = Shape(np.resize(np.arange(2, 10), units), 3, 0.5).simulate(np.random.default_rng(0))
    x = np.where(np.isnan(y)[..., None], np.nan, x)  # A row that is absent has no instruments.
    return np.ascontiguousarray(y), np.ascontiguousarray(x)


def by_pydynpd(y: np.ndarray, x: np.ndarray, model: str) -> tuple[float, float]:
    """Its one-step estimate of ρ, and the seconds that it took."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "panels.npy", np.dstack([y, x])[None])
        printed = subprocess.check_output([pydynpd_python(), HERE / "pydynpd_loop.py", path, model])
    (estimate,), time = json.loads(printed)
    return estimate, time


def allocated_megabytes(job: Job) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def against_pydynpd(model: str, targets: dict[str, int], **keywords: Any) -> Iterator[Figure]:
    (y, x), (large_y, large_x) = panel(UNITS), panel(10 * UNITS)
    estimate, theirs = by_pydynpd(y, x, model)
    assert np.isclose(
        estimate, dynamic_panel.fit(y, "arellano_bond", x=x, **keywords).params["rho"]
    )
    for method, target in targets.items():
        # MILE takes no predetermined regressor.
        own = keywords | {"predetermined": ()} if method.startswith("mile") else keywords
        small = partial(dynamic_panel.fit, y, method, x=x, **own)
        large = partial(dynamic_panel.fit, large_y, method, x=large_x, **own)
        name = f"{method}, {keywords.get('lags', 1)} lag(s)"
        ours = statistics.median(seconds(small) for _ in range(7))
        detail = f"{ours * 1e3:,.0f} ms against {theirs * 1e3:,.0f}"
        yield Figure(f"{name}: times faster than pydynpd", theirs / ours, detail, target)
        more, less = paired(large, small)
        yield Figure(f"{name}: time, ten times the units", more / less, at_most=11)
        more, less = allocated_megabytes(large), allocated_megabytes(small)
        detail = f"{more:,.0f} MB against {less:,.1f}"
        yield Figure(f"{name}: memory, ten times the units", more / less, detail, at_most=11)


def measure() -> Iterator[Figure]:
    yield from against_pydynpd("y L1.y x1 x2 x3 | gmm(y, 2:.) iv(x1 x2 x3)", ONE_LAG)
    model = "y L(1:2).y x1 x2 x3 | gmm(y, 2:.) gmm(x1, 1:.) iv(x2 x3)"
    yield from against_pydynpd(model, TWO_LAGS, lags=2, predetermined=[0])
