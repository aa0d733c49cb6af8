"""How many iterations a round takes. It follows the clock, and never changes a result."""

from gpu_sched.tracking.clock import GRACE_SECONDS, Clock

SHORTEST_ROUND = 0.0006
_TARGET_ROUND = 0.004
"""A round ends when a chain reaches the target, so with one it need not be as short."""
LONGEST_ROUND = 0.1
LONGEST_LEG = 0.016
"""Of one chain in a relay, where short legs let threads even out their loads."""
_WORST_ROUND = 0.5
"""If every iteration of a round turns out to be a full one."""
_LOOK_AHEAD = 0.05
"""Of the time so far. A bound's turn takes less."""
_MOST_PLANNED = 64


class Pace:
    def __init__(
        self, full_iteration_seconds: float, has_target: bool, longest: float = LONGEST_ROUND
    ) -> None:
        self._longest = min(longest, LONGEST_ROUND)
        self._full_seconds = self.iteration_seconds = full_iteration_seconds
        """At first a guess, then as the last round measured it."""
        self._shortest = _TARGET_ROUND if has_target else SHORTEST_ROUND
        self.step = max(1, int(self._shortest / full_iteration_seconds))

    def learn(self, asked: int, done: int, took: float, clock: Clock) -> None:
        """Short rounds at first time the early gains well; the last must not overrun."""
        self.iteration_seconds = took / max(1, done)
        if took > self._shortest:
            self._full_seconds = max(self._full_seconds, self.iteration_seconds)
        wanted = min(max(clock.seconds / 4, self._shortest), self._longest)
        wanted = min(wanted, clock.seconds_left * 0.7 + SHORTEST_ROUND)
        # Sweeps that skip settled jobs can be thirty times quicker than the ones that follow.
        safe = min(clock.seconds_left + GRACE_SECONDS, _WORST_ROUND) / self._full_seconds
        self.step = max(1, int(min(8 * asked, safe, asked * wanted / max(took, 1e-6))))

    def plans_on(self, rounds: int, iterations: int, clock: Clock) -> bool:
        """With so much planned: whether chains might run out of work during the host's own."""
        seconds = iterations * self.iteration_seconds
        if seconds + self.step * self.iteration_seconds > clock.seconds_left:
            return False
        return rounds < 2 or (rounds < _MOST_PLANNED and seconds < _LOOK_AHEAD * clock.seconds)
