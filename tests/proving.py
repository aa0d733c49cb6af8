"""Running a prover by itself."""

import math
import threading

import numpy as np
import pytest

import gpu_sched as gs
from cases import encode
from gpu_sched.model.goal import Goal
from gpu_sched.model.precedence import nearest_feasible
from gpu_sched.search.budget import WorkBudget
from gpu_sched.shops.permutation.solver import PermutationSolver
from gpu_sched.shops.solver import Bound
from gpu_sched.tracking.clock import Clock
from gpu_sched.tracking.incumbent import Incumbent


def by_goal(*goals, long=False):
    more = [pytest.mark.long] * long
    return [
        pytest.param(goal, marks=[pytest.mark.xdist_group(goal.split("-")[0]), *more])
        for goal in goals
    ]


def rare_goals_last(goals):
    """Each objective has builds of its own, so the rarer ones wait for `make test-long`."""
    usual = [goal for goal in goals if goal.startswith(("tardiness", "early-tardy"))]
    return [*by_goal(*usual), *by_goal(*(goal for goal in goals if goal not in usual), long=True)]


def proved_from_a_poor_order(case, goal, prover):
    """With no help from the engine, so the prover must find the optimum as well as prove it.

    The cost is infinite if it proves that no order keeps the deadlines.
    """
    instance = gs.Instance(**case)
    problem, best, bounds = encode(instance, Goal(**goal)), Incumbent(), []
    best.on_bound = lambda: bounds.append(best.bound)
    order = nearest_feasible(np.arange(len(instance)), instance.precedence)
    first, best.ceiling = gs.evaluate(instance, order, **goal), problem.ceiling + 1
    best.offer(order, problem.to_integer(first.cost) + 1 if first.keeps_deadlines else 2**61)
    WorkBudget(prover(problem, best), Clock(threading.Event()), best).grant(np.inf)
    assert best.is_proved
    assert max(bounds) <= best.cost
    found = gs.evaluate(instance, best.order, **goal)
    assert found.keeps_deadlines != best.is_hopeless
    return found.cost if found.keeps_deadlines else math.inf


def beside_the_search(monkeypatch, prover):
    """The only bound of one queue is then `prover(problem, best)`."""
    bound = Bound("test", lambda problem: True, lambda on: prover(on.problem, on.best))
    monkeypatch.setattr(PermutationSolver, "bounds", lambda *_: [bound])
