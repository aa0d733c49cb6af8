"""Choosing the provers for a problem, and rationing their work."""

import math

from gpu_sched.devices.cpu import memory_bytes
from gpu_sched.encoding.problem import Problem
from gpu_sched.exact import Prover, assignment, branch_and_bound, time_indexed
from gpu_sched.methods.run import Run

SIDE_MEMORY = 300 << 20
"""For a bound beside a search."""
_FEW_JOBS = 12
_MOST_QUICK_ASSIGNMENT = 1000


def full_memory() -> int:
    return min(1200 << 20, memory_bytes() // 2)


def time_indexed_fits(problem: Problem, memory: int) -> bool:
    return time_indexed.applies_to(problem) and time_indexed.bytes_needed(problem) <= memory


def tree_fits(problem: Problem, memory: int) -> bool:
    return (
        problem.size <= branch_and_bound.MOST_JOBS
        and branch_and_bound.bytes_needed(problem) <= memory
    )


def by_assignment(run: Run) -> Prover:
    size = run.problem.size
    if assignment.applies_to(run.problem) and _FEW_JOBS < size <= _MOST_QUICK_ASSIGNMENT:
        yield size**3 // 2 + 100 * size**2 * run.problem.machines
        run.raise_bound(assignment.assignment_bound(run.problem))


def best_prover(run: Run, memory: int) -> Prover:
    """It may end with no more than a bound."""
    problem = run.problem
    if problem.size > _FEW_JOBS and time_indexed_fits(problem, memory):
        yield from time_indexed.prove(run, memory)
        return
    yield from by_assignment(run)
    if tree_fits(problem, memory):
        yield from branch_and_bound.prove(run, memory)
    elif branch_and_bound.can_relax(problem, memory):
        yield from branch_and_bound.relax(run)


class Ration:
    """Runs a prover as far as the steps granted to it so far go."""

    def __init__(self, run: Run, prover: Prover) -> None:
        self._run, self._prover = run, prover
        self._credit: float = 0
        self._price: int | None = 0

    @property
    def is_finished(self) -> bool:
        return self._price is None

    def grant(self, steps: float) -> None:
        """Each gain counts as an iteration, so that a run can be repeated up to it.

        With no end to the grant, every step does.
        """
        run = self._run
        self._credit += steps
        while self._price is not None and self._price <= self._credit and not run.is_over:
            if not run.affords(self._price / 1e9):
                return
            self._credit, cost = self._credit - self._price, run.cost
            self._price = next(self._prover, None)
            run.iterations += run.cost < cost or run.is_proved or steps == math.inf
            run.report(unless_recent=True)
