"""Drawing scenarios, and costing sequences in them."""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Byte2D, Long1D, Long2D
from gpu_sched_kernels.backend.team import (
    block,
    each,
    offset,
    pointer_to,
    row,
    thread,
    workspace,
)
from gpu_sched_kernels.costing import run_job
from gpu_sched_kernels.draws import draw
from gpu_sched_kernels.jobs import Jobs, jobs_of, setup_cost, terms_of
from gpu_sched_kernels.objectives import has_peak, job_cost, job_peak
from gpu_sched_kernels.records import shape_in
from gpu_sched_kernels.tiers import Tier, objective_of

QUANTILE_BITS = 16
FACTOR_BITS = 24
IS_LATE, BREAKS_DEADLINE = 1, 2


def draw_scenarios(
    first: int, nominal: Long1D, factors: Long1D, stream: tuple[int, int, int], drawn: Long1D
) -> None:
    """Fill `drawn` with scenario after scenario of the positive `nominal` values times a factor.

    `factors` is a table of equally likely ones, in fixed point. `stream` is the random key, the
    number of the first scenario, and how many values a team draws.
    """
    (key, first_scenario, share), count = stream, len(nominal)
    start = (first + block()) * share
    for index in each(start, min(len(drawn), start + share)):
        value = pointer_to(nominal)[index % count]
        bits = draw(key, first_scenario * count + index + 1)
        factor = pointer_to(factors)[bits >> (31 - QUANTILE_BITS)]
        # In two parts, so that the product fits 64 bits.
        low = (value & ((1 << FACTOR_BITS) - 1)) * factor + (1 << (FACTOR_BITS - 1))
        varied = (value >> FACTOR_BITS) * factor + (low >> FACTOR_BITS)
        pointer_to(drawn)[index] = varied if value > 0 else value


class Scoring(NamedTuple):
    sequences: Long2D
    planned: Long2D
    """By sequence and job: the time before which it does not start."""
    due: Long2D
    """By scenario, or one row for all. The objective's own may differ."""
    share: int
    """The pairs of sequence and scenario that a team takes."""
    scratch: Long2D
    cost: Long2D
    """sequences × scenarios"""
    flags: Byte2D
    """By pair and job."""


def score_scenarios(first: int, tier: Tier, data: Long1D, shapes: Long2D, scoring: Scoring) -> None:
    """A thread for each pair of sequence and scenario."""
    objective = objective_of(tier)
    sequences, planned, due, share, scratch, cost, flags = scoring
    team, shape, scenarios = first + block(), shape_in(shapes, 0), cost.shape[1]
    clocks = offset(workspace(scratch, team), thread() * shape.machines)
    for pair in each(team * share, min(cost.size, (team + 1) * share)):
        sequence = pair // scenarios
        scenario, order = pair - sequence * scenarios, row(sequences, sequence)
        jobs, dates = (
            jobs_of(objective, pointer_to(data), shape, scenario),
            row(due, scenario % len(due)),
        )
        held = Jobs(
            jobs.size, jobs.machines, jobs.has_setup, jobs.families, jobs.setup_stride,
            jobs.setup_weight, jobs.duration, row(planned, sequence), jobs.family, jobs.setup,
            jobs.due, jobs.weight, jobs.extra, jobs.deadline, jobs.table,
        )  # fmt: skip
        for machine in range(jobs.machines):
            clocks[machine] = 0
        total, peak, previous = 0, 0, jobs.size
        for position in range(jobs.size):
            job = order[position]
            terms, finish = terms_of(jobs, job), run_job(held, previous, job, clocks, clocks)
            total += job_cost(objective, terms, finish) + setup_cost(jobs, previous, job)
            peak, previous = max(peak, job_peak(terms, finish)), job
            broken = BREAKS_DEADLINE * (finish > terms.deadline)
            row(flags, pair)[job] = IS_LATE * (finish > dates[job]) + broken
        pointer_to(cost)[pair] = total + peak * shape.peak_weight * has_peak(objective)
