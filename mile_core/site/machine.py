"""What this machine, or the container on it, lets the program use."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")
# macOS calls its hard limit on open files infinite, and may refuse all but the last of these.
_FILE_LIMITS = (65_536, 24_576, 10_240)


def cores() -> int:
    """The cores that this process may keep busy, within a container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [count or 1]
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        limits += [math.ceil(quota / period) for quota, period in _cgroup_limits("cpu", *names)]
    return min(limits)


def memory() -> int:
    """The bytes that the program may take: half of the machine's, within a container's limit."""
    limits = [psutil.virtual_memory().total // 2]
    for name in ("memory.max", "memory.limit_in_bytes"):
        limits += [limit for (limit,) in _cgroup_limits("memory", name)]
    return min(limits)


def _cgroup_limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for each of Linux's control groups that limits this process."""
    for folder in _cgroup_folders(controller):
        with suppress(OSError, ValueError):  # No such file, or "max".
            words = [word for name in names for word in (folder / name).read_text().split()]
            numbers = [int(word) for word in words]
            if numbers and min(numbers) > 0:  # Version 1 writes −1 for no limit.
                yield numbers


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's groups and their parents, in either version of cgroups."""
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                yield from (_CGROUPS / controllers / each for each in (group, *group.parents))


def raise_file_limit() -> int | None:
    """Allow as many open files as the system will. Returns that number, or None for no limit."""
    if sys.platform == "win32":
        return None
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return None
    for wanted in _FILE_LIMITS:
        if hard != resource.RLIM_INFINITY:
            wanted = min(wanted, hard)
        if wanted > soft:
            with suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                return wanted
    return soft


def lower_priority() -> None:
    """Let this process give way to the others when the cores are busy."""
    with suppress(OSError, psutil.Error):  # A sandbox may forbid it.
        if sys.platform == "win32":
            psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
        else:
            os.nice(5)


def limit_blas_threads() -> None:
    """Give one thread to linear algebra in processes that have yet to import NumPy.

    The matrices are small and the processes many, so threads would only get in each other's way.
    """
    for library in ("OPENBLAS_NUM", "VECLIB_MAXIMUM", "MKL_NUM", "OMP_NUM"):
        os.environ.setdefault(f"{library}_THREADS", "1")
