"""A sequence with its times: as rows, as JSON and in words."""

import dataclasses
import math
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.plan_table import PlanTable
from gpu_sched.model.precedence import nearest_feasible
from gpu_sched.model.rationals import denoised
from gpu_sched.model.schedule import Schedule, overruns_in_words, schedule_of
from gpu_sched.report.text import at_least, number, printable, table
from gpu_sched.result import Result

_LATE_JOBS_NAMED = 12
LENGTHS = {"setup", "late by", "overrun"}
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

    def as_table(self, most_rows: int | None = None) -> str:
        rows = [
            (place, *row)
            for place, row in enumerate(zip(*self.shown_columns.values(), strict=True), 1)
        ][:most_rows]
        rest = len(self.sequence) - len(rows)
        return table(
            ["#", *self.columns], rows
        ) + f"\n... and {rest:,} more jobs: --output writes them all" * bool(rest)

    def as_json(self) -> dict[str, Any]:
        columns = {
            name.replace(" ", "_"): values
            for name, values in (self.columns | self.machine_columns()).items()
        }
        rows = [
            dict(zip(columns, map(for_json, row), strict=True))
            for row in zip(*columns.values(), strict=True)
        ]
        values = (
            result_json(self.instance, self.result)
            if self.result
            else {"instance": self.instance.name, "cost": self.schedule.cost}
        )
        if self.schedule.overrun is not None:
            broken = [self.instance.names[job] for job in self.schedule.broken_deadlines]
            values |= {"keeps_deadlines": not broken, "broken_deadlines": broken}
        return values | {"sequence": self.columns["job"], "schedule": rows}

    @cached_property
    def baselines(self) -> dict[str, Schedule]:
        """The obvious orders, bent to respect precedence."""
        instance, orders = self.instance, {"the file's own order": np.arange(len(self.instance))}
        if instance.due is not None:
            orders["earliest due first"] = np.argsort(denoised(instance.due), kind="stable")
        return {
            name: schedule_of(instance, self.goal, nearest_feasible(order, instance.precedence))
            for name, order in orders.items()
        }

    def summary(self) -> list[str]:
        """In words: how good it is, what is late, and what it saves."""
        lines, cost = (
            [verdict(self.result) if self.result else f"Cost {number(self.schedule.cost)}"],
            self.schedule.cost,
        )
        if not self.schedule.keeps_deadlines:
            lines.append(f"NOT ALLOWED, as {overruns_in_words(self.instance, self.schedule)}")
        elif self.schedule.overrun is not None:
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
                lines.append(f"{name.capitalize()} breaks {broken:,} hard deadline(s)")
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
    return {"instance": instance.name} | values | {"schedule": None, "history": history}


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
        known = f"gap {result.gap:.2%}: no order costs less than {at_least(result.bound)}"
    elif result.bound and result.bound < 0:
        known = f"no order costs less than {at_least(result.bound)}"
    else:
        known = "the best found, not proved optimal"
    return (
        f"Cost {number(result.cost)} ({'interrupted; ' * (result.status == 'interrupted')}{known})"
    )
