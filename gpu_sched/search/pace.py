"""How many iterations a round takes. It follows the clock, and never changes a result."""

from gpu_sched.tracking.clock import Clock

SHORTEST_ROUND = 0.0006
_TARGET_ROUND = 0.004
"""A round ends when a chain reaches the target, so with one it need not be as short."""
_LONGEST_ROUND = 0.1


class Pace:
    def __init__(self, iteration_seconds: float, has_target: bool) -> None:
        self.iteration_seconds = iteration_seconds
        """At first a guess, then as the last round measured it."""
        self._shortest = _TARGET_ROUND if has_target else SHORTEST_ROUND
        self.step = max(1, int(self._shortest / iteration_seconds))

    def learn(self, asked: int, done: int, took: float, clock: Clock) -> None:
        """Short rounds at first time the early gains well; the last must not overrun."""
        self.iteration_seconds = took / max(1, done)
        wanted = min(max(clock.seconds / 4, self._shortest), _LONGEST_ROUND)
        wanted = min(wanted, clock.seconds_left * 0.7 + SHORTEST_ROUND)
        self.step = max(1, min(8 * asked, 1 << 30, int(asked * wanted / max(took, 1e-6))))
