"""Writing a mapping file, with its questions and unused columns as comments."""

import dataclasses
import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gpu_sched.formats.lists.choices import TIME_ROLES
from gpu_sched.formats.lists.mapping import SHOP_OPTIONS, ListMapping, TableSource
from gpu_sched.formats.lists.mapping.answers import Answer, Question
from gpu_sched.formats.lists.mapping.files import OPEN_QUESTION
from gpu_sched.formats.lists.values.times import given_units

_WIDTH = 100
_HEADING = (
    "Drafted by gpu-sched inspect. Check it, and then give it in place of the list: "
    "gpu-sched solve THIS_FILE. Names of files are relative to this one."
)
_ROLES = (
    'A role takes a title, a list of titles, or a formula such as "[Setup] + [Qty] * [Min/pc]". '
    "The commonest are job, operation, machine, route, duration, due, weight, release and family."
)
Line = tuple[str, str, Any]
"""A section, a key and its value."""


def _escaped(text: str) -> str:
    """A file has no control characters, whatever the cells hold."""
    return "".join(one if one.isprintable() else f"\\U{ord(one):08x}" for one in text)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_key(name)} = {_value(one)}" for name, one in value.items())
        return f"{{ {', '.join(pairs)} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return _value(value[0]) if len(value) == 1 else f"[{', '.join(map(_value, value))}]"
    if isinstance(value, bool | int | float):
        return json.dumps(value)
    return _escaped(json.dumps(str(value), ensure_ascii=False))


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(_escaped(text), _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _table(source: TableSource, before: TableSource | None) -> Iterator[str]:
    yield from ("", "[[table]]")
    for field in dataclasses.fields(source):
        value = getattr(source, field.name)
        is_as_before = before and before.file == source.file and field.name in ("file", "encoding")
        if value is not None and value is not False and not is_as_before:
            yield f"{field.name} = {_value(value)}"


def _lines_of(answer: Answer, question: Question, mapping: ListMapping) -> list[Line]:
    """A refusal's draft leaves out the roles in doubt, so each answer has all that it needs."""
    options = dict(answer.options)
    columns = {
        role: title for role, title in options.pop("columns", {}).items() if role != "ignore"
    }
    if question.is_refusal:
        given = {*question.answers[0].options.get("columns", ()), *columns}
        given |= set(TIME_ROLES) if given & set(TIME_ROLES) else set()
        columns |= {
            one: mapping.columns[one] for one in (question.roles - given) & mapping.columns.keys()
        }
    lines: list[Line] = [("columns", role, title) for role, title in columns.items()]
    lines += [("units", role, unit) for role, unit in options.pop("units", {}).items()]
    return lines + [
        ("[table]" if name in ("sheet", "table") else "options", name, value)
        for name, value in options.items()
    ]


def _question(question: Question, mapping: ListMapping) -> tuple[str, list[str]]:
    """The section that it stands in, and its comments."""
    ways = [(one, _lines_of(one, question, mapping)) for one in question.answers]
    sections = [section for _, lines in ways for section, _, _ in lines if section != "[table]"]
    home = sections[0] if sections else "columns"
    comments = [
        "",
        *_comment(f"{OPEN_QUESTION if question.is_refusal else 'Doubt:'} {question.cause}"),
    ]
    for number, (answer, lines) in enumerate(ways, 1):
        comments += _comment(f"({number}) {answer.label}" + ": nothing to add" * (not lines))
        comments += [
            f"#     {key} = {_value(value)}" + f"  # under [{section}]" * (section != home)
            for section, key, value in lines
        ]
    return home, comments


def draft(
    mapping: ListMapping,
    questions: Sequence[Question],
    unused: Sequence[str],
    sheets: Sequence[str],
) -> str:
    """`unused` describes each column that has no role, and `sheets` each table that is not read."""
    in_doubt = {role for one in questions if one.is_refusal for role in one.roles}
    options = {name: getattr(mapping.settings, name) for name in SHOP_OPTIONS} | dict(mapping.goal)
    sections: dict[str, Mapping[str, Any]] = {
        "columns": {role: own for role, own in mapping.columns.items() if role not in in_doubt},
        "units": given_units(mapping.settings),
        "options": {name: value for name, value in options.items() if value is not None},
    }
    lines = _comment(_HEADING)
    for before, source in zip([None, *mapping.tables], mapping.tables, strict=False):
        lines += _table(source, before)
    lines += [line for sheet in sheets for line in ("", *_comment(f"Not read: {sheet}"))]
    asked = [_question(one, mapping) for one in questions]
    for section, entries in sections.items():
        lines += ["", f"[{section}]", *_comment(_ROLES) * (section == "columns")]
        lines += [f"{name} = {_value(value)}" for name, value in entries.items()]
        if section == "columns":
            lines += [line for one in unused for line in _comment(f"Not used: {one}")]
        lines += [line for home, comments in asked if home == section for line in comments]
    return "\n".join([*lines, ""])
