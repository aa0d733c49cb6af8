"""The best waits for a fixed order on one machine.

With no waits, position k finishes at `packed[k]`. Waiting adds a delay that never falls along the
order, and release dates keep it at or above `least[k]`. Of equally good timings, the earliest wins.
"""

import bisect
import heapq
import itertools

from gpu_sched.model.formulas import Costs


def best_delays(
    costs: Costs, order: list[int], packed: list[int], least: list[int], free: bool, v_shaped: bool
) -> list[int]:
    if v_shaped and free:
        return _free_v_shaped(costs, order, packed, least)
    if v_shaped and not least[-1]:
        return [_start_v_shaped(costs, order, packed)] * len(order)
    corners = {0, *least}
    for job, finish in zip(order, packed, strict=True):
        corners.update(time - finish for time in costs.corners[job] if time > finish)
    delays = sorted(corners)
    if free:
        return _free_any_shape(costs, order, packed, least, delays)

    def total(delay: int) -> int:
        timed = zip(order, packed, least, strict=True)
        return sum(costs.of(job, finish + max(delay, floor)) for job, finish, floor in timed)

    start = min(delays, key=total)
    return [max(start, floor) for floor in least]


def _start_v_shaped(costs: Costs, order: list[int], packed: list[int]) -> int:
    """The total is convex in the delay: go from bend to bend while it falls."""
    slope, bends = 0, []
    for job, finish in zip(order, packed, strict=True):
        due = costs.corners[job][0]
        late, early = costs.of(job, due + 1), costs.of(job, due - 1)
        slope -= early
        bends.append((due - finish, late + early))
    start = 0
    for delay, bend in sorted(bends):
        if slope >= 0:
            break
        start, slope = max(0, delay), slope + bend
    return start


def _free_v_shaped(
    costs: Costs, order: list[int], packed: list[int], least: list[int]
) -> list[int]:
    """The least cost of a prefix is convex in its last delay; a heap holds the bends."""
    bends: list[list[int]] = []
    wanted = []
    for job, finish, floor in zip(order, packed, least, strict=True):
        due = costs.corners[job][0]
        late, early = costs.of(job, due + 1), costs.of(job, due - 1)
        heapq.heappush(bends, [finish - due, late + early])
        while bends and bends[0][1] <= late:
            late -= heapq.heappop(bends)[1]
        if bends:
            bends[0][1] -= late
        wanted.append(max(floor, -bends[0][0]) if bends else floor)
    return list(itertools.accumulate(reversed(wanted), min))[::-1]


def _free_any_shape(
    costs: Costs, order: list[int], packed: list[int], least: list[int], delays: list[int]
) -> list[int]:
    cheapest = [0] * len(delays)
    improvements = []
    for job, finish, floor in zip(order, packed, least, strict=True):
        better: list[int] = []
        for index in range(bisect.bisect_left(delays, floor), len(delays)):
            cost = cheapest[index] + costs.of(job, finish + delays[index])
            if not better or cost < cheapest[index - 1]:
                better.append(delays[index])
                cheapest[index] = cost
            else:
                cheapest[index] = cheapest[index - 1]
        improvements.append(better)
    chosen = [delays[-1]]
    for better in reversed(improvements):
        chosen.append(better[bisect.bisect_right(better, chosen[-1]) - 1])
    return chosen[:0:-1]
