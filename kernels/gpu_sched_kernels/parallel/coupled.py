"""Scoring each move by costing the queues that it gives. It serves any parallel machines.

Under precedence, or a maximum over scenarios, that takes all queues. Else only the two that change.
"""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import each, is_leader, offset, sync, thread
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    ballot,
    filled,
    lowest_lane,
    own_lanes,
    own_value,
    vector_min,
    where,
    with_own_value,
)
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.objectives import gains_by_waiting, is_convex, takes_greatest
from gpu_sched_kernels.parallel.costing import Costs, Plan, plan_costs, plan_in
from gpu_sched_kernels.parallel.moves import RUNS, Move, Targets, move_in_lane, run_of
from gpu_sched_kernels.parallel.slots import (
    fill_slots,
    greatest_lateness,
    machines_sum,
    pool_size,
    pool_start,
    slot_words,
    slots_of,
    stir_marks,
    time_slots,
)
from gpu_sched_kernels.parallel.sweeping import QueueSearch
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.workspace import Workspace


class Coupled(QueueSearch):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return slot_words(shape) + int(block.threads * shape.thread_words)

    def refresh(self, workspace: Workspace, size: int) -> None:
        _refresh(workspace)

    def is_workable(self, workspace: Workspace, move: Move) -> bool:
        return (
            not workspace.shape.has_precedence
            or _change(workspace, move) < workspace.shape.unreached
        )

    def best_target(self, workspace: Workspace, targets: Targets, to_beat: int) -> tuple[int, Move]:
        change = where(targets.allowed, filled(targets.end, 0), workspace.shape.unreached)
        for lane in own_lanes():
            if own_value(change, lane) == 0:
                own = _change(workspace, move_in_lane(workspace, targets.move, lane))
                change = with_own_value(change, lane, own)
        least = vector_min(change)
        first = lowest_lane(ballot(change == least))
        return least, move_in_lane(workspace, targets.move, first)


@inlined
def _own_plan(workspace: Workspace, number: int) -> Plan:
    return plan_in(
        offset(slots_of(workspace).spare, number * workspace.shape.thread_words), workspace.shape
    )


@routine
def _costs_after(workspace: Workspace, move: Move, one: int, other: int) -> Costs:
    """Of these machines, which may be the same or the pool, unless all are coupled."""
    plan, shape, count, position = _own_plan(workspace, thread()), workspace.shape, 0, 0
    for turn in span(0, shape.queues if shape.is_coupled else 1 + (one != other), 1):
        machine = turn if shape.is_coupled else other if turn else one
        if machine < shape.queues:
            plan.machine[count], plan.start[count], count = machine, position, count + 1
            changes = (machine == one) | (machine == other)
            for run in span(0, RUNS if changes else 1, 1):
                start, stop = run_of(workspace, move, machine, run)
                for slot in span(start, stop, 1):
                    plan.jobs[position], position = workspace.job[slot], position + 1
    plan.start[count] = position
    return plan_costs(workspace.objective, workspace.data, shape, plan, count)


@inlined
def _surrogate(workspace: Workspace, costs: Costs) -> int:
    """Of plans with the same maximum lateness, it prefers those whose queues have lower ones."""
    if not takes_greatest(workspace.objective) or costs.total == at.NO_COST:
        return costs.total
    strain = workspace.settings.strain * min(workspace.size, workspace.shape.queues)
    ties = costs.latenesses * workspace.shape.lateness_weight
    return int(costs.of_jobs + (costs.total - costs.of_jobs) * strain + ties)


@inlined
def _change(workspace: Workspace, move: Move) -> int:
    slots = slots_of(workspace)
    source, target = slots.machine[move.origin] + 0, slots.machine[move.target] + 0
    surrogate = _surrogate(workspace, _costs_after(workspace, move, source, target))
    before = workspace.state.surrogate
    if not workspace.shape.is_coupled:
        before = slots.total[target] + slots.total[source] * (source != target)
    return int(workspace.shape.unreached if surrogate == at.NO_COST else surrogate - before)


@routine
def _refresh(workspace: Workspace) -> None:
    """The slots' times only tell which jobs run at about the same time."""
    state, slots, shape = workspace.state, slots_of(workspace), workspace.shape
    fill_slots(workspace)
    for machine in each(0, 1 if shape.is_coupled else shape.queues + 1):
        costs = _costs_after(workspace, Move(-1, 0, -1, 0), machine, machine)
        slots.chosen[machine] = _surrogate(workspace, costs)
        if shape.is_coupled:
            state.cost, state.surrogate = costs.total, _surrogate(workspace, costs)
    sync()
    are_on_time = gains_by_waiting(workspace.objective) and is_convex(workspace.objective)
    for job in each(0, workspace.size):
        slot = workspace.place[job]
        if shape.has_precedence:
            slots.release[slot] = _own_plan(workspace, 0).finish[job] - workspace.duration[slot]
        elif are_on_time and shape.idle == at.IDLE_FREE and slot < pool_start(workspace):
            slots.release[slot] = max(
                slots.release[slot], workspace.due[slot] - workspace.duration[slot]
            )
    sync()
    time_slots(workspace)
    max_lateness = greatest_lateness(workspace)
    for machine in each(0, shape.queues + 1):
        slots.total[machine] = 0 if shape.is_coupled else slots.chosen[machine]
        if (
            takes_greatest(workspace.objective) and slots.max_lateness[machine] == max_lateness
        ) or not workspace.settings.focused:
            stir_marks(workspace, machine, slots.free[slots.first[machine + 1] - 1])
    sync()
    total = machines_sum(workspace, slots.total)
    if is_leader():
        state.max_lateness = max_lateness
        if not shape.is_coupled:
            state.cost = state.surrogate = total
        state.cost = at.NO_COST if pool_size(workspace) else state.cost
    sync()
