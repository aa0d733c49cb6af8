"""One machine that never waits between jobs, where a move only shifts runs of jobs in time."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import (
    Pointer,
    fetch,
    filled,
    lane_count,
    lane_value,
    lanes,
    load,
    pack_sum,
    running_sum,
    store,
    where,
    wide_sum,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.team import all_tiles, crew, is_leader, sync
from gpu_sched_kernels.jobs import jobs_of, terms_of
from gpu_sched_kernels.objectives import gains_by_waiting, job_cost, job_slope
from gpu_sched_kernels.search.desk import Desk, index_order, terms_from


@routine
def lay_out(desk: Desk) -> None:
    """Fill the rows by position from `job`. `duration` must be filled and includes any setup."""
    if crew() == 0:
        pack_jobs(desk)
        delay = 0
        if gains_by_waiting(desk.objective) and desk.shape.idle == at.IDLE_START:
            delay = _best_delay(desk)
        add_up(desk, delay)
    sync()


@inlined
def pack_jobs(desk: Desk) -> None:
    """One crew fills the terms, and the finishes if no job waited."""
    jobs, now = jobs_of(desk.data, desk.shape, 0), 0
    for first in all_tiles(0, desk.size):
        due, weight, extra, _ = terms_of(jobs, load(desk.job, first))
        finish = now + running_sum(load(desk.duration, first))
        now = lane_value(finish, lane_count() - 1)
        store(desk.due, first, due)
        store(desk.weight, first, weight)
        store(desk.extra, first, extra)
        store(desk.finish, first, finish)


@inlined
def add_up(desk: Desk, delay: int) -> None:
    """One crew delays every finish, and fills the costs and slopes."""
    total = slopes = 0
    for first in all_tiles(0, desk.size + 1):
        exists = first + lanes(desk.job) < desk.size
        terms, finish = terms_from(desk, first), where(exists, load(desk.finish, first) + delay, 0)
        cost = where(exists, job_cost(desk.objective, terms, finish), 0)
        slope = where(exists, job_slope(desk.objective, terms, finish), 0)
        through = slopes + running_sum(slope)
        slopes = lane_value(through, lane_count() - 1)
        total += wide_sum(cost)
        store(desk.finish, first, finish)
        store(desk.cost, first, cost)
        store(desk.slope, first, through - slope)
    if is_leader():
        desk.state.cost = total


@inlined
def _best_delay(desk: Desk) -> int:
    """The least delay at which the total, which is convex in it, stops falling."""
    low, high = 0, desk.shape.horizon
    while low < high:
        delay, slope = (low + high) >> 1, filled(lanes(desk.job), 0)
        for first in all_tiles(0, desk.size):
            finish = load(desk.finish, first) + delay
            own = job_slope(desk.objective, terms_from(desk, first), finish)
            slope += where(first + lanes(desk.job) < desk.size, own, 0)
        if pack_sum(slope) < 0:
            low = delay + 1
        else:
            high = delay
    return low


@inlined
def by_position(desk: Desk, by_job: Pointer, target: Pointer) -> None:
    """In one crew."""
    for first in all_tiles(0, desk.size):
        exists = first + lanes(desk.job) < desk.size
        store(target, first, where(exists, fetch(by_job, load(desk.job, first)), 0))


@routine
def refresh_without_setups(desk: Desk) -> None:
    index_order(desk, desk.size)
    if crew() == 0:
        by_position(desk, jobs_of(desk.data, desk.shape, 0).duration, desk.duration)
    lay_out(desk)


@inlined
def shift_change(desk: Desk, start: int, stop: int, shift: int) -> int:
    """The change in cost if the jobs at positions start to stop - 1 finish `shift` later."""
    change = filled(lanes(desk.job), 0)
    for first in all_tiles(start, stop):
        shifted = job_cost(
            desk.objective, terms_from(desk, first), load(desk.finish, first) + shift
        )
        change += where(lanes(desk.job) < stop - first, shifted - load(desk.cost, first), 0)
    return pack_sum(change)
