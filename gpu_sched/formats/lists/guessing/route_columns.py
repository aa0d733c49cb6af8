"""Which columns give routes side by side: pairs of machine and time, two matrices, or a cell."""

import re
from collections import defaultdict

from gpu_sched.formats.lists.applying import machine_cells
from gpu_sched.formats.lists.cells.evidence import TIMES
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.choices import TIME_ROLES, Chosen
from gpu_sched.formats.lists.language.titles import HINT, meaning_of, names_only
from gpu_sched.formats.lists.language.units import TIME_WORDS
from gpu_sched.formats.lists.language.words import compact, terms_in
from gpu_sched.formats.lists.table import Table, without_aside

_OF_MACHINES = "machine", "line", "equipment"


def own_title(table: Table, index: int) -> str:
    """Without the name of its table."""
    part = table.part_of(index)
    return part.titles[index - part.columns.start]


def names_machines(title: str) -> bool:
    plain = re.sub(r"(?i)^(planned|eligible|allowed|possible|alternative) ", "", title)
    return meaning_of(plain).role == "machine" or names_only(plain, *_OF_MACHINES)


def names_steps(title: str) -> bool:
    return meaning_of(title).role == "operation" or names_only(title, "operation")


def series_in(table: Table) -> list[list[int]]:
    """The unused columns whose titles differ only by a number, in the order of those."""
    groups = defaultdict(list)
    for index in (at for at in table.unused if table.header[at]):
        stem = re.sub(r"[\s_.]*\d+", "", without_aside(own_title(table, index)))
        groups[table.part_of(index).name, stem].append(index)

    def numbers(index: int) -> list[int]:
        return list(map(int, re.findall(r"\d{1,9}", without_aside(own_title(table, index)))))

    return [sorted(columns, key=numbers) for columns in groups.values() if len(columns) > 1]


def _says_time(table: Table, index: int) -> bool:
    """By its title, or by the name of its table."""
    part = meaning_of(table.part_of(index).name).kinds if len(table.parts) > 1 else frozenset()
    is_timed = table.says(index, *TIME_WORDS, "cycle") or table.units[index].time
    return bool(is_timed or part & TIME_WORDS)


def _likeness_to_machines(table: Table, columns: list[int]) -> int:
    """0 if they cannot be a route's machines."""
    first, part = columns[0], table.part_of(columns[0]).name
    is_text = table.holds(first) == "text"
    are_whole = all(one.value % 1 == 0 for at in columns for one in table.amounts(at))
    if _says_time(table, first) or not (is_text or are_whole):
        return 0
    is_a_matrix = len(table.parts) > 1 and (
        names_machines(part) or names_steps(part) or meaning_of(part).role == "route"
    )
    is_titled = names_only(own_title(table, first), *_OF_MACHINES, "operation")
    return 3 if is_a_matrix else is_titled * (1 + table.says(first, *_OF_MACHINES))


def _machine_key(title: str) -> str:
    """Of a title such as "Saw time (min)"."""
    words = without_aside(title).replace("_", " ").split()
    timed = {*TIME_WORDS, "filler"}
    own = (
        word
        for word in words
        if not all(
            (one.kinds and one.kinds <= timed) or (one.unit and len(word) > 1 and not one.kinds)
            for one in terms_in(word)
        )
    )
    return compact(" ".join(own))


def _times_by_machine(table: Table, names: set[str], taken: list[int]) -> list[int]:
    """The columns that the names lead to, if each has one."""
    free = [at for at in table.unused if at not in taken and table.holds(at) in (*TIMES, "blank")]
    free = [at for at in free if not table.says(at, "setup", "actual")]
    keys, wanted = {at: _machine_key(own_title(table, at)) for at in free}, set(map(compact, names))
    keys = {
        at: key if key in wanted or not table.says(at, *_OF_MACHINES) else re.sub(r"^\D+", "", key)
        for at, key in keys.items()
    }
    columns = [at for at, key in keys.items() if key in wanted]
    if len(columns) < 2 or 2 * len(columns) <= len(wanted):
        return []
    return sorted({*columns, *(at for at in free if table.says(at, "stage"))})


def _time_series(table: Table, series: list[list[int]], count: int | None) -> list[int]:
    for columns in series:
        is_timed = _says_time(table, columns[0]) and table.holds(columns[0]) in TIMES
        is_other = table.says(columns[0], "setup", "actual", "other_time", "due")
        if is_timed and not is_other and count in (None, len(columns)):
            return columns
    return []


def in_series(table: Table) -> dict[str, list[int]]:
    """The roles of a column of machines for each step, and of their times. Empty if none fit."""
    series = series_in(table)
    machines = max(series, key=lambda one: _likeness_to_machines(table, one), default=None)
    if not machines or not _likeness_to_machines(table, machines):
        return {}
    others = [one for one in series if one is not machines]
    by_step = _time_series(table, others, len(machines))
    names = {as_text(cell) for at in machines for cell in table.sample(at)}
    by_machine = _times_by_machine(table, names, machines)
    if by_machine and (table.holds(machines[0]) == "text" or table.says(machines[0], "operation")):
        return {"route": machines, "duration": by_machine}
    # If a column is missing, the mapping's own check says so.
    by_step = by_step or _time_series(table, others, None) * table.says(machines[0], *_OF_MACHINES)
    return {"machine": machines, "duration": by_step} if by_step else {}


def _has_times(texts: list[str]) -> bool:
    names = [name for text in texts for name in machine_cells.alternatives_in(text)]
    return 2 * sum(bool(machine_cells.with_time(name)) for name in names) > len(names)


def _lists_of_times(table: Table) -> list[int]:
    titled = [at for at in table.titled("duration") if table.rank(at) < HINT]
    return [at for at in titled if any(map(machine_cells.listed_times, table.sample(at)))][:1]


def in_a_cell(table: Table, chosen: Chosen) -> dict[str, list[int]]:
    """The roles of a cell with a route, or with machines and their times. Empty if none fit."""
    texts = [at for at in table.unused if table.holds(at) == "text"]
    routes = table.roles.get("route") or [
        at
        for at in texts
        if "route" not in chosen
        and (
            table.meanings[at].role == "route"
            or names_steps(own_title(table, at))
            or ">" in str(table.sample(at))
        )
    ]
    for column in routes:
        cells = machine_cells.steps_by_cell(map(as_text, table.sample(column)))
        steps = [step for own in cells.values() for step in own]
        if max(map(len, cells.values()), default=0) < 2:
            continue
        if _has_times(steps):
            return {"route": [column], "duration": [column]}
        names = {name for step in steps for name in machine_cells.alternatives_in(step)}
        times = _times_by_machine(table, names, [column])
        if not times and (table.meanings[column].role == "route" or "route" in chosen):
            times = _time_series(table, series_in(table), None)
            times = times or [at for at in _lists_of_times(table) if table.holds(at) == "text"]
        if times:
            return {"route": [column], "duration": times}
    if "machine" in chosen and "machine" not in table.roles:
        return {}
    for column in table.roles.get("machine") or [
        at for at in texts if names_machines(table.header[at])
    ]:
        if table.titled("duration", "rate"):
            lists = [at for at in _lists_of_times(table) if table.holds(at) == "text"]
            return {"duration": lists} if lists and len(table.titled("duration")) == 1 else {}
        if _has_times(list(map(as_text, table.sample(column)))):
            return {"machine": [column], "duration": [column]}
    return {}


def find_route_columns(table: Table, chosen: Chosen) -> None:
    """Gives them their roles, and sets the stages, unless the user has named the durations."""
    if not chosen.keys().isdisjoint(TIME_ROLES):
        return
    roles = {} if chosen.keys() & {"machine", "route"} else in_series(table)
    if len(table.roles.get("machine", ())) > 1:
        times = _time_series(table, series_in(table), len(table.roles["machine"]))
        roles = {"duration": times} if times else {}
    roles = roles or in_a_cell(table, chosen)
    table.stages = [[index] for index in roles.pop("duration", ())]
    table.roles |= roles
