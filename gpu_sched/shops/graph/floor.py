"""Shop-floor rules in integers, and the tables of the search for batches."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpu_sched.encoding.grid import scaled
from gpu_sched.limits import LARGEST_COST
from gpu_sched.model.floor import NO_TOOL, FloorRules
from gpu_sched.model.instance import Instance
from gpu_sched.model.route_plans import routing_in
from gpu_sched.model.stops import Stops
from gpu_sched_kernels.graph.floor import NOT_FIXED, STOP_WORDS
from gpu_sched_kernels.graph.queues import MOVE_WORDS

_BUCKETS_PER_STOP, _MOST_BUCKETS = 4, 1 << 22
"""The second is over all calendars."""


def _whole_stops(pairs: np.ndarray, scale: int) -> Stops:
    """One that ends beyond 64 bits lasts as good as for ever."""
    return Stops(
        scaled(pairs.clip(max=LARGEST_COST // scale), scale).tolist() if len(pairs) else ()
    )


@dataclass(frozen=True)
class WholeFloor:
    instance: Instance
    rules: FloorRules
    scale: int

    @cached_property
    def calendars(self) -> list[Stops]:
        """The different ones."""
        return [_whole_stops(one, self.scale) for one in self.rules.calendars[0]]

    @cached_property
    def stops(self) -> list[Stops]:
        """By machine."""
        return [self.calendars[own] for own in self.rules.calendars[1]]

    @cached_property
    def closed(self) -> Stops:
        return _whole_stops(np.array(self.rules.closed), self.scale)

    @cached_property
    def lag(self) -> np.ndarray:
        return scaled(self.rules.lag, self.scale)

    @cached_property
    def fixed(self) -> np.ndarray:
        """By operation."""
        routing = routing_in(self.instance)
        starts = np.full(routing.operations, NOT_FIXED)
        if entries := self.rules.fixed:
            own = [routing.first_operation[one.job] + one.step for one in entries]
            starts[own] = scaled(self.rules.times[1], self.scale)
        return starts

    def not_before(self, duration: np.ndarray) -> np.ndarray:
        """By mode. Whatever went ahead of frozen work would then hold it up."""
        routing, frozen = routing_in(self.instance), self.instance.frozen
        fixed, after = self.fixed[routing.operation], np.full(self.instance.machines, NOT_FIXED)
        if frozen is not None:
            modes = routing.first_mode[:-1][frozen]
            np.maximum.at(after, routing.machine[modes], fixed[modes] + (duration[modes] > 0))
        return np.where(fixed == NOT_FIXED, after[routing.machine], fixed)

    @cached_property
    def copies(self) -> np.ndarray:
        """By operation, the first copy of its tool and their number; zeros if it needs none.

        With as many copies as machines, none is ever missing.
        """
        counts = np.array([*self.rules.tool_count, 0])
        counts *= counts < self.instance.machines
        firsts = (self.instance.machines + counts.cumsum() - counts) * (counts > 0)
        assert NO_TOOL == -1
        return np.column_stack([firsts, counts])[self.rules.tool]

    @property
    def copy_count(self) -> int:
        return max(0, int(self.copies.sum(axis=1).max()) - self.instance.machines)

    def lost_time(self, begin: int, work: int) -> int:
        """The most that stops can add to so much work from then on, on any machines in turn."""
        stops = Stops(
            pair for one in self.calendars for pair in zip(one.begins, one.ends, strict=True)
        )
        if not self.rules.may_pause.all():
            return max(0, max(stops.ends, default=0) - begin)
        return int(stops.run(begin, work + 1)[1]) - begin - work


class Tables:
    """Arrays that stand one after another in a problem's data, and know their own places."""

    def __init__(self, start: int) -> None:
        self.end, self.arrays, self.fields = start, list[np.ndarray](), dict[str, int]()

    def add(self, array: np.ndarray, field: str | None = None) -> int:
        start, self.end = self.end, self.end + array.size
        self.arrays.append(np.asarray(array, np.int64).ravel())
        self.fields |= {field: start} if field else {}
        return start


def _grouped(groups: np.ndarray, members: np.ndarray, count: int) -> np.ndarray:
    """Offsets by group into this array, and then the members."""
    offsets = count + 1 + np.r_[0, np.bincount(groups, minlength=count).cumsum()]
    return np.r_[offsets, members[np.argsort(groups, kind="stable")]]


class Limits(NamedTuple):
    last: int
    """No time that counts is later."""
    never: int


def add_floor(tables: Tables, floor: WholeFloor, duration: np.ndarray, limits: Limits) -> None:
    """`duration` has the given time of each mode."""
    routing, machines = routing_in(floor.instance), floor.instance.machines
    _add_calendars(tables, floor, limits)
    longest = np.array([min(one.longest_stretch, limits.last) for one in floor.stops])
    is_unbroken = ~floor.rules.may_pause[routing.job[routing.operation]]
    tables.add(np.maximum(duration, longest[routing.machine]) * is_unbroken, "unbroken")
    tables.add(floor.not_before(duration), "not_before")
    tables.add(floor.lag, "lag")
    tables.add(floor.fixed, "fixed")
    tables.add(floor.copies, "tool")
    fixed = np.flatnonzero(floor.fixed != NOT_FIXED)
    fixed = fixed[np.argsort(floor.fixed[fixed], kind="stable")]
    modes, tools = routing.first_mode[fixed], floor.copies[fixed, 0]
    resources, listed = (
        np.r_[routing.machine[modes], tools[tools > 0]],
        np.r_[modes, modes[tools > 0]],
    )
    tables.add(_grouped(resources, listed, machines + floor.copy_count), "fixed_modes")
    tables.fields |= {
        "copies": floor.copy_count, "has_pools": int(floor.copies[:, 1].max() > 1),
        "has_fixed": len(fixed), "never": limits.never,
    }  # fmt: skip


def _add_calendars(tables: Tables, floor: WholeFloor, limits: Limits) -> None:
    def rows_of(stops: Stops) -> np.ndarray:
        pairs = np.array([stops.begins, stops.ends], np.int64).T
        pairs = pairs[pairs[:, 0] < limits.last].clip(max=limits.last)
        lost = np.r_[0, np.diff(pairs).cumsum()]
        return np.column_stack([np.vstack([pairs, [limits.never] * 2]), lost])

    every = [rows_of(one) for one in (*floor.calendars, floor.closed)]
    span = max(int(one[:-1, 1].max(initial=0)) for one in every)
    most = min(_BUCKETS_PER_STOP * max(map(len, every)), _MOST_BUCKETS // len(every))
    bits = (span // most).bit_length()
    times = np.arange((span >> bits) + 2) << bits
    firsts = [np.searchsorted(one[:-1, 1], times, side="right") for one in every]
    *own, closed = (
        tables.add(tables.add(np.vstack([[0] * STOP_WORDS, rows])) + STOP_WORDS * (first + 1))
        for rows, first in zip(every, firsts, strict=True)
    )
    tables.add(np.array(own)[floor.rules.calendars[1]], "calendar")
    tables.fields |= {
        "bucket_bits": bits, "last_bucket": len(times) - 1, "closed": closed * bool(floor.closed),
        "stops_in_bucket": int(np.diff(firsts[-1]).max()),
    }  # fmt: skip


def add_queues(
    tables: Tables, instance: Instance, family: np.ndarray | None, floor: WholeFloor | None
) -> None:
    """For jobs of one step. Those of one family make a batch, or else those of one tool."""
    routing, size, machines = routing_in(instance), len(instance), instance.machines
    jobs, room = np.arange(size), np.bincount(routing.machine, minlength=machines)
    mode_on = np.full((size, machines), -1)
    mode_on[routing.operation, routing.machine] = np.arange(len(routing.machine))
    tools = floor.copies[:, 0] if floor else np.zeros(size, int)
    if family is None or not family.any():
        family = np.unique(np.where(tools > 0, -tools, jobs), return_inverse=True)[1]
    resources = machines + (floor.copy_count if floor else 0)
    tables.add(np.r_[0, room.cumsum()], "first_slot")
    tables.add(mode_on, "mode_on")
    tables.add(family, "batch")
    tables.add(_grouped(family, jobs, int(family.max()) + 1), "batch_jobs")
    tables.add(_grouped(tools[tools > 0], jobs[tools > 0], resources), "tool_users")
    tables.fields["longest_queue"] = max(int(room.max()), MOVE_WORDS)
