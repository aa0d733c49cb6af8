"""The names of the jobs, and the precedence that cells give by name."""

import re

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.choices import Chosen
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.language.titles import PLAINEST_NAMES, names_only
from gpu_sched.formats.lists.language.words import cell_words, compact
from gpu_sched.formats.lists.table import Table


def _are_names(texts: list[str]) -> bool:
    return all(texts) and len(set(texts)) == len(texts)


def _all_match(table: Table, index: int, pattern: str) -> bool:
    return all(re.fullmatch(pattern, as_text(cell)) for cell in table.sample(index) or [""])


def _may_be_names(table: Table, index: int) -> bool:
    """Small numbers under "Lot" may be its size."""
    is_sure = (
        table.rank(index) <= PLAINEST_NAMES or {"job", "number"} <= table.meanings[index].kinds
    )
    is_long = table.holds(index) == "text" or _all_match(table, index, r"\d{4,}")
    return bool(table.sample(index)) and (is_sure or is_long)


def _untitled(table: Table) -> list[int]:
    """The first column, or codes such as K-11 under a title that is not known."""
    first = next((at for at in table.places if table.sample(at)), None)
    unknown = [at for at in table.unused if table.meanings[at].kinds <= {"unknown", "filler"}]
    codes = [
        at for at in unknown if table.holds(at) == "text" and _all_match(table, at, r"\S*\d\S*")
    ]
    return [at for at in table.unused if at == first and _may_be_names(table, at)] or codes[:1]


def choose_names(table: Table, chosen: Chosen) -> list[int]:
    """The column that tells the jobs apart; or two, as an order and its operation; or none."""
    titled = [
        at for at in table.roles.pop("job", []) if "job" in chosen or _may_be_names(table, at)
    ]
    candidates = titled if titled or "job" in chosen else _untitled(table)
    for index in candidates:
        if _are_names(table.texts(index)):
            table.roles["job"] = [index]
            return [index]
    steps = [
        at for at in table.unused if names_only(table.header[at], "operation", "line", "machine")
    ]
    steps = [*table.roles.get("operation", ()), *steps, *table.roles.get("machine", ())]
    for index, step in ((index, step) for index in candidates[:1] for step in steps):
        if all(table.texts(index)) and _are_names(names_from(table, [index, step])):
            return [index, step]
    for index in titled:
        if "job" in chosen or table.rank(index) <= PLAINEST_NAMES:
            raise _not_apart(table, index)
    return []


def names_from(table: Table, columns: list[int]) -> list[str]:
    if not columns:
        return [str(number) for number in range(1, len(table.rows) + 1)]
    parts = [table.texts(index) for index in columns]
    return parts[0] if len(parts) == 1 else list(map("/".join, zip(*parts, strict=True)))


def _not_apart(table: Table, index: int) -> InputError:
    seen: dict[str, int] = {}
    for job, name in enumerate(table.texts(index)):
        if not name or seen.setdefault(name, job) != job:
            break
    fault = "the cell is empty"
    if name:
        fault = f"{quoted(name)} is also the name in {table.line(table.numbers[seen[name]])}"
    others = [
        at for at in table.unused if table.holds(at) == "text" and _are_names(table.texts(at))
    ]
    return doubt(
        f"{table.place(job, index)}: {fault}. Each job needs a name of its own",
        [*(table.naming("job", at) for at in others), f"to number the jobs: {table.naming('job')}"],
    )


def precedence(table: Table, column: int, places: dict[str, int | None]) -> list[tuple[int, int]]:
    """`places` has None for a job that is left out, which holds nothing back."""
    pairs, dropped = [], 0
    for job, cell in enumerate(table.column(column)):
        words = [as_text(cell)]
        for marks in (r"[;|\n；、]", "[,，]"):  # a name may itself hold one of them
            words = [
                part.strip()
                for word in words
                for part in ([word] if word in places else re.split(marks, word))
            ]
        if len(words) == 1 and words[0] not in places and places.keys() >= set(words[0].split()):
            words = words[0].split()
        for word in words:
            if (before := places.get(word)) is not None:
                pairs.append((before, job))
            elif word in places:
                dropped += 1
            elif word not in ("", "-") and compact(word) not in cell_words("none"):
                raise InputError(
                    f"{table.place(job, column)}: there is no job named {quoted(word)}"
                )
    if dropped:
        table.notes.append(f"{dropped:,} predecessor(s) are left out, and taken to be finished.")
    return pairs
