"""One machine or a flow shop, in integers."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpu_sched.choices import IDLE
from gpu_sched.encoding.problem import Extent, Layout, Problem
from gpu_sched.encoding.scaling import extremes
from gpu_sched.encoding.terms import Terms
from gpu_sched.model.instance import Instance
from gpu_sched.search.priority_lists import finishes
from gpu_sched_kernels.objectives import SHOP_RULES
from gpu_sched_kernels.permutation.costing import thread_words


class PermutationProblem(Problem):
    @classmethod
    def extent(cls, instance: Instance, duration: np.ndarray, setups: Any, scale: int) -> Extent:
        by_job, by_machine, least = extremes(duration, lambda times: times.sum(axis=1))
        # The longest path through a flow shop takes one time of each job and one of each machine.
        parts = [by_job, by_machine * (instance.machines > 1)]
        parts += [setups.longest_after_a_job, setups.initial.max().repeat(1)] if setups else []
        return Extent(parts, least, int(by_job.max()), 0, instance.machines)

    def _with_rules(self) -> Terms:
        terms, setups = super()._with_rules(), self.setups
        if setups and (setups.families or self.machines > 1 or terms.setup_weight):
            return replace(terms, objective=terms.objective.with_traits(SHOP_RULES))
        return terms

    @property
    def layout(self) -> Layout:
        words = thread_words(self.size, self.machines, IDLE.index(self.idle), self.curve_pieces)
        return Layout(self.size, words, np.zeros(0, np.int64), {})

    @property
    def least_setup_time(self) -> int:
        return int(self.setups.least_totals.sum()) if self.setups else 0

    @property
    def is_plain(self) -> bool:
        simple = self.machines == self.scenarios == 1 and self.idle == "none"
        return simple and not (self.has_setups or self.has_releases or self.takes_greatest)


def last_finishes(problem: Problem, order: np.ndarray) -> np.ndarray:
    """By position, at the given times and with no chosen waits."""
    duration, finish = problem.duration[-1, order], problem.release[order]
    setups = problem.setups.along(order) if problem.setups else np.broadcast_to(0, duration.shape)
    for length, setup in zip(duration.T, setups.T, strict=True):
        finish = finishes(np.maximum(finish - setup, 0), length + setup)
    return finish
