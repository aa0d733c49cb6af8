"""How a climb starts, and when it ends."""

import numpy as np

from gpu_sched_kernels.exact.r_algorithm import POINT, STRIDE, VECTORS, Climb, Progress

NO_BOUND = -(1 << 62)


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
