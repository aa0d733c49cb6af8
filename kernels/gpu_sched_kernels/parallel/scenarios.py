"""Costing plans for parallel machines in scenarios."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.arrays import Long1D, Long2D
from gpu_sched_kernels.backend.blocks import (
    block_index,
    block_scratch,
    each,
    offset,
    pointer_to,
    row,
    thread,
)
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.jobs import ruled_jobs
from gpu_sched_kernels.objectives import Objective
from gpu_sched_kernels.parallel.costing import plan_in, run_queues
from gpu_sched_kernels.records import shape_in
from gpu_sched_kernels.scenarios import BREAKS_DEADLINE, IS_LATE, Scoring


def score_queue_scenarios(
    first: int, objective: Objective, data: Long1D, shapes: Long2D, scoring: Scoring
) -> None:
    """As `score_scenarios`."""
    sequences, planned, due, share, scratch, cost, flags = scoring
    block, shape, scenarios = first + block_index(), shape_in(shapes, 0), cost.shape[1]
    plan = plan_in(offset(block_scratch(scratch, block), thread() * shape.thread_words), shape)
    for pair in each(block * share, min(cost.size, (block + 1) * share)):
        sequence = pair // scenarios
        scenario, order, count = pair - sequence * scenarios, row(sequences, sequence), 0
        for position in span(0, shape.size, 1):
            machine = order[position] >> at.JOB_BITS
            plan.jobs[position] = order[position] & at.JOB_MASK
            if count == 0 or machine != plan.machine[count - 1]:
                plan.machine[count], plan.start[count], count = machine, position, count + 1
        plan.start[count], words = shape.size, pointer_to(data)
        costs = run_queues(objective, words, shape, plan, (count, scenario), row(planned, sequence))
        pointer_to(cost)[pair] = costs.total
        dates, deadline = row(due, scenario % len(due)), ruled_jobs(words, shape, scenario).deadline
        for job in span(0, shape.size, 1):
            broken = BREAKS_DEADLINE * (plan.finish[job] > deadline[job])
            row(flags, pair)[job] = IS_LATE * (plan.finish[job] > dates[job]) + broken
