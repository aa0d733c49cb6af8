"""Which of several sheets holds the orders, and how the others are joined to it."""

from contextlib import suppress
from typing import NamedTuple

from gpu_sched.errors import InputError
from gpu_sched.formats.lists.applying.joins import joined, keys_in, squared
from gpu_sched.formats.lists.cells.evidence import TIMES
from gpu_sched.formats.lists.guessing.route_columns import (
    in_series,
    names_machines,
    names_steps,
    own_title,
    series_in,
)
from gpu_sched.formats.lists.language.titles import HINT, KNOWN, PLAINEST_NAMES
from gpu_sched.formats.lists.language.words import compact
from gpu_sched.formats.lists.layout.header import HeaderPlace
from gpu_sched.formats.lists.layout.sheets import Sheet
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.changeover_tables import key_of, leaning
from gpu_sched.formats.lists.values.machine_names import key_of_machine, machines_in
from gpu_sched.formats.lists.values.setups import likeness

_NO_KEYS = (
    "duration", "rate", "due", "release", "hard_deadline", "quantity", "weight", "setup",
    "measured", "status", "done", "unit", "efficiency", "per_cycle",
)  # fmt: skip
_OF_THE_SHOP = {"machine", "machine_count", "speed", "per_cycle", "family", "change_time"}
"""What is worth a join even for a list that could be planned by itself."""
_MOST_COMPARED = 40


class Found(NamedTuple):
    file: str
    sheet: Sheet
    place: HeaderPlace
    table: Table


def _kind(table: Table, index: int) -> str:
    """What a key's title says that it names; empty if it does not say."""
    title, meaning = own_title(table, index), table.meanings[index]
    if meaning.role in _NO_KEYS and not (names_machines(title) and table.holds(index) == "text"):
        return "figure"
    if names_machines(title):
        return "machine"
    if names_steps(title):
        return "operation"
    if meaning.role == "family":
        return "family"
    if table.says(index, "job"):
        return "order"
    return "figure" if table.says(index, "about") else "item" * table.says(index, "piece", "family")


def _values(table: Table, index: int, kind: str) -> set[str]:
    keys = {key for (key,) in keys_in(table, [index])} - {""}
    if kind != "machine":
        return keys
    return {key_of_machine(name) for key in keys for name in machines_in(key, set())}


def keys_between(left: Table, right: Table) -> dict[int, int]:
    """By titles that agree and values that the two share, or by names alone."""
    own = {
        at: kind
        for at in left.places
        if at not in left.ignored and (kind := _kind(left, at)) != "figure"
    }
    others = {at: kind for at in right.places if (kind := _kind(right, at)) != "figure"}
    known = {at: _values(right, at, others[at]) for at in list(others)[:_MOST_COMPARED]}
    best: dict[str, tuple[tuple[float, ...], int, int]] = {}
    for index, kind in list(own.items())[-2 * _MOST_COMPARED :]:
        values = _values(left, index, kind)
        for other in (at for at in known if values & known[at]):
            share = len(values & known[other]) / len(values)
            is_same = compact(own_title(left, index)) == compact(right.header[other]) != ""
            is_alike = kind == others[other] != ""
            if is_same or (share >= 0.5 and (is_alike or left.holds(index) == "text")):
                group = kind if kind in ("machine", "operation") else ""
                is_plain = left.holds(index) == "text" or bool(kind)
                score = is_plain, is_same or is_alike, kind == "order", share, len(values)
                best[group] = max(best.get(group, ((), 0, 0)), (score, index, other))
    if "" not in best and "machine" in best:
        best.pop("operation", None)
    elif "" not in best and best and left.holds(best["operation"][1]) != "text":
        return {}
    return {index: other for _, index, other in best.values()}


def _counts_machines(table: Table, index: int) -> bool:
    is_titled = table.says(index, "quantity") or table.header[index].lower().endswith("machines")
    return is_titled and table.holds(index) == "number" and not table.says(index, "per", "time")


def machine_count_in(table: Table) -> int | None:
    return next((at for at in table.places if _counts_machines(table, at)), None)


def _roles_in(table: Table, keys: list[int]) -> dict[str, list[int]]:
    """Those that the titles of its other columns speak for."""
    roles: dict[str, list[int]] = {}
    is_by_machine = all(_kind(table, at) == "machine" for at in keys)
    for index in (at for at in table.places if at not in keys and at not in table.ignored):
        title, role, holds = own_title(table, index), table.meanings[index].role, table.holds(index)
        if is_by_machine and len(table.parts) == 1 and _counts_machines(table, index):
            role = "machine_count"
        elif names_machines(title) and (holds == "text" or role != "duration"):
            role = "machine"
        elif names_steps(title) and role != "duration":
            role = "operation"
        elif role == "efficiency" or (role == "rate" and not table.units[index].ratio):
            role = "speed"
        elif table.rank(index) == HINT or (role in ("duration", "rate") and holds not in TIMES):
            continue
        if role not in (None, "job") and holds != "blank":
            roles.setdefault("duration" if role in ("rate", "route") else str(role), []).append(
                index
            )
    return roles


def _is_a_changeover_table(left: Table, other: Found, keys: dict[int, int]) -> bool:
    if {1, -1} <= {max(-1, min(1, leaning(title))) for title in other.table.header}:
        return True
    named = [at for at in keys if _kind(left, at) != "machine"]
    has_key_twice = any(
        likeness(other.sheet, set(map(key_of, set(left.texts(at))))) for at in named
    )
    return (
        has_key_twice
        and all(other.table.meanings[at].role != "duration" for at in other.table.places)
        and _kind(left, named[0]) != "order"
        and left.holds(named[0]) == "text"
    )


def _gives(left: Table, right: Table, keys: dict[int, int]) -> dict[str, list[int]]:
    """The roles that the join would add, with their columns in the later table."""
    has, gives = _roles_in(left, []), _roles_in(right, list(keys.values()))
    kinds = {_kind(left, at) for at in keys}
    is_of_products = kinds <= {"family", "item"} and not gives.keys() & {"operation", "machine"}
    if is_of_products and "setup" in gives and keys:
        is_between = kinds == {"family"} or "changeover" in compact(right.header[gives["setup"][0]])
        gives |= {"change_time": gives.pop("setup")[:1]} if is_between else {}
    if not keys:
        is_a_list = "machine" in gives and not gives.keys() & {"operation", "due", "setup"}
        is_a_list &= len(has.get("duration", ())) < 2 and "machine" not in has
        is_a_list &= all(_kind(right, at) not in ("order", "item") for at in right.places)
        return (
            gives
            if is_a_list and len(set(keys_in(right, gives["machine"][-1:]))) == len(right.rows)
            else {}
        )
    if "duration" not in has or gives.keys() >= {"operation", "machine", "duration"}:
        return gives
    wanted = (_OF_THE_SHOP | {"due", "quantity"}) - has.keys()
    wanted |= {"machine"} if kinds == {"machine"} else set()
    wanted -= {"machine"} if "order" in kinds else set()
    return gives if wanted & gives.keys() else {}


def _with(left: Table, right: Table, keys: dict[int, int], gives: dict[str, list[int]]) -> Table:
    """Joined. Only the join shows what some columns are, and those keep their roles."""
    is_by_machine = all(_kind(left, at) in ("machine", "operation") for at in keys)
    own = [other for at, other in keys.items() if _kind(left, at) == "machine"]
    machines = sorted(gives.get("machine", []), key=lambda at: len(set(right.texts(at))))[-1:]
    right.roles = {
        role: gives[role][:1] for role in ("operation", "due", "duration") if role in gives
    }
    right.roles |= {"machine": machines or own} if machines or own else {}
    right.roles |= {role: gives[role] for role in ("machine_count", "change_time") if role in gives}
    table = joined(left, right, keys)
    first = table.parts[-1].columns.start
    if is_by_machine and "machine" in right.roles:
        table.ignored.update(at for at in keys if _kind(left, at) == "machine")
        table.ignored.update(first + at for at in gives.get("machine", ()))
        table.ignored.difference_update(table.roles["machine"])
    if "change_time" in gives and not table.titled("family"):
        table.roles["family"] = list(keys)[:1]
    return table


def with_partners(
    first: Found, others: list[Found], are_all_wanted: bool, takes_machines: bool
) -> tuple[Table, list[Found]]:
    """The first table with those joined that add something, and which those are."""
    table, taken, rest = first.table, list[Found](), list[Found]()
    for other in others:
        with suppress(InputError):
            squared(other.table)
            rest += [other] * bool(other.table.rows and other.place.is_titled)
    while step := _next_join(table, rest, are_all_wanted, takes_machines):
        table, other = step
        taken.append(other)
        rest = [one for one in rest if one is not other]
    return table, taken


def _next_join(
    table: Table, rest: list[Found], are_all_wanted: bool, takes_machines: bool
) -> tuple[Table, Found] | None:
    ways = [(keys_between(table, one.table), one) for one in rest]
    ways.sort(key=lambda way: (not way[0], all(_kind(table, at) == "machine" for at in way[0])))
    for keys, other in ways:
        if _is_a_changeover_table(table, other, keys) or not (keys or takes_machines):
            continue
        gives = _gives(table, other.table, keys)
        if gives or (keys and are_all_wanted):
            return _with(table, other.table, keys, gives), other
        if keys and series_in(other.table) and not in_series(table):
            with_matrix = _with(table, other.table, keys, {})
            if in_series(with_matrix) or "duration" not in _roles_in(table, []):
                return with_matrix, other
    return None


def roles_from_joins(table: Table) -> dict[str, list[int]]:
    """Those that only the joins could show. All others are guessed as for one table."""
    roles: dict[str, list[int]] = {
        one: table.roles[one]
        for one in ("machine_count", "change_time", "family")
        if one in table.roles
    }
    machine = table.first("machine")
    if machine is not None and table.part_of(machine).lists_machines:
        roles["machine"] = [machine]
    return roles


def likeness_to_orders(table: Table) -> tuple[bool, bool]:
    """Whether it has due dates, and names each order once."""
    named = [
        at for at in table.titled("job") if table.rank(at) < PLAINEST_NAMES or table.says(at, "job")
    ]
    has_due = any(table.rank(at) <= KNOWN for at in table.titled("due"))
    return has_due, any(len(set(table.sample(at))) == len(table.sample(at)) for at in named)
