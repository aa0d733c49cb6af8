"""The processor, and the cores and memory that a cluster or a container leaves to this process."""

import functools
import os
import platform
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def _read(path: str) -> str:
    try:
        return Path(path).read_text()
    except OSError:
        return ""


def _cgroups(controller: str) -> Iterator[str]:
    """The folders of this process's control group and of those above it, in versions 1 and 2.

    SLURM sets a job's limits some levels above the group of its processes.
    """
    for line in _read("/proc/self/cgroup").splitlines() or ["0::/"]:
        _, controllers, own = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            for group in (PurePosixPath(own), *PurePosixPath(own).parents):
                yield str(PurePosixPath("/sys/fs/cgroup", controllers, *group.parts[1:]))


@functools.cache
def _core_quota() -> int | None:
    quotas = []
    for folder in _cgroups("cpu"):
        older = _read(f"{folder}/cpu.cfs_quota_us") + _read(f"{folder}/cpu.cfs_period_us")
        with suppress(ValueError):
            quota, period = map(int, (_read(f"{folder}/cpu.max") or older).split())
            quotas += [-(-quota // period)] * (quota > 0)
    return min(quotas, default=None)


def core_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(filter(None, (cores or 1, _core_quota())))


@functools.cache
def memory_bytes() -> int:
    total = 8 << 30
    with suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for folder in _cgroups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(ValueError):
                total = min(total, int(_read(f"{folder}/{name}")))
    return total


@functools.cache
def processor_name() -> str:
    lines = _read("/proc/cpuinfo").splitlines()
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())
