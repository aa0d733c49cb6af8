"""Prices for a beam search. They need give no bound, so they allow for time lost between jobs."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.relaxation.demand import Demand
from gpu_sched.relaxation.dual_solver import DualSolver
from gpu_sched.relaxation.launches import JobLaunches
from gpu_sched.relaxation.line import Line
from gpu_sched.relaxation.one_machine import OneMachine
from gpu_sched.relaxation.orders import priority_list, repairs
from gpu_sched.search.priority_lists import finishes
from gpu_sched.support.bulk import parts
from gpu_sched_kernels.permutation.beam.guide import PLACES_PER_BUCKET, Guide, find_best_starts
from gpu_sched_kernels.relaxation.machine import MIX_BITS

_SCORE_BITS = 16
"""Of the dual cost of a mean job at the highest price."""
_MOST_PRICED_MACHINES = 64


class Losses(NamedTuple):
    """What an order loses to setups and idle machines, with MIX_BITS binary places."""

    per_job: int
    at_start: int


class Guided(NamedTuple):
    guide: Guide
    """Its arrays are on the device."""
    priority_lists: np.ndarray
    shares: np.ndarray
    """By machine: the sum of its prices, which says roughly how much it counts."""


def _mean_lengths(problem: Problem) -> np.ndarray:
    return np.asarray((problem.duration[0].sum(axis=1) << MIX_BITS) // problem.machines)


def least_losses(problem: Problem) -> Losses:
    return Losses(0, int(_mean_lengths(problem).sum()) * (problem.machines - 1) // problem.size)


def losses_of(problem: Problem, order: np.ndarray, expected: int) -> Losses:
    """Waits for a release do not count: the prices know of those.

    Prices that expect all of an order's idle time never press for less. So only a share of it is
    `expected`, in 256ths.
    """
    duration, size = problem.duration[0, order], problem.size
    setups = problem.setups.along(order) if problem.setups else np.broadcast_to(0, duration.shape)
    lost = (int(setups[1:].sum()) << MIX_BITS) // setups.size
    if problem.machines == 1:
        return Losses(lost, 0)
    finish = np.zeros(size, np.int64)
    for length, setup in zip(duration.T, setups.T, strict=True):
        finish = finishes(np.maximum(finish - setup, 0), length + setup)
    behind = (finish << MIX_BITS) - np.cumsum(_mean_lengths(problem)[order] + lost)
    per_job = max(0, int(behind[-1] - behind[0])) * expected // 256 // size
    return Losses(lost + per_job, max(0, sum(behind.tolist()) // size - per_job * size // 2))


def _stretched(problem: Problem, losses: Losses, is_rough: bool) -> tuple[OneMachine, Line | None]:
    size, machines, means = problem.size, problem.machines, _mean_lengths(problem)
    head, tail = (problem.release << MIX_BITS) + losses.at_start, np.zeros(size, np.int64)
    if machines == 1 or is_rough or machines > _MOST_PRICED_MACHINES:
        return OneMachine(problem, means + losses.per_job, head, tail, MIX_BITS), None
    duration, mean = problem.duration[0], max(1, int(means.sum()) // size)
    stretch = min(16 << 12, (losses.per_job << 12) // mean)
    times = (duration << MIX_BITS) + (duration * stretch >> 12 - MIX_BITS)
    squares = 0
    for jobs in parts(size, machines):
        ratios = (duration[jobs] << MIX_BITS) // np.maximum(means[jobs, None] >> 4, 1) - 16
        squares += sum(((ratios * ratios).sum(axis=1).astype(object) * means[jobs]).tolist())
    line = Line(
        tilt=min(256, 8 * 256 * machines // size),
        give=1 + (stretch >> 4),
        variance=8 + squares // ((machines - 1) * size * mean),
    )
    return OneMachine(problem, times.sum(axis=1) // machines, head, tail, MIX_BITS, times), line


def guided(
    problem: Problem, losses: Losses, buckets: int, is_rough: bool, device: Device
) -> Generator[int, None, Guided]:
    """Rough prices are the same for all machines."""
    machine, line = _stretched(problem, losses, is_rough)
    dual = DualSolver(Demand(machine, device), line)
    yield from dual.refine(buckets)
    spread = yield from dual.starts()
    guide = _guide_of(dual)
    job_steps = (buckets + 2 * PLACES_PER_BUCKET) * (problem.machines + 4 * problem.terms.steps)
    launches = JobLaunches(device, problem.size, job_steps, warp_per_job=False)
    fixed = problem.terms.objective, *dual.demand.on_device[:2]
    yield from launches.run(find_best_starts, fixed, guide)
    priority_lists = repairs(dual, priority_list(dual, spread, device.to_host(guide.starts)))
    return Guided(guide, priority_lists, device.to_host(guide.price).sum(axis=0, dtype=object))


def _guide_of(dual: DualSolver) -> Guide:
    machine, device = dual.demand.machine, dual.demand.device
    problem, length = machine.problem, max(1, dual.demand.length // len(machine.length))
    readings = dual.buckets.cut_into(PLACES_PER_BUCKET)[:-1]
    price = dual.price_at(readings + length // 2)
    # Where time is free, it must still count for something that a machine waits.
    step_cost = problem.shape.step_cost << machine.cost_bits
    highest = min(
        max(int(price.sum(axis=0).max()), step_cost // length, 256), machine.highest_price
    )
    times = machine.parts
    if times is None:
        price = price.repeat(problem.machines, axis=0) // problem.machines
        times = (problem.duration[0] << MIX_BITS) + machine.length[0] - _mean_lengths(problem)[0]
    price = np.maximum(price, (highest >> 10) // problem.machines)
    return Guide(
        times=device.put(dual.demand.busy.time_at(readings)),
        price=device.put(price.T),
        parts=device.put(times),
        length=device.put(machine.length),
        head=device.put(machine.head),
        starts=device.xp.zeros(problem.size, np.int64),
        paid=device.xp.zeros(problem.size, np.int64),
        mean_length=length,
        horizon=problem.grid.horizon,
        cost_bits=machine.cost_bits,
        score_bits=max(0, (highest * length).bit_length() - _SCORE_BITS),
        rate_bits=8 if problem.dtype is np.int32 else min(30, length.bit_length()),
        longest_wait=min(32 * length >> MIX_BITS, problem.shape.unreached),
    )
