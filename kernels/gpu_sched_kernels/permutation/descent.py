"""Descent job by job, for problems where a move changes the times of all that follows it.

Each job in turn makes its best swap or block move.
"""

from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    crew,
    crew_count,
    each,
    is_crew_leader,
    is_leader,
    sync,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    ballot,
    fetch,
    lanes,
    larger,
    lowest_lane,
    smaller,
    where,
)
from gpu_sched_kernels.backend.votes import team_min, wide_team_sum
from gpu_sched_kernels.draws import below
from gpu_sched_kernels.permutation.turns import take_turn, team_best
from gpu_sched_kernels.search.kicks import carry, kick_strength, scramble
from gpu_sched_kernels.search.workspace import Desk, Search, apply_move, refresh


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
            found = take_turn(search, desk, size, gap, kinds, crew_count() >> bits)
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
