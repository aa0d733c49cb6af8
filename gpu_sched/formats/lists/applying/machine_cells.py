"""Cells that hold a whole route, machines with their times, or a number of machines."""

import re
from collections.abc import Iterable
from typing import Any

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.evidence import rough_amount
from gpu_sched.formats.lists.cells.text import CellError, as_text
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.language.units import NO_UNIT
from gpu_sched.formats.lists.language.words import cell_words
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.due_dates import is_blank
from gpu_sched.formats.lists.values.machine_names import names_of_titles, numbered
from gpu_sched.limits import MOST_CELLS, MOST_MACHINES, MOST_STEPS

_OUTSIDE = r"(?![^()]*\))"
_BETWEEN_STEPS = [
    re.compile(rf"\s*(?:{sign}){_OUTSIDE}\s*")
    for sign in (
        r"[-=]*>|→|»",
        r"[;\n]",
        r",(?!(?<=[:=]\d,)\d)",
        r"\s[-–]\s",
        "[-–]",
        r"[|/]",
        r"\s",
    )
]
"""From the surest down. A column takes the first that any of its cells has."""
_WITH_TIME = re.compile(
    r"\((?P<a>[^(),]+),\s*(?P<at>[\d.][^()]*)\)|(?P<b>.+?)\s*(?:[:=]\s*(?P<bt>[\d.].*)|\((?P<ct>[\d.][^()]*)\))"
)
"""As in (Saw, 3), Saw:3 and Saw (3)."""
_LONGEST = 50_000
Mode = tuple[int, str, Any]
"""A step, the text that names its machines, and its time."""


def _bare(text: str) -> str:
    """Programs write a list in square or curly brackets."""
    text = text[:_LONGEST]
    return " ".join(re.sub(r"""^[\[{]|[\]}]$|['"]""", "", text).split(" "))


def steps_by_cell(cells: Iterable[str]) -> dict[str, list[str]]:
    texts = {text: _bare(text).strip() for text in dict.fromkeys(cells)}
    are_single = all(
        _WITH_TIME.fullmatch(one) and one.count(":") + one.count("(") < 2 for one in texts.values()
    )
    signs = [] if are_single else _BETWEEN_STEPS
    sign = next((one for one in signs if any(map(one.search, texts.values()))), None)
    return {
        text: [*filter(None, sign.split(bare) if sign else [bare])] * (not is_blank(text))
        for text, bare in texts.items()
    }


def alternatives_in(text: str) -> list[str]:
    words = "|".join(sorted(cell_words("or")))
    sign = rf"[|;\n]|/(?!(?:pc|h\b|min\b))|,(?!(?<=[:=]\d,)\d)|\s(?:{words})\s"
    parts = re.split(rf"(?i)(?:{sign}){_OUTSIDE}", _bare(text))
    return [part.strip() for part in parts if part.strip()]


def with_time(text: str) -> tuple[str, str] | None:
    found = _WITH_TIME.fullmatch(text) if len(text) < 300 else None
    return found and (found["a"] or found["b"], found["at"] or found["bt"] or found["ct"])


def listed_times(cell: Any) -> list[str]:
    """Empty unless the cell is a list of several."""
    text = _bare(as_text(cell)).strip("() ")
    for sign in (r"[-=]*>|→|[;|/\n]", r",\s", ",", "-", r"\s+"):
        parts = [part.strip() for part in re.split(sign, text)]
        if len(parts) > 1 and all(map(rough_amount, parts)):
            return parts
    return []


def _modes(steps: list[str], cell: Any, has_own_times: bool) -> list[Mode]:
    """`cell` is that of the duration column."""
    named = [(step, name) for step, text in enumerate(steps) for name in alternatives_in(text)]
    if has_own_times:
        for name in (name for _, name in named if not with_time(name)):
            raise CellError(
                f"{quoted(name)} has no time: write it as in Saw:3, or name a duration column"
            )
        return [(step, *pair) for step, name in named if (pair := with_time(name))]
    times = [] if len(steps) == 1 and rough_amount(cell) else listed_times(cell)
    if len(times or [cell]) == len(steps):
        return [(step, *pair) for step, pair in enumerate(zip(steps, times or [cell]))]  # noqa: B905
    if len(times) != len(named):
        raise CellError(f"it names {len(named)} machines, beside {len(times) or 1} time(s)")
    return [(*pair, time) for pair, time in zip(named, times, strict=True)]


def _routes(table: Table) -> list[list[str]]:
    """By row, the text of each step."""
    columns = table.roles["route"]
    if len(columns) > 1:
        cells = zip(*map(table.texts, columns), strict=True)
        routes = [[text for text in own if not is_blank(text)] for own in cells]
    else:
        texts = table.texts(columns[0])
        routes = list(map(steps_by_cell(texts).__getitem__, texts))
    for row in (row for row, steps in enumerate(routes) if not 0 < len(steps) <= MOST_STEPS):
        raise InputError(
            f"{table.place(row, columns[0])}: a route has from 1 to {MOST_STEPS:,} steps"
        )
    return routes


def _times_go_by_step(table: Table, routes: list[list[str]]) -> bool:
    """As under "Step 1 time", and not by machine as under "Saw time"."""
    columns = [stage[0] for stage in table.stages]
    if not all(map(str.isdecimal, names_of_titles(table, columns))):
        return all(table.says(at, "operation") for at in columns)
    if any(table.says(at, "operation") for at in columns):
        return True
    if not all(step[-1].isdecimal() for steps in routes for step in steps):
        return True
    table.warn(
        f"{table.titles(columns)} are taken for the times on the machines of those numbers. "
        'If they are those of the steps in turn, put "Step" into their titles'
    )
    return False


def _has_lists_of_times(table: Table, settings: ListSettings) -> bool:
    machine, time = table.roles["machine"][0], table.stages[0][0]
    pairs = dict.fromkeys(zip(table.texts(machine), table.column(time), strict=True))
    lists = [pair for pair in pairs if type(pair[1]) is str and listed_times(pair[1])]
    if any(not rough_amount(cell) for _, cell in lists):
        return True
    lists = [pair for pair in lists if "," in pair[1]]
    is_open = table.has_routes and not settings.decimal
    if lists and is_open and all(len(alternatives_in(one)) == 2 for one, _ in lists):
        raise doubt(
            f"{table.place(table.column(time).index(lists[0][1]), time)}: {quoted(lists[0][1])} "
            "can be a decimal, or a time for each machine. Write a list as in 7; 3",
            ["if it is a decimal: --decimal ,"],
        )
    return False


def with_a_row_for_each_mode(table: Table, settings: ListSettings) -> Table:
    """Or as it is, if no cell lists steps or times."""
    roles, is_one_time = table.roles, list(map(len, table.stages)) == [1]
    if "route" in roles:
        if roles.keys() & {"machine", "operation"}:
            raise InputError("--column route takes the place of machine and operation")
        column, routes = roles["route"][0], _routes(table)
    elif len(roles.get("machine", ())) == 1 and is_one_time and "chain" not in roles:
        column = roles["machine"][0]
        if table.stages != [[column]] and not _has_lists_of_times(table, settings):
            return table
        routes = [[text] for text in table.texts(column)]
    else:
        return table
    if not is_one_time and _times_go_by_step(table, routes):
        return _with_a_column_for_each_step(table, routes)
    time, modes, rows = table.stages[0][0], list[Mode](), list[int]()
    for row, (steps, cell) in enumerate(zip(routes, table.column(time), strict=True)):
        try:
            if is_one_time:
                own = _modes(steps, cell, time == column)
            else:
                own = [(at, "|".join(alternatives_in(one)), "") for at, one in enumerate(steps)]
        except CellError as error:
            raise InputError(f"{table.place(row, column)}: {error}") from None
        if not own:
            raise InputError(f"{table.place(row, column)}: the cell is empty")
        modes += own
        rows += [row] * len(own)
        if len(rows) * len(table.header) > MOST_CELLS:
            raise InputError(f"the routes come to more than the limit of {MOST_CELLS:,} cells")
    table, (steps_of, machines, times) = table.part(rows), zip(*modes, strict=True)
    roles["machine"] = [table.add_column(table.header[column], column, NO_UNIT, machines)]
    if "route" in roles:
        roles["operation"] = [table.add_column(table.header[column], column, NO_UNIT, steps_of)]
    if is_one_time:
        roles["duration"] = [table.add_column(table.header[time], time, table.units[time], times)]
        table.stages = [roles["duration"]]
    return table


def _with_a_column_for_each_step(table: Table, routes: list[list[str]]) -> Table:
    column, count = table.roles.pop("route")[0], len(table.stages)
    for row in (row for row, steps in enumerate(routes) if len(steps) > count):
        raise InputError(f"{table.place(row, column)}: there are times for only {count} steps")
    table.roles["machine"] = [
        table.add_column(
            table.header[column], column, NO_UNIT, ("".join(own[step : step + 1]) for own in routes)
        )
        for step in range(count)
    ]
    return table


def name_counted_machines(table: Table) -> None:
    """Two of the work centre Lathe are Lathe 1 and Lathe 2."""
    if (counts := table.first("machine_count")) is None:
        return
    if len(table.roles.get("machine", ())) != 1:
        raise InputError("--column machine_count needs one column of machines or work centres")
    (column,), known, cells = table.roles["machine"], dict[str, tuple[str, str]](), []
    for row, (name, text) in enumerate(zip(table.texts(column), table.texts(counts), strict=True)):
        if name not in known:
            if not re.fullmatch(r"\d{0,9}", text) or not 0 < int(text or 1) <= MOST_MACHINES:
                raise InputError(
                    f"{table.place(row, counts)}: {quoted(text)} is not a number of machines "
                    f"from 1 to {MOST_MACHINES:,}"
                )
            known[name] = text, "|".join(numbered(name, int(text or 1))) if name else ""
        if text not in ("", known[name][0]):
            raise InputError(f"{table.place(row, counts)}: {quoted(name)} has another number above")
        cells.append(known[name][1])
    table.roles["machine"] = [table.add_column(table.header[column], column, NO_UNIT, cells)]
