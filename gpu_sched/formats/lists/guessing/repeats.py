"""Lists that repeat an order: for its steps, or for each of its components."""

from gpu_sched.errors import InputError
from gpu_sched.formats.lists.choices import Chosen
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.guessing.queues import order_columns
from gpu_sched.formats.lists.language.titles import PLAINEST_NAMES, names_only
from gpu_sched.formats.lists.table import Table


def _distinct(table: Table, *columns: int) -> int:
    return len(set(zip(*map(table.texts, columns), strict=True)))


def _tells_apart(table: Table, *columns: int) -> bool:
    return _distinct(table, *columns) == len(table.rows)


def has_components(table: Table, chosen: Chosen) -> bool:
    """Whether an order's rows are one job. Then the names and the components have their roles."""
    given = table.first("component")
    titled = [at for at in table.roles.get("job", ()) if all(table.texts(at)) or given is not None]
    orders = [at for at in titled if "job" in chosen or table.rank(at) <= PLAINEST_NAMES]
    orders = orders if "job" in chosen else orders[:1]
    if not orders and given is not None:
        raise InputError("--column component needs the orders' names: add --column job=TITLE")
    if not orders or _tells_apart(table, *orders) or chosen.get("component") == [""]:
        return False
    if given is None:
        roles = table.roles.keys() - {"job", "status"}
        used = [at for role in roles for at in table.roles[role]]
        agrees = _distinct(table, *orders, *used) == _distinct(table, *orders)
        if not (agrees and _are_components(table, orders[0], titled[1:])):
            return False
    table.roles["job"] = orders
    return True


def _are_components(table: Table, orders: int, other_names: list[int]) -> bool:
    """Rows that have names of their own stay jobs. Only a plain title spares the warning."""
    differing = [at for at in (*other_names, *table.unused) if _tells_apart(table, orders, at)]
    differing.sort(
        key=lambda at: (table.meanings[at].role != "component", table.holds(at) != "text")
    )
    kinds = "operation", "line", "machine", "equipment"
    steps = [at for at in differing if names_only(table.header[at], *kinds)]
    if not differing or any(not table.says(at, "line") for at in steps):
        return False
    are_named = bool(steps) or any(_tells_apart(table, at) for at in other_names)
    if are_named or table.meanings[differing[0]].role != "component":
        table.warn(
            f"An order's rows have the same times, and differ in {table.title(differing[0])}. "
            + ("Each row is taken for a job" if are_named else "Each order is taken to run once"),
            f"if each order runs once: {table.naming('component', differing[0])}",
            f"if each row is a job: {table.naming('component' if are_named else 'job')}",
        )
    table.roles |= {} if are_named else {"component": differing[:1]}
    return not are_named


def names_of_routed(table: Table, chosen: Chosen) -> list[int]:
    """The columns that name the orders, where each step has its own rows."""
    names, rivals = order_columns(table), table.roles.get("job", [])[1:]
    if "job" in chosen or not names:
        return table.roles.get("job", [])
    step = names[0], *table.roles["operation"]
    rivals += [at for at in table.unused if names_only(table.header[at], "line")]
    modes = _distinct(table, *step, *table.roles.get("machine", ()))
    for index in (
        at for at in rivals if "component" not in table.roles and not table.says(at, "about")
    ):
        is_by_machine = (
            _distinct(table, index, *table.roles.get("machine", ())) == _distinct(table, index) > 2
        )
        if _distinct(table, *step, index) > _distinct(table, *step) and not (
            is_by_machine and modes == len(table.rows) and table.rank(index) > PLAINEST_NAMES
        ):
            raise doubt(
                f"rows with the same {table.titles(step)} differ in {table.title(index)}",
                [
                    f"if each has a route of its own: {table.naming('job', names[0], index)}",
                    f"if they are one step: {table.naming('component', index)}",
                ],
            )
    if modes < len(table.rows) and "component" not in chosen and table.titled("component"):
        table.roles["component"] = table.titled("component")[:1]
    return names[:1]
