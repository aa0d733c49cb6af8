"""Routes: each job is a chain of operations, and each operation has a mode for each machine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpu_sched import limits
from gpu_sched.errors import InputError, ordinal, quoted
from gpu_sched.model.checks import as_list, number_array, whole_number
from gpu_sched.model.jobs import read_only
from gpu_sched.model.machines import Machines

ROUTE_ARRAYS = ("first_operation", "first_mode", "machine", "time")
_EXAMPLE = 'as in {"Saw": 3, "Mill": 4}'


@dataclass(frozen=True, eq=False)
class Routing:
    """Operations are numbered job by job, and modes operation by operation."""

    first_operation: np.ndarray
    """By job, and last their number."""
    first_mode: np.ndarray
    """By operation, and last their number."""
    machine: np.ndarray
    """By mode, rising within an operation."""
    time: Any
    """By mode. It is an array once it has been `checked`."""

    @property
    def jobs(self) -> int:
        return len(self.first_operation) - 1

    @property
    def operations(self) -> int:
        return len(self.first_mode) - 1

    @cached_property
    def longest_route(self) -> int:
        return int(np.diff(self.first_operation).max())

    @cached_property
    def job(self) -> np.ndarray:
        """By operation."""
        return np.arange(self.jobs).repeat(np.diff(self.first_operation))

    @cached_property
    def step(self) -> np.ndarray:
        """By operation."""
        return np.asarray(np.arange(self.operations) - self.first_operation[self.job])

    @cached_property
    def operation(self) -> np.ndarray:
        """By mode."""
        return np.arange(self.operations).repeat(np.diff(self.first_mode))

    @property
    def has_choice(self) -> bool:
        return len(self.machine) > self.operations

    def least(self, by_mode: np.ndarray) -> np.ndarray:
        """By operation."""
        return np.minimum.reduceat(by_mode, self.first_mode[:-1])

    def job_totals(self, by_operation: np.ndarray) -> np.ndarray:
        return np.add.reduceat(by_operation, self.first_operation[:-1])

    def earlier_totals(self, by_operation: np.ndarray) -> np.ndarray:
        """By operation, over the steps of its job before it."""
        totals = by_operation.cumsum() - by_operation
        return np.asarray(totals - totals[self.first_operation[self.job]])

    def modes_of(self, operations: np.ndarray, machines: np.ndarray) -> np.ndarray:
        """-1 where the machine cannot do the operation."""
        keys, wanted = self.operation << 32 | self.machine, operations << 32 | machines
        modes = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[modes] == wanted, modes, -1)

    def waits(self, precedence: np.ndarray) -> np.ndarray:
        """Pairs of operations that every plan has in this order."""
        later, first = np.flatnonzero(self.step), self.first_operation
        across = np.column_stack([first[precedence[:, 0] + 1] - 1, first[precedence[:, 1]]])
        return np.concatenate([np.column_stack([later - 1, later]), across])

    def as_lists(self, machine_names: Sequence[str]) -> list[list[dict[str, Any]]]:
        """As `Instance` takes them."""
        names = np.array(machine_names, object)[self.machine].tolist()
        modes = list(zip(names, self.time.tolist(), strict=True))
        steps = list(map(dict, _split(modes, self.first_mode)))
        return self.by_job(steps)

    def by_job(self, by_operation: list[Any]) -> list[list[Any]]:
        return _split(by_operation, self.first_operation)

    def checked(self, time: Any, job_names: Sequence[str]) -> "Routing":
        times = number_array("routes", time)
        if times.ndim != 1:
            raise InputError(f"routes must give one time for each machine of a step, {_EXAMPLE}")
        for mode in np.flatnonzero(~((times >= 0) & (times <= limits.LARGEST_NUMBER)))[:1]:
            operation = self.operation[mode]
            raise InputError(
                f"the {ordinal(self.step[operation])} step of job "
                f"{quoted(job_names[self.job[operation]])} takes {times[mode]}: "
                "a time must be finite, not negative, and within 64 bits"
            )
        return replace(self, time=read_only(times))


class ChangeCost(NamedTuple):
    """What the search of a replan pays for each operation that leaves its earlier machine."""

    cost: int | float
    by_mode: np.ndarray
    """Whether it is such a change."""
    most_by_job: np.ndarray

    @classmethod
    def of(cls, cost: int | float, routing: Routing, earlier: np.ndarray) -> "ChangeCost | None":
        """`earlier` has each operation's machine. One that cannot stay there has no choice."""
        stays = routing.machine == earlier[routing.operation]
        can_stay = np.logical_or.reduceat(stays, routing.first_mode[:-1])
        by_mode = can_stay[routing.operation] & ~stays
        most = routing.job_totals(can_stay.astype(float))
        return cls(cost, by_mode, most) if cost and by_mode.any() else None


def _split(values: list[Any], firsts: np.ndarray) -> list[list[Any]]:
    borders = firsts.tolist()
    return list(map(values.__getitem__, map(slice, borders, borders[1:])))


def routing_of(steps: Any, choices: Any, machine: Any, time: Any) -> Routing:
    """`steps` counts each job's operations, and `choices` each operation's modes."""
    check_route_sizes(len(steps), max(steps, default=0), len(choices), len(machine))
    firsts = (np.concatenate([[0], np.cumsum(counts)]).astype(int) for counts in (steps, choices))
    routing = Routing(*firsts, np.asarray(machine, np.int64), time)  # type: ignore[call-arg]
    if (np.diff(keys := routing.operation << 32 | routing.machine) > 0).all():
        return routing
    order = keys.argsort()
    for mode in order[1:][np.diff(keys[order]) == 0][:1]:
        operation = routing.operation[mode]
        raise InputError(
            f"the {ordinal(routing.step[operation])} step of the {ordinal(routing.job[operation])} "
            "job names a machine twice"
        )
    return replace(routing, machine=routing.machine[order], time=[time[at] for at in order])


def check_route_sizes(jobs: int, longest: int, operations: int, modes: int) -> None:
    if not jobs:
        raise InputError("there are no jobs: routes is empty")
    for count, what, most in (
        (jobs, "jobs", limits.MOST_JOBS),
        (longest, "steps in one route", limits.MOST_STEPS),
        (operations, "operations", limits.MOST_OPERATIONS),
        (modes, "pairs of an operation and a machine", limits.MOST_MODES),
        (jobs * longest, "jobs times the steps of the longest route", limits.MOST_CELLS),
    ):
        if count > most:
            raise InputError(f"{count:,} {what}: the limit is {most:,}")


def from_routes(routes: Any, machines: Any) -> tuple[Routing, Machines]:
    """Unless `machines` lists them, they stand in the order in which the routes name them."""
    if isinstance(routes, Routing):
        return routes, Machines.of(machines, None, None)._replace(shop="job")
    steps, choices, labels, times = list[int](), list[int](), list[Any](), list[Any]()
    for job, given in enumerate(as_list("routes", routes)):
        if not (route := as_list(f"the route of the {ordinal(job)} job", given)):
            raise InputError(f"the route of the {ordinal(job)} job has no steps")
        steps.append(len(route))
        for step, modes in enumerate(route):
            if not (isinstance(modes, dict | Mapping) and modes):
                raise InputError(
                    f"the {ordinal(step)} step of the {ordinal(job)} job is {quoted(modes)}, but "
                    f"it must give the time on each machine that can do it, {_EXAMPLE}"
                )
            choices.append(len(modes))
            labels += modes
            times += modes.values()
    check_route_sizes(len(steps), max(steps, default=0), len(choices), len(labels))
    if machines is None:
        machines = dict.fromkeys(labels := list(map(str, labels))).keys()
    known = Machines.of(machines, None, None)._replace(shop="job")
    places = {label: known.place_of(label, "routes") for label in dict.fromkeys(labels)}
    return routing_of(steps, choices, [places[label] for label in labels], times), known


def checked_stages(stages: Any, duration: np.ndarray) -> tuple[int, ...]:
    counts = tuple(
        whole_number("each entry of stages", count, 1, limits.MOST_MACHINES)
        for count in as_list("stages", stages)
    )
    if len(counts) != (columns := duration[0].size):
        raise InputError(f"there are {len(counts)} stages, but each job has {columns} durations")
    check_route_sizes(len(duration), columns, duration.size, len(duration) * sum(counts))
    return counts


def stage_machines(stages: Sequence[int], machines: Any) -> Machines:
    """They are numbered, or named, stage by stage."""
    known = Machines.of(sum(stages) if machines is None else machines, None, None)
    if len(known.names) != sum(stages):
        raise InputError(f"the stages have {sum(stages)} machines, not {len(known.names)}")
    return known._replace(shop="hybrid-flow")


def from_choices(duration: np.ndarray, can_run: np.ndarray) -> Routing:
    """One step for each job, on any of its machines."""
    times = np.broadcast_to(duration.reshape(len(duration), -1), can_run.shape)[can_run]
    time = number_array("duration", times)
    return routing_of([1] * len(duration), can_run.sum(axis=1), np.nonzero(can_run)[1], time)


def from_stages(duration: np.ndarray, stages: Sequence[int]) -> Routing:
    size, times = len(duration), duration.reshape(len(duration), -1).repeat(stages, axis=1)
    machine = np.tile(np.arange(sum(stages)), size)
    return routing_of([len(stages)] * size, np.tile(stages, size), machine, times.ravel())
