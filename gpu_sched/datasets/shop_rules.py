"""Adding setups and hard deadlines to a random instance."""

from dataclasses import dataclass

import numpy as np

from gpu_sched.errors import InputError
from gpu_sched.limits import MOST_JOBS_WITH_SETUPS
from gpu_sched.model.checks import finite_number, whole_number
from gpu_sched.model.evaluator import schedule_of, simply_placed
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.route_timing import route_schedule

_USUAL_SETUP = 50


@dataclass(frozen=True)
class ShopRules:
    longest_setup: int | None = None
    families: int | None = None
    setups_by_machine: bool = False
    deadline_share: float | None = None
    deadline_slack: int | None = None
    """The most by which a deadline follows the job's finish in a hidden order."""

    def __post_init__(self) -> None:
        limits = {"longest_setup": (1, 10**9), "families": (1, MOST_JOBS_WITH_SETUPS)}
        for name, (least, most) in (limits | {"deadline_slack": (0, 10**12)}).items():
            if getattr(self, name) is not None:
                whole_number(name, getattr(self, name), least, most)
        if self.deadline_share is not None:
            finite_number("deadline_share", self.deadline_share, 0, 1)
        elif self.deadline_slack is not None:
            raise InputError("deadline_slack has no effect without deadline_share")

    @property
    def has_setups(self) -> bool:
        return bool(self.longest_setup or self.families or self.setups_by_machine)

    def setup_count(self, jobs: int, machines: int) -> int:
        rows = (self.families or jobs) * self.has_setups
        return rows**2 * (machines if self.setups_by_machine else 1)

    @property
    def label(self) -> str:
        letters = {
            "U": self.longest_setup,
            "F": self.families,
            "E": self.setups_by_machine or None,
            "D": self.deadline_share,
            "L": self.deadline_slack,
        }
        return "".join(f"-{key}{value:g}" for key, value in letters.items() if value is not None)

    def added_to(self, instance: Instance, random: np.random.Generator) -> Instance:
        if self.has_setups:
            instance = self._with_setups(instance, random)
        if not self.deadline_share:
            return instance
        size, slack = len(instance), self.deadline_slack
        slack = 2 * int(instance.duration.mean()) if slack is None else slack
        hidden = random.permutation(size)
        timed = route_schedule if instance.routing else schedule_of
        finish = timed(instance, Goal("makespan"), simply_placed(instance, hidden)).finish
        is_bound = random.permutation(size) < round(self.deadline_share * size)
        deadline = np.where(is_bound, finish + random.integers(0, slack + 1, size), np.nan)
        return instance.replace(deadline=deadline)

    def _with_setups(self, instance: Instance, random: np.random.Generator) -> Instance:
        size, rows = len(instance), self.families or len(instance)
        layers = (instance.machines,) if self.setups_by_machine else ()
        times = random.integers(
            1, (self.longest_setup or _USUAL_SETUP) + 1, (*layers, rows + 1, rows)
        )
        table, initial = times[..., :-1, :] * (1 - np.eye(rows, dtype=int)), times[..., -1, :]
        if not self.families:
            return instance.replace(setup=table, initial_setup=initial)
        family = random.integers(0, rows, size)
        return instance.replace(
            family=family, family_setup=table, initial_setup=initial[..., family]
        )
