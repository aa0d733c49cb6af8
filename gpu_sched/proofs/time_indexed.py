"""The Lagrangian prover for a single machine that never waits.

It follows the successive sublimation of Tanaka, Fujikuma and Araki: a weak relaxation over all
(job, finish) nodes, then a stronger one over the arcs between the nodes that can still beat the
best order, and last an exact programme over what remains.
"""

from collections.abc import Generator

import numpy as np

from gpu_sched.devices.cpu import call_on_host
from gpu_sched.encoding.problem import Problem
from gpu_sched.proofs import Prover
from gpu_sched.proofs.ascent import Ascent
from gpu_sched.proofs.closing import Graph, close_gap
from gpu_sched.proofs.tables import costs_of
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.objectives import is_rising
from gpu_sched_kernels.proofs import DEAD, paths
from gpu_sched_kernels.proofs.paths import BEST, LABEL_WORDS, SINK_JOB, SOURCE_JOB

_NODE_BYTES = 150
_ARC_BYTES = 20
_REDUCE_EVERY = 25


def applies_to(problem: Problem) -> bool:
    """A job of no duration is fine where it can simply go first."""
    may_go_first = is_rising(problem.terms.objective) and not len(problem.precedence)
    timed = problem.duration.all() or (may_go_first and problem.duration.any())
    return bool(problem.is_plain and problem.terms.never_negative and timed)


def _time_step(problem: Problem) -> int:
    return int(np.gcd.reduce(problem.duration.ravel()))


def bytes_needed(problem: Problem) -> int:
    return _NODE_BYTES * problem.size * (problem.grid.horizon // _time_step(problem) + 1)


class TimeIndexed:
    def __init__(self, problem: Problem, best: Incumbent, memory: int) -> None:
        step = _time_step(problem)
        duration = problem.duration[0, :, 0] // step
        self._problem, self._best, self._memory = problem, best, memory
        self._jobs, self._instant = np.flatnonzero(duration), np.flatnonzero(duration == 0)
        table = costs_of(problem, step * np.arange(duration.sum() + 1)[:, None])
        self._duration, self._costs = (
            duration[self._jobs],
            np.ascontiguousarray(table[:, self._jobs]),
        )
        most_nodes = len(table) // int(self._duration.min())
        self._ascent = Ascent(
            best, self._removal_gains(), most_nodes, int(table[0, self._instant].sum())
        )
        self._evaluations = 0

    def _removal_gains(self) -> np.ndarray:
        """What taking each job out of the best order would save: a first guess at its reward."""
        order = np.argsort(np.argsort(self._best.order)[self._jobs])  # type: ignore[arg-type]
        finish = np.cumsum(self._duration[order])
        own = self._costs[finish, order].astype(float)
        sooner = self._costs[np.maximum(finish - self._duration[order, None], 0), order]
        return np.asarray((own + np.triu(own - sooner, 1).sum(axis=1))[np.argsort(order)])

    def prove(self) -> Prover:
        yield from self._over_nodes()
        if self._best.is_proved or not (yield from self._build_graph()):
            return
        for patience, share in ((40, 256), (80, 32), (200, 1)):
            yield from self._ascent.climb(
                self._best_path, lambda: 8 * len(self._arcs) + 50_000, patience
            )
            if self._best.is_proved:
                return
            yield 40 * len(self._arcs)
            rewards = self._ascent.rewards
            rest = self._drop_arcs(rewards, keep_rest=True)
            graph = Graph(
                self._arcs, rest, self._job, self._finish, self._cost, self._weights(rewards)
            )
            order = yield from close_gap(
                self._ascent, graph, self._duration, self._problem.precedence, self._memory // share
            )
            if order is not None:
                if len(order):
                    cost = (
                        self._costs[np.cumsum(self._duration[order]), order].sum()
                        + self._ascent.constant
                    )
                    self._best.offer(np.concatenate([self._instant, self._jobs[order]]), cost)
                self._best.raise_bound(self._best.cost)
                return

    def _over_nodes(self) -> Prover:
        duration, ascent = self._duration, self._ascent
        self._relaxed = ascent.relaxed(self._costs)
        self._relaxed[np.arange(len(self._costs))[:, None] < duration] = DEAD
        times = paths.Times(self._relaxed, duration)
        labels = paths.Labels(*np.empty((2, len(self._costs), LABEL_WORDS), np.int64))

        def best_path(rewards: np.ndarray, forward: bool = True) -> tuple[int, np.ndarray]:
            uses = np.zeros_like(duration)
            call_on_host(paths.label_times, times, rewards, forward, labels, uses)
            return int(labels.from_source[-1, BEST]), uses

        yield from ascent.climb(best_path, lambda: 4 * self._costs.size + 50_000, 30)
        yield 12 * self._costs.size
        for forward in (True, False):
            best_path(ascent.rewards, forward)
        call_on_host(paths.drop_nodes, times, ascent.rewards, labels, ascent.limit(ascent.rewards))

    def _build_graph(self) -> Generator[int, None, bool]:
        problem, size = self._problem, len(self._jobs)
        finish, job = np.nonzero(self._relaxed < DEAD)
        yield 10 * len(job) * size
        node = np.zeros(self._costs.shape, np.int32)
        node[finish, job] = np.arange(2, len(job) + 2)
        precedes = np.zeros((size, size), bool)
        precedes[tuple(problem.precedence.T)] = True
        rank = np.argsort(np.argsort(problem.grid.due[0, self._jobs], kind="stable"))
        times, dominance = paths.Times(self._costs, self._duration), paths.Dominance(precedes, rank)
        count = np.zeros(1, np.int64)
        for _ in range(2):  # to count, then to fill
            if count[0] * _ARC_BYTES > self._memory:
                return False
            self._arcs = np.empty((count[0], 2), np.int32)
            call_on_host(paths.list_arcs, times, dominance, node, self._arcs, count)
        self._job = np.concatenate([[SOURCE_JOB, SINK_JOB], job]).astype(np.int32)
        self._finish = np.concatenate([[0, len(node) - 1], finish])
        self._cost = np.concatenate([[0, 0], self._costs[finish, job]])
        self._value = np.concatenate([[0, 0], self._relaxed[finish, job]])
        self._labels = paths.Labels(*np.empty((2, len(self._job), LABEL_WORDS), np.int64))
        del self._relaxed
        return True

    def _weights(self, rewards: np.ndarray) -> np.ndarray:
        return np.asarray(self._value - np.append(rewards, (0, 0))[self._job])

    def _label(self, rewards: np.ndarray, forward: bool) -> np.ndarray:
        graph, uses = paths.Arcs(self._arcs, self._job), np.zeros_like(self._duration)
        labels = paths.Labels(*(side[: len(self._job)] for side in self._labels))
        call_on_host(paths.label_nodes, graph, self._weights(rewards), forward, labels, uses)
        return uses

    def _best_path(self, rewards: np.ndarray) -> tuple[int, np.ndarray]:
        if self._evaluations % _REDUCE_EVERY == 0:
            self._drop_arcs(self._ascent.rewards)
        self._evaluations += 1
        uses = self._label(rewards, True)
        return int(self._labels.from_source[1, BEST]), uses

    def _drop_arcs(self, rewards: np.ndarray, keep_rest: bool = False) -> np.ndarray:
        """Also drops the nodes left without arcs. Returns, if asked, each arc's best way onward."""
        for forward in (True, False):
            self._label(rewards, forward)
        count, rest = np.zeros(1, np.int64), np.empty(len(self._arcs) * keep_rest, np.int64)
        graph, limit = paths.Arcs(self._arcs, self._job), self._ascent.limit(rewards)
        call_on_host(paths.drop_arcs, graph, self._labels, limit, rest, count)
        arcs, alive = self._arcs[: count[0]], np.zeros(len(self._job), bool)
        alive[:2] = alive[arcs[:, 0]] = alive[arcs[:, 1]] = True
        self._arcs = (np.cumsum(alive, dtype=np.int32) - 1)[arcs]
        self._job, self._finish = self._job[alive], self._finish[alive]
        self._cost, self._value = self._cost[alive], self._value[alive]
        return rest[: count[0]]


def prove(problem: Problem, best: Incumbent, memory: int) -> Prover:
    yield bytes_needed(problem) // 8
    yield from TimeIndexed(problem, best, memory).prove()
