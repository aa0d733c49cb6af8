"""Wherever a run stops, it keeps the order that it was given, and can be repeated."""

import itertools
import threading

import pytest

import awkward
import gpu_sched as gs
import oracle
from cases import GOALS, seeded, seeded_case
from gpu_sched import choices
from gpu_sched.search.pace import Pace
from gpu_sched.tracking import clock

pytestmark = pytest.mark.xdist_group("tardiness")
TWO_MACHINES = {"shop": "flow of two"}
NEEDS = {"tabu-blocks": TWO_MACHINES, "tabu-johnson": TWO_MACHINES, "two-stage": {"shop": "setups"}}
MILP = ("m1", "m1-linear", "m2")


def goal_for(method):
    return GOALS["early-tardy-start"] if method == "two-stage" else {}


@pytest.mark.parametrize("method", [name for name in choices.METHODS if name not in ("au", "m1")])
@pytest.mark.parametrize("limit", [{}, {"time_limit": 0}, {"target": 1e9}], ids=str)
@pytest.mark.parametrize("is_rounded", [False, True])
def test_the_order_to_start_from_is_never_made_dearer(method, limit, is_rounded):
    case, goal = seeded_case(5, **NEEDS.get(method, {})), goal_for(method)
    instance = gs.Instance(**awkward.with_long_floats(case, 0) if is_rounded else case)
    costs = {
        order: gs.evaluate(instance, order, **goal).cost
        for order in itertools.permutations(range(5))
    }
    for start in (min(costs, key=costs.get), max(costs, key=costs.get)):
        result = gs.solve(instance, method=method, start_from=start, device="cpu", **goal, **limit)
        assert result.cost == costs[tuple(result.sequence)] <= costs[start]


def test_a_start_that_wins_only_beyond_the_searchs_rounding_is_kept():
    case = {"duration": [0.51234567891234, 0.48765432118766], "due": [1, 1], "weight": [1, 100]}
    for start in ([0, 1], [1, 0]):
        result = gs.solve(gs.Instance(**case), "late-jobs", start_from=start, device="cpu")
        assert result.cost <= oracle.cost(case, {"objective": "late-jobs"}, start)


def stopped_runs(monkeypatch, instance, options):
    """With a clock that advances a fixed step whenever it is read, so stops fall everywhere."""
    for readings in (0, 3, 8, 13, 21, 34, 55, 89, 144, 233):
        with monkeypatch.context() as patch:
            patch.setattr(clock, "work_clock", itertools.count(step=0.01).__next__)
            result = gs.solve(instance, time_limit=readings / 100, **options)
        yield result


@pytest.mark.parametrize("method", [name for name in choices.METHODS if name not in MILP])
def test_a_run_that_the_clock_stopped_repeats(method, monkeypatch):
    instance = seeded(24 if method == "branch-and-bound" else 60, **NEEDS.get(method, {}))
    options = {"method": method, "device": "cpu", "seed": 3, **goal_for(method)}
    for first in stopped_runs(monkeypatch, instance, options):
        again = gs.solve(instance, chains=first.chains, iterations=first.iterations, **options)
        assert again.sequence == first.sequence


def test_the_late_jobs_programme_repeats_and_keeps_its_start(monkeypatch):
    case = seeded_case(4000, top=100)
    weight = [1 + job * 37 % 200 for job in range(4000)]
    instance = gs.Instance(case["duration"], [due // 2 for due in case["due"]], weight)
    options = {"objective": "late-jobs", "device": "cpu"}
    best, results = (
        gs.solve(instance, **options),
        list(stopped_runs(monkeypatch, instance, options)),
    )
    assert {result.status for result in results} == {"feasible", "optimal"}
    for first in results:
        again = gs.solve(instance, chains=first.chains, iterations=first.iterations, **options)
        assert again.sequence == first.sequence
    warm = stopped_runs(monkeypatch, instance, options | {"start_from": best.sequence})
    assert {result.cost for result in warm} == {best.cost}


def test_rounds_keep_the_limit_when_iterations_turn_dear(monkeypatch):
    full, now = 0.005, 0.0
    monkeypatch.setattr(clock, "work_clock", lambda: now)
    for quick_iterations in range(0, 5000, 50):
        timer, pace = clock.Clock(threading.Event(), time_limit=1), Pace(full, has_target=False)
        while timer.affords(pace.iteration_seconds):
            step, quick = pace.step, min(pace.step, max(0, quick_iterations - timer.iterations))
            took = quick * full / 30 + (step - quick) * full
            now, timer.iterations = now + took, timer.iterations + step
            pace.learn(step, step, took, timer)
        assert 0.99 < timer.seconds < 1.06
