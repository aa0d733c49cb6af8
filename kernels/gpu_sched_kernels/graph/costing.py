"""Costing plans for routes, a thread for each: in scenarios, and for a `Scorer`."""

from gpu_sched_kernels.backend.arrays import Long1D, Long2D
from gpu_sched_kernels.backend.blocks import (
    block_index,
    block_scratch,
    each,
    offset,
    pointer_to,
    row,
    thread,
    thread_count,
)
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.graph.floor import closed_between
from gpu_sched_kernels.graph.routes import Routes, clocks_in, plan_cost, routes_of
from gpu_sched_kernels.objectives import Objective
from gpu_sched_kernels.records import shape_in
from gpu_sched_kernels.scenarios import BREAKS_DEADLINE, IS_LATE, Scoring


def score_route_scenarios(
    first: int, objective: Objective, data: Long1D, shapes: Long2D, scoring: Scoring
) -> None:
    """As `score_scenarios`."""
    plans, _, due, share, scratch, cost, flags = scoring
    block, shape, scenarios = first + block_index(), shape_in(shapes, 0), cost.shape[1]
    words = offset(block_scratch(scratch, block), thread() * shape.thread_words)
    clocks = clocks_in(words, shape, 0)
    for pair in each(block * share, min(cost.size, (block + 1) * share)):
        plan = pair // scenarios
        scenario = pair - plan * scenarios
        routes = routes_of(objective, pointer_to(data), shape, scenario)
        pointer_to(cost)[pair] = plan_cost(objective, routes, clocks, row(plans, plan))
        dates = row(due, scenario % len(due))
        for job in span(0, shape.size, 1):
            broken = BREAKS_DEADLINE * (clocks.ready[job] > routes.jobs.deadline[job])
            finish = clocks.ready[job] + 0
            if routes.has_floor and routes.floor.shape.closed:
                finish -= closed_between(routes.floor, dates[job], finish)
            row(flags, pair)[job] = IS_LATE * (finish > dates[job]) + broken


@inlined
def _is_workable(routes: Routes, plan: Pointer, next_operation: Pointer) -> bool:
    """Whether it has each operation once, and after all that it waits for."""
    first = routes.first_operation
    for job in span(0, routes.size, 1):
        next_operation[job] = first[job]
    for position in span(0, routes.operations, 1):
        if not 0 <= plan[position] < routes.first_mode[routes.operations]:
            return False
        operation = routes.operation[plan[position]]
        job = routes.job[operation]
        if next_operation[job] != operation:
            return False
        next_operation[job] = operation + 1
        if routes.has_precedence and operation == first[job]:
            for arc in span(routes.predecessors[job], routes.predecessors[job + 1], 1):
                if next_operation[routes.predecessors[arc]] < first[routes.predecessors[arc] + 1]:
                    return False
    return True


def cost_plans(
    first: int, objective: Objective, data: Long1D, shapes: Long2D, plans: Long2D, scratch: Long2D,
    answers: Long2D,
) -> None:  # fmt: skip
    """An answer is the cost, and whether the plan is at fault."""
    block, shape = first + block_index(), shape_in(shapes, 0)
    routes = routes_of(objective, pointer_to(data), shape, 0)
    words = offset(block_scratch(scratch, block), thread() * shape.thread_words)
    clocks, threads = clocks_in(words, shape, 0), thread_count()
    for number in span(block * threads + thread(), len(plans), len(scratch) * threads):
        plan, answer = row(plans, number), row(answers, number)
        is_workable = _is_workable(routes, plan, clocks.ready)
        answer[0] = plan_cost(objective, routes, clocks, plan) if is_workable else 0
        answer[1] = not is_workable
