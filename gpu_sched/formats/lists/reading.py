"""From a job list to an instance."""

import logging
from collections.abc import Container
from typing import Any

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists import account
from gpu_sched.formats.lists.cells.text import texts_of
from gpu_sched.formats.lists.choices import TIME_ROLES, Chosen, chosen_columns
from gpu_sched.formats.lists.doubts import listing
from gpu_sched.formats.lists.language.titles import PLAINEST_NAMES
from gpu_sched.formats.lists.layout.error_cells import refuse_error_cells
from gpu_sched.formats.lists.layout.finding import find_table, job_sheet
from gpu_sched.formats.lists.layout.rows import take_jobs
from gpu_sched.formats.lists.layout.sheets import Book, Sheet
from gpu_sched.formats.lists.roles.assigning import OF_ONE_COLUMN, assign_roles
from gpu_sched.formats.lists.roles.names import choose_names, names_from, precedence
from gpu_sched.formats.lists.roles.questions import missing_column
from gpu_sched.formats.lists.selecting.queues import find_machine_column, order_columns
from gpu_sched.formats.lists.selecting.repeats import first_of_each_order
from gpu_sched.formats.lists.selecting.selection import Selection, select
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.unused import warn_of_unused
from gpu_sched.formats.lists.values import due_dates, priorities
from gpu_sched.formats.lists.values.deadlines import marked_due_dates, tell_marks_from_times
from gpu_sched.formats.lists.values.machines import add_machines
from gpu_sched.formats.lists.values.operations import chain_operations, routes_of
from gpu_sched.formats.lists.values.plausibility import check_sizes
from gpu_sched.formats.lists.values.setups import add_setups
from gpu_sched.formats.lists.values.times import Values
from gpu_sched.limits import MOST_JOBS
from gpu_sched.model.instance import Instance
from gpu_sched.model.origin import Origin

log = logging.getLogger("gpu_sched")
_LEGEND_ROWS, _LEGEND_CELLS = 100, 4


def read_list(book: Book, settings: ListSettings) -> Instance:
    chosen = chosen_columns(settings.columns)
    sheet = book.sheets[0] if settings.sheet is not None else job_sheet(book.sheets, chosen)
    others = [other for other in book.sheets if other is not sheet]
    try:
        jobs, values, fields = _read(sheet, others, chosen, settings, ())
        if settings.blank_due == "leave-out" and None in fields.get("due", ()):
            # Only the whole column shows whether a 0 is a time or stands for no date.
            rows = zip(jobs.selection.kept, fields["due"], strict=True)
            undated = {row for row, due in rows if due is None}
            jobs, values, fields = _read(sheet, others, chosen, settings, undated)
    except InputError as error:
        raise InputError(
            f"sheet {quoted(sheet.name)}: {error}" if sheet.name else str(error)
        ) from None
    table = jobs.table
    add_setups(fields, table, values, chosen, settings, others, book.encoding)
    _settle_due_dates(fields, table)
    if jobs.routes:
        chain_operations(fields, jobs.routes)
    instance = Instance(**fields, name=book.name)
    warn_of_unused(table, values, instance, others, jobs.picked | _turned_off(table, chosen))
    if settings.strict and table.warnings:
        raise InputError("with --strict, each doubt must be settled.\n" + "\n".join(table.warnings))
    notes = [
        *account.how_understood(table, values, sheet.name if others else "", jobs.picked),
        *account.left_out(jobs.selection, jobs.all_names),
        *book.notes,
        *table.notes,
    ]
    instance.origin = Origin(
        table.header,
        table.rows,
        table.first("job"),
        notes,
        values.scale.unit,
        values.calendar,
        values.moments.dates,
        sheet.separator if sheet.separator in (";", "\t") else ",",
        values.columns.decimal or ".",
        "" if "due" in fields else str(missing_column(table, True, [])),
        jobs.other_names(),
        table.first("machine"),
        table.warnings,
        book.encoding,
    )
    for note in (note for note in notes if note not in book.notes):
        log.info("%s", note)
    for text in table.warnings:
        log.warning("Warning: %s", text, extra={"is_about_the_list": True})
    return instance


def _turned_off(table: Table, chosen: Chosen) -> set[int]:
    """The columns whose titles speak for a role that the user has settled."""
    settled = {*chosen, *["duration", "rate"] * bool(chosen.keys() & set(TIME_ROLES))}
    kinds = ["machine", "line", "equipment"] * ("machine" in chosen)
    return {
        at for at in table.unused if table.meanings[at].role in settled or table.says(at, *kinds)
    }


def _read(
    sheet: Sheet,
    others: list[Sheet],
    chosen: Chosen,
    settings: ListSettings,
    undated: Container[int],
) -> tuple["_Jobs", Values, dict[str, Any]]:
    jobs = _Jobs(sheet, chosen, settings, undated)
    lines = (texts_of(row) for other in others for row in other.rows[:_LEGEND_ROWS])
    jobs.table.legends = [" ".join(cells) for cells in lines if 0 < len(cells) <= _LEGEND_CELLS]
    values = Values(jobs.table, settings, sheet.separator)
    return jobs, values, _fields(jobs, values, chosen, settings)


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


class _Jobs:
    """The rows to plan, with their roles and names."""

    def __init__(
        self, sheet: Sheet, chosen: Chosen, settings: ListSettings, undated: Container[int]
    ) -> None:
        whole = find_table(sheet, chosen, settings.table)
        assign_roles(whole, chosen, settings)
        take_jobs(whole, bool(sheet.separator) and not whole.across, settings.due_may_be_blank)
        self.selection: Selection = select(whole, settings, chosen.get("status") != [""], undated)
        kept = self.selection.kept
        if len(kept) > MOST_JOBS:
            raise InputError(f"{len(kept):,} jobs: the limit is {MOST_JOBS:,}")
        table = self.table = whole.part(kept) if len(kept) < len(whole.rows) else whole
        for role in set(OF_ONE_COLUMN) - {"due"}:
            is_blank = role in table.roles and set(table.column(table.roles[role][0])) == {""}
            if is_blank and not (role == "setup" and table.stage_setups):
                del table.roles[role]
        tell_marks_from_times(table)
        self.picked = {table.found(one.column, "") for one in settings.conditions()}
        find_machine_column(table, chosen, settings, self.picked)
        refuse_error_cells(table)
        if len(firsts := first_of_each_order(table, chosen)) < len(kept):
            kept, table = [kept[row] for row in firsts], table.part(firsts)
            self.table, self.selection = table, self.selection._replace(kept=kept)
        self.routes = routes_of(table, order_columns(table)) if "operation" in table.roles else []
        columns = choose_names(table, chosen)
        self.picked.update(columns)
        self.all_names = names_from(whole, columns)
        self.names = [self.all_names[job] for job in kept] if table is not whole else self.all_names
        self._goes_by_numbers = "job" not in chosen and any(
            table.rank(index) > PLAINEST_NAMES for index in columns[:1]
        )

    def other_names(self) -> dict[str, int | None]:
        """As `Origin` has them. Rows also go by their numbers if no plain title names them."""
        kept = self.selection.kept
        if len(kept) == len(self.all_names) and not self._goes_by_numbers:
            return {}
        by_row: list[int | None] = [None] * len(self.all_names)
        for job, row in enumerate(kept):
            by_row[row] = job
        places = {str(row + 1): job for row, job in enumerate(by_row) if self._goes_by_numbers}
        places |= {
            name: None for name, job in zip(self.all_names, by_row, strict=True) if job is None
        }
        own = set(self.names)
        return {name: job for name, job in places.items() if name not in own}


def _fields(jobs: _Jobs, values: Values, chosen: Chosen, settings: ListSettings) -> dict[str, Any]:
    table, roles = jobs.table, jobs.table.roles
    fields: dict[str, Any] = {"duration": np.array(values.durations()).T, "names": jobs.names}
    fields |= {
        role: values.times(roles[role][0]) for role in ("setup", "initial_setup") if role in roles
    }
    if table.stage_setups:
        none = [0] * len(jobs.names)
        by_machine = (none if at is None else values.times(at) for at in table.stage_setups)
        fields["setup"] = list(zip(*by_machine, strict=True))
    add_machines(fields, table, values, settings)
    work = float(due_dates.busiest(fields).sum(dtype=float)) / max(1, len(table.machines))
    fields |= {role: values.moments_of(role, work) for role in ("due", "release") if role in roles}
    if settings.due_fraction is not None:
        setups = [] if table.stage_setups else fields.get("setup", [])
        due = due_dates.common_due(fields, setups, settings.due_fraction)
        fields["due"] = [due] * len(jobs.names)
        table.notes.append(f"Every job is due at {due:g}, {settings.due_fraction:g} of the work.")
    elif "due" in fields:
        check_sizes(table, values, chosen, work, max(due or 0 for due in fields["due"]))
    if "hard_deadline" in roles:
        fields["deadline"] = values.moments_of("hard_deadline", work)
    elif (marks := table.first("hard_due_date")) is not None:
        if "due" not in fields:
            raise InputError(
                f"{table.title(marks)} says which due dates are hard, but there are none"
            )
        fields["deadline"] = marked_due_dates(table, marks, fields["due"])
    if "weight" in roles:
        fields["weight"] = priorities.weights(
            table, values, settings.priority_scale(), "weight" in chosen
        )
    if "early_weight" in roles:
        fields["early_weight"] = values.numbers(roles["early_weight"][0])
    if "predecessors" in roles:
        places = jobs.other_names() | {name: job for job, name in enumerate(jobs.names)}
        fields["precedence"] = precedence(table, roles["predecessors"][0], places)
    return fields
