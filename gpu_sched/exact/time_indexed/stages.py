"""The prover's stages, from the prices to a proof."""

import contextlib
from collections.abc import Generator

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.devices.cpu import Cpu
from gpu_sched.encoding.problem import Problem
from gpu_sched.exact.settings import PROVING
from gpu_sched.exact.time_indexed.bands import DualCost, narrowed
from gpu_sched.exact.time_indexed.building import linked, surveyed
from gpu_sched.exact.time_indexed.sublimation import Attempt
from gpu_sched.exact.time_indexed.timetable import NODE_COPIES, Timetable
from gpu_sched.relaxation import one_machine
from gpu_sched.relaxation.demand import Demand
from gpu_sched.relaxation.dual_bound import dual_cost_until
from gpu_sched.relaxation.dual_solver import DualSolver
from gpu_sched.relaxation.one_machine import single_machine
from gpu_sched.search.budget import Prover
from gpu_sched.tracking.incumbent import Incumbent


def prove(problem: Problem, best: Incumbent, memory: int, device: Device) -> Prover:
    """It ends with only a bound if memory is short."""
    with contextlib.ExitStack() as stack:
        if isinstance(device, Cpu):
            cpu = device
        else:
            cpu = stack.enter_context(contextlib.closing(Cpu(device.threads)))
        table = Timetable(problem.softened)
        if not table.has_a_finish_for_each:
            best.raise_bound(best.to_beat)
            return
        dual_cost = yield from _dual_cost(table, device)
        if not (root := (yield from _root(table, dual_cost, best, memory, cpu))):
            return
        yield from root.climb(patience=40 + table.size // 2)
        cap = max(PROVING.first_cap, PROVING.roots_in_first_cap * root.network.work)
        while not best.is_proved:
            if not (yield from root.copy().sublimate(cap, memory - root.network.bytes)):
                return
            cap *= PROVING.cap_growth


def _dual_cost(table: Timetable, device: Device) -> Generator[int, None, DualCost]:
    problem = table.problem
    dual = DualSolver(Demand(single_machine(problem), device))
    yield from dual.refine(2 * one_machine.buckets_for(problem.size))
    until = dual_cost_until(
        dual, table.unit * np.minimum(np.arange(table.horizon + 2), table.horizon)
    )
    return DualCost(until - until[0], dual.demand.machine.cost_bits)


def _root(
    table: Timetable, dual_cost: DualCost, best: Incumbent, memory: int, cpu: Cpu
) -> Generator[int, None, Attempt | None]:
    bands = yield from narrowed(table, dual_cost, best.to_beat)
    best.raise_bound(bands.bound)
    if best.is_proved or (spare := memory - NODE_COPIES * bands.node_bytes) < 0:
        return None
    rules, scale, reward = yield from bands.rules()
    value = rules.value
    if not table.problem.has_setups:
        value = yield from surveyed(rules, table.columns, scale.value(best.to_beat - 1), cpu)
    network = yield from linked(rules, value, table.columns, spare, cpu)
    most_rewards = rules.far - scale.value(bands.to_beat)
    return Attempt(table, scale, best, network, reward, most_rewards) if network else None
