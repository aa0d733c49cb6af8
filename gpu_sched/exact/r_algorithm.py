"""Raising a Lagrangian bound by Shor's r-algorithm: how a climb starts, and when it ends."""

from collections.abc import Generator
from typing import Any

import numpy as np

from gpu_sched.devices.base import Kernel
from gpu_sched.devices.cpu import call_on_host
from gpu_sched.encoding.problem import Problem
from gpu_sched.exact.settings import PROVING
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.exact import DEAD
from gpu_sched_kernels.exact.r_algorithm import POINT, STRIDE, VECTORS, Climb, Progress

NO_BOUND = -(1 << 62)
_ROOM = 64
"""With loose due dates, the rewards add up to many times the cost."""
_STEPS_PER_CALL = 2_000_000


def new_climb(reward: np.ndarray, spare: int, stride: float, most_rewards: int) -> Climb:
    """From these rewards. Its arrays by job have so many `spare` words, with rewards of 0."""
    size, vectors = len(reward), np.zeros((VECTORS, len(reward)))
    vectors[POINT], vectors[STRIDE] = reward, stride
    # Floats may overstep by their last bits.
    progress = Progress(best=NO_BOUND, most_rewards=most_rewards - (most_rewards >> 20) - 1)
    rewards = np.pad(reward, (0, spare))
    uses, places = np.zeros((2, size + spare), np.int64)
    return Climb(np.eye(size), vectors, rewards, rewards.copy(), uses, places, progress.words[None])


class Plateau:
    """It is reached when so many evaluations have closed less than 1% of the gap."""

    def __init__(self, patience: int) -> None:
        self._patience, self._marked_gap, self._marked_at = patience, 1 << 64, 0
        self.is_reached = False

    def note(self, climb: Climb, goal: int) -> int:
        """Returns the gap."""
        progress = Progress(climb.progress[0])
        gap: int = goal - progress.best
        if 100 * gap < 99 * self._marked_gap:
            self._marked_gap, self._marked_at = gap, progress.evaluations
        self.is_reached = progress.evaluations - self._marked_at >= self._patience
        return gap


class Ascent:
    """A whole climb at the root of a tree. Its values are (cost >> down) << up."""

    def __init__(self, problem: Problem, best: Incumbent, most_nodes: int) -> None:
        """They are as fine as is safe for paths that have `most_nodes` in all."""
        self._best, self._size = best, problem.size
        room = 55 - (best.to_beat * _ROOM * (most_nodes + 2 * problem.size)).bit_length()
        self.up, self.down = min(max(room, 0), 20), max(-room, 0)

    def relaxed(self, costs: np.ndarray) -> np.ndarray:
        """A cost that alone reaches the best order's is dead."""
        return np.where(costs < self._best.to_beat, costs >> self.down << self.up, DEAD)

    def climb(
        self, kernel: Kernel, paths: Any, guess: np.ndarray | None, steps: int, constant: int = 0
    ) -> Generator[int, None, np.ndarray]:
        """Returns the best rewards, and leaves the `paths` as those make them.

        An evaluation takes so many `steps`, and the paths leave out a `constant` cost.
        """
        best, size = self._best, self._size
        most = best.to_beat >> self.down << self.up
        first = np.full(size, most // size) if guess is None else np.minimum(guess, most)
        stride = (PROVING.cold_stride if guess is None else PROVING.warm_stride) * (most + 1) / size
        climb = new_climb(first.astype(np.int64), 0, stride, 16 * _ROOM * (most + 1))
        plateau, count = Plateau(PROVING.root_patience + size), max(1, _STEPS_PER_CALL // steps)
        while not (plateau.is_reached or best.is_proved):
            yield count * steps + 50_000
            call_on_host(kernel, paths, climb, count)
            value = Progress(climb.progress[0]).best
            best.raise_bound((-(-value >> self.up) << self.down) + constant)
            plateau.note(climb, (best.to_beat >> self.down) + 1 << self.up)
            if (climb.uses == 1).all():
                break
        call_on_host(kernel, paths, climb, 0)
        return np.asarray(climb.best_reward)
