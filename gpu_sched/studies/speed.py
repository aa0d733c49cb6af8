"""Each device beside the CPU, by the time that it takes to reach the same cost."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.datasets.generators import generate
from gpu_sched.devices.choosing import GpuSpeed, gpu_speed
from gpu_sched.devices.compiling import work_clock
from gpu_sched.devices.host import core_count
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.result import Result
from gpu_sched.shops.registry import shop_for
from gpu_sched.solving import solve, solve_many

CPU_SECONDS = 3.0
_PATIENCE = 2
"""Another device gets so many times as long."""
CLOSE_ENOUGH = 1e-3
"""Equal costs are this near. The last gains come by luck, and would make the times noise."""


def _plain(size: int) -> Instance:
    return next(generate("tardiness", size, 1, tardiness=[0.6], due_range=[0.6]))[0]


def _drawn(size: int, field: str, top: int, *more_axes: int) -> Instance:
    values = np.random.default_rng(size).integers(1, top, (size, *more_axes))
    return _plain(size).replace(**{field: values})


CASES: dict[tuple[str, int], Callable[[int], Instance]] = {
    ("tardiness", 1000): _plain,
    ("tardiness", 10_000): _plain,
    ("release dates", 300): lambda size: _drawn(size, "release", 25 * size),
    ("setups", 100): lambda size: _drawn(size, "setup", 41, size),
    ("2 machines", 300): lambda size: _drawn(size, "duration", 101, 2),
    ("10 machines", 50): lambda size: _drawn(size, "duration", 101, 10),
    ("parallel", 200): lambda size: _drawn(size, "due", 3 * size).replace(machines=10),
}
BATCH = {"instances": 256, "jobs": 100, "iterations": 2000}
_CACHED_LOAD_SECONDS = 3
"""A solve that spent longer than this on its kernels had to compile them."""


class Timing(NamedTuple):
    family: str
    jobs: int
    cost: float
    seconds: list[float | None]
    """The CPU's, then each other device's. None if it did not get there."""
    compile_seconds: float
    """The longest on another device."""


def _seconds_to(result: Result, cost: float) -> float | None:
    near = (step for step in result.history if step.cost is not None and step.cost <= cost)
    return next((step.seconds for step in near), None)


def timing(
    family: str, instance: Instance, others: Sequence[str], cpu_seconds: float, **goal: Any
) -> Timing:
    """The cost to reach is about what the CPU finds in `cpu_seconds`."""
    results = [solve(instance, device="cpu", time_limit=cpu_seconds, **goal)]
    found = results[0].cost or 0
    cost = type(found)(found + abs(found) * CLOSE_ENOUGH)
    for device in others:
        limit = _PATIENCE * cpu_seconds
        results.append(solve(instance, device=device, time_limit=limit, target=cost, **goal))
    _stop_if_interrupted(results)
    seconds = [_seconds_to(result, cost) for result in results]
    compiled = max((result.compile_seconds for result in results[1:]), default=0)
    return Timing(family, len(instance), cost, seconds, compiled)


def timings(others: Sequence[str]) -> Iterator[Timing]:
    for (family, size), make in CASES.items():
        yield timing(family, make(size), others, CPU_SECONDS)


def _stop_if_interrupted(results: list[Result]) -> None:
    if any(result.status == "interrupted" for result in results):
        raise KeyboardInterrupt


def batch_timing(device: str, instances: int, jobs: int, iterations: int) -> tuple[float, float]:
    """The seconds and the total cost of two chains on each of so many instances, with no bounds."""
    drawn = generate("tardiness", jobs, instances, tardiness=[0.6], due_range=[0.6])
    batch, params = [instance for instance, *_ in drawn], {"bound_share": 0, "prices": 0}
    options: dict[str, Any] = {
        "device": device,
        "chains": 2,
        "iterations": iterations,
        "params": params,
    }
    solve(batch[0], **options)  # what other threads compile would count as time
    began = work_clock()
    _stop_if_interrupted(results := solve_many(batch, **options))
    return work_clock() - began, sum(result.cost or 0 for result in results)


def measured_speed(gpu: str, found: Sequence[Timing], start_seconds: float) -> GpuSpeed:
    """`found` has the timings of all CASES, with that GPU first. It times a batch too."""
    threads, by_family = core_count(), dict[str, list[float]]()
    for one, make in zip(found, CASES.values(), strict=True):
        on_cpu, on_gpu = one.seconds[0] or 0, one.seconds[1] or 2 * _PATIENCE * CPU_SECONDS
        instance = make(one.jobs)
        family = shop_for(instance).estimate(instance, Goal()).family
        by_family.setdefault(family, []).append(threads * on_cpu / on_gpu)
    cores = {family: statistics.geometric_mean(own) for family, own in by_family.items()}

    def speed_up(**sizes: int) -> float:
        return batch_timing("cpu", **sizes)[0] / batch_timing(gpu, **sizes)[0]

    compiled = max(one.compile_seconds for one in found)
    compiled = compiled if compiled > _CACHED_LOAD_SECONDS else gpu_speed().compile_seconds
    return GpuSpeed(
        for_one=statistics.median(cores.values()),
        by_family=cores,
        for_many=min(threads, 2 * BATCH["instances"]) * speed_up(**BATCH),
        per_block=min(threads, 2) * speed_up(**BATCH | {"instances": 1}) / 2,
        start_seconds=start_seconds,
        compile_seconds=compiled,
    )
