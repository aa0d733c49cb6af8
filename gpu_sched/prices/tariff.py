"""A lower bound from any prices: each job pays its least cost plus rent, and all rent is repaid."""

from collections.abc import Generator

import numpy as np

from gpu_sched.prices.buckets import middles
from gpu_sched.prices.demand import Demand, exact_sum
from gpu_sched.prices.launches import JobLaunches
from gpu_sched.prices.machines import MOST_PRICED_APART, one_parallel, relative_worth
from gpu_sched.prices.market import Market
from gpu_sched_kernels.prices.machine import FORBIDDEN, Machine
from gpu_sched_kernels.prices.renting import Choices, Tariff, choose

_GROUP_CELLS = 16
"""To a bucket. Their steps follow a line from each bucket's price to the next."""
_STEPS_PER_GROUP = 40


def tariff_of(market: Market) -> Tariff:
    machine, readings = market.demand.machine, market.buckets.cut_into(_GROUP_CELLS)
    edges, price = market.demand.busy.time_at(readings), market.price_at(middles(readings))[0]
    # Time that the buckets left out is free. So are a group before them and a group after.
    price[np.diff(edges) > 2 * np.diff(readings) + machine.length.max()] = 0
    before, after = np.full((2, _GROUP_CELLS), [[machine.head.min()], [machine.horizon + 1]])
    edges, price = np.concatenate([before, edges, after]), np.pad(price, _GROUP_CELLS)
    return _tariff(edges, price, machine.horizon, machine.highest_price)


def _tariff(edges: np.ndarray, price: np.ndarray, horizon: int, highest: int) -> Tariff:
    rent = np.append(0, np.cumsum(price * np.diff(np.minimum(edges, horizon))))
    in_use = np.where(np.diff(edges) > 0, price, highest)
    return Tariff(edges, price, rent, in_use.reshape(-1, _GROUP_CELLS).min(axis=1), _GROUP_CELLS)


def _rent_until(tariff: Tariff, horizon: int, times: np.ndarray) -> np.ndarray:
    edges = np.minimum(tariff.edges, horizon)
    times = np.clip(times, edges[0], horizon)
    cell = np.searchsorted(edges[:-1], times, "right") - 1
    return np.asarray(tariff.rent[cell] + tariff.price[cell] * (times - edges[cell]))


def rent_until(market: Market, times: np.ndarray) -> np.ndarray:
    """For all the time up to each of these, by the market's tariff."""
    return _rent_until(tariff_of(market), market.demand.machine.horizon, times)


def _choices(
    demand: Demand, on_device: Machine, tariff: Tariff, guess: np.ndarray
) -> Generator[int, None, Choices]:
    device, terms, size = demand.device, demand.machine.problem.terms, len(guess)
    choices = Choices(device.put(guess), device.xp.zeros(size, np.int64))
    prices = Tariff(*map(device.put, tariff[:-1]), tariff.group_cells)  # type: ignore[call-arg]
    job_steps = _STEPS_PER_GROUP * len(tariff.cheapest) * terms.steps + 20 * terms.pieces // size
    launches = JobLaunches(device, size, job_steps, crew_per_job=False)
    yield from launches.run(choose, (terms.objective, on_device, prices), choices)
    return Choices(*map(device.to_host, choices))


def settle(market: Market, guess: np.ndarray) -> Generator[int, None, tuple[int, np.ndarray]]:
    """The bound, and each job's best start. A `guess` at those only saves time."""
    demand, machine, tariff = market.demand, market.demand.machine, tariff_of(market)
    if machine.problem.queues:
        return (yield from _settle_each(demand, tariff, guess))
    leaves, paid = yield from _choices(demand, demand.on_device, tariff, guess + machine.length)
    scaled = exact_sum(paid) + demand.constant - int(tariff.rent[-1])
    return max(0, -(-scaled >> machine.cost_bits)), leaves - machine.length


def _settle_each(
    demand: Demand, shared: Tariff, guess: np.ndarray
) -> Generator[int, None, tuple[int, np.ndarray]]:
    """Parallel machines charge the shared prices times their worth. A job takes the cheapest."""
    pooled, problem = demand.machine, demand.machine.problem
    free, worth, horizon = problem.work.available, relative_worth(problem), pooled.horizon
    are_apart = not problem.are_alike and problem.queues <= MOST_PRICED_APART
    least, starts, income = np.full(len(guess), FORBIDDEN), guess, 0
    edges = np.append([0] * _GROUP_CELLS, shared.edges[_GROUP_CELLS:])  # own heads may be sooner
    for number in range(problem.queues if are_apart else 1):
        price = (shared.price >> 8) * worth[number] + ((shared.price & 255) * worth[number] >> 8)
        tariff = _tariff(edges, price, horizon, pooled.highest_price * problem.queues)
        machine = one_parallel(problem, number) if are_apart else pooled
        on_device = machine.on(demand.device, demand.on_device) if are_apart else demand.on_device
        leaves, paid = yield from _choices(demand, on_device, tariff, guess + machine.length)
        starts, least = (
            np.where(paid < least, leaves - machine.length, starts),
            np.minimum(least, paid),
        )
        unused = _rent_until(tariff, horizon, free[number : number + 1] if are_apart else free)
        income += exact_sum(tariff.rent[-1] - unused)
    return max(0, -(-(exact_sum(least) + demand.constant - income) >> pooled.cost_bits)), starts
