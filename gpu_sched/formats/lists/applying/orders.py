"""Orders that have several rows: for their steps, their machines or their components."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.choices import IN_FORMULA, OF_THE_MACHINE, OF_THE_ORDER, TIME_ROLES
from gpu_sched.formats.lists.language.words import folded
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.names import names_from, not_apart

_OF_A_STEP = (
    *TIME_ROLES, "setup", "machine", "operation", "per_cycle", "speed", "efficiency", "tool",
    "tool_count", "lag", "running", *OF_THE_MACHINE,
)  # fmt: skip


def replace_cells(table: Table, column: int, cells: Iterable[Any]) -> None:
    rows = [
        row if row[column] is cell else [*row[:column], cell, *row[column + 1 :]]
        for row, cell in zip(table.rows, cells, strict=True)
    ]
    table.take(rows, table.numbers)


def filled_down(cells: list[Any]) -> list[Any]:
    return list(itertools.accumulate(cells, lambda last, cell: last if cell == "" else cell))


def fill_down(table: Table, columns: list[int], beside: int) -> None:
    """As under a merged cell, in the rows that have something `beside`."""
    for column in (at for at in columns if "" in table.column(at)):
        own = table.column(column)
        rows = zip(own, filled_down(own), table.column(beside), strict=True)
        cells = [cell if other == "" else filled for cell, filled, other in rows]
        if cells != table.column(column):
            replace_cells(table, column, cells)
            table.notes.append(f"An empty cell under {table.title(column)} repeats the one above.")
            table.filled.add(column)


def fill_orders(table: Table) -> None:
    """What holds for a whole order may stand in only one of its rows."""
    if "job" not in table.roles or "chain" in table.roles:
        return
    if not table.roles.keys() & {"operation", "component"}:
        return
    names, firsts = names_from(table, table.roles["job"]), dict[str, int]()
    later = [row for row, name in enumerate(names) if firsts.setdefault(name, row) != row]
    roles = {role: set(columns) for role, columns in table.roles.items()}
    gaps = [at for at in table.places if later and "" in table.column(at)]
    at_the_top = {at for at in gaps if all(table.rows[row][at] == "" for row in later)}
    # The state of the first step looks the same as that of the order, so more must speak for it.
    is_so_laid_out = table.filled or at_the_top & roles.get("due", set())
    of_steps = {at for role in _OF_A_STEP for at in roles.get(role, ())}
    of_steps |= {at for at in roles.get(IN_FORMULA, ()) if not table.says(at, "quantity")}
    shared = {at for role in OF_THE_ORDER for at in roles.get(role, ())}
    shared |= at_the_top & {*roles.get("quantity", ()), *roles.get("key", ())}
    for column in (
        at for at in gaps if at in shared or (is_so_laid_out and at in at_the_top - of_steps)
    ):
        pairs = list(zip(names, table.column(column), strict=True))
        own = {name: cell for name, cell in reversed(pairs) if cell != ""}
        replace_cells(
            table, column, (own.get(name, "") if cell == "" else cell for name, cell in pairs)
        )


def rows_by_order(table: Table) -> dict[str, list[int]]:
    rows, columns = defaultdict(list), table.roles.get("job", [])
    for row, name in enumerate(names_from(table, columns)):
        rows[name].append(row)
    if "" in rows:
        raise InputError(f"{table.place(rows[''][0], columns[0])}: the cell is empty")
    if "operation" in table.roles and table.has_routes:
        _warn_of_spellings(table, rows)
    return rows


def _warn_of_spellings(table: Table, orders: dict[str, list[int]]) -> None:
    """A slip in one row would split an order's route."""
    seen: dict[str, str] = {}
    for name, rows in orders.items():
        if (other := seen.setdefault("".join(folded(name).split()), name)) != name:
            return table.warn(
                f"{table.line(table.numbers[rows[0]])}: {quoted(name)} and {quoted(other)} are "
                "taken for two orders. If they are one, spell them alike"
            )
    return None


def differing(table: Table, orders: Iterable[list[int]], column: int) -> list[int]:
    """Two rows of one order that differ in this column, if any do."""
    cells = table.column(column)
    for first, *later in orders:
        for row in later:
            if cells[row] != cells[first] and as_text(cells[row]) != as_text(cells[first]):
                return [first, row]
    return []


def disagreement(table: Table, rows: list[int], column: int, consequence: str) -> InputError:
    name = names_from(table, table.roles.get("job", []))[rows[1]]
    joins = [part.label for part in table.parts[1:] if column in part.columns]
    return InputError(
        f"{table.place(rows[1], column)}: {quoted(name)} has another value in "
        f"{table.row_name(rows[0], column)}, {consequence}"
        + "".join(f". The join with {label} multiplies the order" for label in joins)
    )


def refuse_twins(table: Table, orders: dict[str, list[int]]) -> None:
    """Where the first table has a row for each order, a name must not stand in two of them."""
    if "job" not in table.roles or "component" in table.roles:
        return
    sources = table.source_rows(0)
    if any(sources[row] != sources[rows[0]] for rows in orders.values() for row in rows):
        firsts = {source: row for row, source in reversed(list(enumerate(sources)))}
        raise not_apart(table.part(sorted(firsts.values())), table.roles["job"])


def tell_of_repeats(table: Table, rows: list[int], what: str) -> None:
    """Two `rows` agree in all that has a role, and count as one."""
    if "component" in table.roles:
        return
    first, second = (table.rows[row] for row in rows)
    others = [at for at in table.unused if first[at] != second[at]]
    parts = [one for one in table.parts if len({one.numbers[table.numbers[at]] for at in rows}) > 1]
    lines = " and ".join((parts or table.parts)[0].line(table.numbers[row]) for row in rows)
    name = names_from(table, table.roles.get("job", []))[rows[0]]
    is_joined = bool(parts) and parts[0] is not table.parts[0]
    table.warn(
        f"{'The join multiplies orders: ' * is_joined}{lines} give {quoted(name)} the same {what} "
        "twice. It is taken to run once",
        *(f"if that is right: {table.naming('component', at)}" for at in others[:1]),
    )


def first_of_each(table: Table, orders: dict[str, list[int]]) -> list[int]:
    """Of orders that run once: their rows must agree in all that has a role."""
    roles = table.roles.keys() - {"job", "component", "status"}
    repeated = [rows for rows in orders.values() if len(rows) > 1]
    for column in sorted({at for role in roles for at in table.roles[role]}):
        if rows := differing(table, repeated, column):
            if column in table.parts[0].columns:
                refuse_twins(table, orders)
            raise disagreement(table, rows, column, "so its rows are not those of one job")
    if any(table.rows[rows[0]] == table.rows[rows[1]] for rows in repeated):
        refuse_twins(table, orders)
    tell_of_repeats(table, repeated[0][:2], "work")
    table.notes.append(
        f"Each order is one job, though it has several rows ({len(table.rows):,} in all)."
    )
    return [rows[0] for rows in orders.values()]
