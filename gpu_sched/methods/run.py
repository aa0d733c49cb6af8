"""One instance being solved: its inputs, its clock, and the best found so far."""

import threading
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.bulk import abandoned_when
from gpu_sched.devices.base import Device
from gpu_sched.devices.compiling import compile_clock, work_clock
from gpu_sched.encoding.fidelity import Fidelity, fidelity_of
from gpu_sched.encoding.problem import Problem, encode
from gpu_sched.model.instance import Instance
from gpu_sched.model.schedule import Schedule, schedule_of
from gpu_sched.options import Options
from gpu_sched.result import Progress, Result
from gpu_sched_kernels.layout import NO_COST

_GRACE_SECONDS = 0.05
"""By which a step is allowed to overrun the limit."""
_CHECKING_SHARE = 0.25
"""Of the limit, for comparing a function's table with the function."""


class _Costed(NamedTuple):
    order: np.ndarray
    schedule: Schedule
    cost: int | float
    """With scenarios, the mean over fresh ones."""
    details: dict[str, Any]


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
        self._interrupted = self._out_of_time = False
        self._first: _Costed | None = None
        self._reserved = 0.0

    def begin(self) -> None:
        """Start the clocks, in the thread that will do the work."""
        self._began, self._compiled_before = work_clock(), compile_clock()

    def start_with(self, own_order: Callable[[], np.ndarray], device: Device) -> np.ndarray:
        """The order that a run of no iterations returns: the user's, else the method's own."""
        self.order = order = own_order() if self.start_from is None else self.start_from
        is_timed_risk = self.options.scenarios and self.options.time_limit is not None
        if self.start_from is not None or is_timed_risk:
            began = self.seconds
            with abandoned_when(lambda: False):
                self._first = self._costed(order, device)
            self._reserved = self.seconds - began if is_timed_risk else 0
        return order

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
        return float("inf") if limit is None else limit - self.seconds - self._reserved

    @property
    def iterations_left(self) -> int:
        limit = self.options.iterations
        return NO_COST if limit is None else limit - self.iterations

    def affords(self, seconds: float) -> bool:
        """If not, the run ends. Doing something shorter instead would let the clock steer it."""
        if seconds > self.seconds_left + _GRACE_SECONDS and not self.must_stop:
            self._out_of_time = True
            if not self.iterations:
                self.notes.append("The time limit is too short for a first step of the search.")
        return not self.must_stop

    @property
    def is_proved(self) -> bool:
        return self.bound is not None and self.bound >= self.cost

    @property
    def must_stop(self) -> bool:
        return self.stop.is_set() or self._out_of_time or self.seconds_left <= 0

    @property
    def is_over(self) -> bool:
        is_reached = self.is_proved or self.cost <= self.target
        return is_reached or self.must_stop or self.iterations_left <= 0

    def offer(self, order: np.ndarray, cost: int) -> None:
        if cost < self.cost:
            self.order, self.cost = np.array(order, dtype=np.int64), int(cost)
            self._seconds_to_best = self.seconds
            self.bound = None if self.bound is None else min(self.bound, self.cost)
            self.history.append(self._now())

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
            now = self._now()  # in any case, so that a first bound is vetted within the limit
            if self.history:
                self.history.append(now)

    def report(self, unless_recent: bool = False) -> None:
        if self.options.on_progress and not (unless_recent and self.seconds < self._reported + 0.1):
            self._reported = self.seconds
            self.options.on_progress(self._now())

    @cached_property
    def _fidelity(self) -> Fidelity:
        deadline = self.seconds + _CHECKING_SHARE * self.seconds_left
        wants_proof = self.options.method in ("exact", "branch-and-bound")
        return fidelity_of(
            self.problem, wants_proof, lambda: self.must_stop or self.seconds > deadline
        )

    def _user_bound(self) -> int | float | None:
        if self.bound is None or self.options.scenarios:
            return None
        return self._fidelity.user_bound(self.bound)

    def _now(self) -> Progress:
        cost = None if self.cost == NO_COST else self.problem.to_user(self.cost)
        return Progress(self.seconds, cost, self.iterations, self._user_bound())

    def _costed(self, order: np.ndarray, device: Device) -> _Costed:
        schedule = schedule_of(self.instance, self.options.goal, order)
        if not self.options.scenarios:
            return _Costed(order, schedule, schedule.cost, {})
        from gpu_sched.risk.robust import fresh_figures

        details = fresh_figures(self.instance, self.options, order, schedule, device)
        return _Costed(order, schedule, details["mean_cost"], details)

    def _cheapest(self, order: np.ndarray, device: Device) -> _Costed:
        """The search judges by rounded numbers or a sample, so the user's order may still win."""
        if self._first and np.array_equal(self._first.order, order):
            return self._first
        found = self._costed(order, device)
        if self._first and self.start_from is not None and self._first.cost < found.cost:
            self.cost = NO_COST if self.options.scenarios else self.cost
            self.notes.append("The order to start from is cheaper than what the method found.")
            return self._first
        return found

    def _verdict(self, found: _Costed) -> tuple[int | float | None, bool]:
        """The bound, and whether it proves the order optimal."""
        bound, goal = self._user_bound(), self.options.goal
        is_vetted = self.bound is not None and not self.options.scenarios
        problem: Problem | None = vars(self).get("problem")
        if problem and (is_vetted or problem.rounded or problem.terms.doubt):
            self.notes += self._fidelity.notes()
        if not self.options.scenarios and goal.name not in ("piecewise", "function"):
            bound = max(bound or 0, 0)
        if bound is None or bound >= found.cost:
            return bound if bound is None else found.cost, bound is not None
        if self.is_proved and self._fidelity.proves(bound, found.schedule):
            parts = round(1 / self._fidelity.tolerance)
            self.notes.append(
                f"Floats are searched in fixed point: optimal to 1 part in {parts:,}."
            )
            return bound, True
        return bound, False

    def result(self, device: Device) -> Result:
        self.end()
        began, found, bound, history = work_clock(), None, self._user_bound(), self.history
        status = "interrupted" if self._interrupted else "no-solution"
        if self.order is not None:
            found = self._cheapest(self.order, device)
            bound, is_optimal = self._verdict(found)
            status = "optimal" if is_optimal else "interrupted" if self._interrupted else "feasible"
            if self.options.scenarios:
                self.details |= found.details | {"training_cost": self._now().cost}
            if not history:
                self._seconds_to_best = self.seconds
                history = [Progress(self.seconds, found.cost, self.iterations, bound)]
            elif not self.options.scenarios:
                last, cost = history[-1].cost, found.cost
                history = [s._replace(cost=cost) if s.cost == last else s for s in history]
            self.notes += self.options.goal.unused_data(self.instance)
            if self.options.on_progress and not self._reported:
                self.options.on_progress(history[-1])
        return Result(
            sequence=found.order.tolist() if found else [],
            cost=found.cost if found else None,
            bound=bound,
            status=status,
            schedule=found.schedule if found else None,
            method=self.options.method,
            device=device.name,
            seed=self.options.seed,
            chains=self.chains,
            iterations=self.iterations,
            moves=self.moves,
            seconds=self.seconds + work_clock() - began,
            seconds_to_best=self._seconds_to_best,
            compile_seconds=compile_clock() - self._compiled_before,
            history=history,
            threads=device.threads,
            device_name=device.description,
            solver=self.solver,
            details=self.details,
            notes=tuple(self.notes),
        )
