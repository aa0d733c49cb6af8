"""A lower bound from any prices: each job pays its least cost plus rent, and all rent is repaid."""

from collections.abc import Generator

import numpy as np

from gpu_sched.relaxation.buckets import middles
from gpu_sched.relaxation.demand import Demand, exact_sum
from gpu_sched.relaxation.dual_solver import Market
from gpu_sched.relaxation.launches import JobLaunches
from gpu_sched.relaxation.one_machine import OneMachine
from gpu_sched_kernels.relaxation.dual_costs import Choices, Tariff, choose
from gpu_sched_kernels.relaxation.machine import FORBIDDEN, Machine

GROUP_CELLS = 16
"""To a bucket. Their steps follow a line from each bucket's price to the next."""
_STEPS_PER_GROUP, _STEPS_PER_CELL = 30, 20


def tariff_of(market: Market) -> Tariff:
    machine, readings = market.demand.machine, market.buckets.cut_into(GROUP_CELLS)
    edges, price = market.demand.busy.time_at(readings), market.price_at(middles(readings))[0]
    # Time that the buckets left out is free. So are a group before them and a group after.
    price[np.diff(edges) > 2 * np.diff(readings) + machine.length.max()] = 0
    before, after = np.full((2, GROUP_CELLS), [[machine.head.min()], [machine.horizon + 1]])
    edges, price = np.concatenate([before, edges, after]), np.pad(price, GROUP_CELLS)
    return tariff_from(edges, price, machine.horizon, GROUP_CELLS)


def tariff_from(edges: np.ndarray, price: np.ndarray, horizon: int, group_cells: int) -> Tariff:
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


def settle(
    demand: Demand, tariffs: list[tuple[OneMachine, Tariff]], guess: np.ndarray
) -> Generator[int, None, tuple[int, np.ndarray]]:
    """The bound, and each job's best start on the cheapest of these machines.

    A `guess` at the starts only saves time.
    """
    whole, least, starts, income = demand.machine, np.full(len(guess), FORBIDDEN), guess, 0
    for machine, tariff in tariffs:
        on_device = demand.on_device
        on_device = on_device if machine is whole else machine.on(demand.device, on_device)
        known = Choices(guess + machine.length, least)
        leaves, paid = yield from _choices(demand, on_device, tariff, known)
        starts, least = np.where(paid < least, leaves - machine.length, starts), paid
        free = tariff.edges[:1] if machine.free is None else machine.free
        income += exact_sum(tariff.rent[-1] - _rent_until(tariff, whole.horizon, free))
    return max(0, -(-(exact_sum(least) + demand.constant - income) >> whole.cost_bits)), starts
