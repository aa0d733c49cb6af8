"""Run by test_without_device.py, in a process where Numba's CUDA simulator is on."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import floor_cases
import gpu_sched as gs
import queue_cases
import route_cases
from cases import GOALS, IS_THOROUGH, check_move_scores, seeded, small_cases
from curve_steps import refined
from gpu_sched.datasets.generators import generate
from gpu_sched.relaxation.settings import DUAL
from gpu_sched.risk import robust
from gpu_sched.shops.graph.settings import ANNEALING, BATCHES, BLOCKS, EXACT
from gpu_sched.shops.parallel.settings import CURVES
from scorer_checks import check_scorer

FAMILIES = [
    ("tardiness", "plain"),
    ("tardiness", "setups"),
    ("tardiness", "flow"),
    ("tardiness", "release"),
    ("late-jobs", "plain"),
    ("early-tardy-free", "release+deadlines"),
    ("tardiness", "family setups+deadlines"),
    ("greatest-lateness", "flow+own setups+release"),
    *[("greatest-makespan", "flow+family setups+deadlines")] * IS_THOROUGH,
]


@pytest.mark.parametrize("goal", GOALS)
@settings(max_examples=4)
@given(data=st.data())
def test_move_scores(goal, data):
    shop = data.draw(st.sampled_from(["plain", "setups", "setups+release+deadlines"]))
    check_move_scores(data.draw(small_cases(goal, shop, most=4)), GOALS[goal], "cuda")


@settings(max_examples=3)
@given(
    case=small_cases("tardiness", most=3) | queue_cases.small_cases("tardiness", "", most=3),
    random=st.randoms(),
)
def test_every_call_of_a_scorer(case, random):
    check_scorer(case, {}, random, "cuda")


@pytest.mark.parametrize(("goal", "shop"), FAMILIES)
def test_search_repeats_the_cpu(goal, shop):
    instance = seeded(12 if "family" in shop else 8, goal, shop)
    options = {
        "chains": 2,
        "iterations": 2 if "family" in shop else 6,
        "setup_weight": 1,
        **GOALS[goal],
    }
    cpu, cuda = (gs.solve(instance, device=device, **options) for device in ("cpu", "cuda"))
    assert "simulator" in cuda.device_name
    assert (cuda.sequence, cuda.moves) == (cpu.sequence, cpu.moves)


@pytest.mark.parametrize("shop", ["release", "setups"])
def test_migrations_repeat_the_cpu(shop):
    instance, options = seeded(9, shop=shop), {"chains": 3, "iterations": 7}
    cpu, cuda = (
        gs.solve(instance, device=device, params={"meet_every": 2}, **options)
        for device in ("cpu", "cuda")
    )
    assert (cuda.sequence, cuda.moves) == (cpu.sequence, cpu.moves)


@pytest.mark.parametrize("shop", ["", "unrelated+barred+setups+release", "precedence"])
def test_parallel_machines_repeat_the_cpu(shop):
    instance = queue_cases.seeded(6, 2, shop=shop, top=9)
    instance = instance.replace(due=instance.due // 2)
    options = {"chains": 2, "iterations": 5, "params": {"meet_every": 2, "bound_share": 0}}
    cpu, cuda = (gs.solve(instance, device=device, **options) for device in ("cpu", "cuda"))
    assert (cuda.sequences, cuda.moves) == (cpu.sequences, cpu.moves)
    cpu, cuda = (
        gs.stability(instance, cpu.sequences, due_cv=0.2, scenarios=3, reference=None, device=name)
        for name in ("cpu", "cuda")
    )
    assert (cpu.cost == cuda.cost).all()


def test_curves_and_rolling_passes_repeat_the_cpu(monkeypatch):
    monkeypatch.setattr(CURVES, "steps", 1)
    monkeypatch.setattr(CURVES, "most_looks", 1)
    case = queue_cases.seeded_case(9, 3, shop="unrelated+barred+setups+release", top=4)
    assert refined(case, "cuda", effort=8) == refined(case, "cpu", effort=8)


@pytest.mark.parametrize("shop", ["release", "flow of two"])
def test_prices_and_beams_repeat_the_cpu(shop, monkeypatch):
    monkeypatch.setattr(DUAL, "newton_steps", 1)
    instance, options = seeded(7, shop=shop, top=6), {"chains": 1, "iterations": 2}
    instance = instance.replace(due=instance.due // 3)
    cpu, cuda = (
        gs.solve(instance, device=device, params={"prices": 1}, **options)
        for device in ("cpu", "cuda")
    )
    assert (cuda.sequence, cuda.bound) == (cpu.sequence, cpu.bound)
    assert cuda.bound > 0


@pytest.mark.parametrize("reference", ["exact", "tabu"])
def test_stability_repeats_the_cpu(reference):
    options = {"due_cv": 0.2, "duration_cv": 0.1, "scenarios": 3, "reference": reference}
    cpu, cuda = (
        gs.stability(seeded(5), range(5), "late-jobs", device=name, **options)
        for name in ("cpu", "cuda")
    )
    for name in ("due", "cost", "reference", "late_chance"):
        assert (getattr(cpu, name) == getattr(cuda, name)).all(), name


def test_robust_plan_with_waits_repeats_the_cpu(monkeypatch):
    monkeypatch.setattr(robust, "_FRESH_SCENARIOS", 3)
    options = {"duration_cv": 0.2, "scenarios": 2, **GOALS["early-tardy-free"]}
    instance = seeded(5, "early-tardy-free", "release")
    cpu, cuda = (
        gs.solve(instance, chains=1, iterations=2, device=name, **options)
        for name in ("cpu", "cuda")
    )
    assert (cuda.sequence, cuda.details) == (cpu.sequence, cpu.details)


@pytest.mark.parametrize(
    ("method", "params"),
    [("tabu-johnson", {"cycle": 1, "few": 1}), ("tabu-swap", {"alpha": 1}), ("h2", {})],
)
def test_published_methods_repeat_the_cpu(method, params):
    instance = next(
        generate("flow-shop" if "johnson" in method else "tardiness", 8, 1, tardiness=[0.6])
    )[0]
    cpu, cuda = (
        gs.solve(instance, method=method, params=params, iterations=5, device=name)
        for name in ("cpu", "cuda")
    )
    assert (cuda.sequence, cuda.moves) == (cpu.sequence, cpu.moves)


@pytest.mark.parametrize(
    ("goal", "shop", "most_whole"),
    [
        ("greatest-makespan", "flexible+release", 99),
        ("greatest-makespan", "stages", 99),
        ("tardiness", route_cases.ALL_RULES, 99),
        ("tardiness", "flexible", 6),
        ("tardiness", "parallel", 99),
        ("tardiness", "routes", 99),
    ],
)
def test_routes_repeat_the_cpu(goal, shop, most_whole, monkeypatch):
    for search in BLOCKS, EXACT:
        for name, value in {"steps": 2, "members": 2, "patience": 0.1}.items():
            monkeypatch.setattr(search, name, value)
    for name, value in {"most_whole": most_whole, "window": 6}.items():
        monkeypatch.setattr(EXACT, name, value)
    monkeypatch.setattr(ANNEALING, "steps", 2)
    for name, value in {"stages": 1, "least_with_tools": 0}.items():
        monkeypatch.setattr(BATCHES, name, value)
    instance = route_cases.seeded(4, 3, 2, goal, shop)
    if shop in floor_cases.KINDS:
        instance = floor_cases.seeded(4, shop, floor_cases.ALL_RULES, others="family setups")
    options = {"chains": 2, "iterations": 2 if shop in ("stages", "parallel") else 6, **GOALS[goal]}
    options["params"] = {"meet_every": 2, "bound_share": 0, "cooling": 1}
    cpu, cuda = (gs.solve(instance, device=device, **options) for device in ("cpu", "cuda"))
    plan = cpu.schedule.operations
    assert (cuda.schedule.operations, cuda.moves) == (plan, cpu.moves)
    assert gs.Scorer(instance, device="cuda", **GOALS[goal]).cost(plan) == cpu.cost
    options = {"duration_cv": 0.2, "scenarios": 3, "reference": None}
    cpu, cuda = (gs.stability(instance, plan, device=name, **options) for name in ("cpu", "cuda"))
    assert (cpu.cost == cuda.cost).all()
