"""A plan's columns for people on the floor, with the user's own beside them."""

from functools import cached_property
from typing import Any

import numpy as np

from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.report.changes import change_by_job, delayed
from gpu_sched.report.plan import Plan

Column = tuple[str, list[Any]]
_ROLES_FOR_THE_FLOOR = (
    "job", "quantity", "ordered", "done", "family", "tool", "operation", "component", "unit",
    "ignore",
)  # fmt: skip


def _repeats(cells: list[Any], ours: list[Any]) -> bool:
    return bool(ours) and list(map(as_text, cells)) == list(map(as_text, ours))


class Rows:
    """Lengths of time are as `Plan.length` gives them."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self.table = plan, plan.schedule.operation_table
        self.positions = np.argsort(plan.sequence)
        """By job, in the plan's columns."""

    def _indexed(self, by_position: list[Any]) -> list[Any]:
        return [by_position[position] for position in self.positions.tolist()]

    @cached_property
    def by_job(self) -> dict[str, list[Any]]:
        """The product's columns, indexed by job."""
        plan = self._plan
        columns = {name: self._indexed(own) for name, own in plan.shown_columns.items()}
        if plan.changes:
            columns["change"] = change_by_job(plan.changes, plan)
            if finishes := plan.changes.earlier_finish:
                columns["earlier finish"] = list(map(finishes.get, range(len(plan.instance))))
        return columns

    @cached_property
    def users_by_job(self) -> list[Column]:
        """An instance that is not from a list has its families and weights instead."""
        plan, instance = self._plan, self._plan.instance
        if instance.origin is None:
            arrays = {
                "family": instance.family,
                "weight": instance.weight,
                "release": instance.release,
            }
            return [
                (name, own.tolist())
                for name, own in arrays.items()
                if own is not None and np.ptp(own)
            ]
        return [
            (self._apart(title), self._indexed(cells))
            for title, cells in plan.users_columns()
            if not (plan.is_names(cells) or cells is plan.columns["job"])
            and not _repeats(cells, plan.columns.get(title.casefold(), []))
        ]

    @property
    def changed_jobs(self) -> list[int]:
        """Those that are new, have moved, or are late and later than planned. By start."""
        plan, changes = self._plan, self._plan.changes
        names = {*changes.moved, *changes.added, *delayed(changes, plan)} if changes else set()
        return [job for job in plan.sequence if plan.instance.names[job] in names]

    @property
    def change_columns(self) -> list[Column]:
        return self.of_jobs("job", "change", "earlier finish", "finish", "due", "late by")

    def of_jobs(self, *titles: str) -> list[Column]:
        """Those of the product's that the plan has, and then the user's."""
        return [(one, self.by_job[one]) for one in titles if one in self.by_job] + self.users_by_job

    @cached_property
    def planning_titles(self) -> set[str]:
        """Of the user's columns that only went into the planning, such as weights and rates."""
        titles = self._plan.instance.origin.titles if self._plan.instance.origin else {}
        wanted = {title for role in _ROLES_FOR_THE_FLOOR for title in titles.get(role, ())}
        return {self._apart(one) for own in titles.values() for one in own if one not in wanted}

    def _apart(self, title: str) -> str:
        taken = {*self.by_job, "step", "machine", "changeover", "changeover starts"}
        return f"{title} in the list" if title.casefold() in taken else title

    @cached_property
    def by_operation(self) -> dict[str, list[Any]]:
        """The product's columns that differ between a job's steps, by start."""
        plan, table, instance = self._plan, self.table, self._plan.instance
        own = plan.operation_columns
        columns = {name: own[name] for name in ("job", *["step"] * instance.has_steps, "machine")}
        if instance.has_setups:
            starts = zip(table.setup_start.tolist(), own["setup"], strict=True)
            columns["changeover starts"] = [
                plan.moment(time, ending=False) if setup else None for time, setup in starts
            ]
            columns["changeover"] = [plan.length(setup or None) for setup in own["setup"]]
        return columns | {"start": own["start"], "finish": own["finish"]}

    @cached_property
    def users_by_operation(self) -> list[Column]:
        """Those that differ between a job's steps."""
        instance = self._plan.instance
        columns = [(self._apart(title), own) for title, own in self._plan.users_step_columns()]
        if instance.origin is None and instance.floor and instance.floor.tool_names:
            assert instance.routing
            tools = instance.floor.tool[
                instance.routing.first_operation[self.table.job] + self.table.step
            ]
            columns.append(
                ("tool", np.array([*instance.floor.tool_names, ""], object)[tools].tolist())
            )
        return columns
