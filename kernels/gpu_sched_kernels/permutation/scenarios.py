"""Costing sequences in scenarios."""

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
from gpu_sched_kernels.jobs import Jobs, jobs_of, setup_cost, terms_of
from gpu_sched_kernels.objectives import job_cost, job_lateness, takes_greatest
from gpu_sched_kernels.permutation.costing import run_job
from gpu_sched_kernels.records import shape_in
from gpu_sched_kernels.scenarios import BREAKS_DEADLINE, IS_LATE, Scoring
from gpu_sched_kernels.tiers import Tier, objective_of


def score_scenarios(first: int, tier: Tier, data: Long1D, shapes: Long2D, scoring: Scoring) -> None:
    """A thread for each pair of sequence and scenario."""
    objective = objective_of(tier)
    sequences, planned, due, share, scratch, cost, flags = scoring
    block, shape, scenarios = first + block_index(), shape_in(shapes, 0), cost.shape[1]
    clocks = offset(block_scratch(scratch, block), thread() * shape.machines)
    for pair in each(block * share, min(cost.size, (block + 1) * share)):
        sequence = pair // scenarios
        scenario, order = pair - sequence * scenarios, row(sequences, sequence)
        jobs = jobs_of(objective, pointer_to(data), shape, scenario)
        dates = row(due, scenario % len(due))
        held = Jobs(
            jobs.size, jobs.machines, jobs.has_setup, jobs.families, jobs.setup_stride,
            jobs.setup_weight, jobs.duration, row(planned, sequence), jobs.family, jobs.setup,
            jobs.due, jobs.weight, jobs.extra, jobs.deadline, jobs.table,
        )  # fmt: skip
        for machine in range(jobs.machines):
            clocks[machine] = 0
        total, max_lateness, previous = 0, 0, jobs.size
        for position in range(jobs.size):
            job = order[position]
            terms, finish = terms_of(jobs, job), run_job(held, previous, job, clocks, clocks)
            total += job_cost(objective, terms, finish) + setup_cost(jobs, previous, job)
            previous = job
            if takes_greatest(objective):
                max_lateness = max(max_lateness, job_lateness(terms, finish))
            broken = BREAKS_DEADLINE * (finish > terms.deadline)
            row(flags, pair)[job] = IS_LATE * (finish > dates[job]) + broken
        pointer_to(cost)[pair] = total + max_lateness * shape.lateness_weight
