"""MILE with instruments, against LIML from ivmodels and linearmodels."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.tools import Figure, in_fresh_process, paired, peak_megabytes, speedup
from mile_core import iv, monte_carlo

REPS = 10_000
ROWS, INSTRUMENTS, CONTROLS = 330_000, 180, 60
Sample = tuple[np.ndarray, ...]


def by_ivmodels(
    y1: np.ndarray, y2: np.ndarray, z: np.ndarray, w: np.ndarray | None = None
) -> float:
    from ivmodels import KClass

    return KClass(kappa="liml", fit_intercept=False).fit(y2[:, None], y1, z, w).coef_[0]


def by_linearmodels(y1: np.ndarray, y2: np.ndarray, z: np.ndarray) -> float:
    from linearmodels import IVLIML

    return IVLIML(y1, None, y2, z).fit(cov_type="unadjusted").params.iloc[0]


def large_sample() -> Sample:
    y1, y2, z = iv.Design(n=ROWS, k=INSTRUMENTS).simulate()
    return y1, y2, z, np.random.default_rng(1).standard_normal((ROWS, CONTROLS))


def by_mile(y1: np.ndarray, y2: np.ndarray, z: np.ndarray, w: np.ndarray) -> float:
    return iv.fit(y1, y2, z, controls=w).params["beta"]


def extra_memory() -> tuple[float, float]:
    sample = large_sample()
    before = peak_megabytes()
    by_mile(*sample)
    return peak_megabytes() - before, sum(array.nbytes for array in sample) / 1e6


def measure() -> Iterator[Figure]:
    design = iv.Design(n=500, k=50, sigma_known=False)
    samples = [design.simulate(seed) for seed in range(30)]
    for name, rival in (("ivmodels", by_ivmodels), ("linearmodels", by_linearmodels)):
        yield speedup(
            f"MILE per replication, times faster than {name}",
            (lambda: monte_carlo(design, ["mile"], REPS), REPS),
            (lambda rival=rival: [rival(*sample) for sample in samples], len(samples)),
            200,
        )
    sample = large_sample()
    assert math.isclose(by_mile(*sample), by_ivmodels(*sample), rel_tol=1e-8)
    ours, theirs = paired(lambda: by_mile(*sample), lambda: by_ivmodels(*sample), rounds=1)
    detail = f"{ours:.2f} s against {theirs:.2f}"
    yield Figure("330,000 rows: time ÷ ivmodels'", ours / theirs, detail, at_most=1)
    extra, given = in_fresh_process(extra_memory)
    detail = f"{extra:,.0f} MB on top of {given:,.0f}"
    yield Figure("330,000 rows: extra memory ÷ the input's", extra / given, detail, at_most=2)
