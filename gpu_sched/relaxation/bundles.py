"""Precedence for the first order: jobs that would run in the wrong order are tied together.

A bundle then chooses its time as one job. That moves the prices, so the bundles are made again.
"""

import copy
from collections.abc import Generator

import numpy as np

from gpu_sched.relaxation.demand import Demand
from gpu_sched.relaxation.dual_solver import DualSolver
from gpu_sched.relaxation.one_machine import OneMachine
from gpu_sched.relaxation.orders import priority_list
from gpu_sched.relaxation.settings import PRECEDENCE
from gpu_sched.search.components import Component

BUNDLING = Component("bundling", lambda problem: len(problem.precedence))


class Bundler:
    def __init__(self, dual: DualSolver) -> None:
        self._dual, self._jobs = copy.copy(dual), dual.demand
        self._pairs = dual.demand.machine.problem.precedence

    def next_order(self, buckets: int, feasible: np.ndarray) -> Generator[int, None, np.ndarray]:
        """Within a bundle, jobs keep their order in `feasible`."""
        dual, before = self._dual, copy.copy(self._dual)
        bundle = np.arange(len(feasible))
        for done in range(PRECEDENCE.most_rounds):
            dual.ask(self._demand_of(bundle, feasible))
            starts = yield from dual.starts()
            yield 100 * (len(self._pairs) + len(bundle))
            pairs = bundle[self._pairs]
            overlap = starts[pairs[:, 0]] - starts[pairs[:, 1]]
            wrong = np.flatnonzero(overlap > 0)
            if not len(wrong) or done + 1 == PRECEDENCE.most_rounds:
                break
            worst_first = pairs[wrong[np.argsort(-overlap[wrong], kind="stable")]]
            bundle = _joined(worst_first, len(starts), done < PRECEDENCE.careful_rounds)[bundle]
        dual.ask(dual.demand, warmth=PRECEDENCE.warming)
        yield from dual.refine(buckets)
        starts = yield from dual.starts()
        rank = np.argsort(priority_list(dual, starts, starts))
        # Halfway back, or the bundles would swing from one extreme to the other.
        dual.price = dual.price + before.price_at(dual.buckets.middles) >> 1
        return np.asarray(feasible[np.argsort(rank[bundle[feasible]], kind="stable")])

    def _demand_of(self, bundle: np.ndarray, feasible: np.ndarray) -> Demand:
        machine = self._jobs.machine
        jobs = feasible[np.argsort(bundle[feasible], kind="stable")]
        opens = np.append(0, np.cumsum(np.bincount(bundle)))
        through = np.append(0, np.cumsum(machine.length[jobs]))
        before = through[:-1] - through[opens[bundle[jobs]]]
        after = through[opens[bundle[jobs] + 1]] - through[1:]
        members = np.zeros((3, len(jobs) + 1), np.int64)
        members[0, : len(opens)], members[1:, :-1] = opens, (jobs, after)
        length = np.diff(through[opens])
        head = np.maximum.reduceat(machine.head[jobs] - before, opens[:-1])
        bundled = OneMachine(
            machine.problem, length, head, 0 * length, members=members, free=machine.free
        )
        return Demand(bundled, self._jobs.device, self._jobs)


def _joined(pairs: np.ndarray, count: int, is_careful: bool) -> np.ndarray:
    """Each bundle joins the other of its first pair. Returns the new number of each."""
    own, first = np.arange(count), np.full(count, len(pairs))
    np.minimum.at(first, pairs, np.arange(len(pairs))[:, None])
    other = np.append(pairs.sum(axis=1), 0)[first] - own
    other = np.where(first < len(pairs), other, own)
    is_mutual = other[other] == own
    root = np.where(is_mutual, np.minimum(own, other), own if is_careful else other)
    while (root[root] != root).any():
        root = root[root]
    return np.asarray(np.unique(root, return_inverse=True)[1])
