"""The Lagrangian prover against a dynamic programme over sets, and against branch and bound."""

import collections
import functools
import math
import os
import random

import pytest

import gpu_sched as gs
import oracle
from cases import GOALS, IS_THOROUGH, encode, seeded, seeded_case
from gpu_sched.devices.cpu import Cpu
from gpu_sched.exact.settings import PROVING
from gpu_sched.exact.time_indexed import network, stages, sublimation, timetable
from gpu_sched.model.goal import Goal
from gpu_sched.shops.permutation import branch_and_bound
from gpu_sched.tracking.effort import Effort
from proving import by_goal, proved_from_a_poor_order, rare_goals_last

CASES = int(os.environ.get("GPU_SCHED_PROOF_CASES", "200")) // 5
NAMES = [name for name in GOALS if name != "function" and "greatest" not in name]


def time_indexed(problem, best, threads=1, memory=1 << 28):
    assert timetable.applies_to(problem)
    return stages.prove(problem, best, memory, Cpu(threads))


def tree(problem, best):
    return branch_and_bound.prove(problem, best, Effort(), 1 << 24)


def relaxed_tree(problem, best):
    return branch_and_bound.prove_with_relaxation(problem, best, Effort(), 1 << 24)


def optimum_over_sets(case, goal):
    size, idle = len(case["duration"]), goal.get("idle")
    release = case.get("release", [0] * size)
    bends = [time for points in case.get("cost_points", []) for time, _ in points]
    latest = max(*release, *case["due"], *bends, 0) + 1

    @functools.cache
    def rest(done, last, now):
        if len(done) == size:
            return 0
        may_wait = now < latest and (idle == "free" or (idle == "start" and not done))
        least = rest(done, last, now + 1) if may_wait else math.inf
        for job in set(range(size)) - done:
            if all(a in done for a, b in case.get("precedence", []) if b == job):
                setup = 0
                if "setup" in case:
                    setup = case["setup"][last][job] if done else case["initial_setup"][job]
                finish = max(now + setup, release[job]) + case["duration"][job]
                price = goal.get("setup_weight", 0) * setup
                if finish > oracle.deadline_of(case, job):
                    continue
                later = rest(done | {job}, job if "setup" in case else None, finish)
                least = min(least, oracle.job_cost(case, goal, job, finish) + price + later)
        return least

    return rest(frozenset(), None, 0)


def random_case(name, seed, most):
    """Short and long jobs, ties, common factors, and every constraint that the prover takes."""
    draw = random.Random(f"{name} {seed}")
    shop = draw.choice(["plain", "release", "release" if "free" in name else "setups"])
    shop += draw.choice(["", "", "+precedence"])
    case = seeded_case(draw.randint(1, most), name, shop, seed, top=draw.choice([3, 8, 30]))
    may_be_instant = (name, shop) == ("tardiness", "plain") and any(case["duration"])
    case["duration"] = [time + (not may_be_instant) for time in case["duration"]]
    if "setup" not in case and draw.random() < 0.2:
        for field in {"duration", "release"} & case.keys():
            case[field] = [2 * time for time in case[field]]
    return case


@pytest.fixture(params=["as it is", "strained"])
def tuning(request, monkeypatch):
    """Small instances then meet what only large ones do: two sides, splits, and lowered limits."""
    if request.param == "strained":
        monkeypatch.setattr(network, "_LEAST_SHARED_WORK", 1)
        monkeypatch.setattr(sublimation.Attempt, "climb", lambda *_, **__: iter(()))
        monkeypatch.setattr(PROVING, "first_cap", 300)
        monkeypatch.setattr(PROVING, "roots_in_first_cap", 0)


@pytest.mark.parametrize("name", rare_goals_last(NAMES))
def test_it_finds_and_proves_the_optimum(name, tuning):
    goal = GOALS[name]
    for seed in range(CASES):
        case = random_case(name, seed, most=6 if "idle" in goal else 8)
        found = proved_from_a_poor_order(case, goal, time_indexed)
        assert found == pytest.approx(optimum_over_sets(case, goal), abs=1e-6), case


@pytest.mark.parametrize("name", by_goal("tardiness", "early-tardy", "early-tardy-free"))
def test_it_agrees_with_branch_and_bound_on_more_jobs(name):
    goal = GOALS[name]
    for seed in range(CASES // 3):
        case = random_case(name, seed, most=15)
        costs = {proved_from_a_poor_order(case, goal, prover) for prover in (time_indexed, tree)}
        assert len(costs) == 1, case


@pytest.mark.parametrize(
    "name",
    by_goal(
        "tardiness",
        "early-tardy-free",
        *["late-jobs", "early-tardy", "piecewise-start"] * IS_THOROUGH,
        long=True,
    ),
)
def test_provers_keep_deadlines_and_price_setups(name, tuning):
    outcomes = set()
    for seed in range(CASES):
        case, draw = (
            random_case(name, seed, most=6 if "idle" in GOALS[name] else 8),
            random.Random(seed),
        )
        ends = oracle.finishes(case, range(len(case["due"])))
        case["deadline"] = [
            draw.choice([None, int(end) + draw.randint(-6, 9)]) for end in ends.values()
        ]
        priced = GOALS[name] | {"setup_weight": 2}
        for prover, goal in (time_indexed, GOALS[name]), (relaxed_tree, priced):
            if prover is time_indexed or all(case["duration"]):
                least = optimum_over_sets(case, goal)
                found = proved_from_a_poor_order(case, goal, prover)
                assert found == pytest.approx(least, abs=1e-6), case
                outcomes.add(least == math.inf)
    assert outcomes == {True, False}


@pytest.mark.xdist_group("tardiness")
class TestTardiness:
    def test_threads_change_no_step(self, monkeypatch):
        monkeypatch.setattr(network, "_LEAST_SHARED_WORK", 1)
        case, steps = seeded_case(30, shop="release", seed=3), collections.defaultdict(list)
        case["duration"] = [time + 1 for time in case["duration"]]

        def noted(problem, best, threads):
            for step in time_indexed(problem, best, threads):
                steps[threads].append((step, best.bound))
                yield step

        for threads in (1, 2, 3):
            proved_from_a_poor_order(case, {}, functools.partial(noted, threads=threads))
        assert steps[1] == steps[2] == steps[3]
        assert len({bound for _, bound in steps[1]}) > 5

    def test_with_too_little_memory_it_leaves_a_valid_bound(self):
        case = seeded_case(30, shop="setups", seed=1)
        case["duration"] = [time + 1 for time in case["duration"]]
        optimum, outcomes = proved_from_a_poor_order(case, {}, time_indexed), set()
        for memory in (1 << 10, 1 << 19, 1 << 21, 1 << 22, 1 << 28):
            problem, best = encode(gs.Instance(**case), Goal()), sublimation.Incumbent()
            best.offer(range(30), gs.evaluate(problem.grid.instance, range(30)).cost)
            collections.deque(time_indexed(problem, best, memory=memory), 0)
            assert 0 < best.bound <= optimum <= best.cost
            outcomes.add(best.is_proved)
        assert outcomes == {False, True}

    @pytest.mark.parametrize("shop", ["plain", "release", "setups"])
    def test_the_default_proves_it_and_can_be_repeated(self, shop):
        case = seeded_case(35, shop=shop, seed=2)
        instance = gs.Instance(**case | {"duration": [time + 1 for time in case["duration"]]})
        first = gs.solve(instance, device="cpu", threads=2)
        again = gs.solve(instance, device="cpu", threads=1, iterations=first.iterations)
        assert (first.status, again.status) == ("optimal", "optimal")
        assert (again.sequence, again.iterations) == (first.sequence, first.iterations)

    def test_a_given_share_is_kept(self):
        result = gs.solve(seeded(100), device="cpu", params={"bound_share": 0.001})
        assert result.status == "feasible"
