import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import pytest

import gpu_sched as gs
from cases import seeded
from gpu_sched.runs.hdf import FORMAT_VERSION
from gpu_sched.runs.store import MERGE_COUNT, Store, read_store
from gpu_sched.runs.table import Record

pytestmark = pytest.mark.xdist_group("tardiness")
OLD_STORES = Path(__file__).with_name("stores")


@pytest.fixture
def record():
    instance, options = seeded(12), {"device": "cpu", "iterations": 20, "seed": 3}
    return Record(instance, options, gs.solve(instance, **options))


def test_a_run_comes_back_whole(tmp_path, record):
    Store(tmp_path).add([record])
    (run,), result = gs.load_runs(tmp_path).itertuples(), record.result
    for name in (
        "sequence",
        "cost",
        "bound",
        "status",
        "method",
        "device",
        "seed",
        "chains",
        "iterations",
        "moves",
        "seconds",
        "seconds_to_best",
        "compile_seconds",
        "history",
    ):
        assert getattr(run, name) == getattr(result, name), name
    assert run.schedule.finish.tolist() == result.schedule.finish.tolist()
    assert "numba" in run.versions
    instance = read_store(tmp_path, with_instances=True).instances[run.digest]
    assert gs.solve(instance, **run.options).sequence == run.sequence


def test_every_field_of_an_instance_is_kept(tmp_path):
    instances = [
        seeded(5, "piecewise", "setups+release+precedence").replace(
            names=["Oś", "", "a\0b", "=1", "日"]
        ),
        seeded(4, "early-tardy", "flow").replace(weight=[0.1, 1 / 3, 2, 3]),
        seeded(6, shop="flow+own family setups+deadlines").replace(undated=[0, 1, 0, 0, 0, 0]),
    ]
    Store(tmp_path).add([Record(instance, {}, None, "failed") for instance in instances])
    assert set(read_store(tmp_path, with_instances=True).instances.values()) == set(instances)


def test_a_large_cost_keeps_its_digits(tmp_path):
    instance = gs.Instance([2**55 + 1], [0])
    Store(tmp_path).add(
        [
            Record(instance, {}, gs.solve(instance, device="cpu")),
            Record(instance, {}, None, "failed"),
        ]
    )
    assert gs.load_runs(tmp_path).cost[0] == 2**55 + 1


def test_small_files_are_merged(tmp_path, record):
    for _ in range(MERGE_COUNT + 2):
        Store(tmp_path).add([record])
    assert len(list(tmp_path.glob("*.h5"))) == 3
    assert len(gs.load_runs(tmp_path)) == MERGE_COUNT + 2


def test_a_run_left_in_two_files_counts_once(tmp_path, record):
    Store(tmp_path).add([record])
    shutil.copy(next(tmp_path.glob("*.h5")), tmp_path / "runs-1-copy.h5")
    assert len(gs.load_runs(tmp_path)) == 1


def test_damage_is_never_read_as_data(tmp_path, record):
    Store(tmp_path).add([record])
    (path,) = tmp_path.glob("*.h5")
    content, refused = path.read_bytes(), 0
    for place in range(0, len(content), 97):
        path.write_bytes(content[:place] + bytes([content[place] ^ 0xFF]) + content[place + 1 :])
        try:
            (run,) = gs.load_runs(tmp_path).itertuples()
            assert (run.cost, run.sequence) == (record.result.cost, record.result.sequence)
        except gs.InputError:
            refused += 1
    assert refused > 10


@pytest.mark.parametrize("fault", ["damaged", "newer"])
def test_one_bad_file_harms_no_other(tmp_path, record, fault):
    Store(tmp_path).add([record])
    (path,) = tmp_path.glob("*.h5")
    if fault == "newer":
        with h5py.File(path, "r+") as file:
            file.attrs["format_version"] = 99
    else:
        path.write_bytes(path.read_bytes()[:3000])
    content = path.read_bytes()
    for _ in range(MERGE_COUNT):
        Store(tmp_path).add([record])
    with pytest.warns(UserWarning, match=f"{path.name}.*{fault}"):
        assert len(gs.load_runs(tmp_path)) == MERGE_COUNT
    assert path.read_bytes() == content


def test_full_disk(tmp_path, record, monkeypatch):
    Store(tmp_path).add([record])

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(gs.StoreError, match="No space left"):
        Store(tmp_path).add([record])
    assert len(list(tmp_path.iterdir())) == len(gs.load_runs(tmp_path)) == 1


@pytest.mark.long
def test_two_writers_and_a_reader(tmp_path):
    code = (
        "import sys, gpu_sched as gs; from gpu_sched.runs.store import *\n"
        "for k in range(80): Store(sys.argv[1]).add([Record(gs.Instance([k]), {}, None, 'none')])"
    )
    writers = [subprocess.Popen([sys.executable, "-c", code, tmp_path]) for _ in range(2)]
    seen = set()
    while any(writer.poll() is None for writer in writers):
        contents = read_store(tmp_path)
        now = set(contents.table().columns["id"])
        assert now >= seen
        assert not contents.problems
        seen = now
    assert [writer.returncode for writer in writers] == [0, 0]
    assert len(gs.load_runs(tmp_path)) == 160


@pytest.mark.parametrize("folder", sorted(OLD_STORES.glob("version-*")), ids=lambda path: path.name)
def test_a_store_of_each_format_version_opens(folder):
    runs, instances = gs.load_runs(folder), read_store(folder, with_instances=True).instances
    assert len(runs) == len(list(folder.iterdir()))
    for run in runs.itertuples():
        goal = run.objective, run.idle, None, run.options.get("setup_weight", 0)
        schedule = gs.evaluate(instances[run.digest], run.sequences, *goal)
        assert instances[run.digest].digest == run.digest
        assert schedule.cost == run.cost == run.history[-1].cost
        assert schedule.finish.tolist() == run.schedule.finish.tolist()
        stored = [one._replace(setup_start=0) for one in run.schedule.operations]
        assert stored == [one._replace(setup_start=0) for one in schedule.operations]


def test_all_format_versions_mix_in_one_folder(tmp_path):
    for path in OLD_STORES.glob("version-*/*.h5"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    before = gs.load_runs(tmp_path)
    for seed in range(MERGE_COUNT):
        Store(tmp_path).add([Record(seeded(2, seed=seed), {}, None, "failed")])
    after = gs.load_runs(tmp_path)
    assert len(list(tmp_path.glob("*.h5"))) < MERGE_COUNT
    assert len(before) == 3 * FORMAT_VERSION + 1
    assert after[after.id.isin(before.id)].sequences.tolist() == before.sequences.tolist()
