"""The loop over levels: expand, drop the children that a rival beats, keep the best of the rest."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    block_index,
    each,
    is_leader,
    is_warp_leader,
    offset,
    own_stretch,
    row,
    sync,
    tiles,
    warp_count,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    ballot,
    filled,
    lanes,
    load,
    lowest_lane,
    smaller,
    vector_min,
    vector_sum,
    where,
)
from gpu_sched_kernels.backend.votes import block_min, block_sum, sum_before
from gpu_sched_kernels.jobs import setup_cost, terms_of
from gpu_sched_kernels.objectives import job_cost
from gpu_sched_kernels.permutation.beam import layout as on
from gpu_sched_kernels.permutation.beam.expanding import NUMBER_BITS, expand, job_mark, rival_slot
from gpu_sched_kernels.permutation.beam.guide import Guide
from gpu_sched_kernels.permutation.beam.layout import Beams, Bench, Window, node_at, window_at
from gpu_sched_kernels.permutation.costing import run_job
from gpu_sched_kernels.tiers import Tier, objective_of

_NUMBER = (1 << NUMBER_BITS) - 1
_FIRST_STEP = 64 << NUMBER_BITS


def grow(first: int, tier: Tier, beams: Beams, guide: Guide, until: int) -> None:
    """Take one beam to a level. Its memory starts as zeros."""
    objective = objective_of(tier)
    bench = on.open_bench(objective, beams, first + block_index())
    beam, size = bench.beam, bench.jobs.size
    if beam.level == 0 and is_leader():
        node_at(bench, 0, 0)[on.LAST], beam.nodes = size, 1
    start = beam.level
    sync()
    for level in span(start, until, 1):
        window = window_at(beam, level, size)
        children = min(on.CHILDREN * beam.width // beam.nodes, window.high - window.low)
        expand(bench, guide, level, window, children)
        best, highest = _highest_kept(bench, beam.nodes * children)
        kept = _list_kept(bench, level, beam.nodes * children, best, highest)
        for index in each(0, kept):
            _build(bench, guide, level, window, index)
        if is_leader():
            beam.level, beam.nodes, beam.spread = level + 1, kept, highest - best
        sync()
    if until == size and is_leader():
        _trace_back(bench)


@inlined
def _highest_kept(bench: Bench, count: int) -> tuple[int, int]:
    """The best key, and one that leaves the beam nearly full."""
    keys, width = bench.keys, bench.beam.width
    for child in each(0, (count + 31) >> 5 << 5):
        if child >= count:
            keys[child] = at.NO_COST
        elif keys[child] < at.NO_COST:
            rival = bench.rivals[rival_slot(bench, bench.sets[child])] & _NUMBER
            is_beaten = (rival != child) & (bench.sets[rival] == bench.sets[child])
            keys[child] = at.NO_COST if is_beaten else keys[child]
    sync()
    least = filled(lanes(keys), at.NO_COST)
    for first in tiles(0, count):
        least = smaller(least, load(keys, first))
    best = block_min(bench.votes, vector_min(least))
    low, high, alive = best, at.NO_COST, _count_up_to(bench, count, at.NO_COST - 1)
    if alive <= width:
        return best, at.NO_COST - 1
    probe = best + (bench.beam.spread if bench.beam.spread < 1 << 60 else 0)
    while True:
        found = _count_up_to(bench, count, probe)
        if width - (width >> 3) <= found <= width:
            return best, probe
        low, high = (low, probe) if found > width else (probe, high)
        # Outwards from the last level's spread, until both sides are known.
        step = high - low >> 1
        probe = low + (step if high < at.NO_COST else min(step, (low - best >> 1) + _FIRST_STEP))


@inlined
def _count_up_to(bench: Bench, count: int, highest: int) -> int:
    found = filled(lanes(bench.keys), 0)
    for first in tiles(0, count):
        found += where(load(bench.keys, first) <= highest, filled(found, 1), 0)
    return block_sum(bench.votes, vector_sum(found))


@inlined
def _list_kept(bench: Bench, level: int, count: int, best: int, highest: int) -> int:
    """Note them in the trail, in the order of their numbers, whatever the block's size."""
    keys, trail = bench.keys, offset(bench.trail, level * bench.beam.width)
    (start, stop), index = own_stretch(count), 0
    if warp_count() > 1:
        found = filled(lanes(keys), 0)
        for first in all_tiles(start, stop):
            found += where(load(keys, first) <= highest, filled(found, 1), 0)
        index = sum_before(bench.votes, vector_sum(found))
    before = index
    for first in all_tiles(start, stop):
        kept = ballot(load(keys, first) <= highest)
        while kept:
            child, kept = first + lowest_lane(kept), kept & kept - 1
            if is_warp_leader():
                trail[index] = bench.picks[child]
                if child == best & _NUMBER:
                    bench.beam.best_node = index
            index += 1
    return block_sum(bench.votes, index - before)


@routine
def _build(bench: Bench, guide: Guide, level: int, window: Window, index: int) -> None:
    jobs, pick = bench.jobs, bench.trail[level * bench.beam.width + index]
    parent, node = node_at(bench, level, pick >> on.WINDOW_BITS), node_at(bench, level + 1, index)
    place = pick & on.WINDOW - 1
    rank = window.base + place
    job, clocks = row(bench.priority_list, on.JOB)[rank], offset(node, on.CLOCKS)
    finish = run_job(jobs, parent[on.LAST], job, offset(parent, on.CLOCKS), clocks)
    cost = job_cost(bench.objective, terms_of(jobs, job), finish)
    cost += setup_cost(jobs, parent[on.LAST], job)
    node[on.REDUCED_COST] = parent[on.REDUCED_COST] + (cost << guide.cost_bits) - guide.paid[job]
    node[on.SET], node[on.LAST] = parent[on.SET] + job_mark(job), job
    placed, before = offset(clocks, jobs.machines), offset(parent, on.CLOCKS + jobs.machines)
    words = bench.node_words - on.CLOCKS - jobs.machines
    passed = window_at(bench.beam, level + 1, jobs.size).base - window.base >> 5
    for word in span(passed, words + passed, 1):
        bits = before[word] if word < words else 0
        placed[word - passed] = bits | (word == place >> 5) << (place & 31)


@inlined
def _trace_back(bench: Bench) -> None:
    """Each level's first word of the trail becomes the job that the cheapest order has there."""
    beam, size, index = bench.beam, bench.jobs.size, 0
    for other in span(1, beam.nodes, 1):
        if (
            node_at(bench, size, other)[on.REDUCED_COST]
            < node_at(bench, size, index)[on.REDUCED_COST]
        ):
            index = other
    for level in range(size - 1, -1, -1):
        trail = offset(bench.trail, level * beam.width)
        rank = window_at(beam, level, size).base + (trail[index] & on.WINDOW - 1)
        index, trail[0] = trail[index] >> on.WINDOW_BITS, row(bench.priority_list, on.JOB)[rank]
