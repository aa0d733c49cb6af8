"""Raising branch and bound's Lagrangian bound by conjugate subgradient steps.

Floats only choose the rewards. Those are rounded to integers before use, and any rewards at all
give a valid bound, so no proof rests on floating point.
"""

from collections.abc import Callable, Iterator

import numpy as np

from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.exact import DEAD

Relaxation = Callable[[np.ndarray], tuple[int, np.ndarray]]
"""rewards -> (the best path's value, how often it uses each job)"""


class Ascent:
    """Relaxed values are (cost >> down) << up, as fine as is safe for a path of `most_nodes`."""

    def __init__(self, best: Incumbent, start: np.ndarray, most_nodes: int) -> None:
        self._incumbent = best
        room = 55 - (best.to_beat * (most_nodes + len(start))).bit_length()
        self.up, self.down = min(max(room, 0), 20), max(-room, 0)
        self._most_reward = 8.0 * (best.to_beat >> self.down << self.up) + 8
        self._rewards = self._best_rewards = start * 2.0 ** (self.up - self.down)
        self._best = -DEAD

    def relaxed(self, costs: np.ndarray) -> np.ndarray:
        """A cost that alone reaches the best order's is dead."""
        return np.where(costs < self._incumbent.to_beat, costs >> self.down << self.up, DEAD)

    def _whole(self, rewards: np.ndarray) -> np.ndarray:
        return np.rint(np.clip(rewards, -self._most_reward, self._most_reward)).astype(np.int64)

    @property
    def rewards(self) -> np.ndarray:
        """The best so far."""
        return self._whole(self._best_rewards)

    def _report(self, value: int) -> None:
        self._incumbent.raise_bound(-(-value >> self.up) << self.down)

    def climb(
        self, relaxation: Relaxation, steps: Callable[[], int], patience: int
    ) -> Iterator[int]:
        """Until `patience` evaluations in a row close less than 1% of the gap."""
        rewards, direction, pace = self._best_rewards, np.zeros_like(self._best_rewards), 1.0
        self._best, mark, since_mark, misses = -DEAD, -DEAD, 0, 0
        while since_mark < patience and not self._incumbent.is_proved:
            yield steps()
            whole = self._whole(rewards)
            path_value, uses = relaxation(whole)
            value = path_value + int(whole.sum())
            goal = ((self._incumbent.to_beat - 1 >> self.down) + 1) << self.up
            if value > self._best:
                self._best, self._best_rewards, misses, pace = (
                    value,
                    rewards,
                    0,
                    min(2, pace * 1.15),
                )
                self._report(value)
            elif (misses := misses + 1) % 3 == 0:
                pace *= 0.9
            since_mark += 1
            if self._best - mark > (goal - mark) / 100:
                mark, since_mark = self._best, 0
            slope = 1.0 - uses
            if not slope.any():
                return  # the path is an order, so no rewards do better
            length = np.linalg.norm(direction)
            direction = slope + (np.linalg.norm(slope) / length * direction if length else 0)
            direction = direction if direction @ direction > 1e-9 else slope
            rewards = rewards + pace * (goal - self._best) / (direction @ direction) * direction
