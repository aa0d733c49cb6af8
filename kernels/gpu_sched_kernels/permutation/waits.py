"""Dynasearch with release dates, for a convex cost that never falls.

A move can change when the jobs after it may start. That delay dies at the next gap, and a gain at
the next job that is just released. Their cost is convex in it, so its slope bounds a move in O(1).
Only the few moves that may beat a lane's best are run out, a vector of positions at a time.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import all_tiles, offset, sync, tiles_backwards, warp
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Mask,
    Pointer,
    Vector,
    ballot,
    fetch,
    filled,
    lane_count,
    lane_value,
    lanes,
    larger,
    load,
    lowest_lane,
    remaining_max,
    remaining_min_of_group,
    running_max,
    smaller,
    store,
    vector_min,
    vector_sum,
    where,
)
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.objectives import Terms, job_cost
from gpu_sched_kernels.permutation.dynasearch import Dynasearch
from gpu_sched_kernels.permutation.offers import (
    Offers,
    farthest_ahead,
    farthest_behind,
    offers_of,
)
from gpu_sched_kernels.permutation.timeline import (
    add_up,
    by_position,
    find_forced_waits,
    own_positions,
    pack_jobs,
)
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.workspace import Workspace, index_order, jobs_at, terms_at, terms_from

_STEPS_PER_CHECK = 8


class Rows(NamedTuple):
    """The search's own, by position."""

    release: Pointer
    packed: Pointer
    """The finish if no job waited."""
    free: Pointer
    """When the job before finishes."""
    delay_slope: Pointer
    """The slopes from here to the next gap: what a short delay costs."""
    slack: Pointer
    held: Pointer
    """How much sooner all those jobs could start, and their slopes from the one that limits it."""
    idle: Pointer
    """All gaps from here on."""
    ahead_shifted: Pointer
    behind_shifted: Pointer
    """How many jobs after its span the best move in each direction shifts in time."""


class Best(NamedTuple):
    """Each lane's best move so far."""

    change: Vector
    target: Vector
    shifted: Vector


class Waits(Dynasearch):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return (len(Offers._fields) + len(Rows._fields)) * shape.stride

    def refresh(self, workspace: Workspace, size: int) -> None:
        _refresh(workspace)

    def scan_ahead(
        self, workspace: Workspace, first: int, stop: int, reaches: tuple[int, int], settled: int
    ) -> None:
        _scan_ahead(workspace, first, stop, reaches[0])

    def scan_behind(self, workspace: Workspace, first: int, stop: int, reach: int) -> None:
        _scan_behind(workspace, first, stop, reach)

    def jobs_shifted(self, workspace: Workspace, position: Vector, is_ahead: bool) -> Vector:
        rows = _rows(workspace)
        return fetch(rows.ahead_shifted if is_ahead else rows.behind_shifted, position)


@inlined
def _rows(workspace: Workspace) -> Rows:
    stride = workspace.stride
    own = offset(workspace.spare, 6 * stride)
    return Rows(
        own, offset(own, stride), offset(own, 2 * stride), offset(own, 3 * stride),
        offset(own, 4 * stride), offset(own, 5 * stride), offset(own, 6 * stride),
        offset(own, 7 * stride), offset(own, 8 * stride),
    )  # fmt: skip


class Suffix(NamedTuple):
    """Four straight pieces under the cost of the jobs from some position on, by their delay."""

    delay_slope: Vector
    slack: Vector
    held: Vector
    idle: Vector
    beyond: Vector
    """The slopes after the next gap."""


@inlined
def _suffix(workspace: Workspace, position: Vector) -> Suffix:
    rows = _rows(workspace)
    delay_slope, slack = fetch(rows.delay_slope, position), fetch(rows.slack, position)
    beyond = workspace.slope[workspace.size] - fetch(workspace.slope, position) - delay_slope
    return Suffix(
        delay_slope, slack, fetch(rows.held, position), fetch(rows.idle, position), beyond
    )


@inlined
def _floor(suffix: Suffix, delay: Vector) -> Vector:
    unused = larger(0 - delay - suffix.slack, 0) * suffix.held
    return delay * suffix.delay_slope + unused + larger(delay - suffix.idle, 0) * suffix.beyond


@routine
def _refresh(workspace: Workspace) -> None:
    index_order(workspace, workspace.size)
    jobs, rows = jobs_at(workspace, 0), _rows(workspace)
    by_position(workspace, jobs.duration, workspace.duration)
    by_position(workspace, jobs.release, rows.release)
    pack_jobs(workspace)
    find_forced_waits(workspace, rows.release, rows.idle)
    for first in own_positions(workspace):
        store(rows.packed, first, load(workspace.finish, first))
        store(workspace.finish, first, load(workspace.finish, first) + load(rows.idle, first))
    add_up(workspace, 0)
    if warp() == 0:
        _describe_suffixes(workspace)
    sync()


@inlined
def _describe_suffixes(workspace: Workspace) -> None:
    """Slopes never fall below 0, so their sums from each position on can stand for positions."""
    rows, size, no_limit = _rows(workspace), workspace.size, workspace.shape.horizon
    all_idle = workspace.finish[size - 1] - rows.packed[size - 1]
    next_gap, next_limit, next_slack = 0, 0, no_limit
    for first in tiles_backwards(size + 1):
        position = first + lanes(workspace.job)
        exists, free = position < size, where(position > 0, load(workspace.finish, first - 1), 0)
        own = where(exists, free - load(rows.release, first), 0)
        slopes = workspace.slope[size] - load(workspace.slope, first)
        from_gap = larger(remaining_max(where(own < 0, slopes, 0)), next_gap)
        delay_costs = slopes > from_gap
        own = where(delay_costs, own, no_limit)
        slack = remaining_min_of_group(own, from_gap)
        slack = where(from_gap == next_gap, smaller(slack, next_slack), slack)
        from_limit = larger(remaining_max(where(own == slack, slopes, 0)), next_limit)
        waited = free - load(rows.packed, first) + load(workspace.duration, first)
        store(rows.free, first, free)
        store(rows.delay_slope, first, slopes - from_gap)
        store(rows.slack, first, where(delay_costs, slack, 0))
        store(rows.held, first, where(delay_costs, from_limit - from_gap, 0))
        store(rows.idle, first, where(exists, all_idle - waited, 0))
        next_gap, next_slack = lane_value(from_gap, 0), lane_value(slack, 0)
        next_limit = lane_value(from_limit, 0)


@inlined
def _least_waits(workspace: Workspace, first: int, packed: Vector) -> Vector:
    """The idle time up to each job that the releases within this vector force."""
    return running_max(
        load(_rows(workspace).release, first) + load(workspace.duration, first) - packed
    )


@routine
def _run(workspace: Workspace, start: int, stop: int, free: int) -> tuple[int, int]:
    """If some positions follow a new time: the change in their cost, and where the changes end."""
    rows, change = _rows(workspace), filled(lanes(workspace.job), 0)
    waited = free - rows.packed[start] + workspace.duration[start]
    for first in all_tiles(start, stop):
        exists, packed = lanes(workspace.job) < stop - first, load(rows.packed, first)
        waits = larger(_least_waits(workspace, first, packed), waited)
        waited = lane_value(waits, lane_count() - 1)
        cost = job_cost(workspace.objective, terms_from(workspace, first), packed + waits)
        change += where(exists, cost - load(workspace.cost, first), 0)
        as_before = ballot(exists & (packed + waits == load(workspace.finish, first)))
        if as_before:
            return vector_sum(change), first + lowest_lane(as_before) + 1
    return vector_sum(change), stop


@routine
def _try_lanes(
    workspace: Workspace,
    hopeful: int,
    known: Vector,
    runs: tuple[Vector, Vector, Vector, Vector, Vector],
    target: int,
    best: Best,
) -> Best:
    """Add to what is `known` of a move: one run of positions, and all from another position on."""
    start, stop, free, rest, rest_free = runs
    while hopeful:
        lane = lowest_lane(hopeful)
        hopeful &= hopeful - 1
        change, end = lane_value(known, lane), lane_value(rest, lane)
        first, last, time = lane_value(start, lane), lane_value(stop, lane), lane_value(free, lane)
        change += _run(workspace, first, last, time)[0] if first < last else 0
        time = lane_value(rest_free, lane)
        delay = time - _rows(workspace).free[end]
        to_beat = lane_value(best.change, lane)
        if delay and change + _floor(_suffix(workspace, end), delay) < to_beat:
            more, end = _run(workspace, end, workspace.size, time)
            change += more
        elif delay:
            continue
        better = (lanes(workspace.job) == lane) & (best.change > change)
        best = _taken(best, better, filled(known, change), target, end - rest)
    return best


@inlined
def _to_beat(best: Best) -> Vector:
    """A lane that has a gain runs out only the moves that may gain far more."""
    return best.change + (best.change >> 1)


@inlined
def _taken(best: Best, better: Mask, change: Vector, target: int, shifted: Vector) -> Best:
    return Best(
        where(better, change, best.change),
        where(better, target, best.target),
        where(better, shifted, best.shifted),
    )


@inlined
def _movers(
    workspace: Workspace, first: int
) -> tuple[Terms, Vector, Vector, Vector, Vector, Vector, Vector]:
    rows = _rows(workspace)
    return (
        terms_from(workspace, first),
        load(workspace.duration, first),
        load(rows.release, first),
        load(rows.free, first),
        load(workspace.finish, first),
        load(rows.packed, first),
        load(workspace.cost, first),
    )


@routine
def _scan_ahead(workspace: Workspace, first: int, stop: int, reach: int) -> None:
    objective, rows, position = workspace.objective, _rows(workspace), first + lanes(workspace.job)
    mover, duration, release, free, finish, packed, own_cost = _movers(workspace, first)
    slope_through, delay_slope = load(workspace.slope, first + 1), load(rows.delay_slope, first + 1)
    limit, zero = farthest_ahead(workspace, first, stop, reach), filled(position, 0)
    # Without the mover: when the jobs that it has passed end, and the change in their cost.
    now, passed, slope_held, best = free, zero, slope_through, Best(zero, position, zero)
    for target in span(first + 1, 1 - vector_min(where(position < stop, 0 - limit, 0)), 1):
        partner, partner_cost = terms_at(workspace, target), workspace.cost[target]
        length, ready = workspace.duration[target], rows.release[target]
        end, after = workspace.finish[target], _suffix(workspace, target + 1)
        allowed, rest = (position < target) & (limit >= target), filled(position, target + 1)

        swapped, before = larger(free, ready) + length, rows.free[target]
        through = larger(swapped + (rows.packed[target] - length) - packed, now)
        ends = larger(through, release) + duration
        swap = job_cost(objective, mover, ends) + job_cost(objective, partner, swapped)
        swap -= own_cost + partner_cost
        # The jobs between shift as the first does until a release holds one, and then as the last.
        between = (swapped - finish) * smaller(delay_slope, slope_held - slope_through)
        between += (through - before) * (workspace.slope[target] - slope_held)
        floor = swap + larger(between, passed) + _floor(after, ends - end)
        may_swap = allowed & (position >= workspace.earliest[target]) & (position + 1 < target)

        slope_held = where(allowed & (now <= ready), workspace.slope[target], slope_held)
        now = where(allowed, larger(now, ready) + length, now)
        passed = where(allowed, passed + job_cost(objective, partner, now) - partner_cost, passed)
        lands = larger(now, release) + duration
        insert = passed + job_cost(objective, mover, lands) - own_cost
        gains = allowed & (insert + _floor(after, lands - end) < best.change)
        if ballot(gains | may_swap & (floor < _to_beat(best))):
            best = _taken(best, gains & (lands == end), insert, target, zero)
            hopeful = ballot(
                gains & (lands != end) & (insert + _floor(after, lands - end) < _to_beat(best))
            )
            best = _try_lanes(
                workspace, hopeful, insert, (zero, zero, zero, rest, lands), target, best
            )
            runs = position + 1, rest - 1, swapped, rest, ends
            hopeful = ballot(may_swap & (floor < _to_beat(best)))
            best = _try_lanes(workspace, hopeful, swap, runs, -target, best)
    store(offers_of(workspace).ahead_change, first, best.change)
    store(offers_of(workspace).ahead_target, first, best.target)
    store(rows.ahead_shifted, first, best.shifted)


@routine
def _scan_behind(workspace: Workspace, first: int, stop: int, reach: int) -> None:
    objective, rows, position = workspace.objective, _rows(workspace), first + lanes(workspace.job)
    mover, duration, release, free, finish, packed, own_cost = _movers(workspace, first)
    limit, zero = farthest_behind(workspace, first, stop, reach), filled(position, 0)
    after = _suffix(workspace, smaller(position + 1, workspace.size))
    # What the passed jobs up to the first gap pay for being delayed by the mover's duration.
    passed, best = zero, Best(zero, position, zero)
    slope_before = slope_at_gap = load(workspace.slope, first)
    last = -vector_min(where(position < stop, 0 - position, 0))
    for step in span(0, last - vector_min(limit), 1):
        target = last - 1 - step
        end, length = workspace.finish[target], workspace.duration[target]
        # Going before a job that ends by the mover's release only delays that job.
        is_open = (limit <= target) & (release < end)
        if step & _STEPS_PER_CHECK - 1 == 0 and not ballot(is_open):
            break
        allowed, start = (position > target) & is_open, end - length
        paid = (
            job_cost(objective, terms_at(workspace, target), end + duration)
            - workspace.cost[target]
        )
        if rows.release[target + 1] > end:
            passed, slope_at_gap = zero, where(allowed, workspace.slope[target + 1], slope_at_gap)
        passed = where(allowed, passed + paid, zero)
        lands = larger(release, rows.free[target]) + duration
        ends = larger(lands + packed - duration - (rows.packed[target] - length), free)
        own = job_cost(objective, mover, lands) - own_cost
        floor = own + where(lands - duration >= start, passed, 0)
        floor += (ends - free) * (
            slope_before - where(lands - duration >= start, slope_at_gap, workspace.slope[target])
        )
        gains = allowed & (floor + _floor(after, ends - finish) < _to_beat(best))
        if ballot(gains):
            idle = lands - duration - start | finish - packed - (end - rows.packed[target])
            best = _taken(best, gains & (idle == 0), floor, target, zero)
            runs = filled(position, target), position, lands, position + 1, ends
            best = _try_lanes(workspace, ballot(gains & (idle != 0)), own, runs, target, best)
    store(offers_of(workspace).behind_change, first, best.change)
    store(offers_of(workspace).behind_target, first, best.target)
    store(rows.behind_shifted, first, best.shifted)
