"""Descent job by job, for problems where a move changes the times of all that follows it.

Each job in turn makes its best swap or block move. A search supplies `score_tile`.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import (
    Mask,
    Pack,
    Pointer,
    ballot,
    filled,
    lanes,
    load,
    lowest_lane,
    pack_min,
    where,
)
from gpu_sched_kernels.backend.registry import by_type, inlined, routine
from gpu_sched_kernels.backend.team import (
    Array,
    crew,
    crew_count,
    is_crew_leader,
    is_leader,
    offset,
    sync,
    tiles,
)
from gpu_sched_kernels.draws import below
from gpu_sched_kernels.search.desk import Desk, Search, apply_move, refresh
from gpu_sched_kernels.search.kicks import kick_strength, scramble, slide
from gpu_sched_kernels.search.scores import note_scores

_CHANGE, _KIND, _TARGET, _VOTE_WORDS = range(4)
BALLOT_WORDS = _VOTE_WORDS * at.MOST_CREWS
"""The start of `desk.spare`, where crews compare their best moves."""


class Tile(NamedTuple):
    """One kind of move of one mover, with a target in each lane."""

    size: int
    origin: int
    length: int
    first: int
    allowed: Mask


@by_type
def score_tile(self: Search, desk: Desk, tile: Tile, to_beat: int) -> Pack:
    """Each allowed lane's change in cost. One that cannot be below `to_beat` need not be exact."""
    raise NotImplementedError


@by_type
def is_worth_moving(self: Search, desk: Desk, origin: int, length: int) -> bool:
    return True


@inlined
def own_spare(desk: Desk) -> Pointer:
    return offset(desk.spare, BALLOT_WORDS)


@inlined
def targets_of(desk: Desk, origin: int, length: int, reach: int) -> tuple[int, int]:
    """The range of feasible targets. A block that holds an arc of precedence stays put."""
    low, high = max(origin - reach, desk.earliest[origin]), min(origin + reach, desk.latest[origin])
    if length == at.SWAP:
        return origin + 1, high + 1
    last = origin + length - 1
    for position in range(origin if desk.shape.has_precedence else last, last + 1):
        low = max(low, desk.earliest[position])
        high = min(high, desk.latest[position] - length + 1)
    return min(low, origin), max(high, origin) + 1


@inlined
def open_tile(desk: Desk, size: int, origin: int, length: int, first: int, stop: int) -> Tile:
    target = first + lanes(desk.job)
    allowed = (target < stop) & (target != origin)
    if length == at.SWAP:
        allowed &= load(desk.earliest, first) <= origin
    return Tile(size, origin, length, first, allowed)


@inlined
def team_best(desk: Desk, change: int, kind: int, target: int) -> tuple[int, int, int]:
    """The least of the crews' moves, ties going to the first kind and then the first target."""
    votes = desk.spare
    sync()
    if crew_count() > 1:
        if is_crew_leader():
            own = offset(votes, _VOTE_WORDS * crew())
            own[_CHANGE], own[_KIND], own[_TARGET] = change, kind, target
        sync()
        for other in range(crew_count()):
            theirs = offset(votes, _VOTE_WORDS * other)
            vote = theirs[_CHANGE] + 0, theirs[_KIND] + 0, theirs[_TARGET] + 0
            if vote < (change, kind, target):
                change, kind, target = vote
        sync()
    return change, kind, target


@routine
def best_move(
    search: Search, desk: Desk, size: int, gap: int, kinds: tuple[int, int]
) -> tuple[int, int, int, int, int]:
    """Kind k is the block of k jobs after the gap, -k the block before it, and 0 a swap."""
    best, best_kind, best_target, moves = 0, 0, gap, 0
    first_kind, last_kind = kinds
    for kind in range(max(first_kind, -gap), min(last_kind, size - gap) + 1):
        origin, length = gap + min(kind, 0), abs(kind)
        if not is_worth_moving(search, desk, origin, length):
            continue
        is_short = length == at.SWAP and desk.settings.swap_reach > 0
        reach = desk.settings.swap_reach if is_short else desk.settings.reach
        low, stop = targets_of(desk, origin, length, reach)
        # An exchange of neighbours counts once, as a swap.
        moves += max(0, stop - low - (0 if length == at.SWAP else 3))
        for first in tiles(low, stop):
            tile = open_tile(desk, size, origin, length, first, stop)
            change = score_tile(search, desk, tile, best)
            if ballot(tile.allowed & (change < best)):
                change = where(tile.allowed, change, 0)
                best = pack_min(change)
                best_kind, best_target = kind, first + lowest_lane(ballot(change == best))
    best, best_kind, best_target = team_best(desk, best, best_kind, best_target)
    return best, gap + min(best_kind, 0), best_target, abs(best_kind), moves


@inlined
def _job_before(desk: Desk, position: int) -> int:
    """Plus one, so that fresh memory matches no order."""
    return desk.order[position - 1] + 1 if position > 0 else desk.size + 1


@inlined
def remember_neighbours(desk: Desk) -> None:
    """Before a kick, so that a focused descent can tell which neighbours are new."""
    for position in range(desk.size):
        desk.memory[desk.order[position]] = _job_before(desk, position)


@routine
def descend(search: Search, desk: Desk) -> None:
    """One iteration: put back the jobs that a kick took out, then give each job its turn."""
    state, settings, longest = desk.state, desk.settings, desk.settings.longest_block
    turns = min(desk.size, settings.sweep_pairs // settings.reach)
    absent, quiet, cursor, moves = state.absent, state.quiet, state.cursor, 0
    focused = settings.focused != 0 and state.far == 0
    while absent > 0 or (turns > 0 and quiet < desk.size):
        job, size, gap, kinds = cursor, desk.size - absent + 1, desk.size - absent, (1, 1)
        if absent == 0:
            size, gap, kinds = desk.size, desk.place[job] + 0, (-longest if focused else 0, longest)
            cursor, quiet = cursor + 1 if cursor + 1 < size else 0, quiet + 1
            if focused and desk.memory[job] == _job_before(desk, gap):
                continue
            turns -= 1
        change, origin, target, length, count = best_move(search, desk, size, gap, kinds)
        moves += count
        if change < 0:
            apply_move(desk, origin, target, length)
            quiet = 0
        elif focused and absent == 0 and is_leader():
            desk.memory[job] = _job_before(desk, gap)
        if change < 0 or absent > 1:
            refresh(search, desk, min(size + 1, desk.size))
        absent = max(0, absent - 1)
    sync()
    if is_leader():
        state.absent, state.quiet, state.cursor = 0, quiet, cursor
        state.moves += moves
        if focused and quiet >= desk.size and state.cost < state.home_cost:
            state.quiet, state.far = 0, 1


@routine
def take_out_jobs(desk: Desk) -> None:
    """Send random jobs to the end, for `descend` to put back one by one at their best places."""
    remember_neighbours(desk)
    if not desk.settings.reinserts:
        scramble(desk, 1 + kick_strength(desk) // 2, desk.settings.kick_reach)
        return
    absent = min(kick_strength(desk), desk.size - 1)
    for taken in range(absent):
        slide(desk, below(desk.state, desk.size - taken), desk.size - 1 - taken)
    desk.state.absent = absent


@inlined
def note_movers(
    search: Search, desk: Desk, start: int, stop: int, swaps: bool, scores: Array
) -> None:
    length = at.SWAP if swaps else 1
    for origin in range(start, stop):
        low, high = targets_of(desk, origin, length, desk.size)
        for first in tiles(low, high):
            tile = open_tile(desk, desk.size, origin, length, first, high)
            change = score_tile(search, desk, tile, desk.shape.unreached)
            note_scores(
                scores, filled(change, origin), first + lanes(desk.job), change, tile.allowed
            )
