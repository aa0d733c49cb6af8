"""The order of the rows in a list that has one for each operation."""

import itertools
import re
from collections import defaultdict
from typing import Any

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.table import Table

_WITH_EXPONENT = re.compile(r"\d{1,18}(\.\d*)?([eE][-+]?\d\d?)?", re.ASCII)


def _stem(step: str) -> str:
    return re.sub(r"[\d\W]+", "", step)


def step_numbers(table: Table, column: int) -> dict[str, list[int]]:
    """By cell, the numbers in it. Empty unless they give the order of the steps."""
    steps = set(table.texts(column))
    if all(map(_WITH_EXPONENT.fullmatch, steps)) and any("e" in one.lower() for one in steps):
        return {step: [round(float(step) * 10**6)] for step in steps}
    numbers = {step: list(map(int, re.findall(r"\d{1,18}", step))) for step in steps}
    stems = set(map(_stem, steps))
    is_numbered = all(numbers.values()) and not _names_machines(table, column)
    return (
        numbers
        if is_numbered and (len(stems) == 1 or all(one[:1].isdecimal() for one in steps))
        else {}
    )


def _names_machines(table: Table, column: int) -> bool:
    """Itself, or as the work centres that a table of machines is joined on."""
    machines = [table.sources.get(at, at) for at in table.roles.get("machine", ())]
    is_key = any(part.lists_machines and column in part.keys for part in table.parts)
    return column in machines or (is_key and table.holds(column) == "text")


def _note_order(table: Table, column: int, is_numbered: bool) -> None:
    how = f"by their {table.title(column)}" if is_numbered else "as they are listed"
    table.notes.append(f"The operations of one order follow each other, {how}.")


def steps_of_rows(table: Table, orders: list[list[int]]) -> list[int]:
    """For each row, a number that rises along its order's route. Alternatives share theirs."""
    (column,) = table.roles["operation"]
    texts, numbers = table.texts(column), step_numbers(table, column)
    if "" in texts:
        raise InputError(f"{table.place(texts.index(''), column)}: the cell is empty")
    _note_order(table, column, bool(numbers))
    if numbers:
        keys = {text: (tuple(own), _stem(text).lower()) for text, own in numbers.items()}
        ranks = {key: rank for rank, key in enumerate(sorted(set(keys.values())))}
        _warn_of_lettered(table, orders, keys)
        _warn_of_decimals(table, sorted(keys, key=keys.__getitem__))
        return [ranks[keys[text]] for text in texts]
    if _names_machines(table, column):
        return table.source_rows(column)
    words = [row for row, text in enumerate(texts) if not text.isdecimal()]
    if 2 * len(words) < len(texts):
        raise InputError(
            f"{table.place(words[0], column)}: {quoted(texts[words[0]])} is not a number, "
            "as the other steps are"
        )
    steps = [0] * len(texts)
    for rows in orders:
        for before, row in itertools.pairwise(rows):
            steps[row] = steps[before] + (texts[row].casefold() != texts[before].casefold())
    return steps


def _warn_of_lettered(table: Table, orders: list[list[int]], keys: dict[str, Any]) -> None:
    if len({key[0] for key in keys.values()}) == len(set(keys.values())):
        return
    column = table.roles["operation"][0]
    for rows in orders:
        seen: dict[Any, str] = {}
        for row, text in ((row, table.texts(column)[row]) for row in rows):
            if keys[other := seen.setdefault(keys[text][0], text)] != keys[text]:
                return table.warn(
                    f"{table.place(row, column)}: {quoted(other)} and {quoted(text)} are taken for "
                    "two steps. If they are alternatives, give them the same name"
                )
    return None


def _warn_of_decimals(table: Table, steps: list[str]) -> None:
    """1.10 may be the tenth part of step 1, or lie before 1.2."""
    decimals = [step for step in steps if re.fullmatch(r"\d{1,18}\.\d{1,18}", step, re.ASCII)]
    for first, second in itertools.pairwise(decimals):
        if float(first) > float(second):
            return table.warn(
                f"Step {first} is taken to come before step {second}. If they are decimals, "
                "write them with as many digits"
            )
    return None


def chains_of(table: Table) -> list[list[int]]:
    """Where each row is a job: the rows that follow each other, for each order."""
    if "operation" not in table.roles:
        raise InputError("--column chain needs --column operation")
    (column,), chains = table.roles["operation"], defaultdict(list)
    steps, numbers = table.texts(column), step_numbers(table, column)
    for row, order in enumerate(zip(*map(table.texts, table.roles["chain"]), strict=True)):
        chains[order].append(row)
    for chain in chains.values() if numbers else ():
        chain.sort(key=lambda row: numbers[steps[row]])
        for first, second in itertools.pairwise(chain):
            if steps[first] == steps[second]:
                raise InputError(
                    f"{table.place(second, column)}: the order has {quoted(steps[first])} in "
                    f"{table.line(table.numbers[first])} too. Give each operation one row, with "
                    "its machines in one cell"
                )
    _note_order(table, column, bool(numbers))
    table.notes.append("Each operation is a job of its own; --shop job makes routes of them.")
    return list(chains.values())


def chain_operations(fields: dict[str, Any], chains: list[list[int]]) -> None:
    """An order's due date and weight count once, at its last operation."""
    pairs = [pair for chain in chains for pair in itertools.pairwise(chain)]
    fields["precedence"] = [*fields.get("precedence", ()), *pairs]
    due = fields.get("due")
    earlier = [row for *own, last in chains for row in own if not due or due[row] == due[last]]
    for name, usual, value in [("weight", 1, 0), *[("undated", False, True)] * bool(due)]:
        fields.setdefault(name, [usual] * len(fields["names"]))
        for row in earlier:
            fields[name][row] = value
