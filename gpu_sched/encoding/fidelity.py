"""What a bound on the integer problem proves about the user's. Every bound passes through here."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gpu_sched.encoding.problem import Problem
from gpu_sched.model.schedule import Schedule

MOST_UNASKED_CALLS = 1 << 20
"""Of a Python function, to check its table, unless a proof was asked for."""
_CHANCE_TOLERANCE = 1e-6
_FLOAT_TOLERANCE = 1e-9


class Fidelity(NamedTuple):
    problem: Problem
    doubt: str
    """Why the integer problem is not known to be the user's. Empty if it is."""

    def user_bound(self, bound: int) -> int | float | None:
        """No order costs less, as `evaluate` gives it."""
        if self.doubt:
            return None
        error = self.problem.terms.error
        return self.problem.to_user(max(bound - Fraction(error), Fraction(0)) if error else bound)

    @property
    def tolerance(self) -> float:
        """The share of the cost by which an optimal order may be above its bound."""
        if not self.problem.terms.error:
            return 0
        chances = self.problem.grid.goal.objective == "expected-late-jobs"
        return _CHANCE_TOLERANCE if chances else _FLOAT_TOLERANCE

    def proves(self, bound: float, schedule: Schedule) -> bool:
        """Costs of both signs can cancel, so the tolerance is a share of their magnitudes."""
        magnitude = np.abs(schedule.job_cost, dtype=float).sum()
        return not self.doubt and bool(schedule.cost - bound <= self.tolerance * magnitude)

    def notes(self) -> list[str]:
        return [f"{self.doubt}, so the search gives no proof."] if self.doubt else []


def fidelity_of(
    problem: Problem, wants_proof: bool = True, is_late: Callable[[], bool] = lambda: False
) -> Fidelity:
    doubt = problem.terms.doubt
    if problem.rounded:
        doubt = doubt or "Long decimals were rounded for the search"
    elif not doubt and callable(problem.grid.goal.objective):
        doubt = _doubt_about_the_table(problem, wants_proof, is_late)
    return Fidelity(problem, doubt)


def _doubt_about_the_table(problem: Problem, wants_proof: bool, is_late: Callable[[], bool]) -> str:
    from gpu_sched.encoding.function import agreement

    for agrees in agreement(problem.grid, exactly=not problem.terms.error):
        if not agrees:
            return "The cost function gives other values in Python than it does compiled"
        if not wants_proof and len(problem.terms.table) > MOST_UNASKED_CALLS:
            return "Only method exact checks so large a table against the cost function"
        if is_late():
            return "There was no time to check the table against the cost function"
    return ""
