"""Each job's cheapest path through time, if machine time has a price. On the host.

Time is cut into ticks, and an operation is taken to start at the beginning of its tick. It pays for
its exact length from there. The last tick stands for all later time, which is free.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Long1D, Long2D
from gpu_sched_kernels.backend.blocks import all_tiles, pointer_to, row, tiles_backwards
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    Vector,
    filled,
    lane_value,
    lanes,
    larger,
    load,
    own_value,
    remaining_max,
    smaller,
    store,
    where,
)
from gpu_sched_kernels.graph.routes import Routes, routes_of
from gpu_sched_kernels.jobs import terms_of
from gpu_sched_kernels.layout import NO_COST, WARP_LANES
from gpu_sched_kernels.objectives import Objective, Terms, job_cost
from gpu_sched_kernels.records import shape_in

ROW_PADDING = 2 * WARP_LANES
"""Past the last tick."""
MOST_COST = 1 << 56


class Ticks(NamedTuple):
    number: int
    length: int
    time_bits: int
    """The low bits of times that are dropped, which only relaxes the problem."""
    cost_up: int
    cost_down: int
    """Costs count as (cost >> down) << up."""


class Prices(NamedTuple):
    """The first three are by machine and tick."""

    price: Long2D
    paid: Long2D
    """For all time before the tick."""
    used: Long2D
    heads: Long1D
    """By job: its earliest start."""
    value: Long1D
    """By job: the cost of its cheapest path."""
    targets: Long1D
    """By operation: the middle of its run, averaged over the visits."""
    visits: Long1D
    """By job."""
    rest: Long2D
    """By step and tick: the least that the job's path costs if that step may start then."""


_MEMORY = 16
"""The visits that a target is averaged over."""


def choose_paths(
    _: int, objective: Objective, data: Long1D, shapes: Long2D, ticks: Ticks, prices: Prices,
    jobs: Long1D, traces: bool,
) -> None:  # fmt: skip
    """If it `traces` them, the paths count in `used` and in the targets."""
    shape = shape_in(shapes, 0)
    routes = routes_of(objective, pointer_to(data), shape, 0)
    for index in span(0, len(jobs), 1):
        job = jobs[index]
        first, stop = routes.first_operation[job], routes.first_operation[job + 1]
        head = min((prices.heads[job] >> ticks.time_bits) // ticks.length, ticks.number)
        path = Path(objective, terms_of(routes.jobs, job), shape.horizon, first, stop)
        for back in span(0, stop - first, 1):
            _fill_step(routes, ticks, prices, path, stop - 1 - back, head)
        prices.value[job] = prices.rest[0, head]
        if traces:
            prices.visits[job] = min(prices.visits[job] + 1, _MEMORY)
            _trace(routes, ticks, prices, path, head, prices.visits[job])


class Path(NamedTuple):
    objective: Objective
    terms: Terms
    horizon: int
    first: int
    stop: int


class Run(NamedTuple):
    """A mode on the ticks."""

    machine: int
    length: int
    ticks: int
    """Whole ones."""
    remainder: int
    first_tick: int
    """In which its machine is free."""


@inlined
def _run_of(routes: Routes, ticks: Ticks, mode: int) -> Run:
    machine, length = routes.machine[mode], routes.duration[mode] >> ticks.time_bits
    whole, free = length // ticks.length, routes.available[machine] >> ticks.time_bits
    first_tick = min(free // ticks.length, ticks.number) if free else 0
    return Run(machine, length, whole, length - whole * ticks.length, first_tick)


@inlined
def _costs(
    ticks: Ticks, prices: Prices, path: Path, operation: int, run: Run, first: int
) -> Vector:
    """Of the path from this operation on, if it starts in each tick of a tile."""
    paid, price, end = (
        row(prices.paid, run.machine),
        row(prices.price, run.machine),
        min(first + run.ticks, ticks.number),
    )
    cost = load(paid, end) - load(paid, first) + load(price, end) * run.remainder
    tick = smaller(lanes(paid) + first, ticks.number)
    if operation + 1 < path.stop:
        cost += load(row(prices.rest, operation + 1 - path.first), end)
    else:
        finish = smaller(tick * ticks.length + run.length << ticks.time_bits, path.horizon)
        own = job_cost(path.objective, path.terms, finish) >> ticks.cost_down
        cost += smaller(own, MOST_COST >> ticks.cost_up) << ticks.cost_up
    return where(tick >= run.first_tick, cost, NO_COST)


@inlined
def _fill_step(
    routes: Routes, ticks: Ticks, prices: Prices, path: Path, operation: int, head: int
) -> None:
    rest, count = row(prices.rest, operation - path.first), ticks.number + WARP_LANES - head
    for first in all_tiles(head, head + count):
        store(rest, first, filled(lanes(rest), NO_COST))
    for mode in span(routes.first_mode[operation], routes.first_mode[operation + 1], 1):
        run = _run_of(routes, ticks, mode)
        for first in all_tiles(head, head + count):
            store(
                rest,
                first,
                smaller(load(rest, first), _costs(ticks, prices, path, operation, run, first)),
            )
    greatest = -NO_COST
    for first in tiles_backwards(count):
        negated = larger(remaining_max(0 - load(rest, head + first)), greatest)
        store(rest, head + first, 0 - negated)
        greatest = lane_value(negated, 0)


@inlined
def _last_cheapest(rest: Pointer, tick: int, last: int) -> int:
    """The latest, so that an operation that is in no hurry gets a late target."""
    least = rest[tick]
    while tick < last:
        middle = tick + last + 1 >> 1
        tick, last = (middle, last) if rest[middle] == least else (tick, middle - 1)
    return tick


@inlined
def _trace(
    routes: Routes, ticks: Ticks, prices: Prices, path: Path, tick: int, visits: int
) -> None:
    for operation in span(path.first, path.stop, 1):
        tick = _last_cheapest(row(prices.rest, operation - path.first), tick, ticks.number)
        best, least = _run_of(routes, ticks, routes.first_mode[operation]), NO_COST
        for mode in span(routes.first_mode[operation], routes.first_mode[operation + 1], 1):
            run = _run_of(routes, ticks, mode)
            cost = own_value(_costs(ticks, prices, path, operation, run, tick), 0)
            if cost < least:
                best, least = run, cost
        used, end = row(prices.used, best.machine), min(tick + best.ticks, ticks.number)
        for taken in span(tick, end, 1):
            used[taken] += ticks.length
        used[end] += best.remainder
        middle = tick * ticks.length + (best.length >> 1) << ticks.time_bits
        prices.targets[operation] += (middle - prices.targets[operation]) // visits
        tick = end
