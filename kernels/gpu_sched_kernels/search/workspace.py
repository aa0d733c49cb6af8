"""A block's view of its chain: the instance, the chain's state, and rows of workspace."""

from typing import Any, NamedTuple, TypeAlias

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.arrays import Fitted2D, FittedScratch, Long2D
from gpu_sched_kernels.backend.blocks import block_scratch, each, offset, row, sync
from gpu_sched_kernels.backend.registry import by_type, inlined, routine
from gpu_sched_kernels.backend.vectors import Pointer, Vector, lanes, load, where
from gpu_sched_kernels.jobs import Jobs, jobs_of, source_of
from gpu_sched_kernels.objectives import Objective, Terms, has_deadlines, takes_shop_rules
from gpu_sched_kernels.records import (
    GAIN_LOG,
    ChainState,
    Settings,
    Shape,
    settings_in,
    shape_in,
    state_in,
)

Search: TypeAlias = Any
"""A NamedTuple with the methods `refresh`, `sweep` and `kick`."""


class Chains(NamedTuple):
    """The arrays of a launch. The first three have a row per instance, the others per chain."""

    data: Fitted2D
    """Instances may share one row, as the scenarios of one do."""
    shapes: Long2D
    settings: Long2D
    states: Long2D
    orders: Fitted2D
    scratch: FittedScratch


class Workspace(NamedTuple):
    """Rows are by position. `refresh` brings the others up to date with `order`."""

    objective: Objective
    size: int
    stride: int
    data: Pointer
    shape: Shape
    settings: Settings
    state: ChainState
    gain_log: Pointer
    memory: Pointer
    """What the search keeps between launches."""
    table: Pointer
    order: Pointer
    job: Pointer
    """The order at the last refresh."""
    place: Pointer
    """By job: its position."""
    earliest: Pointer
    latest: Pointer
    """How far precedence lets the job move."""
    duration: Pointer
    due: Pointer
    weight: Pointer
    extra: Pointer
    deadline: Pointer
    family: Pointer
    finish: Pointer
    cost: Pointer
    slope: Pointer
    """The sum of the slopes of the jobs before."""
    votes: Pointer
    spare: Pointer
    """The rest, for the search to lay out."""


@by_type
def refresh(self: Search, workspace: Workspace, size: int) -> None:
    """Describe the first `size` jobs of the order, and leave their cost in the state."""
    raise NotImplementedError


@by_type
def sweep(self: Search, workspace: Workspace) -> None:
    """Score moves and apply the good ones. `quiet` reaches the size at a local optimum."""
    raise NotImplementedError


@by_type
def kick(self: Search, workspace: Workspace, key: int) -> None:
    """Disturb the order by the draws of `key`. The rows are still the last local optimum's."""
    raise NotImplementedError


@by_type
def surrogate(self: Search, workspace: Workspace) -> int:
    """By which local optima are compared."""
    return int(workspace.state.cost)


@by_type
def takes_pieces(self: Search, workspace: Workspace) -> bool:
    """At a local optimum, mend the order with pieces of RESTART_BEST. Returns if it changed."""
    return False


@by_type
def note_times(self: Search, workspace: Workspace, which: int) -> None:
    """The order is being kept as WORKING or as RESTART_BEST: keep what else is needed of it."""


@inlined
def open_workspace(objective: Objective, chains: Chains, chain: int) -> Workspace:
    size = shape_in(chains.shapes, state_in(chains.states, chain).instance).size
    return workspace_for(objective, chains, chain, size)


@inlined
def workspace_for(objective: Objective, chains: Chains, chain: int, size: int) -> Workspace:
    """For orders of this `size`, which may lack some jobs."""
    state = state_in(chains.states, chain)
    data = row(chains.data, min(state.instance, len(chains.data) - 1))
    shape = shape_in(chains.shapes, state.instance)
    work, stride = block_scratch(chains.scratch, chain), shape.stride
    words = (shape.workspace_rows if takes_shop_rules(objective) else at.WORKSPACE_ROWS) * stride
    for index in each(0, words):
        work[index] = 0  # lanes past the last job must find harmless values
    sync()
    return Workspace(
        objective,
        size,
        stride,
        data,
        shape,
        settings_in(chains.settings, state.instance),
        state,
        offset(row(chains.states, chain), GAIN_LOG),
        offset(row(chains.orders, chain), at.ORDER_COUNT * size),
        offset(data, shape.sections.table),
        work,
        offset(work, stride),
        offset(work, 2 * stride),
        offset(work, 3 * stride),
        offset(work, 4 * stride),
        offset(work, 5 * stride),
        offset(work, 6 * stride),
        offset(work, 7 * stride),
        offset(work, 8 * stride),
        # With no deadlines the due dates stand in, since a row that is being written would race.
        offset(work, (at.WORKSPACE_ROWS if has_deadlines(objective) else 6) * stride),
        offset(work, words - stride),
        offset(work, 9 * stride),
        offset(work, 10 * stride),
        offset(work, 11 * stride),
        offset(work, words),
        offset(work, words + at.VOTE_WORDS),
    )


@inlined
def jobs_at(workspace: Workspace, scenario: int) -> Jobs:
    return jobs_of(workspace.objective, workspace.data, workspace.shape, scenario)


@inlined
def kept_order(workspace: Workspace, which: int) -> Pointer:
    return offset(workspace.memory, (which - at.ORDER_COUNT) * workspace.size)


@inlined
def terms_at(workspace: Workspace, position: int) -> Terms:
    due = workspace.due[position]
    weight = workspace.weight[position]
    extra = workspace.extra[position]
    return Terms(due, weight, extra, workspace.deadline[position], workspace.table)


@inlined
def terms_from(workspace: Workspace, first: int) -> Terms:
    due = load(workspace.due, first)
    weight = load(workspace.weight, first)
    extra = load(workspace.extra, first)
    return Terms(due, weight, extra, load(workspace.deadline, first), workspace.table)


@inlined
def jobs_before(workspace: Workspace, first: int) -> Vector:
    """Of the positions of a tile, as `setup_place` takes them."""
    is_first = first + lanes(workspace.job) == 0
    return where(is_first, workspace.shape.size, load(workspace.job, first - 1))


@routine
def index_order(workspace: Workspace, size: int) -> None:
    """The first step of every refresh: fill `job`, `place`, `family`, `earliest` and `latest`."""
    sync()
    for position in each(0, workspace.size):
        job = workspace.order[position]
        workspace.job[position], workspace.place[job] = job, position
        workspace.earliest[position], workspace.latest[position] = 0, size - 1
    for position in each(0, workspace.size if jobs_at(workspace, 0).families else 0):
        workspace.family[position] = workspace.data[
            workspace.shape.sections.family + workspace.order[position]
        ]
    sync()
    if workspace.shape.has_precedence:
        after = offset(workspace.data, workspace.shape.sections.successors)
        before = offset(workspace.data, workspace.shape.sections.predecessors)
        for position in each(0, size):
            job, earliest, latest = workspace.job[position], 0, size - 1
            for arc in range(after[job], after[job + 1]):
                latest = min(latest, workspace.place[after[arc]] - 1)
            for arc in range(before[job], before[job + 1]):
                place = workspace.place[before[arc]]  # past the end, if the order lacks that job
                earliest = max(earliest, place + 1 if place < size else 0)
            workspace.earliest[position], workspace.latest[position] = earliest, latest
        sync()


@inlined
def apply_move(workspace: Workspace, origin: int, target: int, length: int) -> None:
    """Moves that do not overlap may be applied between two refreshes."""
    for position in each(min(origin, target), max(origin, target) + max(length, 1)):
        workspace.order[position] = workspace.job[source_of(origin, target, length, position)]
