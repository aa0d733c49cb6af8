"""Scoring the moves of a giant tour: all queues in one sequence, with a separator between two.

A move costs the one or two queues that it changes afresh or, if they are coupled, all as one group.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import each, is_leader, offset, sync, thread
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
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
from gpu_sched_kernels.jobs import source_of
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.parallel.costing import plan_costs, plan_in
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.scores import FINE, LAST_JOB_BREAKS_RULES, MALFORMED, SEPARATOR
from gpu_sched_kernels.search.turns import Tile
from gpu_sched_kernels.search.workspace import Workspace


class Rows(NamedTuple):
    """In rows that the workspace lends."""

    machine: Pointer
    """By position: that of a job put after it."""
    start: Pointer
    """By machine."""
    total: Pointer
    max_lateness: Pointer
    """By group. The total leaves the maximum out, and is `unreached` if it cannot be worked."""


class Tours(NamedTuple):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return block.threads * shape.thread_words

    def refresh(self, workspace: Workspace, size: int) -> None:
        _refresh(workspace)

    def fault_of(self, workspace: Workspace) -> int:
        """Its moves are exact even if it cannot be worked, and then count from a cost of 0."""
        if _rows(workspace).machine[workspace.size - 1] != workspace.shape.queues - 1:
            return MALFORMED
        return LAST_JOB_BREAKS_RULES if workspace.state.is_unworkable else FINE

    def score_tile(self, workspace: Workspace, tile: Tile, to_beat: int) -> Vector:
        change = where(tile.allowed, filled(lanes(workspace.job), 1), 0)
        for lane in own_lanes():
            if own_value(change, lane):
                cost = _cost_after(workspace, tile.origin, tile.first + lane, tile.length)
                own = cost - workspace.state.cost if cost < workspace.shape.unreached else cost
                change = with_own_value(change, lane, own)
        return change


@inlined
def _rows(workspace: Workspace) -> Rows:
    return Rows(workspace.job, workspace.finish, workspace.cost, workspace.slope)


@inlined
def _group_count(workspace: Workspace) -> int:
    return 1 if workspace.shape.is_coupled else int(workspace.shape.queues)


@routine
def _refresh(workspace: Workspace) -> None:
    rows, size, queues = _rows(workspace), workspace.size, workspace.shape.queues
    for position in each(0, size):
        stays = workspace.order[position] == SEPARATOR
        workspace.earliest[position] = position if stays else 0
        workspace.latest[position] = position if stays else size - 1
    if is_leader():
        machine = rows.start[0] = 0
        for position in span(0, size, 1):
            if workspace.order[position] == SEPARATOR:
                machine += 1
                rows.start[machine] = position + 1
            rows.machine[position] = machine
    sync()
    for group in each(0, _group_count(workspace) if rows.machine[size - 1] == queues - 1 else 0):
        rows.total[group], rows.max_lateness[group] = _group_costs(workspace, group, 0, 0, at.SWAP)
    sync()
    if is_leader():
        cost = _added_up(workspace, (-1, -1), (0, 0), (0, 0))
        workspace.state.is_unworkable = cost >= workspace.shape.unreached
        workspace.state.cost = 0 if workspace.state.is_unworkable else cost
    sync()


@routine
def _group_costs(
    workspace: Workspace, group: int, origin: int, target: int, length: int
) -> tuple[int, int]:
    """Its entries of the rows, after the move."""
    shape, position, taken = workspace.shape, _rows(workspace).start[group] + 0, 0
    plan = plan_in(offset(workspace.spare, thread() * shape.thread_words), shape)
    if length != at.SWAP:  # the separator before it shifts if the mover passes it
        position += (target < position <= origin) - (origin + 1 < position <= target + 1)
    count = shape.queues if shape.is_coupled else 1
    for queue in span(0, count, 1):
        plan.machine[queue], plan.start[queue] = group + queue, taken
        while position < workspace.size:
            job, position = (
                workspace.order[source_of(origin, target, length, position)],
                position + 1,
            )
            if job == SEPARATOR:
                break
            plan.jobs[taken], taken = job, taken + 1
    plan.start[count] = taken
    costs = plan_costs(workspace.objective, workspace.data, shape, plan, count)
    max_lateness = 0 if shape.is_coupled else costs.latenesses
    if costs.total == at.NO_COST:
        return shape.unreached + 0, 0
    return costs.total - max_lateness * shape.lateness_weight, max_lateness


@inlined
def _cost_after(workspace: Workspace, origin: int, target: int, length: int) -> int:
    machines, source, goal = _rows(workspace).machine, 0, 0
    if not workspace.shape.is_coupled:
        before = target - (length != at.SWAP and target < origin)
        source, goal = machines[origin] + 0, machines[before] + 0 if before >= 0 else 0
    one = other = (0, 0)
    for turn in span(0, 1 + (source != goal), 1):
        other = _group_costs(workspace, goal if turn else source, origin, target, length)
        one = one if turn else other
    return _added_up(workspace, (source, goal), one, other)


@inlined
def _added_up(
    workspace: Workspace, changed: tuple[int, int], one: tuple[int, int], other: tuple[int, int]
) -> int:
    """The cost of the tour, with these entries for the two groups that have changed."""
    rows, total, max_lateness = _rows(workspace), 0, 0
    for group in span(0, _group_count(workspace), 1):
        own = rows.total[group] + 0, rows.max_lateness[group] + 0
        own = one if group == changed[0] else other if group == changed[1] else own
        if own[0] >= workspace.shape.unreached:
            return int(workspace.shape.unreached)
        total, max_lateness = total + own[0], max(max_lateness, own[1])
    return int(total + max_lateness * workspace.shape.lateness_weight)
