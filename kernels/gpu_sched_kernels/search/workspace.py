"""A team's view of its chain: the instance, the chain's state, and rows of workspace."""

from typing import Any, NamedTuple, TypeAlias

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.arrays import Fitted2D, FittedScratch, Long2D
from gpu_sched_kernels.backend.blocks import each, offset, row, sync, workspace
from gpu_sched_kernels.backend.registry import by_type, inlined, routine
from gpu_sched_kernels.backend.vectors import Pack, Pointer, lanes, load, where
from gpu_sched_kernels.jobs import Jobs, jobs_of, source_of
from gpu_sched_kernels.objectives import Objective, Terms, has_deadlines, takes_shop_rules
from gpu_sched_kernels.records import ChainState, Settings, Shape, settings_in, shape_in, state_in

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


class Desk(NamedTuple):
    """Rows are by position. `refresh` brings the others up to date with `order`."""

    objective: Objective
    size: int
    stride: int
    data: Pointer
    shape: Shape
    settings: Settings
    state: ChainState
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
def refresh(self: Search, desk: Desk, size: int) -> None:
    """Describe the first `size` jobs of the order, and leave their cost in the state."""
    raise NotImplementedError


@by_type
def sweep(self: Search, desk: Desk) -> None:
    """Score moves and apply the good ones. `quiet` reaches the size at a local optimum."""
    raise NotImplementedError


@by_type
def kick(self: Search, desk: Desk, key: int) -> None:
    """Disturb the order by the draws of `key`. The rows are still the last local optimum's."""
    raise NotImplementedError


@by_type
def merit(self: Search, desk: Desk) -> int:
    """By which local optima are compared."""
    return int(desk.state.cost)


@by_type
def takes_pieces(self: Search, desk: Desk) -> bool:
    """At a local optimum, mend the order with pieces of the champion. Returns if it changed."""
    return False


@by_type
def note_times(self: Search, desk: Desk, which: int) -> None:
    """The order is being kept as CURRENT or as CHAMPION: keep what else is needed of it."""


@inlined
def open_desk(objective: Objective, chains: Chains, chain: int, kept: Pointer) -> Desk:
    """`kept` is the chain's orders, followed by the search's memory."""
    state = state_in(chains.states, chain)
    data = row(chains.data, min(state.instance, len(chains.data) - 1))
    shape = shape_in(chains.shapes, state.instance)
    work, stride = workspace(chains.scratch, chain), shape.stride
    words = (shape.desk_rows if takes_shop_rules(objective) else at.DESK_ROWS) * stride
    for index in each(0, words):
        work[index] = 0  # lanes past the last job must find harmless values
    sync()
    return Desk(
        objective,
        shape.size,
        stride,
        data,
        shape,
        settings_in(chains.settings, state.instance),
        state,
        offset(kept, at.ORDER_COUNT * shape.size),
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
        offset(work, (at.DESK_ROWS if has_deadlines(objective) else 6) * stride),
        offset(work, words - stride),
        offset(work, 9 * stride),
        offset(work, 10 * stride),
        offset(work, 11 * stride),
        offset(work, words),
        offset(work, words + at.VOTE_WORDS),
    )


@inlined
def jobs_at(desk: Desk, scenario: int) -> Jobs:
    return jobs_of(desk.objective, desk.data, desk.shape, scenario)


@inlined
def kept_order(desk: Desk, which: int) -> Pointer:
    return offset(desk.memory, (which - at.ORDER_COUNT) * desk.size)


@inlined
def terms_at(desk: Desk, position: int) -> Terms:
    due, weight, extra = desk.due[position], desk.weight[position], desk.extra[position]
    return Terms(due, weight, extra, desk.deadline[position], desk.table)


@inlined
def terms_from(desk: Desk, first: int) -> Terms:
    due, weight, extra = load(desk.due, first), load(desk.weight, first), load(desk.extra, first)
    return Terms(due, weight, extra, load(desk.deadline, first), desk.table)


@inlined
def jobs_before(desk: Desk, first: int) -> Pack:
    """Of the positions of a tile, as `setup_place` takes them."""
    return where(first + lanes(desk.job) > 0, load(desk.job, first - 1), desk.size)


@routine
def index_order(desk: Desk, size: int) -> None:
    """The first step of every refresh: fill `job`, `place`, `family`, `earliest` and `latest`."""
    sync()
    for position in each(0, desk.size):
        job = desk.order[position]
        desk.job[position], desk.place[job] = job, position
        desk.earliest[position], desk.latest[position] = 0, size - 1
    for position in each(0, desk.size if jobs_at(desk, 0).families else 0):
        desk.family[position] = desk.data[desk.shape.sections.family + desk.order[position]]
    sync()
    if desk.shape.has_precedence:
        after = offset(desk.data, desk.shape.sections.successors)
        before = offset(desk.data, desk.shape.sections.predecessors)
        for position in each(0, size):
            job = desk.job[position]
            for arc in range(after[job], after[job + 1]):
                desk.latest[position] = min(desk.latest[position], desk.place[after[arc]] - 1)
            for arc in range(before[job], before[job + 1]):
                desk.earliest[position] = max(desk.earliest[position], desk.place[before[arc]] + 1)
        sync()


@inlined
def apply_move(desk: Desk, origin: int, target: int, length: int) -> None:
    """Moves that do not overlap may be applied between two refreshes."""
    for position in each(min(origin, target), max(origin, target) + max(length, 1)):
        desk.order[position] = desk.job[source_of(origin, target, length, position)]
