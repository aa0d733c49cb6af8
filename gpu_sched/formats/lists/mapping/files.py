"""Reading a mapping file."""

import dataclasses
import os
import re
import tomllib
from datetime import date
from pathlib import Path
from typing import Any

from gpu_sched.choices import GOAL_OPTIONS, IDLE, OBJECTIVES
from gpu_sched.errors import InputError, check_choice, quoted
from gpu_sched.formats.lists.choices import chosen_columns
from gpu_sched.formats.lists.mapping import SHOP_OPTIONS, ListMapping, TableSource
from gpu_sched.formats.lists.settings import ListSettings, by_machine
from gpu_sched.formats.lists.values.times import given_units
from gpu_sched.model.checks import finite_number

OPEN_QUESTION = "OPEN QUESTION:"
"""It begins the comment on a doubt that a draft could not settle."""
_MOST_TABLES, _MOST_CHARACTERS = 20, 1_000_000
_KINDS: dict[str, tuple[type, ...]] = {
    "file": (str,), "sheet": (str, int), "on": (dict, str, list), "optional": (bool,),
    "table": (int, str), "header": (int,), "across": (bool,), "encoding": (str,),
    "machines": (int, str, list), "stages": (int, str, list), "available": (str, list, dict),
    "start": (str, date), "hours": (str, list, dict), "holidays": (str, date, list, dict),
    "extra_hours": (str, list, dict), "tool_count": (int, str, list, dict),
    "mounted": (str, list, dict),
    "setups": (str, list), "where": (str, list, dict), "priority": (str, list, dict),
    "due_fraction": (int, float), "day_first": (bool,), "setup_weight": (int, float),
}  # fmt: skip
"""Text, for the other keys."""
_IN_WORDS = {
    str: "text in quotes", int: "a whole number", float: "a decimal", bool: "true or false",
    list: "a list", dict: "{ name = value }", date: "a date",
}  # fmt: skip
_SECTION = re.compile(r"\s*\[(\[?)\s*([\w.]+)\s*\]\]?\s*(#.*)?")
_KEY = re.compile(r"""\s*["']?([\w .-]+?)["']?\s*=.*""")


def looks_like_mapping(text: str) -> bool:
    return bool(re.search(r"^\s*\[\[\s*table\s*\]\]", text[:_MOST_CHARACTERS], re.MULTILINE))


def open_questions(text: str) -> list[str]:
    return [
        f"Line {number} of the mapping file has an open question. Settle it, and delete the comment"
        for number, line in enumerate(text.split("\n"), 1)
        if line.lstrip("# ").startswith(OPEN_QUESTION)
    ]


def _key_lines(text: str) -> dict[str, int]:
    """tomllib keeps no positions."""
    lines, section, tables = dict[str, int](), "", 0
    for number, line in enumerate(text.split("\n"), 1):
        if found := _SECTION.fullmatch(line):
            tables += bool(found[1])
            section = found[2].replace("table", f"table.{tables - 1}", 1)
            lines.setdefault(section, number)
        elif found := _KEY.fullmatch(line):
            lines.setdefault(f"{section}.{found[1].replace('-', '_')}".lstrip("."), number)
    return lines


class _Parser:
    def __init__(self, text: str, folder: Path) -> None:
        self._lines, self._folder, self._key = _key_lines(text), folder, ""

    def mapping(self, document: dict[str, Any]) -> ListMapping:
        try:
            return self._mapping(document)
        except InputError as error:
            keys = [self._key.rsplit(".", cut)[0] for cut in range(3)]
            lines = [f"line {self._lines[key]}: " for key in keys if key in self._lines]
            raise InputError("".join(lines[:1]) + str(error)) from None

    def _entries(self, section: str, given: Any) -> Any:
        """Errors are put down to the entry that was last handed out."""
        self._key = section
        if not isinstance(given, dict):
            raise InputError(f"{section} must be a section, as in [{section.partition('.')[0]}]")
        for name, value in given.items():
            self._key = f"{section}.{name.replace('-', '_')}".lstrip(".")
            yield name.replace("-", "_"), value
        self._key = section

    def _mapping(self, document: dict[str, Any]) -> ListMapping:
        for name, _ in self._entries("", document):
            check_choice("section", name, ("table", "columns", "units", "options"))
        listed, tables = document.get("table"), list[TableSource]()
        if not isinstance(listed, list) or not 0 < len(listed) <= _MOST_TABLES:
            raise InputError(f"a mapping file has from 1 to {_MOST_TABLES} sections [[table]]")
        for number, given in enumerate(listed):
            tables.append(self._table(f"table.{number}", given, tables))
        columns, units = self._columns(document.get("columns", {})), dict[str, str]()
        for role, unit in self._entries("units", document.get("units", {})):
            units |= given_units(ListSettings(units={role: unit}))
        options = dict(map(self._option, self._entries("options", document.get("options", {}))))
        goal = {name: options.pop(name) for name in GOAL_OPTIONS if name in options}
        settings = ListSettings(units=units, objective=goal.get("objective"), **options)
        return ListMapping(tables, columns, settings, goal, self._lines)

    def _table(self, section: str, given: Any, before: list[TableSource]) -> TableSource:
        keys: dict[str, Any] = {}
        for name, value in self._entries(section, given):
            check_choice("key", name, (one.name for one in dataclasses.fields(TableSource)))
            keys[name] = _checked(name, value)
            if name in ("on", "optional") and not before:
                raise InputError(f"the first table holds the orders, and takes no {name}")
            if name == "on":
                pairs = value.items() if isinstance(value, dict) else zip(*[_titles(value)] * 2)  # noqa: B905
                keys[name] = {left: _title(right) for left, right in pairs}
        if "file" not in keys:
            if not before:
                raise InputError('the first table needs a file, as in file = "orders.xlsx"')
            keys = {"file": before[-1].file, "encoding": before[-1].encoding} | keys
        if before and "on" not in keys:
            raise InputError(
                'a later table needs the columns that join it, as in on = { Item = "Part" }'
            )
        return TableSource(**keys)

    def _columns(self, given: Any) -> dict[str, list[str]]:
        titles = {}
        for name, value in self._entries("columns", given):
            titles[name] = _titles(value)
            beside = {"due": ""} if "due" in given and name != "due" else {}
            *_, role = chosen_columns(beside | {name: ""})
            if self._key in self._lines:
                self._lines[f"columns.{role}"] = self._lines[self._key]
        return chosen_columns(titles)

    def _option(self, entry: tuple[str, Any]) -> tuple[str, Any]:
        name, value = entry
        try:
            check_choice("option", name, (*SHOP_OPTIONS, *GOAL_OPTIONS))
        except InputError as error:
            raise InputError(f"{error}. All others belong on the command line") from None
        _checked(name, value)
        if name in ("holidays", "extra_hours"):
            value = [
                f"{label}=" * bool(label) + (self._as_file(day) or str(day))
                for label, days in by_machine(value).items()
                for day in days
            ]
        if name == "setup_weight":
            finite_number(name, value, 0, 10**12)
        elif name in GOAL_OPTIONS:
            check_choice(name, value, OBJECTIVES if name == "objective" else IDLE)
        else:
            alone = ListSettings(**{"start": "now", name: value})
            alone.calendar(), alone.conditions(), alone.priority_scale()
        return name, value

    def _as_file(self, day: Any) -> str | None:
        path = os.path.join(self._folder, str(day))
        return path if os.path.isfile(path) else None


def _checked(name: str, value: Any) -> Any:
    kinds = _KINDS.get(name, (str,))
    if not isinstance(value, kinds) or (isinstance(value, bool) and bool not in kinds):
        raise InputError(f"{name} takes {' or '.join(map(_IN_WORDS.__getitem__, kinds))}")
    for part in value if isinstance(value, list) else ():
        if isinstance(part, list | dict | bool):
            raise InputError(f"{quoted(part)} cannot stand in the list for {name}")
    return value


def _title(value: Any) -> str:
    if type(value) not in (str, int):
        raise InputError(f"{quoted(value)} is neither a title in quotes nor a column's number")
    return str(value)


def _titles(value: Any) -> list[str]:
    return list(map(_title, value if isinstance(value, list) else [value])) or [""]


def parse_mapping(text: str, folder: Path) -> ListMapping:
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"a mapping file may have at most {_MOST_CHARACTERS:,} characters")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        cause = f"line {found[2]}: {found[1]}" if found else str(error)
        raise InputError(
            f"{cause}. Text and titles with spaces need quotes, and a \\ in a path is written as /"
        ) from None
    return _Parser(text, folder).mapping(document)
