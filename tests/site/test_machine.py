"""Sizing the pools and the limit on open files, on machines that are described and not real."""

import multiprocessing
import os
import subprocess
import sys
from types import SimpleNamespace
from unittest.mock import patch

import psutil
import pytest

from mile_core.site import machine, workers

GB = 10**9


@pytest.fixture
def big_machine(tmp_path, monkeypatch):
    """Sixteen cores and 64 GB. Gives a function that puts the process into control groups."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(16), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=64 * GB))
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")

    def confine(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return confine


@pytest.mark.parametrize(
    ("files", "cores", "memory"),
    [
        ({}, 16, 32 * GB),
        ({"own": "0::/", "cpu.max": "max 100000", "memory.max": "max"}, 16, 32 * GB),
        ({"own": "0::/", "cpu.max": "150000 100000", "memory.max": GB}, 2, GB),
        ({"own": "0::/", "cpu.max": "7800 100000"}, 1, 32 * GB),
        (
            {"own": "0::/a/b", "a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}
            | {"a/memory.max": 2 * GB, "a/b/memory.max": 3 * GB},
            3,
            2 * GB,
        ),
        (  # Version 1 in Docker names the host's path, and mounts that group as the root.
            {"own": "5:cpu,cpuacct:/docker/f0\n4:memory:/docker/f0"}
            | {"cpu,cpuacct/cpu.cfs_quota_us": 200000, "cpu,cpuacct/cpu.cfs_period_us": 50000}
            | {"memory/memory.limit_in_bytes": GB},
            4,
            GB,
        ),
        (
            {"own": "5:cpu:/\n4:memory:/", "memory/memory.limit_in_bytes": 2**63 - 4096}
            | {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000},
            16,
            32 * GB,
        ),
    ],
)
def test_a_containers_limits_count_and_so_do_its_parents(big_machine, files, cores, memory):
    big_machine(files)
    assert (machine.cores(), machine.memory()) == (cores, memory)


@pytest.mark.parametrize(
    ("platform", "limits", "sizes"),
    [
        ("darwin", {}, (4, 2)),
        ("win32", {}, (4, 2)),
        ("linux", {}, (8, 5)),
        ("linux", {"cpu.max": "200000 100000", "memory.max": 2700_000_000}, (2, 2)),
        ("linux", {"cpu.max": "200000 100000", "memory.max": 690_000_000}, (1, 1)),
        ("linux", {"memory.max": 100_000_000}, (1, 1)),
    ],
)
def test_the_pools_fit_the_cores_and_the_memory(big_machine, monkeypatch, platform, limits, sizes):
    big_machine({"own": "0::/", **limits})
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(multiprocessing, "get_all_start_methods", lambda: ["spawn", "forkserver"])
    assert workers.server_pool_sizes() == sizes


def test_on_macos_workers_are_spawned_and_accelerate_gets_one_thread(monkeypatch):
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="darwin"))
    with patch.dict(os.environ):
        os.environ.pop("VECLIB_MAXIMUM_THREADS", None)
        assert workers._context().get_start_method() == "spawn"
        assert os.environ["VECLIB_MAXIMUM_THREADS"] == "1"


def test_the_threads_can_be_limited_before_numpy_is_loaded():
    code = "import sys, mile_core.cli, mile_core.site.machine; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("soft", "hard", "most", "raised"),
    [
        (256, None, 10_240, 10_240),  # An older Mac.
        (256, None, 10**6, 65_536),
        (1024, 4096, 10**6, 4096),
        (256, 256, 10**6, 256),
        (256, None, 256, 256),
        (10**6, 10**6, 10**6, 10**6),
    ],
)
def test_the_file_limit_rises_as_far_as_the_system_lets_it(monkeypatch, soft, hard, most, raised):
    resource = pytest.importorskip("resource")
    limits = [soft, hard or resource.RLIM_INFINITY]

    def set_limits(kind, wanted):
        if wanted[0] > most:
            raise ValueError("current limit exceeds maximum limit")
        limits[:] = wanted

    monkeypatch.setattr(resource, "getrlimit", lambda kind: tuple(limits))
    monkeypatch.setattr(resource, "setrlimit", set_limits)
    assert machine.raise_file_limit() == limits[0] == raised
