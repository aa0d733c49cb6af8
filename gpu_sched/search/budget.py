"""A prover's work budget, which is counted in steps and never by the clock.

A prover is a generator. It reads the incumbent's cost, reports bounds and better orders to it, and
yields the steps (about a nanosecond each) that it is about to spend.
"""

import math
from collections.abc import Iterator

from gpu_sched.tracking.clock import Clock
from gpu_sched.tracking.incumbent import Incumbent

Prover = Iterator[int]


class WorkBudget:
    """Runs a prover as far as the steps granted to it so far go."""

    def __init__(self, prover: Prover, clock: Clock, best: Incumbent) -> None:
        self._prover, self._clock, self._best = prover, clock, best
        self._credit: float = 0
        self._price: int | None = 0
        self.spent = 0

    @property
    def is_finished(self) -> bool:
        return self._price is None

    def grant(self, steps: float, ends_at_gain: bool = False) -> None:
        """Each gain counts as an iteration, so that a run can be repeated up to it.

        With no end to the grant, every step does.
        """
        clock, best = self._clock, self._best
        self._credit += steps
        while self._price is not None and self._price <= self._credit:
            if best.is_settled or clock.is_spent or not clock.affords(self._price / 1e9):
                return
            self._credit, cost = self._credit - self._price, best.cost
            self.spent, clock.side_steps = self.spent + self._price, clock.side_steps + self._price
            self._price = next(self._prover, None)
            clock.iterations += best.cost < cost or best.is_proved or steps == math.inf
            clock.tick(is_frequent=True)
            if ends_at_gain and best.cost < cost:
                return
