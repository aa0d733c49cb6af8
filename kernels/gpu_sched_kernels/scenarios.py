"""Drawing scenarios, and costing sequences in them."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.team import (
    Array,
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
from gpu_sched_kernels.jobs import Jobs, jobs_of, terms_of
from gpu_sched_kernels.objectives import Objective, job_cost

QUANTILE_BITS = 16
FACTOR_BITS = 24


def draw_scenarios(
    first: int, nominal: Array, factors: Array, stream: tuple[int, int, int], drawn: Array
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


def score_scenarios(
    first: int,
    objective: Objective,
    data: Array,
    settings: Array,
    sequences: Array,
    planned: Array,
    share: int,
    scratch: Array,
    cost: Array,
    late: Array,
) -> None:
    """A thread per (sequence, scenario), and `share` of those per team.

    No job starts before its `planned` time. `late` gets a flag per job.
    """
    team, own, scenarios = first + block(), pointer_to(settings), cost.shape[1]
    clocks = offset(workspace(scratch, team), thread() * own[at.MACHINES])
    for pair in each(team * share, min(cost.size, (team + 1) * share)):
        sequence = pair // scenarios
        jobs, order = (
            jobs_of(pointer_to(data), own, pair - sequence * scenarios),
            row(sequences, sequence),
        )
        held = Jobs(
            jobs.size, jobs.machines, jobs.has_setup, jobs.duration, row(planned, sequence),
            jobs.setup, jobs.due, jobs.weight, jobs.extra, jobs.table,
        )  # fmt: skip
        for machine in range(jobs.machines):
            clocks[machine] = 0
        total, previous = 0, jobs.size
        for position in range(jobs.size):
            job = order[position]
            finish = run_job(held, previous, job, clocks, clocks)
            total += job_cost(objective, terms_of(jobs, job), finish)
            row(late, pair)[job], previous = finish > jobs.due[job], job
        pointer_to(cost)[pair] = total
