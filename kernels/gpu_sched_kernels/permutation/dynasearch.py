"""Dynasearch, for one machine where a move leaves the jobs outside its span as they were.

A lane owns a position and walks its partners with a running sum, so an insert costs O(1). A swap
is scored in full only if a bound says that it may beat the lane's best move.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.registry import by_type, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    ballot,
    filled,
    lane_value,
    lanes,
    larger,
    load,
    lowest_lane,
    smaller,
    store,
    vector_min,
    where,
)
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.objectives import is_convex, is_rising, job_cost, shift_floor
from gpu_sched_kernels.permutation.offers import (
    Offers,
    farthest_ahead,
    farthest_behind,
    offers_of,
    sweep_offers,
)
from gpu_sched_kernels.permutation.pieces import keep_times, take_back_dearer_pieces
from gpu_sched_kernels.permutation.timeline import refresh_without_setups, shift_change
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.kicks import drift, kick_timeline
from gpu_sched_kernels.search.workspace import Search, Workspace, terms_at, terms_from

_STEPS_PER_CHECK = 8


class Dynasearch(NamedTuple):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return len(Offers._fields) * shape.stride

    def refresh(self, workspace: Workspace, size: int) -> None:
        refresh_without_setups(workspace)

    def sweep(self, workspace: Workspace) -> None:
        sweep_offers(self, workspace)

    def scan_ahead(
        self, workspace: Workspace, first: int, stop: int, reaches: tuple[int, int], settled: int
    ) -> None:
        _scan_ahead(self, workspace, first, stop, reaches, settled)

    def scan_behind(self, workspace: Workspace, first: int, stop: int, reach: int) -> None:
        _scan_behind(self, workspace, first, stop, reach)

    def kick(self, workspace: Workspace, key: int) -> None:
        drift(workspace)
        kick_timeline(workspace, key)

    def takes_pieces(self, workspace: Workspace) -> bool:
        return take_back_dearer_pieces(workspace)

    def note_times(self, workspace: Workspace, which: int) -> None:
        keep_times(workspace, which)


@by_type
def keeps_releases(self: Search, workspace: Workspace) -> bool:
    """Whether a move may start no job before its time in `release_row`."""
    return False


@by_type
def release_row(self: Search, workspace: Workspace) -> Pointer:
    return workspace.spare


@routine
def _scan_ahead(
    search: Search,
    workspace: Workspace,
    first: int,
    stop: int,
    reaches: tuple[int, int],
    settled: int,
) -> None:
    objective, position = workspace.objective, first + lanes(workspace.job)
    mover, duration = terms_from(workspace, first), load(workspace.duration, first)
    start, own_cost = load(workspace.finish, first) - duration, load(workspace.cost, first)
    slope_through = load(workspace.slope, first + 1)
    reach, swap_reach = reaches
    limit, swap_limit = farthest_ahead(workspace, first, stop, reach), position + swap_reach
    passed = best = filled(position, 0)
    for target in span(first + 1, settled, 1):
        sooner = job_cost(
            objective, terms_at(workspace, target), workspace.finish[target] - duration
        )
        passed = where(position < target, passed + sooner - workspace.cost[target], passed)
    slack = filled(position, workspace.shape.horizon)
    best_target, anything = position, filled(position, -workspace.shape.unreached)
    farthest = -vector_min(where(position < stop, 0 - limit, 0))
    for target in span(max(first + 1, settled), farthest + 1, 1):
        partner = terms_at(workspace, target)
        end = workspace.finish[target]
        partner_cost = workspace.cost[target]
        if is_rising(objective) and partner_cost == 0:
            continue  # nothing is gained by passing it, or by bringing it forward
        partner_duration = workspace.duration[target]
        allowed = (position < target) & (limit >= target)
        landed = job_cost(objective, mover, filled(position, end)) - own_cost
        ends = landed + job_cost(objective, partner, start + partner_duration) - partner_cost
        shift = partner_duration - duration
        saved = passed if is_rising(objective) else anything
        middle = shift_floor(objective, shift, workspace.slope[target] - slope_through, saved)
        floor = ends + (larger(middle, saved) if is_rising(objective) else middle)
        stepped = passed + job_cost(objective, partner, end - duration) - partner_cost
        passed = where(allowed, stepped, passed)
        insert = landed + passed
        better, may_swap = allowed & (insert < best), allowed
        if keeps_releases(search, workspace):
            release = release_row(search, workspace)[target]
            may_swap = allowed & (start >= release) & (slack + shift >= 0)
            slack = where(allowed, smaller(slack, end - partner_duration - release), slack)
            better &= slack >= duration
        best, best_target = where(better, insert, best), where(better, target, best_target)
        # The bound of a convex cost leaves so few swaps that they need no shorter reach.
        if not is_convex(objective):
            may_swap &= swap_limit >= target
        hopeful = ballot(may_swap & (floor < best))
        while hopeful:
            lane = lowest_lane(hopeful)
            hopeful &= hopeful - 1
            if first + lane < workspace.earliest[target]:
                continue
            swap = ends + shift_change(workspace, first + lane + 1, target, lane_value(shift, lane))
            better = (position == first + lane) & (swap < best)
            best, best_target = where(better, swap, best), where(better, -target, best_target)
    store(offers_of(workspace).ahead_change, first, best)
    store(offers_of(workspace).ahead_target, first, best_target)


@routine
def _scan_behind(search: Search, workspace: Workspace, first: int, stop: int, reach: int) -> None:
    objective, position = workspace.objective, first + lanes(workspace.job)
    mover, duration = terms_from(workspace, first), load(workspace.duration, first)
    own_cost, limit = load(workspace.cost, first), farthest_behind(workspace, first, stop, reach)
    passed, best, best_target = 0 - own_cost, filled(position, 0), position
    last = -vector_min(where(position < stop, 0 - position, 0))
    steps = last - vector_min(limit)
    for done in span(0, steps, _STEPS_PER_CHECK):
        # Passing more jobs only adds to `passed`, and the mover's own cost cannot go below 0.
        if is_rising(objective) and not ballot(passed < best):
            break
        for step in span(done, min(done + _STEPS_PER_CHECK, steps), 1):
            target = last - 1 - step
            allowed = (position > target) & (limit <= target)
            end = workspace.finish[target] + duration
            stepped = (
                passed
                + job_cost(objective, terms_at(workspace, target), end)
                - workspace.cost[target]
            )
            passed = where(allowed, stepped, passed)
            insert = passed + job_cost(objective, mover, end - workspace.duration[target])
            better = allowed & (insert < best)
            if keeps_releases(search, workspace):
                start = workspace.finish[target] - workspace.duration[target]
                better &= load(release_row(search, workspace), first) <= start
            best, best_target = where(better, insert, best), where(better, target, best_target)
    store(offers_of(workspace).behind_change, first, best)
    store(offers_of(workspace).behind_target, first, best_target)
