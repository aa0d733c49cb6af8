import functools
import json
import os
import signal
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, Phase, settings

from cases import spiky, wavy
from gpu_sched.campaign.builds import every_build
from gpu_sched.devices import cpu, cuda
from gpu_sched.devices.cache import load_or_build
from gpu_sched.encoding import function
from gpu_sched_cli.main import main
from gpu_sched_kernels.backend.target import can_cache, type_key
from gpu_sched_kernels.probe import count_threads

# Shrinking a kernel that fails to compile takes minutes, so it is asked for with SHRINK=1.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    phases=[Phase.generate, Phase.shrink] if os.environ.get("SHRINK") else [Phase.generate],
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    # A shell starts background jobs with Ctrl-C ignored, and several tests press it.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu"):
        from gpu_sched.devices import why_no_gpu

        if reason := why_no_gpu():
            (pytest.fail if os.environ.get("GPU_SCHED_REQUIRE_GPU") else pytest.skip)(reason)


@pytest.fixture(scope="session", autouse=True)
def compile_test_functions_once():
    """Each solve compiles its function afresh, to see changed globals. These read none."""
    once = functools.cache(function.UserFunction)
    afresh = function.UserFunction
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            function,
            "UserFunction",
            lambda own, whole: (once if own in (spiky, wavy) else afresh)(own, whole),
        )
        yield


@pytest.fixture(scope="session", autouse=True)
def only_listed_builds():
    """So after `doctor --compile`, no test compiles a kernel, unless for a function of its own."""
    listed = functools.cache(lambda on_gpu: {build.key for build in every_build(on_gpu)})

    def checked(compiler, kernel, arguments):
        if can_cache(arguments) and kernel.__module__.startswith("gpu_sched"):
            # The fake GPU runs a real one's probe on the CPU.
            on_gpu = compiler.module.endswith("cuda") or kernel is count_threads
            assert (kernel, type_key(arguments)) in listed(on_gpu), "add it to campaign/builds.py"
        return load_or_build(compiler, kernel, arguments)

    with pytest.MonkeyPatch.context() as patch:
        for module in (cpu, cuda):
            patch.setattr(module, "load_or_build", checked)
        yield


@pytest.fixture
def builds(monkeypatch):
    """The kernels that are asked for, with the types of their arguments."""
    asked, prepare = set(), cpu.Cpu.prepare

    def noted(self, kernel, arguments, *others):
        asked.add((kernel, type_key(arguments)))
        return prepare(self, kernel, arguments, *others)

    monkeypatch.setattr(cpu.Cpu, "prepare", noted)
    return asked


@pytest.fixture
def benchmarks():
    if "GPU_SCHED_BENCHMARKS" not in os.environ:
        pytest.skip("GPU_SCHED_BENCHMARKS is not set")
    return Path(os.environ["GPU_SCHED_BENCHMARKS"])


@pytest.fixture
def data():
    return Path(__file__).parents[1] / "data"


@pytest.fixture
def cli():
    def run(*words, status=0, stdin=None):
        result = CliRunner().invoke(
            main, list(map(str, words)), input=stdin, catch_exceptions=False
        )
        assert result.exit_code == status, result.output
        if "--json" in words:
            result.objects = [json.loads(line) for line in result.stdout.splitlines()]
        return result

    return run


@pytest.fixture
def claims(monkeypatch):
    """Each plan that became the best, with the cost that the search gave it."""
    from gpu_sched.solving.history import History

    found, note_gain = [], History._note_gain

    def noted(history, gains):
        run = history._run
        if run.best.cost <= run.best.ceiling:
            found.append((run.best.order, run.problem.to_user(run.best.cost)))
        note_gain(history, gains)

    monkeypatch.setattr(History, "_note_gain", noted)
    return found
