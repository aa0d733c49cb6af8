"""Replans of every kind of shop, against brute force and a minute-by-minute simulation."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import floor_oracle as oracle
import gpu_sched as gs
from floor_cases import ALL_RULES, KINDS
from gpu_sched.shops.graph.settings import EXACT
from route_cases import GOALS, plan_of
from test_routes import near
from week_cases import queues, seeded_week, small_weeks

pytestmark = pytest.mark.xdist_group("floor")
NAMES = "tardiness", "tardiness", "late-jobs", "greatest-makespan", "early-tardy"
SEARCH = {"device": "cpu", "iterations": 60, "chains": 2, "params": {"bound_share": 0}}


def frozen_work(week, freeze):
    timed = oracle.times(week.case, week.plan)
    return [one for one in week.old if timed[one[:2]][1] < freeze]


def stays_ahead(frozen, plan):
    now = queues(plan)
    return all(now.get(machine, [])[: len(own)] == own for machine, own in queues(frozen).items())


def moves(week, plan):
    return set(week.old) - set(plan)


def check_replan(week, goal, freeze, result):
    plan, names = plan_of(result.schedule), week.instance.names
    assert stays_ahead(frozen_work(week, freeze), plan)
    assert result.cost == near(oracle.cost(week.case, goal, oracle.times(week.case, plan)))
    assert set(result.changes.moved) == {names[job] for job, _, _ in moves(week, plan)}
    assert set(result.changes.added) == {names[job] for job in week.new}


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=30)
@given(data=st.data(), name=st.sampled_from(NAMES), draw=st.randoms(use_true_random=True))
def test_a_small_replan_is_the_best_that_keeps_the_frozen_work(kind, data, name, draw):
    week, goal = data.draw(small_weeks(kind, name, draw.randint(0, 2))), GOALS[name]
    freeze, change_cost = draw.choice([0, 1, 4, 9, 99]), draw.choice([0, 1, 2.5, 50])
    gone = {"job": "cancelled", "step": 0, "machine": week.instance.machine_names[0], "start": 0}
    result = gs.replan(
        week.instance, [gone, *week.earlier], freeze=freeze, change_cost=change_cost, device="cpu",
        **goal,
    )  # fmt: skip
    check_replan(week, goal, freeze, result)
    assert result.changes.dropped == ["cancelled"]
    frozen, before = frozen_work(week, freeze), oracle.times(week.case, week.plan)
    costs, charged = [], []
    for plan in week.every_plan():
        timed = oracle.times(week.case, plan)
        costs.append(oracle.cost(week.case, goal, timed))
        if stays_ahead(frozen, plan) and all(timed[one[:2]] == before[one[:2]] for one in frozen):
            charged.append(costs[-1] + change_cost * len(moves(week, plan)))
    paid = result.cost + change_cost * len(moves(week, plan_of(result.schedule)))
    assert paid == near(min(charged))
    assert result.status != "optimal" or result.cost == near(min(costs))
    assert result.bound is None or result.bound <= min(costs) + 1e-9


@pytest.mark.parametrize("window", [None, 20])
@pytest.mark.parametrize("rules", ["", "downtime+unbroken+pools+lags+closed"])
@pytest.mark.parametrize("kind", KINDS)
def test_searches_keep_frozen_work_and_count_every_move(kind, rules, window, claims, monkeypatch):
    if window:
        monkeypatch.setattr(EXACT, "most_whole", window)
        monkeypatch.setattr(EXACT, "window", window)
    week = seeded_week(30, kind, rules, "release+family setups", new_count=4)
    for freeze in (60, 0):
        claims.clear()
        result = gs.replan(week.instance, week.earlier, freeze=freeze, change_cost=7, **SEARCH)
        check_replan(week, {}, freeze, result)
        assert claims[-1][1] == near(result.cost + 7 * len(moves(week, plan_of(result.schedule))))
        assert result.cost < oracle.cost(week.case, {}, oracle.times(week.case, week.plan))


@pytest.mark.parametrize("seed", range(4))
def test_frozen_work_stays_when_times_fit_no_grid(seed):
    draw = random.Random(seed).uniform
    durations = [[draw(1, 9) for _ in range(3)] for _ in range(14)]
    shop = {"shop": "parallel", "duration": durations, "setup": [[draw(0, 1)] * 14] * 14}
    monday = gs.solve(gs.Instance(**shop, due=[draw(0, 20) for _ in range(14)]), **SEARCH)
    tuesday = gs.Instance(**shop, due=[draw(0, 20) for _ in range(14)])
    frozen = [one for one in monday.schedule.operations if one.start < 6]
    result = gs.replan(tuesday, monday, freeze=6, **SEARCH)
    assert [one for one in result.schedule.operations if one in frozen] == frozen
    assert result.cost < gs.evaluate(tuesday, monday.sequences).cost


def test_no_job_slips_into_the_setup_of_frozen_work():
    """By way of the short job, the frozen one would need no setup."""
    today = gs.Instance(
        [[9, 9], [1, 5]], [99, 0], shop="parallel", setup=[[0, 0], [0, 0]], initial_setup=[4, 0]
    )
    result = gs.replan(today, [[0], []], freeze=5, device="cpu")
    assert (result.sequences, result.cost) == ([[0], [1]], 5)
    assert result.details["replan"]["is_proved"]


def test_a_change_cost_that_outweighs_all_moves_nothing_but_what_must_move():
    week = seeded_week(30, "parallel", "", "", new_count=0)
    assert gs.replan(week.instance, week.earlier, **SEARCH).changes.moved
    assert not gs.replan(week.instance, week.earlier, change_cost=1e5, **SEARCH).changes.moved
    barred = gs.Instance(
        [[3, 3], [None, 3]], [0, 0], shop="parallel", machines=["A", "B"], names=["a", "b"]
    )
    result = gs.replan(barred, {"A": ["b"], "Sold": ["a"]}, freeze=9, change_cost=1e5, device="cpu")
    assert (result.changes.moved, result.cost) == (["a", "b"], 6)


def test_a_job_that_is_partly_done_keeps_the_machines_of_its_other_steps():
    either = {"A": 2, "B": 2}
    shop = {"machines": ["Saw", "A", "B"], "names": ["x", "y"], "due": [0, 0]}
    plan = [("x", 0, "Saw"), ("x", 1, "B"), ("y", 0, "Saw"), ("y", 1, "B")]
    earlier = [dict(zip(("job", "step", "machine"), one, strict=True)) for one in plan]
    today = gs.Instance(routes=[[either], [{"Saw": 1}, either]], **shop)
    kept = gs.replan(today, earlier, change_cost=5, device="cpu")
    assert (kept.cost, kept.changes.moved, kept.changes.added) == (6, [], [])
    assert len(gs.replan(today, earlier, change_cost=0.5, device="cpu").changes.moved) == 1


def test_frozen_work_that_breaks_a_deadline_is_no_proof_that_none_can_keep_it():
    today = gs.Instance([5, 1], [9, 9], deadline=[None, 2], names=["old", "rush"])
    frozen = gs.replan(today, ["old"], freeze=1, device="cpu")
    assert (frozen.status, frozen.cost) == ("no-solution", None)
    assert "shorter freeze" in frozen.notes[-1]
    assert gs.replan(today, ["old"], device="cpu").sequence == [1, 0]


def test_a_plan_that_is_as_good_as_any_stays_as_it_is():
    today = gs.Instance([2] * 6, [99] * 6, machines=2)
    assert gs.replan(today, [[5, 0, 3, 1], [4, 2]], device="cpu").sequences == [
        [5, 0, 3, 1],
        [4, 2],
    ]


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=15)
@given(data=st.data(), freeze=st.sampled_from([None, 3, 8]))
def test_fixed_work_and_deadlines_hold_though_the_earlier_plan_breaks_them(kind, data, freeze):
    week = data.draw(
        small_weeks(kind, rules=[ALL_RULES, "fixed"], others=["", "release+deadlines"])
    )
    try:
        result = gs.replan(week.instance, week.earlier, freeze=freeze, device="cpu")
    except gs.InputError as error:
        assert freeze and "the frozen work cannot stay" in str(error)
        return
    assert freeze or result.cost == near(oracle.optimum(week.case, {}))
    if result.schedule:
        assert oracle.is_allowed(week.case, oracle.times(week.case, plan_of(result.schedule)))
        oracle.check_on_the_floor(week.case, result.schedule.operations)
