"""A mapping: which tables hold a job list, and what their columns mean.

A mapping file states it, or it is guessed. Either way `applying/` makes the instance from it.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gpu_sched.formats.lists.choices import TIME_ROLES, Chosen, chosen_columns
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.values.times import given_units

SHOP_OPTIONS = (
    "shop", "machines", "stages", "available", "start", "hours", "holidays", "setups", "where",
    "priority", "blank_due", "due_fraction", "day_first", "decimal", "extra_hours", "lateness",
    "tool_count", "mounted",
)  # fmt: skip


@dataclass(frozen=True)
class TableSource:
    """The keys of a `[[table]]`, which docs/mapping-files.md explains."""

    file: str
    sheet: str | int | None = None
    on: Mapping[str, str] | None = None
    optional: bool = False
    table: int | str | None = None
    header: int | None = None
    across: bool = False
    encoding: str | None = None


@dataclass(frozen=True)
class ListMapping:
    tables: list[TableSource]
    columns: Chosen
    settings: ListSettings
    """Its `units`, and the options."""
    goal: Mapping[str, Any] = field(default_factory=dict)
    lines: Mapping[str, int] = field(default_factory=dict)
    """Of a file, by keys such as "columns.due" and "table.1.on"."""
    goes_by_numbers: bool = False
    """Whether a plan or a predecessor may also name a job by the number of its row."""

    def line_of(self, *keys: str) -> str:
        """As the start of a message; empty if no file states any of them."""
        return next((f"line {self.lines[key]}: " for key in keys if key in self.lines), "")

    def overridden(self, options: Mapping[str, Any]) -> "ListMapping":
        """With the options of `read` in place of its own."""
        given = {name: value for name, value in options.items() if value is not None}
        own = ListSettings(**given)
        columns = chosen_columns(own.columns)
        replaced = TIME_ROLES if columns.keys() & set(TIME_ROLES) else ()
        kept = {role: titles for role, titles in self.columns.items() if role not in replaced}
        given["units"] = given_units(self.settings) | given_units(own)
        first = {name: given.pop(name) for name in ("sheet", "table") if name in given}
        gone = {f"options.{name}" for name in given} | {f"columns.{role}" for role in columns}
        return ListMapping(
            [dataclasses.replace(self.tables[0], **first), *self.tables[1:]],
            kept | columns,
            dataclasses.replace(self.settings, **given),
            self.goal,
            {key: line for key, line in self.lines.items() if key not in gone},
        )
