"""One machine that never waits between jobs, where a move only shifts runs of jobs in time."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import all_tiles, is_leader, own_stretch, sync, warp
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
    running_max,
    running_sum,
    smaller,
    store,
    vector_min,
    vector_sum,
    where,
    wide_sum,
)
from gpu_sched_kernels.backend.votes import (
    block_min,
    block_sum,
    max_before,
    sum_before,
    wide_block_sum,
)
from gpu_sched_kernels.jobs import terms_of
from gpu_sched_kernels.objectives import gains_by_waiting, has_deadlines, job_cost, job_slope
from gpu_sched_kernels.search.workspace import Workspace, index_order, jobs_at, terms_from


@routine
def lay_out(workspace: Workspace) -> None:
    """Fill the rows by position from `job`. `duration` must be filled and includes any setup."""
    pack_jobs(workspace)
    waits = gains_by_waiting(workspace.objective) and workspace.shape.idle == at.IDLE_START
    add_up(workspace, _best_delay(workspace) if waits else 0)


@inlined
def own_positions(workspace: Workspace) -> range:
    """The tiles of this warp's stretch. The last stretch ends one past the last job."""
    start, stop = own_stretch(workspace.size + 1)
    return all_tiles(start, stop)


@inlined
def _add_earlier_stretches(workspace: Workspace, sums: Pointer, own_total: int) -> None:
    before = sum_before(workspace.votes, own_total)
    if warp() > 0:
        for first in own_positions(workspace):
            store(sums, first, load(sums, first) + before)


@inlined
def by_position(workspace: Workspace, by_job: Pointer, target: Pointer) -> None:
    for first in own_positions(workspace):
        exists = first + lanes(workspace.job) < workspace.size
        store(target, first, where(exists, fetch(by_job, load(workspace.job, first)), 0))


@inlined
def pack_jobs(workspace: Workspace) -> None:
    """Fill the terms, and the finishes if no job waited."""
    jobs, now = jobs_at(workspace, 0), 0
    for first in own_positions(workspace):
        due, weight, extra, deadline, _ = terms_of(jobs, load(workspace.job, first))
        finish = now + running_sum(load(workspace.duration, first))
        now = lane_value(finish, lane_count() - 1)
        store(workspace.due, first, due)
        store(workspace.weight, first, weight)
        store(workspace.extra, first, extra)
        store(workspace.finish, first, finish)
        if has_deadlines(workspace.objective):
            store(workspace.deadline, first, deadline)
    _add_earlier_stretches(workspace, workspace.finish, now)


@inlined
def find_forced_waits(workspace: Workspace, release: Pointer, waits: Pointer) -> None:
    """The idle time up to each of the packed jobs that the releases force."""
    waited = 0
    for first in own_positions(workspace):
        start = load(workspace.finish, first) - load(workspace.duration, first)
        forced = larger(running_max(load(release, first) - start), waited)
        waited = lane_value(forced, lane_count() - 1)
        store(waits, first, forced)
    waited = max_before(workspace.votes, waited)
    if warp() > 0:
        for first in own_positions(workspace):
            store(waits, first, larger(load(waits, first), waited))


@inlined
def add_up(workspace: Workspace, delay: int) -> None:
    """Delay every finish, and fill the costs and slopes."""
    total = slopes = 0
    for first in own_positions(workspace):
        exists = first + lanes(workspace.job) < workspace.size
        terms = terms_from(workspace, first)
        finish = where(exists, load(workspace.finish, first) + delay, 0)
        cost = where(exists, job_cost(workspace.objective, terms, finish), 0)
        slope = where(exists, job_slope(workspace.objective, terms, finish), 0)
        through = slopes + running_sum(slope)
        slopes = lane_value(through, lane_count() - 1)
        total += wide_sum(cost)
        store(workspace.finish, first, finish)
        store(workspace.cost, first, cost)
        store(workspace.slope, first, through - slope)
    _add_earlier_stretches(workspace, workspace.slope, slopes)
    total = wide_block_sum(workspace.votes, total)
    if is_leader():
        workspace.state.cost = total
    sync()


@inlined
def _best_delay(workspace: Workspace) -> int:
    """The least delay at which the total, which is convex in it, stops falling."""
    low, high = 0, workspace.shape.horizon
    if has_deadlines(workspace.objective):
        slack = filled(lanes(workspace.job), high)
        for first in own_positions(workspace):
            own = load(workspace.deadline, first) - load(workspace.finish, first)
            slack = where(first + lanes(workspace.job) < workspace.size, smaller(slack, own), slack)
        high = block_min(workspace.votes, vector_min(slack))
    while low < high:
        delay, slope = (low + high) >> 1, filled(lanes(workspace.job), 0)
        for first in own_positions(workspace):
            finish = load(workspace.finish, first) + delay
            own = job_slope(workspace.objective, terms_from(workspace, first), finish)
            slope += where(first + lanes(workspace.job) < workspace.size, own, 0)
        if block_sum(workspace.votes, vector_sum(slope)) < 0:
            low = delay + 1
        else:
            high = delay
    return low


@routine
def refresh_without_setups(workspace: Workspace) -> None:
    index_order(workspace, workspace.size)
    by_position(workspace, jobs_at(workspace, 0).duration, workspace.duration)
    lay_out(workspace)


@inlined
def shift_change(workspace: Workspace, start: int, stop: int, shift: int) -> int:
    """The change in cost if the jobs at positions start to stop - 1 finish `shift` later."""
    change = filled(lanes(workspace.job), 0)
    for first in all_tiles(start, stop):
        shifted = job_cost(
            workspace.objective, terms_from(workspace, first), load(workspace.finish, first) + shift
        )
        change += where(
            lanes(workspace.job) < stop - first, shifted - load(workspace.cost, first), 0
        )
    return vector_sum(change)
