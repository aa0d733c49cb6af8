"""A plan as a workbook: all of it, then a sheet for each machine, the late jobs and the changes.

Only the first sheet is read back.
"""

import io
import logging
import re
from datetime import date, datetime, time, timedelta
from typing import Any

from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.layout.sheets import PLAN_ROW
from gpu_sched.report.plan import Plan
from gpu_sched.report.rows import Column, Rows
from gpu_sched.report.text import number, printable

log = logging.getLogger("gpu_sched")
_LONGEST_CELL, _LONGEST_SHEET_NAME = 32_767, 31
_MOST_COPIED_CELLS = 1_000_000
"""On the machines' sheets. More would take minutes to write, and could not be read back."""
_STYLES = {
    datetime: "yyyy-mm-dd hh:mm", date: "yyyy-mm-dd", time: "h:mm", timedelta: "[h]:mm",
}  # fmt: skip
_OWN_TIMES = re.compile(
    r"(planned |earlier )?(setup|setup before|changeover( starts)?|late by|overrun|due|"
    r"hard deadline|(start|finish)( on machine \d+| of step \d+)?)"
)
_SHORT_UNITS = {"hours": "h", "minutes": "min", "seconds": "s"}
_A4, _PLAN, _LATE, _CHANGES = 9, "Plan", "Late orders", "Changes"


def workbook(plan: Plan, columns: list[Column]) -> bytes:
    """`columns` are those of the first sheet."""
    import xlsxwriter

    content, rows, instance = io.BytesIO(), Rows(plan), plan.instance
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheets = _Sheets(book, plan)
        sheets.add(_PLAN, [_with_dates(plan, one) for one in columns], plan.row_jobs)
        first_rows = {job: row for row, job in reversed(list(enumerate(plan.row_jobs, 2)))}
        _add_machines(sheets, plan, rows, first_rows)

        def add_jobs(name: str, jobs: list[int], by_job: list[Column]) -> None:
            chosen = [(title, [one[job] for job in jobs]) for title, one in by_job]
            chosen.append((PLAN_ROW, [first_rows[job] for job in jobs]))
            if name == _CHANGES and plan.changes and (gone := plan.changes.dropped):
                more = {"job": gone, "change": ["gone from the list"] * len(gone)}
                chosen = [(key, one + more.get(key, [None] * len(gone))) for key, one in chosen]
            sheets.add(name, chosen, jobs, rows.planning_titles)

        if instance.due is not None:
            titles = "job", "machine", "finish", "due", "late by", "cost"
            add_jobs(_LATE, plan.late_jobs, rows.of_jobs(*titles))
        if plan.changes:
            add_jobs(_CHANGES, rows.changed_jobs, rows.change_columns)
    return content.getvalue()


def _with_dates(plan: Plan, column: Column) -> Column:
    """Due dates that were text become dates, except midnight, which would read as a whole day."""
    (title, cells), origin = column, plan.instance.origin
    for role, dates in origin.dates.items() if origin and title in origin.header else ():
        if origin and origin.titles.get(role) == [title]:
            cells = [
                dates[job] if _stands_for(cell, dates[job]) else cell
                for job, cell in zip(plan.row_jobs, cells, strict=True)
            ]
    return title, cells


def _stands_for(cell: Any, day: date | None) -> bool:
    is_midnight = isinstance(day, datetime) and day.time() == time()
    return bool(day and not is_midnight and isinstance(cell, str) and re.search(r"\d\d", cell))


def _add_machines(sheets: "_Sheets", plan: Plan, rows: Rows, first_rows: dict[int, int]) -> None:
    of_jobs = rows.of_jobs("due", "late by", "hard deadline", "change")
    every = rows.table.job.tolist()
    if len(every) * (len(of_jobs) + 6) > _MOST_COPIED_CELLS:
        log.info("The plan is too large for a sheet for each machine: filter the first sheet.")
        return
    ours = [one for one in rows.by_operation.items() if one[0] != "machine"]
    taken = {name.casefold() for name in (_PLAN, _LATE, _CHANGES, "History")}
    for machine, places in zip(plan.instance.machine_names, plan.operation_queues, strict=True):
        jobs = [every[place] for place in places]
        columns: list[Column] = [("#", list(range(1, len(places) + 1)))]
        columns += [(title, [own[place] for place in places]) for title, own in ours]
        columns += [(title, [own[job] for job in jobs]) for title, own in of_jobs]
        columns += [(title, [own[at] for at in places]) for title, own in rows.users_by_operation]
        is_own = plan.instance.is_by_operation
        columns.append((PLAN_ROW, [at + 2 if is_own else first_rows[every[at]] for at in places]))
        name = _sheet_name(machine, taken)
        sheets.add(name, columns, jobs, rows.planning_titles, heading=machine)


def _sheet_name(machine: str, taken: set[str]) -> str:
    """Spreadsheets bar some signs, and take no two names that differ only in letter case."""
    plain, count = re.sub(r"[\[\]:*?/\\]|[^\x20-\uffff]", "_", machine), 1
    while True:
        tail = f" ({count})" * (count > 1)
        name = re.sub("^'|'$", "_", plain[: _LONGEST_SHEET_NAME - len(tail)]) + tail
        if name.casefold() not in taken:
            taken.add(name.casefold())
            return name
        count += 1


class _Sheets:
    def __init__(self, book: Any, plan: Plan) -> None:
        self._book, self._plan, origin = book, plan, plan.instance.origin
        self._formats: dict[tuple[str, bool, bool], Any] = {}
        self._users_titles = set(origin.header if origin else ())
        self._is_marked = (plan.late_by > 0).tolist()
        for job in plan.schedule.broken_deadlines:
            self._is_marked[job] = True
        self._plain_number = re.compile(
            rf"-?(0|[1-9]\d{{0,10}})(\{origin.decimal if origin else '.'}\d{{0,3}}[1-9])?"
        )
        self._header = book.add_format(
            {"bold": True, "bottom": 1, "bg_color": "#E8ECF0", "text_wrap": True, "valign": "top"}
        )

    def _format(self, style: str, is_late: bool, is_stressed: bool) -> Any:
        if (key := (style, is_late, is_stressed)) not in self._formats:
            look = {"bg_color": "#FCE4D6"} if is_late else {}
            stress = {"font_color": "#B34700", "bold": True} if is_stressed else {}
            self._formats[key] = self._book.add_format({"num_format": style, **look, **stress})
        return self._formats[key]

    def add(
        self, name: str, columns: list[Column], jobs: list[int], unprinted: set[str] | None = None,
        heading: str = "",
    ) -> None:  # fmt: skip
        """`jobs` are those of the rows. Columns with `unprinted` titles go last, off the page.

        The first sheet has none. Its titles are read back, so its units are in the cells' formats.
        """
        has_units_in_titles, last = unprinted is not None, {PLAN_ROW, *(unprinted or ())}
        columns = sorted(columns, key=lambda one: one[0] in last)
        sheet, count = self._book.add_worksheet(name), len(columns[0][1])
        marks = [self._is_marked[job] for job in jobs] + [False] * (count - len(jobs))
        for place, (title, cells) in enumerate(columns):
            is_ours = has_units_in_titles or title not in self._users_titles
            is_time = is_ours and bool(_OWN_TIMES.fullmatch(title))
            kinds = set(map(type, cells)) - {type(None)}
            unit = self._plan.unit * (is_time and kinds <= {int, float})
            style = "General"
            if is_time or (is_ours and title in ("cost", "planned cost")):
                is_whole = not any(isinstance(cell, float) and cell % 1 for cell in cells)
                style = "0" if is_whole else "0.00"
            if not has_units_in_titles:
                style += f' "{_SHORT_UNITS.get(unit, unit)}"' * bool(unit)
            elif shown := "h:mm" if is_time and timedelta in kinds else unit * bool(kinds):
                title = f"{title} ({shown})"
            is_names = title == "job" if has_units_in_titles else self._plan.is_names(cells)
            is_names |= has_units_in_titles and title == "machine"
            sheet.write_string(0, place, title[:_LONGEST_CELL], self._header)
            is_stressed = is_time and ("late by" in title or "overrun" in title)
            self._write(sheet, place, cells, marks, style, is_names, is_stressed)
            texts = (
                number(cell) if isinstance(cell, float) else as_text(cell) for cell in cells[:200]
            )
            words = max(map(len, title.split()), default=0) + 2
            sheet.set_column(
                place, place, 2 + min(40, max([words, *map(len, texts)]) + 2 * bool(unit))
            )
        self._lay_out(sheet, count, len(columns), heading or name)
        sheet.print_area(0, 0, count, sum(title not in last for title, _ in columns) - 1)

    def _write(
        self, sheet: Any, column: int, cells: list[Any], marks: list[bool], style: str,
        is_names: bool, is_stressed: bool,
    ) -> None:  # fmt: skip
        for row, (cell, is_late) in enumerate(zip(cells, marks, strict=True), 1):
            if isinstance(cell, str) and not is_names and self._plain_number.fullmatch(cell):
                cell = float(cell.replace(",", "."))
            own = self._format(_STYLES.get(type(cell), style), is_late, is_stressed and bool(cell))
            if cell is None or cell == "":
                sheet.write_blank(row, column, None, own if is_late else None)
            elif isinstance(cell, str):  # never as a formula or a link
                sheet.write_string(row, column, cell[:_LONGEST_CELL], own)
            else:
                sheet.write(row, column, cell, own)

    def _lay_out(self, sheet: Any, rows: int, columns: int, heading: str) -> None:
        """One page wide, with the titles on every page."""
        sheet.freeze_panes(1, 0)
        sheet.set_row(0, 32)
        sheet.autofilter(0, 0, rows, columns - 1)
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.set_margins(0.4, 0.4, 0.8, 0.7)
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.hide_gridlines(0)
        left, right = (
            printable(text)[:50].replace("&", "&&") for text in (heading, self._plan.instance.name)
        )
        sheet.set_header(f"&L&14&B {left}&R {right}")
        sheet.set_footer("&LPrinted &D &T&RPage &P of &N")
