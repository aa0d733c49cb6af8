"""Routes, in integers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gpu_sched.encoding.grid import scaled
from gpu_sched.encoding.problem import Extent, Layout, Problem
from gpu_sched.encoding.scaling import whole_durations, whole_free_times
from gpu_sched.encoding.terms import Terms
from gpu_sched.limits import LARGEST_COST, MOST_MODES
from gpu_sched.model.instance import Instance
from gpu_sched.model.route_plans import routing_in
from gpu_sched.model.routes import Routing
from gpu_sched.model.schedule import Schedule
from gpu_sched.shops.graph.floor import Limits, Tables, WholeFloor, add_floor, add_queues
from gpu_sched.shops.graph.settings import BATCHES, EXACT
from gpu_sched.shops.heads import along_arcs
from gpu_sched_kernels.graph.routes import clock_words, resources_of
from gpu_sched_kernels.graph.stage_orders import MOST_OVERSHOOT
from gpu_sched_kernels.objectives import FLOOR_RULES, SHOP_RULES, is_rising
from gpu_sched_kernels.records import Shape


@dataclass(frozen=True, eq=False)
class GraphProblem(Problem):
    has_queues: bool = False
    """Whether it gets the tables for batches, even if another search takes it."""

    @classmethod
    def extent(cls, instance: Instance, duration: np.ndarray, setups: Any, scale: int) -> Extent:
        routing, times = routing_in(instance), duration[..., 0]
        parts = [np.maximum.reduceat(times.max(axis=0), routing.first_mode[:-1])]
        if setups:
            longest = np.maximum(setups.longest_after_a_job, setups.initial.max(axis=0))
            parts.append(longest[routing.job])
        least = routing.job_totals(routing.least(times.min(axis=0)))
        latest_free = int(whole_free_times(instance, scale).max())
        if instance.floor:
            floor = WholeFloor(instance, instance.floor, scale)
            latest_free, parts = max(latest_free, int(floor.fixed.max())), [*parts, floor.lag]
            release = 0 if instance.release is None else int(scaled(instance.release, scale).max())
            work = sum(int(part.sum(dtype=object)) for part in parts)
            lost = floor.lost_time(max(release, latest_free), work)
            parts.append(np.array([min(lost, 2 * LARGEST_COST)]))
        return Extent(parts, least, int(parts[0].max()), latest_free, routing.longest_route)

    def _with_rules(self) -> Terms:
        terms = super()._with_rules()
        if self.has_setups or len(self.precedence) or self.is_drawn or terms.change_cost:
            terms = replace(terms, objective=terms.objective.with_traits(SHOP_RULES))
        if self.floor:
            terms = replace(terms, objective=terms.objective.with_traits(SHOP_RULES | FLOOR_RULES))
        if self.grid.instance.stages and self.takes_greatest:
            largest = max(self.packed_time, self.size * MOST_OVERSHOOT**2)
            terms = replace(terms, needs_64_bits=terms.needs_64_bits or largest >= 1 << 31)
        return terms

    @cached_property
    def floor(self) -> WholeFloor | None:
        instance, scale = self.grid.instance, self.grid.time_scale
        return WholeFloor(instance, instance.floor, scale) if instance.floor else None

    @property
    def has_downtime(self) -> bool:
        return bool(self.floor and any(self.floor.calendars))

    @cached_property
    def takes_batches(self) -> bool:
        """Whether the search for batches suits it. A tool that many jobs share ties the machines
        too closely for that, and so does precedence."""
        routing, objective = self.routing, self.own_terms.objective
        if routing.longest_route > 1 or len(self.precedence) or self.is_drawn:
            return False
        tools = self.floor.copies[:, 0] if self.floor else np.zeros(1, int)
        most = BATCHES.most_users if self.size >= BATCHES.least_with_tools else 1
        is_loose = np.bincount(tools)[1:].max(initial=0) <= most
        is_small = self.size <= BATCHES.longest_queue * self.machine_count
        is_small &= self.size * self.machine_count <= MOST_MODES
        return bool(is_rising(objective) and is_loose and is_small)

    @cached_property
    def shape(self) -> Shape:
        """The tables of the rules follow all others, and hold their own places."""
        shape = super().shape
        tables = self._tables_from(shape.sections.end)
        for name, value in tables.fields.items():
            setattr(shape.floor, name, value)
        shape.sections.end = tables.end
        shape.thread_words = clock_words(self.size, resources_of(shape), 0)
        vars(self)["_tables"] = tables.arrays
        return shape

    def _tables_from(self, start: int) -> Tables:
        tables = Tables(start)
        if self.floor:
            last = (
                max(self.grid.horizon, int(self.own_terms.due.max()))
                if self.floor.closed
                else self.grid.horizon
            )
            never = 2**30 - 1 if self.dtype is np.int32 else 2**61
            nominal = whole_durations(self.grid.instance, self.grid.time_scale)[:, 0]
            add_floor(tables, self.floor, nominal, Limits(last, never))
        if (change := self.grid.instance.change_cost) and (cost := self.own_terms.change_cost):
            tables.add(change.by_mode * cost, "change_cost")
            slope = self.own_terms.lateness_weight or max(1, int(self.own_terms.weight.mean()))
            tables.fields["change_time"] = min(cost // slope, self.grid.horizon)
        if self.has_queues or self.takes_batches:
            family = self.setups.family if self.setups else None
            add_queues(tables, self.grid.instance, family, self.floor)
        return tables

    @cached_property
    def data(self) -> np.ndarray:
        data = super().data
        if arrays := vars(self)["_tables"]:
            data[-sum(map(len, arrays)) :] = np.concatenate(arrays)
        return data

    @cached_property
    def work_before_free(self) -> np.ndarray:
        """By machine: its working time until it comes free."""
        if not self.floor:
            return self.available
        pairs = zip(self.floor.stops, self.available.tolist(), strict=True)
        return np.array([stops.work_before(free) for stops, free in pairs])

    def counted(self, finishes: np.ndarray) -> np.ndarray:
        """By job, without the closed hours between its due date and then."""
        if not (self.floor and self.floor.closed):
            return finishes
        due, work_before = self.own_terms.due[0], self.floor.closed.all_work_before
        return np.asarray(due + work_before(finishes) - work_before(due))

    def greatest_lateness(self, schedule: Schedule) -> int:
        """As the kernels count it; 0 for a sum."""
        if not self.takes_greatest:
            return 0
        finishes = self.counted(scaled(schedule.finish, self.grid.time_scale))
        return int((finishes + self.own_terms.extra - self.own_terms.due[0]).max())

    @property
    def packed_time(self) -> int:
        """Above every time that the search for stages holds with a job's number."""
        return 4 * self.grid.horizon << self.size.bit_length()

    @property
    def routing(self) -> Routing:
        return routing_in(self.grid.instance)

    @property
    def entries(self) -> int:
        return self.routing.operations

    @property
    def machine_count(self) -> int:
        return self.grid.instance.machines

    @property
    def least_setup_time(self) -> int:
        return 0

    @property
    def window(self) -> int:
        """The times of what follows a window are known in one scenario only."""
        is_whole = self.entries <= EXACT.most_whole or self.scenarios > 1 or self.takes_batches
        return self.entries if is_whole else min(self.entries, EXACT.window)

    @cached_property
    def layout(self) -> Layout:
        routing, machines = self.routing, self.machine_count
        own = {
            "queues": machines, "modes": len(routing.machine), "window": self.window,
            "longest_route": routing.longest_route, "workspace_rows": 0,
        }  # fmt: skip
        arrays = (
            routing.first_operation, routing.first_mode, routing.job, self.targets,
            routing.operation, routing.machine, _components(self.size, self.precedence),
        )  # fmt: skip
        return Layout(0, 0, self.available, own, arrays)

    @cached_property
    def wide_data(self) -> np.ndarray:
        """For the kernels that have only a 64-bit build."""
        return self.data.astype(np.int64, copy=False)

    @cached_property
    def available(self) -> np.ndarray:
        return whole_free_times(self.grid.instance, self.grid.time_scale)

    @cached_property
    def least(self) -> np.ndarray:
        """By operation: its shortest time, in the last scenario."""
        return self.routing.least(self.duration[-1, :, 0])

    @cached_property
    def mean_length(self) -> int:
        return 1 + int(self.least.sum()) // self.entries

    @cached_property
    def spans(self) -> np.ndarray:
        """By operation: the least time from its start to that of the next step."""
        return self.least + self.floor.lag if self.floor else self.least

    @cached_property
    def work(self) -> np.ndarray:
        """By job, with its lags."""
        return self.routing.job_totals(self.spans)

    @cached_property
    def job_heads(self) -> np.ndarray:
        """No job starts sooner."""
        return along_arcs(self, self.release, self.work) if len(self.precedence) else self.release

    @cached_property
    def heads(self) -> np.ndarray:
        """By operation."""
        return np.asarray(
            self.job_heads[self.routing.job] + self.routing.earlier_totals(self.spans)
        )

    def tails(self, leads: np.ndarray) -> np.ndarray:
        """By operation: the least time from its finish to that of a job, plus that job's lead."""
        if len(self.precedence):
            leads = along_arcs(self, leads, self.work, backwards=True)
        routing = self.routing
        return np.asarray(
            (leads + self.work)[routing.job] - routing.earlier_totals(self.spans) - self.least
        )

    def latest_starts(self, due: np.ndarray) -> np.ndarray:
        """By operation, for all jobs to finish by those times."""
        horizon = self.grid.horizon
        return np.asarray(-self.tails(-due.clip(-horizon, horizon)) - self.least).clip(-horizon)

    @cached_property
    def targets(self) -> np.ndarray:
        """By operation, for the dispatcher. A job that weighs more counts as due sooner."""
        terms, horizon = self.own_terms, self.grid.horizon
        due = np.where(self.grid.instance.is_dated, terms.due[-1], horizon).clip(0, horizon)
        if self.takes_greatest:
            due = (terms.due[-1] - np.asarray(terms.extra)).clip(-horizon, horizon)
        elif terms.steepest is not None:
            weight = np.maximum(terms.steepest / (terms.steepest.max() or 1), 1 / 16)
            due = np.minimum(np.maximum(due, self.job_heads + self.work) / weight, horizon).astype(
                int
            )
        if self.deadline is not None:
            due = np.minimum(due, self.deadline)
        return self.latest_starts(due)


def _components(size: int, pairs: np.ndarray) -> np.ndarray:
    """By job, the first of those that precedence ties it to."""
    first = np.arange(size)
    while ((ends := first[pairs])[:, 0] != ends[:, 1]).any():
        np.minimum.at(first, ends.max(axis=1), ends.min(axis=1))
        while ((shorter := first[first]) != first).any():
            first = shorter
    return first
