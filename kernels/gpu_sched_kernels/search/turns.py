"""One job's turn: the best of its moves. A search scores them a tile at a time."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import (
    warp,
)
from gpu_sched_kernels.backend.registry import by_type, inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Mask,
    Vector,
    ballot,
    lane_count,
    lanes,
    load,
    lowest_lane,
    vector_min,
    where,
)
from gpu_sched_kernels.backend.votes import block_min
from gpu_sched_kernels.search.workspace import Search, Workspace


class Tile(NamedTuple):
    """One kind of move of one mover, with a target in each lane."""

    size: int
    origin: int
    length: int
    first: int
    allowed: Mask


@by_type
def score_tile(self: Search, workspace: Workspace, tile: Tile, to_beat: int) -> Vector:
    """Each allowed lane's change in cost. One that cannot be below `to_beat` need not be exact."""
    raise NotImplementedError


@by_type
def is_worth_moving(self: Search, workspace: Workspace, origin: int, length: int) -> bool:
    return True


@inlined
def targets_of(workspace: Workspace, origin: int, length: int, reach: int) -> tuple[int, int]:
    """The range of feasible targets. A block that holds an arc of precedence stays put."""
    low = max(origin - reach, workspace.earliest[origin])
    high = min(origin + reach, workspace.latest[origin])
    if length == at.SWAP:
        return origin + 1, high + 1
    last = origin + length - 1
    for position in range(origin if workspace.shape.has_precedence else last, last + 1):
        low = max(low, workspace.earliest[position])
        high = min(high, workspace.latest[position] - length + 1)
    return min(low, origin), max(high, origin) + 1


@inlined
def open_tile(
    workspace: Workspace, size: int, origin: int, length: int, first: int, stop: int
) -> Tile:
    target = first + lanes(workspace.job)
    allowed = (target < stop) & (target != origin)
    if length == at.SWAP:
        allowed &= load(workspace.earliest, first) <= origin
    return Tile(size, origin, length, first, allowed)


@inlined
def block_best(workspace: Workspace, change: int, kind: int, target: int) -> tuple[int, int, int]:
    """The least of the warps' moves, ties going to the first kind and then the first target."""
    votes, last = workspace.votes, workspace.size
    least = block_min(votes, change)
    first_kind = block_min(votes, kind if change == least else last)
    is_first = change == least and kind == first_kind
    return least, first_kind, block_min(votes, target if is_first else last)


@routine
def warps_best_move(
    search: Search, workspace: Workspace, size: int, gap: int, kinds: tuple[int, int], warps: int
) -> tuple[int, int, int, int]:
    """The change, kind and target that this one of so many warps finds, and the moves it counts.

    Kind k is the block of k jobs after the gap, -k the block before it, and 0 a swap.
    """
    best, best_kind, best_target, moves = 0, 0, gap, 0
    first_kind, last_kind = max(kinds[0], -gap), min(kinds[1], size - gap)
    # The warps form a grid: kinds down, and the tiles of a kind across.
    tile_step, widest = 1, min(size, 2 * workspace.settings.reach)
    while tile_step < warps and (tile_step * lane_count() < widest or last_kind - first_kind < 3):
        tile_step *= 2
    kind_step, rank = warps >> lowest_lane(tile_step), warp() & warps - 1
    for kind in span(first_kind + (rank >> lowest_lane(tile_step)), last_kind + 1, kind_step):
        origin, length = gap + min(kind, 0), abs(kind)
        if not is_worth_moving(search, workspace, origin, length):
            continue
        is_short = length == at.SWAP and workspace.settings.swap_reach > 0
        reach = workspace.settings.swap_reach if is_short else workspace.settings.reach
        low, stop = targets_of(workspace, origin, length, reach)
        own_first = low + (rank & tile_step - 1) * lane_count()
        # An exchange of neighbours counts once, as a swap.
        moves += max(0, stop - low - (0 if length == at.SWAP else 3)) if own_first == low else 0
        rank -= (stop - low + lane_count() - 1) // lane_count()  # the next kind's tiles follow on
        for first in span(own_first, stop, tile_step * lane_count()):
            tile = open_tile(workspace, size, origin, length, first, stop)
            change = score_tile(search, workspace, tile, best)
            if ballot(tile.allowed & (change < best)):
                change = where(tile.allowed, change, 0)
                best = vector_min(change)
                best_kind, best_target = kind, first + lowest_lane(ballot(change == best))
    return best, best_kind, best_target, moves


@by_type
def take_turn(
    self: Search, workspace: Workspace, size: int, gap: int, kinds: tuple[int, int], warps: int
) -> tuple[int, int, int, int]:
    """As `warps_best_move`, which a search may add to or replace."""
    return warps_best_move(self, workspace, size, gap, kinds, warps)
