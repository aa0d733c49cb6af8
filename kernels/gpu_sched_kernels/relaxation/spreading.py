"""The dense pass: every job spreads its work over the buckets of time that cost it least.

A bucket's share halves for each `temperature` that a unit of work would pay there above the least.
A warp takes a job, and its lanes take the buckets.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Long1D, Long2D, LongScratch
from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    block_index,
    block_scratch,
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
    lane_count,
    lane_value,
    lanes,
    larger,
    load,
    lowest_lane,
    running_sum,
    smaller,
    store,
    tally,
    vector_min,
    vector_sum,
    where,
)
from gpu_sched_kernels.objectives import Objective, job_cost
from gpu_sched_kernels.relaxation.machine import FORBIDDEN, Batch, Machine, own_jobs, terms_for

MIDDLE, END, PRICE, OWN_PRICES = range(4)
"""The rows of the buckets. The last is the first of one for each part of a job."""
PLACE_BITS = 8
"""A place is a bucket's number, with so many binary places."""
HALVINGS = 12
"""After so many, a share is 0."""
_SHARE_BITS = 16
GOLDEN, DRAW_STRIDE = 40_503, 7919
"""The multiples of 2**16 over the golden ratio fill that range evenly. Each draw skips so many."""
_NEAR = 3


class Multipliers(NamedTuple):
    buckets: Long2D
    """Rows as above. Their number is a multiple of every vector's width."""
    temperature: int
    spare_bits: int
    """Dropped from differences of cost, so that the temperature of the longest job fits 36 bits."""
    members: Long2D
    """Rows: where each job's members begin, those jobs of the problem, and the work after each."""
    parts: Long2D
    """By job: its lengths on several machines that have prices of their own, if there are any."""
    work: Long2D
    """By job: its length and then its parts, in the units of `flows`."""
    flows: Long2D
    """Copies of [a job's median bucket][bucket]: the work that such jobs put there.

    A row for each part follows."""
    answers: Long1D
    """By job: the least that it pays or, given a `draw`, the place where it settles."""
    draw: int
    """0 for none."""


def spread(
    first: int,
    objective: Objective,
    machine: Machine,
    multipliers: Multipliers,
    batch: Batch,
    scratch: LongScratch,
) -> None:
    block, count = first + block_index(), multipliers.buckets.shape[1]
    own = offset(block_scratch(scratch, block), warp() * count)
    flows = row(multipliers.flows, min(block, len(multipliers.flows) - 1))
    start, stop = own_jobs(batch, first)
    for job in span(start + warp(), stop, warp_count()):
        least = _fill_with_payments(objective, machine, multipliers, job, own)
        total, low, high = _turn_into_shares(machine, multipliers, job, least, own)
        turn = job + multipliers.draw * DRAW_STRIDE
        answer = _settle(own, turn, total, low, high) if multipliers.draw else least
        if is_warp_leader():
            multipliers.answers[job] = answer
        if not multipliers.draw:
            median = _bucket_past(own, total >> 1, low, high)
            for part in span(0, multipliers.work.shape[1], 1):
                per_share = (multipliers.work[job, part] << _SHARE_BITS) // total
                line = offset(flows, (count + part - 1 if part else median) * count)
                for bucket in all_tiles(low, high):
                    tally(line, bucket, load(own, bucket) * per_share >> _SHARE_BITS)


@inlined
def _fill_with_payments(
    objective: Objective, machine: Machine, multipliers: Multipliers, job: int, own: Pointer
) -> int:
    """The job's cost plus dual cost with its middle in each bucket. Returns the least."""
    buckets = multipliers.buckets
    members = multipliers.members
    length = machine.length[job]
    head = machine.head[job]
    tail, latest, pull = machine.tail[job], machine.latest[job], machine.pull[job]
    for first in all_tiles(0, buckets.shape[1]):
        dual_cost = load(row(buckets, PRICE), first) * length
        for part in span(0, len(buckets) - OWN_PRICES, 1):
            dual_cost += load(row(buckets, OWN_PRICES + part), first) * multipliers.parts[job, part]
        store(own, first, dual_cost)
    least = filled(lanes(own), FORBIDDEN)
    for member in span(members[0, job], members[0, job + 1], 1):
        terms, lag = terms_for(objective, machine, members[1, member]), tail - members[2, member]
        least = filled(least, FORBIDDEN)
        for first in all_tiles(0, buckets.shape[1]):
            leaves = larger(load(row(buckets, MIDDLE), first) + (length >> 1), head + length)
            leaves = smaller(leaves, latest)
            cost = job_cost(objective, terms, leaves + lag >> machine.time_bits)
            paid = load(own, first) + (cost << machine.cost_bits)
            if pull:
                paid += leaves * pull
            paid = where(load(row(buckets, END), first) > head, paid, FORBIDDEN)
            store(own, first, paid)
            least = smaller(least, paid)
    return vector_min(least)


@inlined
def _turn_into_shares(
    machine: Machine, multipliers: Multipliers, job: int, least: int, own: Pointer
) -> tuple[int, int, int]:
    """Returns the sum of the shares, and a range of buckets that holds them."""
    count = multipliers.buckets.shape[1]
    halving = max(
        1, max(1, machine.length[job]) * multipliers.temperature >> multipliers.spare_bits
    )
    inverse, limit = (1 << 52) // halving, HALVINGS * halving
    low, high, total = count, 0, filled(lanes(own), 0)
    for first in all_tiles(0, count):
        excess, share = load(own, first) - least >> multipliers.spare_bits, filled(total, 0)
        if ballot(excess < limit):
            share = where(excess < limit, halved(smaller(excess, limit) * inverse >> 44), 0)
            low, high, total = min(low, first), first + lane_count(), total + share
        store(own, first, share)
    return vector_sum(total), low, high


@inlined
def halved(times: Vector) -> Vector:
    """`times` is in 256ths. Between whole halvings the result falls in a line."""
    share = 512 - (times & 255) << _SHARE_BITS - 9 >> (times >> 8)
    return larger(share - (1 << _SHARE_BITS - HALVINGS), 0)


@inlined
def _bucket_past(own: Pointer, shares: int, low: int, high: int) -> int:
    """The first bucket through which the shares add up to more than so many."""
    for first in all_tiles(low, high):
        through = running_sum(load(own, first))
        beyond = ballot(through > shares)
        if beyond:
            return first + lowest_lane(beyond)
        shares -= lane_value(through, lane_count() - 1)
    return high - 1


@inlined
def _settle(own: Pointer, turn: int, total: int, low: int, high: int) -> int:
    """The mean place near a bucket that is drawn by its share, so that equal jobs part ways."""
    drawn = _bucket_past(own, (turn * GOLDEN + (1 << 15) & 0xFFFF) * total >> 16, low, high)
    near = moment = filled(lanes(own), 0)
    for first in all_tiles(low, high):
        bucket = first + lanes(own)
        share = where((bucket >= drawn - _NEAR) & (bucket <= drawn + _NEAR), load(own, first), 0)
        near, moment = near + share, moment + share * bucket
    return (vector_sum(moment) << PLACE_BITS) // vector_sum(near)
