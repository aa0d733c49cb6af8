import os
import re
import subprocess
import sys

import pytest

import gpu_sched as gs
from gpu_sched_cli.main import main

pytestmark = pytest.mark.xdist_group("tardiness")
COMMAND = [sys.executable, "-m", "gpu_sched_cli"]


def test_json_has_the_results_names_and_nothing_else_is_on_stdout(cli, data):
    run = cli("solve", data / "orders.csv", "--json", "--device", "cpu")
    (result,) = run.objects
    assert result["cost"] == 75.5
    assert sorted(result["sequence"]) == sorted(gs.read(data / "orders.csv").names)
    assert {"bound", "status", "schedule", "history", "moves", "compile_seconds"} <= set(result)
    assert "Device: cpu" in run.stderr


def test_evaluate_takes_names_or_a_saved_result(cli, data, tmp_path):
    run = cli("solve", data / "orders.csv", "--json")
    (tmp_path / "plan.json").write_text(run.stdout)
    for plan in (",".join(run.objects[0]["sequence"]), tmp_path / "plan.json"):
        assert cli("evaluate", data / "orders.csv", plan, "--json").objects[0]["cost"] == 75.5


def test_pick(cli, tmp_path):
    (tmp_path / "wt1.txt").write_text("\n".join(f"{k} 1 0" for k in range(1, 7)))
    found = cli("solve", tmp_path / "wt1.txt", "--pick", "1,4-5", "--json").objects
    assert [(one["instance"], one["cost"]) for one in found] == [
        ("wt1-1", 1),
        ("wt1-4", 4),
        ("wt1-5", 5),
    ]
    assert "wt1-6" in cli("solve", tmp_path / "wt1.txt").stdout
    assert "instances 1 to 6" in cli("solve", tmp_path / "wt1.txt", "--pick", "7", status=2).stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "nowhere.csv"], "nowhere.csv: no such file"),
        (["solve", "."], "cannot be read"),
        (["solve", "ORDERS", "--device", "cuda:99"], "pip install"),
        (["solve", "ORDERS", "--store", "ORDERS"], "not a folder"),
        (["solve", "ORDERS", "--param", "kick"], "name=value"),
        (["evaluate", "ORDERS", "Flanges"], "not a permutation"),
    ],
)
def test_bad_input_exits_with_2(cli, data, words, message):
    words = [data / "orders.csv" if word == "ORDERS" else word for word in words]
    assert message in cli(*words, status=2).stderr


def test_help_puts_the_planner_first_and_hides_nothing(cli):
    assert set(main.commands) <= {line.split()[0] for line in cli("-h").stdout.splitlines() if line}
    for name in ("solve", "evaluate", "stability", "bench"):
        text = cli(name, "--help").stdout
        flags = [one.opts[0] for one in main.commands[name].params if one.opts[0][0] == "-"]
        assert [flag for flag in flags if not re.search(rf"\n  (-\w, )?{flag}\b", text)] == []
        assert text.index("--objective") < text.index("--hours") < text.index("--due-fraction")


def test_help_imports_nothing_heavy():
    code = "import sys, gpu_sched_cli.main; print(*{'numpy', 'numba', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_second_process_compiles_nothing(data):
    command = [*COMMAND, "solve", data / "orders.csv", "--device", "cpu"]
    subprocess.run(command, check=True, capture_output=True)
    run = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    )
    assert "data loaded" in run.stdout
    assert "data saved" not in run.stdout
    assert "Compiling" not in run.stderr


def test_doctor(cli):
    report = cli("doctor").stdout
    assert "numba" in report
    assert "works" in report
    assert "repeats the CPU's answer" in report or "pip install" in report
