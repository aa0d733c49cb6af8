"""Clusters, containers, and kernel caches that are damaged, full or read-only."""

import errno
import shutil
import threading
from multiprocessing import connection

import numpy as np
import pytest

import gpu_sched as gs
from gpu_sched.campaign import local
from gpu_sched.campaign.tasks import Task
from gpu_sched.devices import cache, host
from gpu_sched.support import files
from gpu_sched_kernels.backend import cpu, sources
from gpu_sched_kernels.probe import count_threads

GROUPS = "/sys/fs/cgroup"


@pytest.mark.parametrize(
    "texts",
    [
        {
            "/proc/self/cgroup": "0::/slurm/job_7/step_0/task_0\n",
            f"{GROUPS}/slurm/job_7/step_0/task_0/memory.max": "max\n",
            f"{GROUPS}/slurm/job_7/memory.max": "1048576\n",
            f"{GROUPS}/slurm/job_7/cpu.max": "50000 100000\n",
            f"{GROUPS}/slurm/job_8/memory.max": "5\n",
        },
        {
            "/proc/self/cgroup": "5:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/job_7\n1:pids:/\n",
            f"{GROUPS}/memory/slurm/job_7/memory.limit_in_bytes": "1048576\n",
            f"{GROUPS}/cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
            f"{GROUPS}/cpu,cpuacct/cpu.cfs_period_us": "100000\n",
            f"{GROUPS}/cpu,cpuacct/job_7/cpu.cfs_quota_us": "100000\n",
            f"{GROUPS}/cpu,cpuacct/job_7/cpu.cfs_period_us": "100000\n",
        },
        {f"{GROUPS}/memory.max": "1048576\n", f"{GROUPS}/cpu.max": "100000 100000\n"},
    ],
    ids=["version 2", "version 1", "a container"],
)
def test_limits_are_those_of_the_processs_own_group(texts, monkeypatch):
    monkeypatch.setattr(host, "_read", lambda path: texts.get(path, ""))
    assert (host.memory_bytes.__wrapped__(), host._core_quota.__wrapped__()) == (1 << 20, 1)


@pytest.fixture
def builds_in(monkeypatch):
    """Runs a kernel with these cache folders, and says how many builds that took."""

    def run(*folders):
        monkeypatch.setattr(cache, "_folders", lambda: iter(folders))
        cache._takes_files.cache_clear()
        built, total = [], np.zeros(1, np.int64)
        compiler = cache.Compiler(
            cpu.__name__,
            cpu.toolchain(),
            lambda *what: built.append(what) or cpu.build(*what),
            cpu.to_bytes,
            cpu.from_bytes,
        )
        cache.load_or_build(compiler, count_threads, (total,)).entry_point(0, total)
        assert total[0] == 1
        return len(built)

    yield run
    cache._takes_files.cache_clear()


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: b"",
        lambda whole: whole[: len(whole) // 2],
        lambda whole: whole[:-9] + bytes(9),
    ],
    ids=["empty", "cut short", "overwritten"],
)
def test_a_damaged_build_is_compiled_afresh_and_replaced(damage, builds_in, tmp_path):
    assert [builds_in(tmp_path), builds_in(tmp_path)] == [1, 0]
    (path,) = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [builds_in(tmp_path), builds_in(tmp_path)] == [1, 0]


def refuse_writing(monkeypatch, folder, number):
    def guarded(path, *more, **options):
        if folder in path.parents:
            raise OSError(number, "refused")
        return open(path, *more, **options)

    monkeypatch.setattr(files, "open", guarded, raising=False)


def test_a_build_that_cannot_be_saved_still_runs(builds_in, tmp_path, monkeypatch, caplog):
    cache._tell_of_failure.cache_clear()
    refuse_writing(monkeypatch, tmp_path, errno.ENOSPC)
    assert builds_in(tmp_path) == 1
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_a_read_only_cache_is_used(builds_in, tmp_path, monkeypatch):
    image, own = tmp_path / "image", tmp_path / "own"
    builds_in(image)
    assert builds_in(own, image) == 1  # a folder that takes files hides those after it
    shutil.rmtree(own)
    refuse_writing(monkeypatch, image, errno.EROFS)
    assert builds_in(image, own) == 0


def test_a_build_depends_on_just_the_sources_that_it_uses():
    used = sources.with_imports(["gpu_sched_kernels.permutation.dynasearch"])
    names = {module.removeprefix("gpu_sched_kernels.") for module in used}
    assert names >= {"permutation.offers", "objectives", "layout", "backend.instructions"}
    assert not names & {"permutation.waits", "permutation.tabu.search", "parallel.shifts"}


def test_a_campaign_never_waits_for_many_pipes_in_one_call(monkeypatch):
    """Windows refuses more than 63."""
    original = connection.wait

    def few(waited, timeout=None):
        assert len(waited) == 1
        return original(waited, timeout)

    monkeypatch.setattr(connection, "wait", few)
    monkeypatch.setattr(local, "core_count", lambda: 2)
    tasks = [
        Task.of(gs.Instance([1, 2], [due, 0]), {}, method="au", iterations=0) for due in (1, 2)
    ]
    records = [one for some in local.run_locally(tasks, threading.Event()) for one in some]
    assert [one.error for one in records] == ["", ""]
