"""The least cost of a fixed order when the machine may wait by choice.

Without chosen waits or release dates, position k would finish at `packed[k]`. A timing gives it a
delay that never falls along the order, and that release dates keep at or above `least[k]`. No
chosen wait takes a job past its deadline.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import offset
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.heaps import Heap, pop, push
from gpu_sched_kernels.jobs import Jobs, terms_of
from gpu_sched_kernels.objectives import (
    Objective,
    has_deadlines,
    is_convex,
    job_cost,
    job_slope,
    piece_end,
    slope_without_penalty,
)
from gpu_sched_kernels.records import Shape

_FROM, _COST, _SLOPE, _PIECE_WORDS = range(4)
"""A piece of a curve: its first delay, its cost there, and its slope."""
_ENTRY = 2 * _PIECE_WORDS
"""From one piece to the next, since two curves lie interleaved."""


class Line(NamedTuple):
    """One thread's scratch, by position."""

    job: Pointer
    packed: Pointer
    least: Pointer
    delay: Pointer
    """The best one, if no job came after."""
    slope: Pointer
    heap: Heap
    """Curves take its place."""
    step: int
    """Delays are multiples of it."""
    size: int


def line_words(size: int, curve_pieces: int) -> int:
    """Each piece of a job adds at most two to a curve: itself, and a level one after a jump."""
    return 5 * size + max(2 * size, _ENTRY * (2 * curve_pieces + 2))


@inlined
def line_in(scratch: Pointer, size: int, step: int) -> Line:
    heap = Heap(offset(scratch, 5 * size), offset(scratch, 6 * size))
    return Line(
        scratch, offset(scratch, size), offset(scratch, 2 * size), offset(scratch, 3 * size),
        offset(scratch, 4 * size), heap, step, size,
    )  # fmt: skip


@inlined
def _longest_delay(objective: Objective, jobs: Jobs, line: Line, position: int, limit: int) -> int:
    """At most `limit`."""
    if not has_deadlines(objective):
        return limit
    slack = jobs.deadline[line.job[position]] - line.packed[position]
    return int(min(limit, max(slack, line.least[position])))


@routine
def timed_cost(objective: Objective, jobs: Jobs, line: Line, shape: Shape) -> int:
    longest = shape.horizon - line.packed[line.size - 1]
    if shape.idle == at.IDLE_FREE:
        if is_convex(objective):
            return free_convex(objective, jobs, line)
        return _free_any_shape(objective, jobs, line, line.size, longest)
    for position in range(line.size * has_deadlines(objective)):
        longest = _longest_delay(objective, jobs, line, position, longest)
    if is_convex(objective) and not shape.has_release:
        return _start_convex(objective, jobs, line, longest)
    return _start_any_shape(objective, jobs, line, longest)


@routine
def settle_delays(objective: Objective, jobs: Jobs, line: Line, shape: Shape) -> None:
    """Leave in `delay` the earliest of the best timings."""
    timed_cost(objective, jobs, line, shape)
    delay, last = line.delay, line.size - 1
    for position in range(last - 1, -1, -1):
        if shape.idle == at.IDLE_START:
            delay[position] = delay[last]
        elif delay[position] > delay[position + 1]:
            delay[position] = delay[position + 1]
            if not is_convex(objective):
                _free_any_shape(objective, jobs, line, position + 1, delay[position] + 0)
    for position in range(line.size):
        delay[position] = max(delay[position], line.least[position])


@inlined
def free_convex(objective: Objective, jobs: Jobs, line: Line) -> int:
    """For a V-shaped cost. The heap holds the bends of the least cost so far, by delay."""
    total = count = 0
    for position in range(line.size):
        terms = terms_of(jobs, line.job[position])
        due, limit = terms.due + 0, _longest_delay(objective, jobs, line, position, at.NO_COST)
        rise = slope_without_penalty(objective, terms, due)
        fall = -slope_without_penalty(objective, terms, due - 1)
        bend = max(min(due - line.packed[position], limit), line.least[position])
        total += job_cost(objective, terms, line.packed[position] + bend)
        strength, held = fall, 0
        while has_deadlines(objective) and count > 0 and line.heap.keys[0] > limit:
            total += line.heap.values[0] * (line.heap.keys[0] - limit)
            held, count = held + line.heap.values[0], count - 1
            pop(line.heap, count)
        if held:
            push(line.heap, count, limit, held)
            count += 1
        while rise > 0 and count > 0 and line.heap.keys[0] > bend:
            taken = min(rise, line.heap.values[0])
            total += taken * (line.heap.keys[0] - bend)
            rise, strength = rise - taken, strength + taken
            line.heap.values[0] -= taken
            if line.heap.values[0] == 0:
                count -= 1
                pop(line.heap, count)
        if strength > 0 and bend > line.least[position]:
            push(line.heap, count, bend, strength)
            count += 1
        line.delay[position] = max(line.heap.keys[0] if count else 0, line.least[position])
    return total


@inlined
def _start_convex(objective: Objective, jobs: Jobs, line: Line, longest: int) -> int:
    low, high = 0, longest
    while low < high:
        delay, slope = (low + high) >> 1, 0
        for position in range(line.size):
            terms = terms_of(jobs, line.job[position])
            slope += job_slope(objective, terms, line.packed[position] + delay)
        low, high = (delay + 1, high) if slope < 0 else (low, delay)
    total, line.delay[line.size - 1] = 0, low
    for position in range(line.size):
        total += job_cost(
            objective, terms_of(jobs, line.job[position]), line.packed[position] + low
        )
    return total


@routine
def _piece(
    objective: Objective, jobs: Jobs, line: Line, position: int, delay: int, longest: int
) -> tuple[int, int, int]:
    """A job's cost at a delay, its slope from there, and the last delay with that slope.

    From here on, delays count in steps.
    """
    terms, packed, step = terms_of(jobs, line.job[position]), line.packed[position], line.step
    finish = packed + max(delay * step, line.least[position])
    cost = job_cost(objective, terms, finish)
    if delay * step < line.least[position]:
        return cost, 0, line.least[position] // step
    end = piece_end(objective, terms, finish, packed + longest * step) - packed
    last = min(end if step == 1 else end // step, longest)
    return cost, job_cost(objective, terms, finish + step) - cost if last > delay else 0, last


@inlined
def _start_any_shape(objective: Objective, jobs: Jobs, line: Line, longest: int) -> int:
    """The total is straight until some job changes its piece. The heap says which is next."""
    size, longest = line.size, longest // line.step
    total = slope = delay = 0
    for position in range(size):
        cost, own_slope, last = _piece(objective, jobs, line, position, 0, longest)
        total, slope, line.slope[position] = total + cost, slope + own_slope, own_slope
        line.delay[position] = cost + own_slope * last  # until the end, the cost at `last`
        push(line.heap, position, -last, position)
    best, best_delay = total, 0
    while True:
        position, last = line.heap.values[0] + 0, -line.heap.keys[0]
        if last >= delay:
            if total < best:
                best, best_delay = total, delay
            if total + slope * (last - delay) < best:
                best, best_delay = total + slope * (last - delay), last
            if last == longest:
                break
            total, delay = total + slope * (last + 1 - delay), last + 1
        pop(line.heap, size - 1)
        cost, own_slope, last = _piece(objective, jobs, line, position, delay, longest)
        total += cost - line.delay[position] - line.slope[position]
        slope += own_slope - line.slope[position]
        line.slope[position], line.delay[position] = own_slope, cost + own_slope * (last - delay)
        push(line.heap, size - 1, -last, position)
    line.delay[size - 1] = best_delay * line.step
    return best


@routine
def _free_any_shape(objective: Objective, jobs: Jobs, line: Line, count: int, longest: int) -> int:
    """Of the first `count` jobs. A curve is their least cost so far, by the longest delay."""
    old, new, longest = line.heap.keys, offset(line.heap.keys, _PIECE_WORDS), longest // line.step
    old[_FROM], old[_COST], old[_SLOPE], old[_ENTRY + _FROM] = 0, 0, 0, longest + 1
    best = 0
    for position in range(count):
        first, own_last = line.least[position] // line.step, -1
        read = written = own_cost = own_slope = 0
        limit = longest
        if has_deadlines(objective):
            limit = (
                _longest_delay(objective, jobs, line, position, longest * line.step) // line.step
            )
        while first <= limit:
            if own_last < first:
                own_cost, own_slope, own_last = _piece(
                    objective, jobs, line, position, first, limit
                )
            while old[read + _ENTRY + _FROM] <= first:
                read += _ENTRY
            piece = offset(old, read)
            last, slope = min(own_last, piece[_ENTRY + _FROM] - 1), own_slope + piece[_SLOPE]
            cost = own_cost + piece[_COST] + piece[_SLOPE] * (first - piece[_FROM])
            lowest, gains_from = cost + min(slope, 0) * (last - first), first
            if written and lowest >= best:
                gains_from = last + 1
            elif written and cost >= best:
                gains_from = first + (cost - best) // -slope + 1
            if gains_from > first and new[written - _ENTRY + _SLOPE] != 0:
                new[written + _FROM], new[written + _COST], new[written + _SLOPE] = first, best, 0
                written += _ENTRY
            if gains_from <= last:
                new[written + _FROM], new[written + _SLOPE] = gains_from, min(slope, 0)
                new[written + _COST] = cost + slope * (gains_from - first)
                best, written = lowest, written + _ENTRY
                line.delay[position] = (last if slope < 0 else gains_from) * line.step
            own_cost, first = own_cost + own_slope * (last + 1 - first), last + 1
        if limit < longest and new[written - _ENTRY + _SLOPE] != 0:
            new[written + _FROM], new[written + _COST], new[written + _SLOPE] = first, best, 0
            written += _ENTRY
        new[written + _FROM] = longest + 1
        old, new = new, old
    return best
