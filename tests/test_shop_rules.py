"""Deadlines, a price on setups, and setups by family or in a flow shop, against the oracle."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import awkward
import gpu_sched as gs
import oracle
from cases import CLASSIC_GOALS, GOALS, IS_THOROUGH, check_move_scores, seeded_case, small_cases
from proving import by_goal

ONE_MACHINE = ("plain", "release", "setups", "setups+release", "family setups")
FLOW_SHOPS = ("flow", "flow+setups", "flow+own setups+release", "flow+own family setups")
BUILT_IN_GOALS = [goal for goal in GOALS if goal != "function"]
USUAL_GOALS = ("tardiness", *CLASSIC_GOALS)


def every_goal(quick=GOALS, long=GOALS):
    slow = [goal for goal in (GOALS if IS_THOROUGH else long) if goal not in quick]
    return pytest.mark.parametrize("goal", [*by_goal(*quick), *by_goal(*slow, long=True)])


@st.composite
def ruled_cases(draw, goal, most=6):
    """A case with any mix of the rules, and its goal."""
    shop = draw(st.sampled_from(ONE_MACHINE + FLOW_SHOPS * ("idle" not in GOALS[goal])))
    shop += draw(st.sampled_from(["+deadlines", "+tight deadlines", ""]))
    weight = draw(st.sampled_from([0, 2, 0.25])) if "setups" in shop else 0
    return draw(small_cases(goal, shop, most)), GOALS[goal] | {"setup_weight": weight}


def check_best(case, goal, result):
    best = oracle.optimum(case, goal)
    if best is None:
        assert (result.status, result.sequence, result.cost) == ("infeasible", [], None)
        nearest = oracle.overruns(case, result.details["nearest_sequence"])
        assert result.details["overruns"] == {
            str(job + 1): float(time) for job, time in nearest.items() if time
        }
        assert all(f"'{name}' by" in result.notes[-1] for name in result.details["overruns"])
    else:
        assert result.cost == pytest.approx(float(best), abs=1e-6)
        assert result.bound is None or result.bound <= best + 1e-9
        assert oracle.is_feasible(case, result.sequence)


@every_goal()
@settings(max_examples=60)
@given(data=st.data())
def test_cost_and_overruns_equal_the_oracle(goal, data):
    case, goal = data.draw(ruled_cases(goal))
    order = data.draw(st.permutations(range(len(case["duration"]))))
    order = order if oracle.keeps_precedence(case, order) else sorted(order)
    schedule = gs.evaluate(gs.Instance(**case), order, **goal)
    assert schedule.cost == pytest.approx(float(oracle.cost(case, goal, order)), abs=1e-12)
    assert schedule.job_cost.sum() == pytest.approx(schedule.cost, abs=1e-9)
    overruns = {job: time for job, time in oracle.overruns(case, order).items() if time}
    assert {job: schedule.overrun[job] for job in schedule.broken_deadlines} == overruns
    assert schedule.keeps_deadlines == (not overruns)


@every_goal(quick=(), long=(*USUAL_GOALS, "early-tardy-free"))
@settings(max_examples=40)
@given(data=st.data())
def test_move_scores_equal_full_evaluation(goal, data):
    check_move_scores(*data.draw(ruled_cases(goal, most=5)), "cpu")


@every_goal(quick=USUAL_GOALS, long=[goal for goal in BUILT_IN_GOALS if goal != "expected"])
@settings(max_examples=50)
@given(data=st.data())
def test_small_instances_get_the_optimum_or_a_proof_that_there_is_none(goal, data):
    case, goal = data.draw(ruled_cases(goal, most=4 if "idle" in GOALS[goal] else 5))
    check_best(case, goal, gs.solve(gs.Instance(**case), device="cpu", **goal))


@every_goal(quick=USUAL_GOALS)
def test_six_jobs_with_every_rule(goal):
    statuses, options = set(), GOALS[goal] | {"setup_weight": 1.5}
    for seed in range(2 if "idle" in options else 6):
        case = seeded_case(6, goal, "setups+deadlines", seed, top=8)
        if seed % 2:
            case["deadline"] = [sum(case["duration"]) - job for job in range(6)]
        result = gs.solve(gs.Instance(**case), device="cpu", **options)
        check_best(case, options, result)
        statuses.add(result.status)
    assert statuses == {"optimal", "infeasible"}


@every_goal(quick=(), long=(*USUAL_GOALS, "early-tardy-start", "early-tardy-free"))
@settings(max_examples=30)
@given(data=st.data())
def test_the_search_alone_finds_the_optimum_and_knows_its_cost(goal, data):
    case, goal = data.draw(ruled_cases(goal, most=4 if "idle" in GOALS[goal] else 5))
    seen = []
    result = gs.solve(
        gs.Instance(**case), device="cpu", iterations=300, params={"bound_share": 0},
        on_progress=seen.append, **goal,
    )  # fmt: skip
    if (best := oracle.optimum(case, goal)) is None:
        assert (result.status, seen[-1].cost if seen else None) == ("no-solution", None)
    else:
        assert result.cost == pytest.approx(float(best), abs=1e-6)
        assert seen[-1].cost == pytest.approx(result.cost, abs=1e-5)


@pytest.mark.parametrize(
    "goal", by_goal("tardiness", *["greatest-lateness"] * IS_THOROUGH, long=True)
)
@settings(max_examples=25)
@given(data=st.data())
def test_other_methods_prove_or_keep_to_the_truth(goal, data):
    case, goal = data.draw(ruled_cases(goal, most=5))
    for method in "exact", "branch-and-bound":
        check_best(case, goal, gs.solve(gs.Instance(**case), method=method, device="cpu", **goal))
    for method in "h2", "tabu-insert":
        seen = []
        result = gs.solve(
            gs.Instance(**case), method=method, device="cpu", on_progress=seen.append, **goal
        )
        if result.sequence:
            assert oracle.is_feasible(case, result.sequence)
            assert seen[-1].cost == pytest.approx(float(oracle.cost(case, goal, result.sequence)))


@pytest.mark.xdist_group("tardiness")
@given(case=small_cases("tardiness", "setups+tight deadlines", most=5))
def test_the_nearest_plan_overruns_least(case):
    result, orders = gs.solve(gs.Instance(**case)), itertools.permutations(range(len(case["due"])))
    allowed = [order for order in orders if oracle.keeps_precedence(case, order)]
    least = min(sum(oracle.overruns(case, order).values()) for order in allowed)
    assert sum(result.details.get("overruns", {}).values()) == least


@every_goal(quick=("tardiness", "greatest-lateness"), long=BUILT_IN_GOALS)
@settings(max_examples=40)
@given(data=st.data())
def test_claims_hold_in_awkward_units(goal, data):
    case, goal = data.draw(ruled_cases(goal, most=4))
    unit = data.draw(
        st.sampled_from([0.1, 1 / 3, 1 / 60, 0.000007, 1000 if "idle" in goal else 10**7])
    )
    scaled = awkward.with_units(case, lambda time: time * unit, lambda weight: weight * 0.3)
    for field in case.keys() & {"deadline", "family_setup"}:
        scaled[field] = awkward.mapped(lambda time: time and time * unit, case[field])
    instance, goal = gs.Instance(**scaled), goal | {"setup_weight": goal["setup_weight"] / 7}
    orders = itertools.permutations(range(len(instance)))
    allowed = [order for order in orders if oracle.is_feasible(case, order)]
    result = gs.solve(instance, device="cpu", **goal)
    if not allowed:
        assert result.status == "infeasible"
        return
    least = min(gs.evaluate(instance, order, **goal).cost for order in allowed)
    assert tuple(result.sequence) in allowed
    assert result.cost == pytest.approx(least, rel=1e-6, abs=1e-9)
    assert result.bound is None or result.bound <= least


@pytest.mark.xdist_group("tardiness")
def test_deadlines_that_only_short_setups_keep_are_met_in_few_iterations():
    case, order = seeded_case(150, shop="setups", top=100), [0]
    while left := sorted(set(range(150)) - set(order)):
        order.append(min(left, key=case["setup"][order[-1]].__getitem__))
    ends = oracle.finishes(case, order)
    case["deadline"] = [int(ends[job]) + 37 * job % 200 for job in range(150)]
    result = gs.solve(gs.Instance(**case), iterations=40, chains=2, device="cpu")
    assert result.sequence and oracle.is_feasible(case, result.sequence)
