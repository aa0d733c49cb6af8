"""Which columns name the jobs."""

import re

from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.choices import Chosen
from gpu_sched.formats.lists.language.titles import PLAINEST_NAMES, names_only
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.names import are_names, names_from, not_apart


def _all_match(table: Table, index: int, pattern: str) -> bool:
    return all(re.fullmatch(pattern, as_text(cell)) for cell in table.sample(index) or [""])


def _may_be_names(table: Table, index: int) -> bool:
    """Small numbers under "Lot" may be its size."""
    is_sure = (
        table.rank(index) <= PLAINEST_NAMES or {"job", "number"} <= table.meanings[index].kinds
    )
    is_long = table.holds(index) == "text" or _all_match(table, index, r"\d{4,}")
    return bool(table.sample(index)) and (is_sure or is_long)


def _untitled(table: Table) -> list[int]:
    """The first column, or codes such as K-11 under a title that is not known."""
    first = next((at for at in table.places if table.sample(at)), None)
    unknown = [at for at in table.unused if table.meanings[at].kinds <= {"unknown", "filler"}]
    codes = [
        at for at in unknown if table.holds(at) == "text" and _all_match(table, at, r"\S*\d\S*")
    ]
    return [at for at in table.unused if at == first and _may_be_names(table, at)] or codes[:1]


def choose_names(table: Table, chosen: Chosen) -> list[int]:
    """The column that tells the jobs apart; or two, as an order and its operation; or none."""
    if "job" in chosen and len(table.roles.get("job", ())) > 1:
        return table.roles["job"]
    titled = [
        at for at in table.roles.pop("job", []) if "job" in chosen or _may_be_names(table, at)
    ]
    candidates = titled if titled or "job" in chosen else _untitled(table)
    for index in candidates:
        if are_names(table.texts(index)):
            return [index]
    steps = [
        at for at in table.unused if names_only(table.header[at], "operation", "line", "machine")
    ]
    steps = [*table.roles.get("operation", ()), *steps, *table.roles.get("machine", ())]
    for index, step in ((index, step) for index in candidates[:1] for step in steps):
        if all(table.texts(index)) and are_names(names_from(table, [index, step])):
            return [index, step]
    for index in titled:
        if "job" in chosen or table.rank(index) <= PLAINEST_NAMES:
            raise not_apart(table, [index])
    return []
