"""Costing sequences and scoring their moves, with the code that the searches use."""

from typing import Any, NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.arrays import Float1D, Long2D
from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    block_index,
    each,
    is_leader,
    lower_to,
    offset,
    pointer_to,
    row,
    sync,
    warp,
)
from gpu_sched_kernels.backend.registry import by_type, inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    Vector,
    ballot,
    filled,
    lanes,
    lowest_lane,
    own_lanes,
    own_value,
    store_floats,
    vector_min,
    where,
)
from gpu_sched_kernels.backend.votes import block_min
from gpu_sched_kernels.search.turns import Tile, open_tile, score_tile
from gpu_sched_kernels.search.workspace import Chains, Search, Workspace, refresh, workspace_for
from gpu_sched_kernels.tiers import Tier, objective_of

COSTS, MATRIX, BEST_MOVE, INSERTIONS = range(4)
"""The tasks. INSERTIONS is the last row of the MATRIX."""
FINE, LAST_JOB_BREAKS_RULES, BREAKS_RULES, MALFORMED = range(4)
COST, FAULT, CHANGE, ORIGIN, TARGET, ANSWER_WORDS = range(6)
SEPARATOR = -1
"""On parallel machines a sequence has one between two queues."""


class Request(NamedTuple):
    """An item is some movers of one sequence, and has a row of `answers`."""

    task: int
    swaps: bool
    parts: int
    """Items of a sequence."""
    movers: int
    """Of an item."""
    first_item: int
    stop_item: int
    blocks: int


class Best(NamedTuple):
    """The first of the best moves so far."""

    change: int
    origin: int
    target: int


class Matrix(NamedTuple):
    """Where a sequence's changes go, if they are wanted."""

    changes: Pointer
    size: int
    is_wanted: bool
    is_symmetric: bool

    def note(self, tile: Tile, change: Vector, best: Best) -> Best:
        if not self.is_wanted:
            return _better(tile, change, best)
        store_floats(self.changes, tile.origin * self.size + tile.first, change, tile.allowed)
        if self.is_symmetric:
            flags = where(tile.allowed, filled(change, 1), 0)
            for lane in own_lanes():
                if own_value(flags, lane):
                    mirrored = (tile.first + lane) * self.size + tile.origin
                    self.changes[mirrored] = own_value(change, lane)
        return best


class NoMatrix(NamedTuple):
    pass


@by_type
def note(self: Any, tile: Tile, change: Vector, best: Best) -> Best:
    return _better(tile, change, best)


@inlined
def _better(tile: Tile, change: Vector, best: Best) -> Best:
    if not ballot(tile.allowed & (change < best.change)):
        return best
    change = where(tile.allowed, change, best.change)
    least = vector_min(change)
    return Best(least, tile.origin + 0, tile.first + lowest_lane(ballot(change == least)))


@inlined
def stop_of(workspace: Workspace, origin: int) -> int:
    """Of a mover's targets. One that stands after a successor may take that one's place."""
    return int(workspace.latest[origin] + 1 + (workspace.latest[origin] < origin))


@by_type
def score_mover(
    self: Search, workspace: Workspace, origin: int, matrix: Matrix, best: Best
) -> Best:
    """Note its inserts or, for a symmetric matrix, its swaps with later jobs."""
    return score_tiles(self, workspace, origin, matrix, best)


@inlined
def score_tiles(
    search: Search, workspace: Workspace, origin: int, matrix: Matrix, best: Best
) -> Best:
    size, stop, swaps = workspace.size, stop_of(workspace, origin), matrix.is_symmetric
    for first in all_tiles(origin + 1 if swaps else workspace.earliest[origin], stop):
        tile = open_tile(workspace, size, origin, at.SWAP if swaps else 1, first, stop)
        change = score_tile(search, workspace, tile, best.change)
        allowed = tile.allowed & (change < workspace.shape.unreached)
        best = note(matrix, Tile(size, origin, tile.length, first, allowed), change, best)
    return best


@inlined
def _holds_anywhere(workspace: Workspace, condition: bool) -> bool:
    """In any thread of the block."""
    return block_min(workspace.votes, vector_min(filled(lanes(workspace.job), 1 - condition))) == 0


@routine
def _take_sequence(workspace: Workspace, sequence: Pointer) -> bool:
    """Returns whether it holds only jobs, and none twice."""
    jobs, is_wrong = workspace.shape.size, False
    for job in each(0, jobs):
        workspace.place[job] = workspace.size
    sync()
    for position in each(0, workspace.size):
        workspace.order[position] = job = max(SEPARATOR, min(sequence[position], jobs - 1))
        is_wrong |= job != sequence[position] or (job == SEPARATOR and workspace.shape.queues == 0)
        if job != SEPARATOR:
            lower_to(workspace.place, job, position)
    sync()
    for position in each(0, workspace.size):
        job = workspace.order[position]
        is_wrong |= job != SEPARATOR and workspace.place[job] != position
    return not _holds_anywhere(workspace, is_wrong)


@by_type
def fault_of(self: Search, workspace: Workspace) -> int:
    """Of the order that has just been refreshed."""
    if not workspace.shape.has_precedence:
        return FINE
    last, is_broken = workspace.size - 1, False
    for position in each(0, last):
        is_broken |= workspace.latest[position] < position
    if _holds_anywhere(workspace, is_broken):
        return BREAKS_RULES
    return LAST_JOB_BREAKS_RULES if workspace.latest[last] < last else FINE


def score(
    first: int, search: Search, tier: Tier, chains: Chains, request: Request,
    sequences: Long2D, answers: Long2D, changes: Float1D,
) -> None:  # fmt: skip
    """Each block takes items in turn, with one warp. Moves that break a rule are not written."""
    block, size, task = first + block_index(), sequences.shape[1], request.task
    workspace = workspace_for(objective_of(tier), chains, block, size)
    first_mover = size - 1 if task == INSERTIONS else 0
    for item in span(request.first_item + block, request.stop_item, request.blocks):
        number, fault = item // request.parts, MALFORMED
        if _take_sequence(workspace, row(sequences, number)):
            refresh(search, workspace, size)
            fault = fault_of(search, workspace)
        own = offset(pointer_to(changes), (number * (size - first_mover) - first_mover) * size)
        matrix = Matrix(own, size, task != BEST_MOVE, request.swaps)
        start = first_mover + (item - number * request.parts) * request.movers
        best = Best(workspace.shape.unreached, 0, 0)
        if warp() == 0 and fault <= (LAST_JOB_BREAKS_RULES if task == INSERTIONS else FINE):
            for origin in span(start, min(size, start + request.movers), 1):
                best = score_mover(search, workspace, origin, matrix, best)
                if matrix.is_wanted and fault == FINE and is_leader():
                    own[origin * size + origin] = 0
        if is_leader():
            answer = row(answers, item)
            answer[COST], answer[FAULT] = workspace.state.cost, fault
            answer[CHANGE], answer[ORIGIN], answer[TARGET] = best
        sync()
