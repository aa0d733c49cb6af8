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
    fetch,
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
from gpu_sched_kernels.graph.floor import lag_after
from gpu_sched_kernels.graph.routes import Routes, counted, routes_of
from gpu_sched_kernels.layout import NO_COST, WARP_LANES
from gpu_sched_kernels.objectives import Objective, job_cost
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
    """By step and tick: the least that the job's path costs if that step may start then. A last
    row is spare."""


class Calendars(NamedTuple):
    """With downtime or setups, a machine's ticks count its working time. Else they are empty."""

    work_tick: Long2D
    """By machine and tick of real time: the tick of working time in which that begins."""
    real_time: Long2D
    real_tick: Long2D
    """Both by machine and tick of working time: when that begins at the earliest."""
    first_tick: Long1D
    """By machine: the one in which it comes free."""
    setup: Long1D
    lead: Long1D
    """Both by mode: the setup time that it is charged with, and by how many ticks setups may bring
    its start forward."""


_MEMORY = 16
"""The visits that a target is averaged over."""


def choose_paths(
    _: int, objective: Objective, data: Long1D, shapes: Long2D, ticks: Ticks, prices: Prices,
    calendars: Calendars, jobs: Long1D, traces: bool,
) -> None:  # fmt: skip
    """If it `traces` them, the paths count in `used` and in the targets."""
    shape = shape_in(shapes, 0)
    routes = routes_of(objective, pointer_to(data), shape, 0)
    for index in span(0, len(jobs), 1):
        job = jobs[index]
        first, stop = routes.first_operation[job], routes.first_operation[job + 1]
        head = min((prices.heads[job] >> ticks.time_bits) // ticks.length, ticks.number)
        path = Path(objective, job, shape.horizon, first, stop, head, calendars)
        for back in span(0, stop - first, 1):
            _fill_step(routes, ticks, prices, path, stop - 1 - back)
        prices.value[job] = prices.rest[0, head]
        if traces:
            prices.visits[job] = min(prices.visits[job] + 1, _MEMORY)
            _trace(routes, ticks, prices, path, prices.visits[job])


class Path(NamedTuple):
    objective: Objective
    job: int
    horizon: int
    first: int
    stop: int
    head: int
    calendars: Calendars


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
def _is_mapped(path: Path) -> bool:
    return len(path.calendars.first_tick) > 0


@inlined
def _run_of(routes: Routes, ticks: Ticks, path: Path, mode: int) -> Run:
    machine, length = routes.machine[mode], routes.duration[mode]
    free = routes.available[machine] >> ticks.time_bits
    first_tick = min(free // ticks.length, ticks.number) if free else 0
    if _is_mapped(path):
        length, first_tick = length + path.calendars.setup[mode], path.calendars.first_tick[machine]
    length >>= ticks.time_bits
    whole = length // ticks.length
    return Run(machine, length, whole, length - whole * ticks.length, first_tick)


@inlined
def _lag_ticks(routes: Routes, ticks: Ticks, operation: int) -> int:
    lag = lag_after(routes.floor, operation) if routes.has_floor else 0
    return int((lag >> ticks.time_bits) // ticks.length) if lag else 0


@inlined
def _costs(
    routes: Routes, ticks: Ticks, prices: Prices, path: Path, operation: int, run: Run, first: int
) -> Vector:
    """Of the path from this operation on, if it starts in each of the machine's ticks of a tile."""
    paid, price = row(prices.paid, run.machine), row(prices.price, run.machine)
    end, tick = min(first + run.ticks, ticks.number), smaller(lanes(paid) + first, ticks.number)
    cost = load(paid, end) - load(paid, first) + load(price, end) * run.remainder
    if operation + 1 < path.stop:
        rest = row(prices.rest, operation + 1 - path.first)
        if _is_mapped(path):
            ready = load(row(path.calendars.real_tick, run.machine), end)
            ready = larger(ready + _lag_ticks(routes, ticks, operation), path.head)
            cost += fetch(rest, smaller(ready, ticks.number))
        else:
            cost += load(rest, end)
    else:
        finish = tick * ticks.length + run.length
        if _is_mapped(path):
            real = load(row(path.calendars.real_time, run.machine), end)
            finish = larger(finish, real + run.remainder)
        terms, finish = counted(routes, path.job, smaller(finish << ticks.time_bits, path.horizon))
        own = job_cost(path.objective, terms, finish) >> ticks.cost_down
        cost += smaller(own, MOST_COST >> ticks.cost_up) << ticks.cost_up
    return where(tick >= run.first_tick, cost, NO_COST)


@inlined
def _least_from_each(costs: Pointer, first: int, count: int) -> None:
    greatest = -NO_COST
    for tile in tiles_backwards(count):
        negated = larger(remaining_max(0 - load(costs, first + tile)), greatest)
        store(costs, first + tile, 0 - negated)
        greatest = lane_value(negated, 0)


@inlined
def _first_work_tick(path: Path, run: Run, mode: int, tick: int) -> int:
    return int(max(0, path.calendars.work_tick[run.machine, tick] - path.calendars.lead[mode]))


@inlined
def _fill_mode(
    routes: Routes, ticks: Ticks, prices: Prices, path: Path, mode: int, run: Run, low: int
) -> Pointer:
    """By the machine's own ticks from `low` on: the least that the path costs, from then on."""
    own, count = row(prices.rest, len(prices.rest) - 1), ticks.number + 1 - low
    for first in all_tiles(low, low + count):
        store(own, first, _costs(routes, ticks, prices, path, routes.operation[mode], run, first))
    _least_from_each(own, low, count)
    return own


@inlined
def _fill_step(routes: Routes, ticks: Ticks, prices: Prices, path: Path, operation: int) -> None:
    rest, head = row(prices.rest, operation - path.first), path.head
    count = ticks.number + WARP_LANES - head
    for first in all_tiles(head, head + count):
        store(rest, first, filled(lanes(rest), NO_COST))
    for mode in span(routes.first_mode[operation], routes.first_mode[operation + 1], 1):
        run = _run_of(routes, ticks, path, mode)
        if _is_mapped(path):
            low = _first_work_tick(path, run, mode, head)
            own = _fill_mode(routes, ticks, prices, path, mode, run, low)
            for first in all_tiles(head, head + count):
                tick = load(row(path.calendars.work_tick, run.machine), first)
                cost = fetch(own, larger(tick - path.calendars.lead[mode], 0))
                store(rest, first, smaller(load(rest, first), cost))
        else:
            for first in all_tiles(head, head + count):
                cost = _costs(routes, ticks, prices, path, operation, run, first)
                store(rest, first, smaller(load(rest, first), cost))
    _least_from_each(rest, head, count)


@inlined
def _last_cheapest(rest: Pointer, tick: int, last: int) -> int:
    """The latest, so that an operation that is in no hurry gets a late target."""
    least = rest[tick]
    while tick < last:
        middle = tick + last + 1 >> 1
        tick, last = (middle, last) if rest[middle] == least else (tick, middle - 1)
    return tick


@inlined
def _trace(routes: Routes, ticks: Ticks, prices: Prices, path: Path, visits: int) -> None:
    tick = path.head
    for operation in span(path.first, path.stop, 1):
        tick = _last_cheapest(row(prices.rest, operation - path.first), tick, ticks.number)
        first_mode, least, start = routes.first_mode[operation], NO_COST, tick
        best = _run_of(routes, ticks, path, first_mode)
        for mode in span(first_mode, routes.first_mode[operation + 1], 1):
            run, own, last = _run_of(routes, ticks, path, mode), tick, tick
            if _is_mapped(path):  # the working ticks that begin within this one of real time
                own = _first_work_tick(path, run, mode, tick)
                last = (
                    ticks.number
                    if tick == ticks.number
                    else _first_work_tick(path, run, mode, tick + 1) - 1
                )
            for other in span(own, max(own, last) + 1, 1):
                cost = own_value(_costs(routes, ticks, prices, path, operation, run, other), 0)
                if cost < least:
                    best, least, start = run, cost, other + 0
        used, end = row(prices.used, best.machine), min(start + best.ticks, ticks.number)
        for taken in span(start, end, 1):
            used[taken] += ticks.length
        used[end] += best.remainder
        middle = tick * ticks.length + (best.length >> 1) << ticks.time_bits
        prices.targets[operation] += (middle - prices.targets[operation]) // visits
        tick = end
        if _is_mapped(path):
            tick = path.calendars.real_tick[best.machine, end] + _lag_ticks(
                routes, ticks, operation
            )
            tick = max(path.head, min(tick, ticks.number))
