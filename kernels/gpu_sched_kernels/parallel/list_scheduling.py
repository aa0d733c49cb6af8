"""List scheduling, on the host. It works on floats, unscaled."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.arrays import Float1D, Float2D, Float3D, Long1D


class Shop(NamedTuple):
    duration: Float2D
    """jobs × machines, or one column for all. NaN where a job cannot run."""
    successors: Long1D
    family: Long1D
    setup: Float3D
    initial_setup: Float2D
    """Both by machine, or with one entry for all."""
    rate: Float1D
    """By machine: how much a moment of its time counts against a moment of the job's finish."""


def schedule_list(
    _: int, shop: Shop, order: Long1D, ready: Float1D, clock: Float1D, last: Long1D
) -> None:
    """Give each job in turn to the machine where its finish, plus the time it takes, is least.

    `ready` is by job. By machine, `clock` is when it is free and `last` its last job, or -1.
    """
    columns, layers = shop.duration.shape[1], len(shop.setup)
    for position in range(len(order)):
        job, best, least, tightest, finish = order[position], -1, 0.0, 0.0, 0.0
        for machine in range(len(clock)):
            length, layer = shop.duration[job, machine * (columns > 1)], machine * (layers > 1)
            setup = shop.initial_setup[layer, job]
            if last[machine] >= 0:
                setup = shop.setup[layer, shop.family[last[machine]], shop.family[job]]
            end = max(clock[machine] + setup, ready[job]) + length
            score = end + shop.rate[machine] * (setup + length)
            is_better = best < 0 or score < least or (score == least and clock[machine] > tightest)
            if length >= 0 and is_better:
                best, least, tightest, finish = machine, score, clock[machine], end
        order[position], clock[best], last[best] = best << at.JOB_BITS | job, finish, job
        if len(shop.successors):
            for arc in range(shop.successors[job], shop.successors[job + 1]):
                ready[shop.successors[arc]] = max(ready[shop.successors[arc]], finish)
