"""Timing today's code against an earlier release, which is taken from Git, in the same run."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

RELEASE = "137f91e"
_ROOT = Path(__file__).parents[1]
_TIME_EACH_LINE = """
import sys, time
for line in sys.stdin:
    start = time.process_time()
    job(line.strip())
    print(time.process_time() - start, flush=True)
"""
# As the server's workers have them.
_WORKER_SETTINGS = {
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_MMAP_THRESHOLD_": str(16 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(32 << 20),
}


@contextmanager
def against_release(source: str) -> Iterator[Callable[[str, str], tuple[float, float]]]:
    """Compares the processor time of `job(text)`, which `source` defines.

    Gives a function of today's text and the release's, which returns the medians of three turns.
    """
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "mile_core"], cwd=_ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        with _worker(_ROOT, source) as ours, _worker(Path(folder), source) as released:

            def compare(now: str, before: str) -> tuple[float, float]:
                times = [(ours(now), released(before)) for _ in range(3)]
                return tuple(map(statistics.median, zip(*times, strict=True)))

            yield compare


@contextmanager
def _worker(folder: Path, source: str) -> Iterator[Callable[[str], float]]:
    """A function that gives the processor time of one job, with this folder's code."""
    with subprocess.Popen(
        [sys.executable, "-c", source + _TIME_EACH_LINE],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=folder,
        env=os.environ | _WORKER_SETTINGS | {"PYTHONPATH": str(folder)},
        text=True,
    ) as process:

        def compute(text: str) -> float:
            print(text, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield compute
