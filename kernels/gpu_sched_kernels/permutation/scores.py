"""The change in cost of every move, from the same code that the searches use."""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Fitted2D
from gpu_sched_kernels.backend.blocks import Array, block_index, copy, pointer_to, row
from gpu_sched_kernels.backend.registry import by_type, inlined
from gpu_sched_kernels.backend.vectors import Mask, Vector, filled, own_lanes, own_value, where
from gpu_sched_kernels.search.workspace import Chains, Search, Workspace, open_workspace, refresh
from gpu_sched_kernels.tiers import Tier, objective_of


@by_type
def score_movers(
    self: Search, workspace: Workspace, start: int, stop: int, swaps: bool, scores: Array
) -> None:
    """Fill rows start to stop - 1 where the move is feasible; for swaps, above the diagonal."""
    raise NotImplementedError


@inlined
def note_scores(
    scores: Array, origin: Vector, target: Vector, change: Vector, wanted: Mask
) -> None:
    flags = where(wanted, filled(change, 1), 0)
    for lane in own_lanes():
        if own_value(flags, lane):
            row(scores, own_value(origin, lane))[own_value(target, lane)] = own_value(change, lane)


class Movers(NamedTuple):
    """Those of one launch."""

    first: int
    per_block: int
    swaps: bool


def score_all(
    first: int, search: Search, tier: Tier, chains: Chains, movers: Movers, scores: Fitted2D
) -> None:
    """Each block has a state of its own, and all share one order."""
    objective = objective_of(tier)
    block, order = first + block_index(), pointer_to(chains.orders)
    workspace = open_workspace(objective, chains, block, order)
    copy(order, workspace.order, workspace.size)
    refresh(search, workspace, workspace.size)
    start = movers.first + block * movers.per_block
    score_movers(
        search,
        workspace,
        start,
        min(workspace.size, start + movers.per_block),
        movers.swaps,
        scores,
    )
