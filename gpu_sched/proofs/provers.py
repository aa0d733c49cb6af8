"""Choosing the provers for a problem."""

from types import ModuleType

from gpu_sched.devices.base import Device
from gpu_sched.devices.compiling import off_the_clock
from gpu_sched.devices.host import memory_bytes
from gpu_sched.encoding.problem import Problem
from gpu_sched.proofs import Prover, bottlenecks, branch_and_bound
from gpu_sched.proofs.lagrangian import timetable
from gpu_sched.search.components import Component
from gpu_sched.search.thresholds import THRESHOLDS
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent

SIDE_MEMORY = 300 << 20
"""For a bound beside a search."""
_FEW_JOBS = branch_and_bound.FEW_JOBS
_TREE_TRIAL, _LONGEST_TRIAL = 200_000_000, 3_000_000_000
_RELEASE_TRIAL = 1_200_000_000
"""Release dates need many splits, and the bound often stands still until the last."""
TIME_INDEXED = Component("time-indexed", timetable.applies_to)


def _for_queues() -> ModuleType:
    with off_the_clock():
        from gpu_sched.proofs.parallel import tree
    return tree


def full_memory() -> int:
    return min(1200 << 20, memory_bytes() // 2)


def is_few(problem: Problem) -> bool:
    """Then branch and bound is the quickest prover."""
    return problem.size <= _FEW_JOBS


def lattice_fits(problem: Problem, memory: int) -> bool:
    applies = not (is_few(problem) or problem.queues) and TIME_INDEXED.is_on(problem)
    return applies and timetable.bytes_needed(problem) <= memory


def tree_fits(problem: Problem, memory: int) -> bool:
    if problem.queues:
        return _for_queues().fits(problem)
    return (
        branch_and_bound.BRANCH_AND_BOUND.is_on(problem)
        and branch_and_bound.bytes_needed(problem) <= memory
    )


def can_prove(problem: Problem, memory: int) -> bool:
    return lattice_fits(problem, memory) or tree_fits(problem, memory)


def trial_steps(problem: Problem, memory: int) -> int:
    """After so many, a prover has shown whether a proof is in reach. 0 if it is known not to be."""
    if problem.queues:
        return _TREE_TRIAL * _for_queues().may_close_in(problem)
    if not lattice_fits(problem, memory):
        return _TREE_TRIAL * tree_fits(problem, memory)
    if problem.has_releases:
        return _RELEASE_TRIAL * (timetable.steps_to_root(problem) <= _RELEASE_TRIAL // 5)
    if problem.has_setups and problem.size > THRESHOLDS.no_proof_with_setups:
        return 0
    steps = timetable.steps_to_root(problem)
    return steps * (steps <= _LONGEST_TRIAL)


def at_once(problem: Problem, best: Incumbent) -> Prover:
    if not problem.queues:
        return bottlenecks.prove(problem, best)
    with off_the_clock():
        from gpu_sched.proofs.parallel import loads
    return loads.prove(problem, best)


def first_try(problem: Problem, best: Incumbent, effort: Effort, memory: int) -> Prover:
    tree = _for_queues() if problem.queues else branch_and_bound
    yield from tree.first_try(problem, best, effort, memory)


def by_tree(problem: Problem, best: Incumbent, effort: Effort, memory: int) -> Prover:
    if problem.queues:
        yield from _for_queues().prove(problem, best, effort, memory)
    else:
        yield from branch_and_bound.prove(problem, best, effort, memory)


def best_prover(
    problem: Problem, best: Incumbent, effort: Effort, memory: int, device: Device
) -> Prover:
    """It may end with no more than a bound."""
    has_lattice = lattice_fits(problem, memory)
    if has_lattice:
        with off_the_clock():
            from gpu_sched.proofs.lagrangian import stages

        yield from stages.prove(problem, best, memory, device)
    if problem.queues or tree_fits(problem, memory):
        yield from by_tree(problem, best, effort, memory)
        return
    if not has_lattice and branch_and_bound.can_relax(problem, memory):
        yield from branch_and_bound.relax(problem, best)
