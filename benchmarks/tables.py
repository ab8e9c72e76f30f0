"""Arellano–Bond against pydynpd, and the paper's tables against drawing their random numbers."""

import json
import subprocess
import tempfile
import venv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.tools import Figure, in_fresh_process, paired, peak_megabytes, seconds
from mile_core import dynamic_panel, monte_carlo, paper_tables

HERE = Path(__file__).parent
REPS = 10_000


def pydynpd_python() -> Path:
    """pydynpd needs NumPy 1.x, so it gets an environment of its own, made on first use."""
    folder = HERE.parent / ".venv-pydynpd"
    python = folder / "bin" / "python"
    if not python.exists():
        venv.create(folder, with_pip=True)
    install = ["-m", "pip", "install", "-q", "numpy<2", "pandas<3", "pydynpd"]
    subprocess.run([python, *install], check=True, capture_output=True)
    return python


def against_pydynpd() -> Figure:
    design = dynamic_panel.Design(n=100, t=5)
    panels = np.array([design.simulate(seed) for seed in range(50)])
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "panels.npy", panels)
        printed = subprocess.check_output([pydynpd_python(), HERE / "pydynpd_loop.py", path])
    estimates, theirs = json.loads(printed)
    assert np.allclose(
        estimates, [dynamic_panel.fit(y, "arellano_bond").params["rho"] for y in panels]
    )
    runs = [seconds(lambda: monte_carlo(design, ["arellano_bond"], REPS)) for _ in range(7)]
    ours = float(np.median(runs)) / REPS
    detail = f"{ours * 1e6:.2f} µs against {theirs * 1e6:,.0f}"
    return Figure(
        "Arellano–Bond per replication, times faster than pydynpd", theirs / ours, detail, 500
    )


def all_tables() -> float:
    paper_tables(methods=["mile", "bcols", "arellano_bond"], reps=1000)
    return peak_megabytes()


def draw_normals() -> None:
    rng, buffer = np.random.default_rng(0), np.empty(1_000_000)
    for _ in range(100):
        rng.standard_normal(out=buffer)


def measure() -> Iterator[Figure]:
    yield against_pydynpd()
    ours, drawing = paired(all_tables, draw_normals, rounds=3)
    detail = f"{ours:.1f} s against {drawing:.2f}"
    yield Figure(
        "five tables: time ÷ drawing 100 million normals", ours / drawing, detail, at_most=30
    )
    yield Figure("five tables: peak MB", in_fresh_process(all_tables), at_most=1000)
