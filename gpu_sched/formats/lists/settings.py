"""The options that settle how a job list is read."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.choices import BLANK_DUE, LATENESS, LIST_SHOPS, WITHOUT_DUE_DATES
from gpu_sched.errors import InputError, check_choice, each_once, quoted
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.holidays import Holidays, days_and_stops
from gpu_sched.limits import MOST_MACHINES
from gpu_sched.model.calendar import Calendar
from gpu_sched.model.checks import finite_number, whole_number
from gpu_sched.model.machines import Machines

FIRST_IS_HIGHEST = "1-highest"
_DIRECTIONS = FIRST_IS_HIGHEST, "1-lowest"


class Condition(NamedTuple):
    column: str
    value: str
    is_wanted: bool = True

    def __str__(self) -> str:
        return f"{self.column}{'=' if self.is_wanted else '!='}{self.value}"


@dataclass(frozen=True)
class ListSettings:
    """`read_all` documents them."""

    columns: Mapping[str, str | int | Sequence[str]] | None = None
    sheet: str | int | None = None
    day_first: bool | None = None
    decimal: str | None = None
    start: str | date | None = None
    hours: str | Sequence[str] | Mapping[str, Any] | None = None
    holidays: Holidays | Mapping[str, Holidays] | None = None
    setups: str | os.PathLike[str] | Sequence[str] | None = None
    table: int | str | None = None
    where: Mapping[str, Any] | Sequence[str] | str | None = None
    priority: Mapping[Any, float] | Sequence[Any] | str | None = None
    blank_due: str | None = None
    due_fraction: float | None = None
    units: Mapping[str, str] | None = None
    objective: str | None = None
    machines: int | str | Sequence[str] | None = None
    shop: str | None = None
    available: Mapping[str, Any] | Sequence[Any] | str | None = None
    stages: int | str | Sequence[int] | None = None
    strict: bool = False
    extra_hours: Holidays | Mapping[str, Holidays] | None = None
    lateness: str | None = None
    tool_count: Mapping[str, int] | Sequence[str] | str | int | None = None
    mounted: Mapping[str, str] | Sequence[str] | str | None = None

    def __post_init__(self) -> None:
        for name in ("columns", "units"):
            if not isinstance(getattr(self, name), Mapping | None):
                raise InputError(f"{name} takes a dictionary, not {quoted(getattr(self, name))}")
        if self.decimal is not None:
            check_choice("decimal mark", self.decimal, ".,")
        if self.shop is not None:
            check_choice("shop", self.shop, LIST_SHOPS)
        if self.lateness is not None:
            check_choice("lateness", self.lateness, LATENESS)
        tool_counts(self.tool_count)
        self.machine_list()
        if self.stage_counts() and self.shop == "parallel":
            raise InputError("--stages cannot be combined with --shop parallel")
        if self.blank_due is not None:
            check_choice("blank_due", self.blank_due, BLANK_DUE)
        if self.due_fraction is not None:
            share = finite_number("due_fraction", self.due_fraction, 0, 1000)
            object.__setattr__(self, "due_fraction", share)

    @property
    def does_without_due(self) -> bool:
        return self.objective in WITHOUT_DUE_DATES

    @property
    def due_may_be_blank(self) -> bool:
        return bool(self.blank_due) or self.does_without_due

    def machine_list(self) -> int | list[str] | None:
        """Their number, or their names."""
        given = self.machines
        if isinstance(given, str):
            is_number = re.fullmatch(r"\s*[-+]?\d{1,18}\s*", given)
            given = int(given) if is_number else [name.strip() for name in given.split(",")]
        if isinstance(given, list | tuple):
            return list(Machines.of(given, None, None).names)
        return None if given is None else whole_number("machines", given, 1, MOST_MACHINES)

    def stage_counts(self) -> list[int]:
        """The machines of each stage; empty unless they are given."""
        given: Any = () if self.stages is None else self.stages
        parts = given.split(",") if isinstance(given, str) else np.ravel(given).tolist()
        return [_count("each entry of --stages", one, MOST_MACHINES) for one in parts]

    def free_times(self, names: Sequence[str]) -> dict[str, Any]:
        """By name, from "Saw=2,Mill=3" or from a time for each machine in turn."""
        if isinstance(self.available, Mapping):
            return {str(name): time for name, time in self.available.items()}
        given = self.available if isinstance(self.available, list | tuple) else [self.available]
        parts: list[Any] = [
            part for one in given for part in (one.split(",") if isinstance(one, str) else [one])
        ]
        if all(isinstance(part, str) and "=" in part for part in parts):
            return each_once("--available", (one.rpartition("=")[::2] for one in parts))
        if len(parts) != len(names):
            raise InputError(
                f"--available takes NAME=TIME, or a time for each of the {len(names)} machines"
            )
        return dict(zip(names, parts, strict=True))

    def conditions(self) -> list[Condition]:
        if isinstance(self.where, Mapping):
            return [
                Condition(str(column), as_text(value))
                for column, given in self.where.items()
                for value in (given if isinstance(given, list | tuple | set | range) else [given])
            ]
        texts = self.where if isinstance(self.where, list | tuple) else [self.where]
        return [_condition(text) for text in texts if text is not None]

    def priority_scale(self) -> str | dict[str, int | float] | None:
        """A direction, or the weight of each word."""
        given = self.priority
        if given is None or (isinstance(given, str) and given in _DIRECTIONS):
            return given
        if isinstance(given, str) and "=" in given:
            given = each_once("--priority", map(_weighted, given.split(",")))
        elif not isinstance(given, Mapping):
            words = given if isinstance(given, list | tuple) else str(given).split(",")
            if len(words) < 2:
                check_choice("priority", given, (*_DIRECTIONS, "a list such as urgent,normal"))
            given = {word: len(words) - place for place, word in enumerate(words)}
        return {
            as_text(word).strip(): finite_number(f"the weight of {quoted(word)}", weight, 0, 10**12)
            for word, weight in given.items()
        }

    def calendar(self) -> Calendar | None:
        """That which all machines share."""
        if self.start is None:
            if self.hours is not None or self.holidays or self.extra_hours:
                raise InputError(
                    "working hours and holidays need --start, the time at which work begins"
                )
            return None
        hours, holidays = (by_machine(one).get("", []) for one in (self.hours, self.holidays or ()))
        start, is_empty = moment_from(self.start, "--start"), self.hours in ([], ())
        return Calendar(start, "" if is_empty else joined_hours(hours), *days_and_stops(holidays))

    @property
    def has_own_hours(self) -> bool:
        """Whether some machine may work when others do not, or outside the usual hours."""
        labels = {*by_machine(self.hours), *by_machine(self.holidays)}
        return bool(labels - {""} or self.extra_hours)


def by_machine(given: Any) -> dict[str, list[Any]]:
    """From a dictionary, or entries such as "Saw=...". Those for all machines stand under ""."""

    def listed(value: Any) -> list[Any]:
        is_one = isinstance(value, str) or not isinstance(value, Iterable)
        return [] if value is None else [value] if is_one else list(value)

    if isinstance(given, Mapping):
        return {str(label): listed(value) for label, value in given.items()}
    found: dict[str, list[Any]] = {}
    for entry in listed(given):
        is_own = isinstance(entry, str) and "=" in entry and not os.path.isfile(entry)
        label, _, value = entry.rpartition("=") if is_own else ("", "", entry)
        found.setdefault(label.strip(), []).append(value)
    return found


def joined_hours(entries: Sequence[Any]) -> str | None:
    first, *more = dict.fromkeys(map(str, entries)) or [None]
    # Times with no days would otherwise go on with the days before them.
    return first and "; ".join(
        [first, *(re.sub(r"^ *(?=\d)", "Mon-Sun ", str(one)) for one in more)]
    )


def pairs_in(given: Any) -> dict[str, list[Any]]:
    """As `by_machine`, where commas may also part entries, as in "W1=2,W2=3"."""
    texts = [given] if isinstance(given, str) else given
    if isinstance(texts, list | tuple):
        given = [part for one in texts for part in re.split(r",(?=[^,]*=)", str(one))]
    return by_machine(given)


def tool_counts(given: Any) -> dict[str, int]:
    """A number with no name is that of all other tools, and stands under ""."""
    pairs = ((label, one) for label, own in pairs_in(given).items() for one in own)
    return {
        label: _count(f"--tool-count {label}".strip(), count, 10**9)
        for label, count in each_once("--tool-count", pairs).items()
    }


def _count(name: str, given: Any, most: int) -> int:
    """From 1. It may be written as text."""
    is_digits = re.fullmatch(r"\s*\d{1,9}\s*", str(given))
    return whole_number(name, int(given) if is_digits else given, 1, most)


def _condition(text: object) -> Condition:
    if not (found := isinstance(text, str) and re.fullmatch(r"(.+?)(!?)=(.*)", text, re.DOTALL)):
        raise InputError(f"--where takes COLUMN=VALUE or COLUMN!=VALUE, not {quoted(text)}")
    return Condition(found[1].strip(), found[3].strip(), not found[2])


def _weighted(text: str) -> tuple[str, float]:
    word, _, weight = text.rpartition("=")
    try:
        return word, float(weight)
    except ValueError:
        raise InputError(f"--priority: {quoted(text)} is not like urgent=3") from None


def moment_from(start: str | date, flag: str) -> datetime:
    try:
        if start == "now":
            return datetime.now().replace(second=0, microsecond=0)
        moment = datetime.fromisoformat(start.strip()) if isinstance(start, str) else start
        moment = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    except (ValueError, TypeError):
        raise InputError(
            f"{flag} takes a time like 2027-03-01T08:00, or now, not {quoted(start)}"
        ) from None
    if moment.tzinfo:
        raise InputError(f"{flag} takes the shop's local time, with no time zone")
    return moment
