"""Columns that give each job a setup time on one of several machines."""

import re

from gpu_sched.formats.lists.language.titles import meaning_of
from gpu_sched.formats.lists.language.words import folded
from gpu_sched.formats.lists.table import Table

_OF_ANY_MACHINE = {"time", "duration", "work", "planned", "filler", "per", "piece", "cycle"}


def _own_words(title: str) -> set[str]:
    """Less its aside, its unit and such words as "time"."""
    words = re.findall(r"[^\W\d_]+|\d+", folded(re.sub(r"[(\[].*", "", title)))
    return {
        word
        for word in words
        if len(word) == 1 or not meaning_of(word).kinds <= _OF_ANY_MACHINE or word.isdecimal()
    }


def setups_by_stage(table: Table, stages: list[int]) -> dict[int, int]:
    """By a stage's column: the one whose title is that stage's and a word for setup."""
    titled = [at for at in table.places if table.says(at, "setup") and at not in table.ignored]
    found = {}
    for stage in (at for at in stages if at not in titled):
        name = _own_words(table.header[stage])
        own = [at for at in titled if name and name < _own_words(table.header[at])]
        if len(own) == 1 and table.holds(own[0]) in ("number", "time", "blank"):
            found[stage] = own[0]
    return found if len(stages) > 1 and len(set(found.values())) == len(found) else {}
