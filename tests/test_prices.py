"""The price relaxation: its parts against plain arithmetic, and its bounds against brute force."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sched as gs
import oracle
from cases import GOALS, build, encode, seeded_case, shops_for, small_cases
from gpu_sched.devices.cpu import Cpu, call_on_host
from gpu_sched.model.goal import Goal
from gpu_sched.relaxation import one_machine
from gpu_sched.relaxation.buckets import interpolated
from gpu_sched.relaxation.dual_bound import price_curve_of, settle
from gpu_sched.shops.permutation.relaxation import PermutationBounds, plainly
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.relaxation.balancing import STEP_BITS, Demands, balance
from proving import by_goal

SUMS = [goal for goal in GOALS if "greatest" not in goal]


def finished(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def bounds_for(case, goal, **more):
    problem, best = encode(gs.Instance(**case), Goal(**GOALS[goal], **more)), Incumbent()
    return problem, best, PermutationBounds(problem, best, Cpu(1), wanted=True)


def price_bound(case, goal, **more):
    """The best of all the price bounds, with no order to cap it."""
    problem, best, bounds = bounds_for(case, goal, **more)
    if not one_machine.applies_to(problem):
        return None
    finished(bounds.prove())
    return problem.to_user(best.bound - Fraction(problem.terms.error))


@pytest.mark.parametrize("goal", by_goal(*SUMS))
@settings(max_examples=20)
@given(data=st.data())
def test_no_bound_is_above_the_optimum(goal, data):
    shop = data.draw(st.sampled_from(shops_for(goal)))
    case = data.draw(small_cases(goal, shop, most=4 if "idle" in GOALS[goal] else 5))
    bound = price_bound(case, goal)
    assert bound is None or bound <= oracle.optimum(case, GOALS[goal]) + 1e-9


@pytest.mark.parametrize(
    "goal", [*by_goal("tardiness"), *by_goal("early-tardy", "late-jobs", "piecewise", long=True)]
)
@settings(max_examples=40)
@given(data=st.data())
def test_nor_is_one_with_the_rules_of_a_shop(goal, data):
    shops = ["plain", "setups+release", "family setups", "flow+setups", "flow+own setups+release"]
    case = data.draw(small_cases(goal, data.draw(st.sampled_from(shops)) + "+deadlines", most=5))
    bound = price_bound(case, goal, setup_weight=2)
    assert bound is None or bound <= oracle.optimum(case, GOALS[goal] | {"setup_weight": 2}) + 1e-9


@pytest.mark.xdist_group("tardiness")
@pytest.mark.parametrize("shop", shops_for("tardiness"))
@pytest.mark.parametrize("top", [40, 10**8])
def test_bounds_are_valid_and_strong_with_long_times(shop, top):
    ratios = []
    for seed in range(4):
        case = seeded_case(6, shop=shop + "+precedence" * (seed % 2), seed=seed, top=top)
        case["due"] = [due // 4 for due in case["due"]]
        ratios.append(price_bound(case, "tardiness") / oracle.optimum(case, {}))
    assert 0.6 < max(ratios) <= 1


@pytest.mark.parametrize(
    "goal",
    by_goal(*["tardiness", "squared", "late-jobs", "early-tardy", "piecewise", "function"]),
)
@pytest.mark.parametrize("seed", range(3))
def test_any_prices_give_the_sum_of_the_least_payments(goal, seed):
    case, draw = seeded_case(12, goal, "release", seed, top=150), random.Random(seed)
    problem, _, bounds = bounds_for(case, goal)
    machine = plainly(problem)
    dual, unit = bounds.dual_for(machine), problem.cost_scale * 2**machine.cost_bits
    dual.price[0] = [int(unit * draw.randrange(3) / 50) for _ in dual.price[0]]
    price_curve = price_curve_of(dual)
    price = [0] * price_curve.edges[0] + price_curve.price.repeat(
        np.diff(price_curve.edges)
    ).tolist()
    dual_cost = [0, *itertools.accumulate(price[: machine.horizon])]
    exact = -dual_cost[-1] / unit
    for job, (length, release) in enumerate(zip(case["duration"], case["release"], strict=True)):
        exact += min(
            oracle.job_cost(case, GOALS[goal], job, end)
            + (dual_cost[end] - dual_cost[end - length]) / unit
            for end in range(release + length, machine.horizon + 1)
        )
    bound, _ = finished(
        settle(dual.demand, [(machine, price_curve_of(dual))], np.zeros(12, np.int64))
    )
    expected = max(0, (exact - problem.terms.offset) * problem.cost_scale)
    slack = problem.terms.error + 1
    assert bound <= expected + slack
    assert bound >= expected - slack - 0.01 * problem.terms.most.sum() * (goal != "tardiness")


@pytest.mark.xdist_group("tardiness")
@pytest.mark.parametrize("seed", range(5))
def test_newtons_step_solves_the_linear_system(seed):
    draw, count = np.random.default_rng(seed).integers, 20
    flows = draw(0, 1 << 26, (count, count)) * (draw(0, 4, (count, count)) == 0)
    ties, ground = draw(1 << 20, 1 << 22, count - 1), draw(1 << 18, 1 << 22, count)
    is_free = draw(0, 5, count) > 0
    excess = draw(-(1 << 26), 1 << 26, count) * is_free
    links = sum(np.outer(work, work / max(1, work.sum())) for work in flows)
    links += np.diag(ties, 1) + np.diag(ties, -1)
    system = (np.diag(links.sum(axis=1) + ground) - links)[np.ix_(is_free, is_free)]
    expected = np.zeros(count)
    expected[is_free] = np.linalg.solve(system, excess[is_free]) * 2**STEP_BITS
    rows = [np.array([row], np.int64) for row in (ties, ground, excess, is_free, 0 * excess)]
    scratch = np.zeros((2, count, count), np.int64)
    call_on_host(balance, Demands(flows, *rows[:4]), scratch, rows[4])
    np.testing.assert_allclose(rows[4][0], expected, atol=count)


@given(
    known=st.lists(st.integers(0, 2**55), min_size=2, max_size=2, unique=True).map(sorted),
    values=st.lists(st.integers(0, 2**60), min_size=2, max_size=2),
    share=st.fractions(0, 1),
)
def test_interpolation_is_exact_for_any_size_of_number(known, values, share):
    place = known[0] + int(share * (known[1] - known[0]))
    exact = values[0] + (values[1] - values[0]) * Fraction(place - known[0], known[1] - known[0])
    assert interpolated(*map(np.array, ([place], known, values))) == [exact // 1]


@pytest.mark.xdist_group("tardiness")
@pytest.mark.parametrize("shop", shops_for("tardiness"))
@settings(max_examples=6)
@given(data=st.data())
def test_prices_can_be_forced_on_any_small_instance(shop, data):
    case = data.draw(small_cases("tardiness", shop))
    result = gs.solve(gs.Instance(**case), device="cpu", iterations=40, params={"prices": 1})
    assert oracle.is_feasible(case, result.sequence)
    assert result.bound <= oracle.optimum(case, {}) <= result.cost


@pytest.mark.xdist_group("early")
def test_a_far_due_date_costs_the_bound_no_detail():
    case = build(random.Random(0).randint, 400, "early-tardy-free", "plain", top=40)
    near = price_bound(case, "early-tardy-free")
    case["due"][:2] = 10**9, 10**10
    assert price_bound(case, "early-tardy-free") > 0.9 * near > 0
