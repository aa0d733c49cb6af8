"""No bound is above the optimum, and no `optimal` is false, however awkward the numbers.

GPU_SCHED_PROOF_CASES=20000 pytest -n auto tests/test_proofs.py    is the long run.
"""

import contextlib
import importlib.util
import itertools
import math
import os

import numba
import numpy as np
import pytest

import awkward
import gpu_sched as gs
import oracle
from awkward import AWKWARD_GOALS
from gpu_sched.exact import tree_search
from proving import rare_goals_last

CASES_PER_GOAL = -(-int(os.environ.get("GPU_SCHED_PROOF_CASES", "200")) // len(AWKWARD_GOALS))
PROVING = ("auto", "exact", "branch-and-bound")
MODELS = [("m1-linear", "highs"), ("m2", "highs")]
if importlib.util.find_spec("gurobipy"):
    MODELS += [(model, "gurobi") for model in ("m1", "m1-linear", "m2")]


def solve(instance, *objective, **options):
    return gs.solve(instance, *objective, device="cpu", threads=1, **options)


def least_by_evaluate(instance, *objective, **goal):
    case = {"precedence": instance.precedence.tolist()}
    orders = itertools.permutations(range(len(instance)))
    return min(
        gs.evaluate(instance, order, *objective, **goal).cost
        for order in orders
        if oracle.is_feasible(case, order)
    )


def results_of_every_prover(instance, goal, monkeypatch):
    for method in PROVING:
        with refused_only_for("memory"):
            yield solve(instance, method=method, **goal)
    with monkeypatch.context() as patch, refused_only_for("memory"):
        patch.setattr(tree_search, "FEW_JOBS", 0)  # brings in the provers for more jobs
        yield solve(instance, method="exact", **goal)
    only_capacity = {"prices": 1, "without": "branch-and-bound,path-relaxation"}
    yield solve(instance, iterations=3, params=only_capacity, **goal)
    for method, solver in MODELS if not goal else ():
        with refused_only_for("models weighted tardiness on one machine"):
            yield solve(instance, method=method, solver=solver)


@contextlib.contextmanager
def refused_only_for(cause):
    try:
        yield
    except gs.InputError as error:
        if cause not in str(error):
            raise


def check_claims(instance, goal, optimum, monkeypatch):
    """Returns how many of the results were proofs."""
    proofs = 0
    for result in results_of_every_prover(instance, goal, monkeypatch):
        bounds = [step.bound for step in (result, *result.history) if step.bound is not None]
        assert max(bounds, default=optimum) <= optimum, result.method
        assert result.cost == gs.evaluate(instance, result.sequence, **goal).cost
        if result.status == "optimal":
            has_tolerance = any("fixed point" in note for note in result.notes)
            allowed = 1e-6 * np.abs(result.schedule.job_cost).sum() * has_tolerance
            assert result.cost <= optimum + allowed, result.method
            proofs += 1
    if "idle" not in goal:
        with refused_only_for("bound"):
            assert gs.assignment_bound(instance, **goal) <= optimum
    return proofs


@pytest.mark.parametrize("name", rare_goals_last(AWKWARD_GOALS))
def test_claims_hold_against_brute_force(name, monkeypatch):
    goal, proofs = AWKWARD_GOALS[name], 0
    for seed in range(CASES_PER_GOAL):
        case = awkward.fractional_case(name, seed)
        is_long = seed % 8 == 7
        floats = (awkward.with_long_floats if is_long else awkward.computed)(case, seed)
        instance = gs.Instance(**floats)
        try:
            optimum = least_by_evaluate(instance, **goal)
            if not is_long:
                meant = oracle.optimum(awkward.in_whole_steps(case, goal), goal)
                assert optimum == pytest.approx(float(meant), rel=1e-12, abs=1e-12)
            proofs += check_claims(instance, goal, optimum, monkeypatch)
        except Exception as error:
            error.add_note(f"seed {seed}: {floats}")
            raise
    assert proofs >= 2 * CASES_PER_GOAL, "caution must not cost the ordinary proofs"


@pytest.mark.xdist_group("piecewise")
@pytest.mark.parametrize("method", PROVING)
def test_a_job_waits_one_step_of_the_users_grid_past_a_drop(method):
    points = [[(1, 30), (1, 0), (2, 60)], [(2, 30), (2, 0), (3, 60)]]
    instance = gs.Instance([1 / 3, 2 / 3], cost_points=points)
    result = solve(instance, "piecewise", idle="free", method=method)
    assert (result.cost, result.bound, result.status) == (40, 40, "optimal")
    assert result.schedule.finish.tolist() == [4 / 3, 7 / 3]


@pytest.mark.long
@pytest.mark.xdist_group("spikes")
def test_a_function_that_was_only_sampled_proves_nothing():
    def bonus(job, finish):
        return -9000.0 if job == 0 and abs(finish - 5_000_001) < 10 else -1.0

    instance = gs.Instance([2_000_001, 3_000_000, 4_000_000])
    result = solve(instance, bonus)
    assert (result.sequence, result.cost) == ([1, 0, 2], -9002)
    assert (result.bound, result.status) == (None, "feasible")
    assert any("only sampled" in note for note in result.notes)


@pytest.mark.xdist_group("function")
def test_a_jitted_function_is_searched_with_the_values_that_it_is_costed_with():
    penalties = np.array([9.0, 1.0, 5.0])

    @numba.njit
    def penalty(job, finish):
        return penalties[job] if finish == 3 else 0.0

    instance = gs.Instance([1, 1, 1])
    assert solve(instance, penalty).cost == 1
    penalties[:] = 2, 70, 50
    result = solve(instance, penalty)
    assert (result.cost, result.status) == (least_by_evaluate(instance, penalty), "optimal")


@pytest.mark.xdist_group("function")
def test_a_function_that_differs_once_compiled_proves_nothing():
    def wraps(job, finish):
        return (finish + job + 3) ** 40 % 11

    result = solve(gs.Instance([1, 2, 3]), wraps)
    assert (result.bound, result.status) == (None, "feasible")
    assert any("other values in Python" in note for note in result.notes)


@pytest.mark.xdist_group("tardiness")
def test_rounded_decimals_prove_nothing_and_say_so():
    result = solve(gs.Instance([math.pi, math.e, 1], [1, 2, 3]), method="exact")
    assert (result.bound, result.status) == (0, "feasible")
    assert any("rounded" in note for note in result.notes)
