"""A sequence with its times, as columns that have a row for each position or each operation."""

import dataclasses
import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gpu_sched.model.instance import Instance
from gpu_sched.model.loads import loads_of
from gpu_sched.model.operations import NO_MACHINE
from gpu_sched.model.schedule import Schedule, lateness

_EARLIER_PLAN = re.compile("late by|finish (planned )?cost")
_GIVEN = ("job", "due", "hard deadline")
_OUR_COLUMNS = re.compile(
    r"(planned )?(start|finish|late by|overrun|cost|setup before|(start|finish) on machine \d+"
    r"|(machine|start|finish) of step \d+)"
)


def _earlier_plan(header: list[str]) -> int:
    """The times of an earlier plan stand from this column on."""
    stale = len(header)
    while (
        _EARLIER_PLAN.search(" ".join(header))
        and stale
        and _OUR_COLUMNS.fullmatch(header[stale - 1])
    ):
        stale -= 1
    return stale


def earlier_plan_columns(header: list[str]) -> set[int]:
    first = earlier_machine_column(header)
    return set(range(_earlier_plan(header) if first is None else first, len(header)))


def earlier_machine_column(header: list[str]) -> int | None:
    """Its machines stand just before them."""
    stale = _earlier_plan(header)
    is_ours = 0 < stale < len(header) and header[stale - 1] in ("machine", "planned machine")
    return stale - 1 if is_ours else None


def _titled(columns: list[tuple[str, list[Any]]]) -> list[tuple[str, list[Any]]]:
    return [(title or "column", own) for title, own in columns if title or set(own) != {""}]


@dataclasses.dataclass(frozen=True)
class PlanTable:
    instance: Instance
    sequence: Sequence[int]
    schedule: Schedule

    @cached_property
    def late_by(self) -> np.ndarray:
        return lateness(self.instance, self.schedule)

    @cached_property
    def sequences(self) -> list[list[int]]:
        return self.schedule.queues(self.sequence)

    def moment(self, time: float, ending: bool) -> Any:
        """A date where there is a calendar."""
        calendar = self.instance.origin and self.instance.origin.calendar
        return calendar.moment(time, ending) if calendar else time

    def _times(self, values: np.ndarray, ending: bool) -> list[Any]:
        """By position."""
        return [self.moment(time, ending) for time in values[list(self.sequence)].tolist()]

    def _limits(self, role: str, times: np.ndarray, is_absent: np.ndarray) -> list[Any]:
        """Due dates or deadlines, as the list wrote them if they are dates. None where absent."""
        origin = self.instance.origin
        if origin and role in origin.dates:
            return [origin.dates[role][job] for job in self.sequence]
        shown = self._times(np.where(is_absent, 0, times), ending=True)
        return [
            None if is_absent[job] else time for job, time in zip(self.sequence, shown, strict=True)
        ]

    @cached_property
    def columns(self) -> dict[str, list[Any]]:
        """By position."""
        instance, schedule, order = self.instance, self.schedule, list(self.sequence)
        columns: dict[str, list[Any]] = {"job": [instance.names[job] for job in order]}
        if schedule.queue_count > 1:
            columns["machine"] = [instance.machine_names[own] for own in schedule.machine[order]]
        if instance.has_setups:
            columns["setup"] = schedule.all_steps.setup[order].sum(axis=1).tolist()
        columns["start"] = self._times(schedule.start, ending=False)
        # A job that takes no time must not seem to end before it starts.
        columns["finish"] = list(
            map(max, columns["start"], self._times(schedule.finish, ending=True))
        )
        if instance.due is not None:
            columns["due"] = self._limits("due", instance.due, ~instance.is_dated)
            columns["late by"] = self.late_by[order].tolist()
        if instance.deadline is not None and schedule.overrun is not None:
            is_free = np.isnan(instance.deadline)
            columns["hard deadline"] = self._limits("hard_deadline", instance.deadline, is_free)
            columns["overrun"] = schedule.overrun[order].tolist()
        return columns | {"cost": schedule.job_cost[order].tolist()}

    def machine_columns(self) -> dict[str, list[Any]]:
        """The times of each step, by position. Empty if no job has several."""
        schedule, names, columns = self.schedule, self.instance.machine_names, {}
        machines = schedule.all_steps.machine[list(self.sequence)].T
        is_a_line = (np.arange(len(machines)) == machines.T).all()
        for step, own in enumerate(machines.tolist() if len(machines) > 1 else ()):
            cells = {} if is_a_line else {"machine": [names[machine] for machine in own]}
            cells["start"] = self._times(schedule.machine_start[:, step], ending=False)
            cells["finish"] = self._times(schedule.machine_finish[:, step], ending=True)
            for name, values in cells.items():
                title = f"{name} {'on machine' if is_a_line else 'of step'} {step + 1}"
                pairs = zip(own, values, strict=True)
                columns[title] = [None if at == NO_MACHINE else value for at, value in pairs]
        return columns

    def named_rows(self) -> list[dict[str, Any]]:
        """The columns, as a record for each position."""
        columns = self.columns | self.machine_columns()
        names = [name.replace(" ", "_") for name in columns]
        return [dict(zip(names, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def named_loads(self) -> list[dict[str, Any]]:
        loads = loads_of(self.instance, self.schedule)
        columns = loads.work, loads.setups, loads.changeovers, loads.share
        rows = zip(self.instance.machine_names, *(one.tolist() for one in columns), strict=True)
        names = "machine", "work", "setup", "changeovers", "load"
        return [dict(zip(names, row, strict=True)) for row in rows]

    @property
    def measure(self) -> dict[str, Any]:
        """What two plans must share for their costs to be compared."""
        origin, floor = self.instance.origin, self.instance.floor
        found = {"unit": origin.unit} if origin and origin.unit else {}
        if origin and (calendar := origin.calendar):
            is_working = calendar.hours or calendar.breaks or (floor and floor.closed)
            if is_working or (floor and any(floor.downtime)):
                found["lateness"] = "working" if is_working else "calendar"
        return found

    def named_operations(self) -> list[dict[str, Any]]:
        """With the names of jobs and machines, and with dates where there is a calendar."""
        jobs, machines, rows = self.instance.names, self.instance.machine_names, []
        for one in self.schedule.operations:
            start = self.moment(one.start, ending=False)
            rows.append({
                "job": jobs[one.job], "step": one.step, "machine": machines[one.machine],
                "setup_start": self.moment(one.setup_start, ending=False), "start": start,
                "finish": max(start, self.moment(one.finish, ending=True)),
            })  # fmt: skip
        return rows

    @cached_property
    def operation_queues(self) -> list[list[int]]:
        """By machine, the places of its operations among all."""
        machines = self.schedule.operation_table.machine
        borders = np.bincount(machines, minlength=self.instance.machines).cumsum()[:-1]
        return [own.tolist() for own in np.split(np.argsort(machines, kind="stable"), borders)]

    @cached_property
    def operation_columns(self) -> dict[str, list[Any]]:
        """By start. Steps count from 1, and a job's last step has what holds for the whole job."""
        instance, table = self.instance, self.schedule.operation_table
        starts = [self.moment(time, ending=False) for time in table.start.tolist()]
        ends = (self.moment(time, ending=True) for time in table.finish.tolist())
        columns = {
            "job": [instance.names[job] for job in table.job.tolist()],
            "step": (table.step + 1).tolist(),
            "machine": [instance.machine_names[machine] for machine in table.machine.tolist()],
        }
        if instance.has_setups:
            columns["setup"] = self.schedule.all_steps.setup[table.job, table.step].tolist()
        columns |= {"start": starts, "finish": list(map(max, starts, ends))}
        is_last = table.step + 1 == np.bincount(table.job)[table.job]
        places = np.where(is_last, np.argsort(self.sequence)[table.job], -1).tolist()
        for name in (name for name in self.columns if name not in columns):
            columns[name] = [None if at < 0 else self.columns[name][at] for at in places]
        return columns

    @property
    def row_jobs(self) -> list[int]:
        """Of the rows of `all_columns`."""
        by_operation = self.instance.is_by_operation
        return list(self.schedule.operation_table.job.tolist() if by_operation else self.sequence)

    def is_names(self, cells: list[Any]) -> bool:
        """Whether they are a column of jobs or machines, which stay text."""
        own = self.operation_columns if self.instance.is_by_operation else self.columns
        return cells is own["job"] or cells is own.get("machine")

    def users_columns(self) -> list[tuple[str, list[Any]]]:
        origin = self.instance.origin
        if origin is None:
            return [(name, self.columns[name]) for name in _GIVEN if name in self.columns]
        columns = [] if origin.name_column is not None else [("job", self.columns["job"])]
        stale, machines = _earlier_plan(origin.header), earlier_machine_column(origin.header)
        stale -= self.instance.queue_count > 1 and machines is not None
        for index, title in enumerate(origin.header[:stale]):
            cells = (
                self.columns["job"]
                if index == origin.name_column
                else [origin.rows[job][index] for job in self.sequence]
            )
            if title or any(cell != "" for cell in cells):
                columns.append(
                    (
                        title or ("job" if index == origin.name_column else f"column {index + 1}"),
                        cells,
                    )
                )
        return columns

    def users_operation_columns(self) -> list[tuple[str, list[Any]]]:
        """As `operation_columns`, without the jobs' names."""
        origin, table = self.instance.origin, self.schedule.operation_table
        if origin is None:
            return []
        jobs = table.job.tolist()
        columns = [
            (title, [origin.rows[job][index] for job in jobs])
            for index, title in enumerate(origin.header)
            if index != origin.name_column
        ]
        return _titled(columns) + self.users_step_columns()

    def users_step_columns(self) -> list[tuple[str, list[Any]]]:
        """Those of them that differ between a job's steps."""
        origin, table = self.instance.origin, self.schedule.operation_table
        if origin is None or (routing := self.instance.given_routing) is None:
            return []
        modes = routing.modes_of(routing.first_operation[table.job] + table.step, table.machine)
        return _titled([(title, [own[at] for at in modes]) for title, own in origin.step_columns])

    def all_columns(self) -> list[tuple[str, list[Any]]]:
        if self.instance.is_by_operation:
            titles = {"setup": "setup before"}
            ours = [(titles.get(name, name), own) for name, own in self.operation_columns.items()]
            taken = {title for title, _ in ours}
            return ours + [
                (f"{title} in the list" if title.casefold() in taken else title, cells)
                for title, cells in self.users_operation_columns()
            ]
        columns = self.users_columns()
        taken = {title.casefold() for title, _ in columns}
        for name, values in (self.columns | self.machine_columns()).items():
            if name not in _GIVEN:
                name = "setup before" if name == "setup" else name
                columns.append((f"planned {name}" if name in taken else name, values))
        return columns
