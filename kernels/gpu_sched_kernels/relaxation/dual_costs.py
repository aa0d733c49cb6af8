"""What each job pays at least, at any finish, when the price of time is a step function.

The sum of those payments, less the price of all time, is a lower bound. Nothing here is rounded
upwards. A thread takes a job, and walks the stretches on which its dual cost is a straight line.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Long1D
from gpu_sched_kernels.backend.blocks import each
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.objectives import Objective, Terms, is_convex, is_rising, job_cost, piece_end
from gpu_sched_kernels.relaxation.machine import Batch, Machine, own_jobs, terms_for


class PriceCurve(NamedTuple):
    """Cells of time, each from its edge to the next. The last edge is past every finish."""

    edges: Long1D
    price: Long1D
    dual_cost: Long1D
    """From the first edge to each."""
    cheapest: Long1D
    """By group of cells: its lowest price."""
    group_cells: int


class Choices(NamedTuple):
    """By job."""

    leaves: Long1D
    """When it leaves the machine: going in, a guess."""
    paid: Long1D
    """Going in, what it would pay elsewhere. Only a lower payment replaces that."""


def choose(
    first: int,
    objective: Objective,
    machine: Machine,
    price_curve: PriceCurve,
    batch: Batch,
    choices: Choices,
) -> None:
    start, stop = own_jobs(batch, first)
    edges, cells = price_curve.edges, price_curve.group_cells
    for job in each(start, stop):
        terms = terms_for(objective, machine, job)
        length = machine.length[job]
        tail = machine.tail[job]
        soonest, latest = machine.head[job] + length, machine.latest[job]
        best = choices.paid[job], soonest
        # The guess goes first, since what it pays rules out most other groups.
        guess = _cell_at(price_curve, choices.leaves[job]) // cells
        for turn in span(-1, len(price_curve.cheapest), 1):
            group = guess if turn < 0 else turn
            low, high = max(soonest, edges[group * cells]), edges[(group + 1) * cells] - 1
            high = min(latest, high)
            if low > high or turn == guess:
                continue
            finishes = low + tail >> machine.time_bits, high + tail >> machine.time_bits
            floor = _least_cost(objective, terms, finishes) << machine.cost_bits
            floor += min(machine.pull[job] * low, machine.pull[job] * high)
            if floor + length * _least_price(price_curve, group, low - length) < best[0]:
                best = _walk(objective, machine, price_curve, job, (low, high), best)
        choices.paid[job], choices.leaves[job] = best


@inlined
def _cell_at(price_curve: PriceCurve, time: int) -> int:
    low, high = 0, len(price_curve.price) - 1
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if price_curve.edges[middle] <= time else (low, middle - 1)
    return low


@inlined
def _least_price(price_curve: PriceCurve, group: int, since: int) -> int:
    least = price_curve.cheapest[group]
    while price_curve.edges[group * price_curve.group_cells] > since:
        group -= 1
        least = min(least, price_curve.cheapest[group])
    return int(least)


@inlined
def _least_cost(objective: Objective, terms: Terms, finishes: tuple[int, int]) -> int:
    finish, last = finishes
    least = job_cost(objective, terms, finish)
    while not is_rising(objective) and finish <= last:
        end = min(last, piece_end(objective, terms, finish, last))
        least = min(least, job_cost(objective, terms, finish), job_cost(objective, terms, end))
        finish = end + 1
    return int(least)


@routine
def _walk(
    objective: Objective,
    machine: Machine,
    price_curve: PriceCurve,
    job: int,
    times: tuple[int, int],
    best: tuple[int, int],
) -> tuple[int, int]:
    """The least payment, and when the job then leaves, of `best` and those within `times`."""
    terms, length, tail = terms_for(objective, machine, job), machine.length[job], machine.tail[job]
    edges, price, bits = price_curve.edges, price_curve.price, machine.time_bits
    (time, last), (least, least_at) = times, best
    front, back = _cell_at(price_curve, time), _cell_at(price_curve, time - length)
    while time <= last:
        while edges[front + 1] <= time:
            front += 1
        while edges[back + 1] <= time - length:
            back += 1
        end, finish = min(last, edges[front + 1] - 1, edges[back + 1] + length - 1), time + tail
        finish >>= bits
        cost, slope = job_cost(objective, terms, finish), 0
        # A line stays under a convex cost or follows a piece. Any other cost at least never falls.
        if is_convex(objective) or not is_rising(objective):
            straight = piece_end(objective, terms, finish, end + tail >> bits)
            end = min(end, (straight + 1 << bits) - 1 - tail)
            if end > time:
                slope = job_cost(objective, terms, finish + 1) - cost << machine.cost_bits >> bits
        paid = (
            (cost << machine.cost_bits) + price_curve.dual_cost[front] - price_curve.dual_cost[back]
        )
        paid += price[front] * (time - edges[front]) - price[back] * (time - length - edges[back])
        paid += machine.pull[job] * time
        slope += price[front] - price[back] + machine.pull[job]
        if slope < 0:
            paid, time = paid + slope * (end - time), end
        if paid < least:
            least, least_at = paid, time
        time = end + 1
    return least, least_at
