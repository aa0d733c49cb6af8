"""Signals, closed pipes and failed writes cost no finished work."""

import errno
import json
import os
import signal
import subprocess

import pytest

import gpu_sched as gs
from cases import seeded
from gpu_sched.formats.json_format import to_json
from gpu_sched.report import plan_files
from gpu_sched.runs.store import Store
from gpu_sched.solving import wiring
from processes import process, stored_ids, wait_until

pytestmark = pytest.mark.xdist_group("tardiness")
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
PLACES = ["-o", "plan.csv", "--report", "plan.html", "--store", "runs"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "jobs.json").write_text(json.dumps(to_json(seeded(300))))


def command(*words):
    def heed_hangups():  # which nohup would ignore
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    return process("gpu_sched_cli", *words, "--device", "cpu", preexec_fn=heed_hangups, **PIPES)


def wait_for_the_device(running):
    while not running.stderr.readline().startswith("Device"):
        assert running.poll() is None


def check_all_was_written(cli, folder):
    (run,) = gs.load_runs("runs").itertuples()
    assert cli("evaluate", "jobs.json", "plan.csv", "--json").objects[0]["cost"] == run.cost
    assert "</html>" in (folder / "plan.html").read_text()
    return run


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_ends_solve_with_all_written(cli, tmp_path, name):
    with command("solve", "jobs.json", "--time-limit", 600, *PLACES) as solve:
        wait_for_the_device(solve)
        solve.send_signal(getattr(signal, name))
        output, errors = solve.communicate()
    run = check_all_was_written(cli, tmp_path)
    assert (solve.returncode, run.status) == (130, "interrupted")
    assert f"Cost {run.cost}" in output
    assert "Traceback" not in errors


def test_a_closed_terminal_loses_nothing(cli, tmp_path):
    with command("solve", "jobs.json", "--time-limit", 600, *PLACES) as solve:
        wait_for_the_device(solve)
        solve.stdout.close()
        solve.stderr.close()
        solve.send_signal(signal.SIGHUP)
        assert solve.wait() == 130
    check_all_was_written(cli, tmp_path)


def test_a_reader_that_leaves_loses_nothing(cli, tmp_path):
    with command("solve", "jobs.json", "--iterations", 5, *PLACES) as solve:
        solve.stdout.close()
        assert "Traceback" not in solve.stderr.read()
        assert solve.wait() == 0
    check_all_was_written(cli, tmp_path)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_ends_bench_with_every_finished_run_stored(tmp_path, name):
    seeds = ",".join(map(str, range(500)))
    limits = ["--iterations", 300, "--chains", 2, "--param", "bound_share=0"]
    with command("bench", "jobs.json", "--seeds", seeds, *limits, "--store", "runs") as bench:
        wait_until(lambda: stored_ids(tmp_path / "runs"), bench)
        seen = stored_ids(tmp_path / "runs")
        bench.send_signal(getattr(signal, name))
        _, errors = bench.communicate()
    runs = gs.load_runs("runs")
    assert (bench.returncode, set(runs.iterations)) == (130, {300})
    assert set(runs.id) >= seen
    assert len(set(range(runs.seed.max())) - set(runs.seed)) <= os.cpu_count(), "those under way"
    assert "Traceback" not in errors


@pytest.mark.parametrize(
    ("owner", "name", "lost"), [(Store, "add", "runs"), (plan_files, "write_plans", "plan.csv")]
)
def test_one_failed_write_costs_no_other(cli, tmp_path, monkeypatch, owner, name, lost):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(owner, name, full_disk)
    run = cli("solve", "jobs.json", "--iterations", 5, "--device", "cpu", *PLACES, status=1)
    assert "No space left" in run.stderr
    assert "Cost " in run.stdout
    assert (tmp_path / "plan.html").exists()
    assert (tmp_path / "plan.csv").exists() == (lost != "plan.csv")
    assert len(stored_ids(tmp_path / "runs")) == (lost != "runs")


@pytest.mark.parametrize("place", [PLACES[:2], PLACES[2:4], PLACES[4:]], ids=lambda place: place[0])
def test_a_place_that_takes_no_file_is_refused_before_the_search(cli, monkeypatch, place):
    def read_only(*_, **__):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    monkeypatch.setattr("gpu_sched.support.files.open", read_only, raising=False)
    monkeypatch.setattr(wiring, "results_of", lambda *_, **__: pytest.fail("it searched"))
    assert "Read-only" in cli("solve", "jobs.json", *place, status=2).stderr
