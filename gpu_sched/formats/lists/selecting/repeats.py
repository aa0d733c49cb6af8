"""Lists that repeat an order in a row for each of its components."""

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.choices import Chosen
from gpu_sched.formats.lists.language.titles import PLAINEST_NAMES, names_only
from gpu_sched.formats.lists.table import Table


def _tells_apart(table: Table, *columns: int) -> bool:
    return len(set(zip(*map(table.texts, columns), strict=True))) == len(table.rows)


def first_of_each_order(table: Table, chosen: Chosen) -> list[int]:
    """The rows to keep: all, unless an order's rows agree in all that has a role."""
    every, given = list(range(len(table.rows))), table.first("component")
    titled = [at for at in table.roles.get("job", ()) if all(table.texts(at))]
    orders = [at for at in titled if "job" in chosen or table.rank(at) <= PLAINEST_NAMES][:1]
    if not orders and given is not None:
        raise InputError("--column component needs the orders' names: add --column job=TITLE")
    if not orders or _tells_apart(table, *orders) or chosen.get("component") == [""]:
        return every
    roles = table.roles.keys() - {"job", "component"}
    used, firsts = [at for role in roles for at in table.roles[role]], dict[str, int]()
    for row, name in enumerate(table.texts(orders[0])):
        first = firsts.setdefault(name, row)
        for index in (at for at in used if table.rows[row][at] != table.rows[first][at]):
            if given is None:
                return every
            raise InputError(
                f"{table.place(row, index)}: {quoted(name)} has another value in "
                f"{table.line(table.numbers[first])}, so its rows are not those of one job"
            )
    if given is None and not _are_components(table, orders[0], titled[1:]):
        return every
    table.roles["job"] = orders
    table.notes.append(
        f"Each order is one job, though it has several rows ({len(every):,} in all)."
    )
    return list(firsts.values())


def _are_components(table: Table, orders: int, other_names: list[int]) -> bool:
    """Rows that have names of their own stay jobs. Either way there is a warning."""
    differing = [at for at in (*other_names, *table.unused) if _tells_apart(table, orders, at)]
    differing.sort(key=lambda at: table.holds(at) != "text")
    kinds = "operation", "line", "machine", "equipment"
    steps = [at for at in differing if names_only(table.header[at], *kinds)]
    if not differing or any(not table.says(at, "line") for at in steps):
        return False
    are_named = bool(steps) or any(_tells_apart(table, at) for at in other_names)
    table.warn(
        f"An order's rows have the same times, and differ in {table.title(differing[0])}. "
        + ("Each row is taken for a job" if are_named else "Each order is taken to run once"),
        f"if each order runs once: {table.naming('component', differing[0])}",
        f"if each row is a job: {table.naming('component' if are_named else 'job')}",
    )
    table.ignored.update(differing[:1] * (not are_named))
    return not are_named
