"""Reading and fitting a million-row CSV, against pandas.read_csv and against 100,000 rows."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.tools import Figure, in_fresh_process, paired, peak_megabytes
from mile_core import data, dynamic_panel
from mile_core.core.pictures import long_table

PERIODS = 10
LARGE, SMALL = 1_000_000, 100_000
MOST_GROWTH = 11  # About ten times, for ten times the rows.
FORMS = {
    "numbered units": {},
    "numbered units, shuffled": {"shuffled": True},
    "named units": {"named": True},
    "named units, shuffled": {"named": True, "shuffled": True},
}


def write_panel(path: Path, rows: int, *, named: bool = False, shuffled: bool = False) -> Path:
    y = dynamic_panel.Design(n=rows // PERIODS, t=PERIODS - 1).simulate()
    frame = long_table(y, None, first_period=2000)
    if named:
        frame["unit"] = "firm " + frame["unit"].astype(str)
    (frame.sample(frac=1, random_state=0) if shuffled else frame).to_csv(path, index=False)
    return path


def read_and_fit(path: Path) -> None:
    dynamic_panel.fit(data.read_panel(path, unit="unit", time="period", y="y").y)


def extra_memory(path: Path) -> float:
    before = peak_megabytes()
    read_and_fit(path)
    return peak_megabytes() - before


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for label, form in FORMS.items():
            path = write_panel(folder / "panel.csv", LARGE, **form)
            ours, theirs = paired(partial(read_and_fit, path), partial(pd.read_csv, path))
            detail = f"{ours:.2f} s against {theirs:.2f}"
            yield Figure(f"time ÷ pandas.read_csv ({label})", ours / theirs, detail, at_most=3)
        paths = [write_panel(folder / f"{rows}.csv", rows) for rows in (LARGE, SMALL)]
        large, small = paired(*(partial(read_and_fit, path) for path in paths))
        yield Figure("time ÷ time of 100,000 rows", large / small, at_most=MOST_GROWTH)
        large, small = (in_fresh_process(extra_memory, path) for path in paths)
        detail = f"{large:.0f} MB against {small:.0f}"
        yield Figure("memory ÷ memory of 100,000 rows", large / small, detail, at_most=MOST_GROWTH)
