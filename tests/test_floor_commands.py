"""Shop-floor rules in files, the store, reports and stability, and what is refused."""

import json
import random

import numpy as np
import pytest

import floor_oracle as oracle
import gpu_sched as gs
from floor_cases import ALL_RULES, KINDS, instance_of, seeded, seeded_case
from gpu_sched.formats.json_format import to_json
from gpu_sched.report.cautions import about_the_gap
from gpu_sched.result import Progress
from route_cases import as_operations, random_plan

pytestmark = pytest.mark.xdist_group("floor")
TWO = {"routes": [[{"A": 3}, {"B": 2}], [{"A": 4, "B": 1}]], "due": [5, 5], "names": ["x", "y"]}


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
@pytest.mark.parametrize("kind", KINDS)
def test_instances_and_plans_are_read_back_from_files_and_the_store(cli, tmp_path, kind, suffix):
    instance = seeded(9, kind, ALL_RULES, others="release+family setups", seed=len(suffix))
    shop, plan, store = tmp_path / "shop.json", tmp_path / f"plan.{suffix}", tmp_path / "runs"
    shop.write_text(json.dumps(to_json(instance)))
    assert gs.read(shop) == instance == instance.replace(name="other")
    assert instance != instance.replace(tool_count={"T0": 3})
    words = "--iterations", 30, "-o", plan, "--store", store, "--json"
    (solved,) = cli("solve", shop, *words).objects
    (costed,) = cli("evaluate", shop, plan, "--json").objects
    (kept,) = cli("solve", shop, "--start-from", plan, "--iterations", 0, "--json").objects
    assert solved["cost"] == costed["cost"] == kept["cost"] == gs.load_runs(store).cost.item()
    assert sorted(map(str, solved["operations"])) == sorted(map(str, costed["operations"]))
    assert "the same sequence" in cli("runs", "replay", store).output
    cli("runs", "verify", store)


def test_the_report_marks_downtime(cli, tmp_path):
    instance = seeded(6, "parallel", ALL_RULES, others="family setups")
    (shop := tmp_path / "shop.json").write_text(json.dumps(to_json(instance)))
    cli("solve", shop, "--report", page := tmp_path / "plan.html", "--duration-cv", 0.1)
    assert all(text in page.read_text() for text in ("machine stands still", "Risk"))


@pytest.mark.parametrize("kind", ["parallel", "flow"])
def test_stability_times_each_scenario_by_the_rules(kind):
    case = seeded_case(6, kind, "downtime+pools+lags+closed", others="family setups")
    instance, plan = instance_of(case), as_operations(random_plan(case, random.Random(0).randint))
    report = gs.stability(instance, plan, due_cv=0.1, duration_cv=0.2, scenarios=12)
    for due, drawn, cost in zip(report.due, report.duration, report.cost[0], strict=True):
        varied = instance.replace(due=due, duration=drawn + 0 * instance.duration)
        assert cost == pytest.approx(gs.evaluate(varied, plan).cost)
    assert len(set(report.cost[0])) == 12


def test_a_robust_plan_keeps_the_rules():
    case = seeded_case(7, "parallel", ALL_RULES, others="family setups")
    result = gs.solve(instance_of(case), scenarios=40, duration_cv=0.3, iterations=20)
    oracle.check_on_the_floor(case, result.schedule.operations)


@pytest.mark.parametrize("tool", [None, ["W"] + [None] * 59])
def test_of_plans_with_one_cost_the_one_with_few_changeovers_is_taken(tool):
    family, changes = [job % 6 for job in range(60)], 5 - 5 * np.eye(6, dtype=int)
    keywords = {"family": family, "family_setup": changes, "machines": 3, "tool": tool}
    result = gs.solve(gs.Instance([4] * 60, [1000] * 60, shop="parallel", **keywords))
    assert result.cost == 0
    assert sum(one.start - one.setup_start for one in result.schedule.operations) <= 5 * 4


def test_a_wide_gap_is_explained():
    result = gs.solve(gs.Instance([3, 4], [1, 1]))
    history = [Progress(0.1, 120, 1, 9), Progress(0.4, 100, 2, 9), Progress(0.9, 98, 3, 9)]
    vars(result).update(cost=98, bound=9, gap=0.9, seconds=1, history=history)
    assert "the last half of the search gained 2 (2.0%)" in about_the_gap(result)[0]
    vars(result).update(bound=90, gap=0.08)
    assert not about_the_gap(result)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"downtime": {"C": [(1, 2)]}}, "names the machine 'C'"),
        ({"downtime": {"A": [(2, 1)]}}, "ends before it begins"),
        ({"downtime": {"A": [1, 2]}}, "not a pair"),
        ({"downtime": [(1, float("inf"))]}, "finite"),
        ({"may_pause": [True]}, "1 entries, but there are 2 jobs"),
        ({"may_pause": ["no", True]}, "give True or False"),
        ({"tool": [["W"], "W"]}, "tool of job 'x' has 1 entries, and needs 2"),
        ({"tool": ["W", "W"], "tool_count": {"V": 2}}, "which no job has"),
        ({"tool": ["W", "W"], "tool_count": {"W": 0}}, "at least 1"),
        ({"lag": [[1, 1], []]}, "one fewer than its steps"),
        ({"lag": [[-1], []]}, "negative"),
        ({"fixed": [("x", 2, "A", 0)]}, "steps count from 0"),
        ({"fixed": [("x", 0, "B", 0)]}, "cannot do it"),
        ({"fixed": [("y", 0, "A", 0), ("y", 0, "B", 0)]}, "fixed twice"),
        ({"fixed": [("x", 0, "A", 0), ("y", 0, "A", 2)]}, "'y' is fixed on 'A' at 2, but .*'x'"),
        ({"fixed": [("x", 1, "B", 4)], "lag": [[2], []]}, "cannot be ready for it before 5"),
        ({"fixed": [("x", 0, "A", 1)], "downtime": [(0, 2)]}, "down until 2"),
        ({"fixed": [("x", 0, "A", 1)], "available": {"A": 2}}, "comes free at 2"),
        ({"fixed": [("x", 0, "A", 0), ("y", 0, "B", 1)], "tool": ["W", "W"]}, "holds 'W' then"),
        ({"fixed": [("x", 0, "A", 0)], "downtime": [(1, 2)], "may_pause": [0, 0]}, "may not pause"),
    ],
)
def test_rules_that_cannot_stand_are_refused_with_the_clash(keywords, message):
    with pytest.raises(gs.InputError, match=message):
        gs.Instance(**TWO, **keywords)


def test_a_plan_that_holds_up_fixed_work_is_refused():
    instance = gs.Instance(**TWO, fixed=[("x", 0, "A", 2)])
    with pytest.raises(gs.InputError, match="other work holds it up until 4"):
        gs.evaluate(instance, as_operations([(1, 0, 0), (0, 0, 0), (0, 1, 1)]))
    with pytest.raises(gs.InputError, match="idle=free"):
        gs.solve(instance, "earliness-tardiness", idle="free")
