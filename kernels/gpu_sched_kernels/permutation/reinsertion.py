"""Procedure H: each job, in the order that a pass starts with, moves to its best position."""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Long1D
from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    block_index,
    copy,
    is_leader,
    row,
    sync,
    warp_count,
)
from gpu_sched_kernels.backend.registry import by_type, inlined
from gpu_sched_kernels.backend.vectors import (
    Vector,
    ballot,
    lane_count,
    lane_value,
    lanes,
    load,
    lowest_lane,
    running_sum,
    vector_min,
    where,
)
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.objectives import Objective, job_cost
from gpu_sched_kernels.permutation.timeline import refresh_without_setups, shift_change
from gpu_sched_kernels.permutation.turns import block_best, warps_best_move
from gpu_sched_kernels.records import Shape, state_in
from gpu_sched_kernels.search.chain import keep_if_best
from gpu_sched_kernels.search.workspace import (
    Chains,
    Search,
    Workspace,
    apply_move,
    open_workspace,
    refresh,
    terms_at,
    terms_from,
)


@by_type
def best_position(self: Search, workspace: Workspace, origin: int) -> int:
    """The first of the best, or `origin` if none is better."""
    change, _, target, _ = warps_best_move(
        self, workspace, workspace.size, origin, (1, 1), warp_count()
    )
    return block_best(workspace, change, 0, target)[2]


class Exchanges(NamedTuple):
    """For a plain single machine: running sums of adjacent exchanges give all positions in O(n)."""

    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return 0

    def refresh(self, workspace: Workspace, size: int) -> None:
        refresh_without_setups(workspace)

    def best_position(self, workspace: Workspace, origin: int) -> int:
        objective = workspace.objective
        mover = terms_at(workspace, origin)
        length = workspace.duration[origin]
        low, high = workspace.earliest[origin], workspace.latest[origin] + 1
        best, target = 0, origin + 0
        passed = shift_change(workspace, low, origin, length) - workspace.cost[origin]
        for first in all_tiles(low, origin):
            own = _shifted(workspace, first, length, origin)
            through = passed - running_sum(own)
            start = load(workspace.finish, first) - load(workspace.duration, first)
            change = through + own + job_cost(objective, mover, start + length)
            best, target = _better(
                best, target, first, where(first + lanes(workspace.job) < origin, change, 0)
            )
            passed = lane_value(through, lane_count() - 1)
        for first in all_tiles(origin + 1, high):
            through = passed + running_sum(_shifted(workspace, first, -length, high))
            change = through + job_cost(objective, mover, load(workspace.finish, first))
            best, target = _better(
                best, target, first, where(first + lanes(workspace.job) < high, change, 0)
            )
            passed = lane_value(through, lane_count() - 1)
        return target


@inlined
def _shifted(workspace: Workspace, first: int, shift: int, stop: int) -> Vector:
    cost = job_cost(
        workspace.objective, terms_from(workspace, first), load(workspace.finish, first) + shift
    )
    return where(first + lanes(workspace.job) < stop, cost - load(workspace.cost, first), 0)


@inlined
def _better(best: int, target: int, first: int, change: Vector) -> tuple[int, int]:
    if ballot(change < best):
        best = vector_min(change)
        target = first + lowest_lane(ballot(change == best))
    return best, target


def advance_passes(
    first: int, search: Search, objective: Objective, chains: Chains, until: Long1D
) -> None:
    """An iteration is a pass. A launch may end in the middle of one."""
    chain = first + block_index()
    state, kept = state_in(chains.states, chain), row(chains.orders, chain)
    last = until[state.instance]
    if last < 0:
        return
    workspace = open_workspace(objective, chains, chain, kept)
    copy(kept, workspace.order, workspace.size)
    cursor, passes, moves, changed = state.cursor, state.iteration, 0, True
    for movers in range(workspace.settings.launch_movers, -1, -1):
        if changed:
            refresh(search, workspace, workspace.size)
        if cursor == 0:
            keep_if_best(workspace)
            copy(workspace.order, workspace.memory, workspace.size)
            sync()
            if passes >= last or passes > state.found_at:
                break
        if movers == 0:
            break
        origin = workspace.place[workspace.memory[cursor]] + 0
        moves += workspace.latest[origin] - workspace.earliest[origin]
        target = best_position(search, workspace, origin)
        changed, cursor = target != origin, cursor + 1
        if changed:
            apply_move(workspace, origin, target, 1)
        if cursor == workspace.size:
            cursor, passes = 0, passes + 1
            if is_leader():
                state.iteration = passes
    sync()
    if is_leader():
        state.cursor = cursor
        state.moves += moves
    copy(workspace.order, kept, workspace.size)
