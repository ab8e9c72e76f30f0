"""MILE with instruments against ivmodels and linearmodels, and what the jackknife costs."""

import math
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import linalg

from benchmarks.release import against_release
from benchmarks.tools import Figure, in_fresh_process, paired, peak_megabytes, speedup
from mile_core import analyse, iv, monte_carlo
from mile_core.site.pages import request_at

REPS = 10_000
ROWS, INSTRUMENTS, CONTROLS = 330_000, 180, 60
APPLICATIONS, EXAMINERS, EFFECTS = 34_435, 5_915, 2_779
Sample = tuple[np.ndarray, ...]
_FIT_THE_CENSUS = f"""
import numpy as np
from mile_core import iv
y1, y2, z = iv.Design(n={ROWS}, k={INSTRUMENTS}).simulate()
controls = np.random.default_rng(1).standard_normal(({ROWS}, {CONTROLS}))
def job(method):
    iv.fit(y1, y2, z, method, controls=controls)
"""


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


def patent_study() -> pd.DataFrame:
    """Examiners within art units, and an effect for each unit and year.

    Caseloads are skewed, so that many examiners and effects have one row. One case in twenty goes
    to any unit, which ties the units together and leaves no blocks to exploit.
    """
    rng = np.random.default_rng(0)

    def each_at_least_once(count: int, rows: int) -> np.ndarray:
        shares = rng.lognormal(size=count)
        return np.r_[np.arange(count), rng.choice(count, rows - count, p=shares / shares.sum())]

    examiner = np.sort(each_at_least_once(EXAMINERS, APPLICATIONS))
    effect = np.sort(each_at_least_once(EFFECTS, APPLICATIONS))
    unit = effect // 7
    effect = effect[np.lexsort([rng.random(APPLICATIONS), unit])]
    moved = np.flatnonzero(rng.random(APPLICATIONS) < 0.05)
    effect[moved] = rng.permutation(effect[moved])
    u, v = rng.standard_normal((2, APPLICATIONS))
    leniency, by_effect = rng.standard_normal(EXAMINERS), rng.standard_normal(EFFECTS)
    x = 0.5 * leniency[examiner] + 0.3 * by_effect[effect] + 0.6 * u + 0.8 * v
    y = x + 0.3 * by_effect[effect] + u * (0.5 + examiner / EXAMINERS)
    return pd.DataFrame({"y": y, "x": x, "examiner": examiner, "effect": effect})


def analyse_patents() -> tuple[float, float]:
    """The seconds for every estimator, set and test, and the whole process's peak megabytes."""
    frame = patent_study()
    roles = {"y": "y", "x": "x", "instruments": "examiner", "categorical": "examiner"}
    start = time.process_time()
    result = analyse(frame, "iv", **roles, absorb="effect")
    spent = time.process_time() - start
    assert result.method == "ujive"
    assert abs(result.fits["ujive"].params["x"] - 1) < 4 * result.fits["ujive"].std_errors["x"]
    return spent, peak_megabytes()


def dense_qr_of_patents() -> float:
    """The seconds for R alone, in place. The dummies take 2.4 GB."""
    frame = patent_study()
    dummies = np.zeros((APPLICATIONS, EXAMINERS + EFFECTS), order="F")
    dummies[frame.index, frame["examiner"]] = dummies[frame.index, EXAMINERS + frame["effect"]] = 1
    start = time.process_time()
    linalg.qr(dummies, overwrite_a=True, mode="raw", check_finite=False)
    return time.process_time() - start


def patents() -> Iterator[Figure]:
    (ours, megabytes), dense = (
        in_fresh_process(analyse_patents),
        in_fresh_process(dense_qr_of_patents),
    )
    detail = f"{ours:.1f} s of CPU against {dense:.0f}"
    yield Figure("5,915 examiners: times faster than one dense QR", dense / ours, detail, 20)
    yield Figure("5,915 examiners: peak memory, MB", megabytes, at_most=1000)


def census() -> Iterator[Figure]:
    """Against the release's fit by MILE, which allowed for one variance only."""
    with against_release(_FIT_THE_CENSUS) as compare:
        for method in ("mile", "hful", "ujive"):
            now, before = compare(method, "mile")
            label = f"330,000 rows: {method} ÷ the release's MILE"
            yield Figure(label, now / before, f"{now:.2f} s against {before:.2f}", at_most=3)


def ticking_the_jackknife() -> Figure:
    ticked, default = paired(
        request_at("/iv?methods=mle,tsls,hful,ujive").run, request_at("/iv").run, rounds=21
    )
    detail = f"{1000 * ticked:.0f} ms against {1000 * default:.0f}"
    return Figure(
        "Default chart: with HFUL and UJIVE ÷ without", ticked / default, detail, at_most=5
    )


def measure() -> Iterator[Figure]:
    yield from against_other_packages()
    yield ticking_the_jackknife()
    yield from census()
    yield from patents()


def against_other_packages() -> Iterator[Figure]:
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
