import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sched as gs
import oracle
import transcriptions
from cases import GOALS, seeded, seeded_case, small_cases
from gpu_sched.formats.json_format import to_json
from gpu_sched.risk import batches
from proving import by_goal

pytestmark = pytest.mark.xdist_group("late")
LATE = {"objective": "late-jobs"}


def stability(instance, sequences=None, **options):
    sequences = [list(range(len(instance)))] if sequences is None else sequences
    return gs.stability(instance, sequences, **{"device": "cpu", "due_cv": 0.3} | options)


def scenario(case, report, index):
    return case | {"due": report.due[index].tolist(), "duration": report.duration[index].tolist()}


@pytest.mark.parametrize(
    ("goal", "shop"),
    [
        ("late-jobs", "plain"),
        ("tardiness", "plain"),
        ("tardiness", "flow+release"),
        ("late-jobs", "setups"),
    ],
)
@settings(max_examples=8)
@given(data=st.data())
def test_costs_and_references_equal_the_oracle(goal, shop, data):
    case = data.draw(small_cases(goal, shop, most=4, precedence=goal != "late-jobs"))
    order, spread = list(range(len(case["due"]))), data.draw(st.sampled_from([0, 0.4]))
    report = stability(gs.Instance(**case), scenarios=6, duration_cv=spread, **GOALS[goal])
    drawn = [scenario(case, report, index) for index in range(6)]
    costs = np.array([float(oracle.cost(one, GOALS[goal], order)) for one in drawn])
    optima = np.array([float(oracle.optimum(one, GOALS[goal])) for one in drawn])
    late = [
        [oracle.finishes(one, order)[job] > oracle.exact(one["due"][job]) for job in order]
        for one in drawn
    ]
    np.testing.assert_allclose(report.cost[0], costs, rtol=1e-14)
    np.testing.assert_allclose(report.reference, optima, rtol=1e-14)
    np.testing.assert_allclose(report.late_chance[0], np.mean(late, axis=0))
    assert report.zero_reference == (optima == 0).sum()
    assert report.mean_regret[0] == pytest.approx((costs - optima).mean())
    if optima.any():
        assert report.delta[0] == pytest.approx((costs[optima > 0] / optima[optima > 0] - 1).mean())


@pytest.mark.long
@pytest.mark.parametrize(
    ("goal", "shop"),
    [
        ("tardiness-completion", "family setups+deadlines"),
        ("greatest-makespan", "flow+own setups+deadlines"),
        ("greatest-lateness", "flow+release"),
    ],
)
@settings(max_examples=8)
@given(data=st.data())
def test_shop_rules_hold_in_scenarios(goal, shop, data):
    case, goal = data.draw(small_cases(goal, shop, most=4)), GOALS[goal] | {"setup_weight": 0.5}
    order, due_cv = list(range(len(case["due"]))), 0.3 * (goal["objective"] == "max-lateness")
    report = stability(gs.Instance(**case), scenarios=6, duration_cv=0.4, due_cv=due_cv, **goal)
    drawn = [scenario(case, report, index) for index in range(6)]
    np.testing.assert_allclose(
        report.cost[0], [float(oracle.cost(one, goal, order)) for one in drawn], atol=1e-9
    )
    for one, reference in zip(drawn, report.reference, strict=True):
        if (optimum := oracle.optimum(one, goal)) is not None:
            assert reference == pytest.approx(float(optimum), abs=1e-9)
    ends = [oracle.finishes(one, order) for one in drawn]
    late = [
        [own[job] > oracle.exact(one["due"][job]) for job in order]
        for one, own in zip(drawn, ends, strict=True)
    ]
    np.testing.assert_allclose(report.late_chance[0], np.mean(late, axis=0))
    if report.miss_chance is not None:
        broken = np.array(
            [[oracle.overruns(one, order)[job] > 0 for job in order] for one in drawn]
        )
        np.testing.assert_allclose(report.overrun_chance[0], broken.mean(axis=0))
        assert report.miss_chance[0] == broken.any(axis=1).mean()


@pytest.mark.parametrize(
    "goal", [*by_goal("greatest-makespan"), *by_goal("tardiness", "early-tardy-free", long=True)]
)
def test_a_robust_plan_keeps_the_deadlines_and_gives_its_risk(goal):
    case = seeded_case(8, goal, "setups+deadlines", seed=2, top=9)
    options = GOALS[goal] | {"setup_weight": 2, "duration_cv": 0.2, "device": "cpu"}
    result = gs.solve(gs.Instance(**case), scenarios=20, iterations=200, **options)
    assert oracle.is_feasible(case, result.sequence)
    again = gs.stability(
        gs.Instance(**case), result.sequence, scenarios=4000, reference=None, **options
    )
    assert 0 < result.details["miss_chance"] == pytest.approx(again.miss_chance[0], abs=0.04)
    assert result.details["training_cost"] == pytest.approx(again.mean_cost[0], rel=0.15)
    hopeless = gs.Instance(**case | {"deadline": [1] * 8})
    assert gs.solve(hopeless, scenarios=20, **options).status == "infeasible"


@pytest.mark.parametrize("goal", ["early-tardy", "piecewise", "function"])
def test_other_objectives_cost_what_evaluate_says(goal):
    case = seeded_case(7, goal, "setups+release")
    spread = {"due_cv": 0.2 * goal.startswith("early"), "duration_cv": 0.2}
    report = stability(gs.Instance(**case), scenarios=5, reference=None, **spread, **GOALS[goal])
    drawn = [gs.Instance(**scenario(case, report, index)) for index in range(5)]
    np.testing.assert_allclose(
        report.cost[0], [gs.evaluate(one, range(7), **GOALS[goal]).cost for one in drawn], atol=1e-5
    )


@pytest.mark.parametrize("goal", ["early-tardy-free", "early-tardy-start"])
@pytest.mark.parametrize("shop", ["plain", "setups+release"])
@settings(max_examples=8)
@given(data=st.data())
def test_a_scenario_keeps_the_planned_starts(goal, shop, data):
    case = data.draw(small_cases(goal, shop, most=5))
    case["due"] = [3 * due for due in case["due"]]
    instance, order = gs.Instance(**case), list(range(len(case["due"])))
    starts = gs.evaluate(instance, order, **GOALS[goal]).start.tolist()
    report = stability(instance, scenarios=6, duration_cv=0.3, reference=None, **GOALS[goal])
    drawn = [scenario(case, report, index) | {"release": starts} for index in range(6)]
    costs = [float(oracle.cost(one, GOALS["early-tardy"], order)) for one in drawn]
    late = [
        [oracle.finishes(one, order)[job] > oracle.exact(one["due"][job]) for job in order]
        for one in drawn
    ]
    np.testing.assert_allclose(report.cost[0], costs, rtol=1e-14)
    np.testing.assert_allclose(report.late_chance[0], np.mean(late, axis=0))


def test_a_robust_plan_has_no_hindsight_either():
    # Far apart, each job misses its due date by the error of its own duration: E|N(0, 2)|.
    instance, expected = gs.Instance([10, 10, 10], [20, 50, 80]), 3 * 2 * (2 / np.pi) ** 0.5
    options = {"duration_cv": 0.2, "scenarios": 2000, **GOALS["early-tardy-free"]}
    result = gs.solve(instance, iterations=5, device="cpu", **options)
    assert (result.sequence, result.schedule.cost) == ([0, 1, 2], 0)
    assert result.cost == pytest.approx(expected, rel=0.03)
    assert result.details["training_cost"] == pytest.approx(expected, rel=0.05)


def test_tabu_reference_is_the_papers_search():
    case = seeded_case(9, seed=2)
    report = stability(gs.Instance(**case), scenarios=5, reference="tabu", **LATE)
    for index, reference in enumerate(report.reference):
        drawn = scenario(case, report, index)
        assert reference == oracle.cost(drawn, LATE, transcriptions.tabu_swap(drawn, LATE))


def test_mean_of_late_jobs_is_the_expectation_even_on_small_whole_times():
    instance = gs.Instance([1, 1, 2, 1, 1], [1, 2, 4, 4, 0], [3, 1, 2, 5, 1])
    report = stability(instance, due_cv=0.1, scenarios=400_000, reference=None, keep=False, **LATE)
    expected = gs.evaluate(instance, range(5), "expected-late-jobs", due_cv=0.1).cost
    assert abs(report.mean_cost[0] - expected) < 2 * report.mean_cost_margin[0] < 0.02
    assert report.cost is report.due is report.delta is None


@pytest.mark.parametrize("distribution", ["normal", "uniform", "lognormal"])
def test_draws_have_the_stated_mean_and_spread(distribution):
    options = {"due_cv": 0.2, "duration_cv": 0.1, "scenarios": 50_000, "reference": None}
    report = stability(gs.Instance([3, 3, 3], [7, 7, -1]), distribution=distribution, **options)
    np.testing.assert_allclose(report.due.mean(axis=0), [7, 7, -1], atol=0.03)
    np.testing.assert_allclose(report.due.std(axis=0), [1.4, 1.4, 0], atol=0.03)
    np.testing.assert_allclose(report.duration.std(axis=0), 0.3, atol=0.01)
    columns = np.hstack([report.due[:, :2], report.duration])
    np.testing.assert_allclose(np.corrcoef(columns.T), np.eye(5), atol=0.02)


def test_scenario_k_depends_on_the_seed_alone(monkeypatch):
    instance = seeded(20)
    whole = stability(instance, scenarios=30, duration_cv=0.1)
    monkeypatch.setattr(batches, "CPU_BATCH_BYTES", 100_000)
    part = stability(
        instance, [range(19, -1, -1), range(20)], scenarios=11, duration_cv=0.1, threads=1
    )
    for name in ("due", "duration", "reference"):
        assert (getattr(part, name) == getattr(whole, name)[:11]).all()
    assert (part.cost[1] == whole.cost[0, :11]).all()
    assert (stability(instance, scenarios=30, seed=1, reference=None).due != whole.due).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"due_cv": -0.1}, "due_cv cannot be negative"),
        ({"due_cv": None}, "needs a spread"),
        ({"scenarios": 0}, "scenarios must be at least 1"),
        ({"sequences": [[0, 1, 7]]}, "sequence 1 holds the index 7"),
        ({"sequences": []}, "at least one sequence"),
        ({"reference": "exact"}, "use reference=search"),
        ({"objective": max}, "no effect"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(gs.InputError, match=message):
        stability(seeded(3), **options)


@given(
    case=small_cases("late-jobs", most=7, precedence=False),
    alpha=st.sampled_from([None, 0.35, 1, 1.7]),
)
def test_tabu_swap_follows_its_rules(case, alpha):
    params = {} if alpha is None else {"alpha": alpha}
    result = gs.solve(
        gs.Instance(**case), method="tabu-swap", device="cpu", params=params, iterations=15, **LATE
    )
    assert result.sequence == transcriptions.tabu_swap(case, LATE, 15, alpha)


@given(case=small_cases("late-jobs", precedence=False))
def test_no_reordering_inside_a_block_helps_at_alpha_1(case):
    order = list(range(len(case["due"])))
    for block in transcriptions.alpha_blocks(case, order, 1):
        for inner in itertools.permutations(block):
            changed = [*order[: block[0]], *inner, *order[block[-1] + 1 :]]
            assert oracle.cost(case, LATE, changed) >= oracle.cost(case, LATE, order)


def test_blocks_skip_work():
    plain, blocks = (
        gs.solve(seeded(60), method="tabu-swap", device="cpu", params=params, **LATE)
        for params in ({}, {"alpha": 0.35})
    )
    assert blocks.moves < plain.moves == 60 * (60 * 59 // 2)


def test_robust_plan_guards_against_the_spread():
    # As planned both orders cost nothing, but only one leaves the heavy job any slack.
    instance = gs.Instance([5, 5], [10, 10.5], [1, 20])
    result = gs.solve(instance, scenarios=200, due_cv=0.1, device="cpu", **LATE)
    expected = gs.evaluate(instance, [1, 0], "expected-late-jobs", due_cv=0.1).cost
    assert (result.sequence, result.status, result.schedule.cost) == ([1, 0], "feasible", 0)
    assert abs(result.cost - expected) < 2 * result.details["mean_cost_margin"]
    assert result.cost != result.details["training_cost"]


def test_command(cli, data, tmp_path):
    words = [
        "stability",
        data / "orders.csv",
        "--objective",
        "late-jobs",
        "--methods",
        "ad,apn",
        "--due-cv",
        "0.05,0.2",
    ]
    rows = cli(*words, "--json", "--store", tmp_path, "--plot", tmp_path / "s.png").objects
    assert [(row["method"], row["due_cv"]) for row in rows] == [
        ("ad", 0.05),
        ("apn", 0.05),
        ("ad", 0.2),
        ("apn", 0.2),
    ]
    direct = stability(gs.read(data / "orders.csv"), [rows[3]["sequence"]], due_cv=0.2, **LATE)
    assert rows[3]["delta"] == rows[3]["set"]["S"] == direct.delta[0]
    assert [run["stability"]["delta"] for run in gs.load_runs(tmp_path).details] == [
        row["delta"] for row in rows
    ]
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")
    assert "Impellers" in cli(*words[:4], "--sequence", ",".join(rows[0]["sequence"])).stdout
    assert "negative" in cli(*words[:2], "--due-cv", "-1", status=2).stderr


def test_a_store_has_every_scenario_and_resumes(cli, tmp_path):
    instances, files = [seeded(9, seed=seed) for seed in range(3)], []
    for instance in instances:
        files.append(tmp_path / f"{instance.name}.json")
        files[-1].write_text(json.dumps(to_json(instance)))
    words = ["--objective", "late-jobs", "--methods", "ad,apn", "--due-cv", "0.2", "--json"]
    words += ["--duration-cv", "0,0.1", "--scenarios", "20", "--store", tmp_path / "runs"]
    cli("stability", files[0], *words)
    first = set(gs.load_runs(tmp_path / "runs").id)
    rows = cli("stability", *files, *words).objects
    assert cli("stability", *files, *words).objects == rows
    runs = gs.load_runs(tmp_path / "runs")
    assert (len(first), len(runs), set(runs.method)) == (4, 12, {"ad", "apn"})
    for run in runs.itertuples():
        case = seeded_case(9, seed=int(run.instance[-1]))
        spread = {"due_cv": 0.2, "duration_cv": run.tags["stability"]["duration_cv"]}
        drawn = stability(gs.Instance(**case), [run.sequence], scenarios=20, **spread, **LATE)
        assert run.scenario_cost == drawn.cost[0].tolist()
        assert run.scenario_reference == drawn.reference.tolist()
    table = gs.compare(runs).set_index(["method", "duration_cv"])
    for row in rows:
        own = table.loc[row["method"], row["duration_cv"]]
        assert (own.S, own.S_margin) == pytest.approx((row["set"]["S"], row["set"]["S_margin"]))
        assert own.delta_max >= row["delta"]
    assert table.p.notna().sum() == 2
    assert "median Δ" in cli("runs", "compare", tmp_path / "runs").stdout
    assert "12 runs: 0 wrong" in cli("runs", "verify", tmp_path / "runs").stdout
    assert cli("runs", "replay", tmp_path / "runs").stdout.count("the same sequence") == 12
