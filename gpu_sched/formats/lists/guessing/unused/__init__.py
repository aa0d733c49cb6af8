"""Warnings about unused columns whose values look like a rule of the shop.

Titles cannot be known in every language. So a column is judged by what its values could be beside
the jobs' durations and due dates, unless its title shows it to be harmless.
"""

from gpu_sched.formats.lists.guessing.unused import figures, labels
from gpu_sched.formats.lists.guessing.unused.column import RULES, Column, Suspicion
from gpu_sched.formats.lists.language.titles import HINT
from gpu_sched.formats.lists.layout.sheets import Sheet
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.progress import holds_shares
from gpu_sched.formats.lists.values.times import Values
from gpu_sched.model.instance import Instance
from gpu_sched.model.plan_table import earlier_plan_columns


def warn_of_unused(
    table: Table, values: Values, jobs: Instance, others: list[Sheet], settled: set[int]
) -> None:
    """The user has dealt with the columns that are `settled`."""
    shares = [at for at in table.roles.get("status", ()) if holds_shares(table, at)]
    for index in sorted({*table.unused, *shares} - settled - earlier_plan_columns(table.header)):
        column = Column(table, index, values, jobs)
        if column.cells and (found := _suspicion(column, others)):
            table.warn(
                f"{table.title(index)} is not used, but holds {found.what}",
                *found.answers,
                f"to pass over it: {table.naming('ignore', index)}",
            )


def _suspicion(column: Column, others: list[Sheet]) -> Suspicion | None:
    table, index, role = column.table, column.index, column.meaning.role
    if holds_shares(table, index):
        return figures.as_progress(column)
    if table.holds(index) == "date":
        return figures.as_dates(column)
    if table.holds(index) != "text":
        return figures.as_numbers(column)
    if role == "route" and len(table.stages) > 1:
        return Suspicion("what may be each job's route", [table.naming("route", index)])
    is_unread = role in RULES and role not in table.roles and table.rank(index) < HINT
    if is_unread and not column.says("about"):
        return Suspicion(f"text under the title of a {role}", [table.naming(str(role), index)])
    return labels.as_predecessors(column) or labels.as_labels(column, others)
