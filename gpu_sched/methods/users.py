"""Running a user's own method, and keeping its record."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.devices.compiling import numba_off_the_clock, off_the_clock
from gpu_sched.errors import InputError
from gpu_sched.methods import run as engine_run
from gpu_sched.shops.scorer import scorer_on
from gpu_sched.support.bulk import abandoned_when, checkpoint
from gpu_sched.support.user_code import failure_in_words, imported
from gpu_sched.tracking.clock import GRACE_SECONDS

_LEAST_PATIENCE, _CUTOFF_SECONDS = 1000, 60
"""Where there is no limit."""
_OVERRUN = 1.1
"""Of the time limit: room for a method to end its iteration and to offer what it has."""


class Run:
    """What a user's method is called with. It offers sequences, and the best is the result.

    Attributes:
        instance: The jobs and machines.
        scorer: A `Scorer` for the instance and the objective.
        rng: A NumPy generator, seeded with the run's seed.
        params: The `params` of the solve, as a dict.
        start_from: The sequence to start from as an array, or None.
    """

    def __init__(self, run: engine_run.Run, device: Device) -> None:
        self._run, self.instance, self.params = run, run.instance, dict(run.params)
        self.scorer = scorer_on(device, run.instance, run.options.goal)
        self.rng = np.random.default_rng(run.options.seed)
        self.start_from: np.ndarray | None = None
        self._cost, self._gained_at, self._has_stopped = math.inf, 0, False
        self._length = run.shop.row_length(run.instance)
        if run.adopt(self.scorer.problem).terms.never_negative:
            run.best.raise_bound(0)
        if run.start_from is not None:
            plan = run.shop.unpack(run.instance, run.options.goal, run.start_from)
            self.start_from = self.scorer.as_array(plan.operations)
            self.offer(self.start_from)

    def should_stop(self) -> bool:
        """Whether a limit or the target is reached. Each False counts as an iteration.

        With no limit, it is True once the last half of the iterations, and at least 1,000 of
        them, have gained nothing, or after a minute.
        """
        clock, since_gain = self._run.clock, self._run.clock.iterations - self._gained_at
        has_stalled = not clock.has_limit and since_gain >= max(_LEAST_PATIENCE, self._gained_at)
        self._has_stopped |= has_stalled or clock.is_spent or self._run.best.is_settled
        clock.iterations += not self._has_stopped
        clock.tick(is_frequent=True)
        return self._has_stopped

    def offer(self, sequence: Any) -> Any:
        """Cost a whole sequence, or a batch of them, and record any gain with its time.

        Returns:
            What `scorer.cost` gives. A sequence that breaks a hard deadline costs `inf`.
        """
        checkpoint(True)
        run, rows = self._run, self.scorer.as_array(sequence)
        costs = self.scorer.cost(rows)
        row, cost = (rows, costs) if rows.ndim == 1 else (rows[costs.argmin()], costs.min().item())
        if cost < self._cost or cost == math.inf or len(row) != self._length:
            order = run.shop.pack_row(self.instance, row.tolist(), "the sequence that was offered")
            if cost < self._cost:
                self._cost, self._gained_at, problem = cost, run.clock.iterations, run.problem
                integer = (Fraction(cost) - problem.terms.offset) * problem.cost_scale
                run.best.offer(order, round(integer))
        return costs


def solve(runs: list[engine_run.Run], device: Device) -> None:
    (run,) = runs
    clock, given = run.clock, run.options.method
    with off_the_clock():
        method: Callable[[Run], Any] = imported(given) if isinstance(given, str) else given
    clock.cutoff = math.inf if clock.has_limit else _CUTOFF_SECONDS
    last = math.inf if clock.time_limit is None else _OVERRUN * clock.time_limit + GRACE_SECONDS
    with abandoned_when(lambda: run.best.is_costed and clock.seconds > last), numba_off_the_clock():
        own = Run(run, device)
        try:
            returned = method(own)
        except Exception as error:
            if not isinstance(given, str):
                raise
            raise InputError(f"the method {given} failed: {failure_in_words(error)}") from error
        if np.iterable(returned):
            own.offer(returned)
        if not run.best.is_costed:
            run.notes.append("The method offered no sequence that keeps the rules.")
        return
    run.notes.append("The method ran past the time limit, and was ended there.")
