"""Scoring each move by costing the queues that it gives. It serves any parallel machines.

Under precedence, or a peak over scenarios, that takes all queues. Else only the two that change.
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
    pack_min,
    where,
    with_own_value,
)
from gpu_sched_kernels.layout import TeamShape
from gpu_sched_kernels.objectives import gains_by_waiting, has_peak, is_convex
from gpu_sched_kernels.parallel.costing import Costs, Plan, plan_costs, plan_in
from gpu_sched_kernels.parallel.moves import RUNS, Move, Targets, move_in_lane, run_of
from gpu_sched_kernels.parallel.slots import (
    fill_slots,
    greatest_peak,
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
from gpu_sched_kernels.search.workspace import Desk


class Coupled(QueueSearch):
    def spare_words(self, shape: Shape, team: TeamShape) -> int:
        return slot_words(shape) + int(team.threads * shape.thread_words)

    def refresh(self, desk: Desk, size: int) -> None:
        _refresh(desk)

    def is_workable(self, desk: Desk, move: Move) -> bool:
        return not desk.shape.has_precedence or _change(desk, move) < desk.shape.unreached

    def best_target(self, desk: Desk, targets: Targets, to_beat: int) -> tuple[int, Move]:
        change = where(targets.allowed, filled(targets.end, 0), desk.shape.unreached)
        for lane in own_lanes():
            if own_value(change, lane) == 0:
                own = _change(desk, move_in_lane(desk, targets.move, lane))
                change = with_own_value(change, lane, own)
        least = pack_min(change)
        first = lowest_lane(ballot(change == least))
        return least, move_in_lane(desk, targets.move, first)


@inlined
def _own_plan(desk: Desk, number: int) -> Plan:
    return plan_in(offset(slots_of(desk).spare, number * desk.shape.thread_words), desk.shape)


@routine
def _costs_after(desk: Desk, move: Move, one: int, other: int) -> Costs:
    """Of these machines, which may be the same or the pool, unless all are coupled."""
    plan, shape, count, position = _own_plan(desk, thread()), desk.shape, 0, 0
    for turn in span(0, shape.queues if shape.is_coupled else 1 + (one != other), 1):
        machine = turn if shape.is_coupled else other if turn else one
        if machine < shape.queues:
            plan.machine[count], plan.start[count], count = machine, position, count + 1
            changes = (machine == one) | (machine == other)
            for run in span(0, RUNS if changes else 1, 1):
                start, stop = run_of(desk, move, machine, run)
                for slot in span(start, stop, 1):
                    plan.jobs[position], position = desk.job[slot], position + 1
    plan.start[count] = position
    return plan_costs(desk.objective, desk.data, shape, plan, count)


@inlined
def _merit(desk: Desk, costs: Costs) -> int:
    """Of plans with the same peak, it prefers those whose queues have lower ones."""
    if not has_peak(desk.objective) or costs.total == at.NO_COST:
        return costs.total
    strain = desk.settings.strain * min(desk.size, desk.shape.queues)
    ties = costs.peaks * desk.shape.peak_weight
    return int(costs.of_jobs + (costs.total - costs.of_jobs) * strain + ties)


@inlined
def _change(desk: Desk, move: Move) -> int:
    slots = slots_of(desk)
    source, target = slots.machine[move.origin] + 0, slots.machine[move.target] + 0
    merit, before = _merit(desk, _costs_after(desk, move, source, target)), desk.state.merit
    if not desk.shape.is_coupled:
        before = slots.total[target] + slots.total[source] * (source != target)
    return int(desk.shape.unreached if merit == at.NO_COST else merit - before)


@routine
def _refresh(desk: Desk) -> None:
    """The slots' times only tell which jobs run at about the same time."""
    state, slots, shape = desk.state, slots_of(desk), desk.shape
    fill_slots(desk)
    for machine in each(0, 1 if shape.is_coupled else shape.queues + 1):
        costs = _costs_after(desk, Move(-1, 0, -1, 0), machine, machine)
        slots.chosen[machine] = _merit(desk, costs)
        if shape.is_coupled:
            state.cost, state.merit = costs.total, _merit(desk, costs)
    sync()
    are_on_time = gains_by_waiting(desk.objective) and is_convex(desk.objective)
    for job in each(0, desk.size):
        slot = desk.place[job]
        if shape.has_precedence:
            slots.release[slot] = _own_plan(desk, 0).finish[job] - desk.duration[slot]
        elif are_on_time and shape.idle == at.IDLE_FREE and slot < pool_start(desk):
            slots.release[slot] = max(slots.release[slot], desk.due[slot] - desk.duration[slot])
    sync()
    time_slots(desk)
    peak = greatest_peak(desk)
    for machine in each(0, shape.queues + 1):
        slots.total[machine] = 0 if shape.is_coupled else slots.chosen[machine]
        if (has_peak(desk.objective) and slots.peak[machine] == peak) or not desk.settings.focused:
            stir_marks(desk, machine, slots.free[slots.first[machine + 1] - 1])
    sync()
    total = machines_sum(desk, slots.total)
    if is_leader():
        state.peak = peak
        if not shape.is_coupled:
            state.cost = state.merit = total
        state.cost = at.NO_COST if pool_size(desk) else state.cost
    sync()
