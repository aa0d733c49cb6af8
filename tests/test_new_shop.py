"""A kind of shop that the product has never heard of goes through all of it."""

import csv
import json

import numpy as np
import pytest

import gpu_sched as gs
from gpu_sched.model.operations import Steps
from gpu_sched.shops import registry
from gpu_sched.shops.protocol import Shop


class TwoCoats(Shop):
    """One machine paints every job, and then all again in the same order. It has no search."""

    def supports(self, instance):
        return instance.names[0].startswith("door")

    def pack(self, instance, plan, where="the sequence"):
        if hasattr(plan[0], "step"):
            plan = [one.job for one in plan if one.step == 0]
        return instance.checked_sequence(plan, where)

    def in_turn(self, instance, jobs):
        return jobs

    def first_plan(self, instance, goal):
        return np.argsort(instance.due)

    def unpack(self, instance, goal, plan):
        size, duration = len(plan), instance.duration
        rank = np.argsort(plan)[:, None] + [0, size]
        finish = np.cumsum(np.tile(duration[plan], 2))[rank]
        start, costs = finish - duration[:, None], np.maximum(finish[:, 1] - instance.due, 0)
        steps = Steps(machine=np.array(0), setup_start=start, setup=np.array(0), rank=rank)
        return gs.Schedule(int(costs.sum()), costs, start, finish, steps=steps)


DOORS = {"duration": [3, 1], "due": [6, 5], "names": ["door A", "door B"]}
OPERATIONS = [(1, 0, 0, 0, 0, 1), (0, 0, 0, 1, 1, 4), (1, 1, 0, 4, 4, 5), (0, 1, 0, 5, 5, 8)]


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(registry, "SHOPS", list(registry.SHOPS))
    registry.register(TwoCoats())


def test_it_is_solved_and_evaluated():
    instance = gs.Instance(**DOORS)
    result = gs.solve(instance, device="cpu")
    assert (result.sequence, result.cost, result.status) == ([1, 0], 2, "feasible")
    assert result.schedule.operations == OPERATIONS
    assert gs.evaluate(instance, result.schedule.operations).cost == 2
    assert gs.evaluate(instance, ["door A", "door B"]).cost == 4
    assert gs.solve(instance.replace(names=None), device="cpu").cost == 0


def test_what_needs_a_search_is_refused_in_words():
    instance = gs.Instance(**DOORS)
    with pytest.raises(gs.InputError, match="has no search, which method exact needs"):
        gs.solve(instance, method="exact", device="cpu")
    with pytest.raises(gs.InputError, match="has no search, which a stability analysis needs"):
        gs.stability(instance, [1, 0], due_cv=0.1, device="cpu")


def test_it_reaches_plan_files_the_store_and_the_report(cli, tmp_path):
    file, store, plan, page = (tmp_path / name for name in ("a.json", "runs", "a.csv", "a.html"))
    file.write_text(json.dumps(DOORS))
    outputs = "--store", store, "--output", plan, "--report", page
    (shown,) = cli("solve", file, "--json", *outputs).objects
    assert [(one["job"], one["step"], one["finish"]) for one in shown["operations"]] == [
        ("door B", 0, 1), ("door A", 0, 4), ("door B", 1, 5), ("door A", 1, 8),
    ]  # fmt: skip
    first_row = next(csv.DictReader(plan.read_text().splitlines()))
    assert (first_row["machine of step 2"], first_row["start of step 2"]) == ("1", "4")
    assert cli("evaluate", file, plan, "--json").objects[0]["cost"] == 2
    assert gs.load_runs(store).schedule[0].operations == OPERATIONS
    cli("runs", "verify", store)
    assert "against the file&#x27;s own order, which costs 4" in page.read_text()
    bars = gs.plot_gantt(gs.Instance(**DOORS), gs.load_runs(store).schedule[0]).collections[0]
    assert [(bar.get_extents().x0, bar.get_extents().x1) for bar in bars.get_paths()] == [
        operation[4:] for operation in OPERATIONS
    ]
