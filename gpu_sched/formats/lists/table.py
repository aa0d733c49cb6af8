"""Finding the table of jobs in a sheet."""

import itertools
import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.headers import (
    UNITS,
    Chosen,
    assign_roles,
    column_letters,
    header_merit,
    heading,
    titles_of,
)
from gpu_sched.formats.lists.sheets import Row, Sheet
from gpu_sched.limits import MOST_CELLS, MOST_JOBS

_HEADER_SEARCH = 1000
"""The table must start within so many rows and columns."""
_TOTAL = re.compile(
    r"\W*((grand|sub) ?)?(totals?|sum|summe|gesamt|razem|suma|totale|average|mean|count)\b.{0,20}",
    re.IGNORECASE,
)
_REMARK = re.compile(
    r"#|//|\*|(notes?|source|printed|exported|generated|created|page|end of)\b"
    r"|\(?\d+ (rows?|jobs|orders)",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_+:|`\s]*")


def as_text(cell: Any) -> str:
    """A cell as a name. Workbooks hold 7 as 7.0, and a CSV may shield text with ' or ="..."."""
    if isinstance(cell, str):
        cell = cell.replace("\N{NO-BREAK SPACE}", " ")
        if cell[:1] in ("'", "="):
            return re.sub(r"""^'(?='*\s*[=+\-@])|^="(.*)"$""", lambda found: found[1] or "", cell)
        return cell
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds" if cell.second else "minutes")
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


@dataclass
class Table:
    header: list[str]
    rows: list[Row]
    numbers: list[int]
    """Of each row in the file, from 0."""
    across: bool
    roles: dict[str, list[int]]
    units: list[str | None]
    notes: list[str]

    def line(self, number: int) -> str:
        return f"column {column_letters(number)}" if self.across else f"row {number + 1}"

    def place(self, job: int, column: int) -> str:
        title = quoted(self.header[column]) if self.header[column] else column + 1
        return f"{self.line(self.numbers[job])}, {'row' if self.across else 'column'} {title}"

    def column(self, index: int) -> list[Any]:
        return [row[index] for row in self.rows]


def _turned(rows: list[Row], most: int | None = None) -> list[Row]:
    return list(map(list, itertools.islice(itertools.zip_longest(*rows, fillvalue=""), most)))


def _best_row(rows: list[Row], chosen: Chosen) -> tuple[int, int]:
    merits = [header_merit(row[:_HEADER_SEARCH], chosen) for row in rows[:_HEADER_SEARCH]]
    return (max(merits), merits.index(max(merits))) if merits else (0, 0)


def merit(rows: list[Row], chosen: Chosen) -> int:
    return max(_best_row(rows, chosen)[0], _best_row(_turned(rows[:200], 50), chosen)[0])


def find_table(sheet: Sheet, chosen: Chosen) -> Table:
    down, side = _best_row(sheet.rows, chosen), _best_row(_turned(sheet.rows[:200], 50), chosen)
    across = side[0] > down[0] and side[0] >= 4
    if len(sheet.rows) * max(map(len, sheet.rows), default=0) > MOST_CELLS:
        raise InputError(f"the table has more than the limit of {MOST_CELLS:,} cells")
    rows, (best, top) = _turned(sheet.rows) if across else sheet.rows, side if across else down
    filled = [
        number
        for number, row in enumerate(rows[:_HEADER_SEARCH])
        if any(cell != "" for cell in row)
    ]
    if not filled:
        raise InputError("there is no table in it")
    if best < 3:
        top = max(filled[:20], key=lambda number: sum(cell != "" for cell in rows[number]))
    header = [as_text(cell) for cell in rows[top]]
    if best < 3 and any(re.fullmatch(r"[-+]?[\d.,:]+", title) for title in header):
        if not {"duration", "due"} <= chosen.keys():
            raise InputError(
                "there is no header row: add one such as job,duration,due,weight, or name the "
                "columns by number, as in --column duration=1 --column due=2 --column weight=3"
            )
        header, top = [""] * max(map(len, rows)), top - 1
    table = Table(
        header,
        [],
        [],
        across,
        assign_roles(header, chosen),
        [heading(title).unit for title in header],
        [],
    )
    for role in ("duration", "due"):
        if role not in table.roles:
            several = " (for a flow shop, several with commas)" * (role == "duration")
            raise InputError(
                f"there is no {role} column; the columns found are {titles_of(header)}. "
                f"Name it with --column {role}=NAME{several}"
            )
    if above := [number for number in filled if number < top]:
        first = next(as_text(cell) for cell in rows[above[0]] if cell != "")
        table.notes.append(
            f"Skipped {len(above)} line(s) before the header, "
            f"from {table.line(above[0])} ({quoted(first)})."
        )
    _take_rows(table, rows, top + 1, checks_width=bool(sheet.separator) and not across)
    return table


def _take_rows(table: Table, rows: list[Row], first: int, checks_width: bool) -> None:
    width, skipped, ended = len(table.header), list[str](), False
    needed = [*table.roles["duration"], *table.roles["due"]]
    used = sorted({index for columns in table.roles.values() for index in columns})
    for number in range(first, len(rows)):
        row = rows[number]
        if len(row) < width:
            row = row + [""] * (width - len(row))
        if row[needed[0]] == "" and all(row[index] == "" for index in used):
            ended |= bool(table.rows)
            if any(cell != "" for cell in row):
                skipped.append(f"{table.line(number)} (no job in it)")
        elif reason := _why_no_job(table, row, needed, ended):
            ended |= reason == "a total"
            skipped += [f"{table.line(number)} ({reason})"] * (reason != "a rule")
        elif checks_width and any(row[width:]):
            raise InputError(
                f"{table.line(number)} has {len(row)} cells and the header has {width}: "
                "put quotation marks around a cell that holds the separator"
            )
        else:
            table.rows.append(row[:width])
            table.numbers.append(number)
            ended = False
    if not table.rows:
        raise InputError("there are no jobs under the header")
    if len(table.rows) > MOST_JOBS:
        raise InputError(f"{len(table.rows):,} jobs: the limit is {MOST_JOBS:,}")
    if skipped:
        more = f", and {len(skipped) - 5:,} more" * (len(skipped) > 5)
        table.notes.append(f"Skipped {', '.join(skipped[:5])}{more}.")


def _why_no_job(table: Table, row: Row, needed: list[int], ended: bool) -> str | None:
    duration, due = row[needed[0]], row[needed[-1]]
    label = as_text(row[0] or next(cell for cell in row if cell != ""))
    is_total = label[:1] not in "0123456789" and _TOTAL.fullmatch(label)
    if due != "" and not is_total and (not isinstance(duration, str) or duration[:1].isdigit()):
        return None
    cells = [as_text(cell) for cell in row]
    if _RULE.fullmatch("".join(cells)):
        return "a rule"
    if cells[: len(table.header)] == table.header:
        return "the header again"
    units = {
        index: UNITS.get(cell.strip("()[]").lower())
        for index, cell in enumerate(cells[: len(table.header)])
    }
    if not table.rows and units[needed[0]]:
        table.units = [units[index] or unit for index, unit in enumerate(table.units)]
        return "units"
    unnamed = all(row[index] == "" for index in table.roles.get("job", [])[:1])
    if table.rows and (
        (is_total and due in ("", "-"))
        or ((is_total or (unnamed and due == "")) and _is_sum(table, duration, needed[0]))
    ):
        return "a total"
    no_numbers = not any(re.match(r"[-+]?[\d.]", cells[index]) for index in needed)
    alone = sum(cell != "" for cell in cells) == 1
    return (
        "a remark"
        if (no_numbers and _REMARK.match(label)) or (ended and alone and no_numbers)
        else None
    )


def _is_sum(table: Table, cell: Any, column: int) -> bool:
    try:
        *parts, total = (
            float(str(value).replace(",", ".")) for value in (*table.column(column), cell)
        )
    except ValueError:
        return False
    return len(parts) > 1 and abs(sum(parts) - total) <= 1e-6 * total
