"""Lists that are not of one queue: rows that name several machines, or operations of one order."""

from collections import Counter

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.choices import Chosen
from gpu_sched.formats.lists.doubts import doubt, listing, option
from gpu_sched.formats.lists.language.titles import names_only
from gpu_sched.formats.lists.language.words import folded
from gpu_sched.formats.lists.table import Table


def _values(table: Table, index: int) -> list[str]:
    """Its different cells, the commonest first."""
    seen: dict[str, str] = {}
    for text, _ in Counter(table.texts(index)).most_common():
        if text not in ("", "-"):
            seen.setdefault(folded(text), text)
    return list(seen.values())


def _tells_rows_apart(table: Table, index: int) -> bool:
    """Whether rows of one order differ in it. Several orders may well be of one product."""
    named = table.roles.get("job") or [at for at in table.unused if table.holds(at) == "text"][:1]
    orders = [at for at in named if table.says(at, "job")] or named[:1]
    pairs = (set(zip(table.texts(at), table.texts(index), strict=True)) for at in orders)
    return any(len(own) > len({order for order, _ in own}) for own in pairs)


def _counts_lines(table: Table, index: int) -> bool:
    """Whether "Line" numbers the rows, or the items of each order."""
    if table.holds(index) != "number" or table.says(index, "machine", "work"):
        return False
    is_counter = len(set(table.texts(index))) == len(table.rows) > 2
    return is_counter or table.says(index, "job") or _tells_rows_apart(table, index)


def _columns_of(table: Table, chosen: Chosen, role: str, *kinds: str) -> list[int]:
    if role in chosen:
        return table.roles.get(role, [])

    def holds_names(index: int) -> bool:
        is_time = table.meanings[index].role == "duration"
        return table.holds(index) == "text" or (table.holds(index) == "number" and not is_time)

    free = sorted({*table.unused, *table.roles.get("job", ())[1:]})
    titled = [at for at in free if names_only(table.header[at], *kinds)] + table.titled(role)
    return list(filter(holds_names, titled))


def _refusal(table: Table, index: int, cause: str, role: str, picked: set[int]) -> InputError:
    values, column = _values(table, index), table.reference(index)
    return doubt(
        f"{table.title(index)} {cause} ({listing(map(quoted, values), 8)}), "
        "and a plan is for one machine",
        [option("where", value, column) for value in values if index not in picked]
        + [f"to plan all rows as one queue: {table.naming(role)}"],
    )


def check_one_queue(table: Table, chosen: Chosen, picked: set[int]) -> None:
    """`picked` holds the columns that `--where` names."""
    machines = _columns_of(table, chosen, "machine", "machine", "line", "equipment")
    for index in machines:
        is_several = len(_values(table, index)) > 1
        if is_several and ("machine" in chosen or not _counts_lines(table, index)):
            raise _refusal(table, index, "names several machines", "machine", picked)
    for index in _columns_of(table, chosen, "operation", "operation"):
        if not _tells_rows_apart(table, index):
            continue
        if not (picked & set(machines) or chosen.get("machine") == [""]):
            cause = "lists several operations of one order"
            raise _refusal(table, index, cause, "operation", picked)
        table.notes.append("The operations of one order are planned as jobs, in any order.")
