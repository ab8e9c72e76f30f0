"""Timing two jobs against each other, and measuring one's memory."""

import math
import multiprocessing
import re
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Job = Callable[[], object]


@dataclass(frozen=True)
class Figure:
    label: str
    value: float
    detail: str = ""
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def missed(self) -> bool:
        return not self.at_least <= self.value <= self.at_most

    def __str__(self) -> str:
        target = f"≥ {self.at_least:g}" if self.at_least > -math.inf else f"≤ {self.at_most:g}"
        target = "" if "inf" in target else target + " MISSED" * self.missed
        return f"{self.label:<62}{self.value:9,.2f}  {target:<14}{self.detail}"


def seconds(job: Job) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def paired(first: Job, second: Job, rounds: int = 7) -> tuple[float, float]:
    """Each job's median time, after a warm-up. They alternate, so a busy moment slows both."""
    times = [(seconds(first), seconds(second)) for _ in range(rounds + 1)][1:]
    return statistics.median(a for a, _ in times), statistics.median(b for _, b in times)


def speedup(label: str, ours: tuple[Job, int], theirs: tuple[Job, int], target: float) -> Figure:
    """Each side is a job and the number of fits that it makes."""
    mine, other = paired(ours[0], theirs[0])
    mine, other = mine / ours[1], other / theirs[1]
    return Figure(label, other / mine, f"{mine * 1e6:,.2f} µs against {other * 1e6:,.0f}", target)


def peak_megabytes(pid: int | str = "self") -> float:
    """The most memory that a process has held. Linux only."""
    (size,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(size) * 1024 / 1e6


def in_fresh_process(function: Callable[..., Any], *arguments: object) -> Any:
    """For memory, because a peak is never forgotten."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)
