"""Plans from priority rules."""

from collections import Counter

import numpy as np

from gpu_sched.devices.cpu import call_on_host
from gpu_sched.encoding.scaling import encode
from gpu_sched.model.evaluator import schedule_of
from gpu_sched.model.floor import FLOOR_KEYWORDS
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.shops.graph.problem import GraphProblem
from gpu_sched.shops.heads import along_arcs
from gpu_sched.shops.parallel import list_scheduling
from gpu_sched.shops.priority_rules import first_order
from gpu_sched.support.bulk import abandoned_when
from gpu_sched_kernels.graph.dispatching import (
    MOST_CANDIDATES,
    NON_DELAY,
    Dispatch,
    Rule,
    dispatch_plan,
    dispatch_words,
)

_FIRST_PLAN_STEPS = 12_000_000
"""Operations times candidates, so that a first plan takes well under a second."""
_LEAST_CANDIDATES = 16
_LEAST_FOR_PLAIN_ORDER = 64
"""From so many jobs, the first plan of the shop without its rules is tried."""
_MANY_MODES = 100_000
"""From so many, only that plan is."""


def dispatched(problem: GraphProblem, targets: np.ndarray, rule: Rule) -> tuple[np.ndarray, int]:
    """The plan and its cost."""
    words = problem.shape.thread_words + dispatch_words(problem.size)
    if problem.floor and problem.floor.rules.fixed:
        targets = _ahead_of_fixed_work(problem, problem.floor.fixed, targets)
    arrays = Dispatch(
        np.array(targets, np.int64),
        np.empty(words, np.int64),
        np.empty(problem.entries + 1, np.int64),
    )
    shapes = problem.shape.words[None]
    call_on_host(dispatch_plan, problem.terms.objective, problem.wide_data, shapes, rule, arrays)
    return arrays.plan[:-1], arrays.plan.item(-1)


def _ahead_of_fixed_work(
    problem: GraphProblem, fixed: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """A job with fixed work goes first up to there, and so do its predecessors."""
    routing, horizon = problem.routing, problem.grid.horizon
    is_fixed = (fixed >= 0).astype(int)
    counts = routing.job_totals(is_fixed)
    leads_there, urgent = counts[routing.job] > routing.earlier_totals(is_fixed), counts.clip(max=1)
    if len(problem.precedence):
        passed_on = along_arcs(problem, urgent, np.zeros_like(urgent), backwards=True)
        leads_there |= np.isin(
            routing.job, problem.precedence[passed_on[problem.precedence[:, 1]] > 0, 0]
        )
    return np.where(leads_there, np.maximum(fixed, 0) - 2 * horizon - 1, targets)


def dispatch_steps(problem: GraphProblem, rule: Rule) -> int:
    modes = len(problem.routing.machine)
    return min(problem.size, rule.candidates) * (2 * problem.entries + modes // 2) + 100 * modes


def _quick_rule(problem: GraphProblem, thrift: int) -> Rule:
    steps = (
        problem.entries if problem.grid.instance.has_routes else 4 * len(problem.routing.machine)
    )
    candidates = max(_LEAST_CANDIDATES, _FIRST_PLAN_STEPS // steps)
    return Rule(NON_DELAY, thrift, min(candidates, MOST_CANDIDATES))


def by_rank(instance: Instance, jobs: np.ndarray) -> np.ndarray:
    with abandoned_when(lambda: False):
        problem = encode(GraphProblem, instance, Goal("makespan"))
        return dispatched(problem, jobs.argsort()[problem.routing.job], _quick_rule(problem, 0))[0]


def thrifts(problem: GraphProblem) -> tuple[int, ...]:
    """To try. In a busy shop, time that is lost on a slow machine holds up many jobs."""
    has_slow_modes = (problem.duration[-1, :, 0] > problem.least[problem.routing.operation]).any()
    return (0, 1, 3, 8) if has_slow_modes else (0,)


def _usual_targets(problem: GraphProblem) -> list[np.ndarray]:
    """Least slack by weight; for sums also the plain slack, and the shortest job by weight."""
    dates = [] if problem.deadline is None else [problem.deadline]
    if not problem.takes_greatest:
        ratio = problem.work / np.maximum(problem.own_terms.weight, 0.5)
        ranks = ratio.argsort(kind="stable").argsort()
        dates += [problem.own_terms.due[0], np.sort(problem.job_heads + problem.work)[ranks]]
    targets = [problem.targets, *map(problem.latest_starts, dates)]
    if problem.size <= _quick_rule(problem, 0).candidates:
        return targets
    return [_one_after_another(problem, own) for own in targets] + targets * problem.takes_greatest


def _one_after_another(problem: GraphProblem, targets: np.ndarray) -> np.ndarray:
    """Among more jobs than candidates, targets must be about when the work can be done. Else first
    steps, or jobs that are not yet released, would fill the list and leave machines idle."""
    routing, heads = problem.routing, problem.job_heads
    firsts = targets[routing.first_operation[:-1]]
    order = np.lexsort((firsts, np.maximum(firsts, heads) * problem.has_releases))
    starts = (problem.work[order].cumsum() // problem.machine_count)[order.argsort()]
    return np.asarray(
        np.maximum(starts, heads)[routing.job] + routing.earlier_totals(problem.least)
    )


def _as_without_rules(problem: GraphProblem, goal: Goal) -> np.ndarray:
    """Targets from the first plan of the same shop with no shop-floor rules, whose priority rules
    cope better with overload. Its dates are in the machines' mean working time."""
    instance, machines = problem.grid.instance, problem.machine_count
    assert instance.floor
    shares = Counter(instance.floor.stops).items()
    dates = {
        name: np.round(
            sum(one.all_work_before(times) * count for one, count in shares) / machines, 3
        )
        for name in ("due", "release", "available")
        if (times := getattr(instance, name)) is not None
    }
    plain = instance.replace(**dict.fromkeys((*FLOOR_KEYWORDS, "deadline")), **dates)
    if plain.is_parallel:
        queues = list_scheduling.first_plan(plain, goal)
        order = schedule_of(plain, Goal("makespan"), queues).start.argsort(kind="stable")
    else:
        order = first_order(plain, goal)
    starts = (problem.work[order].cumsum() // problem.machine_count)[order.argsort()]
    return _one_after_another(problem, starts[problem.routing.job])


def first_plan(instance: Instance, goal: Goal) -> np.ndarray:
    """The best of a few rules. Sums are judged by tardiness, or with no due dates by completion."""
    stand_in = "completion" if instance.due is None or goal.counts_from_zero else "tardiness"
    goal = Goal(goal.objective if goal.takes_greatest else stand_in, setup_weight=goal.setup_weight)
    with abandoned_when(lambda: False):
        problem = encode(GraphProblem, instance, goal)
        first, *others = _usual_targets(problem)
        if not instance.has_routes and problem.size >= _LEAST_FOR_PLAIN_ORDER:
            plain = _as_without_rules(problem, goal)
            first, others = plain, [first, *others] * (len(problem.routing.machine) < _MANY_MODES)
        plans = {
            one: dispatched(problem, first, _quick_rule(problem, one)) for one in thrifts(problem)
        }
        thrift = min(plans, key=lambda one: plans[one][1])
        more = (dispatched(problem, targets, _quick_rule(problem, thrift)) for targets in others)
        return min([plans[thrift], *more], key=lambda one: one[1])[0]
