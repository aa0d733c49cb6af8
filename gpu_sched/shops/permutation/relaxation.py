"""The capacity bound for one machine and for flow shops."""

import numpy as np

from gpu_sched.encoding.problem import Problem
from gpu_sched.relaxation.capacity_bound import CapacityBound
from gpu_sched.relaxation.dual_solver import FEWEST_BUCKETS
from gpu_sched.relaxation.one_machine import OneMachine, single_machine
from gpu_sched.search.budget import Prover
from gpu_sched.search.components import Component
from gpu_sched_kernels.objectives import is_rising
from gpu_sched_kernels.relaxation.machine import MIX_BITS

EACH_MACHINE = Component(
    "each-machine", lambda problem: problem.machines > 1 and is_rising(problem.terms.objective)
)


class PermutationBounds(CapacityBound):
    def relaxed(self) -> OneMachine:
        return plainly(self._problem)

    def other_relaxations(self) -> Prover:
        """Each machine of a flow shop alone, the busiest first."""
        problem = self._problem
        loads = problem.duration[0].sum(axis=0) * EACH_MACHINE.is_on(problem)
        for machine in np.argsort(-loads, kind="stable")[: np.count_nonzero(loads)].tolist():
            yield 20 * problem.size * problem.machines
            yield from self.refined(self.dual_for(one_of(problem, machine)), FEWEST_BUCKETS)


def plainly(problem: Problem, shares: np.ndarray | None = None) -> OneMachine:
    """For a flow shop, `shares` say how much each machine counts."""
    if problem.machines == 1:
        return single_machine(problem)
    if not is_rising(problem.terms.objective):
        return one_of(problem, problem.machines - 1)
    shares = np.ones(problem.machines, np.int64) if shares is None else shares + 1
    through = np.append(0, np.cumsum(shares.astype(object)))
    weights = np.diff(((through << MIX_BITS) + through[-1] // 2) // through[-1])
    return _mix_of(problem, weights.astype(np.int64))


def one_of(problem: Problem, machine: int) -> OneMachine:
    """Of a flow shop. If a cost can fall with time, only the last machine gives a bound."""
    duration = problem.duration[0]
    head, tail = duration[:, :machine].sum(axis=1), duration[:, machine + 1 :].sum(axis=1)
    return OneMachine(problem, duration[:, machine].copy(), problem.release + head, tail)


def _mix_of(problem: Problem, weights: np.ndarray) -> OneMachine:
    """A weighted mean of a flow shop's machines.

    On every machine, a job finishes no sooner than the head of an earlier one, the lengths from
    there on, and its own tail. What holds for each machine holds for their mean.
    """
    duration, after = problem.duration[0], np.cumsum(weights[::-1])[::-1] - weights
    head = (problem.release << MIX_BITS) + duration @ after
    tail = duration @ (np.cumsum(weights) - weights)
    return OneMachine(problem, duration @ weights, head, tail, MIX_BITS)
