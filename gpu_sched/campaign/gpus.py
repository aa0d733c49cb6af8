"""Which GPUs a campaign uses."""

import functools
import hashlib
import itertools
import json
import os
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from gpu_sched.campaign.tasks import Task
from gpu_sched.devices import why_gpu_fails
from gpu_sched.devices.choosing import Workload, gpu_is_quicker
from gpu_sched.devices.cuda import gpus_by_load
from gpu_sched.errors import DeviceError
from gpu_sched.methods import method_named
from gpu_sched.options import Options
from gpu_sched.solving.workload import workload_of
from gpu_sched.support.user_code import unpacked

_held_locks: list[Any] = []


def visible_gpus() -> list[int]:
    """The idle ones first. Only the process that is to use one may try whether it works."""
    try:
        return gpus_by_load()
    except DeviceError:
        return []


def has_working_gpu() -> bool:
    """For a worker of a cluster: whether its own does."""
    return bool(visible_gpus()) and not why_gpu_fails(claimed_gpu())


def wants_gpu(tasks: Sequence[Task], cores: int) -> bool:
    """Whether those that may choose would be quicker there. Seeds count as instances."""
    alike: dict[str, list[Task]] = defaultdict(list)
    for task in tasks:
        if "device" not in task.options and method_named(task.method).uses_gpu:
            alike[json.dumps({**task.options, "seed": 0}, sort_keys=True)].append(task)
    return any(
        gpu_is_quicker(_workload(group), max(1, cores // group[0].options["threads"]))
        for group in alike.values()
    )


def _workload(tasks: list[Task]) -> Workload:
    options = Options(**{**tasks[0].options, **unpacked(tasks[0].functions)})
    return workload_of([task.instance for task in tasks], options)


@functools.cache
def claimed_gpu() -> int:
    """For the life of this process: the first that no other worker on its host has claimed.

    Workers that see different GPUs, as those of dask-cuda do, each get the first that they see.
    """
    from filelock import FileLock

    gpus, seen = visible_gpus() or [0], os.environ.get("CUDA_VISIBLE_DEVICES", "")
    name = hashlib.sha256(repr((seen, os.path.expanduser("~"))).encode()).hexdigest()[:16]
    for turn, gpu in itertools.product(range(8), gpus):  # more workers share them evenly
        path = Path(tempfile.gettempdir(), f"gpu-sched-{name}-gpu-{gpu}-{turn}.lock")
        with suppress(OSError, NotImplementedError):  # a lock that is taken is an OSError too
            lock = FileLock(path, timeout=0, thread_local=False)
            lock.acquire()
            _held_locks.append(lock)
            return gpu
    return gpus[os.getpid() % len(gpus)]
