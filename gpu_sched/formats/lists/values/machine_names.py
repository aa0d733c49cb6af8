"""The names of a list's machines, from its cells, its titles and `--machines`."""

import re
from typing import Any

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.doubts import doubt, listing, option
from gpu_sched.formats.lists.language.titles import meaning_of
from gpu_sched.formats.lists.language.words import cell_words, compact, folded
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.due_dates import is_blank
from gpu_sched.limits import MOST_CELLS, MOST_MACHINES

_ASIDE = re.compile(r"\s*[(\[][^)\]]*[)\]]")
_LISTED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_QUOTED = re.compile(r"""^['"‘“„«](.*)['"’”“»]$""")
"""Programs write a list as ['Saw', 'Mill']."""
_BETWEEN = re.compile(r"\s*[,;|\n，、；]\s*")


def key_of_machine(name: str) -> str:
    """Letter case, accents and repeated spaces do not matter, and 7.0 is 7."""
    return _whole(" ".join(folded(name).split()))


def _whole(name: str) -> str:
    return name[:-2] if name.endswith(".0") and name[:-2].isdecimal() else name


def machines_in(text: str, alone: set[str]) -> list[str]:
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


def _named_by_cell(table: Table, given: list[str]) -> dict[str, list[str]]:
    cells = dict.fromkeys(text for at in table.roles.get("machine", ()) for text in table.texts(at))
    keys = set(map(key_of_machine, given))
    plain = {
        key_of_machine(part)
        for text in cells
        for part in machines_in(text, set())
        if "/" not in part
    }
    return {
        text: [text] if key_of_machine(text) in keys else machines_in(text, keys | plain)
        for text in cells
    }


def _in_natural_order(name: str) -> list[tuple[int, Any]]:
    parts = re.split(r"(\d{1,9})", key_of_machine(name))
    return [(0, int(part)) if part.isdecimal() else (1, part) for part in parts if part]


def names_of_titles(table: Table, columns: list[int]) -> list[str]:
    """Without their units, or a word such as "time" that they all have."""
    titles = [table.header[at] or str(at + 1) for at in columns]
    words = [_ASIDE.sub("", title).replace("_", " ").split() for title in titles]
    shared = set.intersection(*map(set, words))
    shared = {
        word
        for word in shared
        if not meaning_of(word).kinds & {"unknown", "machine", "line", "equipment", "stage"}
    }
    short = [" ".join(word for word in own if word not in shared) for own in words]
    return short if all(short) and len(set(map(key_of_machine, short))) == len(short) else titles


def has_column_for_each(table: Table) -> bool:
    """Whether each duration column stands for a machine."""
    return len(table.stages) > 1 >= len(table.roles.get("machine", ()))


def all_names(table: Table, settings: ListSettings, found: list[str]) -> list[str]:
    """`found` are those that the machine column has."""
    given = settings.machine_list()
    if has_column_for_each(table):
        names = names_of_titles(table, [stage[0] for stage in table.stages])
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
        f"--machines is {given}, but {table.titles(table.roles['machine'])} names "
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


def machines_called(label: str, names: list[str]) -> list[int]:
    key, keys = key_of_machine(label), list(map(key_of_machine, names))
    if key in keys:
        return [keys.index(key)]
    return [place for place, own in enumerate(keys) if re.fullmatch(_also_for(key), own)]


def machines_of(table: Table, settings: ListSettings) -> tuple[list[str], dict[str, list[int]]]:
    """The names of all, and by each text of the machine columns those that it allows.

    A text that allows any has none.
    """
    given, columns = settings.machine_list(), table.roles.get("machine", [])
    cells = _named_by_cell(table, given if isinstance(given, list) else [])
    found = {key_of_machine(part): part for parts in reversed(cells.values()) for part in parts}
    found = {key: _whole(name) if table.has_routes else name for key, name in found.items()}
    pairs = 0 if table.has_routes else len(found) * len(table.rows)
    if len(found) > MOST_MACHINES or pairs > MOST_CELLS:
        raise doubt(
            f"{table.titles(columns)} names {len(found):,} machines: the limits are "
            f"{MOST_MACHINES:,}, and {MOST_CELLS:,} for jobs times machines",
            [f"to pass over it: {table.naming('machine')}"] * (not table.has_routes),
        )
    names = all_names(table, settings, sorted(found.values(), key=_in_natural_order))
    places = {key_of_machine(name): [place] for place, name in enumerate(names)}

    def places_of(part: str, text: str) -> list[int]:
        if (key := key_of_machine(part)) not in places:
            places[key] = machines_called(part, names)
        if not places[key]:
            column = next(at for at in columns if text in table.texts(at))
            raise InputError(
                f"{table.place(table.texts(column).index(text), column)}: {quoted(part)} is "
                f"none of the machines {listing(map(quoted, names), 8)}"
            )
        return places[key]

    return names, {
        text: sorted({place for part in parts for place in places_of(part, text)})
        for text, parts in cells.items()
    }


def numbered(name: str, count: int) -> list[str]:
    """The names of so many machines that are alike."""
    joint = "." if name[-1:].isdecimal() else " "
    return [name] if count == 1 else [f"{name}{joint}{at}" for at in range(1, count + 1)]
