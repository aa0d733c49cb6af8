"""Of plans that cost the same, the one that a planner would rather have."""

import math

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.methods.costing import Costed, costed
from gpu_sched.methods.run import Run
from gpu_sched.shops.graph.trimming import may_trim, with_fewer_setups

_MOST_SORTS = 20


def tidied(run: Run, found: Costed, device: Device) -> Costed:
    """The papers' methods and users' own keep their plans, as does a run with no iterations."""
    options, instance = run.options, run.instance
    is_ours = options.method in ("auto", "exact", "branch-and-bound") and run.has_solver
    if not is_ours or options.scenarios or options.iterations == 0 or run.clock.was_interrupted:
        return found

    def with_plan(operations: list[object]) -> Costed | None:
        other = costed(instance, options, run.shop.pack(instance, operations), device)
        return other if other.schedule.keeps_deadlines and other.cost <= found.cost else None

    for is_trial in (
        (True, False) if may_trim(instance, options.goal) and _setup_time(found) else ()
    ):
        other = with_plan([*with_fewer_setups(instance, options.goal, found.schedule, is_trial)])
        if not other or (other.cost, _setup_time(other)) >= (found.cost, _setup_time(found)):
            break
        found = other
    for _ in range(_MOST_SORTS if instance.floor else 0):
        # Copies of a tool were handed out in an order that is not that of the starts.
        table = found.schedule.operation_table
        if (np.diff(table.start) >= 0).all():
            break
        operations = found.schedule.operations
        if not (other := with_plan([operations[at] for at in table.start.argsort(kind="stable")])):
            break
        found = other
    return found


def _setup_time(found: Costed) -> float:
    return math.fsum(found.schedule.all_steps.setup.ravel().tolist())
