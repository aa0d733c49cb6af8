"""The one table that a mapping describes: found, joined, and with its roles."""

import functools
import os
from typing import NamedTuple

from gpu_sched.errors import InputError, errors_of, quoted
from gpu_sched.formats.lists.applying.formula_columns import work_out
from gpu_sched.formats.lists.applying.joins import joined, squared
from gpu_sched.formats.lists.applying.orders import fill_down, fill_orders
from gpu_sched.formats.lists.applying.roles import complete_roles, take_own_roles, take_roles
from gpu_sched.formats.lists.books import Books
from gpu_sched.formats.lists.choices import CHANGE_ROLES, TIME_ROLES, Chosen
from gpu_sched.formats.lists.layout.finding import check_size, fit, table_at
from gpu_sched.formats.lists.layout.header import HeaderPlace, place_by_titles, unknown_header
from gpu_sched.formats.lists.layout.rows import take_jobs
from gpu_sched.formats.lists.layout.sheets import Sheet, sheet_named
from gpu_sched.formats.lists.mapping import ListMapping, TableSource
from gpu_sched.formats.lists.mapping.formulas import titles_in
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Part, Table


class Mapped(NamedTuple):
    table: Table
    beside: list[Sheet]
    """The other sheets of the first table's file."""
    sheet: str


def label_of(file: str, sheet: Sheet, with_file: bool) -> str:
    parts = [os.path.basename(file)] * (with_file or not sheet.name)
    return ", ".join(parts + [f"sheet {quoted(sheet.name)}"] * bool(sheet.name))


def as_part(table: Table, sheet: Sheet, stem: str, label: str) -> Table:
    numbers = range(max(table.numbers, default=0) + 1)
    name = sheet.name or stem
    table.parts = [Part(name, label, table.header, table.places, numbers, table.across, {})]
    return table


def titles_wanted(mapping: ListMapping) -> list[str]:
    texts = [text for own in mapping.columns.values() for text in own]
    texts += [title for one in mapping.tables for pair in (one.on or {}).items() for title in pair]
    parts = [one.strip() for text in texts for one in text.replace("+", ",").split(",")]
    return [*texts, *parts, *(title for text in texts for title in titles_in(text))]


def roles_of_the_list(columns: Chosen, settings: ListSettings) -> Chosen:
    """Less those of a changeover table."""
    others = CHANGE_ROLES if settings.setups is not None else CHANGE_ROLES[:2]
    return {role: titles for role, titles in columns.items() if role not in others}


def _header_place(sheet: Sheet, source: TableSource, titles: list[str]) -> HeaderPlace:
    if source.header is None:
        return place_by_titles(sheet.rows, titles)[1]
    if source.header == 0:
        first, is_titled = unknown_header(sheet.rows)
        return HeaderPlace(0 if is_titled else first, False)
    if not 0 < source.header <= (max(map(len, sheet.rows)) if source.across else len(sheet.rows)):
        raise InputError(f"header = {source.header}, but the table does not reach so far")
    return HeaderPlace(source.header - 1, True, source.across)


def _found(mapping: ListMapping, number: int, books: Books) -> Mapped:
    source, titles = mapping.tables[number], titles_wanted(mapping)
    line, named = mapping.line_of(f"table.{number}"), {one.sheet for one in mapping.tables}
    with errors_of(f"{line}{source.file}: " * bool(line)):
        likeness = functools.partial(fit, chosen=mapping.columns)
        sheets = books.sheets(source.file, likeness, named, source.encoding)
        if source.sheet is not None:
            sheet = sheet_named(sheets, source.sheet)
        else:
            free = [one for one in sheets if one.name not in named] or sheets
            sheet = max(free, key=lambda one: place_by_titles(one.rows, titles)[0])
    is_alone = len(mapping.tables) == 1 and not mapping.lines
    has_files = bool(mapping.lines) or len({one.file for one in mapping.tables}) > 1
    label = "" if is_alone else label_of(source.file, sheet, has_files)
    with errors_of(f"{line}{label}: " * bool(label)):
        check_size(sheet)
        place = _header_place(sheet, source, titles)
        table = table_at(sheet, place, mapping.columns, source.table)
    beside = [one for one in sheets if one is not sheet]
    return Mapped(as_part(table, sheet, books.stem(source.file), label), beside, sheet.name)


def mapped_table(mapping: ListMapping, books: Books) -> Mapped:
    settings, chosen = mapping.settings, roles_of_the_list(mapping.columns, mapping.settings)
    if chosen.keys().isdisjoint(TIME_ROLES):  # the times may stand beside the machines' names
        own = chosen.get("route") or chosen.get("machine", [])
        chosen |= {"duration": own} if len(own) == 1 else {}
    setups = chosen.get("setup", [])
    chosen |= {"setup": [*filter(None, setups)]} if any(setups) else {}
    first, *later = (_found(mapping, number, books) for number in range(len(mapping.tables)))
    table, pending = first.table, []
    if later:
        take_own_roles(table, chosen)
        keys = (table.find(title, False) for one in mapping.tables for title in one.on or ())
        table.roles["key"] = [at for at in keys if at is not None]
    else:
        pending = take_roles(table, chosen, mapping.lines)
    take_jobs(table, settings.due_may_be_blank)
    if table.has_routes and "operation" in table.roles:
        fill_down(table, table.roles.get("job", []), table.roles["operation"][0])
    if later:
        fill_orders(table)
        for number, other in enumerate(later, 1):
            table = _join(table, other.table, mapping, number, chosen)
        table.roles = {}
        pending = take_roles(table, chosen, mapping.lines)
        _check_joined(table, mapping)
    fill_orders(table)
    work_out(table, pending, settings)
    if "" in setups and "setup" in table.roles:
        columns = iter(table.roles["setup"])
        table.stage_setups = [next(columns) if title else None for title in setups]
    complete_roles(table)
    return first._replace(table=table)


def _join(left: Table, right: Table, mapping: ListMapping, number: int, chosen: Chosen) -> Table:
    with errors_of(mapping.line_of(f"table.{number}.on", f"table.{number}")):
        squared(right)
        take_own_roles(right, chosen)
        keys = {
            left.found(one, f"{quoted(one)}, of the tables before"): right.found(
                other, f"{quoted(other)}, of {right.parts[0].label}"
            )
            for one, other in (mapping.tables[number].on or {}).items()
        }
        return joined(left, right, keys)


def _check_joined(table: Table, mapping: ListMapping) -> None:
    if (job := table.first("job")) is not None and job not in table.parts[0].columns:
        raise InputError(
            f"{mapping.line_of('columns.job')}the orders are named in {table.part_of(job).label}: "
            "make that the first table, so that no order can be lost"
        )
    for part in table.parts:
        # A cell that names several machines has a row for each by now.
        if part.lists_machines and table.first("machine") in part.keys:
            table.roles["machine"] = [part.keys[table.roles["machine"][0]]]
