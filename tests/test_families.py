"""Every objective with every constraint, against the oracle. `test_shop_rules` has the rest."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sched as gs
import oracle
from cases import CLASSIC_GOALS, GOALS, check_move_scores, seeded_case, shops_for, small_cases, wavy

# One worker takes all of an objective, so that its kernels compile once.
every_family = pytest.mark.parametrize(
    ("goal", "shop"),
    [
        pytest.param(goal, shop, marks=pytest.mark.xdist_group(goal.split("-")[0]))
        for goal in GOALS
        if goal not in CLASSIC_GOALS
        for shop in shops_for(goal)
    ],
)


@every_family
@given(data=st.data())
def test_cost_and_times_equal_the_oracle(goal, shop, data):
    case = data.draw(small_cases(goal, shop))
    order = data.draw(st.permutations(range(len(case["duration"]))))
    order = order if oracle.is_feasible(case, order) else sorted(order)
    schedule = gs.evaluate(gs.Instance(**case), order, **GOALS[goal])
    assert schedule.cost == pytest.approx(float(oracle.cost(case, GOALS[goal], order)), abs=1e-12)
    paid = [oracle.job_cost(case, GOALS[goal], job, int(schedule.finish[job])) for job in order]
    assert float(sum(paid)) == pytest.approx(schedule.cost, abs=1e-12)
    free = 0
    for position, job in enumerate(order):
        ready = max(
            free + oracle.setup_before(case, order, position), oracle.field(case, "release", job, 0)
        )
        may_wait = GOALS[goal].get("idle") == "free" or ("idle" in GOALS[goal] and position == 0)
        # Under idle=start, the machine may also have been ready before the first release.
        assert schedule.start[job] >= ready if may_wait else schedule.start[job] == ready
        free = schedule.machine_finish[job, 0]


@every_family
@settings(max_examples=8)
@given(data=st.data())
def test_move_scores_equal_full_evaluation(goal, shop, data):
    check_move_scores(data.draw(small_cases(goal, shop, most=5)), GOALS[goal], "cpu")


@every_family
@settings(max_examples=8)
@given(data=st.data())
def test_small_instances_reach_the_optimum(goal, shop, data):
    case = data.draw(small_cases(goal, shop, most=4 if "idle" in GOALS[goal] else 5))
    result = gs.solve(gs.Instance(**case), device="cpu", **GOALS[goal])
    best = float(oracle.optimum(case, GOALS[goal]))
    assert result.cost == pytest.approx(best, abs=1e-6)
    assert result.bound is None or result.bound <= best + 1e-9
    assert oracle.is_feasible(case, result.sequence)


@pytest.mark.parametrize("shop", ["plain+precedence", "setups", "setups+release", "flow"])
@pytest.mark.xdist_group("tardiness")
def test_move_scores_across_several_vectors(shop):
    check_move_scores(seeded_case(35, shop=shop), {}, "cpu")


@pytest.mark.parametrize("shop", ["plain", "setups", "release", "flow", "flow+release"])
@pytest.mark.parametrize(
    "goal",
    [
        pytest.param(goal, marks=pytest.mark.xdist_group(goal.split("-")[0]))
        for goal in ("tardiness", "squared", "early-tardy", "late-jobs")
    ],
)
def test_pruning_hides_no_improving_move(goal, shop):
    """The best order is followed by a sweep that finds nothing, so it is a local optimum."""
    instance = gs.Instance(**seeded_case(60, goal, shop + "+precedence", seed=3, top=8))
    options = {"device": "cpu", "chains": 1, "params": {"setup_rise": 10**6}, **GOALS[goal]}
    result = gs.solve(instance, iterations=60, **options)
    # A focused pass and a full one take up to six iterations.
    while result.history[-1].iterations + 7 > result.iterations and result.status != "optimal":
        result = gs.solve(instance, iterations=result.iterations + 7, **options)
    for kind in ("swap", "insert"):
        assert (
            gs.score_moves(instance, result.sequence, kind, device="cpu", **GOALS[goal]).min() == 0
        )


@given(case=small_cases("tardiness"), places=st.integers(1, 6))
@pytest.mark.xdist_group("tardiness")
def test_decimals_are_exact(case, places):
    case["duration"] = [time / 10**places for time in case["duration"]]
    case["due"] = [time / 10**places for time in case["due"]]
    case["weight"] = [weight / 10 for weight in case["weight"]]
    result = gs.solve(gs.Instance(**case), device="cpu")
    assert result.cost == float(oracle.optimum(case, {}))
    check_move_scores(case, {}, "cpu")


@pytest.mark.xdist_group("tardiness")
@pytest.mark.parametrize("factor", [10**power for power in range(2, 13, 2)] + [2**14, 2**17])
def test_no_width_overflows(factor):
    case = seeded_case(12, seed=factor)
    case |= {name: [value * factor + 1 for value in case[name]] for name in ("duration", "due")}
    check_move_scores(case, {}, "cpu")


@pytest.mark.xdist_group("tardiness")
def test_long_decimals_are_rounded_for_the_search_only():
    draw = random.Random(1).random
    case = {
        name: [top * draw() for _ in range(6)]
        for name, top in (("duration", 900), ("due", 2000), ("weight", 50))
    }
    result = gs.solve(gs.Instance(**case), device="cpu")
    assert result.cost == float(oracle.optimum(case, {}))
    assert "rounded" in result.notes[0]


def test_parts_of_an_hour_add_up():
    instance = gs.Instance([5 / 6, 1 / 6, 0.1, 0.2], [1, 1, 1.1, 1.3])
    assert gs.evaluate(instance, range(4), "late-jobs").cost == 0


@pytest.mark.xdist_group("function")
@pytest.mark.long
def test_function_over_a_horizon_too_long_to_tabulate():
    case = seeded_case(5, top=10**7)
    check_move_scores(case, {"objective": wavy}, "cpu")
    result = gs.solve(gs.Instance(**case), wavy, device="cpu")
    assert result.cost == oracle.optimum(case, {"objective": wavy})


@pytest.mark.xdist_group("function")
def test_function_gets_the_users_units_and_may_read_arrays():
    due = np.array([2.5, 1.0, 4.0])
    instance = gs.Instance([1.5, 1.25, 0.5])
    result = gs.solve(instance, lambda job, finish: abs(finish - due[job]), device="cpu")
    assert (result.sequence, result.cost) == ([1, 0, 2], 1.25)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda job, finish: open("x").read(), "cannot compile"),  # noqa: SIM115
        (lambda job: 1, "cannot compile"),
        (lambda job, finish: "late", "cannot compile"),
        (len, "cannot compile"),
        (lambda job, finish: np.sqrt(-1.0 - finish), "returned nan"),
    ],
)
def test_bad_function_is_named(function, message):
    with pytest.raises(gs.InputError, match=message):
        gs.solve(gs.Instance([1, 2]), function, device="cpu")


def test_late_jobs_are_proved_at_size():
    case = seeded_case(120, "late-jobs")
    on_time = {0: 0}
    for due, length, weight in sorted(
        zip(case["due"], case["duration"], case["weight"], strict=True)
    ):
        for end, total in list(on_time.items()):
            if end + length <= due:
                on_time[end + length] = max(on_time.get(end + length, 0), total + weight)
    result = gs.solve(gs.Instance(**case), "late-jobs", device="cpu")
    assert (result.cost, result.status) == (sum(case["weight"]) - max(on_time.values()), "optimal")
