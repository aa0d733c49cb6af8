"""Asking which columns hold the durations and the due dates, with the likeliest answers."""

import re
from collections import defaultdict

from gpu_sched.errors import InputError
from gpu_sched.formats.lists.doubts import doubt, titles_of
from gpu_sched.formats.lists.guessing.lookalikes import may_be_time
from gpu_sched.formats.lists.language.titles import HINT
from gpu_sched.formats.lists.table import Table

_MOST_SUGGESTED = 4
_ONE_FOR_ALL = "--due-fraction 0.5"


def _ways_to_take(table: Table, index: int, counts: list[int]) -> list[str]:
    """The options that make a column give the durations."""
    whole = table.naming("duration", index)
    if not counts:
        return [whole]
    is_rate = table.meanings[index].role == "rate"
    sign, role = ("÷", "rate") if is_rate else ("×", "time_per_piece")
    worked_out = (
        f"for {table.title(counts[0])} {sign} {table.title(index)}: "
        f"{table.naming('quantity', counts[0])} {table.naming(role, index)}"
    )
    if is_rate or table.units[index].ratio:
        return [worked_out]
    is_open = table.says(index, "standard", "cycle") or table.rank(index) == HINT
    return [whole] + [worked_out] * is_open


def as_whole_time(table: Table) -> str:
    return f"if it is each job's whole time: {table.naming('duration', *table.roles['duration'])}"


def _in_turn(table: Table, columns: list[int]) -> str:
    return f"for machines in turn: {table.naming('duration', *columns)}"


def which_duration(
    table: Table, rivals: list[int], stages: list[int], counts: list[int]
) -> InputError:
    answers = [way for index in rivals for way in _ways_to_take(table, index, counts)]
    answers += [_in_turn(table, stages)] * bool(stages)
    if len(columns := sorted(rivals + stages)) == 1:
        return doubt(f"{table.title(rivals[0])} can be the time of a job or of one piece", answers)
    kinds = "actual", "version", "total", "standard"
    if not any(table.says(at, *kinds) or table.units[at].ratio for at in rivals):
        total = table.naming("duration", *columns, joint="+")
        answers += [_in_turn(table, columns)] * (not table.titled("setup"))
        answers.append(f"for their sum: {total}")
        answers.append(
            f"if a job runs on one of them: {table.naming('duration', *columns)} --shop parallel"
        )
    return doubt(f"{table.titles(columns)} could each be the duration", answers)


def no_header(table: Table, needs_due: bool) -> InputError:
    dates = [at for at in table.unused if table.holds(at) == "date"][:needs_due]
    figures = [at for at in table.unused if may_be_time(table, at)]
    figures[1:1] = dates
    roles = ["duration", *["due"] * needs_due, *["weight"] * ("weight" not in table.roles)]
    guess = " ".join(table.naming(role, at) for role, at in zip(roles, figures, strict=False))
    return doubt(
        "there is no header row: add one such as job,duration,due,weight, "
        "or name the columns by number",
        [f"if they stand in this order: {guess}"] * (len(figures) > needs_due),
    )


def _likely(table: Table, roles: tuple[str, ...], takes_dates: bool) -> list[int]:
    def unlikeness(index: int) -> tuple[bool, bool, bool]:
        meaning = table.meanings[index]
        return meaning.role not in roles, table.holds(index) != "date", meaning.kinds != {"unknown"}

    dates = [at for at in table.unused if table.holds(at) == "date" and takes_dates]
    return sorted(dates + [at for at in table.unused if may_be_time(table, at)], key=unlikeness)


def _numbered_series(table: Table, columns: list[int]) -> list[int]:
    """The most columns whose titles differ only by a number, if there are several."""
    by_stem = defaultdict(list)
    for index in sorted(columns):
        if re.search(r"\d", table.header[index]):
            by_stem[re.sub(r"\d+", "0", table.header[index])].append(index)
    return max((own for own in by_stem.values() if len(own) > 1), key=len, default=[])


def may_be_due(table: Table) -> list[int]:
    return _likely(table, ("due",), takes_dates=True)


def missing_column(table: Table, needs_due: bool, counts: list[int]) -> InputError:
    """Where both are missing, each answer names both."""
    dues = may_be_due(table)
    found = f"column; the columns found are {titles_of(table.header) or 'not named'}"
    if table.stages:
        for_all = f"for one due date for all, halfway through the work: {_ONE_FOR_ALL}"
        return doubt(
            f"there is no due {found}. The objectives completion and makespan need none",
            [*(table.naming("due", at) for at in dues[:_MOST_SUGGESTED]), for_all],
        )

    def due_beside(*taken: int) -> str:
        free = (table.naming("due", at) for at in dues if at not in taken)
        return f" {next(free, _ONE_FOR_ALL)}" * needs_due

    times = _likely(table, ("duration", "rate"), takes_dates=False)
    series = _numbered_series(table, times)
    alone = [at for at in times if at not in series][:_MOST_SUGGESTED]
    answers = [way + due_beside(at) for at in alone for way in _ways_to_take(table, at, counts)]
    machines = sorted(at for at in times if at in table.titled("duration") or not needs_due)
    if len(machines := series or machines) > 1:
        in_turn = _in_turn(table, machines) + due_beside(*machines)
        answers.insert(0 if series else len(answers), in_turn)
    if series:
        each = table.naming("duration", *series) + due_beside(*series)
        answers.insert(1, f"if a job runs on one of them: {each} --shop parallel")
    if not answers:
        found += f". To say which it is, add {table.naming('duration')}TITLE"
    return doubt(f"there is no duration {found}", answers)
