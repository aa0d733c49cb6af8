"""A lower bound from any prices: each job pays its least cost plus rent, and all rent is repaid."""

from collections.abc import Generator

import numpy as np

from gpu_sched.prices.buckets import middles
from gpu_sched.prices.demand import exact_sum
from gpu_sched.prices.launches import JobLaunches
from gpu_sched.prices.market import Market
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
    rent = np.append(0, np.cumsum(price * np.diff(np.minimum(edges, machine.horizon))))
    in_use = np.where(np.diff(edges) > 0, price, machine.highest_price)
    return Tariff(edges, price, rent, in_use.reshape(-1, _GROUP_CELLS).min(axis=1), _GROUP_CELLS)


def rent_until(market: Market, times: np.ndarray) -> np.ndarray:
    """For all the time up to each of these, by the market's tariff."""
    tariff, horizon = tariff_of(market), market.demand.machine.horizon
    edges = np.minimum(tariff.edges, horizon)
    times = np.clip(times, edges[0], horizon)
    cell = np.searchsorted(edges[:-1], times, "right") - 1
    return np.asarray(tariff.rent[cell] + tariff.price[cell] * (times - edges[cell]))


def settle(market: Market, guess: np.ndarray) -> Generator[int, None, tuple[int, np.ndarray]]:
    """The bound, and each job's best start. A `guess` at those only saves time."""
    machine, device, tariff = market.demand.machine, market.demand.device, tariff_of(market)
    terms, size = machine.problem.terms, len(guess)
    choices = Choices(device.put(guess + machine.length), device.xp.zeros(size, np.int64))
    on_device = Tariff(*map(device.put, tariff[:-1]), tariff.group_cells)  # type: ignore[call-arg]
    job_steps = _STEPS_PER_GROUP * len(tariff.cheapest) * terms.steps + 20 * terms.pieces // size
    launches = JobLaunches(device, size, job_steps, crew_per_job=False)
    yield from launches.run(choose, (terms.objective, market.demand.on_device, on_device), choices)
    leaves, paid = map(device.to_host, choices)
    scaled = exact_sum(paid) + market.demand.constant - int(tariff.rent[-1])
    return max(0, -(-scaled >> machine.cost_bits)), leaves - machine.length
