"""Giving each role its column, by the user's choice or by title and values together."""

import re

from gpu_sched.errors import InputError
from gpu_sched.formats.lists.applying.roles import units_in
from gpu_sched.formats.lists.cells.evidence import TIMES
from gpu_sched.formats.lists.cells.text import as_text, is_filled
from gpu_sched.formats.lists.choices import TIME_ROLES, Chosen
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.guessing import questions
from gpu_sched.formats.lists.guessing.durations import choose_durations
from gpu_sched.formats.lists.guessing.lookalikes import less_letters, tell_sizes_from_symbols
from gpu_sched.formats.lists.guessing.quantities import (
    choose_done,
    choose_quantity,
    quantity_candidates,
)
from gpu_sched.formats.lists.guessing.route_columns import find_route_columns
from gpu_sched.formats.lists.guessing.stage_setups import setups_by_stage
from gpu_sched.formats.lists.language.titles import HINT, KNOWN, LOOSE
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table

_WITH_FIGURES = ("due", "release", "setup", "initial_setup", "early_weight")
_OF_ONE_COLUMN = (*_WITH_FIGURES, "hard_deadline", "weight", "predecessors", "family")


def assign_roles(table: Table, chosen: Chosen, settings: ListSettings) -> None:
    """Besides those that the user has chosen, which the table has already."""
    if not any(map(is_filled, table.rows)):
        raise InputError("there are no jobs under the header")
    needs_due = settings.due_fraction is None and not settings.does_without_due
    needs_due &= chosen.get("due") != [""]
    if not any(table.header) and not table.stages:
        raise questions.no_header(table, needs_due and "due" not in table.roles)
    tell_sizes_from_symbols(table)
    find_route_columns(table, chosen)
    choose_durations(table, chosen, settings)
    _choose_stage_setups(table, chosen)
    for role in _OF_ONE_COLUMN:
        if role not in chosen and role not in table.roles:
            _choose(table, role, wants_priority=settings.priority is not None)
    if (due := table.first("due")) is not None and settings.due_fraction is not None:
        raise doubt(
            f"--due-fraction gives all jobs one due date, but {table.title(due)} has theirs",
            [f"to pass over it: {table.naming('due')}"],
        )
    needs_due &= due is None and "hard_deadline" not in table.roles
    if needs_due and table.stages:
        needs_due = not _take_the_only_dates(table)
    if "hard_deadline" not in chosen:
        _take_a_second_due_date(table)
    if (needs_due and (settings.objective or questions.may_be_due(table))) or not table.stages:
        raise questions.missing_column(table, needs_due, quantity_candidates(table, chosen))
    if settings.priority is not None and "weight" not in table.roles:
        raise doubt(
            "--priority is given, but no column is titled as one",
            [
                table.naming("priority", at)
                for at in table.unused
                if table.meanings[at].role != "job"
            ],
        )
    choose_quantity(table, chosen)
    choose_done(table, chosen)
    if len(table.roles["duration"]) == 1 and not chosen.keys() & set(TIME_ROLES):
        _check_setup(table, chosen)
        _check_teardown(table)
    if len(table.stages) > 1 and settings.shop != "parallel" and "setup" not in chosen:
        _check_setup_on_a_line(table)
    _doubt_letters(table, chosen)
    if "unit" not in chosen:
        _find_unit_columns(table)
    if "job" not in chosen:
        table.roles["job"] = sorted(table.titled("job"), key=table.rank)


def _choose_stage_setups(table: Table, chosen: Chosen) -> None:
    if "setup" in chosen:
        columns = table.roles.get("setup", [])
        table.stage_setups = [*columns] if len(columns) > 1 else []
    elif found := setups_by_stage(table, [stage[0] for stage in table.stages]):
        table.stage_setups = [found.get(stage[0]) for stage in table.stages]
        table.roles["setup"] = list(found.values())


def _take_the_only_dates(table: Table) -> bool:
    """As the due dates, unless their title speaks of something else. Returns whether it did."""
    if list(map(table.holds, columns := questions.may_be_due(table))) != ["date"]:
        return False
    (index,) = columns
    if table.meanings[index].role == "release" or table.says(index, "other_time", "actual", "job"):
        return False
    table.roles["due"] = [index]
    table.warn(
        f"{table.title(index)} is taken for the due dates, as no other column has dates",
        f"if that is right: {table.naming('due', index)}",
    )
    return True


def _take_a_second_due_date(table: Table) -> None:
    """Beside the due dates, a title such as "No later than" is of deadlines."""
    if "due" in table.roles and "hard_deadline" not in table.roles:
        for index in [at for at in table.titled("due") if table.says(at, "hard")][:1]:
            table.roles["hard_deadline"] = [index]


def _doubt_letters(table: Table, chosen: Chosen) -> None:
    """Among full titles, a letter may be the shop's own and not the textbooks'."""
    if any(table.is_letter(at) for at in table.roles["duration"]):
        return
    for role in ("weight", "release"):
        for index in filter(
            table.is_letter, table.roles.get(role, ()) if role not in chosen else ()
        ):
            table.warn(
                f"{table.title(index)} is taken for the {role} column, by its letter alone",
                f"if that is right: {table.naming(role, index)}",
                f"to pass over it: {table.naming('ignore', index)}",
            )


def _has_evidence(table: Table, index: int, role: str) -> bool:
    """A whole title needs little, so that a faulty cell is named and not passed over."""
    rank, kind, sample = table.rank(index), table.holds(index), table.sample(index)
    if rank == HINT or not (sample or role == "due"):
        return False
    if role == "weight" and rank >= KNOWN:
        is_remark = table.says(index, "unknown") and not table.says(index, "digits", "legend")
        return kind == "number" or (kind in ("text", "count") and not is_remark)
    if role == "weight" and table.says(index, "weighting", "late") and rank == KNOWN - 1:
        return kind in ("number", "money")
    if role not in _WITH_FIGURES:
        return not (kind == "count" and table.says(index, "mass"))
    if rank >= KNOWN:
        return (kind == "date" and role == "due") or (
            kind in TIMES and (role, rank) != ("due", LOOSE)
        )
    is_no_time = kind in ("money", "count") and role != "early_weight"
    has_digits = any(re.search(r"\d", as_text(cell)) for cell in sample)
    return (role, rank) == ("due", 0) or (has_digits and not is_no_time)


def _choose(table: Table, role: str, wants_priority: bool) -> None:
    columns = [at for at in table.titled(role) if _has_evidence(table, at, role)]
    if role == "weight" and wants_priority:
        columns = [at for at in columns if table.says(at, "priority", "rank")] or columns
    columns = less_letters(table, list(filter(table.sample, columns)) or columns)
    best = [at for at in columns if table.rank(at) == min(map(table.rank, columns))]
    if len(best) > 1:
        raise doubt(
            f"{table.titles(best)} could each be the {role} column",
            [table.naming(role, index) for index in best] + _with_a_hard_one(table, role, best),
        )
    if best:
        table.roles[role] = best


def _with_a_hard_one(table: Table, role: str, rivals: list[int]) -> list[str]:
    hard = [at for at in rivals if "deadline" in table.header[at].lower()]
    if role != "due" or len(rivals) != 2 or len(hard) != 1:
        return []
    namings = table.naming("due", sum(rivals) - hard[0]), table.naming("hard_deadline", *hard)
    return [f"if {table.title(hard[0])} must never be missed: {' '.join(namings)}"]


def _takes_time(table: Table, index: int) -> bool:
    return table.holds(index) in TIMES and any(one.value for one in table.amounts(index))


def _check_setup(table: Table, chosen: Chosen) -> None:
    """A total may already hold it, and a title such as "Prep" need not be of a time."""
    time, setup = table.roles["duration"][0], table.first("setup")
    if "setup" in chosen:
        return
    if setup is not None and table.says(time, "total", "setup") and not table.units[time].ratio:
        cause = f"{table.title(time)} may already include {table.title(setup)}"
    elif setup is None and (
        vague := [at for at in table.titled("setup") if _takes_time(table, at)]
    ):
        setup, cause = vague[0], f"{table.title(vague[0])} may be a setup time"
    else:
        return
    raise doubt(
        cause,
        [f"to pass over it: {table.naming('setup')}", f"to add it: {table.naming('setup', setup)}"],
    )


def _check_setup_on_a_line(table: Table) -> None:
    setup = None if table.stage_setups else table.first("setup")
    if setup is not None and _takes_time(table, setup):
        raise doubt(
            f"{table.title(setup)} does not say which machine it is for",
            [
                f"to pass over it: {table.naming('setup')}",
                f"if every machine needs it: {table.naming('setup', setup)}",
            ],
        )


def _check_teardown(table: Table) -> None:
    time, count = table.roles["duration"][0], table.first("quantity")
    first = "" if count is None else f"{table.naming('quantity', count)} "
    for index in table.titled("teardown"):
        if _takes_time(table, index):
            raise doubt(
                f"{table.title(index)} may take the machine's time too",
                [
                    f"to add it: {first}{table.naming('duration', time, index, joint='+')}",
                    f"to pass over it: {first}{table.naming('duration', time)}",
                ],
            )


def _find_unit_columns(table: Table) -> None:
    for index in table.unused:
        is_titled = table.meanings[index].role == "unit" or table.says(index, "piece")
        if table.holds(index) != "text" or not (is_titled or not table.header[index]):
            continue
        units = units_in(table, index)
        are_times = 2 * sum(bool(one.time and not one.measure) for one in units) > len(units)
        if are_times or (
            index - 1 == table.first("quantity") and all(one.measure for one in units)
        ):
            table.roles.setdefault("unit", []).append(index)
