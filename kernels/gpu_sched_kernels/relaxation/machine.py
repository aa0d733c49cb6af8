"""The one machine whose time is priced."""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Long1D, Long2D
from gpu_sched_kernels.backend.blocks import block_index, pointer_to
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.jobs import jobs_of, terms_of
from gpu_sched_kernels.objectives import Objective, Terms
from gpu_sched_kernels.records import shape_in

MIX_BITS = 8
"""The weights of a mix of machines add up to 2**MIX_BITS."""
FORBIDDEN = 2**62
"""Above any cost plus dual cost."""


class Machine(NamedTuple):
    """A job holds it for `length`, from its `head` on, and finishes `tail` after leaving it."""

    data: Long1D
    shapes: Long2D
    """The problem's own, in 64 bits, for the objective's terms."""
    length: Long1D
    head: Long1D
    tail: Long1D
    latest: Long1D
    """By job: when it has left at the latest."""
    pull: Long1D
    """By job: what it pays for each moment before it leaves, as the price of precedence."""
    time_bits: int
    cost_bits: int
    """Its times and costs have so many more binary places than the problem's."""


class Batch(NamedTuple):
    """The jobs of one launch."""

    first: int
    per_block: int
    stop: int


@inlined
def own_jobs(batch: Batch, first_block: int) -> tuple[int, int]:
    start = batch.first + (first_block + block_index()) * batch.per_block
    return start, min(batch.stop, start + batch.per_block)


@inlined
def terms_for(objective: Objective, machine: Machine, job: int) -> Terms:
    return terms_of(
        jobs_of(objective, pointer_to(machine.data), shape_in(machine.shapes, 0), 0), job
    )
