"""What an unused column of numbers, dates or shares could be."""

from contextlib import suppress

import numpy as np

from gpu_sched.formats.lists.cells import dates
from gpu_sched.formats.lists.cells.evidence import rough_amount
from gpu_sched.formats.lists.cells.text import CellError, as_text
from gpu_sched.formats.lists.guessing.lookalikes import holds_identifiers
from gpu_sched.formats.lists.guessing.quantities import quantity_candidates
from gpu_sched.formats.lists.guessing.unused.column import RULES, Column, Suspicion
from gpu_sched.formats.lists.guessing.unused.labels import as_predecessors

_GREATEST_WEIGHT, _LONGEST_SETUP = 1000, 600
"""A setup with no unit may be in minutes, whatever the durations are in."""
_SAME_SIZE = 8
_NO_COUNT = "dimension", "mass", "money", "share", "number"
Figures = dict[int, float]
"""By job."""


def as_progress(column: Column) -> Suspicion | None:
    found = (rough_amount(as_text(cell).rstrip("% ")) for cell in column.cells.values())
    is_partial = any(one and one.value not in (0, 1) and one.value < 100 for one in found)
    is_other = column.says("money", "subject", "made") and not column.says("done")
    return Suspicion("shares", column.offer("done")) if is_partial and not is_other else None


def as_dates(column: Column) -> Suspicion | None:
    calendar, hours = column.values.calendar, Figures()
    if calendar is None or column.says("actual"):
        return None
    parts = {job: dates.date_parts(cell) for job, cell in column.cells.items()}
    shown = dates.day_comes_first(parts.values()), column.values.moments.day_first, True
    day_first = next(one for one in shown if one is not None)
    for job, part in parts.items():
        with suppress(CellError):
            if part:
                day = dates.to_date(part, day_first)
                hours[job] = calendar.hours_until(dates.moment_of(day, at_end=False))
    is_past = max(hours.values(), default=0) <= 0  # as the dates of the orders are
    if is_past and not (column.meaning.role == "due" or column.says("hard")):
        return None
    return Suspicion("dates", _as_moments(column, hours, are_dates=True) if hours else [])


def as_numbers(column: Column) -> Suspicion | None:
    amounts = {job: rough_amount(cell) for job, cell in column.cells.items()}
    figures = {job: float(one.value) for job, one in amounts.items() if one}
    if not any(figures.values()) or min(figures.values()) < 0:
        return None
    if _is_a_wait(column) and (answers := column.offer("lag")):
        return Suspicion("times", answers)
    if _is_a_penalty(column) and (answers := column.offer("weight")):
        return Suspicion("figures", answers)
    found = as_predecessors(column) or _below_the_quantity(column, figures)
    if _is_harmless(column):
        return found
    unit = next(one for one in amounts.values() if one).unit.time or column.meaning.unit.time
    answers = [*(found.answers if found else ()), *_readings(column, figures, unit)]
    return Suspicion(found.what if found else "figures", answers) if answers else None


def _is_a_wait(column: Column) -> bool:
    return column.jobs.has_routes and column.says("other_time") and not column.says("actual")


def _is_a_penalty(column: Column) -> bool:
    is_fee = column.says("money") and bool(column.meaning.unit.time or column.says("late"))
    return is_fee or column.says("weighting", "priority")


def _is_harmless(column: Column) -> bool:
    table, index, role = column.table, column.index, column.meaning.role
    if column.says("actual") or table.holds(index) in ("money", "count"):
        return True
    if role in ("job", "measured", "quantity", "done", "operation") or holds_identifiers(
        table, index
    ):
        return True
    return column.says(*_NO_COUNT, "about") and role not in ("duration", *RULES)


def _below_the_quantity(column: Column, figures: Figures) -> Suspicion | None:
    table, meaning = column.table, column.meaning
    count, *_ = table.roles.get("quantity") or quantity_candidates(table, {}) or [column.index]
    may_count = meaning.role in ("quantity", "done") or not (
        meaning.role or column.says(*_NO_COUNT)
    )
    if count == column.index or not may_count or meaning.unit.time or "done" in table.roles:
        return None
    ordered = (rough_amount(table.rows[job][count]) for job in figures)
    rests = [one.value - own for own, one in zip(figures.values(), ordered, strict=True) if one]
    if not any(rests) or np.mean(np.array(rests) < 0) > 0.1:
        return None
    is_left = f"if so many are left: {table.naming('quantity', column.index)}"
    return Suspicion(
        f"quantities below those of {table.title(count)}",
        column.offer("done") + [is_left] * ("quantity" in table.roles and column.is_full),
    )


def _work_and_due_dates(column: Column) -> tuple[float, np.ndarray]:
    """A job with no due date counts as due when all work is done."""
    jobs = column.jobs
    work = float(jobs.times.max(axis=1).sum(dtype=float))
    return work, np.where(jobs.is_dated, work if jobs.due is None else jobs.due, work)


def _as_moments(column: Column, moments: Figures, are_dates: bool) -> list[str]:
    jobs, times = list(moments), np.array(list(moments.values()))
    length = np.nanmin(column.jobs.duration.reshape(len(column.jobs), -1)[jobs], axis=1)
    answers = []
    if (times <= _work_and_due_dates(column)[1][jobs]).mean() >= 0.5:
        answers += column.offer("release")
    if (times + 24 * are_dates >= length).all():
        answers += column.offer("hard_deadline")
    if column.is_full and (are_dates or column.meaning.role == "due"):
        answers.append(f"if those are the due dates: {column.table.naming('due', column.index)}")
    return answers


def _readings(column: Column, figures: Figures, unit: str | None) -> list[str]:
    """The answers for all that such figures could be."""
    table, numbers = column.table, np.array(list(figures.values()))
    (work, due), times, answers = _work_and_due_dates(column), numbers, []
    with suppress(CellError):
        times = numbers * float(column.values.scale.factor(unit)) if unit else numbers
    is_plain, different = column.is_full and not unit, len(set(figures.values()))
    if is_plain and numbers.max() <= _GREATEST_WEIGHT and different > 1:
        answers += column.offer("weight")
    if np.median(times) <= 2 * (work + due.max()):
        answers += _as_moments(column, dict(zip(figures, times, strict=True)), are_dates=False)
    if np.median(times) * len(due) <= _SAME_SIZE * work or numbers.max() < _LONGEST_SETUP:
        answers += column.offer("setup")
        if column.is_full and not table.machines and all(len(one) == 1 for one in table.stages):
            stages = table.naming("duration", *sorted([column.index, *table.roles["duration"]]))
            answers.append(f"for one more machine in turn: {stages}")
    if is_plain and work * _SAME_SIZE < due.max() < work * numbers.mean() * _SAME_SIZE:
        answers += column.offer("quantity")
    if not (unit or (numbers % 1).any()) and column.has_few(different) and not table.machines:
        answers += column.offer("machine") * (different > 1 and len(table.stages) == 1)
    return answers + [column.leaving_out(1)] * (not unit and set(figures.values()) <= {0, 1})
