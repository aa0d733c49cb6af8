"""How times vary, and drawing them on a device."""

import functools
import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from gpu_sched.choices import DISTRIBUTIONS
from gpu_sched.devices.base import Device
from gpu_sched.encoding.grid import TooLarge
from gpu_sched.errors import InputError, check_choice
from gpu_sched.limits import LARGEST_COST
from gpu_sched.model.checks import finite_number, whole_number
from gpu_sched.model.goal import MOST_SPREAD, CostFunction, Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.routes import Routing
from gpu_sched_kernels.scenarios import FACTOR_BITS, QUANTILE_BITS, draw_scenarios

_STEPS_PER_DEVIATION = 10_000
"""Rounding then moves a chance of being late by at most 0.00002."""
_FINEST_SCALE = 10**6
_DRAWS_PER_LANE = 256
TRAINING, FRESH = 1, 2
"""Streams of one seed, apart from the one that `stability` uses."""


@functools.cache
def _levels() -> np.ndarray:
    return (np.arange(1 << QUANTILE_BITS) + 0.5) / (1 << QUANTILE_BITS)


@functools.cache
def _normal_quantiles() -> np.ndarray:
    return np.array(list(map(NormalDist().inv_cdf, _levels().tolist())))


@functools.lru_cache(maxsize=64)
def factor_table(distribution: str, spread: float, may_be_negative: bool) -> np.ndarray:
    """Equally likely factors with mean 1 and standard deviation `spread`, in fixed point."""
    if distribution == "uniform":
        factors = 1 + spread * math.sqrt(3) * (2 * _levels() - 1)
    elif distribution == "lognormal":
        variance = math.log1p(spread**2)
        factors = np.exp(math.sqrt(variance) * _normal_quantiles() - variance / 2)
    else:
        factors = 1 + spread * _normal_quantiles()
    factors = factors if may_be_negative else np.maximum(factors, 0)
    return np.rint(factors * (1 << FACTOR_BITS)).astype(np.int64)


@dataclass(frozen=True)
class Spread:
    """As a `Variation` it gives the two extreme scenarios, which bound every other."""

    due_cv: float
    duration_cv: float
    distribution: str
    seed: int
    stream: int = 0
    ends_with_nominal = False
    free_of_deadlines = 0

    def __post_init__(self) -> None:
        finite_number("due_cv", self.due_cv, 0, MOST_SPREAD)
        finite_number("duration_cv", self.duration_cv, 0, MOST_SPREAD)
        check_choice("distribution", self.distribution, DISTRIBUTIONS)
        whole_number("seed", self.seed, 0, 2**63 - 1)

    def goal(self, objective: str | CostFunction, idle: str, setup_weight: float = 0) -> Goal:
        """In one scenario the due dates are known, so a job is simply late or not."""
        goal = Goal(
            "late-jobs" if objective == "expected-late-jobs" else objective,
            idle,
            None,
            setup_weight,
        )
        if self.due_cv and not goal.uses_due_dates:
            raise InputError(
                f"due_cv has no effect on a {goal.name} cost, which ignores due dates: "
                "use duration_cv"
            )
        return goal

    def refinement(self, instance: Instance, time_scale: int) -> int:
        parts = ((instance.due, self.due_cv), (instance.times, self.duration_cv))
        deviations = [
            times[times > 0].min() * cv
            for times, cv in parts
            if cv and times is not None and times.max() > 0
        ]
        finer = 1
        while (
            deviations
            and min(deviations) * time_scale * finer < _STEPS_PER_DEVIATION
            and time_scale * finer < _FINEST_SCALE
        ):
            finer *= 10
        return finer

    def vary(self, duration: np.ndarray, due: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def extremes(nominal: np.ndarray, is_due: bool) -> np.ndarray:
            low, high = self._factors(is_due)[[0, -1]] / (1 << FACTOR_BITS)
            if nominal.max() * high > LARGEST_COST:
                raise TooLarge
            ends = np.stack([np.floor(nominal * low), np.ceil(nominal * high)]).astype(np.int64)
            return np.where((nominal > 0) & (low < high), ends, nominal)

        return extremes(duration, False), extremes(due, True)

    def _factors(self, is_due: bool) -> np.ndarray:
        return factor_table(self.distribution, self.due_cv if is_due else self.duration_cv, is_due)

    def key(self, purpose: int) -> int:
        sequence = np.random.SeedSequence(self.seed, spawn_key=(self.stream, purpose))
        return int(sequence.generate_state(1, np.uint64)[0] >> 1)

    def draw(
        self, device: Device, nominal: np.ndarray, is_due: bool, first: int, into: Any,
        routing: Routing | None = None,
    ) -> None:  # fmt: skip
        """Fill a flat device array with the scenarios from number `first` on.

        With a `routing`, an operation that takes longer does so on all its machines.
        """
        owners = routing.operation if routing and not is_due else np.arange(nominal.size)
        block = device.block_shape(128)
        share = max(block.lanes * _DRAWS_PER_LANE, len(into) // (4 * device.blocks_to_fill(block)))
        arrays = map(device.put, (nominal.ravel(), owners, self._factors(is_due)))
        stream = (self.key(is_due), first, share)
        device.run(draw_scenarios, -(-len(into) // share), block, *arrays, stream, into)
