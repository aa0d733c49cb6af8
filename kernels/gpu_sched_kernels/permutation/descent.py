"""Descent job by job, for problems where a move changes the times of all that follows it.

Each job in turn makes its best swap or block move.
"""

from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    each,
    is_leader,
    is_warp_leader,
    sync,
    warp,
    warp_count,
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
from gpu_sched_kernels.backend.votes import block_min, wide_block_sum
from gpu_sched_kernels.draws import below
from gpu_sched_kernels.search.kicks import carry, kick_strength, scramble
from gpu_sched_kernels.search.turns import block_best, take_turn
from gpu_sched_kernels.search.workspace import Search, Workspace, apply_move, refresh


@inlined
def remember_neighbours(workspace: Workspace) -> None:
    """Before a kick, so that a focused descent can tell which neighbours are new.

    The memory has the job before each, plus one, so that fresh memory matches no order.
    """
    for position in each(0, workspace.size):
        before = workspace.order[position - 1] if position else workspace.size
        workspace.memory[workspace.order[position]] = before + 1
    sync()


@inlined
def _steps_to_turn(workspace: Workspace, cursor: int, turn: int, most: int) -> int:
    """How many jobs from the cursor on hold turn + 1 with a new neighbour; above `most` if none."""
    for first in all_tiles(0, most):
        job = cursor + smaller(first + lanes(workspace.job), most - 1)
        job = where(job < workspace.size, job, job - workspace.size)
        place = fetch(workspace.place, job)
        before = where(place > 0, fetch(workspace.job, larger(place - 1, 0)), workspace.size)
        new = ballot(fetch(workspace.memory, job) != before + 1)
        while new:
            if turn == 0:
                return first + lowest_lane(new) + 1
            new, turn = new & new - 1, turn - 1
    return most + 1


@inlined
def _wrapped(workspace: Workspace, job: int) -> int:
    return job if job < workspace.size else job - workspace.size


@routine
def descend(search: Search, workspace: Workspace) -> None:
    """Put back the jobs that a kick took out, then give each job its turn.

    An iteration has a fixed number of turns, over any number of descents, so that chains keep pace.
    In a wide block, warp groups try the next few turns at once. Those after the first gain
    are void, so the outcome is that of one turn after another.
    """
    state, settings, longest = workspace.state, workspace.settings, workspace.settings.longest_block
    all_turns = settings.sweep_pairs // settings.reach
    turns = all_turns - state.spent - state.absent // 2
    absent, quiet, cursor, moves = state.absent, state.quiet, state.cursor, 0
    focused, votes = settings.focused != 0 and state.far == 0, workspace.votes
    bits = most_bits = min(settings.warp_group_bits, lowest_lane(warp_count()))
    while absent > 0 or (turns > 0 and quiet < workspace.size):
        size, gap, kinds = workspace.size - absent + 1, workspace.size - absent, (1, 1)
        while bits and (absent > 0 or 1 << bits > turns):
            bits -= 1
        warp_group, left = warp() << bits >> lowest_lane(warp_count()), workspace.size - quiet
        steps = job = 0
        if absent == 0:
            steps = (
                _steps_to_turn(workspace, cursor, warp_group, left) if focused else warp_group + 1
            )
            job = _wrapped(workspace, cursor + min(steps, left) - 1)
            size = workspace.size
            gap = workspace.place[job] + 0
            kinds = (-longest if focused else 0, longest)
        change = kind = target = count = 0
        if steps <= left:
            found = take_turn(search, workspace, size, gap, kinds, warp_count() >> bits)
            change, kind, target, count = found
        winner = block_min(votes, warp_group if change < 0 else 1 << bits)
        gains, last = winner < 1 << bits, min(winner, (1 << bits) - 1)
        moves += count if warp_group <= last else 0
        if focused and 0 < steps <= left and warp_group < winner and _leads_warp_group(bits):
            workspace.memory[job] = 1 + (workspace.job[gap - 1] if gap else workspace.size)
        if absent == 0:
            turns -= block_min(votes, last + 1 if steps <= left else warp_group)
            steps = block_min(votes, min(steps, left) if warp_group == last else left)
            cursor, quiet = _wrapped(workspace, cursor + steps), quiet + steps
            gap = workspace.place[(cursor if cursor else workspace.size) - 1] + 0
        if gains:
            _, kind, target = block_best(
                workspace, change if warp_group == winner else 0, kind, target
            )
            apply_move(workspace, gap + min(kind, 0), target, abs(kind))
            quiet = 0
        if gains or absent > 1:
            refresh(search, workspace, min(size + 1, workspace.size))
        bits = most_bits if absent else max(0, min(most_bits, bits + (1 if winner else -1)))
        absent = max(0, absent - 1)
    moves = wide_block_sum(votes, moves)
    if is_leader():
        state.absent, state.quiet, state.cursor = 0, quiet, cursor
        state.moves += moves
        state.spent = all_turns - turns + 1 if turns > 1 else 0
        if focused and quiet >= workspace.size and state.cost < state.current_cost:
            state.quiet, state.far = 0, 1


@inlined
def _leads_warp_group(bits: int) -> bool:
    return is_warp_leader() and warp() & (warp_count() >> bits) - 1 == 0


@routine
def take_out_jobs(workspace: Workspace, key: int) -> None:
    """Send random jobs to the end, for `descend` to put back one by one at their best places."""
    remember_neighbours(workspace)
    if not workspace.settings.reinserts:
        scramble(
            workspace, key, 1 + kick_strength(workspace, key) // 2, workspace.settings.kick_reach
        )
        return
    absent = min(kick_strength(workspace, key), workspace.size - 1)
    for taken in span(0, absent, 1):
        carry(
            workspace, below(key, 1 + taken, workspace.size - taken), workspace.size - 1 - taken, 1
        )
    if is_leader():
        workspace.state.absent = absent
