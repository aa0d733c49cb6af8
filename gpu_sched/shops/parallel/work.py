"""What the jobs take at least on parallel machines, and each machine's weight."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpu_sched.support.bulk import checkpoint, parts

BARRED = 2**61
MACHINE_WEIGHT_BITS = 12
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

    @cached_property
    def mean_duration(self) -> int:
        """Of a job where it is quickest, as is the next."""
        return int(self.shortest.sum()) // len(self.duration)

    @cached_property
    def mean_length(self) -> int:
        return int(self.length.min(axis=1).sum()) // len(self.duration)

    def soonest_ends(self, head: np.ndarray) -> np.ndarray:
        """Of each job alone, of the shape of `duration`."""
        free = self.available.min(keepdims=True) if self.are_alike else self.available
        start = np.maximum(head[:, None], free + self.setup)
        return np.asarray(np.minimum(start + self.duration, BARRED))

    @cached_property
    def kind(self) -> np.ndarray:
        """By machine, from 0 up. Those of a kind have the same durations and least setups."""
        if self.are_alike:
            return np.zeros(len(self.available), np.int64)
        numbers: dict[bytes, int] = {}
        kinds: list[int] = []
        for columns in zip(self.duration.T, self.setup.T, self.later_setup.T, strict=True):
            checkpoint(bool(kinds))
            mark = hashlib.blake2b(np.concatenate(columns).tobytes()).digest()
            kinds.append(numbers.setdefault(mark, len(numbers)))
        return np.array(kinds)

    @cached_property
    def first_of_kind(self) -> np.ndarray:
        return np.unique(self.kind, return_index=True)[1]

    @cached_property
    def machine_weight(self) -> np.ndarray:
        """By machine, in fixed point. Jobs that go where they cost least load all alike.

        It is the dual of spreading the work, found by raising the price of overloaded kinds.
        """
        machines, firsts = np.bincount(self.kind), self.first_of_kind
        best = machine_weight = np.full(len(machines), 1 << MACHINE_WEIGHT_BITS)
        if len(machines) == 1:
            return best[self.kind]
        length, penalty = np.empty((2, len(self.duration), len(firsts)), np.int64)
        for rows in parts(*length.shape):
            own = self.duration[rows, firsts] + self.later_setup[rows, firsts]
            length[rows], penalty[rows] = own * (own < BARRED), (own >= BARRED) * (1 << 50)
        bits = max(0, int(length.max()).bit_length() - 24)
        length >>= bits
        free = np.minimum(self.available >> bits, 1 << 36)
        waits = np.zeros_like(machine_weight)
        np.add.at(waits, self.kind, free - free.min())
        jobs, record, rounds = np.arange(len(length)), -1, min(_ROUNDS, _MOST_CELLS // length.size)
        for done in range(rounds):
            checkpoint(done > 0)
            chosen, load = (length * machine_weight + penalty).argmin(axis=1), waits.copy()
            np.add.at(load, chosen, length[jobs, chosen])
            level = (int(load @ machine_weight) << 8) // int(machines @ machine_weight)
            if level > record:
                record, best = level, machine_weight
            excess = np.clip((load << 16) // machines // max(level, 1) - 256, -256, 256)
            step = machine_weight * excess * (rounds - done) ** 2 // (3 * rounds**2)
            raised = (machine_weight << 8) + step
            machine_weight = np.maximum((raised << MACHINE_WEIGHT_BITS) // raised.max(), 1)
        return np.asarray(best[self.kind])
