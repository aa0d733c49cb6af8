"""Carrying an earlier plan over to today's list, whose jobs may be new, gone or partly done."""

from collections import defaultdict
from datetime import datetime
from functools import cached_property

import numpy as np

from gpu_sched.errors import InputError, errors_of, quoted
from gpu_sched.model.changes import Changes, EarlierPlan, Moment, PlannedOperation
from gpu_sched.model.commitments import as_plan, has_one_queue
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import NO_MACHINE
from gpu_sched.model.precedence import nearest_feasible
from gpu_sched.model.route_plans import routing_in
from gpu_sched.model.schedule import Schedule
from gpu_sched.shops.registry import shop_for

_GONE = -2
"""In place of an earlier machine that the shop no longer has."""


class Carried:
    """Arrays are by operation, and an order lists operations."""

    def __init__(self, instance: Instance, earlier: EarlierPlan, freeze: float | None) -> None:
        self.instance, self._earlier = instance, earlier
        self.routing = routing = routing_in(instance.with_routing())
        self._machines = {name: machine for machine, name in enumerate(instance.machine_names)}
        self.rows_of: dict[str, list[int]] = defaultdict(list)
        """By job name, its places in the earlier plan, step by step."""
        for row, one in sorted(enumerate(earlier.operations), key=lambda one: one[1].step or 0):
            self.rows_of[one.job].append(row)
        self._row = np.concatenate([self._matched(job) for job in range(len(instance))])
        """-1 for a new one."""
        labels = [*(one.machine for one in earlier.operations), None]
        numbers = [NO_MACHINE if one is None else self._machines.get(one, _GONE) for one in labels]
        self.earlier_machine = np.array(numbers)[self._row]
        if has_one_queue(instance):
            self.earlier_machine[:] = NO_MACHINE
        everyone = np.arange(routing.operations)
        can_stay = routing.modes_of(everyone, self.earlier_machine.clip(0)) >= 0
        can_stay &= self.earlier_machine >= 0
        is_open = (self.earlier_machine == NO_MACHINE) & (self._row >= 0)
        if freeze is not None and (is_open & (np.diff(routing.first_mode) > 1)).any():
            raise InputError(f"{earlier.place}a freeze needs a plan that names each job's machine")
        self.machine = self._chosen_machines(can_stay)
        self._fixed = np.full(routing.operations, np.nan)
        for job, step, _, start in instance.floor.fixed if instance.floor else ():
            self._fixed[routing.first_operation[job] + step] = start
        self.is_kept = can_stay | is_open
        """Whether it has its place in the earlier order. The others come as late as they can."""
        self.order = self._workable(np.lexsort((self._row, ~self.is_kept)))
        if not np.isnan(self._fixed).all() and self.holds_up_fixed_work(self.timed(self.order)):
            self.order = self._around_fixed_work()
        self.frozen = np.zeros(routing.operations, bool)
        if freeze is not None:
            self.frozen = self._with_all_before(self.is_kept & (self._earlier_starts() < freeze))
            self.order = self.order[np.argsort(~self.frozen[self.order], kind="stable")]

    def _matched(self, job: int) -> list[int]:
        """A row for each step. A job that is partly done has lost its first steps, so the two
        routes are matched from their ends, and the longer one skips what does not fit."""
        routing, planned = self.routing, self._earlier.operations
        first, stop = routing.first_operation[job : job + 2].tolist()
        rows, found = list(self.rows_of.get(self.instance.names[job], ())), [-1] * (stop - first)
        if len(rows) == len(found) or (len(rows) == 1 and planned[rows[0]].step is None):
            return rows * (len(found) // len(rows))
        step = len(found) - 1
        while rows and step >= 0:
            modes = slice(*routing.first_mode[first + step : first + step + 2])
            machine = self._machines.get(planned[rows[-1]].machine or "", _GONE)
            if machine in routing.machine[modes] or len(rows) == step + 1:
                found[step], step = rows.pop(), step - 1
            elif len(rows) > step + 1:
                rows.pop()
            else:
                step -= 1
        return found

    def _chosen_machines(self, can_stay: np.ndarray) -> np.ndarray:
        """An operation that has none takes the one whose load ends soonest with it."""
        routing, machine = self.routing, np.where(can_stay, self.earlier_machine, 0)
        modes = routing.modes_of(np.flatnonzero(can_stay), machine[can_stay])
        loads = np.zeros(self.instance.machines)
        np.add.at(loads, machine[can_stay], routing.time[modes])
        for operation in np.flatnonzero(~can_stay).tolist():
            own = slice(*routing.first_mode[operation : operation + 2])
            ends = loads[routing.machine[own]] + routing.time[own]
            machine[operation] = routing.machine[own][ends.argmin()]
            loads[machine[operation]] = ends.min()
        return machine

    @cached_property
    def waits(self) -> np.ndarray:
        """Pairs that every plan has in this order."""
        routing, precedence = self.routing, self.instance.precedence
        if has_one_queue(self.instance):
            return np.concatenate(
                [routing.waits(precedence[:0]), routing.first_operation[precedence]]
            )
        return routing.waits(precedence)

    def _in_turn(self, order: np.ndarray) -> np.ndarray:
        """Pairs that follow one another on a machine."""
        queued = order[np.argsort(self.machine[order], kind="stable")]
        return np.column_stack([queued[:-1], queued[1:]])[np.diff(self.machine[queued]) == 0]

    def _workable(self, order: np.ndarray) -> np.ndarray:
        """What an operation must wait for is brought forward. Queues stay as they are, unless
        today's routes or precedence rule that out."""
        pairs = np.concatenate([self.waits, self._in_turn(order[self.is_kept[order]])])
        found = nearest_feasible(order[::-1], pairs[:, ::-1])[::-1]
        return found if len(found) == len(order) else self.with_waits(order)

    def with_waits(self, order: np.ndarray) -> np.ndarray:
        return nearest_feasible(order[::-1], self.waits[:, ::-1])[::-1]

    def holds_up_fixed_work(self, schedule: Schedule) -> bool:
        return bool((self.by_operation(schedule.machine_start) > self._fixed + 1e-9).any())

    def _around_fixed_work(self) -> np.ndarray:
        """Fixed work goes ahead of all that would end after its start."""
        loose = self.instance.replace(fixed=None).with_routing()
        finishes = self.by_operation(self.timed(self.order, loose).machine_finish)
        is_fixed = ~np.isnan(self._fixed)
        keys = np.where(is_fixed, self._fixed, finishes)
        for job, step, _, _ in self.instance.running:
            keys[self.routing.first_operation[job] + step] = -1
        return self.with_waits(self.order[np.lexsort((is_fixed[self.order], keys[self.order]))])

    def timed(
        self, order: np.ndarray, instance: Instance | None = None, goal: Goal | None = None
    ) -> Schedule:
        instance = instance or self.instance
        shop, plan = shop_for(instance), as_plan(instance, order, self.machine)
        return shop.unpack(instance, goal or Goal("makespan"), shop.pack(instance, plan))

    def by_operation(self, by_job_and_step: np.ndarray) -> np.ndarray:
        return np.asarray(by_job_and_step[self.routing.job, self.routing.step])

    def _earlier_starts(self) -> np.ndarray:
        """In today's times. A plan that has none is timed on today's list."""
        planned = self._earlier.operations
        with errors_of(self._earlier.place):
            if self._earlier.unread_start:
                raise InputError(self._earlier.unread_start)
            if all(one.start is None for one in planned):
                return self.by_operation(self.timed(self.order).machine_start)
            return np.array([*map(self._start_of, planned), np.inf])[self._row]

    def _start_of(self, planned: PlannedOperation) -> float:
        """A row that was added by hand has none."""
        calendar = self.instance.origin.calendar if self.instance.origin else None
        if (start := planned.start) is None:
            return np.inf
        if isinstance(start, datetime) and calendar:
            return calendar.hours_until(start)
        if isinstance(start, datetime) or calendar:
            kinds = ("numbers", "dates") if calendar else ("dates", "numbers")
            raise InputError(
                f"the plan's times are {kinds[0]}, as for {quoted(planned.job)}, but the list's "
                f"are {kinds[1]}. For a freeze, give --start to both or to neither"
            )
        return start

    def _with_all_before(self, chosen: np.ndarray) -> np.ndarray:
        if has_one_queue(self.instance):
            chosen = chosen & (self.routing.step == 0)
        pairs = np.concatenate([self.waits, self._in_turn(self.order)])
        marks = chosen.tolist()
        for before, after in pairs[np.argsort(-np.argsort(self.order)[pairs[:, 1]])].tolist():
            marks[before] |= marks[after]
        return np.array(marks)

    def by_due_dates(self) -> np.ndarray:
        """The order, with each operation that had no place in it put where it is about in time."""
        instance, routing, order = self.instance, self.routing, self.order
        if self.is_kept.all() or instance.due is None:
            return order
        timed, release = self.timed(order), 0 if instance.release is None else instance.release
        lengths = routing.time[routing.modes_of(np.arange(routing.operations), self.machine)]
        begins = np.maximum(instance.due - 2 * routing.job_totals(lengths), release)
        keys, ends = (
            self.by_operation(one).astype(float)
            for one in (timed.machine_start, timed.machine_finish)
        )
        is_settled = self.is_kept | self.frozen | ~np.isnan(self._fixed)
        settled = order[is_settled[order]]
        queues = [settled[self.machine[settled] == one] for one in range(instance.machines)]
        starts = [np.where(self.frozen[own], -np.inf, keys[own]) for own in queues]
        # A step that is queued before its job can be there would keep the machine waiting.
        for own in np.flatnonzero(~is_settled).tolist():
            ready = ends[own - 1] if routing.step[own] else begins[routing.job[own]]
            keys[own], machine = min(keys[own], ready), self.machine[own]
            ahead = queues[machine][: starts[machine].searchsorted(keys[own])][-1:]
            ends[own] = ends[ahead].max(initial=keys[own]) + lengths[own]
        if has_one_queue(instance):
            keys = keys[routing.first_operation[routing.job]]
        order = order[np.lexsort((~is_settled[order], keys[order], ~self.frozen[order]))]
        return nearest_feasible(order, self.waits)

    def changes(self, schedule: Schedule | None) -> Changes:
        routing, names, planned = self.routing, self.instance.names, self._earlier.operations
        machine = (
            self.by_operation(schedule.operation_machine) if schedule else self.earlier_machine
        )
        has_moved = (self.earlier_machine != NO_MACHINE) & (self.earlier_machine != machine)
        left = {
            (routing.job.item(one), routing.step.item(one)): str(planned[self._row[one]].machine)
            for one in np.flatnonzero(has_moved).tolist()
        }
        finishes: dict[int, Moment] = {}
        for job, name in enumerate(names):
            if name in self.rows_of and (end := planned[self.rows_of[name][-1]].finish) is not None:
                finishes[job] = end
        known = set(names)
        return Changes(
            moved=[names[job] for job in np.unique(routing.job[has_moved])],
            added=[name for name in names if name not in self.rows_of],
            dropped=[
                name for name in dict.fromkeys(one.job for one in planned) if name not in known
            ],
            frozen=[names[job] for job in np.unique(routing.job[self.frozen])],
            earlier_machine=left,
            earlier_finish=finishes,
        )
