"""Exact rules and quick bounds, and the searches for lateness and batches at some size."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sched as gs
import oracle
from cases import GOALS, check_move_scores, encode, seeded, seeded_case, small_cases
from gpu_sched.model.goal import Goal
from gpu_sched.shops.permutation import bottlenecks, rules
from gpu_sched.tracking.incumbent import Incumbent

pytestmark = pytest.mark.xdist_group("greatest")
RULES = {
    "Smith": ("tardiness-completion", "plain", False),
    "Smith with deadlines": ("tardiness-completion", "plain+deadlines", False),
    "Jackson and Lawler": ("greatest-lateness", "plain+deadlines", True),
    "by release": ("greatest-makespan", "release", True),
    "Johnson": ("greatest-makespan", "flow of two", False),
}


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=40)
@given(data=st.data())
def test_each_rule_gives_the_optimum(rule, data):
    goal, shop, precedence = RULES[rule]
    case = data.draw(small_cases(goal, shop, precedence=precedence))
    if rule == "Smith with deadlines":
        case["weight"] = [3] * len(case["due"])
    problem = encode(gs.Instance(**case), Goal(**GOALS[goal]))
    order, cost = rules.best_order(problem)
    assert oracle.is_feasible(case, order.tolist())
    assert problem.to_user(cost) == oracle.cost(case, GOALS[goal], order.tolist())
    assert problem.to_user(cost) == oracle.optimum(case, GOALS[goal])


@pytest.mark.parametrize("rule", ["Smith", "Jackson and Lawler", "by release", "Johnson"])
def test_a_rule_needs_no_search_at_size(rule):
    goal, shop, precedence = RULES[rule]
    instance = seeded(3000, goal, shop + "+precedence" * precedence)
    result = gs.solve(instance, device="cpu", **GOALS[goal])
    assert (result.status, result.moves) == ("optimal", 0)
    assert gs.solve(instance, iterations=result.iterations, **GOALS[goal]).cost == result.cost


def test_smiths_rule_tells_ratios_apart_that_floats_cannot():
    big = 2**28
    instance = gs.Instance([big, big + 1], weight=[big - 1, big])
    for one in instance, gs.Instance(instance.duration[::-1], weight=instance.weight[::-1]):
        costs = [gs.evaluate(one, order, "completion").cost for order in ([0, 1], [1, 0])]
        assert gs.solve(one, "completion").cost == min(costs) < max(costs)


@settings(max_examples=150)
@given(data=st.data())
def test_no_quick_bound_is_above_the_optimum(data):
    name = data.draw(st.sampled_from(["greatest-makespan", "greatest-lateness"]))
    parts = [
        ["plain", "flow"],
        ["", "release"],
        ["", "setups", "family setups"],
        ["", "tight deadlines"],
    ]
    shop = "+".join(data.draw(st.sampled_from(part)) for part in parts)
    shop += "+own" * ("flow" in shop and data.draw(st.booleans()))
    case, goal = data.draw(small_cases(name, shop, most=5)), GOALS[name] | {"setup_weight": 0.5}
    problem, best = encode(gs.Instance(**case), Goal(**goal)), Incumbent()
    best.ceiling = problem.ceiling
    list(bottlenecks.prove(problem, best))
    if (optimum := oracle.optimum(case, goal)) is not None:
        assert problem.to_user(best.bound) <= optimum
    elif shop.startswith("plain+++"):
        assert best.is_hopeless


@pytest.mark.parametrize(
    "shop",
    ["plain+precedence", "release", pytest.param("family setups", marks=pytest.mark.long), "flow"],
)
def test_a_large_instance_is_proved_infeasible_at_once(shop):
    instance = seeded(400, shop=shop)
    deadline = [instance.duration.reshape(400, -1)[:50].sum(axis=0).max() - 1] * 50 + [None] * 350
    result = gs.solve(instance.replace(deadline=deadline), "makespan", device="cpu", time_limit=60)
    assert (result.status, result.bound, result.history) == ("infeasible", None, [])
    assert set(result.details["overruns"]) <= set(instance.names[:50])
    assert result.iterations < 100_000


@pytest.mark.long
@pytest.mark.parametrize("goal", ["greatest-makespan", "greatest-lateness"])
@pytest.mark.parametrize(
    "shop",
    ["release", "flow+release+precedence", "flow+setups", "flow+own setups+release", "setups"],
)
def test_the_search_leaves_no_insert_that_lowers_a_max_lateness(goal, shop):
    instance, goal = seeded(50, goal, shop, seed=1), GOALS[goal] | {"setup_weight": 0.5}
    options = {"device": "cpu", "chains": 1, **goal}
    params, seen = {"bound_share": 0, "prices": 0, "setup_rise": 10**6}, []
    result = gs.solve(instance, iterations=60, params=params, on_progress=seen.append, **options)
    while result.history[-1].iterations + 7 > result.iterations and result.status != "optimal":
        result = gs.solve(instance, iterations=result.iterations + 7, params=params, **options)
    assert gs.score_moves(instance, result.sequence, "insert", device="cpu", **goal).min() == 0
    again = gs.solve(instance, iterations=60, params=params, **options)
    assert seen[-1].cost == again.cost


@pytest.mark.parametrize("shop", ["setups", "flow+own family setups+release"])
def test_max_lateness_scores_across_several_vectors(shop):
    goal = GOALS["greatest-lateness"] | {"setup_weight": 1.5}
    check_move_scores(seeded_case(20, shop=shop), goal, "cpu")


@pytest.mark.xdist_group("tardiness")
def test_a_long_last_run_is_scored_exactly():
    instance, order = seeded(90, shop="family setups"), list(range(90))
    changes = gs.score_moves(instance, order, "insert", device="cpu", setup_weight=3)
    for origin, target in itertools.product(range(0, 30, 3), repeat=2):
        costs = [
            gs.evaluate(instance, one, setup_weight=3).cost
            for one in (oracle.moved(order, "insert", origin, target), order)
        ]
        assert changes[origin, target] == costs[0] - costs[1]


@pytest.mark.long
def test_a_sum_lowers_a_max_lateness_that_moves_alone_cannot_and_repeats():
    instance = seeded(300, shop="setups", top=100)
    instance, options = (
        instance.replace(due=instance.due * 11 // 10),
        {"device": "cpu", "chains": 2},
    )
    alone = gs.solve(instance, "max-lateness", iterations=150, params={"prices": 0}, **options)
    one, two = (
        gs.solve(instance, "max-lateness", iterations=150, threads=threads, **options)
        for threads in (1, 2)
    )
    assert one.sequence == two.sequence
    assert one.cost < alone.cost


def in_families(size, families=6, longest=200):
    draw = np.random.default_rng(size).integers
    table = draw(longest // 2, longest, (families, families)) * (1 - np.eye(families, dtype=int))
    due, family = draw(10 * size, 50 * size, size), draw(0, families, size)
    return gs.Instance(
        draw(1, 100, size), due, draw(1, 10, size), family=family, family_setup=table
    )


def as_matrix(instance):
    setup = instance.family_setup[np.ix_(instance.family, instance.family)]
    return instance.replace(family=None, family_setup=None, setup=setup)


def test_families_are_found_in_a_matrix_by_job():
    instance = in_families(60)
    assert encode(as_matrix(instance), Goal()).setups.families == 6
    setup = as_matrix(instance).setup.copy()
    setup[58, 59] += 1
    assert (
        encode(as_matrix(instance).replace(setup=setup), Goal()).setups.matrix()[:-1] == setup
    ).all()


@pytest.mark.long
@pytest.mark.xdist_group("tardiness")
def test_more_jobs_than_a_matrix_allows_beat_the_obvious_orders():
    instance = in_families(12_000)
    result = gs.solve(instance, device="cpu", iterations=12)
    obvious = np.argsort(instance.due), np.lexsort((instance.due, instance.family))
    assert 2 * result.cost < min(gs.evaluate(instance, order).cost for order in obvious)


def test_batches_are_joined_however_long_they_are():
    family = [batch % 3 for batch in range(9) for _ in range(40)]
    instance = gs.Instance([1] * 360, family=family, family_setup=50 * (1 - np.eye(3)))
    options = {"start_from": range(360), "chains": 1}
    options["params"] = {"bound_share": 0, "without": "first-plans"}
    assert gs.solve(instance, "makespan", device="cpu", iterations=40, **options).cost == 460


@pytest.mark.long
@pytest.mark.xdist_group("tardiness")
def test_tight_deadlines_along_short_setups_are_met():
    case, draw = seeded_case(100, shop="setups", top=100), random.Random(0)
    hidden = [0]
    while left := set(range(100)) - set(hidden):
        hidden.append(min(left, key=case["setup"][hidden[-1]].__getitem__))
    ends = oracle.finishes(case, hidden)
    case["deadline"] = [int(ends[job]) + draw.randint(0, 200) for job in range(100)]
    start = hidden[::-1]
    result = gs.solve(
        gs.Instance(**case), device="cpu", start_from=start, target=10**9, iterations=3000
    )
    assert oracle.is_feasible(case, result.sequence)
    assert all(step.cost <= 10**9 for step in result.history)


@pytest.mark.xdist_group("tardiness")
@pytest.mark.parametrize("factor", [10**3, 10**6, 10**7, 0.001, 1 / 3])
def test_deadlines_outweigh_costs_of_any_size(factor):
    case = seeded_case(6, shop="deadlines", seed=4, top=9)
    for field in "duration", "due", "deadline":
        case[field] = [time and time * factor for time in case[field]]
    instance = gs.Instance(**case | {"weight": [10**8 * weight + 1 for weight in case["weight"]]})
    schedules = [gs.evaluate(instance, order) for order in itertools.permutations(range(6))]
    least = min(one.cost for one in schedules if one.keeps_deadlines)
    assert least > min(one.cost for one in schedules)
    for options in {}, {"iterations": 200, "params": {"bound_share": 0}}:
        assert gs.solve(instance, device="cpu", **options).cost == least


@pytest.mark.xdist_group("tardiness")
def test_rounded_times_hide_no_overrun():
    draw = np.random.default_rng(0).uniform
    duration = np.full(250, 10 + 4e-10)  # every one is rounded down
    instance = gs.Instance(duration, draw(0, 2500, 250), draw(1, 9, 250))
    result = gs.solve(
        instance.replace(deadline=[1000] * 60 + [None] * 190), device="cpu", iterations=40
    )
    assert max(map(result.sequence.index, range(60))) == 98
