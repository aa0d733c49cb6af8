"""What the jobs take at least on parallel machines, and what each machine's time is worth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpu_sched.support.bulk import checkpoint

BARRED = 2**61
WORTH_BITS = 12
_ROUNDS, _MOST_CELLS = 120, 30_000_000


@dataclass(frozen=True, eq=False)
class Work:
    duration: np.ndarray
    """jobs × machines, or one column if they are alike. BARRED where a job cannot run."""
    setup: np.ndarray
    """The least before each, of the same shape."""
    later_setup: np.ndarray
    """The same, unless it is the first of its queue."""
    available: np.ndarray

    @property
    def are_alike(self) -> bool:
        return self.duration.shape[1] == 1

    @cached_property
    def length(self) -> np.ndarray:
        return np.asarray(np.minimum(self.duration + self.setup, BARRED))

    @cached_property
    def shortest(self) -> np.ndarray:
        return np.asarray(self.duration.min(axis=1))

    def soonest_ends(self, head: np.ndarray) -> np.ndarray:
        """Of each job alone, of the shape of `duration`."""
        free = self.available.min(keepdims=True) if self.are_alike else self.available
        start = np.maximum(head[:, None], free + self.setup)
        return np.asarray(np.minimum(start + self.duration, BARRED))

    @cached_property
    def worth(self) -> np.ndarray:
        """By machine, at most 2**WORTH_BITS. Jobs that go where they cost least load all alike.

        It is the dual of spreading the work, found by raising the price of overloaded machines.
        """
        count = len(self.available)
        best = worth = np.full(count, 1 << WORTH_BITS)
        if self.are_alike:
            return best
        length = np.minimum(self.duration + self.later_setup, BARRED)
        bits = max(0, int(length[length < BARRED].max()).bit_length() - 24)
        is_barred, length = length == BARRED, np.where(length == BARRED, 0, length >> bits)
        penalty, free = is_barred * (1 << 50), np.minimum(self.available >> bits, 1 << 36)
        jobs, record, rounds = np.arange(len(length)), -1, min(_ROUNDS, _MOST_CELLS // length.size)
        for done in range(rounds):
            checkpoint(done > 0)
            chosen, load = (length * worth + penalty).argmin(axis=1), free - free.min()
            np.add.at(load, chosen, length[jobs, chosen])
            level = (int(load @ worth) << 8) // int(worth.sum())
            if level > record:
                record, best = level, worth
            excess = np.clip((load << 16) // max(level, 1) - 256, -256, 256)
            worth = (worth << 8) + worth * excess * (rounds - done) ** 2 // (3 * rounds**2)
            worth = np.maximum((worth << WORTH_BITS) // worth.max(), 1)
        return best
