"""One instance being solved: its inputs, its clock, and the best found so far."""

import threading
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.devices.compiling import compile_clock, work_clock
from gpu_sched.encoding.problem import Problem, encode
from gpu_sched.model.instance import Instance
from gpu_sched.model.schedule import schedule_of
from gpu_sched.options import Options
from gpu_sched.result import Progress, Result
from gpu_sched_kernels.layout import NO_COST

_FLOAT_TOLERANCE = 1e-6
"""Chances and float functions are searched in fixed point; a proof holds to within this share."""


class Run:
    """Methods report to it in the problem's integer costs."""

    def __init__(
        self, instance: Instance, options: Options, params: Mapping[str, Any], stop: threading.Event
    ) -> None:
        options.goal.check(instance)
        self.instance, self.options, self.params, self.stop = instance, options, params, stop
        self.start_from = None
        if options.start_from is not None:
            self.start_from = instance.checked_sequence(options.start_from, "start_from")
        self.order: np.ndarray | None = None
        self.cost = NO_COST
        self.bound: int | None = None
        self.chains, self.iterations, self.moves = 1, 0, 0
        self.solver: str | None = None
        self.details: dict[str, Any] = {}
        self.notes: list[str] = []
        self.history: list[Progress] = []
        self._began, self._compiled_before = work_clock(), compile_clock()
        self._ended: float | None = None
        self._seconds_to_best = self._reported = 0.0
        self._interrupted = False

    def begin(self) -> None:
        """Start the clocks, in the thread that will do the work."""
        self._began, self._compiled_before = work_clock(), compile_clock()

    def skip(self, seconds: float) -> None:
        """Leave out time spent waiting for other instances."""
        self._began += seconds

    def end(self) -> None:
        if self._ended is None:
            self._ended, self._interrupted = self.seconds, self.stop.is_set()

    @cached_property
    def problem(self) -> Problem:
        return encode(self.instance, self.options.goal)

    @cached_property
    def target(self) -> int:
        """The user's target as an integer cost."""
        target = self.options.target
        return -NO_COST if target is None else self.problem.to_integer(target)

    @property
    def seconds(self) -> float:
        return work_clock() - self._began if self._ended is None else self._ended

    @property
    def seconds_left(self) -> float:
        limit = self.options.time_limit
        return float("inf") if limit is None else limit - self.seconds

    @property
    def is_proved(self) -> bool:
        return self.bound is not None and self.bound >= self.cost

    @property
    def must_stop(self) -> bool:
        return self.stop.is_set() or self.seconds_left <= 0

    @property
    def is_over(self) -> bool:
        return self.is_proved or self.cost <= self.target or self.must_stop

    def offer(self, order: np.ndarray, cost: int) -> None:
        if cost < self.cost:
            self.order, self.cost = np.array(order, dtype=np.int64), int(cost)
            self._seconds_to_best = self.seconds
            self.bound = None if self.bound is None else min(self.bound, self.cost)
            self.history.append(self._now())

    def offer_uncosted(self, order: np.ndarray) -> None:
        cost = schedule_of(self.instance, self.options.goal, order).cost
        self.offer(
            order, round((Fraction(cost) - self.problem.terms.offset) * self.problem.cost_scale)
        )

    def raise_bound(self, bound: int) -> None:
        bound = min(int(bound), self.cost)
        if self.bound is None or bound > self.bound:
            self.bound = bound
            # A climbing bound takes thousands of small steps; keep those a little apart in time.
            if (
                len(self.history) > 2
                and self.history[-3].cost == self.history[-1].cost
                and self.seconds < 1.05 * self.history[-2].seconds
            ):
                self.history.pop()
            if self.history:
                self.history.append(self._now())

    def report(self, unless_recent: bool = False) -> None:
        if self.options.on_progress and not (unless_recent and self.seconds < self._reported + 0.1):
            self._reported = self.seconds
            self.options.on_progress(self._now())

    def _user_bound(self) -> int | float | None:
        """A bound on rounded times says nothing certain about the user's own."""
        if self.bound is None or self.problem.rounded or self.options.scenarios:
            return None
        return self.problem.to_user(self.bound - self.problem.terms.error)

    def _now(self) -> Progress:
        cost = None if self.cost == NO_COST else self.problem.to_user(self.cost)
        return Progress(self.seconds, cost, self.iterations, self._user_bound())

    def _fresh_mean(self, order: np.ndarray, nominal_cost: float, device: Device) -> float:
        from gpu_sched.risk.robust import fresh_figures

        self.details |= fresh_figures(self.instance, self.options, order, device)
        self.details |= {"nominal_cost": nominal_cost, "training_cost": self._now().cost}
        return float(self.details["mean_cost"])

    def result(self, device: Device) -> Result:
        self.end()
        schedule, cost, bound, history = None, None, self._user_bound(), self.history
        status = "interrupted" if self._interrupted else "no-solution"
        if self.order is not None:
            schedule = schedule_of(self.instance, self.options.goal, self.order)
            cost = schedule.cost
            if self.options.scenarios:
                cost = self._fresh_mean(self.order, schedule.cost, device)
            elif self.options.goal.name not in ("piecewise", "function"):
                bound = max(bound or 0, 0)
            if bound is not None and (bound >= cost or (self.is_proved and self.problem.is_exact)):
                status, bound = "optimal", cost
            elif (
                self.is_proved
                and bound is not None
                and cost - bound <= _FLOAT_TOLERANCE * max(1, abs(cost))
            ):
                status = "optimal"
            elif not self._interrupted:
                status = "feasible"
            last = history[-1].cost if history and not self.options.scenarios else None
            history = [step._replace(cost=cost) if step.cost == last else step for step in history]
            self.notes += self.options.goal.unused_data(self.instance)
            if self.problem.rounded:
                self.notes.append("Long decimals were rounded for the search; the cost is exact.")
        return Result(
            sequence=[] if self.order is None else self.order.tolist(),
            cost=cost,
            bound=bound,
            status=status,
            schedule=schedule,
            method=self.options.method,
            device=device.name,
            seed=self.options.seed,
            chains=self.chains,
            iterations=self.iterations,
            moves=self.moves,
            seconds=self.seconds,
            seconds_to_best=self._seconds_to_best,
            compile_seconds=compile_clock() - self._compiled_before,
            history=history,
            threads=device.threads,
            device_name=device.description,
            solver=self.solver,
            details=self.details,
            notes=tuple(self.notes),
        )
