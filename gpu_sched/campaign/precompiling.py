"""Compiling a list of builds on all cores, into the cache."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from gpu_sched.campaign.workers import on_workers
from gpu_sched.devices import open_device
from gpu_sched.devices.host import core_count, memory_bytes
from gpu_sched.encoding.tiers import is_light
from gpu_sched.errors import DeviceError
from gpu_sched.shops.builds import Build
from gpu_sched_kernels.search.chain import advance

_WORKER_BYTES, _MOST_GPU_WORKERS = 1 << 30, 8


def _trouble_with(task: tuple[str, list[Build]]) -> str:
    name, builds = task
    try:
        with open_device(name, threads=1) as device:
            for build in builds:
                light = build.kernel is advance and build.is_specialised
                light &= is_light(build.search, build.tier, build.width)
                block, shared_bytes = device.block_shape(1), int(build.shares_scratch)
                device.prepare(build.kernel, build.arguments, block, shared_bytes, light)
    except DeviceError as error:
        return str(error)
    return ""


def compile_builds(device: str, builds: Sequence[Build]) -> Iterator[Build]:
    """Yields each when it is done. Those that have the same helpers go to one process."""
    alike = defaultdict(list)
    for build in builds:
        scorer = type(getattr(build.search, "scorer", build.search))
        alike[build.kernel if build.search is None else scorer, build.width].append(build)
    count = max(1, min(core_count(), memory_bytes() // _WORKER_BYTES))
    count = count if device == "cpu" else min(count, _MOST_GPU_WORKERS)
    tasks = [(device, own) for own in alike.values()]
    for (_, own), answer in on_workers(_trouble_with, tasks, count):
        died = answer.exception() and "its process died, perhaps for lack of memory"
        if trouble := died or answer.result():
            raise DeviceError(f"could not compile {own[0]} for {device}: {trouble}")
        yield from own
