"""Dynasearch, for one machine where a move leaves the jobs outside its span as they were.

A lane owns a position and walks its partners with a running sum, so an insert costs O(1). A swap
is scored in full only if a bound says that it may beat the lane's best move.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import (
    Array,
    tiles,
)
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
    pack_min,
    smaller,
    store,
    where,
)
from gpu_sched_kernels.layout import TeamShape
from gpu_sched_kernels.objectives import is_convex, is_rising, job_cost, shift_floor
from gpu_sched_kernels.permutation.offers import (
    Offers,
    farthest_ahead,
    farthest_behind,
    offers_of,
    sweep_offers,
)
from gpu_sched_kernels.permutation.pieces import keep_times, take_back_dearer_pieces
from gpu_sched_kernels.permutation.scores import note_scores
from gpu_sched_kernels.permutation.timeline import refresh_without_setups, shift_change
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.kicks import drift, kick_timeline
from gpu_sched_kernels.search.workspace import Desk, Search, terms_at, terms_from

_STEPS_PER_CHECK = 8


class Dynasearch(NamedTuple):
    def spare_words(self, shape: Shape, team: TeamShape) -> int:
        return len(Offers._fields) * shape.stride

    def refresh(self, desk: Desk, size: int) -> None:
        refresh_without_setups(desk)

    def sweep(self, desk: Desk) -> None:
        sweep_offers(self, desk)

    def scan_ahead(
        self, desk: Desk, first: int, stop: int, reaches: tuple[int, int], settled: int
    ) -> None:
        _scan_ahead(self, desk, first, stop, reaches, settled, None)

    def scan_behind(self, desk: Desk, first: int, stop: int, reach: int) -> None:
        _scan_behind(self, desk, first, stop, reach, None)

    def kick(self, desk: Desk, key: int) -> None:
        drift(desk)
        kick_timeline(desk, key)

    def takes_pieces(self, desk: Desk) -> bool:
        return take_back_dearer_pieces(desk)

    def note_times(self, desk: Desk, which: int) -> None:
        keep_times(desk, which)

    def score_movers(self, desk: Desk, start: int, stop: int, swaps: bool, scores: Array) -> None:
        for first in tiles(start, stop):
            _scan_ahead(self, desk, first, stop, (desk.size, desk.size if swaps else 0), 0, scores)
            if not swaps:
                _scan_behind(self, desk, first, stop, desk.size, scores)


@by_type
def keeps_releases(self: Search, desk: Desk) -> bool:
    """Whether a move may start no job before its time in `release_row`."""
    return False


@by_type
def release_row(self: Search, desk: Desk) -> Pointer:
    return desk.spare


@routine
def _scan_ahead(
    search: Search,
    desk: Desk,
    first: int,
    stop: int,
    reaches: tuple[int, int],
    settled: int,
    scores: Array | None,
) -> None:
    """With `scores`, nothing is pruned, and the swaps go there if there are any, else inserts."""
    objective, position = desk.objective, first + lanes(desk.job)
    mover, duration = terms_from(desk, first), load(desk.duration, first)
    start, own_cost = load(desk.finish, first) - duration, load(desk.cost, first)
    slope_through = load(desk.slope, first + 1)
    reach, swap_reach = reaches
    limit, swap_limit = farthest_ahead(desk, first, stop, reach), position + swap_reach
    passed = best = filled(position, 0)
    for target in span(first + 1, settled, 1):
        sooner = job_cost(objective, terms_at(desk, target), desk.finish[target] - duration)
        passed = where(position < target, passed + sooner - desk.cost[target], passed)
    slack = filled(position, desk.shape.horizon)
    best_target, anything = position, filled(position, -desk.shape.unreached)
    farthest = -pack_min(where(position < stop, 0 - limit, 0))
    for target in span(max(first + 1, settled), farthest + 1, 1):
        partner, end, partner_cost = terms_at(desk, target), desk.finish[target], desk.cost[target]
        if scores is None and is_rising(objective) and partner_cost == 0:
            continue  # nothing is gained by passing it, or by bringing it forward
        partner_duration = desk.duration[target]
        allowed = (position < target) & (limit >= target)
        landed = job_cost(objective, mover, filled(position, end)) - own_cost
        ends = landed + job_cost(objective, partner, start + partner_duration) - partner_cost
        shift = partner_duration - duration
        saved = passed if is_rising(objective) else anything
        middle = shift_floor(objective, shift, desk.slope[target] - slope_through, saved)
        floor = ends + (larger(middle, saved) if is_rising(objective) else middle)
        stepped = passed + job_cost(objective, partner, end - duration) - partner_cost
        passed = where(allowed, stepped, passed)
        insert = landed + passed
        better, may_swap = allowed & (insert < best), allowed
        if keeps_releases(search, desk):
            release = release_row(search, desk)[target]
            may_swap = allowed & (start >= release) & (slack + shift >= 0)
            slack = where(allowed, smaller(slack, end - partner_duration - release), slack)
            better &= slack >= duration
        best, best_target = where(better, insert, best), where(better, target, best_target)
        # The bound of a convex cost leaves so few swaps that they need no shorter reach.
        if scores is not None or not is_convex(objective):
            may_swap &= swap_limit >= target
        hopeful = ballot(may_swap & (floor < best))
        if scores is not None:
            hopeful = ballot(may_swap)
            note_scores(
                scores, position, filled(position, target), insert, allowed & (swap_reach == 0)
            )
        while hopeful:
            lane = lowest_lane(hopeful)
            hopeful &= hopeful - 1
            if first + lane < desk.earliest[target]:
                continue
            swap = ends + shift_change(desk, first + lane + 1, target, lane_value(shift, lane))
            if scores is not None:
                note_scores(
                    scores, position, filled(position, target), swap, position == first + lane
                )
            better = (position == first + lane) & (swap < best)
            best, best_target = where(better, swap, best), where(better, -target, best_target)
    store(offers_of(desk).ahead_change, first, best)
    store(offers_of(desk).ahead_target, first, best_target)


@routine
def _scan_behind(
    search: Search, desk: Desk, first: int, stop: int, reach: int, scores: Array | None
) -> None:
    objective, position = desk.objective, first + lanes(desk.job)
    mover, duration = terms_from(desk, first), load(desk.duration, first)
    own_cost, limit = load(desk.cost, first), farthest_behind(desk, first, stop, reach)
    passed, best, best_target = 0 - own_cost, filled(position, 0), position
    last = -pack_min(where(position < stop, 0 - position, 0))
    steps = last - pack_min(limit)
    for done in span(0, steps, _STEPS_PER_CHECK):
        # Passing more jobs only adds to `passed`, and the mover's own cost cannot go below 0.
        if scores is None and is_rising(objective) and not ballot(passed < best):
            break
        for step in span(done, min(done + _STEPS_PER_CHECK, steps), 1):
            target = last - 1 - step
            allowed = (position > target) & (limit <= target)
            end = desk.finish[target] + duration
            stepped = passed + job_cost(objective, terms_at(desk, target), end) - desk.cost[target]
            passed = where(allowed, stepped, passed)
            insert = passed + job_cost(objective, mover, end - desk.duration[target])
            better = allowed & (insert < best)
            if keeps_releases(search, desk):
                start = desk.finish[target] - desk.duration[target]
                better &= load(release_row(search, desk), first) <= start
            best, best_target = where(better, insert, best), where(better, target, best_target)
            if scores is not None:
                note_scores(scores, position, filled(position, target), insert, allowed)
    store(offers_of(desk).behind_change, first, best)
    store(offers_of(desk).behind_target, first, best_target)
