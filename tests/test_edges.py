"""Proofs and plans at the edges of what the solver takes."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sched as gs
import queue_oracle
from cases import GOALS, seeded
from gpu_sched.search.settings import STOPPING
from queue_cases import small_cases

pytestmark = pytest.mark.xdist_group("queues")


@pytest.fixture
def apart(monkeypatch):
    """Even a few jobs that are tied to their machines are then solved machine by machine."""
    for module in "solver", "first_plans":
        monkeypatch.setattr(f"gpu_sched.shops.parallel.{module}.is_few", lambda problem: False)


def test_a_machines_own_jobs_keep_the_time_step_of_the_shop(apart):
    jump = [(5, 1000), (5, 0), (6, 100)]  # 10 at 5.1, but 100 at 6
    shop = gs.Instance([[1, None], [None, 0.1]], shop="parallel", cost_points=[jump, [(0, 0)]])
    result = gs.solve(shop, "piecewise", idle="free", method="exact", device="cpu")
    assert (result.cost, result.bound, result.status) == (10, 10, "optimal")


@pytest.mark.parametrize("goal", ["tardiness", "tardiness-completion", "greatest-lateness"])
@settings(max_examples=15)
@given(data=st.data())
def test_machines_solved_apart_prove_the_optimum_whatever_is_undated(goal, apart, data):
    case = data.draw(small_cases(goal, "dedicated+separate"))
    homes = [[time is None for time in row] for row in case["duration"]]
    undated = [current != homes[0] for current in homes]
    case["due"] = [1000 if free else due for free, due in zip(undated, case["due"], strict=True)]
    options = GOALS[goal] | {"setup_weight": data.draw(st.sampled_from([0, 2]))}
    instance = gs.Instance(**case, undated=undated)
    result = gs.solve(instance, **options, method="exact", device="cpu", threads=1)
    assert (result.cost, result.status) == (queue_oracle.optimum(case, options), "optimal")


def test_a_proof_ends_though_rounding_keeps_the_bound_short(apart):
    draw = random.Random(0).random
    rows = [[draw(), None] if job % 2 else [None, draw()] for job in range(8)]
    result = gs.solve(gs.Instance(rows, [0.5] * 8, shop="parallel"), method="exact", device="cpu")
    assert result.status == "feasible"


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"iterations": 3}], ids=str)
def test_a_list_whose_own_order_keeps_the_deadlines_gets_a_plan(limit):
    draw, size = np.random.default_rng(0).integers, 600
    table = draw(1, 50, (50, 50)) * (1 - np.eye(50, dtype=int))
    jobs = gs.Instance(draw(1, 100, size), family=draw(0, 50, size), family_setup=table)
    jobs = jobs.replace(deadline=gs.evaluate(jobs, range(size), "completion").finish)
    result = gs.solve(jobs, "completion", device="cpu", **limit)
    assert result.status == "feasible"
    assert gs.evaluate(jobs, result.sequence, "completion").keeps_deadlines


def test_the_clock_ends_a_search_whose_count_of_work_falls_short(monkeypatch):
    monkeypatch.setattr(STOPPING, "cutoff", 1e-3)
    result = gs.solve(seeded(2000), device="cpu")
    assert result.status == "feasible"
    assert "the clock ended it" in result.notes[-1]


TIMES, COSTS = np.array([0.0, 2e7, 9e7]), np.array([0.0, 1.0, 50.0])


def interpolated(job, finish):
    return np.interp(finish, TIMES, COSTS) * (job + 1)


@pytest.mark.long
def test_a_function_may_make_arrays_on_a_long_horizon_too():
    durations = [9_000_000, 20_000_000, 15_000_000]
    result = gs.solve(gs.Instance(durations), interpolated, device="cpu", iterations=20)
    orders = [[a, b, 3 - a - b] for a in range(3) for b in range(3) if a != b]
    costs = [
        sum(map(interpolated, order, np.cumsum([durations[job] for job in order])))
        for order in orders
    ]
    assert result.cost == pytest.approx(min(costs))


def test_an_expired_gurobi_licence_is_named(monkeypatch):
    gurobipy = pytest.importorskip("gurobipy")

    def expired(**_):
        raise gurobipy.GurobiError(gurobipy.GRB.Error.NO_LICENSE, "License expired 2026-11-23")

    monkeypatch.setattr(gurobipy, "Env", expired)
    with pytest.raises(gs.InputError, match="its licence has expired"):
        gs.solve(seeded(4), method="m2", solver="gurobi")
    assert "its licence has expired" in gs.solve(seeded(4), method="m2").notes[0]
