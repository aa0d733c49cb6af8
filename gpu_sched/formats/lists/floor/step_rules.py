"""Tools, waits between steps, and which orders may pause."""

import re
from typing import Any

from gpu_sched.errors import InputError, each_once, quoted
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.doubts import listing
from gpu_sched.formats.lists.floor.plant import Plant
from gpu_sched.formats.lists.language.words import cell_words, compact
from gpu_sched.formats.lists.selecting.statuses import answer_in
from gpu_sched.formats.lists.settings import tool_counts
from gpu_sched.formats.lists.values.due_dates import is_blank
from gpu_sched.formats.lists.values.machine_names import key_of_machine
from gpu_sched.model.origin import UnusedTools

_NUMBER = "(?:n|no|nr|id|ref|code|name|number|nummer|番号)?"


def _tool_names(plant: Plant, column: int) -> list[str | None]:
    """By row, each in the spelling that comes first."""
    texts, spelt = plant.table.texts(column), dict[str, str]()
    names = {
        text: None if is_blank(text) else spelt.setdefault(key_of_machine(text), text)
        for text in dict.fromkeys(texts)
    }
    return list(map(names.__getitem__, texts))


def tools_of(plant: Plant) -> dict[str, Any]:
    table, given = plant.table, tool_counts(plant.machinery.settings.tool_count)
    columns = table.roles.get("tool", [])
    if not columns:
        if given or "tool_count" in table.roles:
            raise InputError("--tool-count needs the tools: add --column tool=TITLE")
        return {}
    names = _tool_names(plant, columns[0])
    keys = {key_of_machine(name): name for name in set(names) if name}
    counts = dict.fromkeys(keys.values(), given.pop("", 1)) | _counts_in_column(plant, names)
    given = each_once("--tool-count", ((key_of_machine(one), given[one]) for one in given))
    counts |= {keys[key]: count for key, count in given.items() if key in keys}
    if unknown := given.keys() - set(map(key_of_machine, plant.machinery.whole.texts(columns[0]))):
        table.warn(
            f"--tool-count names {listing(map(quoted, sorted(unknown)))}, which no order has"
        )
    several = [f"{count} of {name}" for name, count in sorted(counts.items()) if count > 1]
    table.notes.append(
        f"Orders share {len(counts):,} tool(s). There is one of each"
        + f", but {listing(several, 8)}" * bool(several)
        + "."
    )
    by_step = plant.routing.by_job(plant.by_operation(columns[0], names))
    return {"tool": by_step, "tool_count": counts}


def _counts_in_column(plant: Plant, names: list[str | None]) -> dict[str, int]:
    table, counts = plant.table, dict[str, int]()
    if (column := table.first("tool_count")) is None:
        return counts
    for row, (name, text) in enumerate(zip(names, table.texts(column), strict=True)):
        if name is None or is_blank(text):
            continue
        if not (found := re.fullmatch(r"0*([1-9]\d{0,8})(?:[.,]0+)?", text)):
            raise InputError(f"{table.place(row, column)}: {quoted(text)} is not a count from 1")
        if counts.setdefault(name, int(found[1])) != int(found[1]):
            raise InputError(f"{table.place(row, column)}: {quoted(name)} has another count above")
    return counts


def unused_tools(plant: Plant) -> list[UnusedTools]:
    """Columns that are titled as tools. They only matter if a plan has one in two places."""
    table = plant.table
    if "tool" in plant.chosen or plant.instance.machines == 1:
        return []
    title = re.compile(f"{_NUMBER}(?:{'|'.join(cell_words('tool'))})s?{_NUMBER}")
    return [
        UnusedTools(
            table.title(at),
            table.naming("tool", at),
            plant.routing.by_job(
                [names[row] for row in plant.mode_rows[plant.routing.first_mode[:-1]].tolist()]
            ),
        )
        for at in [*table.unused, *table.roles.get("family", ())]
        if title.fullmatch(compact(table.header[at]))
        if any(names := _tool_names(plant, at))
    ]


def lags_of(plant: Plant) -> dict[str, Any]:
    """One column has the wait after each row's step. In a row of stages there is one for each."""
    table, routing, columns = plant.table, plant.routing, plant.table.roles.get("lag")
    if not columns:
        return {}
    if "chain" in table.roles:
        raise InputError("--column lag needs routes, so it cannot be combined with --column chain")
    if len(columns) not in (1, len(table.stages) - 1, len(table.stages)):
        raise InputError(
            f"--column lag names {len(columns)} columns: give one, or one after each duration"
        )
    times = [plant.values.times(at) for at in columns] + [[0] * len(table.rows)]
    if len(columns) == 1:
        lags = plant.by_operation(columns[0], [time or None for time in times[0]])
    else:
        modes, firsts = plant.machinery.shop.modes, routing.first_mode[:-1]
        stages = (modes.stage if modes else routing.machine)[firsts]
        lags = [
            times[stage][row] for stage, row in zip(stages, plant.mode_rows[firsts], strict=True)
        ]
    by_job = routing.by_job([lag or 0 for lag in lags])
    if any(own[-1] for own in by_job):
        table.notes.append("A wait after an order's last step is not counted.")
    return {"lag": [own[:-1] for own in by_job]}


def pauses_of(plant: Plant) -> dict[str, Any]:
    """An order may pause unless one of its rows says no."""
    table, column = plant.table, plant.table.first("may_pause")
    if column is None:
        return {}
    answers = {cell: is_blank(cell) or answer_in(cell) for cell in set(table.column(column))}
    may_pause = [True] * len(plant.instance)
    jobs = plant.routing.job[plant.routing.operation].tolist()
    for job, row in zip(jobs, plant.mode_rows.tolist(), strict=True):
        if (answer := answers[cell := table.column(column)[row]]) is None:
            raise InputError(
                f"{table.place(row, column)}: {quoted(as_text(cell))} is neither yes nor no"
            )
        may_pause[job] &= answer
    return {"may_pause": may_pause}
