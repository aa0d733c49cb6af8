"""The page's tables. tables.js sorts and filters them."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gpu_sched.report.plan import LENGTHS, Plan
from gpu_sched.report.rows import Column, Rows
from gpu_sched.report.text import cell_text
from gpu_sched.risk.analysis import Stability

_MOST_ROWS, _FIRST_ROWS = 20_000, 200
"""The second are laid out as the page opens, and the rest on request."""


def text(value: Any) -> str:
    return html.escape(cell_text(value))


def _cells(cells: Iterable[Any]) -> str:
    return "".join(f"<td>{text(cell)}</td>" for cell in cells)


def _table(plan: Plan, titles: Iterable[str], rows: list[str]) -> str:
    unit = "h:mm" if plan.has_dates else plan.unit
    named = (f"{title} ({unit})" if unit and title in LENGTHS else title for title in titles)
    head, body = "".join(f"<th>{text(title)}</th>" for title in named), "\n".join(rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"


def _listing(
    plan: Plan, name: str, columns: list[Column], places: Sequence[int], jobs: Sequence[int]
) -> str:
    """`places` are the entries of the columns in turn, and `jobs` has the job of each entry."""
    kinds = np.where(plan.late_by > 0, ' class="late"', "").astype(object)
    kinds[plan.schedule.broken_deadlines] = ' class="late broken"'
    rows = [
        f'<tr data-job="{jobs[place]}"{kinds[jobs[place]]}{" hidden" * (turn >= _FIRST_ROWS)}>'
        f"{_cells(cells[place] for _, cells in columns)}</tr>"
        for turn, place in enumerate(places[:_MOST_ROWS])
    ]
    table = _table(plan, (title for title, _ in columns), rows)
    rest = f'<p class="quiet">Only the first {_MOST_ROWS:,} are here; --output writes them all.</p>'
    return (
        f'<section class="listing" id="{name}"><div class="rows">{table}</div>'
        f"{rest * (len(places) > _MOST_ROWS)}</section>"
    )


def _turns(queues: list[list[int]]) -> tuple[list[int], list[int]]:
    """All entries, queue by queue, and by entry its number in its queue."""
    turns = {entry: turn for own in queues for turn, entry in enumerate(own, 1)}
    return list(turns), [turns[entry] for entry in range(len(turns))]


def job_table(plan: Plan, rows: Rows, risk: Stability | None) -> str:
    jobs, turns = _turns(plan.sequences)
    columns = [("#", turns), *rows.by_job.items()]
    if risk and risk.late_chance is not None:
        columns.append(("chance of being late", [f"{one:.0%}" for one in risk.late_chance[0]]))
    if risk and risk.overrun_chance is not None:
        pairs = zip(risk.overrun_chance[0], rows.by_job["hard deadline"], strict=True)
        chances = [None if deadline is None else f"{one:.0%}" for one, deadline in pairs]
        columns.append(("chance of overrun", chances))
    title = f"<h2>Jobs, {'by machine' if len(plan.sequences) > 1 else 'in order'}</h2>"
    return title + _listing(plan, "jobs", columns + rows.users_by_job, jobs, range(len(jobs)))


def operation_table(plan: Plan, rows: Rows) -> str:
    places, turns = _turns(plan.operation_queues)
    columns = [("#", turns), *rows.by_operation.items(), *rows.users_by_operation]
    listing = _listing(plan, "operations", columns, places, rows.table.job.tolist())
    return "<h2>Operations, by machine</h2>" + listing


def change_table(plan: Plan, rows: Rows) -> str:
    assert plan.changes
    jobs, columns = rows.changed_jobs, rows.change_columns
    gone = "".join(f"<li>{text(name)}</li>" for name in plan.changes.dropped[:_MOST_ROWS])
    parts = [
        _listing(plan, "changes", columns, jobs, range(len(plan.instance)))
        if jobs
        else "<p>No job is new, goes to another machine, or becomes late or later.</p>",
        f'<p>These are gone from the list:</p><ul class="names">{gone}</ul>' * bool(gone),
    ]
    return "<h2>What changed</h2>" + "".join(parts)


def load_table(plan: Plan) -> str:
    columns = plan.load_columns
    rows = [
        f'<tr>{_cells(cells)}<td class="bar"><div style="width: {cells[-1]}"></div></td></tr>'
        for cells in zip(*columns.values(), strict=True)
    ]
    return (
        '<h2>Machines</h2><p class="quiet">The load is the share of a machine\'s time that goes to '
        "work and setups, from when it comes free until the whole plan ends.</p>"
        f'<div class="rows">{_table(plan, [*columns, ""], rows)}</div>'
    )
