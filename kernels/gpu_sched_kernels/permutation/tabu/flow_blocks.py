"""Blocks for the two-machine flow shop. docs/papers/flow-shop-blocks.md defines them.

Everything here runs in the leader. The order is cut from left to right, and a block is reordered
as soon as it is found, so later blocks see the new times.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import offset
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.jobs import Jobs, terms_of
from gpu_sched_kernels.objectives import job_cost
from gpu_sched_kernels.permutation.tabu.memory import MILLION, memory_of, move_words
from gpu_sched_kernels.search.workspace import Workspace, jobs_at

LEAST_BLOCK = 4
NO_RULE, RULE_A, RULE_B, RULE_C = range(4)


class Clocks(NamedTuple):
    """When each machine comes free."""

    first: int
    second: int


class Outcome(NamedTuple):
    """Of running some jobs."""

    clocks: Clocks
    cost: int
    late_jobs: int


class FlowBlocks(NamedTuple):
    def mark_blocks(self, workspace: Workspace) -> None:
        settings, kept = workspace.settings, memory_of(workspace).other_trial
        move_words(workspace.order, kept, workspace.size)
        covered = _cut(workspace, NO_RULE)
        if (
            settings.tabu.semi_rule != NO_RULE
            and covered * MILLION < settings.tabu.few * workspace.size
        ):
            move_words(kept, workspace.order, workspace.size)
            _cut(workspace, settings.tabu.semi_rule)


@inlined
def _share(value: int, millionths: int) -> int:
    return value // MILLION * millionths + value % MILLION * millionths // MILLION


@routine
def _run(workspace: Workspace, jobs: Jobs, order: Pointer, count: int, clocks: Clocks) -> Outcome:
    first, second = clocks
    cost = late = 0
    for position in range(count):
        job = order[position]
        first += jobs.duration[2 * job]
        second = max(first, second) + jobs.duration[2 * job + 1]
        cost += job_cost(workspace.objective, terms_of(jobs, job), second)
        late += second > jobs.due[job]
    return Outcome(Clocks(first, second), cost, late)


@inlined
def _comes_first(jobs: Jobs, job: int, other: int, by_johnson: bool) -> bool:
    one, two = jobs.duration[2 * job], jobs.duration[2 * job + 1]
    three, four = jobs.duration[2 * other], jobs.duration[2 * other + 1]
    if not by_johnson:
        return bool(jobs.weight[job] * (three + four) > jobs.weight[other] * (one + two))
    if (one <= two) != (three <= four):
        return bool(one <= two)
    return bool(one < three if one <= two else two > four)


@routine
def _sort_in(jobs: Jobs, order: Pointer, count: int, job: int, by_johnson: bool) -> None:
    """Add a job to `count` sorted ones, after its equals."""
    while count > 0 and _comes_first(jobs, job, order[count - 1], by_johnson):
        order[count] = order[count - 1]
        count -= 1
    order[count] = job


@inlined
def _sort(jobs: Jobs, source: Pointer, target: Pointer, count: int, by_johnson: bool) -> None:
    for index in range(count):
        _sort_in(jobs, target, index, source[index] + 0, by_johnson)


@routine
def _t_block(
    workspace: Workspace, jobs: Jobs, start: int, clocks: Clocks, spent: int, rule: int
) -> int:
    """How many jobs from `start` make a T-block, or a semi T-block under a rule."""
    settings = workspace.settings
    rest = offset(workspace.order, start)
    trial = memory_of(workspace).trial
    remaining, count, now = workspace.size - start, 0, clocks
    whole = spent + _run(workspace, jobs, rest, remaining, clocks).cost if rule == RULE_A else 0
    while count < remaining:
        now, _, late = _run(workspace, jobs, offset(rest, count), 1, now)
        holds = late == 0
        if settings.tabu.johnson:
            _sort_in(jobs, trial, count, rest[count] + 0, True)
            after, cost, late = _run(workspace, jobs, trial, count + 1, clocks)
            holds = late == 0
            if not holds and rule == RULE_A:
                others = _run(
                    workspace, jobs, offset(rest, count + 1), remaining - count - 1, after
                )
                cost += spent + others.cost
                holds = cost - whole <= _share(whole, settings.tabu.epsilon)
            elif not holds and rule == RULE_B:
                holds = cost <= settings.tabu.most_block_cost
            elif not holds and rule == RULE_C:
                holds = now.second - after.second <= _share(now.second, settings.tabu.phi)
        if not holds:
            break
        count += 1
    if count >= LEAST_BLOCK and settings.tabu.johnson:
        _sort(jobs, rest, rest, count, True)
    return count


@routine
def _d_block(workspace: Workspace, jobs: Jobs, start: int, clocks: Clocks) -> int:
    rest, trial, count = offset(workspace.order, start), memory_of(workspace).trial, 0
    while (
        start + count < workspace.size
        and jobs.due[rest[count]] < clocks.second + jobs.duration[2 * rest[count] + 1]
    ):
        count += 1
    if count < LEAST_BLOCK:
        return 0
    _sort(jobs, rest, trial, count, True)
    shortest = _run(workspace, jobs, trial, count, clocks).clocks.second
    _sort(jobs, rest, trial, count, False)
    end = _run(workspace, jobs, trial, count, clocks).clocks.second
    if end - shortest > _share(shortest, workspace.settings.tabu.phi):
        return -count
    move_words(trial, rest, count)
    return count


@routine
def _cut(workspace: Workspace, rule: int) -> int:
    """Returns how many jobs the T-blocks cover."""
    jobs, memory = jobs_at(workspace, 0), memory_of(workspace)
    start = spent = covered = no_d_block_before = 0
    clocks = Clocks(0, 0)
    while start < workspace.size:
        count = _t_block(workspace, jobs, start, clocks, spent, rule)
        if count >= LEAST_BLOCK:
            covered += count
        else:
            count = _d_block(workspace, jobs, start, clocks) if start >= no_d_block_before else 0
            no_d_block_before = max(no_d_block_before, start - count)  # a failed run is not retried
            count = max(count, 1)
        for position in range(start, start + count):
            memory.block_start[position], memory.block_stop[position] = start, start + count
        clocks, cost, _ = _run(workspace, jobs, offset(workspace.order, start), count, clocks)
        start, spent = start + count, spent + cost
    return covered
