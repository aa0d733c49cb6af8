"""Dynasearch, for one machine where a move leaves the jobs outside its span as they were.

A lane owns a position and walks its partners with a running sum, so an insert costs O(1). A swap
is scored in full only if a bound says that it may beat the lane's best move. A dynamic programme
then applies the best set of those moves that do not overlap.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import (
    Pack,
    Pointer,
    ballot,
    filled,
    lane_count,
    lane_value,
    lanes,
    larger,
    load,
    lowest_lane,
    pack_min,
    pack_sum,
    smaller,
    store,
    where,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.team import (
    Array,
    all_tiles,
    each,
    is_leader,
    offset,
    sync,
    tiles,
)
from gpu_sched_kernels.objectives import is_convex, is_rising, job_cost, shift_floor
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.desk import Desk, apply_move, terms_at, terms_from
from gpu_sched_kernels.search.kicks import drift, kick_strength, scramble
from gpu_sched_kernels.search.scores import note_scores
from gpu_sched_kernels.search.timeline import refresh_without_setups, shift_change

_STEPS_PER_CHECK = 8


class Offers(NamedTuple):
    """Each position's best move in either direction, and the programme that combines them."""

    ahead_change: Pointer
    ahead_target: Pointer
    """Negated for a swap."""
    behind_change: Pointer
    behind_target: Pointer
    best_change: Pointer
    """Over the positions before this one."""
    last_move: Pointer
    """The last move of that set: 0 for none, else mover + 1, negated if it goes back."""


class Dynasearch(NamedTuple):
    def spare_words(self, shape: Shape, threads: int, lanes: int) -> int:
        return len(Offers._fields) * shape.stride

    def refresh(self, desk: Desk, size: int) -> None:
        refresh_without_setups(desk)

    def sweep(self, desk: Desk) -> None:
        _sweep(desk)

    def kick(self, desk: Desk) -> None:
        drift(desk)
        scramble(desk, kick_strength(desk), desk.settings.kick_reach)

    def score_movers(self, desk: Desk, start: int, stop: int, swaps: bool, scores: Array) -> None:
        for first in tiles(start, stop):
            _scan_ahead(desk, first, stop, (desk.size, desk.size if swaps else 0), 0, scores)
            if not swaps:
                _scan_behind(desk, first, stop, desk.size, scores)


@inlined
def _offers(desk: Desk) -> Offers:
    spare, stride = desk.spare, desk.stride
    return Offers(
        spare,
        offset(spare, stride),
        offset(spare, 2 * stride),
        offset(spare, 3 * stride),
        offset(spare, 4 * stride),
        offset(spare, 5 * stride),
    )


@inlined
def _farthest_ahead(desk: Desk, first: int, stop: int, reach: int) -> Pack:
    position = first + lanes(desk.job)
    return where(position < stop, smaller(load(desk.latest, first), position + reach), position)


@inlined
def _farthest_behind(desk: Desk, first: int, stop: int, reach: int) -> Pack:
    position = first + lanes(desk.job)
    return where(position < stop, larger(load(desk.earliest, first), position - reach), position)


@routine
def _scan_ahead(
    desk: Desk, first: int, stop: int, reaches: tuple[int, int], settled: int, scores: Array | None
) -> None:
    """Score every insert and swap that takes the jobs of one tile to a later position.

    `reaches` is for inserts and for swaps. No move to a position before `settled` gains.
    With `scores`, nothing is pruned, and the swaps go there if there are any, else the inserts.
    """
    objective, position = desk.objective, first + lanes(desk.job)
    mover, duration = terms_from(desk, first), load(desk.duration, first)
    start, own_cost = load(desk.finish, first) - duration, load(desk.cost, first)
    slope_through = load(desk.slope, first + 1)
    reach, swap_reach = reaches
    limit, swap_limit = _farthest_ahead(desk, first, stop, reach), position + swap_reach
    passed = best = filled(position, 0)
    for target in span(first + 1, settled, 1):
        sooner = job_cost(objective, terms_at(desk, target), desk.finish[target] - duration)
        passed = where(position < target, passed + sooner - desk.cost[target], passed)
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
        better = allowed & (insert < best)
        best, best_target = where(better, insert, best), where(better, target, best_target)
        # The bound of a convex cost leaves so few swaps that they need no shorter reach.
        may_swap = allowed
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
    store(_offers(desk).ahead_change, first, best)
    store(_offers(desk).ahead_target, first, best_target)


@routine
def _scan_behind(desk: Desk, first: int, stop: int, reach: int, scores: Array | None) -> None:
    """Score every insert that takes the jobs of one tile to an earlier position."""
    objective, position = desk.objective, first + lanes(desk.job)
    mover, duration = terms_from(desk, first), load(desk.duration, first)
    own_cost, limit = load(desk.cost, first), _farthest_behind(desk, first, stop, reach)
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
            best, best_target = where(better, insert, best), where(better, target, best_target)
            if scores is not None:
                note_scores(scores, position, filled(position, target), insert, allowed)
    store(_offers(desk).behind_change, first, best)
    store(_offers(desk).behind_target, first, best_target)


@routine
def _sweep(desk: Desk) -> None:
    """A large instance tries short moves first, and sweeps only some of its movers at a time."""
    state, settings, size = desk.state, desk.settings, desk.size
    # After a kick, short moves would smear the damage that one far move can undo.
    far = state.far != 0 or state.draws > 0
    reach = settings.reach if far else settings.short_reach
    swap_reach = min(reach, settings.swap_reach)
    movers = settings.sweep_pairs // reach
    start = (state.far_cursor if far else state.cursor) if movers < size else 0
    stop = min(size, start + movers)
    front, back = state.settled_front, size - state.settled_back
    for first in tiles(start, stop):
        _scan_ahead(desk, first, stop if first < back else first, (reach, swap_reach), front, None)
        _scan_behind(desk, first, stop if first + lane_count() > front else first, reach, None)
    sync()
    low, high, moves = _survey(desk, start, stop, reach, swap_reach)
    gains = low < high
    if gains:
        _apply_best_set(desk, max(start, low), min(stop, high), low, high)
        refresh_without_setups(desk)
    if is_leader():
        # A new delay of the start changes the score of every move.
        if gains and movers >= size and reach == size and desk.shape.idle == at.IDLE_NONE:
            state.settled_front, state.settled_back = low, size - high
        state.moves += moves
        if far:
            state.far_cursor = stop if stop < size else 0
        else:
            state.cursor = stop if stop < size else 0
        state.quiet = 0 if gains else state.quiet + stop - start
        if gains:
            state.far = 0
        elif state.quiet >= size and reach < settings.reach:
            state.quiet, state.far = 0, 1


@inlined
def _survey(desk: Desk, start: int, stop: int, reach: int, swap_reach: int) -> tuple[int, int, int]:
    """The range of positions that the gaining moves span, and the distinct neighbours swept."""
    offers = _offers(desk)
    last = moves = filled(lanes(desk.job), 0)
    low = filled(last, desk.size)
    for first in all_tiles(start, stop):
        position = first + lanes(desk.job)
        forth, back = load(offers.ahead_change, first) < 0, load(offers.behind_change, first) < 0
        target = load(offers.ahead_target, first)
        low = smaller(
            low, where(back, load(offers.behind_target, first), where(forth, position, low))
        )
        last = larger(last, where(forth, larger(target, 0 - target), where(back, position, last)))
        ahead = _farthest_ahead(desk, first, stop, reach) - position
        behind = position - _farthest_behind(desk, first, stop, reach)
        # Exchanging neighbours is an insert either way and a swap: it counts once.
        moves += ahead + larger(smaller(ahead, swap_reach) - 1, 0) + larger(behind - 1, 0)
    return pack_min(low), 1 - pack_min(0 - last), pack_sum(moves)


@inlined
def _apply_best_set(desk: Desk, start: int, stop: int, low: int, high: int) -> None:
    """Movers lie in range(start, stop), and their targets in range(low, high)."""
    offers = _offers(desk)
    for position in each(low, high + 1):
        offers.best_change[position] = offers.last_move[position] = 0
    sync()
    if is_leader():
        _choose_set(offers, start, stop, high, desk.shape.unreached)
    sync()
    move = offers.last_move[high]
    while move != 0:
        mover = abs(move) - 1
        target = offers.ahead_target[mover] if move > 0 else offers.behind_target[mover]
        apply_move(desk, mover, abs(target), at.SWAP if target < 0 else 1)
        move = offers.last_move[min(mover, abs(target))]


@inlined
def _choose_set(offers: Offers, start: int, stop: int, high: int, unreached: int) -> None:
    best_change, last_move = offers.best_change, offers.last_move
    so_far = chosen = 0
    for position in span(start, high, 1):
        if position < stop:
            # Sums stop at -unreached so that they fit the integer width.
            if offers.ahead_change[position] < 0:
                end = abs(offers.ahead_target[position]) + 1
                change = max(so_far + offers.ahead_change[position], -unreached)
                if change < best_change[end]:
                    best_change[end], last_move[end] = change, position + 1
            if offers.behind_change[position] < 0:
                before = best_change[offers.behind_target[position]]
                change = max(before + offers.behind_change[position], -unreached)
                if change < best_change[position + 1]:
                    best_change[position + 1], last_move[position + 1] = change, -position - 1
        if best_change[position + 1] < so_far:
            so_far, chosen = best_change[position + 1], last_move[position + 1]
        else:
            best_change[position + 1], last_move[position + 1] = so_far, chosen
