"""A sequence with its times: as rows, as JSON and in words."""

import dataclasses
import itertools
import math
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.loads import loads_of
from gpu_sched.model.plan_table import PlanTable
from gpu_sched.model.schedule import Schedule, overruns_in_words
from gpu_sched.report.cautions import about_the_gap, warnings_of
from gpu_sched.report.text import at_least, number, printable, table
from gpu_sched.result import Result
from gpu_sched.shops.due_date_rule import due_date_orders
from gpu_sched.shops.registry import shop_for

_LATE_JOBS_NAMED, _LEAST_ROWS = 12, 5
LENGTHS = {"setup", "late by", "overrun", "work", "setups"}
"""The columns that hold lengths of time."""


@dataclasses.dataclass(frozen=True)
class Plan(PlanTable):
    goal: Goal
    result: Result | None = None

    @property
    def unit(self) -> str:
        return self.instance.origin.unit if self.instance.origin else ""

    @cached_property
    def shown_columns(self) -> dict[str, list[Any]]:
        """For reading: beside dates, lengths of time are h:mm."""
        if not (self.instance.origin and self.instance.origin.calendar):
            return self.columns
        lengths = {
            name: [timedelta(hours=hours) for hours in self.columns[name]]
            for name in self.columns.keys() & LENGTHS
        }
        return self.columns | lengths

    @cached_property
    def places(self) -> list[tuple[int, int]]:
        """Machine by machine: each job's position in the sequence, and its number in its queue."""
        position = {job: place for place, job in enumerate(self.sequence)}
        return [(position[job], turn) for own in self.sequences for turn, job in enumerate(own, 1)]

    @cached_property
    def load_columns(self) -> dict[str, list[Any]]:
        """By machine, for reading."""
        loads = loads_of(self.instance, self.schedule)
        has_dates = self.shown_columns is not self.columns
        columns: dict[str, list[Any]] = {"machine": list(self.instance.machine_names)}
        columns[f"{self._row}s"] = loads.jobs.tolist()
        for name, times in [
            ("work", loads.work),
            *[("setups", loads.setups)] * self.instance.has_setups,
        ]:
            columns[name] = [
                timedelta(hours=time) if has_dates else time for time in times.tolist()
            ]
        ends = zip(loads.end.tolist(), loads.jobs, strict=True)
        columns["done at"] = [self.moment(end, True) if jobs else None for end, jobs in ends]
        return columns | {"load": [f"{share:.0%}" for share in loads.share]}

    @cached_property
    def rows_by_machine(self) -> tuple[dict[str, list[Any]], list[list[int]]]:
        """Columns for reading, and the rows of each queue. With routes a row is an operation."""
        if not self.instance.is_by_operation:
            position = {job: place for place, job in enumerate(self.sequence)}
            return self.shown_columns, [[position[job] for job in own] for own in self.sequences]
        machines = self.schedule.operation_table.machine
        borders = np.bincount(machines, minlength=self.instance.machines).cumsum()[:-1]
        queues = np.split(np.argsort(machines, kind="stable"), borders)
        return self.operation_columns, [own.tolist() for own in queues]

    def as_table(self, most_rows: int | None = None) -> str:
        """Each machine's own jobs stand under a line about its load."""
        columns, queues = self.rows_by_machine
        columns = {name: own for name, own in columns.items() if name != "machine"}
        most = most_rows and max(_LEAST_ROWS, most_rows // len(queues))
        places = [(place, turn) for own in queues for turn, place in enumerate(own[:most], 1)]
        rows = [(turn, *(own[place] for own in columns.values())) for place, turn in places]
        header, *lines = table(["#", *columns], rows).split("\n")
        parts, left = [], iter(lines)
        for machine, queue in enumerate(queues):
            rest = len(queue) - len(queue[:most])
            own = [header] * bool(queue) + list(itertools.islice(left, len(queue) - rest))
            own += [f"... and {rest:,} more {self._row}s: --output writes them all"] * bool(rest)
            parts.append([self._heading(machine), *own] if len(queues) > 1 else own)
        return "\n\n".join("\n".join(own) for own in parts)

    @property
    def _row(self) -> str:
        return "operation" if self.instance.is_by_operation else "job"

    def _heading(self, machine: int) -> str:
        own = {name: column[machine] for name, column in self.load_columns.items()}
        name = printable(self.instance.all_machines.title(machine))
        if not (count := own[f"{self._row}s"]):
            return f"{name}: idle"
        jobs = f"{count:,} {self._row}{'s' * (count > 1)}"
        return f"{name}: {jobs}, done at {number(own['done at'])}, load {own['load']}"

    def as_json(self) -> dict[str, Any]:
        columns = {
            name.replace(" ", "_"): values
            for name, values in (self.columns | self.machine_columns()).items()
        }
        rows = [
            dict(zip(columns, map(for_json, row), strict=True))
            for row in zip(*columns.values(), strict=True)
        ]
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
        """In words: how good it is, what is late, and what it saves."""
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
            late = [
                printable(self.instance.names[job]) for job in self.sequence if self.late_by[job]
            ]
            named = ", ".join(late[:_LATE_JOBS_NAMED]) + ", ..." * (len(late) > _LATE_JOBS_NAMED)
            lines.append(
                f"Late: {len(late):,} of {len(self.sequence):,} jobs ({named})"
                if late
                else "No job is late"
            )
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


def for_json(value: Any) -> Any:
    if isinstance(value, date):
        return value.isoformat()
    return value if value is None or isinstance(value, str | int | float) else str(value)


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
    elif result.bound and result.bound > 0:
        known = f"gap {result.gap:.2%}: no plan costs less than {at_least(result.bound)}"
    elif result.bound and result.bound < 0:
        known = f"no plan costs less than {at_least(result.bound)}"
    else:
        known = "the best found, not proved optimal"
    return (
        f"Cost {number(result.cost)} ({'interrupted; ' * (result.status == 'interrupted')}{known})"
    )
