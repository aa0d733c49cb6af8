"""Lower bounds from prices on machine time."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Generator
from functools import cached_property

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.relaxation.arcs import Arcs
from gpu_sched.relaxation.demand import Demand
from gpu_sched.relaxation.dual_bound import price_curve_of, settle
from gpu_sched.relaxation.dual_solver import DualSolver
from gpu_sched.relaxation.one_machine import OneMachine, buckets_for
from gpu_sched.relaxation.settings import DUAL, PRECEDENCE
from gpu_sched.search.budget import Prover
from gpu_sched.search.components import Component
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.relaxation.dual_costs import PriceCurve

CAPACITY = Component("capacity", lambda problem: problem.terms.never_negative)
PRECEDENCE_MULTIPLIERS = Component(
    "precedence-multipliers", lambda problem: len(problem.precedence)
)
FINER_BUCKETS = Component("finer-buckets", lambda problem: True)


class CapacityBound(ABC):
    """Each shop has a subclass. Its improvers share the multipliers that it finds."""

    def __init__(self, problem: Problem, best: Incumbent, device: Device, wanted: bool) -> None:
        self._problem, self._best, self.device = problem.softened, best, device
        self.are_wanted = wanted and CAPACITY.is_on(problem)
        self._strongest: tuple[int, DualSolver] | None = None

    @abstractmethod
    def relaxed(self) -> OneMachine:
        """The machine that stands for the whole shop."""

    @property
    def keeps_lengths(self) -> bool:
        """Whether a job takes as long on that machine as its successors must wait for it."""
        return True

    @cached_property
    def plain_dual(self) -> DualSolver:
        return self.dual_for(self.relaxed())

    def price_curves(self, dual: DualSolver) -> list[tuple[OneMachine, PriceCurve]]:
        return [(dual.demand.machine, price_curve_of(dual))]

    def other_relaxations(self) -> Prover:
        yield from ()

    def dual_for(self, machine: OneMachine) -> DualSolver:
        return DualSolver(Demand(machine, self.device))

    def refined(
        self, dual: DualSolver, buckets: int
    ) -> Generator[int, None, tuple[np.ndarray, np.ndarray]]:
        """Raise the bound. Returns the jobs' smoothed starts, and each job's best."""
        yield from dual.refine(buckets)
        spread = yield from dual.starts()
        if not self._problem.terms.never_negative:
            return spread, spread
        bound, starts = yield from settle(dual.demand, self.price_curves(dual), spread)
        self.raise_to(bound)
        if self._strongest is None or bound > self._strongest[0]:
            self._strongest = bound, dual
        return spread, starts

    def raise_to(self, bound: int) -> None:
        if self.are_wanted:
            self._best.raise_bound(bound + self._problem.least_setup_cost)

    def first(self) -> Prover:
        yield from self.refined(self.plain_dual, buckets_for(self._problem.size))

    def prove(self) -> Prover:
        """It goes on from the strongest multipliers so far."""
        problem, best = self._problem, self._best
        if self._strongest is None:
            yield from self.first()
        yield from self.other_relaxations()
        if self._strongest:
            dual = copy.copy(self._strongest[1])  # the first orders may still be using it
            if PRECEDENCE_MULTIPLIERS.is_on(problem) and self.keeps_lengths:
                dual = self.dual_for(dual.demand.machine)
                arcs = Arcs(dual)
                for _ in range(PRECEDENCE.rounds):
                    yield from dual.refine(min(64, buckets_for(problem.size)))
                    yield from arcs.reprice()
                    yield from self.refined(dual, dual.buckets.number)
            most = min(DUAL.most_buckets, problem.size) * FINER_BUCKETS.is_on(problem)
            while dual.buckets.number < most:
                if (best.cost - (best.bound or 0)) * DUAL.close_enough <= best.cost:
                    return
                yield from self.refined(dual, 2 * dual.buckets.number)
