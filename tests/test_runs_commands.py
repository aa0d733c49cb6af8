import csv
import functools
import http.server
import io
import json
import threading

import h5py
import pytest

import gpu_sched as gs
from cases import seeded
from gpu_sched.datasets import downloads
from gpu_sched.runs.store import Store
from gpu_sched.runs.table import Record
from made_up_runs import made_up

pytestmark = pytest.mark.xdist_group("tardiness")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder, records = tmp_path_factory.mktemp("runs"), []
    for seed in range(6):
        for limit in ({"iterations": 1, "threads": 1}, {"time_limit": 0.02, "threads": 2}):
            instance, options = seeded(60, seed=seed), {"device": "cpu", **limit}
            records.append(Record(instance, options, gs.solve(instance, **options)))
    Store(folder).add(records)
    return folder


def test_verify_finds_a_wrong_cost(cli, store, tmp_path):
    assert "12 runs: 0 wrong" in cli("runs", "verify", store).stdout
    made_up(tmp_path, {"auto": [10**6]})
    assert "not the stored 1000000" in cli("runs", "verify", tmp_path, status=1).stdout


def test_every_command_reads_a_packed_file_and_so_does_plain_h5py(cli, store, tmp_path):
    packed = tmp_path / "all.h5"
    cli("runs", "pack", store, packed)
    listed = cli("runs", "list", packed, "--json").objects
    assert listed == cli("runs", "list", store, "--json").objects
    assert listed[0]["id"][:10] in cli("runs", "list", packed, "--where", "threads=1").stdout
    assert "iterations" in cli("runs", "show", packed, listed[0]["id"][:8]).stdout
    assert cli("runs", "replay", packed, "--device", "cpu").stdout.count("the same sequence") == 12
    table = cli("runs", "compare", packed, "--by", "jobs,time_limit", "--format", "csv").stdout
    assert len(table.splitlines()) == 3
    assert len(list(csv.DictReader(io.StringIO(cli("runs", "export", packed).stdout)))) == 12
    cli("runs", "export", packed, "--output", tmp_path / "all.json")
    first = json.loads((tmp_path / "all.json").read_text().splitlines()[0])
    with h5py.File(packed) as file:
        start, stop = file["sequence_offsets"][:2]
        assert file["sequence"][start:stop].tolist() == first["sequence"]
        assert file["runs"]["cost"][0] == first["cost"]
        assert len(file["instances"][first["digest"]]["duration"]) == 60


def test_pack_does_not_replace_other_work(cli, store, tmp_path):
    (tmp_path / "thesis.h5").write_text("precious")
    cli("runs", "pack", store, tmp_path / "thesis.h5", status=2)
    assert (tmp_path / "thesis.h5").read_text() == "precious"


@pytest.mark.parametrize("kind", ["convergence", "time-to-target", "profile", "threads"])
def test_plots(cli, store, tmp_path, kind):
    cli("runs", "plot", store, "--kind", kind, "--by", "threads", "--output", tmp_path / "plot.svg")
    assert "threads" in (tmp_path / "plot.svg").read_text()


def test_fetch_from_a_loopback_server(cli, tmp_path, monkeypatch):
    served, cache = tmp_path / "served", tmp_path / "cache"
    served.mkdir()
    (served / "wt40.txt").write_bytes(b"1 2\r\n3\r\n")
    (served / "wtopt40.txt").write_bytes(b"a login page")
    sums = {"wt40.txt": downloads.checksum(b"1 2 3"), "wtopt40.txt": downloads.checksum(b"7")}
    monkeypatch.setattr(downloads, "CHECKSUMS", sums)
    monkeypatch.setenv("GPU_SCHED_CACHE", str(cache))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        words = ["fetch", "orlib", "--url", f"http://127.0.0.1:{server.server_port}"]
        assert "checksum is wrong" in cli(*words, status=1).stderr
        assert [path.name for path in (cache / "orlib").iterdir()] == ["wt40.txt"]
        (served / "wtopt40.txt").write_bytes(b"7")
        assert cli(*words).stdout.strip() == str(cache / "orlib")
        server.shutdown()
    cli(*words)  # complete, so the server is not needed
    (cache / "orlib" / "wt40.txt").write_text("damaged")
    assert f"save wt40.txt from {words[-1]} in {cache}" in cli(*words, status=1).stderr


def test_checksums_are_those_of_or_library(benchmarks):
    assert downloads.missing_files(benchmarks / "orlib") == []
