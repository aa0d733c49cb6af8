"""Routes, in integers."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gpu_sched.encoding.grid import scaled
from gpu_sched.encoding.problem import Extent, Layout, Problem
from gpu_sched.encoding.terms import Terms
from gpu_sched.model.instance import Instance
from gpu_sched.model.route_plans import routing_in
from gpu_sched.model.routes import Routing
from gpu_sched.shops.graph.settings import EXACT
from gpu_sched.shops.heads import along_arcs
from gpu_sched_kernels.graph.routes import clock_words
from gpu_sched_kernels.graph.stage_orders import MOST_OVERSHOOT
from gpu_sched_kernels.objectives import SHOP_RULES


def _free_times(instance: Instance, scale: int) -> np.ndarray:
    free = np.zeros(instance.machines, int) if instance.available is None else instance.available
    return scaled(free, scale)


class GraphProblem(Problem):
    @classmethod
    def extent(cls, instance: Instance, duration: np.ndarray, setups: Any, scale: int) -> Extent:
        routing, times = routing_in(instance), duration[..., 0]
        parts = [np.maximum.reduceat(times.max(axis=0), routing.first_mode[:-1])]
        if setups:
            longest = np.maximum(setups.longest_after_a_job, setups.initial.max(axis=0))
            parts.append(longest[routing.job])
        least = routing.job_totals(routing.least(times.min(axis=0)))
        latest_free = int(_free_times(instance, scale).max())
        return Extent(parts, least, int(parts[0].max()), latest_free, routing.longest_route)

    def _with_rules(self) -> Terms:
        terms = super()._with_rules()
        if self.has_setups or len(self.precedence) or self.is_drawn:
            terms = replace(terms, objective=terms.objective.with_traits(SHOP_RULES))
        if self.grid.instance.stages and self.takes_greatest:
            largest = max(self.packed_time, self.size * MOST_OVERSHOOT**2)
            terms = replace(terms, needs_64_bits=terms.needs_64_bits or largest >= 1 << 31)
        return terms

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
        is_whole = self.entries <= EXACT.most_whole or self.scenarios > 1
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
        return Layout(0, clock_words(self.size, machines, 0), self.available, own, arrays)

    @cached_property
    def wide_data(self) -> np.ndarray:
        """For the kernels that have only a 64-bit build."""
        return self.data.astype(np.int64, copy=False)

    @cached_property
    def available(self) -> np.ndarray:
        return _free_times(self.grid.instance, self.grid.time_scale)

    @cached_property
    def least(self) -> np.ndarray:
        """By operation: its shortest time, in the last scenario."""
        return self.routing.least(self.duration[-1, :, 0])

    @cached_property
    def mean_length(self) -> int:
        return 1 + int(self.least.sum()) // self.entries

    @cached_property
    def work(self) -> np.ndarray:
        """By job."""
        return self.routing.job_totals(self.least)

    @cached_property
    def job_heads(self) -> np.ndarray:
        """No job starts sooner."""
        return along_arcs(self, self.release, self.work) if len(self.precedence) else self.release

    @cached_property
    def heads(self) -> np.ndarray:
        """By operation."""
        return np.asarray(
            self.job_heads[self.routing.job] + self.routing.earlier_totals(self.least)
        )

    def tails(self, leads: np.ndarray) -> np.ndarray:
        """By operation: the least time from its finish to that of a job, plus that job's lead."""
        if len(self.precedence):
            leads = along_arcs(self, leads, self.work, backwards=True)
        routing = self.routing
        return np.asarray(
            (leads + self.work)[routing.job] - routing.earlier_totals(self.least) - self.least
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
