"""Guessing a list's mapping from its titles and values, and doubting what comes of it.

It makes no instance. Its output is the mapping, with refusals and warnings where it is unsure.
"""

import dataclasses
import functools
from contextlib import suppress

from gpu_sched.errors import InputError, errors_of, quoted
from gpu_sched.formats.lists.applying import Reading
from gpu_sched.formats.lists.applying.joins import squared
from gpu_sched.formats.lists.applying.orders import fill_down
from gpu_sched.formats.lists.applying.roles import take_roles
from gpu_sched.formats.lists.applying.tables import as_part, label_of, titles_wanted
from gpu_sched.formats.lists.books import Books
from gpu_sched.formats.lists.choices import CHANGE_ROLES, TIME_ROLES, chosen_columns
from gpu_sched.formats.lists.guessing import joins, machines
from gpu_sched.formats.lists.guessing.assigning import assign_roles
from gpu_sched.formats.lists.guessing.changeovers import with_changeovers
from gpu_sched.formats.lists.guessing.joins import Found
from gpu_sched.formats.lists.guessing.names import choose_names
from gpu_sched.formats.lists.guessing.plausibility import check_sizes
from gpu_sched.formats.lists.guessing.quantities import quantity_candidates
from gpu_sched.formats.lists.guessing.questions import missing_column
from gpu_sched.formats.lists.guessing.queues import find_machine_column
from gpu_sched.formats.lists.guessing.ranks import doubt_ranks
from gpu_sched.formats.lists.guessing.repeats import has_components, names_of_routed
from gpu_sched.formats.lists.guessing.route_columns import names_steps
from gpu_sched.formats.lists.guessing.stating import columns_of, title_in_mapping
from gpu_sched.formats.lists.guessing.statuses import status_columns
from gpu_sched.formats.lists.guessing.unused import warn_of_unused
from gpu_sched.formats.lists.language.titles import PLAINEST_NAMES
from gpu_sched.formats.lists.layout.finding import (
    check_size,
    fit,
    job_sheet,
    likely_header,
    table_at,
)
from gpu_sched.formats.lists.layout.header import place_by_titles
from gpu_sched.formats.lists.layout.rows import take_jobs
from gpu_sched.formats.lists.layout.sheets import Sheet, sheet_named
from gpu_sched.formats.lists.mapping import ListMapping, TableSource
from gpu_sched.formats.lists.selecting.selection import asked_for, rows_where, select
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.names import are_names, names_from


class Guess:
    """After a refusal from `run`, `mapping` still has all that was found until then."""

    def __init__(self, books: Books, files: list[str], settings: ListSettings) -> None:
        self._books, self._files, self._settings = books, files, settings
        self._chosen = chosen_columns(settings.columns)
        self._found, self._has_names = list[Found](), False
        self.table: Table | None = None
        self.others: list[tuple[str, Sheet]] = []
        """The sheets that are not joined, with their files."""
        self.sheet_prefix = ""
        """Of messages about a workbook's only table."""

    def run(self) -> ListMapping:
        table, rest = self._find_tables()
        chosen, settings = self._chosen, self._settings
        sheets = [sheet for _, sheet in self.others]
        with errors_of(self.sheet_prefix):
            has_table = settings.setups is not None or bool(sheets)
            others = CHANGE_ROLES if has_table else CHANGE_ROLES[:2]
            take_roles(table, {one: chosen[one] for one in chosen if one not in others}, {})
            assign_roles(table, chosen, settings)
            take_jobs(table, settings.due_may_be_blank)
            table.notes.clear()  # the mapping's own reading gives them
            table = self._planned_rows(table)
            self._picked = {table.found(one.column, "") for one in settings.conditions()}
            find_machine_column(table, chosen, settings, self._picked)
            machines.find_speeds(table, chosen)
            machines.find_hours(table, chosen)
            machines.ask_for_machines(table, settings)
            table.roles["job"], self._has_names = self._name_columns(table), True
            if "weight" not in chosen and settings.priority is None:
                doubt_ranks(table, sheets)
        settings = machines.with_stages(table, settings, rest)
        names = names_from(table, table.roles["job"])
        self._settings = with_changeovers(table, names, chosen, settings, self._books, sheets)
        return self.mapping()

    def _find_tables(self) -> tuple[Table, list[Found]]:
        """The list's table, and those that are not joined to it."""
        books, settings, chosen = self._books, self._settings, self._chosen
        likeness, every = functools.partial(fit, chosen=chosen), list[tuple[str, Sheet]]()
        for file in self._files:
            with errors_of(f"{file}: " * (len(self._files) > 1)):
                every += [(file, one) for one in books.sheets(file, likeness, [settings.sheet])]
        own = books.known[self._files[0]]
        sheet = (
            job_sheet(own, chosen) if settings.sheet is None else sheet_named(own, settings.sheet)
        )
        self.sheet_prefix = f"sheet {quoted(sheet.name)}: " * bool(sheet.name)
        with errors_of(self.sheet_prefix):
            first = self._table_in(self._files[0], sheet, is_first=True)
        self._found, self.table, rest = [first], first.table, []
        for file, other in (pair for pair in every if pair[1] is not sheet):
            with suppress(InputError):
                if other.name != settings.setups:
                    rest.append(self._table_in(file, other, is_first=False))
        if rest:
            rest = self._join([first, *rest])
        used = [one.sheet for one in self._found]
        self.others = [pair for pair in every if all(pair[1] is not one for one in used)]
        return self.table, rest

    def _table_in(self, file: str, sheet: Sheet, is_first: bool) -> Found:
        check_size(sheet)
        place = likely_header(sheet, self._chosen, is_first)
        table = table_at(sheet, place, self._chosen, self._settings.table if is_first else None)
        return Found(file, sheet, place, as_part(table, sheet, self._books.stem(file), ""))

    def _join(self, found: list[Found]) -> list[Found]:
        """Returns the tables that are left."""
        settings, has_files = self._settings, len(self._files) > 1
        first = found[0]
        if settings.sheet is None and settings.table is None:
            first = max(found, key=lambda one: joins.likeness_to_orders(one.table))
        if not first.place.is_titled:
            return []
        for one in found:
            label = label_of(one.file, one.sheet, has_files)
            one.table.parts[0] = one.table.parts[0]._replace(label=label)
        rest = [one for one in found if one is not first]
        copy = first.table.part(list(range(len(first.table.rows))))
        squared(copy)
        is_told = settings.machines or settings.stages or "machine" in self._chosen
        table, taken = joins.with_partners(first._replace(table=copy), rest, has_files, not is_told)
        if not taken:
            found[0].table.parts[0] = found[0].table.parts[0]._replace(label="")
            return [one for one in rest if one is not found[0] and one.place.is_titled]
        table.roles = joins.roles_from_joins(table)
        self._found, self.table, self.sheet_prefix = [first, *taken], table, ""
        return [one for one in rest if all(one is not other for other in taken)]

    def _planned_rows(self, table: Table) -> Table:
        settings, checks_status = self._settings, self._chosen.get("status") != [""]
        if "status" not in self._chosen:
            rows = rows_where(table, settings.conditions(), settings.day_first)
            picked = table.part(rows) if len(rows) < len(table.rows) else table
            if rows and (columns := status_columns(picked, asked_for(table, settings))):
                table.roles["status"] = columns
        # A due date may stand in only one of an order's rows.
        is_repeated = any(not are_names(table.texts(at)) for at in table.roles.get("job", [])[:1])
        if is_repeated and any(map(names_steps, table.header)):
            settings = dataclasses.replace(settings, blank_due=None)
        kept = select(table, settings, checks_status, ()).kept
        return table.part(kept) if len(kept) < len(table.rows) else table

    def _name_columns(self, table: Table) -> list[int]:
        steps, own = table.first("operation"), table.parts[0].columns
        table.roles["job"] = [at for at in table.roles.get("job", ()) if at in own]
        if table.has_routes and steps is not None and steps in own:
            table = table.part(list(range(len(table.rows))))
            table.notes = []
            fill_down(table, table.roles["job"][:1], steps)
            return names_of_routed(table, self._chosen)
        if len(table.parts) > 1:
            firsts = {source: row for row, source in enumerate(table.source_rows(0))}
            table = table.part(list(firsts.values()))
        if "chain" not in table.roles and has_components(table, self._chosen):
            return table.roles["job"]
        return choose_names(table, self._chosen)

    def mapping(self) -> ListMapping:
        table, settings = self.table, self._settings
        if table is None:
            sources = [TableSource(self._files[0], settings.sheet, table=settings.table)]
            return ListMapping(sources, self._chosen, settings)
        sources = [
            TableSource(
                found.file,
                found.sheet.name or None,
                {
                    title_in_mapping(table, left): title_in_mapping(
                        found.table, right - part.columns.start
                    )
                    for left, right in part.keys.items()
                }
                if number
                else None,
                table=None if number else settings.table,
                encoding=self._books.encoding,
            )
            for number, (found, part) in enumerate(zip(self._found, table.parts, strict=True))
        ]
        names = table.roles.get("job", [])[:1] * ("job" not in self._chosen)
        columns = columns_of(table, self._chosen, self._has_names)
        is_by_number = any(table.rank(at) > PLAINEST_NAMES for at in names)
        mapping = ListMapping(sources, columns, settings, goes_by_numbers=is_by_number)
        for number, found in enumerate(self._found):
            if place_by_titles(found.sheet.rows, titles_wanted(mapping))[1] != found.place:
                row, is_titled, across = found.place
                header = row + 1 if is_titled else 0
                sources[number] = dataclasses.replace(sources[number], header=header, across=across)
        return mapping

    def doubt(self, reading: Reading) -> None:
        """Raises or warns where the instance does not fit the list's other figures."""
        assert self.table
        table, values, chosen = reading.jobs, reading.values, self._chosen
        table.warnings[:0], table.meanings[: len(self.table.meanings)] = (
            self.table.warnings,
            self.table.meanings,
        )
        table.notes += self.table.notes
        table.ignored |= self.table.ignored - table.used
        with errors_of(self.sheet_prefix):
            check_sizes(table, values, chosen, reading.work, reading.last_due)
        if not values.is_worked_out and (counts := quantity_candidates(table, {})):
            table.notes.append(
                "Each duration is that of the whole job; if it is of one piece, add "
                f"{table.naming('quantity', counts[0])}"
            )
        sheets = [sheet for _, sheet in self.others]
        warn_of_unused(table, values, reading.instance, sheets, self._settled(table))

    def why_no_due(self, reading: Reading) -> str:
        return str(missing_column(reading.jobs, True, []))

    def _settled(self, table: Table) -> set[int]:
        """The columns that the user has picked rows by, or whose role is given to another."""
        roles = {*self._chosen, *["duration", "rate"] * bool(self._chosen.keys() & set(TIME_ROLES))}
        kinds = ["machine", "line", "equipment"] * ("machine" in self._chosen)
        keys = {at for part in table.parts for at in part.keys}
        titled = (
            at for at in table.unused if table.meanings[at].role in roles or table.says(at, *kinds)
        )
        return {*self._picked, *keys, *titled}
