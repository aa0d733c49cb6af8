"""Keeping the better pieces of a chain's order and of its home, on one machine with no setups.

Where both have done the same jobs by the same time they can be cut. Between two cuts either piece
may be taken, so each of many kicks stands or falls by itself.
"""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import Pointer
from gpu_sched_kernels.backend.registry import routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.team import copy, is_leader, offset, sync
from gpu_sched_kernels.search.desk import Desk


@routine
def take_back_dearer_pieces(desk: Desk, home: Pointer) -> bool:
    """Returns whether there were any. If not, the order is no dearer, and is noted as home."""
    state, size = desk.state, desk.size
    finish = offset(desk.memory, at.HOME_FINISH * size)
    cost = offset(desk.memory, at.HOME_COST * size)
    sync()
    if is_leader():
        start = farthest = change = taken = 0
        has_other_pieces = state.home_cost < at.NO_COST and not state.is_merged
        for position in span(0, size * has_other_pieces, 1):
            farthest = max(farthest, desk.place[home[position]])
            change += desk.cost[position] - cost[position]
            is_level = desk.finish[position] == finish[position] or position + 1 == size
            if farthest == position and is_level:
                if change > 0:
                    taken = 1
                    for back in span(start, position + 1, 1):
                        desk.order[back] = home[back]
                start, change = position + 1, 0
        state.is_merged = taken
    sync()
    if not state.is_merged:
        copy(desk.finish, finish, size)
        copy(desk.cost, cost, size)
    return bool(state.is_merged)
