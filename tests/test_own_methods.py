"""A user's own method in solves, campaigns and stores."""

import functools
import itertools
import json
import subprocess
import sys
import time

import numba
import numpy as np
import pytest

import gpu_sched as gs
import oracle
import queue_cases
from cases import GOALS, seeded, seeded_case
from gpu_sched.formats.json_format import to_json
from gpu_sched.support.user_code import fingerprint

pytestmark = pytest.mark.xdist_group("tardiness")


def sampling(run):
    while not run.should_stop():
        run.offer(run.rng.permutation(len(run.instance)))


@pytest.mark.parametrize("goal", ["tardiness", "greatest-lateness", "early-tardy-free"])
def test_every_gain_is_costed_and_recorded(goal):
    case = seeded_case(9, goal)
    result = gs.solve(gs.Instance(**case), method=sampling, iterations=60, seed=4, **GOALS[goal])
    random, gains = np.random.default_rng(4), {}
    for iteration in range(1, 61):
        cost = oracle.cost(case, GOALS[goal], random.permutation(9).tolist())
        if cost < min(gains.values(), default=np.inf):
            gains[iteration] = cost
    assert {step.iterations: step.cost for step in result.history} == gains
    assert all(one.seconds < next.seconds for one, next in itertools.pairwise(result.history))
    assert result.cost == oracle.cost(case, GOALS[goal], result.sequence) == min(gains.values())
    assert (result.method, result.iterations, result.status) == ("sampling", 60, "feasible")


def test_what_ends_a_method():
    instance = seeded(7)
    alone = gs.solve(instance, method=sampling)
    found_at = alone.history[-1].iterations
    assert alone.iterations == found_at + max(1000, found_at)
    assert gs.solve(instance, method=sampling, target=alone.cost).iterations == found_at
    timed = gs.solve(instance, method=sampling, time_limit=0.05)
    again = gs.solve(instance, method=sampling, iterations=timed.iterations)
    assert again.sequence == timed.sequence
    assert gs.solve(instance.replace(due=[10**6] * 7), method=sampling).status == "optimal"


def test_what_comes_long_after_the_limit_does_not_count():
    def dawdling(run):
        run.offer([0, 1])
        time.sleep(0.2)
        run.offer([1, 0])

    result = gs.solve(gs.Instance([9, 1], due=[0, 0]), method=dawdling, time_limit=0.01)
    assert result.cost == 19
    assert "past the time limit" in result.notes[0]


def test_a_users_compiling_is_off_the_clock():
    def jitted(run):
        return numba.njit(lambda size: np.arange(size)[::-1])(len(run.instance))

    result = gs.solve(seeded(5), method=jitted)
    assert result.sequence == [4, 3, 2, 1, 0]
    assert result.seconds < result.compile_seconds


def test_rules_hold_for_what_is_offered():
    instance = gs.Instance([4, 2, 1], due=[0] * 3, deadline=[5, None, None], precedence=[(0, 1)])
    result = gs.solve(instance, method=lambda run: None)
    assert (result.status, result.sequence) == ("no-solution", [])

    def batch(run):
        assert run.offer(np.array([[0, 1, 2], [2, 0, 1]])).tolist() == [17, 13]

    assert gs.solve(instance, method=batch).sequence == [2, 0, 1]
    tight = instance.replace(deadline=[4, None, None])
    assert gs.solve(tight, method=lambda run: [2, 0, 1]).status == "no-solution"
    for sequence, message in (
        ([0, 1], "is missing"),
        ([1, 0, 2], "must come before"),
        ([0, 0, 1], "twice"),
    ):
        with pytest.raises(gs.InputError, match=message):
            gs.solve(instance, method=lambda run, sequence=sequence: sequence)
    with pytest.raises(ZeroDivisionError):
        gs.solve(instance, method=lambda run: 1 / 0)


def test_a_descent_on_parallel_machines():
    def descent(run):
        tour = run.start_from.tolist()
        while (move := run.scorer.best_move(tour, run.params["kind"]))[2] < 0:
            tour.insert(move[1], tour.pop(move[0]))
            run.offer(tour)

    instance, start = queue_cases.seeded(8, 2).replace(due=[0] * 8), [list(range(8)), []]
    result = gs.solve(instance, method=descent, start_from=start, params={"kind": "insert"})
    assert result.history[0].cost == gs.evaluate(instance, start).cost > result.cost
    assert all(result.sequences)
    assert result.settings == {"kind": "insert"}


def test_a_campaign_with_a_closure_resumes_until_that_changes(tmp_path):
    def turned_by(places):
        return lambda run: np.roll(range(len(run.instance)), places + run.params["more"])

    instances, keywords = [seeded(5), seeded(6)], {"store": tmp_path, "params": {"more": [0, 1]}}
    runs = gs.bench(instances, ["au", turned_by(1)], range(2), **keywords)
    assert runs.method.tolist() == (["au"] * 2 + ["<lambda>"] * 4) * 2
    assert runs.sequence[2:6].map(lambda order: order[0]).tolist() == [4, 3, 4, 3]
    assert list(runs.columns) == list(gs.load_runs(tmp_path).columns)
    assert gs.bench(instances, ["au", turned_by(1)], range(2), **keywords).id.equals(runs.id)
    gs.bench(instances, turned_by(2), range(2), **keywords)
    assert gs.compare(gs.load_runs(tmp_path)).runs.tolist() == [4] * 5
    with pytest.raises(gs.InputError, match="two methods are named <lambda>"):
        gs.bench(instances, [turned_by(1), turned_by(2)])


def test_fingerprints_see_helpers_and_constants():
    def made(helper, constant):
        names = {"__name__": "theirs", "np": np, "cost": helper}
        text = f"K = {constant}\ndef help(): return {helper}\ndef mine(run): return help() + K"
        exec(text + " + run.cost", names)
        return names["mine"]

    assert fingerprint(made(1, 2)) == fingerprint(made(1, 2))
    others = made(1, 2), made(3, 2), made(1, 3), functools.partial(made(1, 2), 5)
    assert len(set(map(fingerprint, others))) == 4


def test_a_store_needs_nothing_of_the_method(cli, tmp_path):
    """The script has no guard of `__main__`, and its method would leave a mark if imported."""
    (tmp_path / "set.json").write_text(json.dumps([to_json(seeded(5, seed=k)) for k in (1, 2)]))
    (tmp_path / "theirs.py").write_text(
        "open('imported', 'w')\n"
        "def listed(run):\n    run.offer(range(5))\n"
        "def broken(run):\n    run.params['size']\n"
    )
    (tmp_path / "script.py").write_text(
        "import gpu_sched as gs\n"
        "def back(run):\n    run.offer([4, 3, 2, 1, 0])\n"
        "gs.bench('set.json', [back, 'theirs:listed', 'theirs:broken'], store='runs')\n"
    )
    ran = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "2 run(s) failed. theirs:broken on seeded-5-" in ran.stderr
    assert "KeyError('size') (theirs.py, line 5)" in ran.stderr
    (tmp_path / "imported").unlink()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        assert "6 runs: 0 wrong" in cli("runs", "verify", "runs").stdout
        assert cli("runs", "replay", "runs").stdout.count("skipped") == 6
        run_id = gs.load_runs("runs").query("method == 'theirs:listed'").id.iloc[0]
        assert "Python function" in cli("runs", "replay", "runs", run_id, status=2).stderr
        assert "theirs:listed" in cli("runs", "compare", "runs").stdout
        assert not (tmp_path / "imported").exists()
        patch.setattr(sys, "path", list(sys.path))
        words = "solve", "set.json", "--pick", "1", "--json", "--method"
        assert cli(*words, "theirs:listed").objects[0]["sequence"] == list("12345")
        assert "line 5" in cli(*words, "theirs:broken", status=2).stderr
        assert "no attribute 'lost'" in cli(*words, "theirs:lost", status=2).stderr
        words = "stability", "set.json", "--reference", "none", "--json", "--methods"
        assert cli(*words, "theirs:listed:late-jobs").objects[0]["sequence"] == list("12345")


def test_two_cost_functions_of_one_name_are_two_problems(tmp_path):
    for cost in (lambda job, finish: finish), (lambda job, finish: 3 * finish):
        gs.bench(gs.Instance([2, 1]), "auto", objective=cost, store=tmp_path)
    table = gs.compare(gs.load_runs(tmp_path))
    assert (sorted(table.mean_cost), table.prd.tolist()) == ([4, 12], [0, 0])
