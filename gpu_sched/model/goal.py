"""What is to be minimised."""

from collections.abc import Callable
from dataclasses import dataclass

from gpu_sched.choices import IDLE, OBJECTIVES
from gpu_sched.errors import InputError, check_choice, quoted
from gpu_sched.limits import MOST_JOBS_FOR_HARD_TIMING
from gpu_sched.model.checks import finite_number
from gpu_sched.model.instance import Instance

CostFunction = Callable[[int, float], float]
MOST_SPREAD = 100


@dataclass(frozen=True)
class Goal:
    objective: str | CostFunction = "tardiness"
    idle: str = "none"
    due_cv: float | None = None

    def __post_init__(self) -> None:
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

    def check(self, instance: Instance) -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"expected an Instance, not {quoted(instance)}; read() loads a file")
        if self.objective == "piecewise":
            if instance.cost_points is None:
                raise InputError("the piecewise objective needs cost_points")
        elif instance.due is None and not callable(self.objective):
            raise InputError(f"the {self.name} objective needs due dates")
        if self.waits:
            self._check_waiting(instance)

    def unused_data(self, instance: Instance) -> list[str]:
        """Notes on data that suggests another objective was meant."""
        early = instance.early_weight[(instance.early_weight != 0) | (instance.weight != 0)]
        owners = {
            "earliness-tardiness": ("early weights", bool((early != 1).any())),
            "piecewise": ("cost points", instance.cost_points is not None),
        }
        return [
            f"The {data} count only under the {owner} objective, not under {self.name}."
            for owner, (data, present) in owners.items()
            if present and owner != self.objective
        ]

    def _check_waiting(self, instance: Instance) -> None:
        if instance.machines > 1:
            raise InputError(f"idle={self.idle} is not supported in a flow shop")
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
