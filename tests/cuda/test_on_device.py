"""What a user runs on a real GPU: CUDA must repeat the CPU exactly."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import floor_cases
import gpu_sched as gs
import queue_cases
import route_cases
from cases import GOALS, IS_THOROUGH, check_move_scores, seeded, seeded_case, small_cases, wavy
from curve_steps import refined
from gpu_sched.datasets.generators import generate
from gpu_sched.devices import compiling, open_device
from gpu_sched.devices.cuda import Cuda, _CudaLaunch
from gpu_sched.shops.graph.settings import ANNEALING, BATCHES, BLOCKS, EXACT
from gpu_sched_kernels.layout import BlockShape
from scorer_checks import check_scorer
from week_cases import seeded_week

pytestmark = pytest.mark.gpu
plain = pytest.mark.xdist_group("plain")


def check_same_search(instance, solve=gs.solve, **options):
    cpu, cuda = (solve(instance, device=device, **options) for device in ("cpu", "cuda"))
    assert cuda.device == "cuda"
    assert (cuda.sequences, cuda.bound) == (cpu.sequences, cpu.bound)
    assert cuda.iterations == cpu.iterations
    assert not cpu.schedule or cuda.schedule.operations == cpu.schedule.operations
    assert cuda.details.get("nearest_sequence") == cpu.details.get("nearest_sequence")
    # Once a chain has the optimum, how far the others run on depends on the clock.
    assert cuda.moves == cpu.moves or cpu.status == "optimal"


@plain
@pytest.mark.parametrize(
    ("size", "shop", "iterations"),
    [
        (1, "plain", 3),
        (2, "plain", 9),
        (70, "plain", 40),
        (64, "precedence", 40),
        (270, "plain", 12),
    ],
)
def test_tardiness(size, shop, iterations):
    check_same_search(seeded(size, shop=shop), chains=2, iterations=iterations, seed=5)


def test_64_bits_and_too_large_for_shared_memory():
    check_same_search(seeded(400, top=10**9), chains=2, iterations=4)


@pytest.mark.parametrize(
    ("goal", "shop", "size"),
    [
        ("late-jobs", "plain", 80),
        ("early-tardy-start", "setups+precedence", 34),
        ("expected", "flow+precedence", 34),
        ("piecewise-free", "setups+release", 5),
    ],
)
def test_families(goal, shop, size):
    instance = seeded(size, goal, shop, top=12)
    check_same_search(instance, chains=2, iterations=8, **GOALS[goal])


@pytest.mark.parametrize(
    ("goal", "shop", "size", "iterations"),
    [
        pytest.param("tardiness", "release", 260, 6, marks=plain),
        pytest.param("tardiness", "plain+precedence", 40, 12, marks=plain),
        pytest.param("tardiness", "flow+release+precedence", 70, 50, marks=plain),
        ("early-tardy-free", "release", 70, 10),
    ],
)
def test_prices_and_beams(goal, shop, size, iterations):
    instance = seeded(size, goal, shop, top=12)
    instance = instance.replace(due=instance.due // 2)
    check_same_search(
        instance, chains=2, iterations=iterations, params={"prices": 1}, **GOALS[goal]
    )


@pytest.mark.parametrize(
    ("goal", "shop", "size", "iterations"),
    [
        pytest.param("tardiness", "plain+precedence", 100, 24, marks=plain),
        pytest.param("tardiness", "plain", 330, 7, marks=plain),
        pytest.param("tardiness", "release", 270, 5, marks=plain),
        pytest.param("tardiness", "flow+release", 20, 14, marks=plain),
        pytest.param("tardiness", "flow of two", 104, 7, marks=plain),
        ("early-tardy-start", "setups", 40, 14),
        ("early-tardy-free", "release", 70, 14),
        ("piecewise-free", "setups+release", 6, 8),
    ],
)
def test_chains_migrate_alike_in_blocks_of_any_width(goal, shop, size, iterations, monkeypatch):
    instance = seeded(size, goal, shop, top=12)
    params = {"meet_every": 2, "island": 2, "prices": 0}
    for warps, resident in ((1, 1), (4, 64), (16, 2)):
        block = BlockShape(32 * warps, 32 * warps, warps)
        monkeypatch.setattr(Cuda, "block_shape", lambda *_, block=block: block)
        monkeypatch.setattr(_CudaLaunch, "resident_blocks", resident)
        check_same_search(instance, chains=3, iterations=iterations, params=params, **GOALS[goal])


@pytest.mark.parametrize(
    ("goal", "shop", "size", "iterations"),
    [
        ("tardiness-completion", "plain+deadlines", 70, 8),
        ("tardiness", "family setups+deadlines", 110, 5),
        ("tardiness", "flow+own family setups", 36, 5),
        ("greatest-makespan", "flow+release+precedence", 70, 8),
        ("greatest-makespan", "flow+own setups", 36, 8),
        ("greatest-lateness", "setups", 40, 8),
        *[
            ("greatest-lateness", "flow+setups+deadlines", 20, 5),
            ("tardiness", "release+deadlines", 40, 8),
            ("early-tardy-free", "release+deadlines", 40, 8),
        ]
        * IS_THOROUGH,
    ],
)
def test_shop_rules_in_blocks_of_any_width(goal, shop, size, iterations, monkeypatch):
    instance, goal = seeded(size, goal, shop, top=12), GOALS[goal] | {"setup_weight": 0.5}
    params = {"meet_every": 2, "prices": 0, "bound_share": 0}
    for warps in 1, 4, 16:
        block = BlockShape(32 * warps, 32 * warps, warps)
        monkeypatch.setattr(Cuda, "block_shape", lambda *_, block=block: block)
        check_same_search(instance, chains=2, iterations=iterations, params=params, **goal)


@pytest.mark.xdist_group("queues")
@pytest.mark.parametrize(
    ("goal", "shop", "size", "machines"),
    [
        ("tardiness", "available", 36, 3),
        ("tardiness", "unrelated+barred+own setups+release", 40, 5),
        ("tardiness", "family setups+precedence", 14, 3),
        ("greatest-makespan", "unrelated+setups", 40, 34),
        *[
            ("tardiness", "release", 320, 4),
            ("greatest-makespan", "precedence+setups", 14, 3),
            ("early-tardy-free", "release+deadlines", 14, 3),
            ("late-jobs", "", 36, 2),
        ]
        * IS_THOROUGH,
    ],
)
def test_parallel_machines_in_blocks_of_any_width(goal, shop, size, machines, monkeypatch):
    instance = queue_cases.seeded(size, machines, goal, shop, top=12)
    options = {"chains": 3, "iterations": 7, "params": {"meet_every": 2, "bound_share": 0}}
    for warps in 1, 4, 16:
        block = BlockShape(32 * warps, 32 * warps, warps)
        monkeypatch.setattr(Cuda, "block_shape", lambda *_, block=block: block)
        check_same_search(instance.replace(due=instance.due // 2), **options, **GOALS[goal])


@pytest.mark.xdist_group("queues")
def test_prices_and_risk_on_parallel_machines():
    instance = queue_cases.seeded(34, 3, shop="unrelated+barred+available", top=12)
    instance = instance.replace(due=instance.due // 4)
    check_same_search(instance, chains=2, iterations=2, params={"prices": 1})
    plan = gs.solve(instance, iterations=0, device="cpu").sequences
    cpu, cuda = (
        gs.stability(instance, plan, duration_cv=0.2, reference=None, device=name)
        for name in ("cpu", "cuda")
    )
    assert (cpu.cost == cuda.cost).all()
    assert (cpu.late_chance == cuda.late_chance).all()


@pytest.mark.xdist_group("queues")
@pytest.mark.parametrize(
    ("shop", "size", "machines"),
    [("release+available", 60, 3), ("unrelated+barred+setups", 50, 34)],
)
def test_curves_and_rolling_passes_in_blocks_of_any_width(shop, size, machines, monkeypatch):
    case = queue_cases.seeded_case(size, machines, shop=shop)
    expected = refined(case, "cpu", effort=8)
    for warps in 1, 4:
        block = BlockShape(32 * warps, 32 * warps, warps)
        monkeypatch.setattr(Cuda, "block_shape", lambda *_, block=block: block)
        assert refined(case, "cuda", effort=8) == expected


def test_prices_and_beams_with_shop_rules():
    instance = seeded(24, shop="flow+own setups+deadlines", top=12)
    check_same_search(instance, chains=2, iterations=12, setup_weight=2, params={"prices": 1})


def test_scores_and_risk_with_shop_rules():
    case, goal = (
        seeded_case(34, shop="setups+deadlines"),
        GOALS["greatest-lateness"] | {"setup_weight": 2},
    )
    check_move_scores(case | {"deadline": [None] * 33 + [10**4]}, goal, "cuda")
    cpu, cuda = (
        gs.stability(
            gs.Instance(**case), range(34), duration_cv=0.2, reference=None, device=name, **goal
        )
        for name in ("cpu", "cuda")
    )
    for name in ("cost", "late_chance", "overrun_chance", "miss_chance"):
        assert (getattr(cpu, name) == getattr(cuda, name)).all(), name


def test_users_function_compiles_for_cuda():
    check_move_scores(seeded_case(4, top=10**7), {"objective": wavy}, "cuda")


@plain
@settings(max_examples=8)
@given(case=small_cases("tardiness", most=5), random=st.randoms())
def test_every_call_of_a_scorer(case, random):
    check_scorer(case, {}, random, "cuda")


@settings(max_examples=8)
@given(case=queue_cases.small_cases("tardiness", "", most=4), random=st.randoms())
def test_a_scorer_on_parallel_machines(case, random):
    check_scorer(case, {}, random, "cuda")


@plain
@pytest.mark.parametrize("device", ["auto", "cuda", "cpu"])
def test_cupy_sequences_give_cupy_answers(device):
    cupy, instance = pytest.importorskip("cupy"), seeded(37)
    rows = np.random.default_rng(0).permuted(np.tile(np.arange(37), (3, 1)), axis=1)
    cpu, other = gs.Scorer(instance, device="cpu"), gs.Scorer(instance, device=device)
    for call in (
        lambda scorer, rows: [scorer.cost(rows)],
        lambda scorer, rows: [scorer.moves(rows), scorer.moves(rows[0], "swap")],
        lambda scorer, rows: [*scorer.best_move(rows), *scorer.best_move(rows, "insert")],
        lambda scorer, rows: [scorer.insertions(rows[:, :-1], rows[:, -1])],
    ):
        for found, expected in zip(call(other, cupy.asarray(rows)), call(cpu, rows), strict=True):
            assert isinstance(found, cupy.ndarray)
            assert np.array_equal(found.get(), expected)
    with pytest.raises(gs.InputError, match="row 1 of the sequences holds job '1' twice"):
        other.cost(cupy.asarray([[0, 1], [0, 0]]))


@plain
def test_move_scores_across_warps():
    check_move_scores(seeded_case(40, shop="precedence"), {}, "cuda")


@plain
def test_batch_of_mixed_sizes():
    instances = [seeded(size, seed=size) for size in (9, 33, 40, 12, 60)]
    cpu, cuda = (
        gs.solve_many(instances, device=device, chains=2, iterations=10)
        for device in ("cpu", "cuda")
    )
    assert [result.sequence for result in cuda] == [result.sequence for result in cpu]


@plain
def test_the_default_chains_fill_the_gpu_and_narrow_blocks_hold_more(cli, monkeypatch):
    instance, widths, run = seeded(20, shop="flow"), set(), _CudaLaunch.run
    monkeypatch.setattr(_CudaLaunch, "run", lambda *on: (widths.add(on[0]._threads), run(*on)))
    filling = gs.solve(instance, device="cuda", iterations=1).chains
    assert filling == gs.solve(instance, device="cuda", iterations=0).chains >= 2
    (widest,) = widths
    gs.solve(instance, device="cuda", iterations=1, chains=filling + 1)
    assert min(widths) < widest
    assert "repeats the CPU's answer" in cli("doctor").stdout


@pytest.mark.parametrize(
    ("objective", "reference"),
    [("late-jobs", "exact"), ("late-jobs", "tabu"), ("tardiness", "search")],
)
def test_stability(objective, reference):
    size = 12 if reference == "search" else 34
    options = {"due_cv": 0.2, "duration_cv": 0.1, "scenarios": 3, "reference": reference}
    sequences = [range(size), range(size - 1, -1, -1)]
    cpu, cuda = (
        gs.stability(seeded(size), sequences, objective, device=name, **options)
        for name in ("cpu", "cuda")
    )
    for name in ("due", "duration", "cost", "reference", "delta", "late_chance"):
        assert (getattr(cpu, name) == getattr(cuda, name)).all(), name


def test_robust_plan_with_waits():
    options = {"duration_cv": 0.2, "scenarios": 2, **GOALS["early-tardy-free"]}
    instance = seeded(7, "early-tardy-free", "setups+release")
    cpu, cuda = (
        gs.solve(instance, chains=2, iterations=3, device=name, **options)
        for name in ("cpu", "cuda")
    )
    assert (cuda.sequence, cuda.details) == (cpu.sequence, cpu.details)


def test_compiling_is_announced(caplog, monkeypatch):
    monkeypatch.setattr(compiling, "_announced", False)
    caplog.set_level("INFO", "gpu_sched")

    def never_cached(first, total):
        total[0] = 7

    with open_device("cuda") as device:
        monkeypatch.setattr("gpu_sched.devices.cache.can_cache", lambda _: False)
        device.prepare(never_cached, (device.xp.zeros(1, "int64"),), device.block_shape(1))
    assert "Compiling kernels" in caplog.text


def test_running_out_of_memory_is_explained():
    with pytest.raises(gs.DeviceError, match="ran out of memory"), open_device("cuda") as device:
        device.xp.empty(device.xp.cuda.Device().mem_info[1] + 1, "int8")


def test_flow_shop_tabu():
    instance = next(generate("flow-shop", 34, 1, tardiness=[0.6], due_range=[0.6]))[0]
    check_same_search(instance, method="tabu-johnson", iterations=12, params={"cycle": 1, "few": 1})


def test_procedure_h():
    check_same_search(seeded(70, shop="precedence"), method="h2")


def test_a_function_that_only_the_cpu_can_compile_is_refused_in_a_line():
    def makes_an_array(job, finish):
        return np.full(3, finish).sum() + job

    with pytest.raises(gs.DeviceError, match="cannot compile the cost function"):
        gs.score_moves(seeded(4, top=10**7), range(4), objective=makes_an_array, device="cuda")


@pytest.fixture
def short_searches(monkeypatch):
    """So that a few cheap iterations breed, migrate, slide windows and end a cycle."""
    for search in BLOCKS, EXACT:
        for name, value in {"steps": 12, "members": 3, "patience": 0.3}.items():
            monkeypatch.setattr(search, name, value)
    for name, value in {"most_whole": 70, "window": 40, "window_spacing": 100}.items():
        monkeypatch.setattr(EXACT, name, value)
    monkeypatch.setattr(ANNEALING, "steps", 8)
    for name, value in {"stages": 2, "moves_per_job": 10}.items():
        monkeypatch.setattr(BATCHES, name, value)


@pytest.mark.xdist_group("routes")
@pytest.mark.usefixtures("short_searches")
@pytest.mark.parametrize(
    ("goal", "shop", "size", "more"),
    [
        ("greatest-lateness", "flexible+release+available", 10, {}),
        ("greatest-makespan", "stages+release", 12, {}),
        ("tardiness", route_cases.ALL_RULES, 9, {"setup_weight": 2}),
        ("greatest-makespan", route_cases.ALL_RULES, 30, {}),
        ("tardiness", "flexible+deadlines", 6, {"scenarios": 3, "duration_cv": 0.2}),
        *[("tardiness", "flexible", size, {}) for size in (10, 30) if IS_THOROUGH],
    ],
)
def test_routes_in_blocks_of_any_width(goal, shop, size, more, monkeypatch):
    instance = route_cases.seeded(size, 7, 5, goal, shop)
    check_in_any_width(instance, monkeypatch, **more, **GOALS[goal])


@pytest.mark.xdist_group("floor")
@pytest.mark.usefixtures("short_searches")
@pytest.mark.parametrize(
    ("goal", "kind", "rules", "size"),
    [
        ("tardiness", "parallel", "downtime+tools", 30),
        ("tardiness", "routes", "downtime+unbroken+lags", 26),
        ("greatest-lateness", "parallel", floor_cases.ALL_RULES, 24),
        ("late-jobs", "routes", floor_cases.ALL_RULES, 8),
    ],
)
def test_shop_floor_rules_in_blocks_of_any_width(goal, kind, rules, size, monkeypatch):
    instance = floor_cases.seeded(size, kind, rules, goal, "release+family setups")
    check_in_any_width(instance, monkeypatch, **GOALS[goal])


@pytest.mark.xdist_group("floor")
@pytest.mark.usefixtures("short_searches")
@pytest.mark.parametrize(
    ("kind", "rules", "size"), [("parallel", "downtime+tools", 30), ("routes", "lags", 26)]
)
def test_a_replan_with_a_freeze_and_a_change_cost(kind, rules, size, monkeypatch):
    week = seeded_week(size, kind, rules, "release+family setups", new_count=3)
    earlier = {"plan": week.earlier, "freeze": 30, "change_cost": 7}
    check_in_any_width(week.instance, monkeypatch, solve=gs.replan, **earlier)


def check_in_any_width(instance, monkeypatch, **more):
    params = {"meet_every": 3, "bound_share": 0, "cooling": 2}
    options = {"chains": 3, "iterations": 14, "params": params}
    monkeypatch.setattr("gpu_sched.risk.robust._FRESH_SCENARIOS", 40)
    for warps in 1, 2:
        block = BlockShape(32 * warps, 32 * warps, warps)
        monkeypatch.setattr(Cuda, "block_shape", lambda *_, block=block: block)
        check_same_search(instance, **options, **more)


@pytest.mark.xdist_group("routes")
@pytest.mark.parametrize("has_floor_rules", [False, True])
def test_plans_for_routes_are_costed_alike(has_floor_rules):
    instance = route_cases.seeded(9, 4, 4, shop=route_cases.ALL_RULES)
    if has_floor_rules:
        instance = floor_cases.seeded(9, "routes", floor_cases.ALL_RULES, others="family setups")
    plans = [
        gs.solve(instance, iterations=count, device="cpu").schedule.operations for count in (3, 9)
    ]
    options = {"due_cv": 0.1, "duration_cv": 0.1, "reference": None}
    cpu, cuda = (gs.stability(instance, plans, device=one, **options) for one in ("cpu", "cuda"))
    assert (cpu.cost == cuda.cost).all()
    assert (cpu.late_chance == cuda.late_chance).all()
    cpu, cuda = (gs.Scorer(instance, device=one).cost(plans * 40) for one in ("cpu", "cuda"))
    assert cpu.tolist() == cuda.tolist()
