"""The names of the jobs, and the precedence that cells give by name."""

import re

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.language.words import cell_words, compact
from gpu_sched.formats.lists.table import Table


def are_names(texts: list[str]) -> bool:
    return all(texts) and len(set(texts)) == len(texts)


def names_from(table: Table, columns: list[int]) -> list[str]:
    """With no columns, the rows of the first table are numbered."""
    if not columns:
        numbers = table.serials
        return [numbers.setdefault(row, str(len(numbers) + 1)) for row in table.source_rows(0)]
    parts = [table.texts(index) for index in columns]
    return parts[0] if len(parts) == 1 else list(map("/".join, zip(*parts, strict=True)))


def not_apart(table: Table, columns: list[int]) -> InputError:
    seen, index = dict[str, int](), columns[0]
    for job, name in enumerate(names_from(table, columns)):
        if not name or seen.setdefault(name, job) != job:
            break
    fault = "the cell is empty"
    if name:
        fault = f"{quoted(name)} is also the name in {table.row_name(seen[name], index)}"
    others = [at for at in table.unused if table.holds(at) == "text" and are_names(table.texts(at))]
    seconds = [
        at
        for at in table.unused
        if table.says(at, "job", "line", "piece", "family", "number")
        and all(table.texts(index))
        and are_names(names_from(table, [index, at]))
    ]
    return doubt(
        f"{table.place(job, index)}: {fault}. Each job needs a name of its own",
        [
            *(table.naming("job", at) for at in others),
            *(table.naming("job", index, at) for at in seconds[:2] if not others),
            f"to number the jobs: {table.naming('job')}",
        ],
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
