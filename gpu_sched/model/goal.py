"""What is to be minimised."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpu_sched.choices import IDLE, OBJECTIVES, WITHOUT_DUE_DATES
from gpu_sched.errors import InputError, check_choice, quoted
from gpu_sched.limits import LARGEST_NUMBER, MOST_JOBS_FOR_HARD_TIMING
from gpu_sched.model.checks import finite_number
from gpu_sched.model.instance import Instance

CostFunction = Callable[[int, float], float]
MOST_SPREAD = 100


@dataclass(frozen=True)
class Goal:
    objective: str | CostFunction = "tardiness"
    idle: str = "none"
    due_cv: float | None = None
    setup_weight: float = 0

    def __post_init__(self) -> None:
        weight = finite_number("setup_weight", self.setup_weight, 0, LARGEST_NUMBER)
        object.__setattr__(self, "setup_weight", weight)
        check_choice("idle", self.idle, IDLE)
        if not callable(self.objective):
            check_choice("objective", self.objective, OBJECTIVES)
        elif self.idle != "none":
            raise InputError(f"idle={self.idle} is not supported with a Python cost function")
        if self.objective == "expected-late-jobs":
            if self.due_cv is None:
                raise InputError("expected-late-jobs needs due_cv, the spread of the due dates")
            finite_number("due_cv", self.due_cv, 0, MOST_SPREAD)
        elif self.due_cv:
            finite_number("due_cv", self.due_cv, 0)
            raise InputError(
                f"due_cv has no effect on {self.name}: "
                "use it with expected-late-jobs, or with scenarios"
            )

    @property
    def name(self) -> str:
        return "function" if callable(self.objective) else self.objective

    @property
    def waits(self) -> bool:
        """Whether chosen idle time is allowed and can lower the cost."""
        return self.idle != "none" and self.objective in ("earliness-tardiness", "piecewise")

    @property
    def counts_from_zero(self) -> bool:
        """Whether it is lateness, with every job due at once."""
        return self.objective in WITHOUT_DUE_DATES

    @property
    def uses_due_dates(self) -> bool:
        return not (self.counts_from_zero or self.name in ("piecewise", "function"))

    @property
    def takes_greatest(self) -> bool:
        """Whether the greatest of the jobs' costs counts, and not their sum."""
        return self.objective in ("makespan", "max-lateness")

    @property
    def is_never_negative(self) -> bool:
        return self.name not in ("max-lateness", "piecewise", "function")

    def weights(self, instance: Instance) -> tuple[np.ndarray, np.ndarray]:
        """Of lateness and of earliness. A job with no due date has neither."""
        if instance.undated is None or not self.uses_due_dates:
            return instance.weight, instance.early_weight
        return instance.weight * instance.is_dated, instance.early_weight * instance.is_dated

    def check(self, instance: Instance) -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"expected an Instance, not {quoted(instance)}; read() loads a file")
        if self.objective == "piecewise":
            if instance.cost_points is None:
                raise InputError("the piecewise objective needs cost_points")
        elif instance.due is None and self.uses_due_dates:
            if instance.origin and instance.origin.why_no_due:
                raise InputError(instance.origin.why_no_due)
            raise InputError(
                f"the {self.name} objective needs due dates; completion and makespan need none"
            )
        if instance.floor and instance.floor.closed and self.name in ("piecewise", "function"):
            raise InputError(f"closed hours cannot be combined with a {self.name} cost")
        if instance.floor and self.idle != "none":
            rules = ", ".join(instance.floor_keywords)
            raise InputError(f"idle={self.idle} cannot be combined with shop-floor rules ({rules})")
        if instance.routing and self.idle != "none":
            raise InputError(
                f"idle={self.idle} is not supported with routes or stages, where every operation "
                "starts as early as it can: use idle=none"
            )
        if self.waits:
            self._check_waiting(instance)

    def unused_data(self, instance: Instance) -> list[str]:
        """Notes on data that suggests another objective was meant."""
        owners = {
            "earliness-tardiness": ("early weights", bool((instance.early_weight != 1).any())),
            "piecewise": ("cost points", instance.cost_points is not None),
        }
        notes = [
            f"The {data} count only under the {owner} objective, not under {self.name}."
            for owner, (data, present) in owners.items()
            if present and owner != self.objective
        ]
        if self.takes_greatest and (instance.weight != 1).any():
            notes.append(f"The weights do not count under {self.name}.")
        if self.setup_weight and not instance.has_setups:
            notes.append("There are no setups, so setup_weight has no effect.")
        return notes

    def _check_waiting(self, instance: Instance) -> None:
        if instance.shop == "flow":
            raise InputError(f"idle={self.idle} is not supported in a flow shop")
        if instance.machines > 1 and len(instance.precedence):
            raise InputError(
                f"idle={self.idle} cannot be combined with precedence on parallel machines, "
                "where a wait on one would hold up the others: use idle=none"
            )
        hard = self.objective == "piecewise" or (self.idle == "start" and instance.has_releases)
        if hard and len(instance) > MOST_JOBS_FOR_HARD_TIMING:
            raise InputError(
                f"{len(instance):,} jobs: the limit for {self.name} with idle={self.idle}"
                f"{' and release dates' * instance.has_releases} is {MOST_JOBS_FOR_HARD_TIMING:,}"
            )
        if self.objective == "piecewise" and (curves := instance.curves):
            last = curves.last_slope[curves.last_slope >= 0]
            for job in curves.jobs[last[curves.costs[last + 1] < curves.costs[last]]][:1]:
                raise InputError(
                    f"the cost of job {quoted(instance.names[job])} falls for ever after its last "
                    f"point, which idle={self.idle} cannot take: end it with a flat or rising piece"
                )
