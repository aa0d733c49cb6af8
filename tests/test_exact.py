"""Bounds, provers and MILP models against brute force."""

import importlib.util
import os
import signal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sched as gs
import oracle
from cases import GOALS, seeded, seeded_case, small_cases
from gpu_sched.shops.permutation import branch_and_bound
from gpu_sched.tracking.effort import Effort
from proving import by_goal, proved_from_a_poor_order

needs_gurobi = pytest.mark.skipif(not importlib.util.find_spec("gurobipy"), reason="needs gurobipy")
MODELS = [
    *(pytest.param(model, "gurobi", marks=needs_gurobi) for model in ("m1", "m1-linear", "m2")),
    ("m1-linear", "highs"),
    ("m2", "highs"),
]


def tree(problem, best):
    return branch_and_bound.prove(problem, best, Effort(), 1 << 24)


def tree_with_relaxation(problem, best):
    return branch_and_bound.prove_with_relaxation(problem, best, Effort(), 1 << 24)


@pytest.mark.parametrize("goal", by_goal(*GOALS))
@settings(max_examples=20)
@given(data=st.data())
def test_branch_and_bound_equals_brute_force(goal, data):
    shops = ["plain", "release", "setups", "setups+release"] + ["flow+release"] * (
        "idle" not in GOALS[goal]
    )
    case = data.draw(
        small_cases(goal, data.draw(st.sampled_from(shops)), most=4 if "idle" in GOALS[goal] else 5)
    )
    assert proved_from_a_poor_order(case, GOALS[goal], tree) == pytest.approx(
        oracle.optimum(case, GOALS[goal]), abs=1e-6
    )
    if not isinstance(case["duration"][0], list):
        case["duration"] = [time + 1 for time in case["duration"]]
        found = proved_from_a_poor_order(case, GOALS[goal], tree_with_relaxation)
        assert found == pytest.approx(oracle.optimum(case, GOALS[goal]), abs=1e-6)


@pytest.mark.xdist_group("tardiness")
class TestTardiness:
    @pytest.mark.parametrize("weight", [1, 10**13])
    @pytest.mark.long
    def test_provers_agree_on_more_jobs(self, weight):
        for seed in range(4):
            case = seeded_case(18, seed=seed, top=20)
            case["weight"] = [one * weight + seed for one in case["weight"]]
            results = [
                gs.solve(gs.Instance(**case), method=name, device="cpu")
                for name in ("exact", "branch-and-bound")
            ]
            assert {(result.status, result.cost, result.bound) for result in results} == {
                ("optimal", results[0].cost, results[0].cost)
            }

    @pytest.mark.parametrize(("model", "solver"), MODELS)
    @settings(max_examples=12)
    @given(case=small_cases("tardiness", most=5, precedence=False), warm=st.booleans())
    def test_models_equal_brute_force(self, model, solver, case, warm):
        start = list(range(len(case["due"]))) if warm else None
        result = gs.solve(
            gs.Instance(**case), method=model, solver=solver, start_from=start, threads=1 + warm
        )
        assert (result.cost, result.status, result.solver) == (
            oracle.optimum(case, {}),
            "optimal",
            solver,
        )

    @pytest.mark.parametrize(("model", "solver"), MODELS[2:])
    def test_no_time_gives_no_solution_and_ctrl_c_keeps_the_incumbent(self, model, solver):
        options = {"method": model, "solver": solver}
        result = gs.solve(seeded(40), time_limit=0, **options)
        assert (result.status, result.cost, result.sequence) == ("no-solution", None, [])
        result = gs.solve(
            seeded(40),
            start_from=range(40),
            time_limit=60,
            on_progress=lambda _: os.kill(os.getpid(), signal.SIGINT),
            **options,
        )
        assert result.status == "interrupted"
        assert result.bound <= result.cost <= gs.evaluate(seeded(40), range(40)).cost

    @needs_gurobi
    def test_past_the_pip_licence(self):
        result = gs.solve(seeded(60), method="m2", time_limit=0.2)
        if result.solver == "gurobi":
            pytest.skip("this machine has a full licence")
        assert "licence" in result.notes[0]
        with pytest.raises(gs.InputError, match=r"2,000 variables.*--solver highs"):
            gs.solve(seeded(60), method="m2", solver="gurobi")

    @pytest.mark.parametrize(
        ("instance", "options", "message"),
        [
            (seeded(4), {"method": "m1", "solver": "highs"}, "quadratic"),
            (seeded(4, shop="release"), {"method": "m2"}, "no release dates"),
            (seeded(4), {"method": "m2", "iterations": 5}, "does not take iterations"),
            (seeded(2000), {"method": "m1-linear"}, "MB of memory"),
            (seeded(4000), {"method": "exact"}, "MB of memory"),
            (seeded(70), {"method": "branch-and-bound"}, "at most 62 jobs"),
        ],
    )
    def test_refusals(self, instance, options, message):
        with pytest.raises(gs.InputError, match=message):
            gs.solve(instance, **options)

    @given(
        case=st.sampled_from(["plain", "setups+release", "flow+release"]).flatmap(
            lambda shop: small_cases("tardiness", shop, most=5)
        )
    )
    def test_assignment_bound_is_a_bound(self, case):
        assert gs.assignment_bound(gs.Instance(**case)) <= oracle.optimum(case, {})

    def test_assignment_bound_is_tight_for_equal_durations(self):
        case = seeded_case(6) | {"duration": [25] * 6}
        assert gs.assignment_bound(gs.Instance(**case)) == oracle.optimum(case, {}) > 0
        with pytest.raises(gs.InputError, match="never to fall"):
            gs.assignment_bound(gs.Instance(**case), "earliness-tardiness")

    def test_default_method_stops_at_a_proof(self):
        assert gs.solve(seeded(25), device="cpu", time_limit=1000).status == "optimal"

    def test_branch_and_bound_stopped_early_gives_a_bound(self):
        result = gs.solve(
            seeded(50, shop="flow"), method="branch-and-bound", device="cpu", time_limit=0.3
        )
        assert result.status == "feasible"
        assert 0 < result.bound < result.cost

    def test_orlib_proofs(self, benchmarks):
        instances = gs.read_all(benchmarks / "orlib" / "wt40.txt")[::9]
        optima = list(map(int, (benchmarks / "orlib" / "wtopt40.txt").read_text().split()))[::9]
        results = gs.solve_many(instances, method="exact", device="cpu")
        assert [(result.bound, result.status) for result in results] == [
            (value, "optimal") for value in optima
        ]
