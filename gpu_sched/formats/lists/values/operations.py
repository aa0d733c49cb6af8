"""Lists with a row for each operation. Those of one order are jobs that follow each other."""

import itertools
import re
from collections import defaultdict
from typing import Any

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.table import Table


def routes_of(table: Table, order_columns: list[int]) -> list[list[int]]:
    """Each order's rows: by the numbers of its operations if they all have one, else as listed."""
    (column,), routes = table.roles["operation"], defaultdict(list)
    steps = table.texts(column)
    numbers = [re.findall(r"\d{1,18}", step) for step in steps]
    stems = {re.sub(r"[\d\W]+", "", step) for step in steps}
    is_numbered = all(numbers) and column != table.first("machine")
    is_numbered &= len(stems) == 1 or all(step[:1].isdecimal() for step in steps)
    for row, order in enumerate(zip(*map(table.texts, order_columns), strict=True)):
        routes[order].append(row)
    for route in routes.values() if is_numbered else ():
        route.sort(key=lambda row: list(map(int, numbers[row])))
        for first, second in itertools.pairwise(route):
            if steps[first] == steps[second]:
                raise InputError(
                    f"{table.place(second, column)}: the order has {quoted(steps[first])} in "
                    f"{table.line(table.numbers[first])} too. Give each operation one row, with "
                    "its machines in one cell"
                )
    how = f"by their {table.title(column)}" if is_numbered else "as they are listed"
    table.notes.append(f"The operations of one order follow each other, {how}.")
    return list(routes.values())


def chain_operations(fields: dict[str, Any], routes: list[list[int]]) -> None:
    """An order's due date and weight count once, at its last operation."""
    pairs = [pair for route in routes for pair in itertools.pairwise(route)]
    fields["precedence"] = [*fields.get("precedence", ()), *pairs]
    due = fields.get("due")
    earlier = [row for *own, last in routes for row in own if not due or due[row] == due[last]]
    for name, usual, value in [("weight", 1, 0), *[("undated", False, True)] * bool(due)]:
        fields.setdefault(name, [usual] * len(fields["names"]))
        for row in earlier:
            fields[name][row] = value
