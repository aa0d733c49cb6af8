"""Descent job by job, for problems where a move changes the times of all that follows it.

Each job in turn makes its best swap or block move. A search supplies `score_tile`.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import (
    Mask,
    Pack,
    ballot,
    fetch,
    filled,
    lane_count,
    lanes,
    larger,
    load,
    lowest_lane,
    pack_min,
    smaller,
    where,
)
from gpu_sched_kernels.backend.registry import by_type, inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.team import (
    Array,
    all_tiles,
    crew,
    crew_count,
    each,
    is_crew_leader,
    is_leader,
    sync,
    tiles,
)
from gpu_sched_kernels.backend.votes import team_min, wide_team_sum
from gpu_sched_kernels.draws import below
from gpu_sched_kernels.search.desk import Desk, Search, apply_move, refresh
from gpu_sched_kernels.search.kicks import carry, kick_strength, scramble
from gpu_sched_kernels.search.scores import note_scores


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
    votes, last = desk.votes, desk.size
    least = team_min(votes, change)
    first_kind = team_min(votes, kind if change == least else last)
    is_first = change == least and kind == first_kind
    return least, first_kind, team_min(votes, target if is_first else last)


@routine
def crews_best_move(
    search: Search, desk: Desk, size: int, gap: int, kinds: tuple[int, int], crews: int
) -> tuple[int, int, int, int]:
    """The change, kind and target that this one of so many crews finds, and the moves it counts.

    Kind k is the block of k jobs after the gap, -k the block before it, and 0 a swap.
    """
    best, best_kind, best_target, moves = 0, 0, gap, 0
    first_kind, last_kind = max(kinds[0], -gap), min(kinds[1], size - gap)
    # The crews form a grid: kinds down, and the tiles of a kind across.
    tile_step, widest = 1, min(size, 2 * desk.settings.reach)
    while tile_step < crews and (tile_step * lane_count() < widest or last_kind - first_kind < 3):
        tile_step *= 2
    kind_step, rank = crews >> lowest_lane(tile_step), crew() & crews - 1
    for kind in span(first_kind + (rank >> lowest_lane(tile_step)), last_kind + 1, kind_step):
        origin, length = gap + min(kind, 0), abs(kind)
        if not is_worth_moving(search, desk, origin, length):
            continue
        is_short = length == at.SWAP and desk.settings.swap_reach > 0
        reach = desk.settings.swap_reach if is_short else desk.settings.reach
        low, stop = targets_of(desk, origin, length, reach)
        own_first = low + (rank & tile_step - 1) * lane_count()
        # An exchange of neighbours counts once, as a swap.
        moves += max(0, stop - low - (0 if length == at.SWAP else 3)) if own_first == low else 0
        rank -= (stop - low + lane_count() - 1) // lane_count()  # the next kind's tiles deal on
        for first in span(own_first, stop, tile_step * lane_count()):
            tile = open_tile(desk, size, origin, length, first, stop)
            change = score_tile(search, desk, tile, best)
            if ballot(tile.allowed & (change < best)):
                change = where(tile.allowed, change, 0)
                best = pack_min(change)
                best_kind, best_target = kind, first + lowest_lane(ballot(change == best))
    return best, best_kind, best_target, moves


@inlined
def remember_neighbours(desk: Desk) -> None:
    """Before a kick, so that a focused descent can tell which neighbours are new.

    The memory has the job before each, plus one, so that fresh memory matches no order.
    """
    for position in each(0, desk.size):
        before = desk.order[position - 1] if position else desk.size
        desk.memory[desk.order[position]] = before + 1
    sync()


@inlined
def _steps_to_turn(desk: Desk, cursor: int, turn: int, most: int) -> int:
    """How many jobs from the cursor on hold turn + 1 with a new neighbour; above `most` if none."""
    for first in all_tiles(0, most):
        job = cursor + smaller(first + lanes(desk.job), most - 1)
        job = where(job < desk.size, job, job - desk.size)
        place = fetch(desk.place, job)
        before = where(place > 0, fetch(desk.job, larger(place - 1, 0)), desk.size)
        new = ballot(fetch(desk.memory, job) != before + 1)
        while new:
            if turn == 0:
                return first + lowest_lane(new) + 1
            new, turn = new & new - 1, turn - 1
    return most + 1


@inlined
def _wrapped(desk: Desk, job: int) -> int:
    return job if job < desk.size else job - desk.size


@routine
def descend(search: Search, desk: Desk) -> None:
    """Put back the jobs that a kick took out, then give each job its turn.

    An iteration has a fixed number of turns, over any number of descents, so that chains keep pace.
    A wide team splits into squads, which try the next few turns at once. Those after the first gain
    are void, so the outcome is that of one turn after another.
    """
    state, settings, longest = desk.state, desk.settings, desk.settings.longest_block
    all_turns = settings.sweep_pairs // settings.reach
    turns = all_turns - state.spent - state.absent // 2
    absent, quiet, cursor, moves = state.absent, state.quiet, state.cursor, 0
    focused, votes = settings.focused != 0 and state.far == 0, desk.votes
    bits = most_bits = min(settings.squad_bits, lowest_lane(crew_count()))
    while absent > 0 or (turns > 0 and quiet < desk.size):
        size, gap, kinds = desk.size - absent + 1, desk.size - absent, (1, 1)
        while bits and (absent > 0 or 1 << bits > turns):
            bits -= 1
        squad, left = crew() << bits >> lowest_lane(crew_count()), desk.size - quiet
        steps = job = 0
        if absent == 0:
            steps = _steps_to_turn(desk, cursor, squad, left) if focused else squad + 1
            job = _wrapped(desk, cursor + min(steps, left) - 1)
            size, gap, kinds = desk.size, desk.place[job] + 0, (-longest if focused else 0, longest)
        change = kind = target = count = 0
        if steps <= left:
            found = crews_best_move(search, desk, size, gap, kinds, crew_count() >> bits)
            change, kind, target, count = found
        winner = team_min(votes, squad if change < 0 else 1 << bits)
        gains, last = winner < 1 << bits, min(winner, (1 << bits) - 1)
        moves += count if squad <= last else 0
        if focused and 0 < steps <= left and squad < winner and _leads_squad(bits):
            desk.memory[job] = 1 + (desk.job[gap - 1] if gap else desk.size)
        if absent == 0:
            turns -= team_min(votes, last + 1 if steps <= left else squad)
            steps = team_min(votes, min(steps, left) if squad == last else left)
            cursor, quiet = _wrapped(desk, cursor + steps), quiet + steps
            gap = desk.place[(cursor if cursor else desk.size) - 1] + 0
        if gains:
            _, kind, target = team_best(desk, change if squad == winner else 0, kind, target)
            apply_move(desk, gap + min(kind, 0), target, abs(kind))
            quiet = 0
        if gains or absent > 1:
            refresh(search, desk, min(size + 1, desk.size))
        bits = most_bits if absent else max(0, min(most_bits, bits + (1 if winner else -1)))
        absent = max(0, absent - 1)
    moves = wide_team_sum(votes, moves)
    if is_leader():
        state.absent, state.quiet, state.cursor = 0, quiet, cursor
        state.moves += moves
        state.spent = all_turns - turns + 1 if turns > 1 else 0
        if focused and quiet >= desk.size and state.cost < state.home_cost:
            state.quiet, state.far = 0, 1


@inlined
def _leads_squad(bits: int) -> bool:
    return is_crew_leader() and crew() & (crew_count() >> bits) - 1 == 0


@routine
def take_out_jobs(desk: Desk, key: int) -> None:
    """Send random jobs to the end, for `descend` to put back one by one at their best places."""
    remember_neighbours(desk)
    if not desk.settings.reinserts:
        scramble(desk, key, 1 + kick_strength(desk, key) // 2, desk.settings.kick_reach)
        return
    absent = min(kick_strength(desk, key), desk.size - 1)
    for taken in span(0, absent, 1):
        carry(desk, below(key, 1 + taken, desk.size - taken), desk.size - 1 - taken, 1)
    if is_leader():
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
