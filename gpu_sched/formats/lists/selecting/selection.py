"""Which rows are planned: those that `--where` picks, less closed orders."""

import re
from collections import defaultdict
from collections.abc import Callable, Container
from datetime import date, datetime
from typing import Any, NamedTuple

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells import dates
from gpu_sched.formats.lists.cells.date_codes import coded_date
from gpu_sched.formats.lists.cells.evidence import rough_amount
from gpu_sched.formats.lists.cells.text import CellError, as_text, narrow
from gpu_sched.formats.lists.doubts import doubt, listing
from gpu_sched.formats.lists.language.words import folded
from gpu_sched.formats.lists.selecting.statuses import closed_cells, is_ticked
from gpu_sched.formats.lists.settings import Condition, ListSettings
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.due_dates import is_blank
from gpu_sched.formats.lists.values.progress import finished_rows


class Selection(NamedTuple):
    """Jobs are counted among all of the list's, from 0."""

    kept: list[int]
    closed: dict[int, str]
    """With the status of each."""
    undated: list[int]
    others: int
    """How many `--where` leaves out."""


def _day(cell: Any, day_first: bool | None) -> date | None:
    try:
        parts, code = dates.date_parts(cell), rough_amount(cell)
        found = dates.to_date(parts, day_first) if parts else code and coded_date(code.value)
    except CellError:
        return None
    return found.date() if isinstance(found, datetime) else found or None


def _number(cell: Any) -> float | None:
    found = rough_amount(cell)
    return found.value if found and not any(found.unit[:3]) else None


def _matcher(value: str, day_first: bool | None) -> Callable[[Any], bool]:
    """Text in any letter case, a number, a date, or a range of numbers or dates: first..last."""
    text, ends = folded(narrow(value)), (value.split("..") * 2)[:2]
    days = [dates.date_parts(end) and _day(end, day_first) for end in ends]
    is_code = re.fullmatch(r"0\d+", value)  # 007 is not 7
    numbers = [None if is_code else _number(end) for end in ends]

    def matches(cell: Any) -> bool:
        if folded(narrow(as_text(cell))) == text:
            return True
        limits: list[Any] = days if all(days) else numbers
        own = _day(cell, day_first) if all(days) else _number(cell)
        return own is not None and None not in limits and limits[0] <= own <= limits[1]

    return matches


def rows_where(table: Table, conditions: list[Condition], day_first: bool | None) -> list[int]:
    """Values of one column are alternatives; every column must hold."""
    groups = defaultdict(list)
    for one in conditions:
        groups[table.found(one.column, f"--where {one}"), one.is_wanted].append(one)
    kept = list(range(len(table.rows)))
    for (index, is_wanted), group in groups.items():
        column, passing = table.column(index), set()
        cells = list(dict.fromkeys(column))
        first = (
            dates.day_comes_first(map(dates.date_parts, cells)) if day_first is None else day_first
        )
        for one in group:
            found = set(filter(_matcher(one.value, first), cells))
            for part in one.value.split(",") if not found else ():
                found |= set(filter(_matcher(part.strip(), first), cells))
            if is_wanted and not found and len(group) == 1:
                shown = listing((quoted(as_text(cell)) for cell in cells), 12)
                raise InputError(f"--where {one}: no row has that; the column holds {shown}")
            passing |= found
        kept = [job for job in kept if (column[job] in passing) == is_wanted]
    return kept


def _closed(table: Table, kept: list[int], passed_over: set[int]) -> dict[int, str]:
    picked, closed = table.part(kept) if len(kept) < len(table.rows) else table, {}
    for index in (at for at in table.roles.get("status", ()) if at not in passed_over):
        column, marks = table.column(index), closed_cells(picked, index)
        title = table.header[index] * is_ticked(table, index)
        for job in (job for job in kept if column[job] in marks):
            closed[job] = title or as_text(column[job])
    return dict(sorted(closed.items()))


def asked_for(table: Table, settings: ListSettings) -> set[int]:
    """The columns whose values `--where` asks for."""
    return {table.found(one.column, "") for one in settings.conditions() if one.is_wanted}


def select(
    table: Table, settings: ListSettings, checks_status: bool, known_undated: Container[int]
) -> Selection:
    """Statuses that `--where` asks for are planned, closed or not."""
    conditions = settings.conditions()
    kept = rows_where(table, conditions, settings.day_first)
    others, undated = len(table.rows) - len(kept), list[int]()
    closed = _closed(table, kept, asked_for(table, settings)) if checks_status and kept else {}
    closed |= dict.fromkeys(finished_rows(table, kept) if checks_status else (), "nothing is left")
    if closed:
        kept = [job for job in kept if job not in closed]
        if not kept:
            answer = f"to plan them: {table.naming('status')}"
            raise doubt("every order is finished or cancelled", [answer])
    if settings.blank_due == "leave-out" and (due := table.first("due")) is not None:
        undated = [job for job in kept if job in known_undated or is_blank(table.column(due)[job])]
        kept = sorted(set(kept) - set(undated))
    if not kept:
        raise InputError("no job is left to plan")
    return Selection(kept, closed, undated, others)
