"""Downtime, tools, lags and fixed work, against brute force and a minute-by-minute simulation."""

import math
import random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import floor_oracle as oracle
import gpu_sched as gs
from floor_cases import ALL_RULES, KINDS, RULES, instance_of, seeded_case, small_cases
from gpu_sched.model.goal import Goal
from gpu_sched.shops.graph import bounds, multipliers
from gpu_sched.shops.graph.settings import EXACT, PRICING
from gpu_sched.shops.graph.solver import SOLVER
from gpu_sched.shops.registry import shop_for
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent
from route_cases import GOALS, as_operations, plan_of, random_plan
from test_routes import near

pytestmark = pytest.mark.xdist_group("floor")
OTHERS = "", "release+available", "family setups", "release+deadlines+precedence+own family setups"
NAMES = [name for name in GOALS if name not in ("function", "expected")]


def drawn(data, kind, rules, names=NAMES):
    name, others = data.draw(st.sampled_from(names)), data.draw(st.sampled_from(OTHERS))
    case = data.draw(small_cases(name, kind, rules, others))
    assume((instance := instance_of(case)).floor)
    return case, instance, GOALS[name] | ({"setup_weight": 2} if "own" in others else {})


def check_schedule(case, goal, schedule):
    timed = oracle.times(case, plan_of(schedule))
    assert schedule.cost == near(oracle.cost(case, goal, timed))
    assert {one[:2]: one[4:] for one in schedule.operations} == {
        key: own[1:] for key, own in timed.items()
    }
    oracle.check_on_the_floor(case, schedule.operations)


@pytest.mark.parametrize("rules", [*RULES, ALL_RULES])
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=5)
@given(data=st.data())
def test_small_shops_are_proved_and_searched_to_the_optimum(kind, rules, data):
    rules += "+tools" * (rules == "lags" and kind in ("one", "parallel"))
    case, instance, goal = drawn(data, kind, rules)
    optimum, proved = oracle.optimum(case, goal), gs.solve(instance, device="cpu", **goal)
    searched = gs.solve(instance, device="cpu", iterations=100, params={"bound_share": 0}, **goal)
    assert (proved.status, proved.cost, searched.cost) == ("optimal", near(optimum), near(optimum))
    check_schedule(case, goal, proved.schedule)
    check_schedule(case, goal, searched.schedule)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=25)
@given(data=st.data(), draw=st.randoms(use_true_random=True))
def test_any_plan_is_timed_as_the_simulation_times_it(kind, data, draw):
    case, instance, goal = drawn(data, kind, ALL_RULES.replace("+fixed", ""))
    scorer = gs.Scorer(instance, device="cpu", **goal)
    for plan in (random_plan(case, draw.randint) for _ in range(4)):
        timed, schedule = (
            oracle.times(case, plan),
            gs.evaluate(instance, as_operations(plan), **goal),
        )
        check_schedule(case, goal, schedule)
        assert schedule.cost == near(oracle.cost(case, goal, timed))
        cost = schedule.cost if oracle.is_allowed(case, timed) else math.inf
        assert scorer.cost(as_operations(plan)) == near(cost)


@pytest.mark.parametrize("kind", ["parallel", "routes"])
@settings(max_examples=40)
@given(data=st.data(), rules=st.sampled_from([*RULES, ALL_RULES]))
def test_the_tree_finds_the_optimum_and_no_bound_is_above_it(kind, rules, data):
    case, instance, goal = drawn(data, kind, rules)
    optimum, problem = oracle.optimum(case, goal), SOLVER.encode(instance, Goal(**goal))
    sum(bounds.prove_by_tree(problem, best := Incumbent(), Effort()))
    assert problem.to_user(best.cost) == near(optimum)
    best = Incumbent()
    best.order = shop_for(instance).first_plan(instance, Goal(**goal))
    sum(bounds.prove_at_once(problem, best))
    if SOLVER.has_multipliers(problem):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(PRICING, "most_visits_per_job", 60)
            sum(multipliers.Multipliers(problem, best, None, True).prove())
    assert best.bound is None or problem.to_user(best.bound) <= optimum + 1e-6


@pytest.mark.parametrize("window", [None, 20])
@pytest.mark.parametrize("rules", ["downtime+unbroken+lags", "tools+closed", ALL_RULES])
@pytest.mark.parametrize(
    ("kind", "name", "others"),
    [
        ("parallel", "tardiness", "family setups"),
        ("parallel", "greatest-lateness", "release+available"),
        ("routes", "tardiness", ""),
        ("routes", "greatest-makespan", "release+available+own family setups"),
    ],
)
def test_searches_cost_their_plans_rightly_and_repeat_on_any_threads(
    kind,
    name,
    others,
    rules,
    window,
    claims,
    monkeypatch,
):
    if window:
        monkeypatch.setattr(EXACT, "most_whole", window)
        monkeypatch.setattr(EXACT, "window", window)
    case, goal = seeded_case(30, kind, rules, name, others), GOALS[name]
    options = {"chains": 3, "iterations": 60, "params": {"meet_every": 7, "bound_share": 0}}
    instance, options = instance_of(case), options | goal | {"device": "cpu"}
    one, two = (gs.solve(instance, threads=threads, **options) for threads in (1, 2))
    assert one.schedule.operations == two.schedule.operations
    check_schedule(case, goal, one.schedule)
    assert claims
    for modes, cost in claims[-3:]:
        plan = plan_of(shop_for(instance).unpack(instance, Goal("makespan"), modes))
        assert cost == near(oracle.cost(case, goal, oracle.times(case, plan)))


@pytest.mark.parametrize("kind", ["one", "parallel", "flow"])
@pytest.mark.parametrize("name", ["tardiness", "greatest-lateness", "early-tardy"])
def test_a_first_plan_of_many_jobs_keeps_the_rules(kind, name):
    rules, others = ALL_RULES.replace("+fixed", ""), "release+available+precedence+family setups"
    case = seeded_case(70, kind, rules, name, others)
    result = gs.solve(instance_of(case), iterations=0, **GOALS[name])
    check_schedule(case, GOALS[name], result.schedule)


@pytest.mark.parametrize("machines", [1, 5])
def test_a_rule_that_never_bites_leaves_an_overloaded_shop_a_good_first_plan(machines):
    draw = random.Random(0).randint
    columns = [[draw(1, top) for _ in range(600)] for top in (99, 24_000 // machines, 9)]
    plain = gs.Instance(*columns, machines=machines)
    ruled = plain.replace(downtime=[(10**6, 10**6 + 1)])
    assert gs.solve(ruled, iterations=0).cost < 1.02 * gs.solve(plain, iterations=0).cost
