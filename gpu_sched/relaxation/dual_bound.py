"""The Lagrangian bound: each job's least cost plus dual cost, less the dual cost of all time."""

from collections.abc import Generator

import numpy as np

from gpu_sched.relaxation.buckets import middles
from gpu_sched.relaxation.demand import Demand, exact_sum
from gpu_sched.relaxation.dual_solver import DualSolver
from gpu_sched.relaxation.launches import JobLaunches
from gpu_sched.relaxation.one_machine import OneMachine
from gpu_sched_kernels.relaxation.dual_costs import Choices, PriceCurve, choose
from gpu_sched_kernels.relaxation.machine import FORBIDDEN, Machine

GROUP_CELLS = 16
"""To a bucket. Their steps follow a line from each bucket's price to the next."""
_STEPS_PER_GROUP, _STEPS_PER_CELL = 30, 20


def price_curve_of(dual: DualSolver) -> PriceCurve:
    machine, readings = dual.demand.machine, dual.buckets.cut_into(GROUP_CELLS)
    edges, price = dual.demand.busy.time_at(readings), dual.price_at(middles(readings))[0]
    # Time that the buckets left out is free. So are a group before them and a group after.
    price[np.diff(edges) > 2 * np.diff(readings) + machine.length.max()] = 0
    before, after = np.full((2, GROUP_CELLS), [[machine.head.min()], [machine.horizon + 1]])
    edges, price = np.concatenate([before, edges, after]), np.pad(price, GROUP_CELLS)
    return price_curve_from(edges, price, machine.horizon, GROUP_CELLS)


def price_curve_from(
    edges: np.ndarray, price: np.ndarray, horizon: int, group_cells: int
) -> PriceCurve:
    dual_cost = np.append(0, np.cumsum(price * np.diff(np.minimum(edges, horizon))))
    in_use = np.where(np.diff(edges) > 0, price, price.max())
    return PriceCurve(
        edges, price, dual_cost, in_use.reshape(-1, group_cells).min(axis=1), group_cells
    )


def _dual_cost_until(price_curve: PriceCurve, horizon: int, times: np.ndarray) -> np.ndarray:
    edges = np.minimum(price_curve.edges, horizon)
    times = np.clip(times, edges[0], horizon)
    cell = np.searchsorted(edges[:-1], times, "right") - 1
    return np.asarray(price_curve.dual_cost[cell] + price_curve.price[cell] * (times - edges[cell]))


def dual_cost_until(dual: DualSolver, times: np.ndarray) -> np.ndarray:
    """For all the time up to each of these, by the dual solver's price curve."""
    return _dual_cost_until(price_curve_of(dual), dual.demand.machine.horizon, times)


def _choices(
    demand: Demand, on_device: Machine, price_curve: PriceCurve, known: Choices
) -> Generator[int, None, Choices]:
    device, terms, size = demand.device, demand.machine.problem.terms, len(known.paid)
    choices = Choices(*(device.put(values.copy()) for values in known))
    prices = PriceCurve(*map(device.put, price_curve[:-1]), price_curve.group_cells)  # type: ignore[call-arg]
    job_steps = (
        _STEPS_PER_GROUP * len(price_curve.cheapest) * terms.steps + 20 * terms.pieces // size
    )
    job_steps += _STEPS_PER_CELL * price_curve.group_cells * terms.steps
    launches = JobLaunches(device, size, job_steps, warp_per_job=False)
    yield from launches.run(choose, (terms.objective, on_device, prices), choices)
    return Choices(*map(device.to_host, choices))


def settle(
    demand: Demand, price_curves: list[tuple[OneMachine, PriceCurve]], guess: np.ndarray
) -> Generator[int, None, tuple[int, np.ndarray]]:
    """The bound, and each job's best start on the cheapest of these machines.

    A `guess` at the starts only saves time.
    """
    whole, least, starts, income = demand.machine, np.full(len(guess), FORBIDDEN), guess, 0
    for machine, price_curve in price_curves:
        on_device = demand.on_device
        on_device = on_device if machine is whole else machine.on(demand.device, on_device)
        known = Choices(guess + machine.length, least)
        leaves, paid = yield from _choices(demand, on_device, price_curve, known)
        starts, least = np.where(paid < least, leaves - machine.length, starts), paid
        free = price_curve.edges[:1] if machine.free is None else machine.free
        income += exact_sum(
            price_curve.dual_cost[-1] - _dual_cost_until(price_curve, whole.horizon, free)
        )
    return max(0, -(-(exact_sum(least) + demand.constant - income) >> whole.cost_bits)), starts
