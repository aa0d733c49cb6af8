"""Whether a GPU would be quicker, judged without starting one.

The figures are rough: they need only tell small work from large.
"""

import hashlib
import json
import platform
import sys
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from gpu_sched.devices.host import processor_name

_STEP_SECONDS = 0.3e-9
_LONGEST_ITERATION, _LONGEST_SEARCH = 5e-3, 10


class GpuSpeed(NamedTuple):
    """What a GPU is worth in CPU cores, and its overheads. The defaults are modelled."""

    for_one: float = 10
    """On one instance, with as many chains as fit."""
    by_family: Mapping[str, float] = MappingProxyType({})
    """The same, for each family of instances that was measured."""
    for_many: float = 60
    """On many instances or scenarios, which share nothing."""
    per_block: float = 0.25
    start_seconds: float = 2
    compile_seconds: float = 25


def gpu_speed() -> GpuSpeed:
    """As `doctor --speed` measured it on this host, if it has."""
    from gpu_sched.devices import cache

    return GpuSpeed(**json.loads(cache.read(_file_name("speed", platform.node())) or "{}"))


def keep_gpu_speed(speed: GpuSpeed) -> bool:
    """Returns whether it could be kept."""
    from gpu_sched.devices import cache

    content = json.dumps(speed._replace(by_family=dict(speed.by_family))._asdict())
    return cache.write(_file_name("speed", platform.node()), content.encode())


class Workload(NamedTuple):
    kind: object
    """Equal kinds need the same kernels."""
    core_seconds: float
    gpu_cores: float
    time_limit: float = 0
    """Of each run, on either device."""
    runs: int = 1


def iteration_seconds(size: int, move_steps: int) -> float:
    """Of one chain on one core."""
    return min(_LONGEST_ITERATION, size * min(size, 1000) * move_steps * _STEP_SECONDS)


def search_seconds(size: int, move_steps: int) -> float:
    """Of one core, until a search with no limit stops."""
    return min(_LONGEST_SEARCH, (400 + 4 * size**2) * iteration_seconds(size, move_steps))


def gpu_is_quicker(work: Workload, threads: int) -> bool:
    """With a time limit, the CPU would need so much longer to get as far."""
    on_cpu = max(work.core_seconds / threads, work.time_limit * -(-work.runs // threads))
    on_gpu = max(work.core_seconds / work.gpu_cores, work.time_limit)
    speed = gpu_speed()
    on_gpu += speed.start_seconds * ("gpu_sched_kernels.backend.cuda" not in sys.modules)
    if on_gpu >= on_cpu:
        return False
    return on_gpu + speed.compile_seconds < on_cpu or _was_compiled(work)


def _was_compiled(work: Workload) -> bool:
    from gpu_sched.devices import cache

    return cache.read(_mark_of(work)) is not None


def note_compiled(work: Workload) -> None:
    from gpu_sched.devices import cache

    if not _was_compiled(work):
        cache.write(_mark_of(work), b"")


def _mark_of(work: Workload) -> str:
    """An empty file stands for its builds, whose own names cannot be known without a GPU."""
    from gpu_sched_kernels.backend.sources import source_digest

    return _file_name("built", source_digest(["gpu_sched_kernels.search.chain"]), work.kind)


def _file_name(ending: str, *key: object) -> str:
    digest = hashlib.sha256(repr((processor_name(), key)).encode()).hexdigest()
    return f"cuda-{digest[:16]}.{ending}"
