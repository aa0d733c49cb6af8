"""What a kind of shop must offer.

A `Shop` knows its plans, and loads nothing that needs a compiler. Its `Solver` has the search.
A plan is packed as one array of integers, in a form that only its shop need understand.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpu_sched.errors import InputError
from gpu_sched.model.evaluator import schedule_of
from gpu_sched.model.given_plans import is_nested
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import is_operation
from gpu_sched.model.schedule import Schedule

if TYPE_CHECKING:
    from gpu_sched.shops.solver import Solver


class Estimate(NamedTuple):
    """Roughly what a solve will take, to choose a device by."""

    family: str = ""
    """Of `doctor --speed`."""
    kernels: tuple[object, ...] = ()
    """Equal for solves that need the same builds."""
    move_steps: int = 1
    fills_gpu: bool = True
    is_soon_proved: bool = False
    """With the default settings. The host then does most of the work."""


class Shop(ABC):
    has_one_sequence = False
    """Whether a packed plan is just the jobs in order, as the papers' methods need."""
    scores_parts = True
    """Whether a `Scorer`'s row holds jobs, of which some may be absent."""

    @abstractmethod
    def supports(self, instance: Instance) -> bool: ...

    def pack(self, instance: Instance, plan: Any, where: str = "the sequence") -> np.ndarray:
        """Check a plan as a user gives it. `where` is what an InputError calls it."""
        return instance.checked_sequence(plan, where)

    def as_rows(self, instance: Instance, given: list[Any]) -> list[Any]:
        """The integers that a `Scorer` takes for a plan or a part of one, or a list of those."""
        if given and is_operation(given[0]):
            return list(self.pack(instance, given).tolist())
        if is_nested(given):
            return [self.as_rows(instance, list(one)) for one in given]
        return [instance.job_index(job, "the sequence") for job in given]

    def separators(self, instance: Instance) -> int:
        """How many such a row has."""
        return 0

    def row_length(self, instance: Instance) -> int:
        """For a whole plan."""
        return len(instance) + self.separators(instance)

    def pack_row(self, instance: Instance, row: list[int], where: str) -> np.ndarray:
        return self.pack(instance, row, where)

    def as_given(self, schedule: Schedule, sequences: list[list[int]]) -> list[Any]:
        """What `pack` takes, for a plan that was solved or stored."""
        return sequences

    def as_durations(self, instance: Instance, drawn: np.ndarray) -> np.ndarray:
        """Rows of a problem's times, each in the shape in which the user gave them."""
        return drawn.reshape(len(drawn), *instance.duration.shape)

    def unpack(self, instance: Instance, goal: Goal, plan: np.ndarray) -> Schedule:
        """A packed plan's operations, with their exact times and cost."""
        return schedule_of(instance, goal, plan)

    @abstractmethod
    def in_turn(self, instance: Instance, jobs: np.ndarray) -> np.ndarray:
        """The packed plan that takes the jobs in this order, as far as the rules allow."""

    def first_plan(self, instance: Instance, goal: Goal) -> np.ndarray:
        """A packed plan for the search to start from, made at once."""
        return self.in_turn(instance, np.arange(len(instance)))

    def plain_plans(self, instance: Instance) -> Iterator[np.ndarray]:
        """Those that anyone would try: the list's own order, by deadline and by due date."""
        from gpu_sched.search.priority_lists import feasible

        for times in (np.arange(len(instance)), instance.deadline, instance.due):
            if times is not None:
                # These may be tried after the time limit, so a kernel sees to precedence.
                yield self.in_turn(instance, feasible(instance, times.argsort(kind="stable"))[0])

    def estimate(self, instance: Instance, goal: Goal, scenarios: int = 1) -> Estimate:
        return Estimate()

    @property
    def solver(self) -> "Solver | None":
        """With none, a solve returns the first plan."""
        return None

    def needed_solver(self, purpose: str) -> "Solver":
        if (solver := self.solver) is None:
            raise InputError(f"this shop has no search, which {purpose} needs")
        return solver


def rules_of(instance: Instance, goal: Goal) -> tuple[object, ...]:
    """What the choice of builds depends on in every shop."""
    rules = instance.has_setups, instance.has_releases, instance.family is None
    return goal.name, goal.idle, *rules, instance.deadline is None
