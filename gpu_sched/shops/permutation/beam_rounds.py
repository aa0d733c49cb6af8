"""Ever wider beam searches. Each round of them tries other settings, and keeps the winner's."""

import math
from collections.abc import Callable, Generator

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.relaxation.dual_solver import FEWEST_BUCKETS
from gpu_sched.relaxation.one_machine import buckets_for
from gpu_sched.shops.permutation.beams import run_beams, widest_beam
from gpu_sched.shops.permutation.guides import Guided, Losses, guided, least_losses, losses_of
from gpu_sched.shops.permutation.settings import IMPROVEMENT
from gpu_sched_kernels.draws import draw
from gpu_sched_kernels.layout import NO_COST
from gpu_sched_kernels.permutation.beam.layout import WIDEST_WINDOW
from gpu_sched_kernels.records import Beam

_MOST_BEAMS = 128
_FACTORS = (8, 11, 16, 16, 23, 32)
"""In 16ths."""


class BeamRounds:
    def __init__(self, problem: Problem, device: Device, seed: int, count: int) -> None:
        self._problem, self._device, self._seed = problem, device, seed
        self._count, self._draws = min(count, _MOST_BEAMS), 0
        self._losses, self._width = least_losses(problem), 0
        self._guided: Guided
        self.rounds, self.buckets = 0, FEWEST_BUCKETS
        self.order, self.cost = np.arange(problem.size), NO_COST
        """Of the best order that a beam has found."""
        size, machines = problem.size, problem.machines
        self._expected, self._is_beaten = 256 * max(0, machines - 2) // (machines + 4), False
        length = max(1, (int(problem.duration.sum()) << 8) // (size * machines))
        self._settings = Beam(
            behind=WIDEST_WINDOW // 2,
            ahead=WIDEST_WINDOW // 2,
            foresight=length * min(8, 1 + size // 16),
            buffer=length * (14 + math.isqrt(size // machines)) // 12,
            feedback=65536 * min(20, 2 * size // machines) // size,
            by_last_job=machines > 2 or problem.has_setups,
        )

    @property
    def shares(self) -> np.ndarray:
        return self._guided.shares

    def next_round(
        self, costs_of: Callable[[np.ndarray], np.ndarray], best: np.ndarray
    ) -> Generator[int, None, None]:
        """The first is rough, so that it comes early."""
        problem, is_first = self._problem, self.rounds == 0
        expected = self._expected
        if self._is_beaten:
            expected = min(256, max(0, expected + self._scaled(96) - 96))
        losses = self._losses if is_first else losses_of(problem, best, expected)
        if not is_first:
            self.buckets = buckets_for(problem.size // (1 + problem.machines // 4))
        if self.rounds < 2 or _differ(losses, self._losses):
            self._guided = yield from guided(problem, losses, self.buckets, is_first, self._device)
            self._losses = losses
        self._width = min(
            max(2, min(IMPROVEMENT.first_width, 100_000 // problem.size), 2 * self._width),
            widest_beam(problem, self._count),
        )
        beams, priority_lists = self._varied(), self._guided.priority_lists
        priority_list = (
            priority_lists[costs_of(priority_lists).argmin()]
            if len(priority_lists) > 1
            else priority_lists[0]
        )
        if is_first:
            beams.behind = beams.ahead = IMPROVEMENT.first_reach
        orders = yield from run_beams(
            problem, self._guided.guide, priority_list, beams, self._device
        )
        costs = costs_of(orders)
        winner, self.rounds = int(costs.argmin()), self.rounds + 1
        self._settings = self._settings if is_first else beams[winner]
        self._is_beaten = costs[winner] >= self.cost
        if not self._is_beaten:
            self._expected = expected
            self.order, self.cost = orders[winner], int(costs[winner])

    def _varied(self) -> Beam:
        """The first keeps the settings, unless it is alone."""
        beams = self._settings.replace(width=self._width).repeated(self._count)
        for beam in (beams[index] for index in range(self._count > 1, self._count)):
            beam.foresight = self._scaled(beam.foresight)
            beam.feedback = self._scaled(beam.feedback)
            beam.buffer = (beam.buffer * 3 + self._scaled(beam.buffer)) // 4
            beam.behind = min(max(self._scaled(beam.behind), 16), WIDEST_WINDOW // 2)
            beam.ahead = min(max(self._scaled(beam.ahead), 16), WIDEST_WINDOW // 2)
        return beams

    def _scaled(self, value: int) -> int:
        self._draws += 1
        return value * _FACTORS[draw(self._seed, self._draws) * len(_FACTORS) >> 31] >> 4


def _differ(losses: Losses, others: Losses) -> bool:
    """Enough to be worth new prices."""
    return any(8 * abs(new - old) > old + 64 for new, old in zip(losses, others, strict=True))
