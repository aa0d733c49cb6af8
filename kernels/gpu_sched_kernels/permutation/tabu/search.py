"""Tabu search: make the best allowed move, gain or not.

After job r goes to position l at cost W, it may go there again only at a cost below W.
"""

from typing import Any, NamedTuple

from gpu_sched_kernels.backend.arrays import Long1D
from gpu_sched_kernels.backend.blocks import (
    block_index,
    copy,
    each,
    is_leader,
    offset,
    row,
    sync,
    tiles,
)
from gpu_sched_kernels.backend.registry import by_type, inlined, routine
from gpu_sched_kernels.backend.vectors import (
    Mask,
    Vector,
    ballot,
    lanes,
    lowest_lane,
    vector_min,
    where,
)
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.permutation.tabu import memory as own
from gpu_sched_kernels.permutation.tabu.memory import memory_of
from gpu_sched_kernels.records import Shape, state_in
from gpu_sched_kernels.search.chain import clear_gains, keep_if_best, may_go_on
from gpu_sched_kernels.search.turns import Tile, block_best, open_tile, score_tile, targets_of
from gpu_sched_kernels.search.workspace import (
    Chains,
    Search,
    Workspace,
    apply_move,
    open_workspace,
    refresh,
)
from gpu_sched_kernels.tiers import Tier, objective_of


@by_type
def mark_blocks(self: Any, workspace: Workspace) -> None:
    """Find the runs of jobs inside which no move is tried, perhaps reordering them. Leader only."""


class Tabu(NamedTuple):
    scorer: Search
    blocks: Any

    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return int(self.scorer.spare_words(shape, block))


def advance_tabu(first: int, tabu: Tabu, tier: Tier, chains: Chains, until: Long1D) -> None:
    """A launch may end in mid-sweep."""
    objective = objective_of(tier)
    chain, search = first + block_index(), tabu.scorer
    state, kept = state_in(chains.states, chain), row(chains.orders, chain)
    last = until[state.instance]
    clear_gains(state)
    if last < 0:
        return
    workspace = open_workspace(objective, chains, chain)
    copy(kept, workspace.order, workspace.size)
    movers, marked = workspace.settings.launch_movers, state.cursor > 0
    while True:
        refresh(search, workspace, workspace.size)
        if not marked:
            keep_if_best(workspace)
        done = state.iteration >= last or not may_go_on(workspace)
        if not marked and (done or movers <= 0):
            break
        if marked:
            movers -= _sweep(search, workspace, movers)
            if state.cursor < workspace.size:
                break
            marked = _make_move(workspace)
        else:
            _begin_sweep(tabu.blocks, workspace)
            marked = True
    copy(workspace.order, kept, workspace.size)


@routine
def _begin_sweep(blocks: Any, workspace: Workspace) -> None:
    memory = memory_of(workspace)
    for position in each(0, workspace.size):
        memory.block_start[position], memory.block_stop[position] = position, position + 1
    sync()
    if is_leader():
        _jump_if_cycling(workspace)
        mark_blocks(blocks, workspace)
        workspace.state.tabu.best_change = workspace.shape.unreached


@inlined
def _allowed(workspace: Workspace, tile: Tile, change: Vector) -> Mask:
    entries, job, allowed = memory_of(workspace).entries, workspace.job[tile.origin], tile.allowed
    for entry in own.entries_of(entries):
        if entries[entry + own.JOB] == job:
            elsewhere = tile.first + lanes(workspace.job) != entries[entry + own.POSITION]
            allowed &= elsewhere | (change < entries[entry + own.COST] - workspace.state.cost)
    return allowed


@routine
def _sweep(search: Search, workspace: Workspace, movers: int) -> int:
    """Go on from the cursor, for at most so many movers. Returns how many it took."""
    state = workspace.state
    memory = memory_of(workspace)
    length = workspace.settings.tabu.move_length
    start, moves = state.cursor, 0
    stop = min(workspace.size, start + max(1, movers))
    best = state.tabu.best_change
    best_origin = state.tabu.best_origin
    best_target = state.tabu.best_target
    for origin in range(start, stop):
        low, high = targets_of(workspace, origin, length, workspace.size)
        for side in range(2):
            begin, end = (
                (memory.block_stop[origin] + 0, high)
                if side
                else (low, memory.block_start[origin] + 0)
            )
            moves += max(0, end - begin)
            for first in tiles(begin, end):
                tile = open_tile(workspace, workspace.size, origin, length, first, end)
                change = score_tile(search, workspace, tile, best)
                if ballot(tile.allowed & (change < best)):
                    change = where(_allowed(workspace, tile, change), change, best)
                    least = vector_min(change)
                    if least < best:
                        best, best_origin = least, origin
                        best_target = first + lowest_lane(ballot(change == least))
    best, best_origin, best_target = block_best(workspace, best, best_origin, best_target)
    if is_leader():
        state.tabu.best_change = best
        state.tabu.best_origin = best_origin
        state.tabu.best_target = best_target
        state.cursor = stop
        state.moves += moves
    sync()
    return stop - start


@routine
def _make_move(workspace: Workspace) -> bool:
    """If every move is forbidden, drop the oldest entry and return True: sweep again."""
    state = workspace.state
    entries = memory_of(workspace).entries
    tenure = workspace.settings.tabu.tenure
    change, origin, target = state.tabu.best_change, state.tabu.best_origin, state.tabu.best_target
    found = change < workspace.shape.unreached
    again = not found and entries[own.COUNT] > 0
    sync()
    if not again:
        if is_leader():
            state.iteration += 1
        keep_if_best(workspace)  # blocks may have improved it, which counts in this iteration
    if found:
        apply_move(workspace, origin, target, workspace.settings.tabu.move_length)
    sync()
    if is_leader():
        state.cursor = 0
        if again:
            own.drop_oldest(entries)
        if found:
            cost, repeats = state.cost + change, False
            for entry in own.entries_of(entries):
                repeats |= entries[entry + own.COST] == cost
            state.tabu.repeats = state.tabu.repeats + 1 if repeats else 0
            own.push(entries, tenure, workspace.job[origin], target, cost)
            if state.tabu.at_saved:  # so that a jump back takes another way
                kept = offset(own.saved(workspace, state.tabu.saved - 1), workspace.size)
                own.push(kept, tenure, workspace.job[origin], target, cost)
            state.tabu.at_saved = 0
    return again


@inlined
def _jump_if_cycling(workspace: Workspace) -> None:
    """Save a new best with its list. In a cycle, return to the latest; forget it unless alone."""
    state = workspace.state
    settings = workspace.settings
    size = workspace.size
    entries = memory_of(workspace).entries
    words = own.list_words(settings.tabu.tenure)
    if settings.tabu.most_saved == 0:
        return
    if state.best_cost == state.cost < state.restart_best_cost:
        if state.tabu.saved == settings.tabu.most_saved:
            state.tabu.saved -= 1
            own.move_words(
                own.saved(workspace, 1), own.saved(workspace, 0), state.tabu.saved * (size + words)
            )
        top = own.saved(workspace, state.tabu.saved)
        own.move_words(workspace.order, top, size)
        own.move_words(entries, offset(top, size), words)
        state.tabu.saved += 1
        state.restart_best_cost, state.tabu.at_saved, state.tabu.repeats = state.cost, 1, 0
    elif state.tabu.repeats >= settings.tabu.cycle:
        top = own.saved(workspace, state.tabu.saved - 1)
        own.move_words(top, workspace.order, size)
        own.move_words(offset(top, size), entries, words)
        state.tabu.at_saved, state.tabu.repeats = state.tabu.saved == 1, 0
        state.tabu.saved = max(1, state.tabu.saved - 1)
