"""Scoring moves from stored prefixes, for flow shops, release dates and scenarios.

Each lane runs its own order forward from the longest prefix that the tile's moves share with the
current one. The lanes meet the jobs in the same order but for the mover, so they share every load.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import offset
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Mask,
    Pointer,
    Vector,
    ballot,
    fetch,
    filled,
    lane_count,
    lanes,
    larger,
    load,
    smaller,
    store,
    where,
)
from gpu_sched_kernels.jobs import Jobs, setup_between, setup_on, setup_place, terms_of
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.objectives import (
    is_rising,
    job_cost,
    job_lateness,
    takes_greatest,
    takes_shop_rules,
)
from gpu_sched_kernels.permutation.descent import descend, take_out_jobs
from gpu_sched_kernels.permutation.stored_prefixes import (
    costs_before,
    free_before,
    has_pressures,
    insert_floor,
    lateness_before,
    most_saved_later,
    own_clocks,
    prefix_words,
    pressures,
    slope_at,
    store_prefixes,
)
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.turns import Tile
from gpu_sched_kernels.search.workspace import Workspace, jobs_at


class Prefixes(NamedTuple):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return prefix_words(shape, block.lanes)

    def refresh(self, workspace: Workspace, size: int) -> None:
        store_prefixes(workspace, size)

    def sweep(self, workspace: Workspace) -> None:
        descend(self, workspace)

    def kick(self, workspace: Workspace, key: int) -> None:
        take_out_jobs(workspace, key)

    def score_tile(self, workspace: Workspace, tile: Tile, to_beat: int) -> Vector:
        change, scenarios = filled(lanes(workspace.job), 0), workspace.shape.scenarios
        if (
            _has_floors(workspace, tile)
            and not tile.first <= tile.origin < tile.first + lane_count()
        ):
            floor = insert_floor(workspace, tile.origin, tile.first)
            if not ballot(tile.allowed & (floor < to_beat)):
                return floor
        for scenario in range(scenarios):
            change += _run_lanes(workspace, tile, scenario, to_beat, scenarios == 1)
        return change


@inlined
def _has_floors(workspace: Workspace, tile: Tile) -> bool:
    """Whether the move can be bounded before the lanes have passed both its ends."""
    is_bare = workspace.shape.has_setup == 0 and not takes_greatest(workspace.objective)
    return has_pressures(workspace) and tile.length == 1 and is_bare


class SoFar(NamedTuple):
    """Of each lane's order."""

    cost: Vector
    max_lateness: Vector
    last_job: Vector


@inlined
def _charged(
    workspace: Workspace, jobs: Jobs, so_far: SoFar, job: Vector, finish: Vector, keeps: Vector
) -> SoFar:
    """`keeps` has all bits set in the lanes that have run the job."""
    terms, (cost, max_lateness, last_job) = terms_of(jobs, job), so_far
    if takes_greatest(workspace.objective):
        max_lateness = larger(max_lateness, keeps & job_lateness(terms, finish))
    return SoFar(
        cost + (keeps & job_cost(workspace.objective, terms, finish)), max_lateness, last_job
    )


@inlined
def _place_with_setups(
    workspace: Workspace, jobs: Jobs, clocks: Pointer, job: Vector, keeps: Vector, so_far: SoFar
) -> SoFar:
    """In a flow shop."""
    place, now = setup_place(jobs, so_far.last_job, job), keeps & fetch(jobs.release, job)
    setup = spent = filled(keeps, 0)
    for machine in span(0, jobs.machines, 1):
        if machine == 0 or jobs.setup_stride:
            setup = keeps & setup_on(jobs, machine, place)
        length = keeps & fetch(offset(jobs.duration, machine), job * jobs.machines)
        now = larger(now, load(clocks, machine * lane_count()) + setup) + length
        store(clocks, machine * lane_count(), now)
        spent += setup
    last_job = where(keeps < 0, filled(keeps, 0) + job, so_far.last_job)
    so_far = SoFar(so_far.cost + spent * jobs.setup_weight, so_far.max_lateness, last_job)
    return _charged(workspace, jobs, so_far, job, now, keeps)


@inlined
def _place_two(
    workspace: Workspace,
    jobs: Jobs,
    clocks: Pointer,
    placed: tuple[Vector, Mask, int, Mask],
    so_far: SoFar,
) -> SoFar:
    """Run a job in some lanes and then another in some.

    To the other lanes it is a job of no length: a masked store is slow on some processors.
    """
    (job, runs, other, other_runs), (cost, max_lateness, previous) = placed, so_far
    machines, all_bits = jobs.machines, filled(cost, -1)
    keeps, other_keeps = where(runs, all_bits, 0), where(other_runs, all_bits, 0)
    now, then = keeps & fetch(jobs.release, job), other_keeps & jobs.release[other]
    if jobs.has_setup:
        if takes_shop_rules(workspace.objective) and machines > 1:
            so_far = _place_with_setups(workspace, jobs, clocks, job, keeps, so_far)
            return _place_with_setups(workspace, jobs, clocks, other, other_keeps, so_far)
        free, setup = load(clocks, 0), setup_between(jobs, previous, job)
        now = keeps & larger(now, free + setup)
        free = where(runs, now + fetch(jobs.duration, job * machines), free)
        previous = where(runs, filled(cost, 0) + job, previous)
        other_setup = setup_between(jobs, previous, other)
        then = other_keeps & larger(then, free + other_setup)
        if jobs.setup_weight:
            cost += ((keeps & setup) + (other_keeps & other_setup)) * jobs.setup_weight
    durations, first_place = offset(jobs.duration, other * machines), job * machines
    for machine in span(0, machines, 1):
        length = fetch(offset(jobs.duration, machine), first_place)
        now = larger(now, load(clocks, machine * lane_count())) + (keeps & length)
        then = larger(then, now) + (other_keeps & durations[machine])
        store(clocks, machine * lane_count(), then)
    so_far = SoFar(cost, max_lateness, where(other_runs, other, previous))
    so_far = _charged(workspace, jobs, so_far, job, now, keeps)
    return _charged(workspace, jobs, so_far, other, then, other_keeps)


@inlined
def _place_all(
    workspace: Workspace, jobs: Jobs, clocks: Pointer, start: int, stop: int, so_far: SoFar
) -> SoFar:
    """Run the jobs of some positions in every lane. One or two clocks can stay in registers."""
    last, every = jobs.machines - 1, filled(so_far.cost, 0) == 0
    if last > 1 or jobs.has_setup:
        for position in span(start, stop, 2):
            has_next = filled(so_far.cost, position + 1) < stop
            placed = workspace.job[position], every, workspace.job[position + 1], has_next
            so_far = _place_two(workspace, jobs, clocks, placed, so_far)
        return so_far
    one, two = load(clocks, 0), load(clocks, last * lane_count())
    for position in span(start, stop, 1):
        job = workspace.job[position]
        one = larger(one, jobs.release[job]) + jobs.duration[job << last]
        two = larger(two, one) + jobs.duration[2 * job + 1] if last else one
        so_far = _charged(workspace, jobs, so_far, job, two, filled(two, -1))
    store(clocks, 0, one)
    store(clocks, last * lane_count(), two)
    return so_far


@inlined
def _run_lanes(
    workspace: Workspace, tile: Tile, scenario: int, to_beat: int, may_stop: bool
) -> Vector:
    size, origin, length, first, allowed = tile
    jobs, target = jobs_at(workspace, scenario), first + lanes(workspace.job)
    clocks, shared = own_clocks(workspace), min(origin, first)
    for machine in span(0, jobs.machines, 1):
        free = free_before(workspace, scenario, machine)[shared]
        store(clocks, machine * lane_count(), filled(target, free))
    so_far = SoFar(
        filled(target, costs_before(workspace, scenario)[shared]),
        filled(
            target,
            lateness_before(workspace, scenario)[shared]
            if takes_greatest(workspace.objective)
            else 0,
        ),
        filled(target, workspace.job[shared - 1] if shared else jobs.size),
    )
    swaps, moved = length == at.SWAP, max(length, 1)
    if swaps:
        partners = load(workspace.job, first), allowed, 0, target < 0
        so_far = _place_two(workspace, jobs, clocks, partners, so_far)
    # The mover goes in before the job that now stands at `slot`; in a swap, instead of it.
    slot = where(allowed, where(target > origin, target + length, target), -1)
    past_slots, position = first + lane_count() + length, shared
    settled = max(origin + moved, past_slots) + 1
    # A mover that has gone back can be judged before the lanes reach the place that it left.
    saved = (
        most_saved_later(workspace, origin)
        if _has_floors(workspace, tile) and past_slots < origin
        else -1
    )
    stride = 2 * max(2, 8 // jobs.machines)
    while position <= size:
        stop, is_mover = position + 1, origin <= position < origin + moved
        if first <= position < past_slots:
            stays = (slot != position) if swaps else allowed
            for index in span(origin, origin + moved, 1):
                follows = stays & (index + 1 == origin + moved and position < size and not is_mover)
                placed = workspace.job[index], slot == position, workspace.job[position], follows
                so_far = _place_two(workspace, jobs, clocks, placed, so_far)
        elif position < size and not is_mover:
            stop = min(first if position < first else size, origin if position < origin else size)
            if may_stop and is_rising(workspace.objective):
                is_judged = position >= settled or (saved >= 0 and past_slots <= position < origin)
                if is_judged:
                    floor, is_open = _floor(workspace, clocks, so_far, position, tile, saved)
                    if not ballot(allowed & is_open & (floor < to_beat)):
                        return floor
                judged_from = past_slots if saved >= 0 and position < origin else settled
                stop, stride = min(stop, max(judged_from, position + (stride & -2))), stride + 1
            so_far = _place_all(workspace, jobs, clocks, position, stop, so_far)
        position = stop
    change = so_far.cost - costs_before(workspace, scenario)[size]
    if takes_greatest(workspace.objective):
        change += (
            so_far.max_lateness - lateness_before(workspace, scenario)[size]
        ) * workspace.shape.lateness_weight
    return change


@inlined
def _floor(
    workspace: Workspace, clocks: Pointer, so_far: SoFar, position: int, tile: Tile, saved: int
) -> tuple[Vector, Mask]:
    """A bound on the change, and the lanes where it is not exact: their delay has not died."""
    done, whole = costs_before(workspace, 0)[position], costs_before(workspace, 0)[tile.size]
    cost = so_far.cost
    least = most = pressed = filled(cost, 0)
    for machine in span(0, workspace.shape.machines, 1):
        delay = load(clocks, machine * lane_count()) - free_before(workspace, 0, machine)[position]
        least, most = smaller(least, delay), larger(most, delay)
        if has_pressures(workspace):
            pressed += delay * pressures(workspace, machine)[position]
    if position < tile.origin:
        return cost - done + pressed - most * slope_at(workspace, tile.origin) - saved, tile.allowed
    all_saved = filled(cost, done - whole)
    rest = (
        larger(pressed, all_saved) if has_pressures(workspace) else where(least < 0, all_saved, 0)
    )
    if takes_greatest(workspace.objective):
        max_lateness = larger(so_far.max_lateness, lateness_before(workspace, 1)[position] + least)
        rest += (
            max_lateness - lateness_before(workspace, 0)[tile.size]
        ) * workspace.shape.lateness_weight
    return cost - done + rest, least < most
