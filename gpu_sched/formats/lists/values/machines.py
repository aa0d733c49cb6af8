"""A list's parallel machines: their names, what each can run, and when each comes free."""

import re
from typing import Any

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells import dates
from gpu_sched.formats.lists.cells.numbers import amount
from gpu_sched.formats.lists.cells.text import CellError
from gpu_sched.formats.lists.doubts import doubt, listing, option
from gpu_sched.formats.lists.language.titles import meaning_of
from gpu_sched.formats.lists.language.words import cell_words, compact, folded
from gpu_sched.formats.lists.roles.lookalikes import may_be_time
from gpu_sched.formats.lists.settings import ListSettings, moment_from
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.columns import checked
from gpu_sched.formats.lists.values.due_dates import is_blank
from gpu_sched.formats.lists.values.times import Values
from gpu_sched.limits import MOST_CELLS, MOST_MACHINES

_ASIDE = re.compile(r"\s*[(\[][^)\]]*[)\]]")
_LISTED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_QUOTED = re.compile(r"""^['"‘“„«](.*)['"’”“»]$""")
"""Programs write a list as ['Saw', 'Mill']."""
_BETWEEN = re.compile(r"\s*[,;|\n，、；]\s*")


def key_of_machine(name: str) -> str:
    return " ".join(folded(name).split())


def _parts(text: str, alone: set[str]) -> list[str]:
    """Empty for any machine. A slash parts names only if one of them also stands alone."""
    if listed := _LISTED.fullmatch(text):
        text = listed[1].strip()
    is_open = text == "*" or is_blank(text) or compact(text) in cell_words("any")
    if is_open and key_of_machine(text) not in alone:
        return []
    words = "|".join(sorted(cell_words("or")))
    parts = [
        part for one in _BETWEEN.split(text) for part in re.split(rf"(?i)\s+(?:{words})\s+", one)
    ]
    slashed = [[part.strip() for part in one.split("/")] for one in parts]
    are_known = [any(key_of_machine(part) in alone for part in own) for own in slashed]
    chosen = (
        own if known else [one] for one, own, known in zip(parts, slashed, are_known, strict=True)
    )
    bare = (_QUOTED.sub(r"\1", part.strip()) for own in chosen for part in own)
    return [" ".join(part.split()) for part in bare if part.strip()]


def _named_by_cell(table: Table, column: int, given: list[str]) -> dict[str, list[str]]:
    cells, keys = dict.fromkeys(table.texts(column)), set(map(key_of_machine, given))
    plain = {
        key_of_machine(part) for text in cells for part in _parts(text, set()) if "/" not in part
    }
    return {
        text: [text] if key_of_machine(text) in keys else _parts(text, keys | plain)
        for text in cells
    }


def _in_natural_order(name: str) -> list[tuple[int, Any]]:
    parts = re.split(r"(\d{1,9})", key_of_machine(name))
    return [(0, int(part)) if part.isdecimal() else (1, part) for part in parts if part]


def _names_of_titles(table: Table) -> list[str]:
    """Without their units, or a word such as "time" that they all have."""
    titles = [table.header[stage[0]] or str(stage[0] + 1) for stage in table.stages]
    words = [_ASIDE.sub("", title).replace("_", " ").split() for title in titles]
    shared = set.intersection(*map(set, words))
    shared = {
        word
        for word in shared
        if not meaning_of(word).kinds & {"unknown", "machine", "line", "equipment", "stage"}
    }
    short = [" ".join(word for word in own if word not in shared) for own in words]
    return short if all(short) and len(set(map(key_of_machine, short))) == len(short) else titles


def _all_names(table: Table, settings: ListSettings, found: list[str]) -> list[str]:
    """`found` are those that the machine column has."""
    given = settings.machine_list()
    if len(table.stages) > 1:
        names = _names_of_titles(table)
        if isinstance(given, list):  # in the order of the columns, if those have the same names
            spelt = {key_of_machine(name): name for name in given}
            is_same = spelt.keys() == set(map(key_of_machine, names))
            names = [spelt[key_of_machine(name)] for name in names] if is_same else given
        if (count := given if isinstance(given, int) else len(names)) != len(table.stages):
            titles = table.titles(stage[0] for stage in table.stages)
            raise InputError(f"--machines gives {count}, but the durations are {titles}")
        return names
    if isinstance(given, list):
        return given
    numbers = [str(number) for number in range(1, (given or 1) + 1)]
    if given is None or given == len(found):
        return found or numbers
    if set(found) <= set(numbers):
        return numbers
    stems = {re.sub(r"\d+$", "", name) for name in found}
    if len(stems) == 1 and set(found) <= set(alike := [min(stems) + one for one in numbers]):
        return alike
    if len(found) == 1 and stems == set(found):
        return [f"{found[0]} {number}" for number in numbers]
    more = [*found, *(f"Machine {number}" for number in numbers[len(found) :])]
    raise doubt(
        f"--machines is {given}, but {table.title(*table.roles['machine'])} names "
        f"{len(found)} ({listing(map(quoted, found), 8)})",
        [
            f"to name them all: {option('machines', ','.join(more))}",
            f"if any job can run on any: {table.naming('machine')}",
        ],
    )


def _also_for(key: str) -> str:
    """A name such as "Press" stands for "Press 1", "Press 2" and so on, and "2" for "Press 2"."""
    if key.isdecimal():
        return rf"\D+{key}"
    return re.escape(key) + ("" if key[-1:].isdecimal() else r"[ #-]?\d+")


def _allowed(
    table: Table, column: int, cells: dict[str, list[str]], names: list[str]
) -> np.ndarray:
    """jobs × machines"""
    keys, rows = list(map(key_of_machine, names)), {}
    places = {key: [place] for place, key in enumerate(keys)}
    for text, parts in cells.items():
        rows[text] = np.full(len(names), not parts)
        for part in parts:
            key = key_of_machine(part)
            if key not in places:
                pattern = re.compile(_also_for(key))
                places[key] = [place for place, own in enumerate(keys) if pattern.fullmatch(own)]
            if not places[key]:
                raise InputError(
                    f"{table.place(table.texts(column).index(text), column)}: {quoted(part)} is "
                    f"none of the machines {listing(map(quoted, names), 8)}"
                )
            rows[text][places[key]] = True
    return np.array([rows[text] for text in table.texts(column)])


def add_machines(
    fields: dict[str, Any], table: Table, values: Values, settings: ListSettings
) -> None:
    """`duration` has a column for each stage. If the machines are parallel, it gets their names."""
    column, given, duration = table.first("machine"), settings.machine_list(), fields["duration"]
    if len(table.stages) > 1 and settings.shop != "parallel":
        _check_flow_shop(table, settings)
        return
    cells = (
        {}
        if column is None
        else _named_by_cell(table, column, given if isinstance(given, list) else [])
    )
    found = {key_of_machine(part): part for parts in reversed(cells.values()) for part in parts}
    if len(found) > MOST_MACHINES or len(found) * len(duration) > MOST_CELLS:
        raise doubt(
            f"{table.title(*table.roles['machine'])} names {len(found):,} machines: the limits are "
            f"{MOST_MACHINES:,}, and {MOST_CELLS:,} for jobs times machines",
            [f"to pass over it: {table.naming('machine')}"],
        )
    names = _all_names(table, settings, sorted(found.values(), key=_in_natural_order))
    if settings.shop and len(names) == 1 and given is None and column is None:
        _ask_for_machines(table, settings)
    if len(names) > 1 and settings.shop == "flow":
        raise InputError("--shop flow needs a column of durations for each machine")
    allowed = (
        np.ones((len(duration), 1), bool)
        if column is None
        else _allowed(table, column, cells, names)
    )
    if len(table.stages) > 1:
        allowed = allowed & np.array([values.has_time(stage) for stage in table.stages]).T
        _note_zeros(table, duration, allowed)
    for job in np.flatnonzero(~allowed.any(axis=1))[:1]:
        raise InputError(
            f"{table.line(table.numbers[job])}: the job has a time on no machine that may run it"
        )
    if settings.available:
        fields["available"] = _free_times(settings, names, values)
    if len(names) == 1:
        table.roles.pop("machine", None)
        return
    table.machines, table.can_run = names, np.broadcast_to(allowed, (len(duration), len(names)))
    duration = duration if allowed.all() else np.where(allowed, duration, np.nan)
    is_alike = duration.shape[1] == 1
    fields |= {
        "duration": duration[:, 0] if is_alike else duration,
        "machines": names,
        "shop": "parallel",
    }
    free = sum(not cells[text] for text in table.texts(column)) if column is not None else 0
    table.notes.append(
        f"Each job runs on one of {len(names):,} machines: {listing(names, 12)}."
        + f" {free:,} job(s) name none, and may run on any." * bool(free)
    )


def _check_flow_shop(table: Table, settings: ListSettings) -> None:
    if settings.available or (settings.machines and settings.shop is None):
        flag = "available" if settings.available else "machines"
        raise doubt(
            f"{table.titles(stage[0] for stage in table.stages)} are read as machines that every "
            f"job passes in turn, which take no --{flag}",
            ["if each job runs on one of them: --shop parallel"],
        )
    if settings.machines:
        _all_names(table, settings, [])


def _ask_for_machines(table: Table, settings: ListSettings) -> None:
    others = [at for at in table.unused if may_be_time(table, at)]
    columns = sorted([*table.roles["duration"], *others])
    raise doubt(
        f"--shop is given, but only {table.titles(table.roles['duration'])} has durations",
        [f"for a column on each machine: {table.naming('duration', *columns)}"] * bool(others)
        + ["for two that are alike: --machines 2"] * (settings.shop == "parallel"),
    )


def _note_zeros(table: Table, duration: np.ndarray, allowed: np.ndarray) -> None:
    is_zero = allowed & (duration == 0) & duration.any(axis=1, keepdims=True)
    for job, stage in np.argwhere(is_zero)[:1]:
        table.notes.append(
            f"A time of 0, as in {table.place(job, table.stages[stage][0])}, means that the job "
            "takes no time there. Leave the cell empty if it cannot run there."
        )


def _free_times(settings: ListSettings, names: list[str], values: Values) -> list[int | float]:
    keys, times = list(map(key_of_machine, names)), [0.0] * len(names)
    for name, cell in settings.free_times(names).items():
        if key_of_machine(name) not in keys:
            raise InputError(
                f"--available: {quoted(name)} is none of {listing(map(quoted, names), 8)}"
            )
        try:
            times[keys.index(key_of_machine(name))] = _free_time(cell, values)
        except CellError as error:
            raise InputError(f"--available {name}: {error}") from None
    return times


def _free_time(cell: Any, values: Values) -> int | float:
    if dates.date_parts(cell) is None:
        found = amount(cell, ".")
        if found.on_clock and values.calendar:
            raise CellError(
                f"{quoted(cell)} can be a time of day or a length of time: write the date too"
            )
        return checked(
            cell, values.scale.converted(found.value, found.unit.time or values.duration_unit)
        )
    if values.calendar is None:
        raise CellError("a date needs --start, the time at which work begins")
    return max(0, values.calendar.hours_until(moment_from(cell, "--available")))
