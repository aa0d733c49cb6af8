"""The best waits for a fixed order on one machine.

With no waits, position k finishes at `packed[k]`. Waiting adds a delay that never falls along the
order. Release dates keep it at or above `least[k]`, and deadlines at or below `most[k]`. Of equally
good timings, the earliest wins.
"""

import bisect
import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from gpu_sched.model.formulas import Costs
from gpu_sched.model.rationals import Exact

Piece = tuple[int, int, Exact, Exact]
"""(first, last, base, slope): each delay from first to last costs base + slope × delay."""
_MOST_DENOMINATOR_BITS = 4096


class Line(NamedTuple):
    """By position."""

    order: list[int]
    packed: list[int]
    least: list[int]
    most: list[Any]
    """Infinite for a job with no deadline."""


def best_delays(costs: Costs, line: Line, free: bool, v_shaped: bool) -> list[int]:
    order, packed, least, most = line
    if v_shaped and free:
        return _free_v_shaped(costs, line)
    if v_shaped and not least[-1]:
        return [min(_start_v_shaped(costs, order, packed), *most)] * len(order)
    timed = list(zip(order, packed, least, strict=True))
    longest = max(least[-1], *(costs.corners(job)[-1] + 1 - finish for job, finish, _ in timed))
    curves = _in_integers(
        [
            list(_pieces(costs, *one, min(longest, limit)))
            for one, limit in zip(timed, most, strict=True)
        ]
    )
    if free:
        return _free_any_shape(curves, longest)
    start = _start_any_shape(curves, min(longest, *most))
    return [max(start, floor) for floor in least]


def _start_v_shaped(costs: Costs, order: list[int], packed: list[int]) -> int:
    """The total is convex in the delay: go from bend to bend while it falls."""
    slope, bends = 0, []
    for job, finish in zip(order, packed, strict=True):
        due, late, early = _v_of(costs, job)
        slope -= early
        bends.append((due - finish, late + early))
    start = 0
    for delay, bend in sorted(bends):
        if slope >= 0:
            break
        start, slope = max(0, delay), slope + bend
    return start


def _free_v_shaped(costs: Costs, line: Line) -> list[int]:
    """The least cost of a prefix is convex in its last delay; a heap holds the bends."""
    bends: list[list[int]] = []
    wanted = []
    for job, finish, floor, limit in zip(*line, strict=True):
        due, late, early = _v_of(costs, job)
        heapq.heappush(bends, [finish - due, late + early])
        while bends and bends[0][1] <= late:
            late -= heapq.heappop(bends)[1]
        if bends:
            bends[0][1] -= late
        held = 0
        while bends and -bends[0][0] > limit:
            held += heapq.heappop(bends)[1]
        if held:
            heapq.heappush(bends, [-limit, held])
        wanted.append(max(floor, -bends[0][0]) if bends else floor)
    return list(itertools.accumulate(reversed(wanted), min))[::-1]


def _v_of(costs: Costs, job: int) -> tuple[int, int, int]:
    """The due date, and the cost of a step after it and before it."""
    (due,) = costs.corners(job)
    return due, costs.of(job, due + 1), costs.of(job, due - 1)


def _pieces(costs: Costs, job: int, finish: int, floor: int, longest: int) -> Iterator[Piece]:
    first = floor
    for last in (*(corner - finish for corner in costs.corners(job)), longest):
        if first <= (last := min(last, longest)):
            value = costs.of(job, finish + first)
            slope = costs.of(job, finish + first + 1) - value if first < last else 0
            yield first, last, value - slope * first, slope
            first = last + 1


def _in_integers(curves: list[list[Piece]]) -> list[list[Piece]]:
    """All costs times one factor. Integers add far quicker than fractions, unless they are huge."""
    factor = 1
    for denominator in {cost.denominator for own in curves for piece in own for cost in piece[2:]}:
        factor = math.lcm(factor, denominator)
        if factor.bit_length() > _MOST_DENOMINATOR_BITS:
            return curves
    return [
        [(first, last, int(base * factor), int(slope * factor)) for first, last, base, slope in own]
        for own in curves
    ]


def _start_any_shape(curves: list[list[Piece]], longest: int) -> int:
    """The total is a line between two delays at which some job changes its piece."""
    changes: dict[int, list[Exact]] = defaultdict(lambda: [0, 0])
    for own in curves:
        floor, _, base, slope = own[0]
        held = [(0, floor - 1, base + slope * floor, 0)] if floor else []
        for first, last, base, slope in held + own:
            for delay, sign in ((first, 1), (last + 1, -1)):
                changes[delay][0] += sign * base
                changes[delay][1] += sign * slope
    base = slope = 0
    totals = []
    for first, beyond in itertools.pairwise(sorted(changes)):
        base, slope = base + changes[first][0], slope + changes[first][1]
        if first <= longest:
            delay = min(beyond - 1, longest) if slope < 0 else first
            totals.append((base + slope * delay, delay))
    return min(totals)[1]


def _free_any_shape(curves: list[list[Piece]], longest: int) -> list[int]:
    """`cheapest` is the least cost of the jobs so far, if none is delayed by more than so much."""
    cheapest: list[Piece] = [(0, longest, 0, 0)]
    gains = []
    for own in curves:
        cheapest, gaining = _running_minimum(_added(cheapest, own))
        gains.append(gaining)
        _, last, base, slope = cheapest[-1]
        if last < longest:  # a deadline holds this job, but not those after it
            cheapest.append((last + 1, longest, base + slope * last, 0))
    delays = [longest]
    for gaining in reversed(gains):
        _, last = gaining[bisect.bisect_right(gaining, (delays[-1], longest)) - 1]
        delays.append(min(delays[-1], last))
    return delays[:0:-1]


def _added(curve: list[Piece], own: list[Piece]) -> Iterator[Piece]:
    """Over the delays of `own`, which `curve` covers."""
    others = iter(curve)
    _, other_last, other_base, other_slope = next(others)
    for first, last, base, slope in own:
        while first <= last:
            while other_last < first:
                _, other_last, other_base, other_slope = next(others)
            end = last if last < other_last else other_last
            yield first, end, base + other_base, slope + other_slope
            first = end + 1


def _running_minimum(pieces: Iterator[Piece]) -> tuple[list[Piece], list[tuple[int, int]]]:
    """Also the ranges of delays that are cheaper than all before them."""
    lowered: list[Piece] = []
    gaining = []
    best: Exact = 0
    for first, last, base, slope in pieces:
        lowest = base + slope * (last if slope < 0 else first)
        begin = first
        if lowered and lowest >= best:
            begin = last + 1
        elif lowered and slope < 0:
            begin = max(first, (base - best) // -slope + 1)
        if begin > first:
            level_from = first if lowered[-1][3] else lowered.pop()[0]
            lowered.append((level_from, begin - 1, best, 0))
        if begin <= last:
            lowered.append((begin, last, base, slope) if slope < 0 else (begin, last, lowest, 0))
            gaining.append((begin, last if slope < 0 else begin))
            best = lowest
    return lowered, gaining
