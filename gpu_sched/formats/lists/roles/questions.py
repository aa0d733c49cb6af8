"""Asking which columns hold the durations and the due dates, with the likeliest answers."""

from gpu_sched.errors import InputError
from gpu_sched.formats.lists.cells.evidence import TIMES
from gpu_sched.formats.lists.doubts import doubt, titles_of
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
    figures = [at for at in table.unused if table.holds(at) in TIMES]
    figures[1:1] = dates
    roles = ["duration", *["due"] * needs_due, *["weight"] * ("weight" not in table.roles)]
    guess = " ".join(table.naming(role, at) for role, at in zip(roles, figures, strict=False))
    return doubt(
        "there is no header row: add one such as job,duration,due,weight, "
        "or name the columns by number",
        [f"if they stand in this order: {guess}"] * (len(figures) > needs_due),
    )


def _likely(table: Table, roles: tuple[str, ...], kinds: tuple[str, ...]) -> list[int]:
    def unlikeness(index: int) -> tuple[bool, bool, bool]:
        meaning = table.meanings[index]
        return meaning.role not in roles, table.holds(index) != "date", meaning.kinds != {"unknown"}

    figures = [at for at in table.unused if table.holds(at) in kinds]
    others = table.titled("job", "quantity", "measured")
    fitting = [at for at in figures if at not in others and not table.says(at, "money", "share")]
    return sorted(fitting or figures * ("duration" in roles), key=unlikeness)[:_MOST_SUGGESTED]


def may_be_due(table: Table) -> list[int]:
    return _likely(table, ("due",), (*TIMES, "date"))


def missing_column(table: Table, needs_due: bool, counts: list[int]) -> InputError:
    """Where both are missing, each answer names both."""
    dues = may_be_due(table)
    found = f"column; the columns found are {titles_of(table.header) or 'not named'}"
    if table.stages:
        for_all = f"for one due date for all, halfway through the work: {_ONE_FOR_ALL}"
        return doubt(
            f"there is no due {found}. The objectives completion and makespan need none",
            [*(table.naming("due", at) for at in dues), for_all],
        )

    def due_beside(*taken: int) -> str:
        free = (table.naming("due", at) for at in dues if at not in taken)
        return f" {next(free, _ONE_FOR_ALL)}" * needs_due

    times = _likely(table, ("duration", "rate"), TIMES)
    answers = [way + due_beside(at) for at in times for way in _ways_to_take(table, at, counts)]
    machines = sorted(at for at in times if at in table.titled("duration") or not needs_due)
    if len(machines) > 1:
        answers.append(_in_turn(table, machines) + due_beside(*machines))
    return doubt(f"there is no duration {found}", answers)
