"""Working hours that differ by machine, as downtime on a time axis that runs around the clock."""

import functools
import itertools
import math
from collections.abc import Callable
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.errors import InputError, errors_of, quoted
from gpu_sched.formats.lists.doubts import listing
from gpu_sched.formats.lists.floor.plant import Plant
from gpu_sched.formats.lists.holidays import days_and_stops, extra_hours_in
from gpu_sched.formats.lists.settings import by_machine, joined_hours
from gpu_sched.limits import MOST_CALENDAR_DAYS
from gpu_sched.model.calendar import Calendar, Stop, weekly_shifts
from gpu_sched.model.stops import merged

_HOUR, _DAY = 3600, 24 * 3600
_SPARE_WEEKS = 4
_ROLES = {"hours": "machine_hours", "holidays": "machine_holidays", "extra_hours": "extra_hours"}
Periods = list[list[int]]
"""In seconds from the start."""


class _Hours(NamedTuple):
    calendar: Calendar
    extra: tuple[Stop, ...]

    def working(self, days: int) -> Periods:
        extra = ([self.calendar.seconds_to(one) for one in pair] for pair in self.extra)
        return merged([*self.calendar.working_periods(days), *extra])


def _between(periods: Periods, days: int) -> list[list[float]]:
    """In hours. After so many days a machine counts as working."""
    borders = np.clip([0, *itertools.chain(*periods), days * _DAY], 0, days * _DAY) / _HOUR
    return [pair for pair in borders.reshape(-1, 2).tolist() if pair[0] < pair[1]]


def _hours_by_machine(plant: Plant) -> list[_Hours]:
    """A machine's own hours replace those of all. Its holidays and extra hours add to theirs."""
    machinery, shared = plant.machinery, plant.values.shared_calendar
    assert shared
    readers: dict[str, Callable[[str], object]] = {
        "hours": weekly_shifts,
        # In a list of its own, a cell is never taken for the name of a file.
        "holidays": lambda cell: days_and_stops([[cell]]),
        "extra_hours": lambda cell: extra_hours_in([[cell]]),
    }
    for option, role in _ROLES.items():
        for row, column in set(machinery.cells(role).values()):
            with errors_of(f"{plant.table.place(row, column)}: "):
                readers[option](plant.table.texts(column)[row])
    entries = [machinery.entries(*pair) for pair in _ROLES.items()]
    of_all = {one: by_machine(getattr(machinery.settings, one)).get("", []) for one in _ROLES}
    known, found = dict[str, _Hours](), []
    for machine in range(plant.instance.machines):
        hours, holidays, extra = own = [one.get(machine, []) for one in entries]
        if (key := repr(own)) not in known:
            days_off = days_and_stops([*of_all["holidays"], *holidays])
            calendar = Calendar(shared.start, joined_hours(hours) or shared.hours, *days_off)
            known[key] = _Hours(calendar, tuple(extra_hours_in([*of_all["extra_hours"], *extra])))
        found.append(known[key])
    return found


def _days_needed(plant: Plant, hours: list[_Hours], rules: dict[str, Any]) -> int:
    """Enough for all work in turn on the machine that works least, with room to spare."""
    instance, routing = plant.instance, plant.routing
    weekly = np.array([one.calendar.weekly_hours for one in hours])
    least = routing.least(routing.time / weekly[routing.machine])
    if 2 * 7 * max(least.sum() / len(hours), routing.job_totals(least).max()) > MOST_CALENDAR_DAYS:
        raise InputError(
            "with hours for each machine, waits or --lateness calendar, the work must fit into "
            f"{MOST_CALENDAR_DAYS // 2:,} days. Are the durations in the right unit?"
        )
    work = np.maximum.reduceat(routing.time, routing.first_mode[:-1]).sum(dtype=float)
    if setups := instance.setups:
        work += routing.operations * max(setups.table.max(), setups.initial.max())
    times = (one for one in (instance.release, instance.available) if one is not None)
    waits = max(map(np.max, times), default=0) + sum(map(sum, rules.get("lag", ())))
    if instance.due is not None:
        waits = max(waits, instance.due[instance.is_dated].max())
    weeks = work / weekly.min() + routing.longest_route + _SPARE_WEEKS
    weeks += routing.operations * (not all(rules.get("may_pause", ())))
    closed = max(one.calendar.days_lost for one in hours)
    return min(math.ceil(waits / 24 + 7 * weeks + 7 * closed), MOST_CALENDAR_DAYS)


def _longest(periods: Periods) -> float:
    return max((end - max(0, begin) for begin, end in periods), default=0) / _HOUR


def _deadlines_to_fit(
    plant: Plant, hours: list[_Hours], may_pause: list[bool], days: int
) -> dict[str, Any]:
    """Work that is longer than a machine's shifts would fit after the last day that is laid out."""
    instance, routing = plant.instance, plant.routing

    @functools.cache
    def lengths(own: _Hours) -> tuple[float, float]:
        """Of the longest usual stretch of work, and of the longest with extra hours."""
        usual = _longest(Calendar(own.calendar.start, own.calendar.hours).working_periods(21))
        return (math.inf,) * 2 if usual > 7 * 24 else (usual, _longest(own.working(days)))

    usual, longest = np.array([lengths(one) for one in hours])[routing.machine].T
    jobs = routing.job[routing.operation]
    times = routing.time * ~np.array(may_pause)[jobs] - 1e-9
    for operation in np.flatnonzero(routing.least(times - longest) > 0)[:1]:
        mode, column = routing.first_mode[operation], plant.table.roles["may_pause"][0]
        raise InputError(
            f"{plant.table.place(plant.mode_rows[mode], column)}: "
            f"{quoted(instance.names[jobs[mode]])} may not pause, but takes {routing.time[mode]:g} "
            f"hours, and {quoted(plant.machinery.shop.machines[routing.machine[mode]])} works at "
            f"most {longest[mode]:g} at a stretch"
        )
    if not len(unfit := np.unique(jobs[times > usual])):
        return {}
    deadline = np.full(len(instance), np.nan) if instance.deadline is None else instance.deadline
    deadline = deadline.astype(float)
    deadline[unfit] = np.fmin(deadline[unfit], 24 * days)
    plant.table.notes.append(
        f"{listing(instance.names[job] for job in unfit)} may not pause, and is longer than some "
        "shifts. A distant hard deadline keeps it out of those."
    )
    return {"deadline": deadline}


def downtime_of(plant: Plant, rules: dict[str, Any]) -> dict[str, Any]:
    """Closed hours are those in which no machine works."""
    if not plant.values.is_around_the_clock:
        return {}
    hours, settings = _hours_by_machine(plant), plant.machinery.settings
    days = _days_needed(plant, hours, rules)
    working = {one: one.working(days) for one in dict.fromkeys(hours)}
    stops = {key: _between(own, days) for key, own in working.items()}
    names = plant.instance.machine_names
    found: dict[str, Any] = {
        "downtime": {name: stops[one] for name, one in zip(names, hours, strict=True)}
    }
    are_shared = all(own == working[hours[0]] for own in working.values())
    is_plain = are_shared and not any(one.extra for one in hours)
    if (settings.lateness or ("working" if is_plain else "calendar")) == "working":
        found["closed"] = _between(merged(itertools.chain(*working.values())), days)
        plant.table.notes.append("Hours in which no machine works do not count as lateness.")
    else:
        plant.table.notes.append(
            "Lateness is by the calendar, so nights count; --lateness working leaves them out."
        )
    _tell_of(plant, hours)
    if not all(rules.get("may_pause", ())):
        found |= _deadlines_to_fit(plant, hours, rules["may_pause"], days)
    return found


def _tell_of(plant: Plant, hours: list[_Hours]) -> None:
    groups: dict[str, list[str]] = {}
    for name, (calendar, extra) in zip(plant.machinery.shop.machines, hours, strict=True):
        more = sum((end - begin for begin, end in extra), timedelta()) / timedelta(hours=1)
        words = calendar.hours or "around the clock"
        words += f", less {calendar.breaks:,} holiday(s) or stop(s)" * bool(calendar.breaks)
        groups.setdefault(words + f", and {more:g} extra hour(s)" * bool(more), []).append(name)
    shown = (f"{listing(names, 8)}: {words}" for words, names in list(groups.items())[:12])
    plant.table.notes += [f"Hours of {line}." for line in shown]
