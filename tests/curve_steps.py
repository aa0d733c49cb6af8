"""The fine prices of parallel machines, step by step and with no search around them."""

from fractions import Fraction

import gpu_sched as gs
from cases import encode
from gpu_sched.devices import open_device
from gpu_sched.model.goal import Goal
from gpu_sched.model.orders import queues_of
from gpu_sched.relaxation.demand import Demand
from gpu_sched.relaxation.dual_solver import DualSolver
from gpu_sched.shops.parallel.curves import rolling_horizon
from gpu_sched.shops.parallel.curves.cooling import Cooling
from gpu_sched.shops.parallel.curves.dispatching import dispatched_plan
from gpu_sched.shops.parallel.list_scheduling import first_plan
from gpu_sched.shops.parallel.problem import queue_times
from gpu_sched.shops.parallel.relaxation import pooled


def outcome(steps):
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value


def cooling_of(case, device, goal=None):
    """From prices of 0. Also returns the demand."""
    instance, goal = gs.Instance(**case), Goal(**goal or {})
    demand = Demand(pooled(encode(instance, goal).softened), device)
    finish = queue_times(demand.machine.problem, first_plan(instance, goal))[1]
    return Cooling(DualSolver(demand), int(finish.max()), Fraction(8)), demand


def refined(case, device_name, effort, goal=None):
    """The curves after one cooling, the plan that they wish, and two rolls of it."""
    with open_device(device_name) as device:
        cooling, _ = cooling_of(case, device, goal)
        plan = dispatched_plan(cooling.assignment, outcome(cooling.cool()), 0, 4)
        parameter_sets = [
            rolling_horizon.PassParameters(2, 1 << cooling.cost_bits, 4, True),
            rolling_horizon.PassParameters(18, 0, 1, False),
        ]
        found, _ = outcome(
            rolling_horizon.RollingHorizon(cooling).improved(
                [plan, plan], parameter_sets, effort, key=5
            )
        )
    return cooling.curves.price.tolist(), [
        queues_of(one, case["machines"]) for one in (plan, *found)
    ]
