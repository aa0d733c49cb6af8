"""Lists of options in campaigns, and what a run records of itself."""

import importlib.util
import itertools
import json
import time

import pytest

import gpu_sched as gs
import oracle
from cases import seeded, seeded_case
from gpu_sched.campaign.grid import grid_tasks
from gpu_sched.formats.json_format import to_json

pytestmark = pytest.mark.xdist_group("tardiness")
ALONE = {"device": "cpu", "params": {"bound_share": 0, "prices": 0}}


def test_lists_ranges_and_tags(cli, tmp_path):
    (tmp_path / "one.json").write_text(json.dumps(to_json(seeded(30))))
    words = ["bench", tmp_path / "one.json", "--methods", "auto,au", "--store", tmp_path / "runs"]
    words += ["--iterations", "2", "--seeds", "0-1,5", "--chains", "1,2", "--param", "k=1,2.5"]
    words += ["--param", "without=capacity,time-indexed", "--tag", "pilot", "--tag", "host=a"]
    cli(*words)
    runs = gs.load_runs(tmp_path / "runs")
    asked = {
        (run.seed, run.options.get("chains"), run.settings.get("k")) for run in runs.itertuples()
    }
    assert asked == {
        (seed, *own) for seed in (0, 1, 5) for own in [(1, None), (2, None), (None, 1), (None, 2.5)]
    }
    assert runs.settings[runs.method == "auto"].iloc[0]["without"] == ["capacity", "time-indexed"]
    assert gs.compare(runs).runs.tolist() == [3] * 4
    assert "0 to do" in cli(*words).stderr
    assert (
        "3 to do"
        in cli(*words[:2], "--methods", "au", *words[4:6], *words[8:10], "--tag", "other").stderr
    )
    assert len(cli("runs", "list", words[5], "--where", "tag=pilot", "--json").objects) == 12
    for bad, message in (["--seeds", "4-1"], "backwards"), (["--tag", "cost=1"], "cannot be named"):
        assert message in cli(*words[:6], *bad, status=2).stderr


def test_each_parameter_goes_to_the_methods_that_have_it():
    def mine(run):
        pass

    params = {"auto.temperature": [1, 2], "mine.temperature": 0.5, "mip_max_nodes": 3}
    options = {"params": params, "solver": "highs"}
    tasks = grid_tasks([seeded(4)], ["auto", "m2", mine], options)
    assert [task.options["params"] for task in tasks] == [
        {"temperature": 1},
        {"temperature": 2},
        {"mip_max_nodes": 3},
        {"mip_max_nodes": 3, "temperature": 0.5},
    ]
    tasks = grid_tasks([seeded(4)], ["auto"], {"scenarios": 9, "duration_cv": [0.1, 0.2]})
    assert [task.options["duration_cv"] for task in tasks] == [0.1, 0.2]
    with pytest.raises(gs.InputError, match="none of the methods has the parameter depth"):
        grid_tasks([seeded(4)], ["auto", "m2"], {"params": {"depth": 3}})


@pytest.mark.parametrize(
    ("solver", "limit", "cutoff", "wrong"),
    [
        ("gurobi", "NodeLimit", "Cutoff", {"MIPFocus": 9}),
        ("highs", "mip_max_nodes", "objective_bound", {"presolve": "perhaps"}),
    ],
)
def test_parameters_reach_the_solver(solver, limit, cutoff, wrong):
    if solver == "gurobi" and not importlib.util.find_spec("gurobipy"):
        pytest.skip("needs the gurobi extra")
    instance = seeded(24)
    result = gs.solve(instance, method="m2", threads=1, params={limit: 2})
    assert (result.solver, result.settings[limit], result.status) == (solver, 2, "feasible")
    assert result.bound < gs.solve(instance).cost <= result.cost
    assert 1 <= result.details["nodes"] <= 3
    assert gs.solve(instance, method="m2", params={limit: 2, cutoff: 10**6}).bound == 0
    for params, message in (wrong, "does not take"), ({"Threads": 2}, "the option threads"):
        with pytest.raises(gs.InputError, match=message):
            gs.solve(instance, method="m2", solver=solver, params=params)
    with pytest.raises(gs.InputError, match="no parameter named depth"):
        gs.solve(instance, method="m2", params={"depth": 3})


def gains(result):
    costs = itertools.groupby(result.history, lambda step: step.cost)
    return [next(steps) for _, steps in costs]


def check_history_has_every_gain(instance, iterations, **options):
    """Beside runs that stop after each number of iterations."""
    found = gains(gs.solve(instance, iterations=iterations, **options))
    expected = {}
    for count in range(1, iterations + 1):
        expected.setdefault(gs.solve(instance, iterations=count, **options).cost, count)
    assert len(expected) > 3
    last_of_each = {step.iterations: step.cost for step in found if step.iterations}
    assert expected.items() - {(found[0].cost, 1)} == {
        (cost, at) for at, cost in last_of_each.items()
    }
    assert all(one.seconds < next.seconds for one, next in itertools.pairwise(found))


@pytest.mark.parametrize(
    "options", [{"chains": 1, **ALONE}, {"chains": 3, **ALONE}, {"method": "tabu-swap"}]
)
def test_history_has_every_gain(options):
    check_history_has_every_gain(seeded(150, seed=3), 60, **options)


def test_history_on_a_public_instance(benchmarks):
    instance = gs.read_all(benchmarks / "orlib" / "wt100.txt")[10]
    check_history_has_every_gain(instance, 100, chains=1, **ALONE)


def test_a_result_has_its_settings_and_processor_time():
    case = seeded_case(40)
    result = gs.solve(gs.Instance(**case), iterations=50, params={"kick_most": 7}, device="cpu")
    assert result.cost == oracle.cost(case, {}, result.sequence)
    assert (result.settings["kick_most"], result.settings["kick_least"] > 0) == (7, True)
    assert "time-indexed" in result.settings["bounds"]
    assert gs.solve(gs.Instance(**case), method="tabu-swap").settings == {"tenure": 40}

    def sleeping(run):
        time.sleep(0.3)

    asleep = gs.solve(seeded(3), method=sleeping)
    assert 0 < asleep.cpu_seconds < asleep.seconds
