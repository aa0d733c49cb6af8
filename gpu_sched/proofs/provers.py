"""Choosing the provers for a problem."""

from gpu_sched.devices.cpu import memory_bytes
from gpu_sched.encoding.problem import Problem
from gpu_sched.proofs import Prover, assignment, branch_and_bound, time_indexed
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent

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


def can_prove(problem: Problem, memory: int) -> bool:
    return time_indexed_fits(problem, memory) or tree_fits(problem, memory)


def by_assignment(problem: Problem, best: Incumbent) -> Prover:
    size = problem.size
    if assignment.applies_to(problem) and _FEW_JOBS < size <= _MOST_QUICK_ASSIGNMENT:
        yield size**3 // 2 + 100 * size**2 * problem.machines
        best.raise_bound(assignment.assignment_bound(problem))


def best_prover(problem: Problem, best: Incumbent, effort: Effort, memory: int) -> Prover:
    """It may end with no more than a bound."""
    if problem.size > _FEW_JOBS and time_indexed_fits(problem, memory):
        yield from time_indexed.prove(problem, best, memory)
        return
    yield from by_assignment(problem, best)
    if tree_fits(problem, memory):
        yield from branch_and_bound.prove(problem, best, effort, memory)
    elif branch_and_bound.can_relax(problem, memory):
        yield from branch_and_bound.relax(problem, best)
