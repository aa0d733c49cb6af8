"""The constants that host and kernels agree on. `records.py` has the named fields."""

from typing import NamedTuple

CPU_LANES = 16
WARP_LANES = 32
MOST_WARPS = 16

IDLE_NONE, IDLE_START, IDLE_FREE = range(3)

# The orders in a chain's row of `orders`.
(
    WORKING,
    BEST,
    CURRENT,  # where the next kick starts
    RESTART_BEST,  # the best since the last restart
    ORDER_COUNT,
) = range(5)

TIME_ROWS = 4
"""For a search by offers, finishes and costs by position follow: of WORKING, then RESTART_BEST."""
POSTED_ROWS = 3
"""At a migration a chain posts its order, with the finishes and the costs by position."""

JOB_BITS = 17
JOB_MASK = (1 << JOB_BITS) - 1
"""On parallel machines, an order's entry has the job in these bits and its machine above them."""

NO_COST = 2**62
WORKSPACE_ROWS = 12
"""A row of deadlines and a row of families follow, where there are any."""
VOTE_WORDS = 32
"""One for each warp, padded so that the rows after them are aligned."""
SWAP = 0
"""A move is (origin, target, length): a block of jobs goes to a new start. Length 0 swaps two."""


class BlockShape(NamedTuple):
    threads: int
    lanes: int
    warps: int = 1


def stride_for(size: int) -> int:
    """Leaves room for a whole vector to be read from one past the last position."""
    return (size // CPU_LANES + 1) * CPU_LANES + WARP_LANES
