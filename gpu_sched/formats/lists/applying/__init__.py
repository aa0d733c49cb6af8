"""From a mapping and its tables to an instance. Nothing here guesses what a column is for."""

from collections.abc import Container
from typing import Any

from gpu_sched.errors import InputError, errors_of
from gpu_sched.formats.lists.applying import orders as grouping
from gpu_sched.formats.lists.applying.formula_columns import refuse_failures
from gpu_sched.formats.lists.applying.joins import refuse_unmatched
from gpu_sched.formats.lists.applying.machine_cells import (
    name_counted_machines,
    with_a_row_for_each_mode,
)
from gpu_sched.formats.lists.applying.shops import Shop, shop_by_rows, shop_of_orders
from gpu_sched.formats.lists.applying.tables import mapped_table
from gpu_sched.formats.lists.books import Books
from gpu_sched.formats.lists.choices import OF_THE_ORDER
from gpu_sched.formats.lists.doubts import listing
from gpu_sched.formats.lists.floor.plant import Machinery, Plant, mounted_families
from gpu_sched.formats.lists.floor.rules import with_floor_rules
from gpu_sched.formats.lists.layout.error_cells import refuse_error_cells
from gpu_sched.formats.lists.mapping import ListMapping
from gpu_sched.formats.lists.selecting.selection import select
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values import due_dates, priorities
from gpu_sched.formats.lists.values.deadlines import marked_due_dates, tell_marks_from_times
from gpu_sched.formats.lists.values.names import names_from, precedence
from gpu_sched.formats.lists.values.operations import chain_operations, chains_of
from gpu_sched.formats.lists.values.routes import is_in_stages
from gpu_sched.formats.lists.values.setups import Sources, add_setups
from gpu_sched.formats.lists.values.times import Values
from gpu_sched.limits import MOST_JOBS
from gpu_sched.model.instance import Instance


class Reading:
    """The instance that a mapping gives, and what it was made from."""

    def __init__(self, mapping: ListMapping, books: Books, sheet_prefix: str = "") -> None:
        """Messages about the list's cells begin with the `sheet_prefix`."""
        self.mapping, self.books = mapping, books
        settings = self._settings = mapping.settings
        with errors_of(sheet_prefix):
            fields = self._read(())
            if settings.blank_due == "leave-out" and None in fields.get("due", ()):
                # Only the whole column shows whether a 0 is a time or stands for no date.
                undated = {name for name, due in zip(self.names, fields["due"]) if due is None}  # noqa: B905
                fields = self._read(
                    {row for row, one in enumerate(self.all_names) if one in undated}
                )
        machinery = Machinery(self.table, self.whole, self.shop, settings)
        where = Sources(mapping.columns, settings, books, self.beside)
        add_setups(fields, self.jobs, self.values, where, mounted_families(machinery))
        _settle_due_dates(fields, self.jobs)
        if self._chains:
            chain_operations(fields, self._chains)
        name = books.stem(mapping.tables[0].file)
        instance = Instance(**fields | self.shop.last_fields, name=name)
        self.plant = Plant(instance, machinery, self.values, mapping.columns)
        with errors_of(sheet_prefix):
            self.instance = with_floor_rules(self.plant)

    def _read(self, undated: Container[int]) -> dict[str, Any]:
        settings = self._settings
        whole, self.beside, self.sheet = mapped_table(self.mapping, self.books)
        self.whole, self.all_names = whole, names_from(whole, whole.roles.get("job", []))
        self.selection = select(
            whole, settings, self.mapping.columns.get("status") != [""], undated
        )
        table = self._planned_rows()
        self._chains = chains_of(table) if "chain" in table.roles else []
        orders = grouping.rows_by_order(table)
        if len(orders) > MOST_JOBS:
            raise InputError(f"{len(orders):,} jobs: the limit is {MOST_JOBS:,}")
        is_repeated = len(orders) < len(table.rows)
        has_modes = table.has_routes or (is_repeated and self._has_alternatives(table, orders))
        if is_repeated and not has_modes:
            table = table.part(grouping.first_of_each(table, orders))
            orders = {name: [row] for row, name in enumerate(orders)}
        self.table, self.names, self.values = table, list(orders), Values(table, settings)
        if is_in_stages(table, settings) or has_modes:
            self.shop: Shop = shop_of_orders(table, self.values, settings, orders)
        else:
            self.shop = shop_by_rows(table, self.values, settings)
        self.order_rows = list(orders.values())
        self.jobs = self.shop.jobs
        """The table with one row for each job."""
        return self._with_terms(self.shop.fields | {"names": self.names})

    def _planned_rows(self) -> Table:
        whole, kept = self.whole, self.selection.kept
        table = whole.part(kept) if len(kept) < len(whole.rows) else whole
        sources = zip(table.parts, self.mapping.tables, strict=True)
        for number, (part, source) in enumerate(sources):
            if number and not source.optional:
                with errors_of(self.mapping.line_of(f"table.{number}.on", f"table.{number}")):
                    refuse_unmatched(table, part, [self.all_names[row] for row in kept], whole)
        for role in {*OF_THE_ORDER, "setup"} - {"due"}:
            is_blank = role in table.roles and set(table.column(table.roles[role][0])) == {""}
            if is_blank and not (role == "setup" and table.stage_setups):
                table.ignored.update(table.roles.pop(role))
        tell_marks_from_times(table)
        refuse_error_cells(table)
        refuse_failures(table)
        table = with_a_row_for_each_mode(table, self._settings)
        name_counted_machines(table)
        return table

    def _has_alternatives(self, table: Table, orders: dict[str, list[int]]) -> bool:
        """Whether an order's rows, with no column of steps, name different machines."""
        column = table.first("machine")
        if column is None or not (rows := grouping.differing(table, orders.values(), column)):
            return False
        sources = [
            table.source_rows(one.columns[0]) for one in table.parts if not one.lists_machines
        ]
        is_plain = all(
            len({own[row] for row in one}) == 1 for own in sources for one in orders.values()
        )
        if not is_plain and "component" not in table.roles:
            name = names_from(table, table.roles.get("job", []))[rows[0]]
            table.warn(
                f"{table.row_name(rows[0], column)} and {table.row_name(rows[1], column)} give "
                f"{name} several machines. Each order is taken to run once, on one of them",
                f"if that is right: {table.naming('component', column)}",
                f"if they are its steps in turn: {table.naming('operation', column)}",
            )
        return True

    def other_names(self, goes_by_numbers: bool = False) -> dict[str, int | None]:
        """As `Origin` has them."""
        if len(self.selection.kept) == len(self.all_names) and not goes_by_numbers:
            return {}
        jobs = {name: job for job, name in enumerate(self.names)}
        by_row = {row: jobs[self.all_names[row]] for row in self.selection.kept}
        places = {
            str(at + 1): by_row.get(at) for at in range(len(self.all_names) * goes_by_numbers)
        }
        places |= dict.fromkeys(self.all_names)
        return {name: job for name, job in places.items() if name not in jobs}

    def _with_terms(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Adds what holds for each job as a whole."""
        table, roles, values, settings = self.table, self.table.roles, self.values, self._settings
        machines = max(1, len(self.jobs.machines))
        self.work = work = float(due_dates.busiest(fields).sum(dtype=float)) / machines

        def by_job(by_row: list[Any], rows: list[int] = self.shop.last_rows) -> list[Any]:
            return list(map(by_row.__getitem__, rows))

        if "initial_setup" in roles:
            fields["initial_setup"] = by_job(values.times(roles["initial_setup"][0]))
        if "due" in roles:
            fields["due"] = by_job(values.moments_of("due", work))
        if "release" in roles:
            fields["release"] = by_job(values.moments_of("release", work), self.shop.first_rows)
        if settings.due_fraction is not None:
            if "due" in roles:
                raise InputError("--due-fraction gives all jobs one due date, but they have theirs")
            setups = [one for one in fields.get("setup", ()) if not isinstance(one, list | tuple)]
            due = due_dates.common_due(fields, setups, settings.due_fraction)
            fields["due"] = values.on_the_clock([due], ending=True) * len(self.names)
            table.notes.append(
                f"Every job is due at {due:g}, {settings.due_fraction:g} of the work."
            )
        self.last_due = max(due or 0 for due in fields["due"]) if "due" in roles else 0
        if "hard_deadline" in roles:
            fields["deadline"] = by_job(values.moments_of("hard_deadline", work))
        elif (marks := table.first("hard_due_date")) is not None:
            if "due" not in fields:
                raise InputError(
                    f"{table.title(marks)} says which due dates are hard, but there are none"
                )
            fields["deadline"] = marked_due_dates(self.jobs, marks, fields["due"])
        self.dates = {role: by_job(days) for role, days in values.moments.dates.items()}
        if "weight" in roles:
            fields["weight"] = by_job(priorities.weights(table, values, settings.priority_scale()))
        elif settings.priority is not None:
            raise InputError("--priority is given, but no column is the weight")
        if "early_weight" in roles:
            fields["early_weight"] = by_job(values.numbers(roles["early_weight"][0]))
        if "predecessors" in roles:
            is_by_number = self.mapping.goes_by_numbers
            places = self.other_names(is_by_number) | {one: at for at, one in enumerate(self.names)}
            fields["precedence"] = precedence(self.jobs, roles["predecessors"][0], places)
        return fields


def _settle_due_dates(fields: dict[str, Any], table: Table) -> None:
    if "due" not in fields and "deadline" in fields:
        fields["due"] = fields["deadline"]
        table.notes.append("With no other due dates, the hard deadlines are those too.")
    due = fields.get("due", ())
    undated = [name for name, time in zip(fields["names"], due, strict=False) if time is None]
    if len(undated) == len(due):
        fields.pop("due", None)
    elif undated:
        due_dates.make_never_late(fields)
        table.notes.append(f"With no due date, these are never late: {listing(undated)}.")
