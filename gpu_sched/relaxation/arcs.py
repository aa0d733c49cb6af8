"""Prices on precedence, for the bound: a pair out of order pulls its two jobs together."""

from collections.abc import Iterator

import numpy as np

from gpu_sched.relaxation.dual_solver import DualSolver
from gpu_sched.relaxation.settings import PRECEDENCE


class Arcs:
    """Each price moves by a step of its own, which grows until the pair's order turns."""

    def __init__(self, dual: DualSolver) -> None:
        self._dual, self._machine = dual, dual.demand.machine
        self._pairs = self._machine.problem.precedence
        self._price = self._step = self._direction = np.zeros(0, np.int64)

    def reprice(self) -> Iterator[int]:
        for _ in range(PRECEDENCE.steps):
            starts = yield from self._dual.starts()
            yield 100 * len(self._pairs)
            self._adjust(starts)
            yield from self._dual.settle(most_steps=1)

    def _overlaps(self, starts: np.ndarray) -> np.ndarray:
        before, after = self._pairs.T
        return np.asarray(starts[before] + self._machine.length[before] - starts[after])

    def _adjust(self, starts: np.ndarray) -> None:
        machine, dual = self._machine, self._dual
        if not len(self._price):
            worst = np.argsort(-self._overlaps(starts), kind="stable")
            self._pairs = self._pairs[worst[: PRECEDENCE.priced_pairs * len(starts)]]
            self._price, self._direction = np.zeros((2, len(self._pairs)), np.int64)
            # About what a mean job saves in dual cost by starting a moment later.
            dual_cost = int(dual.price.max()) * dual.demand.length * machine.capacity
            slope = dual_cost // (len(starts) * machine.horizon)
            self._step = np.full(len(self._pairs), (slope >> 3) + 1)
        overlap = self._overlaps(starts)
        direction = np.sign(overlap) * ((overlap > 0) | (self._price > 0))
        turn, most = direction * self._direction, machine.highest_price // len(self._pairs)
        grown = np.minimum(self._step + (self._step >> 2) + 1, most)
        self._step = np.where(turn > 0, grown, np.where(turn < 0, self._step + 1 >> 1, self._step))
        self._price = np.clip(self._price + direction * self._step, 0, most)
        self._direction = np.where(turn < 0, 0, direction)
        pull, (before, after) = np.zeros(len(starts), np.int64), self._pairs.T
        np.add.at(pull, before, self._price)
        np.subtract.at(pull, after, self._price)
        dual.demand.set_pulls(pull, int(self._price @ machine.length[after]))
