"""Where the changeover times are, and which column names the families."""

import dataclasses

from gpu_sched.formats.lists.books import Books
from gpu_sched.formats.lists.choices import Chosen
from gpu_sched.formats.lists.language.words import compact
from gpu_sched.formats.lists.layout.header import GOOD, best_header
from gpu_sched.formats.lists.layout.sheets import Sheet
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.changeover_tables import families_in
from gpu_sched.formats.lists.values.setups import changeover_sheets, keys_of, likeliest, likeness


def sheets_between(table: Table, column: int, others: list[Sheet]) -> list[Sheet]:
    """Those that look like changeover tables between the column's labels."""
    keys = keys_of(table.texts(column))
    sheets = [one for one in others if best_header(one.rows, {}).score < GOOD]
    if not any(likeness(one, keys) for one in sheets):
        return []
    return [one for one in sheets if families_in(one.rows, keys)]


def with_changeovers(
    table: Table, names: list[str], chosen: Chosen, settings: ListSettings, books: Books,
    others: list[Sheet],
) -> ListSettings:  # fmt: skip
    """With the sheets that hold them. It also gives the families their role."""
    column, tool = table.first("family"), table.first("tool")
    is_open = column is None and "family" not in chosen
    if (
        is_open
        and tool is not None
        and ("change_time" in chosen or sheets_between(table, tool, others))
    ):
        table.roles["family"], column = [tool], tool
    if settings.setups is not None:
        if column is None:
            _find_families(table, names, settings, books, others)
    elif column is not None and "change_time" not in table.roles:
        if sheets := [one.name for one in sheets_between(table, column, others)]:
            return dataclasses.replace(settings, setups=sheets if sheets[1:] else sheets[0])
        if "setup" not in chosen and "setup" in table.roles and not table.stage_setups:
            _take_setups_by_family(table, column, table.roles["setup"][0])
    return settings


def _find_families(
    table: Table, names: list[str], settings: ListSettings, books: Books, others: list[Sheet]
) -> None:
    """The column whose labels the table has most of. It may also be between the jobs."""
    texts = [at for at in table.unused if table.holds(at) == "text"] + table.roles.get("tool", [])
    ways = {None: keys_of(names)} | {at: keys_of(table.texts(at)) for at in texts}
    known = set[str]().union(*ways.values())
    best = likeliest(changeover_sheets(settings.setups, books, others, known)[1], known)
    column = max(ways, key=lambda at: families_in(best.rows, ways[at]) / len(ways[at]))
    table.roles |= {} if column is None else {"family": [column]}


def _take_setups_by_family(table: Table, family: int, setup: int) -> None:
    """If each family has one time. A "setup" may still be needed before every job."""
    pairs = set(zip(table.texts(family), table.texts(setup), strict=True))
    if len(pairs) != len(set(table.texts(family))) or len(pairs) == len(table.rows):
        return
    if "changeover" in compact(table.header[setup]):
        table.roles["change_time"] = table.roles.pop("setup")
    else:
        table.notes.append(
            f"{table.title(setup)} comes before every job. If only a change of family needs it, "
            f"add {table.naming('change_time', setup)}"
        )
