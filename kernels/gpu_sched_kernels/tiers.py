"""Specialised builds, in which the objective is a constant and the compiler drops all others.

A kernel that can be specialised takes one of these empty types in place of an `Objective`.
"""

from typing import Any, NamedTuple, TypeAlias

from gpu_sched_kernels.backend.registry import by_type
from gpu_sched_kernels.objectives import (
    EARLY_AND_LATE,
    GREATEST_LATENESS,
    WEIGHTED_LATE_JOBS,
    WEIGHTED_TARDINESS,
    Objective,
)

Tier: TypeAlias = Any
"""An Objective, for the general build, or one of the types below."""


@by_type
def objective_of(self: Tier) -> Objective:
    return self


class Tardiness(NamedTuple):
    def objective_of(self) -> Objective:
        return WEIGHTED_TARDINESS


class LateJobs(NamedTuple):
    def objective_of(self) -> Objective:
        return WEIGHTED_LATE_JOBS


class EarlinessTardiness(NamedTuple):
    def objective_of(self) -> Objective:
        return EARLY_AND_LATE


class MaxLateness(NamedTuple):
    def objective_of(self) -> Objective:
        return GREATEST_LATENESS
