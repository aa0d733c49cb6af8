"""A reference counts only for the very problem that it belongs to."""

import dataclasses
import json

import pytest

import gpu_sched as gs
from gpu_sched.campaign.grid import grid_tasks
from gpu_sched.runs.store import Store
from gpu_sched.runs.table import Record
from made_up_runs import made_up

pytestmark = [
    pytest.mark.xdist_group("tardiness"),
    pytest.mark.filterwarnings("error::UserWarning"),
]


@pytest.fixture
def wt2(tmp_path):
    (tmp_path / "wtopt2.txt").write_text("11 19")
    (tmp_path / "wt2.txt").write_text("5 3 1 1 0 0  9 5 1 1 0 0")
    return tmp_path / "wt2.txt"


def references(path, reading=None, reference=None, **options):
    tasks = grid_tasks(gs.read_all(path, **reading or {}), ["auto"], options, reference)
    return [task.reference for task in tasks]


def test_optima_of_one_machine_are_not_those_of_two(cli, wt2, tmp_path):
    words = ["bench", wt2, "--pick", "2", "--iterations", "0", "--store", tmp_path / "runs"]
    assert "optima in wtopt2.txt" in cli(*words).stdout
    run = cli(*words, "--machines", "2")
    assert "wtopt2.txt is not used" in run.stderr
    assert "wtopt2" not in run.stdout
    assert gs.load_runs(tmp_path / "runs").reference.fillna(-1).tolist() == [19, -1]


@pytest.mark.parametrize(
    ("reading", "options"),
    [
        ({"available": {"1": 4}}, {}),
        ({"jobs": 1}, {}),
        ({}, {"objective": "late-jobs"}),
        ({}, {"setup_weight": 1}),
        ({}, {"scenarios": 5, "duration_cv": 0.1}),
    ],
)
def test_nor_of_any_other_problem(wt2, reading, options):
    assert references(wt2, {"machines": 1}) == [11, 19]
    assert set(references(wt2, reading, **options)) == {None}


def test_a_changed_instance_has_no_reference(wt2):
    (task,) = grid_tasks([gs.read_all(wt2)[0].replace(due=[4, 4])], ["auto"], {})
    assert task.reference is None


def test_earlier_releases_stored_that_wrong_reference(tmp_path):
    instance = gs.Instance([5, 3], due=[0, 0], machines=2)
    result = dataclasses.replace(gs.solve(instance, iterations=0), status="feasible")
    Store(tmp_path).add([Record(instance, {}, result, reference=11, tags={"set": "wt40"})])
    assert gs.compare(gs.load_runs(tmp_path)).reference_kind.tolist() == ["none"]


def test_tables_beside_the_files(tmp_path):
    def write(name, **instance):
        (tmp_path / f"{name}.json").write_text(json.dumps({"duration": [4, 2], **instance}))
        return tmp_path / f"{name}.json"

    late, just_in_time = write("late", due=[1, 1]), write("jit", due=[9, 9], early_weight=[2, 3])
    undated, either = write("undated"), write("either", due=[1, 2])
    (tmp_path / "reference.csv").write_text(
        "Instance,Value,objective\nlate,6\njit,23\nundated,8\neither,5,tardiness\neither,2,late-jobs\n"
    )
    (tmp_path / "reference-makespan.csv").write_text("instance,value\nundated,6\n")
    (tmp_path / "reference-idle-free.csv").write_text("instance,value\njit,4\n")
    goal = {"objective": "earliness-tardiness"}
    assert references(late, objective=["tardiness", "late-jobs"]) == [6, None]
    assert references(either, objective=["tardiness", "late-jobs", "makespan"]) == [5, 2, None]
    assert references(undated, objective=["completion", "makespan"]) == [8, 6]
    assert references(just_in_time, idle=["none", "start", "free"], **goal) == [23, None, 4]
    assert references(just_in_time) == [None]
    assert references(late, objective="late-jobs", reference=tmp_path / "reference.csv") == [6]
    with pytest.raises(gs.InputError, match="cannot be for 2 problems"):
        references(late, objective=["tardiness", "late-jobs"], reference={"late": 6})
    (tmp_path / "reference.csv").write_text("instance,value\nlate,6\nlate,7\n")
    with pytest.raises(gs.InputError, match=r"reference\.csv: row 3: 'late' already has another"):
        references(late)


def test_the_public_sets(benchmarks):
    goal, fifth = {"objective": "earliness-tardiness"}, {"due_fraction": 0.2}
    for file, reading, options, value in [
        ("cicirello/wt_sds_1.instance", {}, {}, 453),
        ("taillard/tai20_5_0.txt", {}, {"objective": "makespan"}, 1278),
        ("taillard/tai20_5_0.txt", {}, {"objective": "completion"}, 14033),
        ("vallada-ruiz/I_50_10_S_1-9_1.txt", {}, {"objective": "makespan"}, 65),
        ("vallada-ruiz/I_50_10_S_1-9_1.txt", {}, {"objective": "completion"}, None),
        ("parallel/wt040_001_m2.json", {}, {}, 606),
        ("parallel/wt040_001_m2.json", {"machines": 3}, {}, None),
        ("common-due-date/sch10.txt", fifth, goal | {"idle": "start"}, 1936),
        ("common-due-date/sch10.txt", fifth, goal, None),
    ]:  # fmt: skip
        assert references(benchmarks / file, reading, **options)[0] == value, file


def test_a_method_is_not_its_own_reference(tmp_path):
    made_up(tmp_path, {"au": [7, 9]})
    runs = made_up(tmp_path, {"au": [8, 9]}, options={"seed": 1})
    (row,) = (table := gs.compare(runs)).itertuples()
    assert (table.prd.isna().all(), row.reached, row.reference_kind) == (True, 0, "none")
    assert "no reference" in gs.format_table(table)
    assert gs.compare(runs, reference="best").prd[0] == pytest.approx(100 / 7 / 4)
    table = gs.compare(made_up(tmp_path, {"h1": [7, 6]}))
    assert set(table.reference_kind) == {"least cost of these runs"}


def test_kinds_are_never_mixed_in_silence(tmp_path):
    runs = made_up(tmp_path, {"a": [12, 50], "b": [11, 40]}, [10, None])
    table = gs.compare(runs)
    assert (table.prd.tolist(), table.left_out.tolist()) == ([20, 10], [1, 1])
    runs["tags"] = [{"set": name} for name in runs.instance]
    with pytest.warns(UserWarning, match="mixes kinds of reference: least cost.*; values stored"):
        assert gs.compare(runs).prd.tolist() == [22.5, 5]


def test_named_references_and_targets(wt2, tmp_path):
    (tmp_path / "own.csv").write_text("instance,value,optimal\nwt2-1,12,true\n")
    with pytest.warns(UserWarning, match="no value for 1 instance"):
        runs = gs.bench(wt2, "au", reference=tmp_path / "own.csv")
    with pytest.warns(UserWarning, match="cost less than the optima in own.csv"):
        assert gs.compare(runs).prd[0] == pytest.approx(-100 / 12)
    tasks = grid_tasks(gs.read_all(wt2), ["au"], {}, "exact")
    assert [task.method for task in tasks] == ["au", "exact"] * 2
    tasks = grid_tasks(gs.read_all(wt2), ["auto"], {"target": "reference"})
    assert [task.options["target"] for task in tasks] == [11, 19]
    with pytest.raises(gs.InputError, match="wt2-1 has no such value"):
        grid_tasks(gs.read_all(wt2, machines=2), ["auto"], {"target": "reference"})
