"""Shop-floor rules: downtime, tools, lags and fixed work, checked and by operation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpu_sched import limits
from gpu_sched.errors import InputError, ordinal, quoted
from gpu_sched.model.checks import as_list, is_missing, is_whole_number, whole_number
from gpu_sched.model.jobs import Jobs
from gpu_sched.model.machines import Machines, split_labels
from gpu_sched.model.routes import Routing
from gpu_sched.model.stops import Stops, merged

FLOOR_KEYWORDS = ("downtime", "may_pause", "tool", "tool_count", "lag", "fixed", "closed")
NO_TOOL = -1
Time = int | float


class Fixed(NamedTuple):
    job: int
    step: int
    machine: int
    start: Time


@dataclass(frozen=True, eq=False)
class FloorRules:
    downtime: list[list[list[Time]]]
    """By machine, merged."""
    closed: list[list[Time]]
    may_pause: np.ndarray
    """By job."""
    tool: np.ndarray
    """By operation."""
    tool_names: list[str]
    tool_count: list[int]
    lag: np.ndarray
    """By operation: from its finish to the next step's start."""
    fixed: list[Fixed]

    @classmethod
    def checked(
        cls, given: Mapping[str, Any], jobs: Jobs, machines: Machines, routing: Routing
    ) -> "FloorRules | None":
        """None if they restrict nothing."""
        tool, names = _tools(given["tool"], jobs, routing)
        rules = cls(
            _downtime(given["downtime"], machines),
            _intervals("closed", () if given["closed"] is None else given["closed"]),
            _may_pause(given["may_pause"], jobs), tool, names,
            _counts(given["tool_count"], names), _lags(given["lag"], jobs, routing),
            _fixed(given["fixed"], jobs, machines, routing),
        )  # fmt: skip
        has_times = any(rules.downtime) or rules.closed or rules.lag.any()
        return rules if has_times or names or rules.fixed else None

    def keywords(self, machines: Machines, routing: Routing) -> dict[str, Any]:
        """As `Instance` takes them, in plain lists, without those that are absent."""
        names = np.array([*self.tool_names, None], object)[self.tool].tolist()
        tools = [own if len(set(own)) > 1 else own[0] for own in routing.by_job(names)]
        counts = dict(zip(self.tool_names, self.tool_count, strict=True))
        found = {
            "downtime": {
                name: own for name, own in zip(machines.names, self.downtime, strict=True) if own
            },
            "may_pause": not self.may_pause.all() and self.may_pause.tolist(),
            "tool": self.tool_names and tools,
            "tool_count": {name: count for name, count in counts.items() if count > 1},
            "lag": self.lag.any() and [own[:-1] for own in routing.by_job(self.lag.tolist())],
            "fixed": [[*one[:2], machines.names[one.machine], one.start] for one in self.fixed],
            "closed": self.closed,
        }
        return {name: value for name, value in found.items() if value}

    @cached_property
    def calendars(self) -> tuple[list[np.ndarray], list[int]]:
        """The different lists of stops, each as rows of two times, and each machine's."""
        numbers: dict[Any, int] = {}
        own = [numbers.setdefault(tuple(map(tuple, one)), len(numbers)) for one in self.downtime]
        return [np.array(one or np.zeros((0, 2), int)) for one in numbers], own

    @cached_property
    def stops(self) -> list[Stops]:
        """By machine, in the user's numbers."""
        different = [Stops(one.tolist()) for one in self.calendars[0]]
        return [different[own] for own in self.calendars[1]]

    @cached_property
    def times(self) -> list[np.ndarray]:
        """All of its times: the lags, the fixed starts, the closed hours, and each calendar."""
        starts, closed = [one.start for one in self.fixed], self.closed
        others = (np.array(one or np.zeros(0, int)) for one in (starts, closed))
        return [self.lag, *others, *self.calendars[0]]

    def counted(self, times: np.ndarray) -> np.ndarray:
        """Without the closed hours before each."""
        return Stops(self.closed).all_work_before(times)


def _time(field: str, value: Any) -> Time:
    """A timedelta counts in hours, as all others do."""
    if isinstance(value, timedelta | np.timedelta64):
        value = float(np.timedelta64(value) / np.timedelta64(1, "h"))
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise InputError(f"{field} holds {quoted(value)}, which is not a time from the start")
    if not abs(float(value)) <= limits.LARGEST_NUMBER:
        raise InputError(
            f"{field} holds {quoted(value)}: a time must be finite, and within 64 bits"
        )
    return int(value) if value % 1 == 0 else float(value)


def _intervals(field: str, given: Any) -> list[list[Time]]:
    pairs = []
    for one in as_list(field, given):
        if not isinstance(one, list | tuple | np.ndarray) or len(one) != 2:
            raise InputError(f"{field} holds {quoted(one)}, which is not a pair (begin, end)")
        begin, end = _time(field, one[0]), _time(field, one[1])
        if end < begin:
            raise InputError(f"{field} holds {quoted((begin, end))}, which ends before it begins")
        pairs.append((max(0, begin), max(0, end)))
    if len(pairs) > limits.MOST_STOPS:
        raise InputError(f"{field} has {len(pairs):,} stops: the limit is {limits.MOST_STOPS:,}")
    return merged(pairs)


def _downtime(given: Any, machines: Machines) -> list[list[list[Time]]]:
    """A plain list of pairs holds for all machines."""
    labels, values = split_labels([] if given is None else given)
    if labels is None:
        return [_intervals("downtime", values)] * len(machines.names)
    found: list[list[list[Time]]] = [[] for _ in machines.names]
    known: dict[int, list[list[Time]]] = {}
    for label, own in zip(labels, values, strict=True):
        if id(own) not in known:
            known[id(own)] = _intervals(f"the downtime of {quoted(label)}", own)
        place = machines.place_of(label, "downtime")
        found[place] = merged(found[place] + known[id(own)]) if found[place] else known[id(own)]
    if (count := sum(map(len, known.values()))) > limits.MOST_STOPS:
        raise InputError(f"downtime has {count:,} stops: the limit is {limits.MOST_STOPS:,}")
    return found


def _by_job(field: str, given: Any, jobs: Jobs) -> list[Any]:
    if len(listed := as_list(field, given)) != len(jobs):
        raise InputError(f"{field} has {len(listed)} entries, but there are {len(jobs)} jobs")
    return listed


def _may_pause(given: Any, jobs: Jobs) -> np.ndarray:
    listed = [True] * len(jobs) if given is None else _by_job("may_pause", given, jobs)
    for job, value in enumerate(listed):
        if not isinstance(value, bool | np.bool_ | int | np.integer) or value not in (0, 1):
            raise InputError(
                f"may_pause of job {jobs.quoted(job)} is {quoted(value)}: give True or False"
            )
    return np.array(listed, bool)


def _by_step(field: str, entry: Any, count: int, job: str) -> list[Any]:
    if len(listed := as_list(f"{field} of job {job}", entry)) != count:
        fewer = ", one fewer than its steps" * (field == "lag")
        raise InputError(
            f"{field} of job {job} has {len(listed)} entries, and needs {count}{fewer}"
        )
    return listed


def _tools(given: Any, jobs: Jobs, routing: Routing) -> tuple[np.ndarray, list[str]]:
    if given is None:
        return np.full(routing.operations, NO_TOOL), []
    numbers, found, steps = dict[str, int](), list[int](), np.diff(routing.first_operation).tolist()
    for job, entry in enumerate(_by_job("tool", given, jobs)):
        is_list = isinstance(entry, list | tuple | np.ndarray)
        for label in (
            _by_step("tool", entry, steps[job], jobs.quoted(job))
            if is_list
            else [entry] * steps[job]
        ):
            if isinstance(label, str) or is_whole_number(label):
                found.append(
                    numbers.setdefault(str(label), len(numbers)) if label != "" else NO_TOOL
                )
            elif is_missing(label):
                found.append(NO_TOOL)
            else:
                raise InputError(
                    f"tool of job {jobs.quoted(job)} holds {quoted(label)}: a step has one tool, "
                    "which is a name or None"
                )
    return np.array(found), list(numbers)


def _counts(given: Any, names: Sequence[str]) -> list[int]:
    labels, values = split_labels({} if given is None else given)
    if labels is None:
        raise InputError(f'tool_count takes a dictionary such as {{"W1": 2}}, not {quoted(given)}')
    counts = dict.fromkeys(names, 1)
    for label, count in zip(labels, values, strict=True):
        if str(label) not in counts:
            raise InputError(f"tool_count names {quoted(label)}, which no job has as its tool")
        counts[str(label)] = whole_number(f"tool_count of {quoted(label)}", count, 1, 10**9)
    return list(counts.values())


def _lags(given: Any, jobs: Jobs, routing: Routing) -> np.ndarray:
    if given is None:
        return np.zeros(routing.operations, int)
    lags, steps = list[Time](), np.diff(routing.first_operation).tolist()
    for job, entry in enumerate(_by_job("lag", given, jobs)):
        count, name = steps[job] - 1, jobs.quoted(job)
        own = [0] * count if entry is None else _by_step("lag", entry, count, name)
        lags += [*(_time(f"lag of job {name}", one) for one in own), 0]
        if min(lags[-count - 1 :]) < 0:
            raise InputError(f"lag of job {name} is negative: steps cannot overlap")
    return np.array(lags)


def _fixed(given: Any, jobs: Jobs, machines: Machines, routing: Routing) -> list[Fixed]:
    found: dict[tuple[int, int], Fixed] = {}
    for entry in as_list("fixed", () if given is None else given):
        if not isinstance(entry, list | tuple) or len(entry) != len(Fixed._fields):
            raise InputError(f"fixed holds {quoted(entry)}, and not (job, step, machine, start)")
        job, step = jobs.index(entry[0], "fixed"), entry[1]
        first, stop = routing.first_operation[job : job + 2]
        if not (is_whole_number(step) and 0 <= step < stop - first):
            raise InputError(
                f"fixed has the step {quoted(step)} of job {jobs.quoted(job)}, which has "
                f"{stop - first}; steps count from 0"
            )
        own = Fixed(job, int(step), machines.place_of(entry[2], "fixed"), _time("fixed", entry[3]))
        name = f"the {ordinal(step)} step of job {jobs.quoted(job)}"
        if routing.modes_of(np.array([first + step]), np.array([own.machine]))[0] < 0:
            raise InputError(
                f"{name} is fixed on {quoted(machines.names[own.machine])}, which cannot do it"
            )
        if found.setdefault(own[:2], own) != own:
            raise InputError(f"{name} is fixed twice")
    return sorted(found.values())
