"""Lawler and Moore's dynamic programme for the least weight of late jobs on one machine.

Jobs are taken by rising due date. Cell w of a row is the least total duration of the on-time jobs
so far, given that the late ones weigh w.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Int2D, Long1D, Long2D
from gpu_sched_kernels.backend.blocks import (
    block_index,
    each,
    is_leader,
    offset,
    pointer_to,
    row,
    sync,
    tiles,
)
from gpu_sched_kernels.backend.vectors import filled, lanes, load, smaller, store, where

CHOICES_PER_WORD = 31


class DatedJobs(NamedTuple):
    """A row for each block, but for the weights, which all share."""

    duration: Long2D
    due: Long2D
    weight: Long1D
    by_due: Long2D


class Programme(NamedTuple):
    rows: Long2D
    margin: int
    """The cells before cell 0."""
    never: int
    """A time that means "impossible"."""
    choices: Int2D
    """Unless empty, it gets a bit where the job is on time."""
    late_weight: Long1D
    """At first a weight that some order reaches, and after the last position the optimum."""


def least_late_weight(
    first: int, jobs: DatedJobs, programme: Programme, start: int, stop: int
) -> None:
    """Do the positions from start to stop - 1."""
    duration, due, weight, by_due = jobs
    rows, margin, never, choices, late_weight = programme
    block = first + block_index()
    half, cells = rows.shape[1] // 2, pointer_to(late_weight)[block] + 1
    both = offset(row(rows, block), margin)
    if start == 0:
        for cell in each(-margin, 2 * half - margin):
            both[cell] = never if cell else 0
    for position in range(start, stop):
        sync()
        before = offset(both, (position & 1) * half)
        after = offset(both, (1 - (position & 1)) * half)
        job = row(by_due, block)[position]
        length, date = row(duration, block)[job], row(due, block)[job]
        shift = min(pointer_to(weight)[job], margin)
        for cell in tiles(0, cells):
            on_time, late = load(before, cell) + length, load(before, cell - shift)
            on_time = where(on_time <= date, on_time, never)
            store(after, cell, smaller(on_time, late))
            if len(choices):
                word = row(choices, position // CHOICES_PER_WORD)
                bit = filled(lanes(word), 1 << (position % CHOICES_PER_WORD))
                store(word, cell, load(word, cell) | where(on_time < late, bit, 0))
    sync()
    if stop == by_due.shape[1] and is_leader():
        last, least = offset(both, (stop & 1) * half), 0
        while least < cells - 1 and last[least] >= never:
            least += 1
        pointer_to(late_weight)[block] = least
