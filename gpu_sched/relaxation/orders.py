"""From when each job would start at the prices, to orders."""

import numpy as np

from gpu_sched.devices.cpu import call_on_host
from gpu_sched.model.precedence import adjacency
from gpu_sched.relaxation.dual_solver import DualSolver
from gpu_sched.search.priority_lists import dispatched, feasible
from gpu_sched_kernels.precedence import SCRATCH_ROWS, repair


def priority_list(dual: DualSolver, spread: np.ndarray, best: np.ndarray) -> np.ndarray:
    """By the middles of the jobs, among those that are released. It ignores precedence.

    `spread` starts share out the jobs that have several good places. Where the `best` start is
    close by, it is the more precise: it may be just in time.
    """
    machine, edges = dual.demand.machine, dual.demand.busy.time_at(dual.buckets.edges)
    widths = np.diff(edges)[np.searchsorted(edges[1:-1], spread, "right")]
    starts = np.where(np.abs(best - spread) <= widths, best, spread)
    ranked = np.argsort(2 * starts + machine.length, kind="stable")
    if not machine.problem.has_releases or machine.problem.idle == "free":
        return ranked
    return dispatched(ranked, machine.head, machine.length, machine.head)


def repairs(dual: DualSolver, order: np.ndarray) -> np.ndarray:
    """Orders that respect precedence: successors wait, predecessors hurry, or both give way."""
    instance, size = dual.demand.machine.problem.grid.instance, len(order)
    if not len(instance.precedence):
        return order[None]
    hurried, scratch = order[::-1].copy(), np.empty((SCRATCH_ROWS, size), np.int64)
    call_on_host(repair, adjacency(size, instance.precedence[:, ::-1]), hurried, scratch)
    waited, hurried = feasible(instance, order)[0], hurried[::-1]
    halfway = np.argsort(np.argsort(waited) + np.argsort(hurried), kind="stable")
    return np.array([halfway, hurried, waited])
