"""Every job books shares of the starts that cost it least, on machines with prices of their own.

Unlike `spreading`, it follows a stay through all its cells of time, so these can be far shorter
than a job. A crew takes a job, and its lanes take starts that are one cell apart.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Long1D, Long2D, Long3D
from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    block,
    crew,
    crew_count,
    is_crew_leader,
    offset,
    row,
)
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pack,
    Pointer,
    ballot,
    filled,
    lanes,
    larger,
    load,
    pack_min,
    pack_sum,
    smaller,
    tally,
    where,
)
from gpu_sched_kernels.layout import WARP_LANES
from gpu_sched_kernels.objectives import Objective, Terms, job_cost
from gpu_sched_kernels.relaxation.machine import FORBIDDEN, Batch, Machine, own_jobs, terms_for
from gpu_sched_kernels.relaxation.spreading import HALVINGS, halved

LOADS, WINDOWS, WISHES = range(3)
"""The tasks. The first tallies, and the others answer for each job and kind."""
LOAD_BITS, PART_BITS = 24, 12
"""Binary places of a job's load, and further ones where it covers a part of a cell."""
MARGIN = WARP_LANES + 1
"""Cells after the last, which masked lanes may touch."""
_WINDOW_HEATS = 32
_MEAN_BITS, _SPARE_BITS = 4, 22


class Book(NamedTuple):
    length: Long2D
    """[job][kind], as is the next."""
    anchor: Long2D
    """The start that matters most. All that are tried are whole cells away from it."""
    windows: Long3D
    """[first or last][job][kind]: the starts to try."""
    price: Long2D
    """[kind][cell], as is the next."""
    rent: Long2D
    cell_bits: int
    heat_bits: int
    """A share halves for each 2**heat_bits that the job would pay above its least."""
    task: int
    loads: Long2D
    """Copies of [kind][2][cell]: the steps in the load, and what parts of cells add to it."""
    answers: Long3D
    """[3][job][kind]. For WINDOWS, the first and last start that come close to the least. For
    WISHES, the sum of the shares, their mean start, and their mean distance from it."""


class Stays(NamedTuple):
    """Of one job on one kind of machine, by the cell in which they begin."""

    first: int
    stop: int
    lead: int
    """From the beginning of that cell."""
    length: int
    price: Pointer
    rent: Pointer


class Booker(NamedTuple):
    objective: Objective
    terms: Terms
    cost_bits: int
    cell_bits: int
    heat_bits: int


def book_starts(
    first: int, objective: Objective, machine: Machine, book: Book, batch: Batch, least: Long1D
) -> None:
    """`least` is what each job pays at its best start."""
    kinds, (start, stop) = len(book.price), own_jobs(batch, first)
    loads = row(book.loads, min(first + block(), len(book.loads) - 1))
    for job in span(start + crew(), stop, crew_count()):
        terms = terms_for(objective, machine, job)
        booker = Booker(objective, terms, machine.cost_bits, book.cell_bits, book.heat_bits)
        lowest = filled(lanes(loads), FORBIDDEN)
        for kind in span(0, kinds, 1):
            stays = _stays_of(book, job, kind)
            for cell in all_tiles(stays.first, stays.stop):
                lowest = smaller(lowest, _payments(booker, stays, cell))
        paid = pack_min(lowest)
        if is_crew_leader():
            least[job] = paid
        if book.task == LOADS:
            _tally_loads(booker, book, job, paid, loads)
            continue
        for kind in span(0, kinds, 1):
            stays = _stays_of(book, job, kind)
            if book.task == WINDOWS:
                answer = _window(booker, stays, paid)
            else:
                answer = _wish(booker, stays, paid)
            if is_crew_leader():
                for part in range(3):
                    book.answers[part, job, kind] = answer[part]


@inlined
def _stays_of(book: Book, job: int, kind: int) -> Stays:
    bits, length = book.cell_bits, book.length[job, kind]
    lead = book.anchor[job, kind] & (1 << bits) - 1
    first = -(lead - book.windows[0, job, kind] >> bits)
    stop = (book.windows[1, job, kind] - lead >> bits) + 1
    return Stays(first, stop, lead, length, row(book.price, kind), row(book.rent, kind))


@inlined
def _end_of(booker: Booker, stays: Stays) -> tuple[int, int]:
    """So many cells after its first, and so far into that one."""
    end = stays.lead + stays.length
    return end >> booker.cell_bits, end & (1 << booker.cell_bits) - 1


@inlined
def _payments(booker: Booker, stays: Stays, first: int) -> Pack:
    cell, (cells, rest) = first + lanes(stays.rent), _end_of(booker, stays)
    finish = (smaller(cell, stays.stop - 1) << booker.cell_bits) + (stays.lead + stays.length)
    paid = job_cost(booker.objective, booker.terms, finish) << booker.cost_bits
    paid += load(stays.rent, first + cells) + load(stays.price, first + cells) * rest
    paid -= load(stays.rent, first) + load(stays.price, first) * stays.lead
    return where(cell < stays.stop, paid, FORBIDDEN)


@inlined
def _shares(booker: Booker, stays: Stays, first: int, least: int) -> Pack:
    excess, limit = _payments(booker, stays, first) - least, HALVINGS << booker.heat_bits
    shares = filled(excess, 0)
    if ballot(excess < limit):
        shares = halved(smaller(excess, limit) << 8 >> booker.heat_bits)
    return shares


@inlined
def _tally_loads(booker: Booker, book: Book, job: int, least: int, loads: Pointer) -> None:
    total, (kinds, count) = filled(lanes(loads), 0), book.price.shape
    for kind in span(0, kinds, 1):
        stays = _stays_of(book, job, kind)
        for first in all_tiles(stays.first, stays.stop):
            total += _shares(booker, stays, first, least)
    per_share = (1 << LOAD_BITS + _SPARE_BITS) // max(1, pack_sum(total))
    for kind in span(0, kinds, 1):
        stays, steps = _stays_of(book, job, kind), offset(loads, 2 * kind * count)
        cells, rest = _end_of(booker, stays)
        for first in all_tiles(stays.first, stays.stop):
            shares = _shares(booker, stays, first, least)
            if ballot(shares > 0):
                own = shares * per_share >> _SPARE_BITS
                tally(steps, first, own)
                tally(steps, count + first, own * -(stays.lead << PART_BITS >> booker.cell_bits))
                tally(steps, first + cells, 0 - own)
                tally(steps, count + first + cells, own * (rest << PART_BITS >> booker.cell_bits))


@inlined
def _window(booker: Booker, stays: Stays, least: int) -> tuple[int, int, int]:
    """With no such start, the last is before the first."""
    low, high = filled(lanes(stays.rent), FORBIDDEN), filled(lanes(stays.rent), FORBIDDEN)
    if stays.first >= stays.stop:
        return 0, -1, 0
    for first in all_tiles(stays.first, stays.stop):
        is_close = _payments(booker, stays, first) - least < _WINDOW_HEATS << booker.heat_bits
        start = (first + lanes(stays.rent) << booker.cell_bits) + stays.lead
        low, high = where(is_close, smaller(low, start), low), where(is_close, 0 - start, high)
    return pack_min(low), -pack_min(high), 0


@inlined
def _wish(booker: Booker, stays: Stays, least: int) -> tuple[int, int, int]:
    shares = moment = spread = filled(lanes(stays.rent), 0)
    for first in all_tiles(stays.first, stays.stop):
        own = _shares(booker, stays, first, least)
        shares, moment = shares + own, moment + own * (first + lanes(stays.rent))
    total = pack_sum(shares)
    if total == 0:
        return 0, 0, 0
    mean = (pack_sum(moment) << _MEAN_BITS) // total
    for first in all_tiles(stays.first, stays.stop):
        away = (first + lanes(stays.rent) << _MEAN_BITS) - mean
        spread += _shares(booker, stays, first, least) * larger(away, 0 - away)
    distance = pack_sum(spread) // total << booker.cell_bits >> _MEAN_BITS
    return total, (mean << booker.cell_bits >> _MEAN_BITS) + stays.lead, distance
