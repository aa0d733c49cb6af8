"""Rationing a prover's work, by steps and never by the clock."""

import math

from gpu_sched.proofs import Prover
from gpu_sched.search.entry import Entry
from gpu_sched.tracking.clock import Clock
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.layout import NO_COST

_FIRST_PAUSE = 100
_LEAST_GRANT = 1_000_000
"""Fewer steps are not worth a pause."""
_SMALL_PROOF_STEPS = 40_000_000
"""Granted at once to instances so small that it usually settles them."""
_SMALL_SIZE = 12


class Ration:
    """Runs a prover as far as the steps granted to it so far go."""

    def __init__(self, prover: Prover, clock: Clock, best: Incumbent) -> None:
        self._prover, self._clock, self._best = prover, clock, best
        self._credit: float = 0
        self._price: int | None = 0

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
            self._price = next(self._prover, None)
            clock.iterations += best.cost < cost or best.is_proved or steps == math.inf
            clock.tick(is_frequent=True)
            if ends_at_gain and best.cost < cost:
                return


class SideBound:
    """Side work for a search: it gives a prover its share at fixed iterations. Chains run on."""

    def __init__(self, ration: Ration, size: int, steps_per_iteration: float) -> None:
        self._ration, self._rate, self._granted_to = ration, steps_per_iteration, 0
        self._is_small = size <= _SMALL_SIZE
        self.next_pause = _FIRST_PAUSE
        if not self._is_small:
            self.next_pause = max(_FIRST_PAUSE, int(_LEAST_GRANT / steps_per_iteration))

    def pause_after(self, iteration: int) -> int:
        pause = self.next_pause
        while pause <= iteration:
            pause = pause * 5 // 4
        return pause

    def resume(self, entry: Entry, chains: object) -> None:
        iteration = entry.done
        steps = (iteration - self._granted_to) * self._rate
        if not self._granted_to and self._is_small:
            steps += _SMALL_PROOF_STEPS
        self._granted_to = iteration
        self._ration.grant(steps, ends_at_gain=True)
        self.next_pause = NO_COST if self._ration.is_finished else self.pause_after(iteration)
