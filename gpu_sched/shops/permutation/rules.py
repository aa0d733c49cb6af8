"""Problems that a classic rule solves exactly: those of Smith, Jackson, Lawler and Johnson."""

from fractions import Fraction

import numpy as np

from gpu_sched.encoding.problem import Problem
from gpu_sched.search.priority_lists import feasible, from_the_end, johnsons_order
from gpu_sched.shops.permutation.bottlenecks import lateness_tails, tightened
from gpu_sched.shops.permutation.problem import last_finishes


def applies_to(problem: Problem) -> bool:
    return not problem.has_setups and problem.scenarios == 1


def best_order(problem: Problem) -> tuple[np.ndarray, int] | None:
    """With its cost. None if no rule applies, or no order keeps the deadlines."""
    if not applies_to(problem):
        return None
    if problem.takes_greatest:
        order = _for_max_lateness(problem)
    else:
        order = _smiths(problem) if problem.grid.goal.objective == "completion" else None
    if order is None:
        return None
    finish, terms = last_finishes(problem, order), problem.terms
    if problem.deadline is not None and (finish > problem.deadline[order]).any():
        return None
    if problem.takes_greatest:
        return order, int((finish + lateness_tails(problem)[-1, order]).max())
    return order, int(terms.weight[order] @ finish)


def _within_rules(problem: Problem, preferred: np.ndarray) -> np.ndarray:
    if problem.deadline is None and not len(problem.precedence):
        return preferred
    deadline = (
        np.full(problem.size, problem.grid.horizon)
        if problem.deadline is None
        else problem.deadline
    )
    return from_the_end(preferred, problem.duration[0, :, 0], deadline, problem.precedence)


def _for_max_lateness(problem: Problem) -> np.ndarray | None:
    duration, leads = problem.duration[0], lateness_tails(problem)[-1]
    if problem.machines == 1 and not problem.has_releases:
        return _within_rules(problem, np.argsort(-leads, kind="stable"))
    if problem.deadline is not None or leads.min() < leads.max():
        return None
    if problem.machines == 1:
        heads, _ = tightened(problem, leads)
        return np.asarray(feasible(problem.grid.instance, np.argsort(heads, kind="stable"))[0])
    is_free = not problem.has_releases and not len(problem.precedence)
    return johnsons_order(*duration.T) if problem.machines == 2 and is_free else None


def _smiths(problem: Problem) -> np.ndarray | None:
    """With deadlines it holds only for equal weights."""
    length, weight = problem.duration[0, :, 0], problem.terms.weight
    if not problem.is_plain or len(problem.precedence):
        return None
    if problem.deadline is not None:
        is_even = weight.min() == weight.max()
        return _within_rules(problem, np.argsort(length, kind="stable")) if is_even else None
    counted, idle = np.flatnonzero(weight), np.flatnonzero(weight == 0)
    order = counted[np.argsort(length[counted] / weight[counted], kind="stable")]
    lengths, weights = length[order].astype(object), weight[order].astype(object)
    if (lengths[:-1] * weights[1:] > lengths[1:] * weights[:-1]).any():  # floats could not tell
        order = order[np.argsort(np.array(list(map(Fraction, lengths, weights))), kind="stable")]
    return np.concatenate([order, idle])
