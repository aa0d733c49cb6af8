"""A sweep in which some jobs offer their best moves, and a matching of the gains is made at once.

Moves that share no machine do not change each other's scores, unless something couples the queues.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    each,
    is_leader,
    is_warp_leader,
    sync,
    warp,
    warp_count,
)
from gpu_sched_kernels.backend.registry import by_type, inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    ballot,
    fetch,
    lanes,
    load,
    lowest_lane,
    smaller,
    where,
)
from gpu_sched_kernels.backend.votes import block_sum
from gpu_sched_kernels.draws import below
from gpu_sched_kernels.parallel.kicks import IS_DUE, begin_kick, disturb
from gpu_sched_kernels.parallel.moves import (
    TAILS,
    Move,
    Targets,
    choose,
    clear_choice,
    make_chosen_moves,
    offered_change,
    offered_move,
    set_offer,
    settle_choice,
)
from gpu_sched_kernels.parallel.slots import pool_size, pool_start, slot_near, slots_of
from gpu_sched_kernels.search.workspace import Search, Workspace, refresh

_TURNS_PER_REFRESH, _TURNS_PER_SPLIT = 1, 4
_DEAR_BITS = 7


class QueueSearch(NamedTuple):
    """A subclass adds `refresh` and `best_target`."""

    def sweep(self, workspace: Workspace) -> None:
        _sweep(self, workspace)

    def kick(self, workspace: Workspace, key: int) -> None:
        begin_kick(workspace, IS_DUE)

    def start_afresh(self, workspace: Workspace, key: int) -> None:
        begin_kick(workspace, min(workspace.size, 256) >> 1)

    def surrogate(self, workspace: Workspace) -> int:
        return int(workspace.state.surrogate)


@by_type
def best_target(
    self: Search, workspace: Workspace, targets: Targets, to_beat: int
) -> tuple[int, Move]:
    """The least change in the surrogate, and the first move that has it, if below `to_beat`."""
    raise NotImplementedError


@by_type
def split_pair(self: Search, workspace: Workspace) -> None:
    """Split the jobs of two machines anew, as a choice for `make_chosen_moves`."""


@routine
def _sweep(search: Search, workspace: Workspace) -> None:
    """One step of a kick, of putting jobs back, or of a descent."""
    state, settings = workspace.state, workspace.settings
    absent, splits, count, cursor = pool_size(workspace), state.splits, 0, state.cursor
    sync()
    if is_leader():
        clear_choice(workspace)
    takes_turns = state.kicks == 0 and splits == 0
    if takes_turns:
        count, cursor = _list_movers(workspace, absent)
        _take_turns(search, workspace, count, absent > 0)
    elif splits:
        split_pair(search, workspace)
    else:
        disturb(search, workspace)
    sync()
    changes = state.has_chosen != 0
    if changes:
        make_chosen_moves(workspace)
        refresh(search, workspace, workspace.size)
    is_quiet = takes_turns and not changes and count < settings.movers
    splits_next = is_quiet and settings.splits > 0 and not state.is_split
    # Before an order becomes the current one, every job gets a turn.
    looks_again = is_quiet and not splits_next and settings.looks_again > 0 and not state.far
    looks_again = looks_again and state.surrogate < state.current_cost
    sync()
    for job in each(0, workspace.size if looks_again else 0):
        workspace.memory[job] = 0
    if is_leader():
        state.cursor, state.far = cursor, state.far | looks_again
        state.splits = settings.splits if splits_next else max(0, splits - 1)
        state.is_split = (state.is_split or splits_next) and not changes
        state.quiet = workspace.size if is_quiet and not (looks_again or splits_next) else 0
        spent = state.spent + count + _TURNS_PER_REFRESH + _TURNS_PER_SPLIT * (splits > 0)
        state.spent = spent if spent < settings.sweep_pairs else 0


@inlined
def _take_turns(search: Search, workspace: Workspace, count: int, are_absent: bool) -> None:
    moves = 0
    sync()
    for number in span(warp(), count, warp_count()):
        moves += _make_offer(search, workspace, number, are_absent)
    moves = block_sum(workspace.votes, moves)
    sync()
    if is_leader():
        workspace.state.moves += moves
        _match(workspace, count, are_absent)


@inlined
def _list_movers(workspace: Workspace, absent: int) -> tuple[int, int]:
    """Those in the pool, or else the next whose surroundings are new. Also returns the cursor."""
    size, most, cursor = workspace.size, workspace.settings.movers, workspace.state.cursor
    if absent:
        count = min(
            absent, most, 1 if workspace.shape.is_coupled else (workspace.shape.queues + 1) >> 1
        )
        for number in each(0, count):
            slots_of(workspace).movers[number] = pool_start(workspace) + number
        return count, cursor
    count = 0
    for first in all_tiles(0, size):
        job = cursor + smaller(first + lanes(workspace.job), size - 1)
        job = where(job < size, job, job - size)
        mark = fetch(slots_of(workspace).mark, fetch(workspace.place, job))
        is_new = mark != fetch(workspace.memory, job)
        found = ballot(is_new & (first + lanes(workspace.job) < size))
        while found:
            mover, found = cursor + first + lowest_lane(found), found & found - 1
            mover -= size * (mover >= size)
            if is_leader():
                slots_of(workspace).movers[count] = workspace.place[mover]
            count += 1
            if count == most:
                return count, (mover + 1) * (mover + 1 < size)
    return count, cursor


@inlined
def _make_offer(search: Search, workspace: Workspace, number: int, is_absent: bool) -> int:
    """Returns how many moves it had."""
    settings, shape = workspace.settings, workspace.shape
    origin, longest = slots_of(workspace).movers[number] + 0, settings.longest_block
    change, best, moves = shape.unreached if is_absent else 0, Move(origin, 0, 0, 0), 0
    length, other_length, goes_far = 1, 0, is_absent or _goes_far(workspace, origin)
    while length:
        is_single = length == 1 and other_length <= 1
        reach = settings.reach if is_single and goes_far else settings.short_reach
        # A job that is put back may fit only one machine.
        partners = shape.queues if is_absent else settings.partners
        for turn in span(0, partners if reach else 1, 1):
            start, stop = _range_of(workspace, origin, reach, turn, partners)
            moves += stop - start
            for first in all_tiles(start, stop):
                targets = _targets(workspace, Move(origin, length, first + 0, other_length), stop)
                if ballot(targets.allowed):
                    found, move = best_target(search, workspace, targets, change)
                    if found < change:
                        change, best = found, move
        if is_absent or length == TAILS:
            length = 0
        elif other_length < longest:
            other_length += 1
        elif length < longest and origin + length < workspace.latest[origin]:
            length, other_length = length + 1, 0
        else:
            length = other_length = TAILS if shape.are_alike else 0
    if is_warp_leader():
        set_offer(workspace, number, change, best)
    return moves


@inlined
def _goes_far(workspace: Workspace, origin: int) -> bool:
    """Among many jobs, only the dearest always try far moves."""
    state, settings = workspace.state, workspace.settings
    is_dear = workspace.cost[origin] >> _DEAR_BITS > state.surrogate // workspace.size
    return bool(is_dear or below(state.random_key, state.moves - origin, settings.far_turns) == 0)


@inlined
def _range_of(
    workspace: Workspace, origin: int, reach: int, turn: int, partners: int
) -> tuple[int, int]:
    """With no reach, all slots. Else those of one machine at about the mover's time."""
    if reach == 0:
        return 0, pool_start(workspace)
    slots, state, count = slots_of(workspace), workspace.state, workspace.shape.queues
    machine = turn + 0
    time = state.kicked_at if origin >= pool_start(workspace) else slots.free[origin]
    if partners < count:
        skipped = below(state.random_key, -state.moves - origin, count - 1)
        machine = (
            slots.machine[origin] + ((skipped + turn) % (count - 1) + 1) * (turn > 0)
        ) % count
    middle = slot_near(workspace, machine, time)
    start = max(slots.first[machine], min(middle - reach, slots.first[machine + 1] - 2 * reach))
    return int(start), int(min(start + 2 * reach, slots.first[machine + 1]))


@inlined
def _targets(workspace: Workspace, move: Move, stop: int) -> Targets:
    """Within a queue, a job must stand between the two blocks."""
    target, end = move.target + lanes(workspace.job), load(workspace.latest, move.target)
    is_own, allowed = end == workspace.latest[move.origin], target < stop
    if move.length == TAILS:
        return Targets(move, allowed & (end != workspace.latest[move.origin]), is_own, end)
    is_apart = (target > move.origin + move.length) | (target + move.other_length < move.origin)
    allowed &= (target + move.other_length <= end) & (
        is_apart | (end != workspace.latest[move.origin])
    )
    return Targets(move, allowed, is_own, end)


@inlined
def _match(workspace: Workspace, count: int, are_absent: bool) -> None:
    """The greatest gain first. Absent jobs go back in their order, and the others rest."""
    slots = slots_of(workspace)
    for number in span(0, 0 if are_absent else count, 1):
        if offered_change(workspace, number) >= 0:
            origin = offered_move(workspace, number).origin
            workspace.memory[workspace.job[origin]] = slots.mark[origin]
    for _ in span(0, 1 if workspace.shape.is_coupled else count, 1):
        best, least = -1, at.NO_COST if are_absent else 0
        for number in span(0, count, 1):
            move, change = offered_move(workspace, number), offered_change(workspace, number)
            source, target = slots.machine[move.origin], slots.machine[move.target]
            is_free = slots.chosen[source] < 0 and slots.chosen[target] < 0
            rank = number if are_absent else change
            if rank < least and is_free and not slots.is_gone[move.origin]:
                best, least = number, rank
        if best < 0:
            break
        choose(workspace, best)
    settle_choice(workspace)
