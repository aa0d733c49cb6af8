"""Choosing a device, and what becomes of the work when a GPU fails."""

import itertools
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import fake_gpu
import gpu_sched as gs
import oracle
from cases import seeded, seeded_case
from fake_gpu import CudaAPIError, FakeGpu, OutOfMemoryError
from gpu_sched.devices import choosing, compiling, cuda, extras
from gpu_sched.options import Options
from gpu_sched.solving.workload import workload_of
from gpu_sched.studies import speed

pytestmark = pytest.mark.xdist_group("tardiness")
ROOT = Path(__file__).parents[1]
FULL = OutOfMemoryError("Out of memory allocating 4,096 bytes (allocated so far: 0 bytes).")
BROKEN = CudaAPIError("Call to cuLaunchKernel results in CUDA_ERROR_LAUNCH_FAILED")


@pytest.fixture
def gpu(monkeypatch):
    """One that "auto" takes for anything. Returns a way to make it fail after some launches."""
    fake_gpu.install(monkeypatch.setattr)
    monkeypatch.setattr(choosing, "gpu_is_quicker", lambda work, threads: True)

    def fail(error, after=0):
        launches = itertools.count()

        def before_launch(kernel):
            if next(launches) >= after:
                raise error

        monkeypatch.setattr(FakeGpu, "before_launch", before_launch)

    return fail


def test_a_gpu_gets_as_many_chains_as_are_resident(gpu, caplog):
    caplog.set_level("INFO", "gpu_sched")
    for iterations in (0, 5):
        result = gs.solve(seeded(30), iterations=iterations)
        assert (result.device, result.chains) == ("cuda", fake_gpu.FakeLaunch.resident_blocks)
    assert "Device: cuda (fake 0): it should be quicker" in caplog.text


def test_out_of_memory_is_an_error_with_its_cause(gpu, cli, data):
    gpu(FULL)
    said = cli("solve", data / "orders.csv", "--device", "cuda", status=2).stderr
    assert "cuda ran out of memory (Out of memory allocating 4,096 bytes" in said
    with pytest.raises(gs.DeviceError, match="ran out of memory"):
        gs.stability(seeded(5), range(5), due_cv=0.1, device="cuda")


def test_under_auto_the_cpu_does_what_a_gpu_has_no_memory_for(gpu, caplog):
    gpu(FULL)
    instance, options = seeded(40), {"iterations": 30}
    found, expected = gs.solve(instance, **options), gs.solve(instance, device="cpu", **options)
    assert (found.device, found.sequence, found.notes) == ("cpu", expected.sequence, ())
    assert "cuda ran out of memory" in caplog.text
    risks = [gs.stability(instance, range(40), due_cv=0.1, device=one) for one in ("auto", "cpu")]
    assert (risks[0].cost == risks[1].cost).all()
    moves = [gs.score_moves(instance, range(40), device=one) for one in ("auto", "cpu")]
    assert (moves[0] == moves[1]).all()


def test_too_many_chains_for_the_gpus_memory_go_to_the_cpu(gpu, monkeypatch):
    monkeypatch.setattr(FakeGpu, "free_bytes", lambda self: 10_000)
    assert gs.solve(seeded(40), chains=8, iterations=3).device == "cpu"
    with pytest.raises(gs.DeviceError, match="use fewer chains"):
        gs.solve(seeded(40), chains=8, iterations=3, device="cuda")


@pytest.mark.parametrize("method", ["auto", "tabu-swap"])
def test_a_failure_in_mid_search_keeps_the_best_order(gpu, method):
    case, seen = seeded_case(150), []
    options = {"iterations": 10**6, "method": method, "on_progress": seen.append}
    gpu(BROKEN, after=3)
    result = gs.solve(gs.Instance(**case), device="cuda", **options)
    assert (result.status, result.device) == ("interrupted", "cuda")
    assert result.cost == seen[-1].cost == oracle.cost(case, {}, result.sequence)
    assert result.iterations > 0
    assert "cuda failed (Call to cuLaunchKernel" in result.notes[0]


def test_under_auto_the_cpu_goes_on_from_each_best_order(gpu):
    instances, options = [seeded(150, seed=seed) for seed in range(3)], {"iterations": 400}
    gpu(BROKEN, after=2)
    for instance, result in zip(instances, gs.solve_many(instances, **options), strict=True):
        costs = [step.cost for step in result.history]
        assert (result.device, result.iterations, result.status) == ("cpu", 400, "feasible")
        assert costs == sorted(costs, reverse=True)
        assert result.cost == costs[-1] == gs.evaluate(instance, result.sequence).cost
        assert "cannot be repeated" in result.notes[0]


def test_other_errors_are_not_blamed_on_the_gpu(gpu):
    gpu(ZeroDivisionError())
    with pytest.raises(ZeroDivisionError):
        gs.solve(seeded(9))


@pytest.mark.long
def test_a_step_that_a_watchdog_would_end_is_never_launched(gpu, monkeypatch):
    monkeypatch.setattr(FakeGpu, "has_watchdog", True)
    assert gs.solve(seeded(300), device="cuda", method="tabu-insert", iterations=1).iterations
    gpu(AssertionError())
    with pytest.raises(gs.DeviceError, match="watchdog"):
        gs.solve(seeded(30_000), device="cuda", method="tabu-insert")
    long_line = gs.Instance([[1] * 1000] * 6000, [0] * 6000)
    with pytest.raises(gs.DeviceError, match="watchdog"):
        gs.solve(long_line, device="cuda", iterations=1)


@pytest.mark.parametrize(
    ("size", "shop", "count", "options", "threads", "when"),
    [
        (6, "plain", 1, {}, 2, "never"),
        (6, "setups", 500, {"time_limit": 600}, 2, "never"),
        (40, "plain", 1, {"time_limit": 600}, 2, "never"),
        (1000, "plain", 1, {"time_limit": 0.5}, 2, "never"),
        (1000, "plain", 1, {"time_limit": 60}, 64, "never"),
        (1000, "plain", 1, {"iterations": 10**6, "chains": 2}, 2, "never"),
        (1000, "plain", 1, {"time_limit": 60, "method": "tabu-swap"}, 2, "never"),
        (2000, "flow", 1, {"time_limit": 60}, 2, "never"),
        (100, "setups", 1, {"time_limit": 3}, 2, "once compiled"),
        (1000, "plain", 1, {"time_limit": 60}, 2, "always"),
        (1000, "plain", 1, {"iterations": 10**4, "chains": 200}, 2, "always"),
        (100, "plain", 200, {"time_limit": 1}, 4, "never"),
        (100, "precedence", 200, {"time_limit": 1}, 4, "always"),
    ],
)
def test_auto_counts_starting_and_compiling(
    size, shop, count, options, threads, when, tmp_path, monkeypatch
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delitem(sys.modules, "gpu_sched_kernels.backend.cuda", raising=False)
    work = workload_of([seeded(size, shop=shop)] * count, Options(**options))
    assert choosing.gpu_is_quicker(work, threads) == (when == "always")
    choosing.note_compiled(work)
    assert choosing.gpu_is_quicker(work, threads) == (when != "never")


def test_a_small_list_imports_no_cupy(data):
    program = (
        "import sys, gpu_sched as gs; gs.solve(gs.read(sys.argv[1]));"
        "print([name for name in ('cupy', 'numba.cuda') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", program, data / "orders.csv"]) == b"[]\n"


@pytest.mark.parametrize(
    ("driver", "cards", "extra"),
    [
        ("13.0", "6.1", "cuda12"),
        ("13.1", "8.6\n7.0", "cuda12"),
        ("13.0", "7.5\n12.0", "cuda13"),
        ("13.3", "9.0", "cuda13"),
        ("13.0", "[N/A]", "cuda12"),
        ("12.4", "9.0", "cuda12"),
        (None, "", None),
    ],
)
def test_the_extra_suits_the_driver_and_the_oldest_card(
    driver, cards, extra, tmp_path, monkeypatch
):
    title = "CUDA UMD Version" if driver == "13.3" else "CUDA Version"
    banner = f"| Driver Version: 580.65  {title}: {driver} |" if driver else "has failed"
    program = tmp_path / "nvidia-smi"
    program.write_text(
        f'#!/bin/sh\nif [ -n "$1" ]; then echo "{cards}"; else echo "{banner}"; fi\n'
    )
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    make = ["make", "--dry-run", "demo", f"VENV={tmp_path}", f"PYTHON={sys.executable}"]
    steps = subprocess.check_output(make, cwd=ROOT, text=True)
    assert [name for name in ("cuda12", "cuda13") if name in steps] == [extra] * bool(extra)
    assert f'pip install ".[{extra or "cuda12"}]"' in extras.install_hint()
    assert ("cuda13" in extras.install_hint()) == (extra != "cuda12")


@pytest.mark.long
def test_doctor_times_each_device_beside_the_cpu(gpu, cli, monkeypatch, tmp_path):
    fake_gpu.install(monkeypatch.setattr, count=2)
    monkeypatch.setattr(choosing.platform, "node", lambda: str(tmp_path))
    monkeypatch.setattr(speed, "BATCH", {"instances": 4, "jobs": 20, "iterations": 50})
    monkeypatch.setattr(speed, "CPU_SECONDS", 0.2)
    monkeypatch.setattr(
        speed, "CASES", {(name, 20): make for (name, _), make in speed.CASES.items()}
    )
    lines = [line for line in cli("doctor", "--speed").stdout.splitlines() if line[:1] == "|"]
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    assert header == ["family", "jobs", "cost", "cpu", "cuda:0", "cuda:1"]
    assert [row[0] for row in rows] == [name for name, _ in speed.CASES]
    assert all(float(row[3]) >= 0 and row[4].endswith("×)") for row in rows)
    assert choosing.gpu_speed().by_family.keys() == {
        "plain",
        "releases",
        "setups",
        "flow",
        "parallel",
    }


def test_a_few_jobs_get_the_cpus_order_from_a_gpu_that_searches(gpu):
    for seed in range(8):
        on_cpu, on_gpu = (gs.solve(seeded(8, seed=seed), device=one) for one in ("cpu", "cuda"))
        assert (on_gpu.sequence, on_gpu.status) == (on_cpu.sequence, "optimal")
        assert on_cpu.moves == 0
        assert on_gpu.moves or not on_gpu.cost


def test_auto_goes_by_what_was_measured_on_this_host(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    def takes_gpu(shop, threads):
        work = workload_of([seeded(500, shop=shop)], Options(time_limit=60))
        return choosing.gpu_is_quicker(work, threads)

    assert (takes_gpu("plain", 2), takes_gpu("setups", 2)) == (True, True)
    choosing.keep_gpu_speed(choosing.GpuSpeed(1, {"setups": 200}, compile_seconds=1))
    assert (takes_gpu("plain", 2), takes_gpu("setups", 2)) == (False, True)
    monkeypatch.setattr(choosing.platform, "node", lambda: "another")
    assert takes_gpu("plain", 2)


@pytest.fixture
def opened(gpu, monkeypatch):
    """The cards, of three, that are opened. The first is busy, and the second refuses."""
    fake_gpu.install(monkeypatch.setattr, count=3)
    cards, open_card = [], FakeGpu._open

    def noted(self):
        cards.append(self._index)
        if self._index == 1:
            raise gs.DeviceError("cuda:1 could not be opened (busy or unavailable)")
        open_card(self)

    listed = (
        "00000000:0A:00.0, 70, 80, 3\n00000000:0B:00.0, 0, 80, 0\n00000000:0C:00.0, 1, 80, [N/A]"
    )
    runtime = SimpleNamespace(deviceGetPCIBusId=lambda card: f"0000:0{'abc'[card]}:00.0")
    monkeypatch.setattr(FakeGpu, "_open", noted)
    monkeypatch.setattr(extras, "_nvidia_smi", lambda *_: listed)
    monkeypatch.setattr(
        cuda, "_import_cupy", lambda: SimpleNamespace(cuda=SimpleNamespace(runtime=runtime))
    )
    return cards


def test_auto_looks_past_busy_cards_and_leaves_them_closed(opened):
    assert gs.solve(seeded(30), iterations=2).device == "cuda:2"
    assert 0 not in opened


def test_doctor_fails_for_a_card_that_cannot_run_kernels(opened, cli):
    said = cli("doctor", status=1).stdout
    assert "cuda:1: FAILS: cuda:1 could not be opened (busy" in said
    assert said.count("repeats the CPU's answer") == 2


def test_doctor_names_a_home_folder_that_cupy_cannot_write_to(tmp_path):
    pytest.importorskip("numba_cuda")
    (tmp_path / "file").touch()
    places = {"HOME": str(tmp_path / "file" / "home"), "CUPY_CACHE_DIR": None}
    environment = {name: own for name, own in (os.environ | places).items() if own is not None}
    command = [sys.executable, "-m", "gpu_sched_cli", "doctor"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, "CUPY_CACHE_DIR" in done.stdout) == (1, True)


def test_cupys_own_compiling_is_off_the_clock(monkeypatch):
    pytest.importorskip("numba_cuda")
    from cupy.cuda import compiler

    ticks = itertools.count()
    monkeypatch.setattr(compiling.time, "perf_counter", lambda: next(ticks))
    monkeypatch.setattr(compiler, "_compile_with_cache_cuda", lambda *_, **__: "built")
    cuda._take_cupys_compiler_off_the_clock.__wrapped__()
    before = compiling.compile_clock()
    assert compiler._compile_module_with_cache("source") == "built"
    assert compiling.compile_clock() > before
