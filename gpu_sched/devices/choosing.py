"""Whether a GPU would be quicker, judged without starting one.

The figures are rough, and those for a GPU are modelled: they need only tell small work from large.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import gpu_sched_kernels
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance

GPU_CORES_FOR_ONE, GPU_CORES_FOR_MANY = 10, 60
"""What a GPU is worth in cores: on one instance, and on many that share nothing."""
GPU_CORES_PER_TEAM = 0.25
_START_SECONDS, _COMPILE_SECONDS = 2, 25
_STEP_SECONDS = 0.3e-9
_LONGEST_ITERATION, _LONGEST_SEARCH = 5e-3, 10


class Workload(NamedTuple):
    kind: object
    """Equal kinds need the same kernels."""
    core_seconds: float
    gpu_cores: float
    time_limit: float = 0
    """Of each run, on either device."""
    runs: int = 1


def kind_of(instance: Instance, goal: Goal) -> tuple[object, ...]:
    shop = instance.machines > 1, instance.has_setups, instance.has_releases
    queues = ("parallel", len(instance.precedence) > 0) * instance.is_parallel
    return goal.name, goal.idle, *shop, instance.family is None, instance.deadline is None, *queues


def iteration_seconds(instance: Instance, goal: Goal, scenarios: int = 1) -> float:
    """Of one chain on one core."""
    size, move = len(instance), 8 if instance.has_releases or goal.waits else 1
    if instance.is_parallel:
        is_costed_in_full = scenarios > 1 or goal.waits or len(instance.precedence) > 0
        move = 40 * (size * scenarios // 4 + 1 if is_costed_in_full else 1)
    elif instance.machines > 1 or instance.has_setups or scenarios > 1:
        move = size * instance.machines * scenarios
    return min(_LONGEST_ITERATION, size * min(size, 1000) * move * _STEP_SECONDS)


def search_seconds(instance: Instance, goal: Goal, scenarios: int = 1) -> float:
    """Of one core, until a search with no limit stops."""
    iterations = 400 + 4 * len(instance) ** 2
    return min(_LONGEST_SEARCH, iterations * iteration_seconds(instance, goal, scenarios))


def gpu_is_quicker(work: Workload, threads: int) -> bool:
    """With a time limit, the CPU would need so much longer to get as far."""
    on_cpu = max(work.core_seconds / threads, work.time_limit * -(-work.runs // threads))
    on_gpu = max(work.core_seconds / work.gpu_cores, work.time_limit)
    on_gpu += _START_SECONDS * ("gpu_sched_kernels.backend.cuda" not in sys.modules)
    if on_gpu >= on_cpu:
        return False
    return on_gpu + _COMPILE_SECONDS < on_cpu or any(map(os.path.exists, _marks(work)))


def note_compiled(work: Workload) -> None:
    for mark in _marks(work):
        with suppress(OSError):
            mark.parent.mkdir(parents=True, exist_ok=True)
            return mark.touch()
    return None


def _marks(work: Workload) -> Iterator[Path]:
    """Empty files beside Numba's cache, whose own names cannot be known without a GPU."""
    from gpu_sched_kernels.backend.target import source_digest

    name = hashlib.sha256(repr((source_digest(), work.kind)).encode()).hexdigest()[:16]
    own = os.environ.get("NUMBA_CACHE_DIR") or Path(gpu_sched_kernels.__path__[0], "__pycache__")
    for folder in (own, os.path.expanduser("~/.cache/numba")):
        yield Path(folder, f"cuda-{name}.built")
