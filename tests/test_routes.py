"""Job shops, flexible job shops and hybrid flow shops, against brute force."""

import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sched as gs
import route_oracle as oracle
from gpu_sched.datasets.generators import generate
from gpu_sched.model.goal import Goal
from gpu_sched.shops.graph import bounds, multipliers
from gpu_sched.shops.graph.settings import EXACT, PRICING
from gpu_sched.shops.graph.solver import SOLVER
from gpu_sched.shops.registry import shop_for
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent
from route_cases import (
    ALL_RULES,
    GOALS,
    RULES,
    as_operations,
    build,
    plan_of,
    random_plan,
    seeded,
    seeded_case,
    small_cases,
)

pytestmark = pytest.mark.xdist_group("routes")
SHOPS = [*(f"flexible+{rule}" for rule in RULES), "", "stages+release", ALL_RULES]
ROUTES = [[{"Saw": 3}, {"Mill 1": 4, "Mill 2": 5}], [{"Mill 1": 2}, {"Saw": 1}]]


def goal_for(name, shop):
    return GOALS[name] | ({"setup_weight": 2} if "family" in shop else {})


def near(value):
    return pytest.approx(float(value), abs=1e-6)


def check_schedule(case, goal, schedule):
    timed = oracle.times(case, plan_of(schedule))
    assert schedule.cost == near(oracle.cost(case, goal, timed)) == schedule.job_cost.sum()
    assert schedule.keeps_deadlines == oracle.keeps_deadlines(case, timed)
    for one in schedule.operations:
        setup, start, finish = timed[one.job, one.step]
        assert one[3:] == tuple(map(float, (start - setup, start, finish)))


def check_claims(claims, case, goal):
    instance = gs.Instance(**case)
    assert claims
    for modes, cost in claims[-3:]:
        shop_for(instance).pack_row(instance, modes.tolist(), "the plan")
        plan = plan_of(shop_for(instance).unpack(instance, Goal("makespan"), modes))
        timed = oracle.times(case, plan)
        assert cost == near(oracle.cost(case, goal, timed))
        assert oracle.keeps_deadlines(case, timed)


@pytest.mark.parametrize("name", GOALS)
@pytest.mark.parametrize("shop", SHOPS)
@settings(max_examples=4)
@given(data=st.data())
def test_small_shops_are_proved_and_searched_to_the_optimum(name, shop, data):
    case, goal = data.draw(small_cases(name, shop)), goal_for(name, shop)
    instance, optimum = gs.Instance(**case), oracle.optimum(case, goal)
    proved = gs.solve(instance, device="cpu", **goal)
    searched = gs.solve(instance, device="cpu", iterations=60, params={"bound_share": 0}, **goal)
    if optimum is None:
        assert (proved.status, searched.cost) == ("infeasible", None)
        return
    assert (proved.cost, searched.cost) == (near(optimum), near(optimum))
    # Chances are searched in fixed point, which cannot prove a tiny cost to six digits.
    assert proved.status == "optimal" or (name == "expected" and optimum < 0.5)
    assert proved.bound <= proved.cost
    assert sorted(proved.sequence) == list(range(len(instance)))
    check_schedule(case, goal, proved.schedule)


@pytest.mark.parametrize("name", ["tardiness", "greatest-makespan", "early-tardy"])
@pytest.mark.parametrize("seed", range(3))
def test_three_jobs_of_three_operations_are_proved_with_no_options(name, seed):
    draw = random.Random(seed)
    routes = [[{one: draw.randint(0, 9)} for one in draw.sample(range(3), 3)] for _ in range(3)]
    case = {"routes": routes, "machines": 3, "due": [draw.randint(5, 25) for _ in routes]}
    result = gs.solve(gs.Instance(**case), **GOALS[name])
    assert (result.status, result.cost) == ("optimal", oracle.optimum(case, GOALS[name]))


@pytest.mark.parametrize("shop", ["flexible", "flexible+precedence", "own setups"])
@settings(max_examples=40)
@given(
    draw=st.randoms(use_true_random=True), name=st.sampled_from(sorted(GOALS.keys() - {"function"}))
)
def test_the_tree_alone_finds_the_optimum_among_many_ties(shop, draw, name):
    case = build(draw.randint, [2, 2, 1], 2, name, shop, top=2)
    problem, best = SOLVER.encode(gs.Instance(**case), Goal(**GOALS[name])), Incumbent()
    sum(bounds.prove_by_tree(problem, best, Effort()))
    assert problem.to_user(best.cost) == near(oracle.optimum(case, GOALS[name]))


@pytest.mark.parametrize("name", GOALS)
@settings(max_examples=8)
@given(data=st.data(), draw=st.randoms(use_true_random=True))
def test_any_order_is_timed_or_refused_as_a_deadlock(name, data, draw):
    case, goal = data.draw(small_cases(name, ALL_RULES)), goal_for(name, "family")
    case["routes"] = [
        [{machine: time / 10 for machine, time in step.items()} for step in route]
        for route in case["routes"]
    ]
    instance, plan = gs.Instance(**case), random_plan(case, draw.randint)
    scorer = gs.Scorer(instance, device="cpu", **goal)
    for _ in range(6):
        if (timed := oracle.times(case, plan)) is None:
            with pytest.raises(gs.InputError, match=r"deadlocks.*step of job.* -> "):
                gs.evaluate(instance, as_operations(plan), **goal)
        else:
            check_schedule(case, goal, gs.evaluate(instance, as_operations(plan), **goal))
            cost = (
                oracle.cost(case, goal, timed) if oracle.keeps_deadlines(case, timed) else math.inf
            )
            assert scorer.cost(as_operations(plan)) == near(cost)
        draw.shuffle(plan)


@pytest.mark.parametrize("name", [name for name in GOALS if name != "function"])
@settings(max_examples=6)
@given(data=st.data())
def test_no_bound_is_above_the_optimum(name, data):
    shop = data.draw(st.sampled_from(SHOPS))
    case, goal = data.draw(small_cases(name, shop)), GOALS[name]
    instance, optimum, best = gs.Instance(**case), oracle.optimum(case, goal), Incumbent()
    problem, best.order = (
        SOLVER.encode(instance, Goal(**goal)),
        shop_for(instance).first_plan(instance, Goal(**goal)),
    )
    sum(bounds.prove_at_once(problem, best))
    if SOLVER.has_multipliers(problem):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(PRICING, "most_visits_per_job", 60)
            sum(multipliers.Multipliers(problem, best, None, True).prove())
    if optimum is not None and best.bound is not None:
        assert problem.to_user(best.bound) <= optimum + 1e-6


@pytest.mark.parametrize("scale", [1, 37, 10**9])
def test_the_multipliers_bound_comes_close_to_a_known_optimum(scale):
    """The second machine has no queue, so Smith's rule on the first is best."""
    lengths = sorted(np.random.default_rng(0).integers(5, 40, 120).tolist())
    routes = [[{"A": time * scale}, {f"B{job % 9}": scale}] for job, time in enumerate(lengths)]
    optimum = scale * (sum(itertools.accumulate(lengths)) + len(lengths))
    result = gs.solve(
        gs.Instance(routes=routes), "completion", iterations=300, params={"prices": 1}
    )
    assert 0.9 * optimum < result.bound <= optimum <= result.cost < 1.01 * optimum


@pytest.mark.parametrize(
    ("name", "shop"),
    [
        ("greatest-makespan", ""),
        ("greatest-lateness", "flexible+release+available"),
        ("greatest-makespan", "stages"),
        ("greatest-lateness", "stages+release+available"),
        ("tardiness", "flexible+release"),
        ("tardiness", "stages"),
        *((name, ALL_RULES) for name in ("tardiness", "greatest-makespan", "piecewise")),
    ],
)
def test_searches_cost_their_plans_rightly_and_repeat_on_any_threads(name, shop, claims):
    case, goal = seeded_case(10, 8, 6, name, shop), goal_for(name, shop)
    options = {"chains": 3, "iterations": 150, "params": {"meet_every": 7, "bound_share": 0}}
    instance, options = gs.Instance(**case), options | goal | {"device": "cpu"}
    one, two = (gs.solve(instance, threads=threads, **options) for threads in (1, 2))
    assert one.schedule.operations == two.schedule.operations
    check_claims(claims, case, goal)
    assert len(one.history) > 1


def test_a_cooling_of_0_is_the_usual_cycle():
    instance = gs.Instance(**seeded_case(10, 8, 6, "greatest-makespan", "stages"))
    options = {"chains": 1, "iterations": 100, "device": "cpu"}
    usual, zero = (
        gs.solve(instance, "makespan", params={"bound_share": 0} | own, **options)
        for own in ({}, {"cooling": 0})
    )
    assert usual.schedule.operations == zero.schedule.operations


@pytest.mark.parametrize("name", ["tardiness", "greatest-makespan", "late-jobs"])
@pytest.mark.parametrize("shop", ["flexible+release+family setups", ALL_RULES])
def test_windows_and_multipliers_improve_a_larger_shop(name, shop, claims, monkeypatch):
    for field, value in {"most_whole": 30, "window": 24, "window_spacing": 50}.items():
        monkeypatch.setattr(EXACT, field, value)
    case, goal = seeded_case(30, 5, 5, name, shop), goal_for(name, shop)
    result = gs.solve(gs.Instance(**case), iterations=200, params={"prices": 1}, **goal)
    check_claims(claims, case, goal)
    assert result.bound <= result.cost < result.history[0].cost


def test_the_priced_plan_beats_the_rules_in_a_large_shop():
    ((instance, _),) = generate("fjs", 400, 1, tardiness=[0.6])
    priced, plain = (gs.solve(instance, iterations=12, params={"prices": on}) for on in (1, 0))
    assert priced.cost < 0.9 * plain.cost
    assert priced.gap < 0.25


def test_an_instance_keeps_its_routes():
    instance = gs.Instance(routes=ROUTES, due=[8, 4], available={"Saw": 1})
    assert instance.machine_names == ("Saw", "Mill 1", "Mill 2")
    assert (instance.routes, instance.duration.tolist()) == (ROUTES, [7, 3])
    assert instance.replace(due=[9, 4]).replace(due=[8, 4]) == instance
    assert instance.replace(machines=["Mill 2", "Saw", "Mill 1"], available=None).routes == ROUTES
    assert instance != instance.replace(routes=[ROUTES[0], [{"Mill 2": 2}, {"Saw": 1}]])
    staged = gs.Instance(duration=[[4, 2], [3, 5]], stages=[2, 1])
    assert staged.routes[0] == [{"1": 4, "2": 4}, {"3": 2}]
    assert staged.replace(name="x") == staged != staged.replace(stages=[1, 2])
    assert gs.solve(staged, "makespan").cost == 10


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "either duration or routes"),
        ({"routes": ROUTES, "duration": [1, 2]}, "either duration or routes"),
        ({"routes": []}, "no jobs"),
        ({"routes": [[]]}, "1st job has no steps"),
        ({"routes": [[{"A": 1}, {}]]}, "2nd step of the 1st job"),
        ({"routes": [[("A", 1)]]}, "time on each machine"),
        ({"routes": [[{"A": -1}]], "names": ["x"]}, "1st step of job 'x' takes -1"),
        ({"routes": [[{"A": math.nan}]]}, "finite"),
        ({"routes": [[{"A": "long"}]]}, "not a number"),
        ({"routes": [[{"A": [1, 2]}]]}, "one time for each machine"),
        ({"routes": [[{1: 1, "1": 2}]]}, "names a machine twice"),
        ({"routes": ROUTES, "machines": ["Saw"]}, "names the machine 'Mill 1'"),
        ({"routes": ROUTES, "shop": "flow"}, "cannot be combined"),
        ({"routes": ROUTES, "stages": [1]}, "cannot be combined"),
        ({"routes": ROUTES, "due": [1]}, "2 jobs need 2"),
        ({"routes": [[{"A": 1}] * 1001]}, "the limit is 1,000"),
        ({"duration": [[1, 2]], "stages": [2]}, "1 stages, but each job has 2"),
        ({"duration": [[1, 2]], "stages": [2, 0]}, "at least 1"),
        ({"duration": [[1, 2]], "stages": [2, 1], "machines": 2}, "have 3 machines"),
    ],
)
def test_bad_routes_are_refused(keywords, message):
    with pytest.raises(gs.InputError, match=message):
        gs.Instance(**keywords)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([0, 1], "give operations"),
        ([(0, 0, 0), (0, 1, 1), (1, 0, 1)], "2nd step of job '2' is missing"),
        ([(0, 0, 0), (0, 0, 0), (1, 0, 1), (1, 1, 0)], "appears 2 times"),
        ([(0, 0, 1)], "on machine 'Mill 1', which cannot do it"),
        ([(0, 2, 1)], "a 3rd step of job '1', whose route has 2"),
        ([(0, 0, "Drill")], "names the machine 'Drill'"),
        (
            [(1, 1, 0), (0, 0, 0), (0, 1, 1), (1, 0, 1)],
            "1st step of job '1' on machine 'Saw' -> the 2nd step of job '1' on machine 'Mill 1' "
            "-> the 1st step of job '2' on machine 'Mill 1' -> the 2nd step of job '2'",
        ),
    ],
)
def test_bad_plans_are_refused(plan, message):
    plan = as_operations(plan) if isinstance(plan[0], tuple) else plan
    with pytest.raises(gs.InputError, match=message):
        gs.evaluate(gs.Instance(routes=ROUTES), plan, "makespan")


def test_with_no_choice_a_plan_may_list_each_machines_jobs():
    instance = gs.Instance(routes=[[{"A": 1}, {"B": 2}, {"A": 3}], [{"A": 5}]], names=["x", "y"])
    assert gs.evaluate(instance, {"A": ["x", "y", "x"], "B": ["x"]}, "makespan").cost == 9
    with pytest.raises(gs.InputError, match="more often than its route has"):
        gs.evaluate(instance, [[0, 1, 0], [0, 1]], "makespan")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda one: gs.solve(one, "earliness-tardiness", idle="free"), "idle=free is not supp"),
        (lambda one: gs.solve(one, method="tabu-swap"), "routes, stages or"),
        (gs.assignment_bound, "routes, stages or"),
        (lambda one: gs.Scorer(one).moves([0, 1, 3, 4]), "not with routes"),
        (lambda one: gs.score_moves(one, [0, 1]), "not with routes"),
        (lambda one: gs.Scorer(one).cost([0, 1]), "for each of the 4 operations"),
        (lambda one: gs.Scorer(one).cost([0, 1, 3, 9]), "from 0 to 4"),
        (lambda one: gs.Scorer(one).cost([0, 1, 2, 3]), "appears 2 times"),
        (lambda one: gs.Scorer(one).cost([1, 0, 3, 4]), "before one that it must wait for"),
    ],
)
def test_what_routes_cannot_do_is_refused_by_name(call, message):
    with pytest.raises(gs.InputError, match=message):
        call(gs.Instance(routes=ROUTES, due=[8, 4]))


def test_a_users_method_scores_batches_and_offers_operations():
    case = seeded_case(6, 3, 3, shop="flexible+precedence")
    plans = [random_plan(case, random.Random(seed).randint) for seed in range(40)]
    costs = [oracle.cost(case, {}, oracle.times(case, plan)) for plan in plans]

    def mine(run):
        rows = run.scorer.as_array(list(map(as_operations, plans)))
        assert run.offer(rows).tolist() == costs

    assert gs.solve(gs.Instance(**case), method=mine).cost == min(costs)


def test_a_search_goes_on_from_a_given_plan():
    case = seeded_case(10, 4, 4, shop="flexible")
    instance, plan = gs.Instance(**case), as_operations(random_plan(case, random.Random(0).randint))
    kept, improved = (gs.solve(instance, start_from=plan, iterations=count) for count in (0, 5))
    assert improved.cost < kept.cost == gs.evaluate(instance, plan).cost


@pytest.mark.parametrize("shop", [ALL_RULES, "stages"])
def test_stability_costs_each_scenario_as_the_oracle_does(shop):
    case, goal = seeded_case(5, 3, 3, shop=shop), goal_for("tardiness", shop)
    instance, plan = gs.Instance(**case), random_plan(case, random.Random(0).randint)
    spread = {"due_cv": 0.1, "duration_cv": 0.2, "scenarios": 12}
    report = gs.stability(instance, as_operations(plan), **spread, **goal)
    for due, drawn, cost in zip(report.due, report.duration, report.cost[0], strict=True):
        varied, times = case | {"due": due.tolist(), "duration": drawn.tolist()}, iter(drawn.flat)
        if "routes" in case:
            varied["routes"] = [
                [{machine: float(next(times)) for machine in sorted(step)} for step in route]
                for route in case["routes"]
            ]
            for step, usual in zip(
                *map(itertools.chain.from_iterable, (varied["routes"], case["routes"])), strict=True
            ):
                factors = [step[machine] / time for machine, time in usual.items() if time]
                assert np.ptp(factors or [0]) < 0.01
        assert cost == near(oracle.cost(varied, goal, oracle.times(varied, plan)))
    assert report.mean_regret[0] > 0
    assert len(set(report.cost[0])) == 12


@pytest.mark.parametrize("name", ["tardiness", "greatest-makespan"])
def test_a_robust_plan_is_better_on_fresh_scenarios(name):
    instance = seeded(8, 4, 4, name, "flexible+release")
    options = {"duration_cv": 0.5, "seed": 1, **GOALS[name]}
    robust = gs.solve(instance, scenarios=100, iterations=30, **options)
    plans = [
        one.schedule.operations for one in (robust, gs.solve(instance, iterations=0, **GOALS[name]))
    ]
    means = gs.stability(instance, plans, scenarios=2000, reference=None, **options).mean_cost
    assert means[0] < means[1]
    assert robust.details["training_cost"] == pytest.approx(robust.cost, rel=0.15)
