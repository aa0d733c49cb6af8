"""A lower bound from any prices: each job pays its least cost plus rent, and all rent is repaid."""

import math
from collections.abc import Generator

import numpy as np

from gpu_sched.prices.buckets import middles
from gpu_sched.prices.demand import Demand, exact_sum
from gpu_sched.prices.launches import JobLaunches
from gpu_sched.prices.machines import MOST_KINDS, at_their_worth, of_kind
from gpu_sched.prices.market import Market
from gpu_sched_kernels.prices.machine import FORBIDDEN, Machine
from gpu_sched_kernels.prices.renting import Choices, Tariff, choose

_GROUP_CELLS = 16
"""To a bucket. Their steps follow a line from each bucket's price to the next."""
_STEPS_PER_GROUP, _STEPS_PER_CELL = 30, 20


def tariff_of(market: Market) -> Tariff:
    machine, readings = market.demand.machine, market.buckets.cut_into(_GROUP_CELLS)
    edges, price = market.demand.busy.time_at(readings), market.price_at(middles(readings))[0]
    # Time that the buckets left out is free. So are a group before them and a group after.
    price[np.diff(edges) > 2 * np.diff(readings) + machine.length.max()] = 0
    before, after = np.full((2, _GROUP_CELLS), [[machine.head.min()], [machine.horizon + 1]])
    edges, price = np.concatenate([before, edges, after]), np.pad(price, _GROUP_CELLS)
    return _tariff(edges, price, machine.horizon, _GROUP_CELLS)


def _tariff(edges: np.ndarray, price: np.ndarray, horizon: int, group_cells: int) -> Tariff:
    rent = np.append(0, np.cumsum(price * np.diff(np.minimum(edges, horizon))))
    in_use = np.where(np.diff(edges) > 0, price, price.max())
    return Tariff(edges, price, rent, in_use.reshape(-1, group_cells).min(axis=1), group_cells)


def _rent_until(tariff: Tariff, horizon: int, times: np.ndarray) -> np.ndarray:
    edges = np.minimum(tariff.edges, horizon)
    times = np.clip(times, edges[0], horizon)
    cell = np.searchsorted(edges[:-1], times, "right") - 1
    return np.asarray(tariff.rent[cell] + tariff.price[cell] * (times - edges[cell]))


def rent_until(market: Market, times: np.ndarray) -> np.ndarray:
    """For all the time up to each of these, by the market's tariff."""
    return _rent_until(tariff_of(market), market.demand.machine.horizon, times)


def _choices(
    demand: Demand, on_device: Machine, tariff: Tariff, known: Choices
) -> Generator[int, None, Choices]:
    device, terms, size = demand.device, demand.machine.problem.terms, len(known.paid)
    choices = Choices(*(device.put(values.copy()) for values in known))
    prices = Tariff(*map(device.put, tariff[:-1]), tariff.group_cells)  # type: ignore[call-arg]
    job_steps = _STEPS_PER_GROUP * len(tariff.cheapest) * terms.steps + 20 * terms.pieces // size
    job_steps += _STEPS_PER_CELL * tariff.group_cells * terms.steps
    launches = JobLaunches(device, size, job_steps, crew_per_job=False)
    yield from launches.run(choose, (terms.objective, on_device, prices), choices)
    return Choices(*map(device.to_host, choices))


def settle(market: Market, guess: np.ndarray) -> Generator[int, None, tuple[int, np.ndarray]]:
    """The bound, and each job's best start. A `guess` at those only saves time.

    Parallel machines charge the market's prices times their worth.
    """
    demand, problem, shared = market.demand, market.demand.machine.problem, tariff_of(market)
    if not problem.queues or len(problem.work.first_of_kind) not in range(2, MOST_KINDS + 1):
        return (yield from _settle(demand, [shared], guess))
    edges = np.append([0] * _GROUP_CELLS, shared.edges[_GROUP_CELLS:])  # own heads may be sooner
    price = at_their_worth(problem, shared.price)
    return (yield from settle_kinds(demand, edges, price, guess))


def settle_kinds(
    demand: Demand, edges: np.ndarray, price: np.ndarray, guess: np.ndarray
) -> Generator[int, None, tuple[int, np.ndarray]]:
    """The same with a row of prices for each kind of parallel machine. The edges begin at 0."""
    cells, horizon = price.shape[1], demand.machine.horizon
    group_cells = max(_GROUP_CELLS, math.isqrt(2 * cells))
    added = group_cells - cells % group_cells
    edges = np.append(np.minimum(edges, horizon + 1), [horizon + 1] * added)
    tariffs = [_tariff(edges, np.pad(own, (0, added)), horizon, group_cells) for own in price]
    return (yield from _settle(demand, tariffs, guess))


def _settle(
    demand: Demand, tariffs: list[Tariff], guess: np.ndarray
) -> Generator[int, None, tuple[int, np.ndarray]]:
    """With one tariff for all machines, or one for each kind. A job takes the cheapest."""
    whole, problem, are_apart = demand.machine, demand.machine.problem, len(tariffs) > 1
    least, starts, income = np.full(len(guess), FORBIDDEN), guess, 0
    for kind, tariff in enumerate(tariffs):
        machine = of_kind(problem, kind) if are_apart else whole
        on_device = machine.on(demand.device, demand.on_device) if are_apart else demand.on_device
        known = Choices(guess + machine.length, least)
        leaves, paid = yield from _choices(demand, on_device, tariff, known)
        starts, least = np.where(paid < least, leaves - machine.length, starts), paid
        free = tariff.edges[:1] if problem.available is None else problem.available
        free = free[problem.work.kind == kind] if are_apart else free
        income += exact_sum(tariff.rent[-1] - _rent_until(tariff, whole.horizon, free))
    return max(0, -(-(exact_sum(least) + demand.constant - income) >> whole.cost_bits)), starts
