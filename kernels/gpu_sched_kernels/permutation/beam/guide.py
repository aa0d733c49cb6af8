"""The prices that guide a beam, and what each job pays at best."""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Long1D, Long2D
from gpu_sched_kernels.backend.blocks import each, pointer_to, row
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.jobs import Jobs, jobs_of, terms_of
from gpu_sched_kernels.objectives import Objective, job_cost
from gpu_sched_kernels.records import shape_in
from gpu_sched_kernels.relaxation.machine import FORBIDDEN, MIX_BITS, Batch, own_jobs

PLACES_PER_BUCKET = 16


class Guide(NamedTuple):
    """Times have MIX_BITS binary places, and go by the last machine. Costs have `cost_bits`."""

    times: Long1D
    """Rising. Each is a place on a line through the buckets' prices."""
    price: Long2D
    """[place][machine]"""
    parts: Long2D
    """[job][machine]: the time that it takes there, with a share of what is lost between jobs."""
    length: Long1D
    head: Long1D
    starts: Long1D
    paid: Long1D
    """By job: its best start, and its cost plus dual cost there."""
    mean_length: int
    horizon: int
    cost_bits: int
    score_bits: int
    """Dropped from a cost to give a score, which fits 32 bits."""
    rate_bits: int
    """The binary places of a price in scores."""
    longest_wait: int
    """In the problem's time. The dual cost for more might overflow."""


@inlined
def place_of(guide: Guide, time: int) -> int:
    """The first after a time, or the last."""
    low, high = 0, len(guide.times) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if guide.times[middle] > time else (middle + 1, high)
    return low


@routine
def payment(
    objective: Objective, jobs: Jobs, guide: Guide, job: int, start: int, place: int
) -> int:
    """The job's cost if it starts then, plus its dual cost at the prices of a place."""
    finish = min(start + guide.length[job] >> MIX_BITS, guide.horizon)
    paid = job_cost(objective, terms_of(jobs, job), finish) << guide.cost_bits
    price, parts = row(guide.price, place), row(guide.parts, job)
    for machine in span(0, jobs.machines, 1):
        paid += price[machine] * parts[machine]
    return int(paid)


def find_best_starts(
    first: int, objective: Objective, data: Long1D, shapes: Long2D, batch: Batch, guide: Guide
) -> None:
    """It tries a place in each bucket, those around the best, and finishing when it is due."""
    jobs, last = jobs_of(objective, pointer_to(data), shape_in(shapes, 0), 0), len(guide.times) - 1
    start, stop = own_jobs(batch, first)
    for job in each(start, stop):
        head, least, best = guide.head[job], FORBIDDEN, 0
        low, high = place_of(guide, head), last
        for step in (PLACES_PER_BUCKET, 1):
            for place in span(low, high + 1, step):
                paid = payment(objective, jobs, guide, job, max(head, guide.times[place]), place)
                if paid < least:
                    least, best = paid, place
            low, high = max(low, best - step), min(high, best + step)
        time = max(head, (jobs.due[job] << MIX_BITS) - guide.length[job])
        on_time = payment(objective, jobs, guide, job, time, place_of(guide, time))
        guide.starts[job] = time if on_time <= least else max(head, guide.times[best])
        guide.paid[job] = min(least, on_time)
