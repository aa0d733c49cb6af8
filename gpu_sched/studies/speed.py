"""Each device beside the CPU, by the time that it takes to reach the same cost."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpu_sched.datasets.generators import generate
from gpu_sched.model.instance import Instance
from gpu_sched.result import Result
from gpu_sched.solving import solve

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
}


class Timing(NamedTuple):
    family: str
    jobs: int
    cost: float
    seconds: list[float | None]
    """The CPU's, then each other device's. None if it did not get there."""


def _seconds_to(result: Result, cost: float) -> float | None:
    near = (step for step in result.history if step.cost is not None and step.cost <= cost)
    return next((step.seconds for step in near), None)


def timings(others: Sequence[str]) -> Iterator[Timing]:
    for (family, size), make in CASES.items():
        instance = make(size)
        results = [solve(instance, device="cpu", time_limit=CPU_SECONDS)]
        cost = int((results[0].cost or 0) * (1 + CLOSE_ENOUGH))
        for device in others:
            limit = _PATIENCE * CPU_SECONDS
            results.append(solve(instance, device=device, time_limit=limit, target=cost))
        if any(result.status == "interrupted" for result in results):
            return
        yield Timing(family, size, cost, [_seconds_to(result, cost) for result in results])
