"""Procedure H: each job, in the order that a pass starts with, moves to its best position."""

from gpu_sched_kernels.backend.arrays import Long1D
from gpu_sched_kernels.backend.blocks import (
    block_index,
    copy,
    is_leader,
    row,
    sync,
    warp_count,
)
from gpu_sched_kernels.backend.registry import by_type
from gpu_sched_kernels.objectives import Objective
from gpu_sched_kernels.records import MOST_GAINS, state_in
from gpu_sched_kernels.search.chain import clear_gains, keep_if_best
from gpu_sched_kernels.search.turns import block_best, warps_best_move
from gpu_sched_kernels.search.workspace import (
    Chains,
    Search,
    Workspace,
    apply_move,
    open_workspace,
    refresh,
)


@by_type
def best_position(self: Search, workspace: Workspace, origin: int) -> int:
    """The first of the best, or `origin` if none is better."""
    change, _, target, _ = warps_best_move(
        self, workspace, workspace.size, origin, (1, 1), warp_count()
    )
    return block_best(workspace, change, 0, target)[2]


def advance_passes(
    first: int, search: Search, objective: Objective, chains: Chains, until: Long1D
) -> None:
    """An iteration is a pass. A launch may end in the middle of one."""
    chain = first + block_index()
    state, kept = state_in(chains.states, chain), row(chains.orders, chain)
    last = until[state.instance]
    clear_gains(state)
    if last < 0:
        return
    workspace = open_workspace(objective, chains, chain)
    copy(kept, workspace.order, workspace.size)
    cursor, passes, moves, changed = state.cursor, state.iteration, 0, True
    for movers in range(workspace.settings.launch_movers, -1, -1):
        if changed:
            refresh(search, workspace, workspace.size)
        if cursor == 0:
            keep_if_best(workspace)
            copy(workspace.order, workspace.memory, workspace.size)
            sync()
            if passes >= last or passes > state.found_at or state.gains == MOST_GAINS:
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
