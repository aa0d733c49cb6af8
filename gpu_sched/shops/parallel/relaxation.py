"""The capacity bound for parallel machines, whose time is pooled."""

import math

import numpy as np

from gpu_sched.relaxation.capacity_bound import CapacityBound
from gpu_sched.relaxation.demand import Demand
from gpu_sched.relaxation.dual_bound import GROUP_CELLS, price_curve_from, price_curve_of
from gpu_sched.relaxation.dual_solver import DualSolver
from gpu_sched.relaxation.one_machine import OneMachine
from gpu_sched.shops.parallel.problem import ParallelProblem
from gpu_sched.shops.parallel.work import BARRED
from gpu_sched_kernels.relaxation.dual_costs import PriceCurve

MOST_KINDS = 64
"""Of parallel machines, for each to have prices of its own."""


class ParallelBounds(CapacityBound):
    _problem: ParallelProblem

    def relaxed(self) -> OneMachine:
        return pooled(self._problem)

    @property
    def keeps_lengths(self) -> bool:
        """A machine may be set up for a job while its predecessor still runs on another."""
        return self._problem.are_alike and not self._problem.has_setups

    def price_curves(self, dual: DualSolver) -> list[tuple[OneMachine, PriceCurve]]:
        """Each kind of machine charges the pooled multipliers times its weight."""
        problem, shared = self._problem, price_curve_of(dual)
        if len(problem.work.first_of_kind) not in range(2, MOST_KINDS + 1):
            return [(dual.demand.machine, shared)]
        edges = np.append([0] * GROUP_CELLS, shared.edges[GROUP_CELLS:])  # own heads may be sooner
        return price_curves_by_kind(
            problem, dual.demand, edges, weighted_by_kind(problem, shared.price)
        )


def price_curves_by_kind(
    problem: ParallelProblem, demand: Demand, edges: np.ndarray, price: np.ndarray
) -> list[tuple[OneMachine, PriceCurve]]:
    """From a row of multipliers for each kind of machine. The edges begin at 0."""
    cells, horizon = price.shape[1], demand.machine.horizon
    group_cells = max(GROUP_CELLS, math.isqrt(2 * cells))
    added = group_cells - cells % group_cells
    edges = np.append(np.minimum(edges, horizon + 1), [horizon + 1] * added)
    price_curves = [
        price_curve_from(edges, np.pad(own, (0, added)), horizon, group_cells) for own in price
    ]
    if len(price_curves) == 1:
        return [(demand.machine, price_curves[0])]
    return [(of_kind(problem, kind), price_curve) for kind, price_curve in enumerate(price_curves)]


def relative_weights(problem: ParallelProblem) -> np.ndarray:
    """By parallel machine, in 256ths of their mean. Too many kinds all count the same."""
    work = problem.work
    machine_weight = (
        work.machine_weight
        if len(work.first_of_kind) <= MOST_KINDS
        else np.ones(problem.queues, int)
    )
    return np.asarray(np.maximum(1, machine_weight * (problem.queues << 8) // machine_weight.sum()))


def weighted_by_kind(problem: ParallelProblem, price: np.ndarray) -> np.ndarray:
    """A row of these prices for each kind of parallel machine."""
    machine_weight = relative_weights(problem)[problem.work.first_of_kind, None]
    return np.asarray((price >> 8) * machine_weight + ((price & 255) * machine_weight >> 8))


def pooled(problem: ParallelProblem) -> OneMachine:
    """Parallel machines as one with room for all. A job takes its least weighted time."""
    work = problem.work
    machine_weight = relative_weights(problem)[: work.duration.shape[1]]
    is_barred = work.length == BARRED
    # Rounding up is safe: where weights differ, the bound takes each machine's own lengths.
    priced = np.where(is_barred, 0, work.length) * machine_weight + 128 >> 8
    length = np.where(is_barred, BARRED, priced).min(axis=1)
    head = np.maximum(work.soonest_ends(problem.release).min(axis=1) - length, work.available.min())
    return OneMachine(problem, length, head, np.zeros_like(length), free=work.available)


def of_kind(problem: ParallelProblem, kind: int) -> OneMachine:
    """For the parallel machines of one kind. A job that they cannot run has its head too late."""
    work, machine = problem.work, problem.work.first_of_kind[kind]
    is_barred, setup = work.length[:, machine] == BARRED, work.setup[:, machine]
    free = work.available[work.kind == kind]
    head = np.maximum(problem.release - setup, free.min())
    length = np.where(is_barred, 0, work.length[:, machine])
    head = np.where(is_barred, problem.grid.horizon + 1, head)
    return OneMachine(problem, length, head, np.zeros_like(length), free=free)
