"""Tabu search: make the best allowed move, gain or not.

After job r goes to position l at cost W, it may go there again only at a cost below W.
"""

from typing import Any

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import (
    Mask,
    Pack,
    Pointer,
    ballot,
    lanes,
    lowest_lane,
    pack_min,
    where,
)
from gpu_sched_kernels.backend.registry import by_type, inlined, routine
from gpu_sched_kernels.backend.team import (
    Array,
    block,
    copy,
    each,
    is_leader,
    offset,
    row,
    sync,
    tiles,
)
from gpu_sched_kernels.objectives import Objective
from gpu_sched_kernels.search.chain import keep_if_best
from gpu_sched_kernels.search.descent import Tile, open_tile, score_tile, targets_of, team_best
from gpu_sched_kernels.search.desk import Desk, Search, apply_move, open_desk, refresh
from gpu_sched_kernels.tabu import memory as own
from gpu_sched_kernels.tabu.memory import memory_of


@by_type
def mark_blocks(self: Any, desk: Desk) -> None:
    """Find the runs of jobs inside which no move is tried, perhaps reordering them. Leader only."""


def advance_tabu(
    first: int,
    parts: tuple[Search, Any],
    objective: Objective,
    data: Array,
    settings: Array,
    states: Array,
    orders: Array,
    scratch: Array,
    until: Array,
) -> None:
    """`parts` is the way to score moves and the block rule. A launch may end in mid-sweep."""
    chain, search = first + block(), parts[0]
    state, kept = row(states, chain), row(orders, chain)
    last = until[state[at.INSTANCE]]
    if last < 0:
        return
    desk = open_desk(objective, data, settings, state, kept, scratch, chain)
    copy(kept, desk.order, desk.size)
    movers, marked = desk.settings[own.LAUNCH_MOVERS], state[at.CURSOR] > 0
    while True:
        refresh(search, desk, desk.size)
        if not marked:
            keep_if_best(desk, kept)
        done = state[at.ITERATION] >= last or state[at.BEST_COST] <= desk.settings[at.TARGET]
        if not marked and (done or movers <= 0):
            break
        if marked:
            movers -= _sweep(search, desk, movers)
            if state[at.CURSOR] < desk.size:
                break
            marked = _make_move(desk, kept)
        else:
            _begin_sweep(parts[1], desk)
            marked = True
    copy(desk.order, kept, desk.size)


@routine
def _begin_sweep(blocks: Any, desk: Desk) -> None:
    memory = memory_of(desk)
    for position in each(0, desk.size):
        memory.block_start[position], memory.block_stop[position] = position, position + 1
    sync()
    if is_leader():
        _jump_if_cycling(desk)
        mark_blocks(blocks, desk)
        desk.state[own.BEST_CHANGE] = desk.settings[at.UNREACHED]


@inlined
def _allowed(desk: Desk, tile: Tile, change: Pack) -> Mask:
    entries, job, allowed = memory_of(desk).entries, desk.job[tile.origin], tile.allowed
    for entry in range(1, 3 * entries[0], 3):
        if entries[entry] == job:
            elsewhere = tile.first + lanes(desk.job) != entries[entry + 1]
            allowed &= elsewhere | (change < entries[entry + 2] - desk.state[at.COST])
    return allowed


@routine
def _sweep(search: Search, desk: Desk, movers: int) -> int:
    """Go on from the cursor, for at most so many movers. Returns how many it took."""
    state, memory, length = desk.state, memory_of(desk), desk.settings[own.LENGTH]
    start, moves = state[at.CURSOR], 0
    stop = min(desk.size, start + max(1, movers))
    best, best_origin, best_target = (
        state[own.BEST_CHANGE],
        state[own.BEST_ORIGIN],
        state[own.BEST_TARGET],
    )
    for origin in range(start, stop):
        low, high = targets_of(desk, origin, length, desk.size)
        for side in range(2):
            begin, end = (
                (memory.block_stop[origin] + 0, high)
                if side
                else (low, memory.block_start[origin] + 0)
            )
            moves += max(0, end - begin)
            for first in tiles(begin, end):
                tile = open_tile(desk, desk.size, origin, length, first, end)
                change = score_tile(search, desk, tile, best)
                if ballot(tile.allowed & (change < best)):
                    change = where(_allowed(desk, tile, change), change, best)
                    least = pack_min(change)
                    if least < best:
                        best, best_origin = least, origin
                        best_target = first + lowest_lane(ballot(change == least))
    best, best_origin, best_target = team_best(desk, best, best_origin, best_target)
    if is_leader():
        state[own.BEST_CHANGE], state[own.BEST_ORIGIN], state[own.BEST_TARGET] = (
            best,
            best_origin,
            best_target,
        )
        state[at.CURSOR] = stop
        state[at.MOVES] += moves
    sync()
    return stop - start


@routine
def _make_move(desk: Desk, kept: Pointer) -> bool:
    """If every move is forbidden, drop the oldest entry and return True: sweep again."""
    state, entries, tenure = desk.state, memory_of(desk).entries, desk.settings[own.TENURE]
    change, origin, target = state[own.BEST_CHANGE], state[own.BEST_ORIGIN], state[own.BEST_TARGET]
    found = change < desk.settings[at.UNREACHED]
    again = not found and entries[0] > 0
    sync()
    if not again:
        if is_leader():
            state[at.ITERATION] += 1
        keep_if_best(desk, kept)  # blocks may have improved it, which counts in this iteration
    if found:
        apply_move(desk, origin, target, desk.settings[own.LENGTH])
    sync()
    if is_leader():
        state[at.CURSOR] = 0
        if again:
            own.drop_oldest(entries)
        if found:
            cost, repeats = state[at.COST] + change, False
            for entry in range(3, 3 * entries[0] + 1, 3):
                repeats |= entries[entry] == cost
            state[own.REPEATS] = state[own.REPEATS] + 1 if repeats else 0
            own.push(entries, tenure, desk.job[origin], target, cost)
            if state[own.AT_SAVED]:  # so that a jump back takes another way
                kept = offset(own.saved(desk, state[own.SAVED] - 1), desk.size)
                own.push(kept, tenure, desk.job[origin], target, cost)
            state[own.AT_SAVED] = 0
    return again


@inlined
def _jump_if_cycling(desk: Desk) -> None:
    """Save a new best with its list. In a cycle, return to the latest; forget it unless alone."""
    state, settings, size, entries = desk.state, desk.settings, desk.size, memory_of(desk).entries
    words = own.list_words(settings[own.TENURE])
    if settings[own.MOST_SAVED] == 0:
        return
    if state[at.BEST_COST] == state[at.COST] < state[at.RECORD_COST]:
        if state[own.SAVED] == settings[own.MOST_SAVED]:
            state[own.SAVED] -= 1
            own.move_words(
                own.saved(desk, 1), own.saved(desk, 0), state[own.SAVED] * (size + words)
            )
        top = own.saved(desk, state[own.SAVED])
        own.move_words(desk.order, top, size)
        own.move_words(entries, offset(top, size), words)
        state[own.SAVED] += 1
        state[at.RECORD_COST], state[own.AT_SAVED], state[own.REPEATS] = state[at.COST], 1, 0
    elif state[own.REPEATS] >= settings[own.CYCLE]:
        top = own.saved(desk, state[own.SAVED] - 1)
        own.move_words(top, desk.order, size)
        own.move_words(offset(top, size), entries, words)
        state[own.AT_SAVED], state[own.REPEATS] = state[own.SAVED] == 1, 0
        state[own.SAVED] = max(1, state[own.SAVED] - 1)
