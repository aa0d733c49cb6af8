"""Scoring each move by costing the whole order that it gives. It serves any problem."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import is_leader, offset, sync, thread
from gpu_sched_kernels.backend.registry import by_type, routine
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    Vector,
    filled,
    lanes,
    own_lanes,
    own_value,
    where,
    with_own_value,
)
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.permutation.costing import cost_at_kept_starts, order_cost
from gpu_sched_kernels.permutation.descent import descend, remember_neighbours
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.kicks import kick_strength, scramble
from gpu_sched_kernels.search.turns import Tile
from gpu_sched_kernels.search.workspace import Search, Workspace, index_order, jobs_at


class General(NamedTuple):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return block.threads * shape.thread_words

    def refresh(self, workspace: Workspace, size: int) -> None:
        index_order(workspace, size)
        if is_leader():
            workspace.state.cost = _cost_after(self, workspace, (0, 0, at.SWAP))
        sync()

    def sweep(self, workspace: Workspace) -> None:
        descend(self, workspace)

    def kick(self, workspace: Workspace, key: int) -> None:
        remember_neighbours(workspace)
        scramble(workspace, key, kick_strength(workspace, key), workspace.settings.kick_reach)

    def score_tile(self, workspace: Workspace, tile: Tile, to_beat: int) -> Vector:
        change = where(tile.allowed, filled(lanes(workspace.job), 1), 0)
        for lane in own_lanes():
            if own_value(change, lane):
                cost = _cost_after(self, workspace, (tile.origin, tile.first + lane, tile.length))
                change = with_own_value(change, lane, cost - workspace.state.cost)
        return change


class KeptStarts(General):
    """For scenarios with chosen idle time, which is planned before the scenario is known."""

    def whole_cost(self, workspace: Workspace, move: tuple[int, int, int], scratch: Pointer) -> int:
        return cost_at_kept_starts(
            workspace.objective, workspace.data, workspace.shape, workspace.job, move, scratch
        )


@by_type
def whole_cost(
    self: Search, workspace: Workspace, move: tuple[int, int, int], scratch: Pointer
) -> int:
    jobs, shape, size = jobs_at(workspace, 0), workspace.shape, workspace.size
    return order_cost(workspace.objective, jobs, shape, workspace.job, size, move, scratch)


@routine
def _cost_after(search: Search, workspace: Workspace, move: tuple[int, int, int]) -> int:
    scratch = offset(workspace.spare, thread() * workspace.shape.thread_words)
    return whole_cost(search, workspace, move, scratch)
