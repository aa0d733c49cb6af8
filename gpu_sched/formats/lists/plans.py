"""The order of the jobs in a plan file."""

from typing import Any

from gpu_sched.errors import InputError
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.layout.header import GOOD
from gpu_sched.formats.lists.layout.sheets import sheets_of
from gpu_sched.formats.source import Source
from gpu_sched.model.instance import Instance


def plan_names(source: Source, instance: Instance) -> list[str]:
    """The job names of a plan file, in the order of its rows."""
    known = set(instance.names)

    def columns(rows: list[list[Any]]) -> list[list[str]]:
        return [
            [as_text(row[index]) if index < len(row) else "" for row in rows]
            for index in range(min(100, max(map(len, rows), default=0)))
        ]

    def found(names: list[str]) -> int:
        return len(known.intersection(names))

    def is_titled(names: list[str]) -> bool:
        origin = instance.origin
        title = (
            "job"
            if origin is None or origin.name_column is None
            else origin.header[origin.name_column]
        )
        return any(name.casefold() in (title.casefold(), "job") for name in names[:20])

    sheets = sheets_of(
        source,
        None,
        lambda rows: GOOD * max((found(own) for own in (*columns(rows), *rows[:1])), default=0),
    )
    candidates = [own for sheet in sheets for own in columns(sheet.rows)]
    candidates += [list(map(as_text, sheet.rows[0])) for sheet in sheets if len(sheet.rows) == 1]
    names = [
        name
        for name in max(
            candidates, key=lambda own: (found(own) > 0 and is_titled(own), found(own)), default=[]
        )
        if name
    ]
    first = next((index for index, name in enumerate(names) if name in known), None)
    if first is None:
        raise InputError("no column of it holds the names of these jobs")
    return names[first : -1 if names[-1].casefold() == "total" and names[-1] not in known else None]
