"""Among plans of equal cost, the one with less setup time. It serves every shop of one step."""

import dataclasses

import numpy as np

from gpu_sched.devices.cpu import call_on_host
from gpu_sched.encoding.scaling import encode
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.schedule import Schedule
from gpu_sched.shops.graph.problem import GraphProblem
from gpu_sched.shops.graph.settings import BATCHES
from gpu_sched.support.bulk import abandoned_when
from gpu_sched_kernels.graph.batches import STAGE, Trimming, trim_setups
from gpu_sched_kernels.graph.queues import VALUE_BITS, Aims, queue_words

_OBJECTIVES = (
    "tardiness",
    "late-jobs",
    "squared-tardiness",
    "completion",
    "makespan",
    "max-lateness",
)


def may_trim(instance: Instance, goal: Goal) -> bool:
    is_small = 1 < len(instance) <= BATCHES.most_trimmed and not len(instance.precedence)
    is_one_step = not instance.has_steps or (
        instance.routing and instance.routing.longest_route == 1
    )
    is_plain = goal.name in _OBJECTIVES and goal.idle == "none"
    return bool(instance.has_setups and is_small and is_one_step and is_plain)


def with_fewer_setups(
    instance: Instance, goal: Goal, schedule: Schedule, is_trial: bool
) -> list[dict[str, int]]:
    """Operations for `pack`. Their cost is no higher in integers, but may be where those round."""
    with abandoned_when(lambda: False):
        problem = encode(GraphProblem, instance.with_routing(), goal)
    problem, table = dataclasses.replace(problem, has_queues=True), schedule.operation_table
    routing, size, shape = problem.routing, problem.size, problem.shape
    assert problem.setups
    moves = min(
        BATCHES.trims_per_job * size, BATCHES.most_trim_steps // (8 + size // instance.machines)
    )
    moves //= BATCHES.trial_share if is_trial else 1
    trimming = Trimming(
        routing.modes_of(table.job, table.machine), np.arange(size),
        np.ones(instance.machines, np.int64), np.empty(queue_words(shape, 1), np.int64),
        1 + moves // STAGE,
    )  # fmt: skip
    change = max(1, int(problem.setups.mean_change))
    bits = max(0, change.bit_length() - 10)
    temperature = int(BATCHES.trimming_temperature * (change >> bits << VALUE_BITS))
    aims = Aims(problem.greatest_lateness(schedule), 0, bits, -1, temperature)
    call_on_host(
        trim_setups, problem.terms.objective, problem.wide_data, shape.words[None], aims, trimming
    )
    placed = zip(
        routing.operation[trimming.plan].tolist(),
        routing.machine[trimming.plan].tolist(),
        strict=True,
    )
    return [{"job": job, "step": 0, "machine": machine} for job, machine in placed]
