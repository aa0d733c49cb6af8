"""Scenarios on a device, a batch at a time."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.grid import scaled
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.scaling import whole_durations
from gpu_sched.encoding.tiers import tier_for
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.risk.spread import Spread
from gpu_sched.shops.registry import shop_for
from gpu_sched_kernels.scenarios import BREAKS_DEADLINE, IS_LATE, Scoring

CPU_BATCH_BYTES = 32 << 20
GPU_BATCH_BYTES = 1 << 30
_BLOCK_STEPS = 10_000_000


class Scenarios:
    """`problem` describes one scenario, with bounds that hold for all."""

    def __init__(self, instance: Instance, goal: Goal, spread: Spread, device: Device) -> None:
        self.shop = shop_for(instance)
        self.solver = self.shop.needed_solver("a stability analysis")
        extremes = self.solver.encode(instance, goal, spread)
        self.spread, self.device, self.time_scale = spread, device, extremes.grid.time_scale
        self.duration = whole_durations(instance, self.time_scale)
        self.due = np.zeros(len(instance), np.int64)
        if instance.due is not None:
            self.due = scaled(instance.due, self.time_scale)
        self.cost_due = self.due * (not goal.counts_from_zero)
        """What the objective takes as due dates. Only where it takes the user's do they vary."""
        terms = extremes.own_terms
        terms = dataclasses.replace(terms, due=terms.due[:1], needs_64_bits=True)
        grid = dataclasses.replace(extremes.grid, due=self.cost_due[None])
        self.problem: Problem = dataclasses.replace(
            extremes, grid=grid, own_terms=terms, duration=self.duration[None]
        )

        self.costs = self.solver.scenario_costs(self.problem)
        self.unpenalised = dataclasses.replace(self.problem, penalties=None).terms.objective

    def batches(self, count: int, scenario_bytes: int) -> Iterator["Batch"]:
        """`scenario_bytes` is what the caller needs for each, besides its times."""
        most = CPU_BATCH_BYTES if self.device.name == "cpu" else GPU_BATCH_BYTES
        scenario_bytes += 8 * (self.duration.size + self.due.size)
        size = max(1, min(count, min(most, self.device.free_bytes() // 4) // scenario_bytes))
        fixed = self.problem.data
        data = self.device.xp.empty(
            len(fixed) + size * (self.duration.size + self.due.size), np.int64
        )
        data[: len(fixed)] = self.device.put(fixed)
        for first in range(0, count, size):
            yield Batch(self, data, first, min(size, count - first))

    @property
    def steps(self) -> int:
        """Of costing a sequence in one scenario."""
        return self.duration.size + self.due.size + self.costs.extra_steps

    def in_user_costs(self, costs: np.ndarray) -> np.ndarray:
        return costs / float(self.problem.cost_scale) + float(self.problem.terms.offset)


class Batch:
    """`data` holds the instance, then each scenario's durations, then each one's due dates."""

    def __init__(self, scenarios: Scenarios, data: Any, first: int, count: int) -> None:
        self.scenarios, self.data, self.first, self.count = scenarios, data, first, count
        self.device, self.problem = scenarios.device, scenarios.problem
        self.shape = self.problem.shape.replace()
        start = len(self.problem.data)
        middle = start + count * scenarios.duration.size
        self.shape.sections.duration, self.shape.sections.due = start, middle
        duration, due = data[start:middle], data[middle : middle + count * scenarios.due.size]
        routing = self.problem.grid.instance.routing
        scenarios.spread.draw(self.device, scenarios.duration, False, first, duration, routing)
        scenarios.spread.draw(self.device, scenarios.cost_due, True, first, due)
        self.duration, self.due = duration.reshape(count, -1), due.reshape(count, -1)
        self.dates = self.due
        """What a job is late against, by scenario or for all."""
        if self.problem.grid.goal.counts_from_zero:
            self.dates = self.device.put(scenarios.due[None])

    def score(self, sequences: Any, planned: Any) -> "Scores":
        device, xp, size = self.device, self.device.xp, self.problem.size
        pairs, steps = len(sequences) * self.count, self.scenarios.steps
        block = device.block_shape(128 if pairs >= 1024 else 1)
        turns = -(-pairs // (4 * device.blocks_to_fill(block) * block.threads))
        share = block.threads * max(1, min(turns, _BLOCK_STEPS // (steps * block.threads)))
        blocks = -(-pairs // share)
        kernel, words = self.scenarios.costs[:2]
        scratch = xp.empty((blocks, block.threads * words + 16), np.int64)
        cost = xp.empty((len(sequences), self.count), np.int64)
        flags = xp.empty((pairs, size), np.uint8)
        problem = (
            tier_for(self.scenarios.unpenalised, kernel),
            self.data,
            device.put(self.shape.words[None]),
        )
        scoring = Scoring(sequences, planned, self.dates, share, scratch, cost, flags)
        device.run(kernel, blocks, block, *problem, scoring)
        flags = flags.reshape(len(sequences), self.count, size)
        if self.problem.deadline is None:
            return Scores(cost, flags.sum(axis=1, dtype=np.int64))
        broken = flags >= BREAKS_DEADLINE
        counts = (flags & IS_LATE, broken, broken.any(axis=2))
        return Scores(cost, *(one.sum(axis=1, dtype=np.int64) for one in counts))


class Scores(NamedTuple):
    cost: Any
    """In integers: sequences × scenarios."""
    late: Any
    overrun: Any = 0
    """Both count scenarios: sequences × jobs."""
    missed: Any = 0
    """By sequence: the scenarios with any overrun."""
