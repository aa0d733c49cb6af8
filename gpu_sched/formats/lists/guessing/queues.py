"""Which machines a list's rows are for, and lists whose rows are operations of one order."""

from collections import Counter

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.applying.orders import filled_down
from gpu_sched.formats.lists.choices import Chosen
from gpu_sched.formats.lists.doubts import doubt, listing, option
from gpu_sched.formats.lists.guessing.route_columns import names_machines, names_steps, own_title
from gpu_sched.formats.lists.language.words import folded
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.operations import step_numbers
from gpu_sched.model.plan_table import earlier_machine_column

_OF_ROUTES = frozenset({"route", "per_cycle", "speed", "efficiency", "machine_count", "lag"})
_FEWEST_TO_DOUBT = 6
"""Rows, if each names another machine."""


def _values(table: Table, index: int) -> list[str]:
    """Its different cells, the commonest first."""
    seen: dict[str, str] = {}
    for text, _ in Counter(table.texts(index)).most_common():
        if text not in ("", "-"):
            seen.setdefault(folded(text), text)
    return list(seen.values())


def _name_columns(table: Table, besides: int) -> list[int]:
    named = table.roles.get("job") or [at for at in table.unused if table.holds(at) == "text"][:1]
    return [at for at in named if at != besides or len(named) == 1]


def order_columns(table: Table) -> list[int]:
    """Those that together say which order a row of operations belongs to."""
    named = _name_columns(table, table.roles["operation"][0])
    return [at for at in named if len(set(table.texts(at))) < len(table.rows)] or named


def _tells_rows_apart(table: Table, index: int) -> bool:
    """Whether rows of one order differ in it. Several orders may well be of one product."""
    named = _name_columns(table, index)
    orders = [at for at in named if table.says(at, "job")] or named[:1]
    names = list(map(table.texts, orders))
    if names_steps(table.header[index]):  # an order may be named in its first row alone
        names[:1] = map(filled_down, names[:1])
    pairs = (set(zip(own, table.texts(index), strict=True)) for own in names)
    return any(len(own) > len({order for order, _ in own}) for own in pairs)


def _is_a_routing(table: Table, index: int) -> bool:
    """Whether rows that nothing else tells apart name different machines."""
    names = list(zip(*map(table.texts, _name_columns(table, index)), strict=True))
    rows = {row for row in zip(names, table.texts(index), strict=False) if any(row[0])}
    return len(rows) > len({name for name, _ in rows}) and _tells_rows_apart(table, index)


def _agrees_within_orders(table: Table, besides: int, columns: list[int]) -> bool:
    names = _name_columns(table, besides)[:1]
    rows = zip(*map(table.texts, (*names, *columns)), strict=True)
    return len(set(rows)) == len(set(table.texts(*names)))


def _counts_lines(table: Table, index: int) -> bool:
    """Whether "Line" numbers the rows, or the items of each order."""
    if table.holds(index) != "number" or table.says(index, "machine", "work"):
        return False
    is_counter = len(set(table.texts(index))) == len(table.rows) > 2
    return is_counter or table.says(index, "job") or _tells_rows_apart(table, index)


def _columns_of(table: Table, chosen: Chosen, role: str) -> list[int]:
    if role in chosen or (role == "machine" and role in table.roles):
        return table.roles.get(role, [])

    def holds_names(index: int) -> bool:
        is_time = table.meanings[index].role == "duration"
        is_count = table.header[index].lower().endswith("machines")
        return table.holds(index) == "text" or (
            table.holds(index) == "number" and not (is_time or is_count)
        )

    free = sorted(
        {*table.unused, *table.roles.get("job", ())[1:], *table.roles.get("component", ())}
    )
    fits = names_machines if role == "machine" else names_steps
    titled = [at for at in free if fits(own_title(table, at)) and holds_names(at)]
    # A "Sequence" that counts the rows is none of steps.
    return [
        at
        for at in titled
        if table.meanings[at].role != "operation" or len(set(table.texts(at))) < len(table.rows)
    ]


def _refusal(
    table: Table, index: int, cause: str, picked: set[int], first: str = "", *last: str
) -> InputError:
    values, column = _values(table, index), table.reference(index)
    parts = [f"for only these rows: {option('where', value, column)}" for value in values[:5]]
    return doubt(
        f"{table.title(index)} {cause} ({listing(map(quoted, values), 8)})",
        [first] * bool(first) + parts * (index not in picked) + list(last),
    )


def _are_jobs(table: Table, chosen: Chosen, settings: ListSettings, column: int) -> bool:
    """Whether each operation can be a job of its own, as `--column operation` has always made it.

    Stored plans name those jobs, so a list that was read in that way still is.
    """
    if len(table.parts) > 1 or settings.shop == "job" or not _OF_ROUTES.isdisjoint(chosen):
        return False
    orders, due = order_columns(table), table.first("due")
    steps = set(zip(*map(table.texts, (*orders, column)), strict=True))
    has_gaps = due is not None and "" in table.column(due) and not settings.due_may_be_blank
    is_once = len(steps) == len(table.rows) or not step_numbers(table, column)
    is_plain = (
        table.stages != [table.roles.get("machine")] and table.holds(table.stages[0][0]) != "text"
    )
    return is_once and is_plain and not has_gaps and all(all(table.texts(at)) for at in orders[:1])


def _find_operations(
    table: Table, chosen: Chosen, settings: ListSettings, picked: set[int], machines: list[int]
) -> None:
    in_any_order = chosen.get("operation") == [""]
    titled = _columns_of(table, {} if in_any_order else chosen, "operation")
    columns = [at for at in titled if _tells_rows_apart(table, at)]
    table.roles.pop("operation", None)
    if not columns:
        return None
    index = columns[0]
    in_turn = f"to plan them one after another: {table.naming('operation', index)}"
    if in_any_order:
        cause = f"{table.title(index)} lists an order's operations, and they run in any order"
        return table.warn(cause, in_turn)
    own = picked & set(machines)
    is_one_queue = own and all(len(_values(table, at)) <= 1 for at in own)
    is_asked = is_one_queue or chosen.keys() & {"machine", "operation"}
    if not (is_asked or machines or len(table.stages) > 1):
        by_name = f"{table.naming('machine', index)} {table.naming('operation', index)} --shop job"
        cause = "lists several operations of one order"
        raise _refusal(table, index, cause, picked, in_turn, f"if it names the machines: {by_name}")
    table.roles["operation"] = [index]
    if "chain" not in chosen and is_asked and _are_jobs(table, chosen, settings, index):
        table.roles["chain"] = order_columns(table)
    elif "chain" not in chosen:
        table.roles["operation"] = [max(columns, key=lambda at: bool(step_numbers(table, at)))]
    return None


def _machine_column(
    table: Table, chosen: Chosen, settings: ListSettings, columns: list[int]
) -> int | None:
    """An earlier plan's machines count only if nothing else says which there are."""
    if "machine" not in chosen:
        columns = [at for at in columns if not _counts_lines(table, at) or settings.machines]
        earlier = earlier_machine_column(table.header)
        if settings.machines or settings.shop or len(columns) > 1:
            columns = [at for at in columns if at != earlier]
    several = [at for at in columns if len(_values(table, at)) > 1]
    if table.has_routes:  # a machine says more than its work centre
        several.sort(key=lambda at: -len(_values(table, at)))
    for other in several[1:]:
        pairs = set(zip(table.texts(several[0]), table.texts(other), strict=True))
        counts = [len(set(own)) for own in zip(*pairs, strict=True)]
        if len(pairs) > (max if table.has_routes else min)(counts):
            raise doubt(
                f"{table.titles(several)} could each name the machines",
                [*(table.naming("machine", at) for at in several), table.naming("machine")],
            )
    return next(iter(several or columns), None)


def _take_machines(table: Table, column: int) -> None:
    table.roles["machine"] = [column]
    table.roles["job"] = [at for at in table.roles.get("job", ()) if at != column]


def find_machine_column(
    table: Table, chosen: Chosen, settings: ListSettings, picked: set[int]
) -> None:
    """Gives it its role. `picked` holds the columns that `--where` names."""
    if "route" in table.roles:
        return
    columns = _columns_of(table, chosen, "machine")
    _find_operations(table, chosen, settings, picked, columns)
    if len(table.roles.get("machine", ())) > 1:
        return
    if "machine" in table.roles and "machine" not in chosen:
        chosen = chosen | {"machine": []}
    if (column := _machine_column(table, chosen, settings, columns)) is None:
        return
    if (
        table.has_routes
        or table.part_of(column).lists_machines
        or table.first("component") == column
    ):
        table.ignored.update(set(columns) - {column})
        return _take_machines(table, column)
    count, passing_over = len(_values(table, column)), f"to pass over it: {table.naming('machine')}"
    if count > 1 and len(table.stages) > 1 and settings.shop != "parallel":
        cause = "names several lines, and a flow shop is one"
        raise _refusal(table, column, cause, picked, "", passing_over)
    naming = table.naming("machine", column)
    if count > 1 and "operation" not in {*chosen, *table.roles} and _is_a_routing(table, column):
        cause = "gives one order several machines, as if its rows were operations"
        in_turn = f"to plan them in the order listed: {naming} {table.naming('operation', column)}"
        in_turn += " --shop job"
        if "machine" not in chosen:
            one_of = f"if an order runs on one of them: {table.naming('component', column)}"
            agrees = _agrees_within_orders(table, column, table.roles.get("due", []))
            raise _refusal(table, column, cause, picked, in_turn, *[one_of] * agrees)
        table.warn(f"{table.title(column)} {cause}, and they run in any order", in_turn)
    is_told = "machine" in chosen or settings.machines
    if count == len(table.rows) >= _FEWEST_TO_DOUBT and not is_told:
        cause, anyway = "has another machine in every row", f"if each job has its own: {naming}"
        raise _refusal(table, column, cause, picked, "", anyway, passing_over)
    if len(table.stages) == 1 or settings.shop == "parallel":
        _take_machines(table, column)
