"""Drawing scenarios, and the arrays in which each shop costs its plans in them."""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Byte2D, Long1D, Long2D
from gpu_sched_kernels.backend.blocks import (
    block_index,
    each,
    pointer_to,
)
from gpu_sched_kernels.draws import draw

QUANTILE_BITS = 16
FACTOR_BITS = 24
IS_LATE, BREAKS_DEADLINE = 1, 2


def draw_scenarios(
    first: int, nominal: Long1D, owners: Long1D, factors: Long1D, stream: tuple[int, int, int],
    drawn: Long1D,
) -> None:  # fmt: skip
    """Fill `drawn` with scenario after scenario of the positive `nominal` values times a factor.

    Values with the same one of `owners` share a factor.
    `factors` is a table of equally likely ones, in fixed point. `stream` is the random key, the
    number of the first scenario, and how many values a block draws.
    """
    (key, first_scenario, share), count = stream, len(nominal)
    start = (first + block_index()) * share
    for index in each(start, min(len(drawn), start + share)):
        place = index % count
        value, owner = pointer_to(nominal)[place], pointer_to(owners)[place]
        bits = draw(key, first_scenario * count + index - place + owner + 1)
        factor = pointer_to(factors)[bits >> (31 - QUANTILE_BITS)]
        # In two parts, so that the product fits 64 bits.
        low = (value & ((1 << FACTOR_BITS) - 1)) * factor + (1 << (FACTOR_BITS - 1))
        varied = (value >> FACTOR_BITS) * factor + (low >> FACTOR_BITS)
        pointer_to(drawn)[index] = varied if value > 0 else value


class Scoring(NamedTuple):
    sequences: Long2D
    planned: Long2D
    """By sequence and job: the time before which it does not start."""
    due: Long2D
    """By scenario, or one row for all. The objective's own may differ."""
    share: int
    """The pairs of sequence and scenario that a block takes."""
    scratch: Long2D
    cost: Long2D
    """sequences × scenarios"""
    flags: Byte2D
    """By pair and job."""
