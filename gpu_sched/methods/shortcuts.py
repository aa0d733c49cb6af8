"""Instances that a prover settles alone, so that no search need be loaded or compiled."""

from gpu_sched.devices.base import Device
from gpu_sched.exact.tree_search import is_few
from gpu_sched.methods.costing import costed
from gpu_sched.methods.run import Run
from gpu_sched.search.budget import WorkBudget
from gpu_sched.search.settings import SHARING
from gpu_sched.shops.solver import Context
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.layout import NO_COST

_STEPS_AT_ONCE = 250_000_000
_SURE_BITS = 40
"""Of a cost that has been through a float. A longer one is overstated, and found again."""


def solved_by_shortcut(run: Run, context: Context) -> bool:
    return any(one.is_on(run.problem) and one.solve(context) for one in run.solver.shortcuts)


def bound_at_once(run: Run) -> None:
    """The quick bounds on a maximum, and the quick proofs that deadlines cannot be kept."""
    if run.params.get("bound_share") != 0:
        prover = run.solver.quick_bounds(run.problem, run.best)
        WorkBudget(prover, run.clock, run.best).grant(_STEPS_AT_ONCE)


def solved_by_tree(run: Run, device: Device) -> bool:
    """It stands for the iterations before a prover's first turn. A failure changes nothing."""
    problem, clock = run.problem, run.clock
    is_usual = run.start_from is None and all(value is None for value in run.params.values())
    is_easy = is_few(problem) and problem.is_exact
    has_time = clock.iterations_left >= SHARING.first_pause and not clock.must_stop
    if not (is_usual and is_easy and has_time) or run.options.scenarios or run.best.is_costed:
        return False
    assert run.best.order is not None
    trial, effort = Incumbent(), Effort()
    first = costed(run.instance, run.options, run.best.order, device)
    cost = problem.to_integer(first.cost)
    cost += abs(cost) >> _SURE_BITS
    trial.offer(first.order, cost if first.schedule.keeps_deadlines else NO_COST - 1)
    if problem.terms.never_negative:
        trial.raise_bound(0)
    steps = sum(run.solver.first_try(problem, trial, effort))
    if not trial.is_proved:
        return False
    assert trial.order is not None
    if device.name != "cpu":  # one who insists on a GPU sees it search, and gets the same order
        run.best.order = trial.order
        return False
    clock.iterations, run.effort.details = SHARING.first_pause * (steps > 0), effort.details
    run.best.offer(trial.order, trial.cost)
    run.best.raise_bound(trial.cost)
    clock.tick()
    return True
