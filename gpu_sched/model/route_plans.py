"""Checking a plan that a user gives for routes.

Packed, it is the mode of every operation, each after all that it waits for. A machine works through
its own in that order.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpu_sched.errors import InputError, ordinal, quoted
from gpu_sched.model.checks import as_list, is_whole_number
from gpu_sched.model.given_plans import is_nested
from gpu_sched.model.instance import Instance
from gpu_sched.model.machines import split_labels
from gpu_sched.model.operations import Operation, is_operation, placing_of
from gpu_sched.model.orders import jobs_in, machines_in
from gpu_sched.model.precedence import a_cycle, nearest_feasible
from gpu_sched.model.routes import Routing


def routing_in(instance: Instance) -> Routing:
    assert instance.routing
    return instance.routing


class RoutePlanChecker:
    def __init__(self, instance: Instance, where: str) -> None:
        """`where` is what errors call the plan."""
        self._instance, self._routing, self._where = instance, routing_in(instance), where

    def packed(self, plan: Any) -> np.ndarray:
        if isinstance(plan, Mapping):
            plan = self._instance.all_machines.in_order(self._where, *split_labels(plan), absent=[])
        listed = as_list(self._where, plan)
        if listed and is_operation(listed[0]):
            return self.workable(self._modes_of_operations(listed))
        if not self._instance.has_routes:
            return self.workable(self._modes_of_jobs(listed))
        if self._routing.has_choice or not is_nested(listed) or len(listed) != self._machines:
            lists = "" if self._routing.has_choice else ", or a list of jobs for each machine"
            raise InputError(
                f"{self._where} does not say in which order each machine works: with routes, give "
                f"operations, as in result.schedule.operations or a plan file{lists}"
            )
        return self.workable(self._modes_of_queues(listed))

    @property
    def _machines(self) -> int:
        return self._instance.machines

    def _job(self, job: int) -> str:
        return f"job {quoted(self._instance.names[job])}"

    def _step(self, operation: int) -> str:
        step, job = self._routing.step[operation], self._routing.job[operation]
        return f"the {ordinal(step)} step of {self._job(job)}"

    def _machine(self, machine: int) -> str:
        return f"machine {quoted(self._instance.machine_names[machine])}"

    def _modes_of_operations(self, listed: list[Any]) -> np.ndarray:
        instance, where, firsts = (
            self._instance,
            self._where,
            self._routing.first_operation.tolist(),
        )
        operations, machines, places = [], [], dict[str, int]()
        for one in listed:
            if not (type(one) is Operation or is_operation(one)):
                raise InputError(f"{where} holds {quoted(one)}, which has no job, step and machine")
            job, step, machine = one[:3] if type(one) is Operation else placing_of(one).values()
            job = instance.job_index(job, where)
            if not (is_whole_number(step) and 0 <= step < firsts[job + 1] - firsts[job]):
                is_step = is_whole_number(step) and step >= 0
                named = f"a {ordinal(step)} step" if is_step else f"the step {quoted(step)}"
                raise InputError(
                    f"{where} has {named} of {self._job(job)}, whose route has "
                    f"{firsts[job + 1] - firsts[job]}; in Python and JSON, steps count from 0"
                )
            if (label := repr(machine)) not in places:
                places[label] = instance.all_machines.place_of(machine, where)
            operations.append(firsts[job] + step)
            machines.append(places[label])
        return self._checked_modes(np.array(operations, int), np.array(machines))

    def _checked_modes(self, operations: np.ndarray, machines: np.ndarray) -> np.ndarray:
        modes, given = self._routing.modes_of(operations, machines), self._instance.given_routing
        for place in np.flatnonzero(modes < 0)[:1]:
            can_do_it = given and given.modes_of(operations, machines)[place] >= 0
            raise InputError(
                f"{self._where} puts {self._step(operations[place])} on "
                f"{self._machine(machines[place])}, "
                + ("but it is fixed on another" if can_do_it else "which cannot do it")
            )
        return modes

    def _modes_of_jobs(self, listed: list[Any]) -> np.ndarray:
        """Of a shop with no routes. Lists by machine leave open who gets a tool first."""
        instance, routing = self._instance, self._routing
        if instance.has_steps and is_nested(listed) and len(listed) > 1:
            return self._modes_of_queues(listed)
        order = instance.checked_sequence(listed, self._where)
        jobs, machines = jobs_in(order), machines_in(order)
        if instance.has_steps:
            return np.asarray(
                jobs[:, None] * instance.machines + np.arange(instance.machines)
            ).ravel()
        modes = self._checked_modes(jobs, machines)
        if not is_nested(listed):
            places = np.argsort([instance.job_index(job, self._where) for job in listed])
            return np.asarray(modes[np.argsort(places[jobs])])
        # Each comes when its machine would reach it, if none had to wait.
        lengths = routing.time[modes].astype(float)
        before = lengths.cumsum() - lengths
        starts = before - before[np.searchsorted(machines, machines)]
        return np.asarray(modes[np.argsort(starts.round(6), kind="stable")])

    def _modes_of_queues(self, queues: list[Any]) -> np.ndarray:
        """A job's visits to one machine come in the order of its steps."""
        routing, visits, modes = self._routing, defaultdict(list), []
        for mode in reversed(range(routing.operations)):
            visits[routing.machine.item(mode), routing.job.item(mode)].append(mode)
        for machine, queue in enumerate(queues):
            for given in as_list(self._where, queue):
                job = self._instance.job_index(given, self._where)
                if not visits[machine, job]:
                    raise InputError(
                        f"{self._where} has {self._job(job)} on {self._machine(machine)} more "
                        "often than its route has"
                    )
                modes.append(visits[machine, job].pop())
        return np.array(modes, np.int64)

    def workable(self, modes: np.ndarray) -> np.ndarray:
        """The same plan in an order that can be worked through, if it has each operation once."""
        routing = self._routing
        running = [
            routing.first_operation[one.job] for one in self._instance.running if not one.step
        ]
        if running:  # it has begun, wherever a plan lists it
            is_running = np.isin(routing.operation[modes], running) & (routing.time[modes] > 0)
            modes = modes[np.argsort(~is_running, kind="stable")]
        operations, machines = routing.operation[modes], routing.machine[modes]
        counts = np.bincount(operations, minlength=routing.operations)
        if (counts != 1).any():
            wrong = int(np.argmax(counts > 1) if counts.max() > 1 else np.argmin(counts))
            fault = "is missing" if counts[wrong] == 0 else f"appears {counts[wrong]} times"
            raise InputError(
                f"{self._where} must have each of the {routing.operations:,} operations once: "
                f"{self._step(wrong)} {fault}"
            )
        queued = np.argsort(machines, kind="stable")
        in_turn = np.column_stack([operations[queued[:-1]], operations[queued[1:]]])
        in_turn = in_turn[np.diff(machines[queued]) == 0]
        pairs = np.concatenate([routing.waits(self._instance.precedence), in_turn])
        order, chosen = nearest_feasible(operations, pairs), modes[np.argsort(operations)]
        if len(order) == len(modes):
            return np.asarray(chosen[order])

        def named(operation: int) -> str:
            return f"{self._step(operation)} on {self._machine(routing.machine[chosen[operation]])}"

        raise InputError(
            f"{self._where} deadlocks: in this cycle each operation waits for the one before, so "
            f"none can start: {a_cycle(pairs[~np.isin(pairs[:, 0], order)], named)}"
        )
