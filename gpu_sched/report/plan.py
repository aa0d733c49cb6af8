"""A sequence with its times: as rows, as JSON and in words."""

import dataclasses
import itertools
import math
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np

from gpu_sched.model.changes import Changes
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.loads import loads_of
from gpu_sched.model.plan_table import PlanTable
from gpu_sched.model.schedule import Schedule, overruns_in_words
from gpu_sched.report.cautions import about_the_gap, warnings_of
from gpu_sched.report.changes import changes_in_words
from gpu_sched.report.text import at_least, counted, for_json, number, printable, some_of, table
from gpu_sched.result import Replan, Result
from gpu_sched.shops.due_date_rule import due_date_orders
from gpu_sched.shops.registry import shop_for

_MOST_SHORT_ROWS = 20
_CHANGES = "moved", "added", "dropped"
LENGTHS = {"setup", "late by", "overrun", "work", "setups", "changeover"}
"""The columns that hold lengths of time."""


@dataclasses.dataclass(frozen=True)
class Plan(PlanTable):
    goal: Goal
    result: Result | None = None
    changes: Changes | None = None
    """Against an earlier plan."""

    @property
    def unit(self) -> str:
        return self.instance.origin.unit if self.instance.origin else ""

    @property
    def has_dates(self) -> bool:
        return bool(self.instance.origin and self.instance.origin.calendar)

    def length(self, time: Any) -> Any:
        """For reading: beside dates, a length of time is h:mm."""
        return (
            timedelta(seconds=round(3600 * time)) if self.has_dates and time is not None else time
        )

    def _for_reading(self, columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
        lengths = columns.keys() & LENGTHS
        return columns | {name: list(map(self.length, columns[name])) for name in lengths}

    @cached_property
    def shown_columns(self) -> dict[str, list[Any]]:
        return self._for_reading(self.columns)

    @cached_property
    def load_columns(self) -> dict[str, list[Any]]:
        """By machine, for reading."""
        loads = loads_of(self.instance, self.schedule)
        columns: dict[str, list[Any]] = {"machine": list(self.instance.machine_names)}
        columns[f"{self._row}s"] = loads.jobs.tolist()
        for name, times in [
            ("work", loads.work),
            *[("setups", loads.setups)] * self.instance.has_setups,
        ]:
            columns[name] = list(map(self.length, times.tolist()))
        ends = zip(loads.end.tolist(), loads.jobs, strict=True)
        columns["done at"] = [self.moment(end, True) if jobs else None for end, jobs in ends]
        return columns | {"load": [f"{share:.0%}" for share in loads.share]}

    @cached_property
    def rows_by_machine(self) -> tuple[dict[str, list[Any]], list[list[int]]]:
        """Columns for reading, and the rows of each queue. With routes a row is an operation."""
        if not self.instance.is_by_operation:
            position = {job: place for place, job in enumerate(self.sequence)}
            return self.shown_columns, [[position[job] for job in own] for own in self.sequences]
        return self._for_reading(self.operation_columns), self.operation_queues

    def as_table(self) -> str:
        """Each machine's own jobs stand under a line about its load."""
        columns, queues = self.rows_by_machine
        columns = {name: own for name, own in columns.items() if name != "machine"}
        places = [(place, turn) for own in queues for turn, place in enumerate(own, 1)]
        rows = [(turn, *(own[place] for own in columns.values())) for place, turn in places]
        header, *lines = table(["#", *columns], rows).split("\n")
        parts, left = [], iter(lines)
        for machine, queue in enumerate(queues):
            own = [header] * bool(queue) + list(itertools.islice(left, len(queue)))
            parts.append([self._heading(machine), *own] if len(queues) > 1 else own)
        return "\n\n".join("\n".join(own) for own in parts)

    @property
    def row_count(self) -> int:
        routing = self.instance.routing if self.instance.is_by_operation else None
        return routing.operations if routing else len(self.sequence)

    @cached_property
    def late_jobs(self) -> list[int]:
        """The latest first."""
        return sorted(
            (job for job in self.sequence if self.late_by[job]), key=lambda job: -self.late_by[job]
        )

    def in_short(self) -> str:
        """In place of a long table: each machine's load, and the late jobs."""
        machines, late = self.instance.machines, self.late_jobs
        lines = list(map(self._heading, range(min(machines, _MOST_SHORT_ROWS))))
        lines += [f"... and {machines - len(lines):,} more machines"] * (machines > len(lines))
        if late:
            shown = dataclasses.replace(self, sequence=late[:_MOST_SHORT_ROWS]).shown_columns
            columns = {name: own for name, own in shown.items() if name not in ("setup", "start")}
            lines += ["", "Late, the latest first:"]
            lines.append(table(list(columns), list(zip(*columns.values(), strict=True))))
            rest = len(late) - _MOST_SHORT_ROWS
            lines += [f"... and {rest:,} more late jobs"] * (rest > 0)
        every = f"all {self.row_count:,} {self._row}s"
        return "\n".join([*lines, "", f"To see {every}, add --full, --output or --report."])

    @property
    def _row(self) -> str:
        return "operation" if self.instance.is_by_operation else "job"

    def _heading(self, machine: int) -> str:
        own = {name: column[machine] for name, column in self.load_columns.items()}
        name = printable(self.instance.all_machines.title(machine))
        if not (count := own[f"{self._row}s"]):
            return f"{name}: idle"
        jobs = counted(count, self._row)
        return f"{name}: {jobs}, done at {number(own['done at'])}, load {own['load']}"

    def as_json(self) -> dict[str, Any]:
        rows = [{name: for_json(one) for name, one in row.items()} for row in self.named_rows()]
        values: dict[str, Any] = (
            result_json(self.instance, self.result)
            if self.result
            else {"instance": self.instance.name, "cost": self.schedule.cost}
        )
        values["warnings"] = warnings_of(self.instance, self.schedule)
        if self.schedule.overrun is not None:
            broken = [self.instance.names[job] for job in self.schedule.broken_deadlines]
            values |= {"keeps_deadlines": not broken, "broken_deadlines": broken}
        if len(self.sequences) > 1:
            values["machines"] = list(self.instance.machine_names)
        queues = [[self.instance.names[job] for job in own] for own in self.sequences]
        values["operations"] = [
            {name: for_json(value) for name, value in row.items()}
            for row in self.named_operations()
        ]
        goal = {"objective": self.goal.name, "setup_weight": self.goal.setup_weight}
        values |= {"loads": self.named_loads(), "measure": goal | self.measure}
        return values | {"sequence": self.columns["job"], "sequences": queues, "schedule": rows}

    @cached_property
    def baselines(self) -> dict[str, Schedule]:
        """The obvious orders. Of the ways to take the earliest due first, the best counts."""
        instance, ways = self.instance, {"the file's own order": [np.arange(len(self.instance))]}
        shop = shop_for(instance)
        if instance.due is not None:
            ways["earliest due first"] = due_date_orders(instance)
        return {
            name: min(
                (shop.unpack(instance, self.goal, shop.in_turn(instance, one)) for one in orders),
                key=lambda schedule: (len(schedule.broken_deadlines), schedule.cost),
            )
            for name, orders in ways.items()
        }

    def summary(self) -> list[str]:
        """In words: how good it is, what is late, and what it saves or has changed."""
        lines = [verdict(self.result) if self.result else f"Cost {number(self.schedule.cost)}"]
        lines += about_the_gap(self.result) if self.result else []
        cost = self.schedule.cost
        if not self.schedule.keeps_deadlines:
            lines.append(f"NOT ALLOWED, as {overruns_in_words(self.instance, self.schedule)}")
        elif self.instance.deadline is not None:
            lines.append("Every hard deadline is kept")
        if self.goal.setup_weight and "setup" in self.columns:
            time = math.fsum(self.columns["setup"])
            lines.append(
                f"Setups take {f'{number(time)} {self.unit}'.strip()}, which makes "
                f"{number(time * self.goal.setup_weight)} of the cost"
            )
        if self.instance.due is not None:
            late = [self.instance.names[job] for job in self.sequence if self.late_by[job]]
            lines.append(
                f"Late: {len(late):,} of {len(self.sequence):,} jobs ({some_of(late)})"
                if late
                else "No job is late"
            )
        if self.changes:
            return lines + changes_in_words(self.changes, self)
        for name, baseline in self.baselines.items():
            if broken := len(baseline.broken_deadlines):
                has_fixed = bool(self.instance.floor and self.instance.floor.fixed)
                limits = "hard deadline(s)" + " or fixed start(s)" * has_fixed
                lines.append(f"{name.capitalize()} breaks {broken:,} {limits}")
                continue
            other = baseline.cost
            share = f" ({100 * abs(other - cost) // other:.0f}%)" if other > 0 else ""
            change = (
                "The same as"
                if other == cost
                else f"{'Saves' if cost < other else 'Costs a further'} "
                f"{number(abs(other - cost))}{share} against"
            )
            lines.append(f"{change} {name}, which costs {number(other)}")
        return lines


def result_json(instance: Instance, result: Result) -> dict[str, Any]:
    """Without the schedule, which `Plan.as_json` adds."""
    values = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    history = [step._asdict() for step in result.history]
    if nearest := result.details.get("nearest_sequence"):
        names = [instance.names[job] for job in nearest]
        values["details"] = result.details | {"nearest_sequence": names}
    if queues := result.details.get("nearest_sequences"):
        named = [[instance.names[job] for job in own] for own in queues]
        values["details"] |= {"nearest_sequences": named}
    if isinstance(result, Replan):
        values["changes"] = {name: getattr(result.changes, name) for name in _CHANGES}
    rest = {
        "sequences": [],
        "operations": [],
        "schedule": None,
        "history": history,
        "warnings": warnings_of(instance, result.schedule),
    }
    return {"instance": instance.name} | values | rest


def verdict(result: Result) -> str:
    """The cost, and what is known about how good it is."""
    if result.status == "infeasible":
        return "Infeasible: the hard deadlines cannot all be kept."
    if "overruns" in result.details:
        return "No solution: every plan found breaks a hard deadline."
    if result.cost is None:
        return "No solution was found in time."
    if "fresh_scenarios" in (found := result.details):
        risk = found.get("miss_chance")
        return (
            f"Mean cost {number(result.cost)} ± {found['mean_cost_margin']:.2g} over "
            f"{found['fresh_scenarios']:,} fresh scenarios; "
            f"{number(found['nominal_cost'])} if nothing varies"
            + ("" if risk is None else f"; {risk:.1%} chance of missing a hard deadline")
        )
    if result.status == "optimal":
        known = "proved optimal"
    elif (about := found.get("replan", {})).get("is_proved"):
        rules = ["freeze"] * bool(about["frozen"]) + ["change cost"] * bool(about["change_cost"])
        known = f"proved best for this {' and '.join(rules)}"
    elif result.bound and result.bound > 0:
        known = f"gap {result.gap:.2%}: no plan costs less than {at_least(result.bound)}"
    elif result.bound and result.bound < 0:
        known = f"no plan costs less than {at_least(result.bound)}"
    else:
        known = "the best found, not proved optimal"
    return (
        f"Cost {number(result.cost)} ({'interrupted; ' * (result.status == 'interrupted')}{known})"
    )
