"""Reading and fitting a million-row CSV, against pandas.read_csv alone and against 100,000 rows.

Run with `python benchmarks/read_csv.py`. It exits with 1 if a target is missed.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))

from mile_core import data, dynamic_panel
from mile_core.base.exhibits import long_table

PERIODS = 10
LARGE, SMALL = 1_000_000, 100_000
ROUNDS = 9
MOST_TIMES_PANDAS = 3
MOST_GROWTH = 11  # "About ten times" for ten times the rows.


def write_panel(path: Path, rows: int, *, named: bool = False, shuffled: bool = False) -> Path:
    y = dynamic_panel.Design(n=rows // PERIODS, t=PERIODS - 1).simulate()
    frame = long_table(y, None, first_period=2000)
    if named:
        frame["unit"] = "firm " + frame["unit"].astype(str)
    (frame.sample(frac=1, random_state=0) if shuffled else frame).to_csv(path, index=False)
    return path


def read_and_fit(path: Path) -> None:
    dynamic_panel.fit(data.read_panel(path, unit="unit", time="period", y="y").y)


def seconds(job: Callable[[Path], object], path: Path) -> float:
    start = time.perf_counter()
    job(path)
    return time.perf_counter() - start


def time_ratio(path: Path, baseline: Callable[[Path], object], baseline_path: Path) -> float:
    """The median over alternating runs, so that a busy moment slows both sides."""
    pairs = [(seconds(read_and_fit, path), seconds(baseline, baseline_path)) for _ in range(ROUNDS)]
    return float(np.median([ours / theirs for ours, theirs in pairs]))


def rise_in_peak_memory(path: Path) -> int:
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    read_and_fit(path)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before


def memory(path: Path) -> int:
    """Measured in a fresh process, because a peak is never forgotten."""
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        return pool.apply(rise_in_peak_memory, (path,))


def measure(folder: Path) -> list[tuple[str, float, float]]:
    results = []
    for label, form in {
        "numbered units": {},
        "numbered units, shuffled": {"shuffled": True},
        "named units": {"named": True},
        "named units, shuffled": {"named": True, "shuffled": True},
    }.items():
        path = write_panel(folder / "panel.csv", LARGE, **form)
        ratio = time_ratio(path, pd.read_csv, path)
        results.append((f"time ÷ pandas.read_csv ({label})", ratio, MOST_TIMES_PANDAS))
    large, small = (write_panel(folder / f"{rows}.csv", rows) for rows in (LARGE, SMALL))
    return [
        *results,
        ("time ÷ time of 100,000 rows", time_ratio(large, read_and_fit, small), MOST_GROWTH),
        ("memory ÷ memory of 100,000 rows", memory(large) / memory(small), MOST_GROWTH),
    ]


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        results = measure(Path(folder))
    for label, ratio, target in results:
        print(f"{label:<52}{ratio:6.2f}  (at most {target}){'  MISSED' * (ratio > target)}")
    return int(any(ratio > target for _, ratio, target in results))


if __name__ == "__main__":
    sys.exit(main())
