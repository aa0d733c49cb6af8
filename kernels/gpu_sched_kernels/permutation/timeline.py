"""One machine that never waits between jobs, where a move only shifts runs of jobs in time."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import all_tiles, crew, is_leader, own_stretch, sync
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    fetch,
    filled,
    lane_count,
    lane_value,
    lanes,
    larger,
    load,
    pack_min,
    pack_sum,
    running_max,
    running_sum,
    smaller,
    store,
    where,
    wide_sum,
)
from gpu_sched_kernels.backend.votes import (
    max_before,
    sum_before,
    team_min,
    team_sum,
    wide_team_sum,
)
from gpu_sched_kernels.jobs import terms_of
from gpu_sched_kernels.objectives import gains_by_waiting, has_deadlines, job_cost, job_slope
from gpu_sched_kernels.search.workspace import Desk, index_order, jobs_at, terms_from


@routine
def lay_out(desk: Desk) -> None:
    """Fill the rows by position from `job`. `duration` must be filled and includes any setup."""
    pack_jobs(desk)
    waits = gains_by_waiting(desk.objective) and desk.shape.idle == at.IDLE_START
    add_up(desk, _best_delay(desk) if waits else 0)


@inlined
def own_positions(desk: Desk) -> range:
    """The tiles of this crew's stretch. The last stretch ends one past the last job."""
    start, stop = own_stretch(desk.size + 1)
    return all_tiles(start, stop)


@inlined
def _add_earlier_stretches(desk: Desk, sums: Pointer, own_total: int) -> None:
    before = sum_before(desk.votes, own_total)
    if crew() > 0:
        for first in own_positions(desk):
            store(sums, first, load(sums, first) + before)


@inlined
def by_position(desk: Desk, by_job: Pointer, target: Pointer) -> None:
    for first in own_positions(desk):
        exists = first + lanes(desk.job) < desk.size
        store(target, first, where(exists, fetch(by_job, load(desk.job, first)), 0))


@inlined
def pack_jobs(desk: Desk) -> None:
    """Fill the terms, and the finishes if no job waited."""
    jobs, now = jobs_at(desk, 0), 0
    for first in own_positions(desk):
        due, weight, extra, deadline, _ = terms_of(jobs, load(desk.job, first))
        finish = now + running_sum(load(desk.duration, first))
        now = lane_value(finish, lane_count() - 1)
        store(desk.due, first, due)
        store(desk.weight, first, weight)
        store(desk.extra, first, extra)
        store(desk.finish, first, finish)
        if has_deadlines(desk.objective):
            store(desk.deadline, first, deadline)
    _add_earlier_stretches(desk, desk.finish, now)


@inlined
def find_forced_waits(desk: Desk, release: Pointer, waits: Pointer) -> None:
    """The idle time up to each of the packed jobs that the releases force."""
    waited = 0
    for first in own_positions(desk):
        start = load(desk.finish, first) - load(desk.duration, first)
        forced = larger(running_max(load(release, first) - start), waited)
        waited = lane_value(forced, lane_count() - 1)
        store(waits, first, forced)
    waited = max_before(desk.votes, waited)
    if crew() > 0:
        for first in own_positions(desk):
            store(waits, first, larger(load(waits, first), waited))


@inlined
def add_up(desk: Desk, delay: int) -> None:
    """Delay every finish, and fill the costs and slopes."""
    total = slopes = 0
    for first in own_positions(desk):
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
    _add_earlier_stretches(desk, desk.slope, slopes)
    total = wide_team_sum(desk.votes, total)
    if is_leader():
        desk.state.cost = total
    sync()


@inlined
def _best_delay(desk: Desk) -> int:
    """The least delay at which the total, which is convex in it, stops falling."""
    low, high = 0, desk.shape.horizon
    if has_deadlines(desk.objective):
        slack = filled(lanes(desk.job), high)
        for first in own_positions(desk):
            own = load(desk.deadline, first) - load(desk.finish, first)
            slack = where(first + lanes(desk.job) < desk.size, smaller(slack, own), slack)
        high = team_min(desk.votes, pack_min(slack))
    while low < high:
        delay, slope = (low + high) >> 1, filled(lanes(desk.job), 0)
        for first in own_positions(desk):
            finish = load(desk.finish, first) + delay
            own = job_slope(desk.objective, terms_from(desk, first), finish)
            slope += where(first + lanes(desk.job) < desk.size, own, 0)
        if team_sum(desk.votes, pack_sum(slope)) < 0:
            low = delay + 1
        else:
            high = delay
    return low


@routine
def refresh_without_setups(desk: Desk) -> None:
    index_order(desk, desk.size)
    by_position(desk, jobs_at(desk, 0).duration, desk.duration)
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
