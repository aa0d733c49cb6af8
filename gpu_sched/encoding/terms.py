"""What an objective is to the kernels: integer terms, with proven bounds on its values."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from gpu_sched.encoding.grid import scaled
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.rationals import meant
from gpu_sched_kernels import objectives as kernel

FLOAT_ERROR = 2.0**-48
"""Covers what a few float operations lose, as a share of their operands."""


@dataclass(frozen=True)
class Grid:
    """An instance and the scales that make it whole."""

    instance: Instance
    goal: Goal
    time_scale: int
    weight_scale: int
    horizon: int
    """No job finishes later, in scaled time."""
    due: np.ndarray
    """scenarios × jobs, scaled"""
    shortest: np.ndarray
    """No job finishes earlier."""
    budget: float
    """What the costs of one scenario may add up to."""
    step: int
    """One step of `evaluate` in scaled time, which scenarios make finer."""
    setup_rate: Fraction
    """The user's cost of a scaled moment of setup."""
    most_setups: np.ndarray
    """By job, over all machines, if they have a price."""

    @property
    def weight(self) -> np.ndarray:
        return scaled(self.goal.weights(self.instance)[0], self.weight_scale)

    @property
    def change_rate(self) -> Fraction:
        """The user's cost of an operation that changes its machine."""
        change = self.instance.change_cost
        return Fraction(meant(change.cost) if change else 0)

    @property
    def most_changes(self) -> np.ndarray:
        """By job."""
        change = self.instance.change_cost
        return change.most_by_job if change else np.zeros(len(self.instance))

    @property
    def common_rate(self) -> Fraction:
        """Both rates are multiples of it. An exact cost scale must make it whole."""
        one, other = self.setup_rate, self.change_rate
        top = math.gcd(one.numerator, other.numerator)
        return Fraction(top, math.lcm(one.denominator, other.denominator))

    @property
    def most_placing_cost(self) -> float:
        """Of setups and changes, in the user's units."""
        setups = float(self.setup_rate) * float(self.most_setups.sum())
        return setups + float(self.change_rate) * float(self.most_changes.sum())

    @property
    def most_late(self) -> np.ndarray:
        return np.maximum(self.horizon - self.due.min(axis=0).astype(float), 0)


@dataclass(frozen=True)
class Terms:
    objective: kernel.Objective
    due: np.ndarray
    weight: np.ndarray
    most: np.ndarray
    """By job, the largest magnitude of its cost up to the horizon."""
    cost_scale: Fraction | int
    """Integer cost = (the user's cost - offset) × cost_scale."""
    steepest: np.ndarray | None = None
    """By job, the largest magnitude of its slope, for a convex cost."""
    extra: np.ndarray | None = None
    table: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    offset: Fraction | int = 0
    job_offsets: np.ndarray | None = None
    """The `offset` by job, as floats, where it is a sum over them."""
    error: float = 0
    """How far rounding can move the integer cost of an order from the true one."""
    never_negative: bool = True
    needs_64_bits: bool = False
    pieces: int = 0
    """How many straight pieces the costs of all jobs have, if waiting can lower them."""
    steps: int = 1
    """The lane steps of costing one job."""
    setup_weight: int = 0
    change_cost: int = 0
    lateness_weight: int = 0
    doubt: str = ""
    """Why the terms may be further from the user's costs than `error` says."""


def sum_of_floats(values: np.ndarray) -> Fraction:
    ratios = [value.as_integer_ratio() for value in values.tolist()]
    bottom = max(bottom for _, bottom in ratios)
    return Fraction(sum(top * (bottom // own) for top, own in ratios), bottom)
