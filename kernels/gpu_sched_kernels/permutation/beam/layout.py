"""What a beam search works with. Jobs go by their rank in a good order, the priority list."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.arrays import Fitted1D, Fitted2D, FittedScratch, Int2D, Long2D
from gpu_sched_kernels.backend.blocks import (
    Array,
    block_scratch,
    offset,
    pointer_to,
    row,
    warp_count,
)
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.jobs import Jobs, jobs_of
from gpu_sched_kernels.objectives import Objective
from gpu_sched_kernels.records import Beam, Shape, beam_in, shape_in

# The rows of the priority list. DURATION is the first of one for each machine.
JOB, RANK, DUE, WEIGHT, EXTRA, DEADLINE, RELEASE, ANCHOR, DURATION = range(9)
# The words of a node. After a clock for each machine come the window's jobs that it has placed.
REDUCED_COST, SET, LAST, CLOCKS = range(4)

WINDOW_BITS = 9
WINDOW = 1 << WINDOW_BITS
"""Ranks that one level can see, from a multiple of 32."""
WIDEST_WINDOW = WINDOW - 32
CHILDREN = 6
"""Places for children, for each node of the width."""


class Beams(NamedTuple):
    """The last four have a row for each beam."""

    data: Fitted1D
    shapes: Long2D
    priority_list: Fitted2D
    states: Long2D
    memory: Long2D
    trails: Int2D
    """[level][node]: its parent and the place of its job in the window. At the end, the order."""
    scratch: FittedScratch


class Bench(NamedTuple):
    """A block's view of its beam."""

    objective: Objective
    jobs: Jobs
    shape: Shape
    data: Pointer
    priority_list: Array
    beam: Beam
    trail: Pointer
    node_words: int
    votes: Pointer
    nodes: Pointer
    """Two levels, which take turns."""
    keys: Pointer
    """By child: its score and then its number, or NO_COST."""
    sets: Pointer
    picks: Pointer
    """By child: its parent and the place of its job in the window."""
    rivals: Pointer
    """A hash table of the best key of each set."""
    regret: Pointer
    """By place in the window: what the job loses by being placed later than now."""
    credit: Pointer
    """The same: what is taken off the score of a child that places it."""
    rates: Pointer
    """By machine: the price of its time, in scores."""
    own: Pointer
    """A row for each warp."""


class Window(NamedTuple):
    """The ranks that a level may place."""

    base: int
    """The rank of bit 0 in a node's set."""
    low: int
    high: int
    due_now: int
    """The rank that can wait no longer, or a negative number."""


@inlined
def window_at(beam: Beam, level: int, size: int) -> Window:
    low = max(0, level - beam.behind)
    return Window(low >> 5 << 5, low, min(size, level + beam.ahead), level - beam.behind)


@inlined
def node_words(machines: int, window: int) -> int:
    return CLOCKS + machines + (window >> 5) + 2


@inlined
def child_places(width: int) -> int:
    """Whole vectors."""
    return (CHILDREN * width + 63) >> 5 << 5


def memory_words(width: int, machines: int, window: int) -> int:
    return at.MOST_WARPS + 2 * width * node_words(machines, window) + 5 * child_places(width)


def scratch_words(machines: int, warps: int) -> int:
    return (2 + warps) * WINDOW + machines


@inlined
def open_bench(objective: Objective, beams: Beams, block: int) -> Bench:
    data, shape = pointer_to(beams.data), shape_in(beams.shapes, 0)
    beam, votes = beam_in(beams.states, block), row(beams.memory, block)
    words = node_words(shape.machines, min(shape.size, beam.behind + beam.ahead))
    places, scratch = child_places(beam.width), block_scratch(beams.scratch, block)
    nodes = offset(votes, at.MOST_WARPS)
    keys = offset(nodes, 2 * beam.width * words)
    return Bench(
        objective,
        jobs_of(objective, data, shape, 0),
        shape,
        data,
        beams.priority_list,
        beam,
        row(beams.trails, block),
        words,
        votes,
        nodes,
        keys,
        offset(keys, places),
        offset(keys, 2 * places),
        offset(keys, 3 * places),
        scratch,
        offset(scratch, WINDOW),
        offset(scratch, (2 + warp_count()) * WINDOW),
        offset(scratch, 2 * WINDOW),
    )


@inlined
def node_at(bench: Bench, level: int, index: int) -> Pointer:
    return offset(bench.nodes, ((level & 1) * bench.beam.width + index) * bench.node_words)


@inlined
def placed_from(bench: Bench, node: Pointer, place: int) -> int:
    """The lowest bit says whether the node has placed the job at this place of the window."""
    return int(node[CLOCKS + bench.jobs.machines + (place >> 5)] >> (place & 31))
