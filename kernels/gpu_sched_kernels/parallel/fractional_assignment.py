"""Every job is assigned in shares to its cheapest starts, at each kind of machine's prices.

Unlike `spreading`, it follows a stay through all its cells of time, so these can be far shorter
than a job. A warp takes a job, and its lanes take starts that are one cell apart.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Long1D, Long2D, Long3D
from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    block_index,
    is_warp_leader,
    offset,
    row,
    warp,
    warp_count,
)
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    Vector,
    ballot,
    filled,
    lanes,
    larger,
    load,
    smaller,
    tally,
    vector_min,
    vector_sum,
    where,
)
from gpu_sched_kernels.layout import WARP_LANES
from gpu_sched_kernels.objectives import Objective, Terms, job_cost
from gpu_sched_kernels.relaxation.machine import FORBIDDEN, Batch, Machine, own_jobs, terms_for
from gpu_sched_kernels.relaxation.spreading import HALVINGS, halved

LOADS, WINDOWS, TARGETS = range(3)
"""The tasks. The first tallies, and the others answer for each job and kind."""
LOAD_BITS, PART_BITS = 24, 12
"""Binary places of a job's load, and further ones where it covers a part of a cell."""
MARGIN = WARP_LANES + 1
"""Cells after the last, which masked lanes may touch."""
_WINDOW_TEMPERATURES = 32
_MEAN_BITS, _SPARE_BITS = 4, 22


class Assigning(NamedTuple):
    length: Long2D
    """[job][kind], as is the next."""
    anchor: Long2D
    """The start that matters most. All that are tried are whole cells away from it."""
    windows: Long3D
    """[first or last][job][kind]: the starts to try."""
    price: Long2D
    """[kind][cell], as is the next."""
    dual_cost: Long2D
    cell_bits: int
    temperature_bits: int
    """A share halves for each 2**heat_bits that the job would pay above its least."""
    task: int
    loads: Long2D
    """Copies of [kind][2][cell]: the steps in the load, and what parts of cells add to it."""
    answers: Long3D
    """[3][job][kind]. For WINDOWS, the first and last start that come close to the least. For
    TARGETS, the sum of the shares, their mean start, and their mean distance from it."""


class Stays(NamedTuple):
    """Of one job on one kind of machine, by the cell in which they begin."""

    first: int
    stop: int
    lead: int
    """From the beginning of that cell."""
    length: int
    price: Pointer
    dual_cost: Pointer


class Assigner(NamedTuple):
    objective: Objective
    terms: Terms
    cost_bits: int
    cell_bits: int
    temperature_bits: int


def assign_starts(
    first: int,
    objective: Objective,
    machine: Machine,
    assigning: Assigning,
    batch: Batch,
    least: Long1D,
) -> None:
    """`least` is what each job pays at its best start."""
    kinds, (start, stop) = len(assigning.price), own_jobs(batch, first)
    loads = row(assigning.loads, min(first + block_index(), len(assigning.loads) - 1))
    for job in span(start + warp(), stop, warp_count()):
        terms = terms_for(objective, machine, job)
        assigner = Assigner(
            objective, terms, machine.cost_bits, assigning.cell_bits, assigning.temperature_bits
        )
        lowest = filled(lanes(loads), FORBIDDEN)
        for kind in span(0, kinds, 1):
            stays = _stays_of(assigning, job, kind)
            for cell in all_tiles(stays.first, stays.stop):
                lowest = smaller(lowest, _payments(assigner, stays, cell))
        paid = vector_min(lowest)
        if is_warp_leader():
            least[job] = paid
        if assigning.task == LOADS:
            _tally_loads(assigner, assigning, job, paid, loads)
            continue
        for kind in span(0, kinds, 1):
            stays = _stays_of(assigning, job, kind)
            if assigning.task == WINDOWS:
                answer = _window(assigner, stays, paid)
            else:
                answer = _find_target(assigner, stays, paid)
            if is_warp_leader():
                for part in range(3):
                    assigning.answers[part, job, kind] = answer[part]


@inlined
def _stays_of(assigning: Assigning, job: int, kind: int) -> Stays:
    bits, length = assigning.cell_bits, assigning.length[job, kind]
    lead = assigning.anchor[job, kind] & (1 << bits) - 1
    first = -(lead - assigning.windows[0, job, kind] >> bits)
    stop = (assigning.windows[1, job, kind] - lead >> bits) + 1
    return Stays(
        first, stop, lead, length, row(assigning.price, kind), row(assigning.dual_cost, kind)
    )


@inlined
def _end_of(assigner: Assigner, stays: Stays) -> tuple[int, int]:
    """So many cells after its first, and so far into that one."""
    end = stays.lead + stays.length
    return end >> assigner.cell_bits, end & (1 << assigner.cell_bits) - 1


@inlined
def _payments(assigner: Assigner, stays: Stays, first: int) -> Vector:
    cell, (cells, rest) = first + lanes(stays.dual_cost), _end_of(assigner, stays)
    finish = (smaller(cell, stays.stop - 1) << assigner.cell_bits) + (stays.lead + stays.length)
    paid = job_cost(assigner.objective, assigner.terms, finish) << assigner.cost_bits
    paid += load(stays.dual_cost, first + cells) + load(stays.price, first + cells) * rest
    paid -= load(stays.dual_cost, first) + load(stays.price, first) * stays.lead
    return where(cell < stays.stop, paid, FORBIDDEN)


@inlined
def _shares(assigner: Assigner, stays: Stays, first: int, least: int) -> Vector:
    excess, limit = _payments(assigner, stays, first) - least, HALVINGS << assigner.temperature_bits
    shares = filled(excess, 0)
    if ballot(excess < limit):
        shares = halved(smaller(excess, limit) << 8 >> assigner.temperature_bits)
    return shares


@inlined
def _tally_loads(
    assigner: Assigner, assigning: Assigning, job: int, least: int, loads: Pointer
) -> None:
    total, (kinds, count) = filled(lanes(loads), 0), assigning.price.shape
    for kind in span(0, kinds, 1):
        stays = _stays_of(assigning, job, kind)
        for first in all_tiles(stays.first, stays.stop):
            total += _shares(assigner, stays, first, least)
    per_share = (1 << LOAD_BITS + _SPARE_BITS) // max(1, vector_sum(total))
    for kind in span(0, kinds, 1):
        stays, steps = _stays_of(assigning, job, kind), offset(loads, 2 * kind * count)
        cells, rest = _end_of(assigner, stays)
        for first in all_tiles(stays.first, stays.stop):
            shares = _shares(assigner, stays, first, least)
            if ballot(shares > 0):
                own = shares * per_share >> _SPARE_BITS
                tally(steps, first, own)
                tally(steps, count + first, own * -(stays.lead << PART_BITS >> assigner.cell_bits))
                tally(steps, first + cells, 0 - own)
                tally(steps, count + first + cells, own * (rest << PART_BITS >> assigner.cell_bits))


@inlined
def _window(assigner: Assigner, stays: Stays, least: int) -> tuple[int, int, int]:
    """With no such start, the last is before the first."""
    low, high = filled(lanes(stays.dual_cost), FORBIDDEN), filled(lanes(stays.dual_cost), FORBIDDEN)
    if stays.first >= stays.stop:
        return 0, -1, 0
    for first in all_tiles(stays.first, stays.stop):
        is_close = (
            _payments(assigner, stays, first) - least
            < _WINDOW_TEMPERATURES << assigner.temperature_bits
        )
        start = (first + lanes(stays.dual_cost) << assigner.cell_bits) + stays.lead
        low, high = where(is_close, smaller(low, start), low), where(is_close, 0 - start, high)
    return vector_min(low), -vector_min(high), 0


@inlined
def _find_target(assigner: Assigner, stays: Stays, least: int) -> tuple[int, int, int]:
    shares = moment = spread = filled(lanes(stays.dual_cost), 0)
    for first in all_tiles(stays.first, stays.stop):
        own = _shares(assigner, stays, first, least)
        shares, moment = shares + own, moment + own * (first + lanes(stays.dual_cost))
    total = vector_sum(shares)
    if total == 0:
        return 0, 0, 0
    mean = (vector_sum(moment) << _MEAN_BITS) // total
    for first in all_tiles(stays.first, stays.stop):
        away = (first + lanes(stays.dual_cost) << _MEAN_BITS) - mean
        spread += _shares(assigner, stays, first, least) * larger(away, 0 - away)
    distance = vector_sum(spread) // total << assigner.cell_bits >> _MEAN_BITS
    return total, (mean << assigner.cell_bits >> _MEAN_BITS) + stays.lead, distance
