"""Scoring moves from stored prefixes, for flow shops, release dates and scenarios.

Each lane runs its own order forward from the longest prefix that the tile's moves share with the
current one. The lanes meet the jobs in the same order but for the mover, so they share every load.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import (
    Mask,
    Pack,
    Pointer,
    ballot,
    filled,
    lane_count,
    lanes,
    larger,
    load,
    smaller,
    store,
    where,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.team import Array, crew, crew_count, each, is_leader, offset, sync
from gpu_sched_kernels.costing import run_job
from gpu_sched_kernels.jobs import Jobs, jobs_of, setup_between, terms_of
from gpu_sched_kernels.objectives import is_rising, job_cost, job_slope
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.descent import (
    BALLOT_WORDS,
    Tile,
    descend,
    note_movers,
    own_spare,
    take_out_jobs,
)
from gpu_sched_kernels.search.desk import Desk, index_order
from gpu_sched_kernels.search.pressures import has_pressures, press_back

_NEAR = 32
_COST, _SLOPES, _CLOCKS = range(3)
"""The words of a prefix: its cost, the sum of its slopes, and when each machine is free."""


class Prefixes(NamedTuple):
    def spare_words(self, shape: Shape, threads: int, lanes: int) -> int:
        size, machines, scenarios = shape.size, shape.machines, shape.scenarios
        rows = machines * (lanes + shape.stride * (scenarios == 1))
        return BALLOT_WORDS + scenarios * (size + 1) * (_CLOCKS + machines) + rows

    def refresh(self, desk: Desk, size: int) -> None:
        _store_prefixes(desk, size)

    def sweep(self, desk: Desk) -> None:
        descend(self, desk)

    def kick(self, desk: Desk) -> None:
        take_out_jobs(desk)

    def score_tile(self, desk: Desk, tile: Tile, to_beat: int) -> Pack:
        change, scenarios = filled(lanes(desk.job), 0), desk.shape.scenarios
        if _may_estimate(desk, tile) and abs(tile.first - tile.origin) > _NEAR:
            estimate = _estimate(desk, tile)
            if not ballot(tile.allowed & (estimate < to_beat)):
                return estimate
        for scenario in range(scenarios):
            change += _run_lanes(desk, tile, scenario, to_beat, scenarios == 1)
        return change

    def score_movers(self, desk: Desk, start: int, stop: int, swaps: bool, scores: Array) -> None:
        note_movers(self, desk, start, stop, swaps, scores)


@inlined
def _prefix(desk: Desk, scenario: int, count: int) -> Pointer:
    words = _CLOCKS + desk.shape.machines
    return offset(own_spare(desk), (scenario * (desk.size + 1) + count) * words)


@inlined
def _pressures(desk: Desk) -> Pointer:
    """A row for each machine."""
    return offset(
        _prefix(desk, desk.shape.scenarios, 0), desk.shape.machines * crew_count() * lane_count()
    )


@inlined
def _may_estimate(desk: Desk, tile: Tile) -> bool:
    return has_pressures(desk) and desk.settings.estimates != 0 and tile.length == 1


@inlined
def _removal_gain(desk: Desk, origin: int) -> tuple[int, int]:
    """At most what the job and those after it save if it goes, and how much sooner they end."""
    before, after = _prefix(desk, 0, origin), _prefix(desk, 0, origin + 1)
    gain, sooner = after[_COST] - before[_COST], 0
    for machine in span(0, desk.shape.machines, 1):
        freed = after[_CLOCKS + machine] - before[_CLOCKS + machine]
        gain += freed * _pressures(desk)[machine * desk.stride + origin + 1]
        sooner = max(sooner, freed)
    return gain, sooner


@inlined
def _estimate(desk: Desk, tile: Tile) -> Pack:
    """The change for an insert, from the pressures and the last machine's clock alone."""
    jobs, origin = jobs_of(desk.data, desk.shape, 0), tile.origin
    job, is_ahead = desk.job[origin], tile.first > origin
    (gain, sooner), slot = _removal_gain(desk, origin), tile.first + is_ahead
    durations = offset(jobs.duration, job * jobs.machines)
    change, longest = filled(lanes(desk.job), -gain), 0
    for machine in span(0, jobs.machines, 1):
        change += load(_pressures(desk), machine * desk.stride + slot) * durations[machine]
        longest = max(longest, durations[machine])
    free = load(desk.finish, slot) - (sooner if is_ahead else 0)
    finish = larger(free, jobs.release[job]) + durations[jobs.machines - 1]
    own_slope = _prefix(desk, 0, origin + 1)[_SLOPES] - _prefix(desk, 0, origin)[_SLOPES]
    return (
        change
        + job_cost(desk.objective, terms_of(jobs, job), finish)
        - (0 if is_ahead else own_slope * longest)
    )


@routine
def _store_prefixes(desk: Desk, size: int) -> None:
    index_order(desk, size)
    for scenario in each(0, desk.shape.scenarios):
        jobs, before = jobs_of(desk.data, desk.shape, scenario), _prefix(desk, scenario, 0)
        for word in range(_CLOCKS + jobs.machines):
            before[word] = 0
        previous = jobs.size
        for position in range(size):
            job, after = desk.job[position], offset(before, _CLOCKS + jobs.machines)
            finish = run_job(jobs, previous, job, offset(before, _CLOCKS), offset(after, _CLOCKS))
            after[_COST] = before[_COST] + job_cost(desk.objective, terms_of(jobs, job), finish)
            after[_SLOPES] = before[_SLOPES] + job_slope(
                desk.objective, terms_of(jobs, job), finish
            )
            before, previous = after, job
    sync()
    if is_leader():
        total = 0
        for scenario in range(desk.shape.scenarios):
            total += _prefix(desk, scenario, size)[_COST]
        desk.state.cost = total
        if has_pressures(desk):
            _store_pressures(desk, size)
    sync()


@inlined
def _store_pressures(desk: Desk, size: int) -> None:
    """Here `finish` holds when the last machine is free before each position."""
    jobs, pressures = jobs_of(desk.data, desk.shape, 0), _pressures(desk)
    for machine in span(0, jobs.machines, 1):
        pressures[machine * desk.stride + size] = 0
    for position in range(size - 1, -1, -1):
        after = _prefix(desk, 0, position + 1)
        slope, clocks = after[_SLOPES] - _prefix(desk, 0, position)[_SLOPES], offset(after, _CLOCKS)
        desk.finish[position + 1] = clocks[jobs.machines - 1]
        press_back(
            jobs, desk.job[position], slope, clocks, offset(pressures, position), desk.stride
        )


@inlined
def _place(
    desk: Desk, jobs: Jobs, clocks: Pointer, job: int, active: Mask, so_far: tuple[Pack, Pack]
) -> tuple[Pack, Pack]:
    """Run a job in the active lanes. `so_far` is each lane's cost and last job."""
    cost, previous = so_far
    now, duration = filled(cost, jobs.release[job]), offset(jobs.duration, job * jobs.machines)
    if jobs.has_setup:
        now = larger(now, load(clocks, 0) + setup_between(jobs, previous, job))
    # To the other lanes it is a job of no length: a masked store is slow on some processors.
    now, keeps = where(active, now, 0), where(active, filled(now, -1), 0)
    for machine in span(0, jobs.machines, 1):
        now = larger(now, load(clocks, machine * lane_count())) + (keeps & duration[machine])
        store(clocks, machine * lane_count(), now)
    cost = where(active, cost + job_cost(desk.objective, terms_of(jobs, job), now), cost)
    return cost, where(active, job, previous)


@inlined
def _place_all(
    desk: Desk, jobs: Jobs, clocks: Pointer, start: int, stop: int, so_far: tuple[Pack, Pack]
) -> tuple[Pack, Pack]:
    """Run the jobs of some positions in every lane. One or two clocks can stay in registers."""
    (cost, previous), last = so_far, jobs.machines - 1
    if last > 1 or jobs.has_setup:
        for position in span(start, stop, 1):
            so_far = _place(desk, jobs, clocks, desk.job[position], filled(cost, 0) == 0, so_far)
        return so_far
    one, two = load(clocks, 0), load(clocks, last * lane_count())
    for position in span(start, stop, 1):
        job = desk.job[position]
        one = larger(one, jobs.release[job]) + jobs.duration[job << last]
        two = larger(two, one) + jobs.duration[2 * job + 1] if last else one
        cost += job_cost(desk.objective, terms_of(jobs, job), two)
    store(clocks, 0, one)
    store(clocks, last * lane_count(), two)
    return cost, previous


@inlined
def _run_lanes(desk: Desk, tile: Tile, scenario: int, to_beat: int, may_stop: bool) -> Pack:
    size, origin, length, first, allowed = tile
    jobs, target = jobs_of(desk.data, desk.shape, scenario), first + lanes(desk.job)
    clocks = _prefix(desk, desk.shape.scenarios, 0)
    clocks = offset(clocks, crew() * jobs.machines * lane_count())
    shared = min(origin, first)
    prefix, whole = _prefix(desk, scenario, shared), _prefix(desk, scenario, size)
    for machine in span(0, jobs.machines, 1):
        store(clocks, machine * lane_count(), filled(target, prefix[_CLOCKS + machine]))
    so_far = (
        filled(target, prefix[_COST]),
        filled(target, desk.job[shared - 1] if shared else jobs.size),
    )
    swaps, moved = length == at.SWAP, max(length, 1)
    if swaps:
        for position in range(first, min(size, first + lane_count())):
            so_far = _place(desk, jobs, clocks, desk.job[position], target == position, so_far)
    # The mover goes in before the job that now stands at `slot`; in a swap, instead of it.
    slot = where(allowed, where(target > origin, target + length, target), -1)
    past_slots, position = first + lane_count() + length, shared
    settled = max(origin + moved, past_slots) + 1
    between_checks, pending = max(4, 16 // jobs.machines), 0
    if _may_estimate(desk, tile) and past_slots < origin:
        own_slope = _prefix(desk, 0, origin + 1)[_SLOPES] - _prefix(desk, 0, origin)[_SLOPES]
        gain, sooner = _removal_gain(desk, origin)
        pending = gain + own_slope * sooner
    while position <= size:
        among_slots = first <= position < past_slots
        if among_slots and ballot(slot == position):
            for index in span(origin, origin + moved, 1):
                so_far = _place(desk, jobs, clocks, desk.job[index], slot == position, so_far)
        stop = position + 1
        if position == size or origin <= position < origin + moved:
            pass
        elif among_slots:
            active = (slot != position) if swaps else filled(slot, 0) == 0
            so_far = _place(desk, jobs, clocks, desk.job[position], active, so_far)
        else:
            stop = min(first if position < first else size, origin if position < origin else size)
            if may_stop and is_rising(desk.objective):
                cost, _ = so_far
                if position >= settled:
                    floor, is_moved = _floor(desk, jobs, clocks, cost, position, size)
                    if not ballot(allowed & is_moved & (floor < to_beat)):
                        return floor
                elif past_slots <= position < origin and _may_estimate(desk, tile):
                    floor = _floor(desk, jobs, clocks, cost, position, size)[0] - pending
                    if not ballot(allowed & (floor < to_beat)):
                        return floor
                checks = (
                    settled if position >= origin or not _may_estimate(desk, tile) else past_slots
                )
                stop = min(stop, max(checks, position + between_checks))
                between_checks += 1
            so_far = _place_all(desk, jobs, clocks, position, stop, so_far)
        position = stop
    cost, _ = so_far
    return cost - whole[_COST]


@inlined
def _floor(
    desk: Desk, jobs: Jobs, clocks: Pointer, cost: Pack, position: int, size: int
) -> tuple[Pack, Mask]:
    """A bound on the change, and whether any clock differs from before. If none does it is exact."""
    prefix, whole = _prefix(desk, 0, position), _prefix(desk, 0, size)
    least = filled(cost, 0 if desk.shape.has_release else desk.shape.horizon)
    pressed = moved = filled(cost, 0)
    for machine in span(0, jobs.machines, 1):
        delay = load(clocks, machine * lane_count()) - prefix[_CLOCKS + machine]
        moved = moved | delay
        if has_pressures(desk):
            pressed += delay * _pressures(desk)[machine * desk.stride + position]
        else:
            least = smaller(least, delay)
    all_saved = filled(cost, prefix[_COST] - whole[_COST])
    if not has_pressures(desk):
        pressed = where(least < 0, all_saved, 0)
    return cost - prefix[_COST] + larger(all_saved, pressed), moved != 0
