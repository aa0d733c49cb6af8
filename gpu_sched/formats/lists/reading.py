"""From a job list or a mapping file to an instance, with an account of how it was read."""

import dataclasses
import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gpu_sched.errors import InputError
from gpu_sched.formats.lists import account
from gpu_sched.formats.lists.applying import Reading
from gpu_sched.formats.lists.applying.orders import differing
from gpu_sched.formats.lists.books import Books
from gpu_sched.formats.lists.doubts import pointer_to_inspect
from gpu_sched.formats.lists.floor.step_rules import unused_tools
from gpu_sched.formats.lists.guessing import Guess
from gpu_sched.formats.lists.mapping import ListMapping
from gpu_sched.formats.lists.mapping.files import open_questions, parse_mapping
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.source import Source
from gpu_sched.model.instance import Instance
from gpu_sched.model.origin import Origin

log = logging.getLogger("gpu_sched")


def guessed(guess: Guess, books: Books) -> Reading:
    reading = Reading(guess.run(), books, guess.sheet_prefix)
    guess.doubt(reading)
    return reading


def read_list(books: Books, file: str, settings: ListSettings) -> Instance:
    reading = guessed(guess := Guess(books, [file], settings), books)
    why_no_due = "" if reading.instance.due is not None else guess.why_no_due(reading)
    return with_origin(reading, why_no_due and why_no_due + pointer_to_inspect(books.files))


def mapping_in(source: Source, options: Mapping[str, Any]) -> ListMapping:
    """`options` are those of `read`, and win over the file's."""
    return parse_mapping(source.text, source.path.parent).overridden(options)


def applied(source: Source, options: Mapping[str, Any], encoding: str | None) -> Reading:
    mapping = mapping_in(source, options)
    if isinstance(setups := options.get("setups"), str | Path) and Path(setups).is_file():
        own = dataclasses.replace(mapping.settings, setups=Path(setups).absolute())
        mapping = dataclasses.replace(mapping, settings=own)
    books = Books(encoding, source.path.parent)
    try:
        reading = Reading(mapping, books)
    except InputError as error:
        raise InputError(
            _with_line(str(error), mapping) + pointer_to_inspect(books.files[:1])
        ) from None
    reading.table.warnings[:0] = open_questions(source.text)
    return reading


def read_mapping(source: Source, options: Mapping[str, Any], encoding: str | None) -> Instance:
    reading = applied(source, options, encoding)
    why_no_due = (
        f'{source.path}: no column gives due dates: add a line such as due = "Ship by" under '
        "[columns]. The objectives completion and makespan need none"
    )
    instance = with_origin(reading, why_no_due * (reading.instance.due is None))
    if reading.mapping.goal and options.get("objective") is None:
        log.warning(
            "%s states a goal, %s. Pass it on with **instance.origin.goal.",
            source.path, dict(reading.mapping.goal),
        )  # fmt: skip
    return instance


def _with_line(message: str, mapping: ListMapping) -> str:
    """A message that begins with an option is about the line that states it."""
    found = re.match(r"--column (\w+)|--([a-z-]+)|(changeover table)", message)
    if not found:
        return message
    option = "setups" if found[3] else (found[2] or "").replace("-", "_")
    return mapping.line_of(f"columns.{found[1]}", f"options.{option}") + message


def with_origin(reading: Reading, why_no_due: str) -> Instance:
    table, jobs, values, books = reading.table, reading.jobs, reading.values, reading.books
    if reading.mapping.settings.strict and table.warnings:
        raise InputError("with --strict, each doubt must be settled.\n" + "\n".join(table.warnings))
    notes = [
        *account.how_understood(reading),
        *account.left_out(reading),
        *books.notes,
        *table.notes,
    ]
    keys = {at for part in table.parts for at in part.keys.values()} - table.used
    shown = [at for at in range(len(table.own_header)) if at not in keys]
    repeated = [rows for rows in reading.order_rows if len(rows) > 1]
    of_steps = [at for at in shown if differing(table, repeated, at)]
    own = [at for at in shown if at not in of_steps]
    names, machines = table.roles.get("job", []), table.roles.get("machine", [])
    reading.instance.origin = Origin(
        [table.header[at] for at in own],
        jobs.rows if own == list(table.places) else [[row[at] for at in own] for row in jobs.rows],
        own.index(names[0]) if len(names) == 1 and names[0] in own else None,
        notes,
        values.scale.unit,
        values.calendar,
        reading.dates,
        table.separator if table.separator in (";", "\t") else ",",
        values.columns.decimal or ".",
        why_no_due,
        reading.other_names(reading.mapping.goes_by_numbers),
        own.index(machines[0]) if len(machines) == 1 and machines[0] in own else None,
        table.warnings,
        books.encoding,
        [
            (table.header[at], [table.rows[row][at] for row in reading.shop.mode_rows])
            for at in of_steps
        ],
        books.files,
        reading.mapping.goal,
        unused_tools(reading.plant),
        {role: [table.header[at] for at in places] for role, places in table.roles.items()},
        values.shared_calendar,
        values.moments.day_first,
    )
    for note in (note for note in notes if note not in books.notes):
        log.info("%s", note)
    for text in table.warnings:
        log.warning("Warning: %s", text, extra={"is_about_the_list": True})
    return reading.instance
