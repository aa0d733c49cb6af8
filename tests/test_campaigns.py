"""bench, on this machine and on Dask."""

import importlib.util
import json
import os
import random
import signal
import threading
import time

import pytest

import fake_gpu
import gpu_sched as gs
from cases import seeded
from gpu_sched.campaign import local
from gpu_sched.campaign.cluster import run_on_cluster
from gpu_sched.campaign.jobs import jobs_for
from gpu_sched.campaign.tasks import Task
from gpu_sched.formats.json_format import to_json
from processes import process, stored_ids, wait_until

pytestmark = pytest.mark.xdist_group("tardiness")
LIMITS = ["--iterations", "3000", "--chains", "2", "--device", "cpu", "--param", "bound_share=0"]


@pytest.fixture
def instances(tmp_path):
    path = tmp_path / "set.json"
    path.write_text(json.dumps([to_json(seeded(90, seed=seed)) for seed in range(10)]))
    return path


def outcomes(store):
    return sorted((run.key, run.cost, run.sequence) for run in gs.load_runs(store).itertuples())


def test_only_what_is_missing_is_run(cli, instances, tmp_path):
    store = ["--store", tmp_path / "runs", *LIMITS]
    assert "3 to do" in cli("bench", instances, "--pick", "1-3", *store).stderr
    renamed = instances.rename(tmp_path / "other.json")
    run = cli("bench", renamed, "--pick", "1-4", "--seeds", "0,1", *store)
    assert "3 already stored, 5 to do" in run.stderr
    (tmp_path / "same.toml").write_text(
        'files = ["oth*.json"]\npick = "1-4"\nseeds = [0, 1]\nstore = "runs"\niterations = 3000\n'
        'chains = 2\ndevice = "cpu"\n[params]\nbound_share = 0\n'
    )
    assert "0 to do" in cli("bench", tmp_path / "same.toml").stderr
    assert (
        "will share"
        in cli("bench", tmp_path / "same.toml", "--pick", "1", "--threads", "1000").stderr
    )
    assert len(gs.load_runs(tmp_path / "runs")) == 10


def test_a_failed_run_is_recorded_once_and_the_rest_go_on(cli, data, tmp_path):
    words = [
        "bench",
        data / "orders.csv",
        data / "assembly.json",
        "--methods",
        "m2",
        "--solver",
        "highs",
        "--store",
        tmp_path,
    ]
    for _ in range(2):
        assert "1 run(s) failed" in cli(*words, status=1).stderr
    runs = gs.load_runs(tmp_path).set_index("instance")
    assert runs.status.to_dict() == {"orders": "optimal", "assembly": "failed"}
    assert "no release dates" in runs.error["assembly"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time-limt = 3", "did you mean time_limit"),
        ("seeds = ['x']", "seeds"),
        ("files = [", "c.toml"),
    ],
)
def test_bad_description(cli, tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    assert message in cli("bench", tmp_path / "c.toml", status=2).stderr


def test_a_gpu_gets_batches_and_the_cpu_single_runs():
    tasks = [
        Task.of(seeded(5, seed=seed), {}, method=name)
        for seed in range(3)
        for name in ("auto", "m2")
    ]
    assert sorted((len(job.tasks), job.on_gpu) for job in jobs_for(tasks, True)) == [
        (1, False)
    ] * 3 + [(3, True)]
    assert len(jobs_for(tasks, False)) == 6


def test_runs_never_share_a_core_and_survive_a_dead_worker(monkeypatch):
    sent, most_threads, real_wait = {}, [], local.wait

    class Watched(local.Worker):
        def ask(self, function, tasks, gpu):
            if tasks[0].options.get("seed") == 2:
                self.process.kill()
            answer = super().ask(function, tasks, gpu)
            sent[answer] = tasks[0].options["threads"]
            return answer

    def watched_wait(answers, *others):
        most_threads.append(sum(sent[answer] for answer in answers))
        return real_wait(answers, *others)

    monkeypatch.setattr(local, "Worker", Watched)
    monkeypatch.setattr(local, "wait", watched_wait)
    monkeypatch.setattr(local, "core_count", lambda: 3)
    tasks = [
        Task.of(seeded(50), {}, device="cpu", threads=threads, seed=seed, iterations=2000)
        for seed, threads in enumerate([1, 2, 1, 2, 3, 1])
    ]
    records = [record for batch in local.run_locally(tasks, threading.Event()) for record in batch]
    assert max(most_threads) == 3
    assert len(records) == 6
    assert [record.options["seed"] for record in records if "died" in record.error] == [2]


@pytest.mark.long
def test_killed_at_random_moments(cli, instances, tmp_path):
    kills, moment = int(os.environ.get("GPU_SCHED_KILLS", "3")), random.Random(0)
    words = [
        "bench",
        instances,
        "--seeds",
        ",".join(map(str, range(2 * kills))),
        *LIMITS,
        "--store",
    ]
    broken, seen = tmp_path / "broken", set()
    cli(*words, tmp_path / "whole")
    for _ in range(kills):
        with process("gpu_sched_cli", *words, broken) as campaign:
            if moment.random() < 0.8:
                wait_until(lambda seen=seen: stored_ids(broken) > seen, campaign)
            time.sleep(moment.uniform(0, 0.3))
            campaign.send_signal(signal.SIGKILL)
            assert campaign.wait() == -signal.SIGKILL
        assert stored_ids(broken) >= seen
        seen = stored_ids(broken)
    cli(*words, broken)
    assert stored_ids(broken) >= seen
    assert outcomes(broken) == outcomes(tmp_path / "whole")


def check_a_module_that_the_workers_lack(instances, folder, address):
    (folder / "only_here.py").write_text(
        "def jobs(run):\n    return range(len(run.instance))\n"
        "def backwards(run):\n    run.offer(jobs(run)[::-1])\n"
    )
    words = ["bench", instances, "--pick", "1-2", "--methods", "only_here:backwards", "--store"]
    with process("gpu_sched_cli", *words, "own", "--scheduler", address, cwd=folder) as campaign:
        assert campaign.wait(180) == 0
    assert gs.load_runs(folder / "own").sequence.tolist() == [list(range(90))[::-1]] * 2


@pytest.mark.skipif(not importlib.util.find_spec("distributed"), reason="needs the cluster extra")
@pytest.mark.long
def test_on_dask_with_a_worker_killed(cli, instances, tmp_path):
    from distributed import Client

    words = ["bench", instances, "--seeds", "0,1,2,3,4,5", *LIMITS, "--store"]
    cli(*words, tmp_path / "here")
    found, loopback = (
        tmp_path / "scheduler.json",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    with process(
        "distributed.cli.dask_scheduler", *loopback, "--port", "0", "--scheduler-file", found
    ):
        wait_until(lambda: found.exists() and found.read_text().strip().endswith("}"))
        address = json.loads(found.read_text())["address"]
        worker = [
            "distributed.cli.dask_worker",
            address,
            *loopback,
            "--nthreads",
            "1",
            "--no-nanny",
        ]
        with process(*worker, cwd="/") as doomed, process(*worker, cwd="/"):
            with Client(address) as client:
                client.wait_for_workers(2, timeout=120)
            check_a_module_that_the_workers_lack(instances, tmp_path, address)
            with process(
                "gpu_sched_cli", *words, tmp_path / "there", "--scheduler", address
            ) as campaign:
                wait_until(lambda: stored_ids(tmp_path / "there"), campaign)
                doomed.kill()
                assert len(stored_ids(tmp_path / "there")) < 60
                assert campaign.wait(180) == 0
    assert outcomes(tmp_path / "there") == outcomes(tmp_path / "here")


@pytest.fixture
def two_gpus(monkeypatch, tmp_path):
    """In this process, and in any that it starts."""
    fake_gpu.install(monkeypatch.setattr, count=2)
    (tmp_path / "sitecustomize.py").write_text("import fake_gpu\nfake_gpu.install(count=2)\n")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), os.path.dirname(__file__)]))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(local, "core_count", lambda: 2)


@pytest.mark.parametrize(
    ("options", "used"),
    [
        ({"device": "cuda"}, ["fake 0", "fake 1"]),
        ({"device": "cuda:1"}, ["fake 1"]),
        ({"time_limit": 60, "target": 10**9}, ["fake 0", "fake 1"]),
        ({}, []),
    ],
    ids=str,
)
@pytest.mark.long
def test_a_campaign_uses_every_gpu_unless_it_is_small(two_gpus, options, used):
    options = options if "time_limit" in options else options | {"iterations": 5}
    tasks = [Task.of(seeded(30, shop="precedence", seed=seed), {}, **options) for seed in range(6)]
    records = [one for some in local.run_locally(tasks, threading.Event()) for one in some]
    assert sorted(one.key for one in records) == sorted(task.key for task in tasks)
    assert {one.result.device_name for one in records if one.result.device != "cpu"} == {*used}


def test_dask_workers_on_one_host_take_a_gpu_each(two_gpus):
    distributed = pytest.importorskip("distributed")
    tasks = [
        Task.of(seeded(30, seed=number), {}, device="cuda", iterations=5, seed=number)
        for number in range(12)
    ]
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        finished = run_on_cluster(tasks, cluster.scheduler_address, threading.Event())
        names = [one.result.device_name for some in finished for one in some]
    assert (len(names), set(names)) == (12, {"fake 0", "fake 1"})
