"""Joining a table to those before it. No order is dropped: one without a partner is named."""

import difflib
from collections import Counter
from collections.abc import Container

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.applying.orders import fill_down
from gpu_sched.formats.lists.cells.text import is_filled
from gpu_sched.formats.lists.doubts import doubt, listing, option
from gpu_sched.formats.lists.layout.rows import as_wide_as_the_header
from gpu_sched.formats.lists.table import Part, Table
from gpu_sched.formats.lists.values.machine_names import key_of_machine, machines_in
from gpu_sched.limits import MOST_CELLS

Key = tuple[str, ...]


def keys_in(table: Table, columns: list[int]) -> list[Key]:
    """By row."""
    parts = []
    for texts in map(table.texts, columns):
        keys = {text: key_of_machine(text) for text in set(texts)}
        parts.append(map(keys.__getitem__, texts))
    return list(zip(*parts, strict=True)) if columns else [()] * len(table.rows)


def squared(table: Table) -> None:
    """Drops its empty rows, and makes the others as wide as its header."""
    pairs = [pair for pair in zip(table.rows, table.numbers, strict=True) if is_filled(pair[0])]
    width = len(table.header)
    rows = [
        row if len(row) == width else as_wide_as_the_header(table, row, at) for row, at in pairs
    ]
    table.take(rows, [number for _, number in pairs])


def joined(left: Table, right: Table, keys: dict[int, int]) -> Table:
    """`keys` leads from columns of the one to the other's. Both have the roles that they know."""
    import pandas as pd

    if "machine" not in right.roles and left.first("machine") in keys:
        right.roles["machine"] = [keys[left.roles["machine"][0]]]
    for column in right.roles.get("operation", right.roles.get("machine", []))[:1]:
        fill_down(right, [at for at in keys.values() if at != column], column)
    lists_machines = _lists_machines(right)
    if not keys and not lists_machines:
        raise InputError("only a table that names each machine once can be joined on no column")
    partners = [(key, row) for row, key in enumerate(keys_in(right, [*keys.values()])) if all(key)]
    wanted = list(enumerate(keys_in(left, [*keys])))
    counts = Counter(key for key, _ in partners)
    if lists_machines and len(keys) == 1:
        wanted = _by_machine(wanted, counts, may_be_open="operation" not in left.roles)
    width = len(left.header) + len(right.header)
    if (size := sum(counts[key] or 1 for _, key in wanted)) * width > MOST_CELLS:
        raise InputError(f"the join gives {size:,} rows: the limit is {MOST_CELLS:,} cells")
    pairs = pd.merge(
        pd.DataFrame({"key": [key for _, key in wanted], "left": range(len(wanted))}, dtype=object),
        pd.DataFrame(partners, columns=["key", "right"], dtype=object),
        how="left",
    )
    places = [wanted[at][0] for at in pairs["left"]]
    others = [at if type(at) is int else -1 for at in pairs["right"]]
    rows = [left.rows[at] + right.rows[other] for at, other in zip(places, others, strict=True)]
    for row, at in ((row, at) for row, at in enumerate(pairs["left"]) if others[row] < 0):
        # Its keys stand in the empty row, as they were written unless the cell names several.
        cells = (left.texts(column)[places[row]] for column in keys)
        own = {
            other: cell if key_of_machine(cell) == key else key
            for other, cell, key in zip(keys.values(), cells, wanted[at][1], strict=True)
        }
        rows[row] = left.rows[places[row]] + [own.get(column, "") for column in right.places]
    table = _combined(left, right, keys, rows, places, others)
    table.parts[-1] = table.parts[-1]._replace(lists_machines=lists_machines)
    if left.first("job") in keys:
        _name_the_rest(table, right, keys[left.roles["job"][0]], set(others))
    return table


def _lists_machines(table: Table) -> bool:
    """Whether it has a row for each machine, or for each work centre."""
    if "operation" in table.roles or len(table.roles.get("machine", ())) != 1:
        return False
    names = list(filter(None, table.texts(table.roles["machine"][0])))
    return len(set(names)) == len(names) or table.used <= {*table.roles["machine"]}


def _by_machine(
    wanted: list[tuple[int, Key]], known: Counter[Key], may_be_open: bool
) -> list[tuple[int, Key]]:
    """A cell may name several machines, or allow any."""
    alone = {key for (key,) in known}

    def keys_of(key: Key) -> list[Key]:
        named: list[Key] = (
            [key] if key in known else [(name,) for name in machines_in(key[0], alone)]
        )
        return named or ([*known] if may_be_open else [key])

    found = {key: keys_of(key) for key in {key for _, key in wanted}}
    return [(row, own) for row, key in wanted for own in found[key]]


def _combined(
    left: Table, right: Table, keys: dict[int, int], rows: list[list[object]], places: list[int],
    others: list[int],
) -> Table:  # fmt: skip
    first, (own,) = len(left.header), right.parts
    parts = [
        part._replace(numbers=[part.numbers[left.numbers[at]] for at in places])
        for part in left.parts
    ]
    parts.append(
        own._replace(
            name=own.name + f" {len(parts) + 1}" * any(part.name == own.name for part in parts),
            columns=range(first, first + len(right.header)),
            numbers=[right.numbers[at] if at >= 0 else -1 for at in others],
            keys={column: first + other for column, other in keys.items()},
        )
    )
    titles = [title for part in parts for title in part.titles]
    table = Table(titles, left.asides + right.asides, rows, list(range(len(rows))), parts=parts)
    table.header = _distinct_titles(parts)
    table.separator = ";" if right.separator == ";" else left.separator
    table.notes, table.warnings = left.notes + right.notes, left.warnings
    table.remarks = left.remarks + right.remarks
    table.ignored = {at for part in parts for at in part.keys.values()}
    table.roles = left.roles | {
        role: [first + at for at in columns]
        for role, columns in right.roles.items()
        if role == "machine" or role not in left.roles
    }
    return table


def _distinct_titles(parts: list[Part]) -> list[str]:
    """One that several tables have begins with its table's name. A key keeps its first title."""
    keys = {at for part in parts for at in part.keys.values()}
    columns = [(part, *pair) for part in parts for pair in zip(part.columns, part.titles)]  # noqa: B905
    owners = Counter(
        title
        for _, title in {(part.name, own.casefold()) for part, at, own in columns if at not in keys}
    )
    return [
        f"{part.name}.{title}" if title and owners[title.casefold()] + (at in keys) > 1 else title
        for part, at, title in columns
    ]


def _name_the_rest(table: Table, right: Table, key: int, matched: Container[int]) -> None:
    """The orders that only the later table has."""
    rest = dict.fromkeys(name for row, name in enumerate(right.texts(key)) if row not in matched)
    if names := [name for name in rest if name]:
        cause = (
            f"{len(names):,} order(s) of {right.parts[0].label} are not in "
            f"{table.parts[0].label}, and are not planned: {listing(names, 12)}"
        )
        table.warn(cause) if "due" in right.roles else table.notes.append(f"{cause}.")


def refuse_unmatched(table: Table, part: Part, names: list[str], whole: Table) -> None:
    """`names` are the orders', by row."""
    rows = [row for row, number in enumerate(table.numbers) if part.numbers[number] < 0]
    if not rows:
        return
    if not part.keys:
        raise InputError(f"{part.label} has no rows")
    (left, right), *_ = part.keys.items()
    wanted = " and ".join(
        f"{quoted(part.titles[at - part.columns.start])} = {quoted(table.texts(at)[rows[0]])}"
        for at in part.keys.values()
    )
    known = {text for text, at in zip(whole.texts(right), whole.numbers) if part.numbers[at] >= 0}  # noqa: B905
    close = difflib.get_close_matches(table.texts(right)[rows[0]], sorted(known)[:2000], n=1)
    orders = list(dict.fromkeys(names[row] for row in rows))
    values = list(dict.fromkeys(table.texts(left)[row] for row in rows))
    leaving = " ".join(option("where", one, f"{table.reference(left)}!") for one in values[:10])
    raise doubt(
        f"{part.label} has no row with {wanted}"
        + "".join(f" (it has {quoted(one)})" for one in close if len(part.keys) == 1)
        + f", which {table.row_name(rows[0], left)} asks for. "
        f"That leaves {len(orders):,} order(s) without a partner: {listing(orders, 12)}",
        [f"to plan without those rows: {leaving}"] * (left in table.parts[0].columns),
    )
