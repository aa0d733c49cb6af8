"""Dynasearch with release dates, for a convex cost that never falls.

A move can change when the jobs after it may start. That delay dies at the next gap, and a gain at
the next job that is just released. Their cost is convex in it, so its slope bounds a move in O(1).
Only the few moves that may beat a lane's best are run out, a pack of positions at a time.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import all_tiles, crew, offset, sync, tiles_backwards
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Mask,
    Pack,
    Pointer,
    ballot,
    fetch,
    filled,
    lane_count,
    lane_value,
    lanes,
    larger,
    load,
    lowest_lane,
    pack_min,
    pack_sum,
    remaining_max,
    remaining_min_of_group,
    running_max,
    smaller,
    store,
    where,
)
from gpu_sched_kernels.layout import TeamShape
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
from gpu_sched_kernels.search.workspace import Desk, index_order, jobs_at, terms_at, terms_from

_STEPS_PER_CHECK = 8


class Rows(NamedTuple):
    """The search's own, by position."""

    release: Pointer
    packed: Pointer
    """The finish if no job waited."""
    free: Pointer
    """When the job before finishes."""
    pressure: Pointer
    """The slopes from here to the next gap: what a short delay costs."""
    slack: Pointer
    held: Pointer
    """How much sooner all those jobs could start, and their slopes from the one that limits it."""
    idle: Pointer
    """All gaps from here on."""
    ahead_wake: Pointer
    behind_wake: Pointer


class Best(NamedTuple):
    """Each lane's best move so far."""

    change: Pack
    target: Pack
    wake: Pack


class Waits(Dynasearch):
    def spare_words(self, shape: Shape, team: TeamShape) -> int:
        return (len(Offers._fields) + len(Rows._fields)) * shape.stride

    def refresh(self, desk: Desk, size: int) -> None:
        _refresh(desk)

    def scan_ahead(
        self, desk: Desk, first: int, stop: int, reaches: tuple[int, int], settled: int
    ) -> None:
        _scan_ahead(desk, first, stop, reaches[0])

    def scan_behind(self, desk: Desk, first: int, stop: int, reach: int) -> None:
        _scan_behind(desk, first, stop, reach)

    def wake(self, desk: Desk, position: Pack, is_ahead: bool) -> Pack:
        rows = _rows(desk)
        return fetch(rows.ahead_wake if is_ahead else rows.behind_wake, position)


@inlined
def _rows(desk: Desk) -> Rows:
    stride = desk.stride
    own = offset(desk.spare, 6 * stride)
    return Rows(
        own, offset(own, stride), offset(own, 2 * stride), offset(own, 3 * stride),
        offset(own, 4 * stride), offset(own, 5 * stride), offset(own, 6 * stride),
        offset(own, 7 * stride), offset(own, 8 * stride),
    )  # fmt: skip


class Suffix(NamedTuple):
    """Four straight pieces under the cost of the jobs from some position on, by their delay."""

    pressure: Pack
    slack: Pack
    held: Pack
    idle: Pack
    beyond: Pack
    """The slopes after the next gap."""


@inlined
def _suffix(desk: Desk, position: Pack) -> Suffix:
    rows = _rows(desk)
    pressure, slack = fetch(rows.pressure, position), fetch(rows.slack, position)
    beyond = desk.slope[desk.size] - fetch(desk.slope, position) - pressure
    return Suffix(pressure, slack, fetch(rows.held, position), fetch(rows.idle, position), beyond)


@inlined
def _floor(suffix: Suffix, delay: Pack) -> Pack:
    unused = larger(0 - delay - suffix.slack, 0) * suffix.held
    return delay * suffix.pressure + unused + larger(delay - suffix.idle, 0) * suffix.beyond


@routine
def _refresh(desk: Desk) -> None:
    index_order(desk, desk.size)
    jobs, rows = jobs_at(desk, 0), _rows(desk)
    by_position(desk, jobs.duration, desk.duration)
    by_position(desk, jobs.release, rows.release)
    pack_jobs(desk)
    find_forced_waits(desk, rows.release, rows.idle)
    for first in own_positions(desk):
        store(rows.packed, first, load(desk.finish, first))
        store(desk.finish, first, load(desk.finish, first) + load(rows.idle, first))
    add_up(desk, 0)
    if crew() == 0:
        _describe_suffixes(desk)
    sync()


@inlined
def _describe_suffixes(desk: Desk) -> None:
    """Slopes never fall below 0, so their sums from each position on can stand for positions."""
    rows, size, no_limit = _rows(desk), desk.size, desk.shape.horizon
    all_idle = desk.finish[size - 1] - rows.packed[size - 1]
    next_gap, next_limit, next_slack = 0, 0, no_limit
    for first in tiles_backwards(size + 1):
        position = first + lanes(desk.job)
        exists, free = position < size, where(position > 0, load(desk.finish, first - 1), 0)
        own = where(exists, free - load(rows.release, first), 0)
        slopes = desk.slope[size] - load(desk.slope, first)
        from_gap = larger(remaining_max(where(own < 0, slopes, 0)), next_gap)
        presses = slopes > from_gap
        own = where(presses, own, no_limit)
        slack = remaining_min_of_group(own, from_gap)
        slack = where(from_gap == next_gap, smaller(slack, next_slack), slack)
        from_limit = larger(remaining_max(where(own == slack, slopes, 0)), next_limit)
        waited = free - load(rows.packed, first) + load(desk.duration, first)
        store(rows.free, first, free)
        store(rows.pressure, first, slopes - from_gap)
        store(rows.slack, first, where(presses, slack, 0))
        store(rows.held, first, where(presses, from_limit - from_gap, 0))
        store(rows.idle, first, where(exists, all_idle - waited, 0))
        next_gap, next_slack = lane_value(from_gap, 0), lane_value(slack, 0)
        next_limit = lane_value(from_limit, 0)


@inlined
def _least_waits(desk: Desk, first: int, packed: Pack) -> Pack:
    """The idle time up to each job that the releases within this pack force."""
    return running_max(load(_rows(desk).release, first) + load(desk.duration, first) - packed)


@routine
def _run(desk: Desk, start: int, stop: int, free: int) -> tuple[int, int]:
    """If some positions follow a new time: the change in their cost, and where the changes end."""
    rows, change = _rows(desk), filled(lanes(desk.job), 0)
    waited = free - rows.packed[start] + desk.duration[start]
    for first in all_tiles(start, stop):
        exists, packed = lanes(desk.job) < stop - first, load(rows.packed, first)
        waits = larger(_least_waits(desk, first, packed), waited)
        waited = lane_value(waits, lane_count() - 1)
        cost = job_cost(desk.objective, terms_from(desk, first), packed + waits)
        change += where(exists, cost - load(desk.cost, first), 0)
        as_before = ballot(exists & (packed + waits == load(desk.finish, first)))
        if as_before:
            return pack_sum(change), first + lowest_lane(as_before) + 1
    return pack_sum(change), stop


@routine
def _try_lanes(
    desk: Desk,
    hopeful: int,
    known: Pack,
    runs: tuple[Pack, Pack, Pack, Pack, Pack],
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
        change += _run(desk, first, last, time)[0] if first < last else 0
        time = lane_value(rest_free, lane)
        delay = time - _rows(desk).free[end]
        if delay and change + _floor(_suffix(desk, end), delay) < lane_value(best.change, lane):
            more, end = _run(desk, end, desk.size, time)
            change += more
        elif delay:
            continue
        better = (lanes(desk.job) == lane) & (best.change > change)
        best = _taken(best, better, filled(known, change), target, end - rest)
    return best


@inlined
def _to_beat(best: Best) -> Pack:
    """A lane that has a gain runs out only the moves that may gain far more."""
    return best.change + (best.change >> 1)


@inlined
def _taken(best: Best, better: Mask, change: Pack, target: int, wake: Pack) -> Best:
    return Best(
        where(better, change, best.change),
        where(better, target, best.target),
        where(better, wake, best.wake),
    )


@inlined
def _movers(desk: Desk, first: int) -> tuple[Terms, Pack, Pack, Pack, Pack, Pack, Pack]:
    rows = _rows(desk)
    return (
        terms_from(desk, first),
        load(desk.duration, first),
        load(rows.release, first),
        load(rows.free, first),
        load(desk.finish, first),
        load(rows.packed, first),
        load(desk.cost, first),
    )


@routine
def _scan_ahead(desk: Desk, first: int, stop: int, reach: int) -> None:
    objective, rows, position = desk.objective, _rows(desk), first + lanes(desk.job)
    mover, duration, release, free, finish, packed, own_cost = _movers(desk, first)
    slope_through, pressure = load(desk.slope, first + 1), load(rows.pressure, first + 1)
    limit, zero = farthest_ahead(desk, first, stop, reach), filled(position, 0)
    # Without the mover: when the jobs that it has passed end, and the change in their cost.
    now, passed, slope_held, best = free, zero, slope_through, Best(zero, position, zero)
    for target in span(first + 1, 1 - pack_min(where(position < stop, 0 - limit, 0)), 1):
        partner, end, partner_cost = terms_at(desk, target), desk.finish[target], desk.cost[target]
        length, ready, after = (
            desk.duration[target],
            rows.release[target],
            _suffix(desk, target + 1),
        )
        allowed, rest = (position < target) & (limit >= target), filled(position, target + 1)

        swapped, before = larger(free, ready) + length, rows.free[target]
        through = larger(swapped + (rows.packed[target] - length) - packed, now)
        ends = larger(through, release) + duration
        swap = job_cost(objective, mover, ends) + job_cost(objective, partner, swapped)
        swap -= own_cost + partner_cost
        # The jobs between shift as the first does until a release holds one, and then as the last.
        between = (swapped - finish) * smaller(pressure, slope_held - slope_through)
        between += (through - before) * (desk.slope[target] - slope_held)
        floor = swap + larger(between, passed) + _floor(after, ends - end)
        may_swap = allowed & (position >= desk.earliest[target]) & (position + 1 < target)

        slope_held = where(allowed & (now <= ready), desk.slope[target], slope_held)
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
            best = _try_lanes(desk, hopeful, insert, (zero, zero, zero, rest, lands), target, best)
            runs = position + 1, rest - 1, swapped, rest, ends
            hopeful = ballot(may_swap & (floor < _to_beat(best)))
            best = _try_lanes(desk, hopeful, swap, runs, -target, best)
    store(offers_of(desk).ahead_change, first, best.change)
    store(offers_of(desk).ahead_target, first, best.target)
    store(rows.ahead_wake, first, best.wake)


@routine
def _scan_behind(desk: Desk, first: int, stop: int, reach: int) -> None:
    objective, rows, position = desk.objective, _rows(desk), first + lanes(desk.job)
    mover, duration, release, free, finish, packed, own_cost = _movers(desk, first)
    limit, zero = farthest_behind(desk, first, stop, reach), filled(position, 0)
    # What the passed jobs up to the first gap pay for being delayed by the mover's duration.
    passed, best, after = (
        zero,
        Best(zero, position, zero),
        _suffix(desk, smaller(position + 1, desk.size)),
    )
    slope_before = slope_at_gap = load(desk.slope, first)
    last = -pack_min(where(position < stop, 0 - position, 0))
    for step in span(0, last - pack_min(limit), 1):
        target = last - 1 - step
        end, length = desk.finish[target], desk.duration[target]
        # Going before a job that ends by the mover's release only delays that job.
        is_open = (limit <= target) & (release < end)
        if step & _STEPS_PER_CHECK - 1 == 0 and not ballot(is_open):
            break
        allowed, start = (position > target) & is_open, end - length
        paid = job_cost(objective, terms_at(desk, target), end + duration) - desk.cost[target]
        if rows.release[target + 1] > end:
            passed, slope_at_gap = zero, where(allowed, desk.slope[target + 1], slope_at_gap)
        passed = where(allowed, passed + paid, zero)
        lands = larger(release, rows.free[target]) + duration
        ends = larger(lands + packed - duration - (rows.packed[target] - length), free)
        own = job_cost(objective, mover, lands) - own_cost
        floor = own + where(lands - duration >= start, passed, 0)
        floor += (ends - free) * (
            slope_before - where(lands - duration >= start, slope_at_gap, desk.slope[target])
        )
        gains = allowed & (floor + _floor(after, ends - finish) < _to_beat(best))
        if ballot(gains):
            idle = lands - duration - start | finish - packed - (end - rows.packed[target])
            best = _taken(best, gains & (idle == 0), floor, target, zero)
            runs = filled(position, target), position, lands, position + 1, ends
            best = _try_lanes(desk, ballot(gains & (idle != 0)), own, runs, target, best)
    store(offers_of(desk).behind_change, first, best.change)
    store(offers_of(desk).behind_target, first, best.target)
    store(rows.behind_wake, first, best.wake)
