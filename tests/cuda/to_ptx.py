"""Run by test_without_device.py: compiles for CUDA every kernel that some small tasks launch."""

from types import SimpleNamespace

import pytest
from numba.cuda import dispatcher

import gpu_sched as gs
import queue_cases
import route_cases
from cases import seeded
from gpu_sched.campaign.builds import every_build
from gpu_sched.devices.cpu import Cpu
from gpu_sched.shops.builds import Build
from gpu_sched_kernels.backend import cpu, cuda
from gpu_sched_kernels.parallel.coupled import Coupled
from gpu_sched_kernels.parallel.fractional_assignment import assign_starts
from gpu_sched_kernels.parallel.rolling_horizon import rolling_pass
from gpu_sched_kernels.parallel.shifts import Queues
from gpu_sched_kernels.permutation.batches import Batches
from gpu_sched_kernels.permutation.general import KeptStarts
from gpu_sched_kernels.permutation.paths import Paths
from gpu_sched_kernels.permutation.scenarios import score_scenarios

CAPABILITY = (7, 5)


@pytest.fixture(autouse=True)
def some_device(monkeypatch):
    """Numba asks for one when a kernel calls helpers."""
    device = SimpleNamespace(compute_capability=CAPABILITY)
    monkeypatch.setattr(dispatcher, "get_current_device", lambda: device)


def test_the_cpu_still_compiles_after_cuda_has_had_the_same_helpers():
    arguments = Build(score_scenarios).arguments
    for _ in range(3):
        cuda.to_ptx(score_scenarios, arguments, CAPABILITY)
        assert len(cpu.build(score_scenarios, arguments).signature.args) == 1 + len(arguments)


def test_kernels_compile_to_ptx(monkeypatch):
    launched, prepare = {}, Cpu.prepare

    def record(self, kernel, arguments, *more):
        launched[kernel, *(type(part) for part in arguments)] = arguments
        return prepare(self, kernel, arguments, *more)

    monkeypatch.setattr(Cpu, "prepare", record)
    instance = seeded(6)
    gs.solve(instance, device="cpu", iterations=2, params={"meet_every": 1})
    gs.solve(instance, "late-jobs", device="cpu")
    gs.score_moves(seeded(6, shop="flow"), range(6), device="cpu")
    gs.stability(
        instance, range(6), "late-jobs", due_cv=0.1, scenarios=2, reference="tabu", device="cpu"
    )
    gs.solve(instance, method="h1", device="cpu")
    waiting = {"objective": "piecewise", "idle": "free", "device": "cpu", "duration_cv": 0.1}
    gs.solve(seeded(4, "piecewise-free"), scenarios=2, iterations=1, **waiting)
    gs.solve(
        seeded(8, shop="flow"), device="cpu", iterations=9, params={"prices": 1, "meet_every": 1}
    )
    gs.solve(seeded(6, shop="release"), device="cpu", iterations=1)
    gs.solve(
        seeded(6, "early-tardy"), "earliness-tardiness", idle="free", device="cpu", iterations=1
    )
    gs.solve(seeded(8, shop="flow+release"), "makespan", device="cpu", iterations=1)
    gs.solve(seeded(12, shop="family setups+deadlines"), "max-lateness", device="cpu", iterations=9)
    for shop in "", "precedence":
        queues = queue_cases.seeded(8, 2, shop=shop).replace(due=[0] * 8)
        plan = gs.solve(queues, device="cpu", iterations=3, params={"meet_every": 1}).sequences
    gs.Scorer(queues, device="cpu").moves(plan)
    gs.stability(queues, plan, duration_cv=0.1, scenarios=2, reference=None, device="cpu")
    gs.solve(queue_cases.seeded(30, 3), device="cpu", iterations=30, params={"prices": 1})
    for goal, shop in ("makespan", "flexible"), ("makespan", "stages"), ("tardiness", ""):
        routed, params = route_cases.seeded(8, 5, 4, shop=shop), {"meet_every": 1, "bound_share": 0}
        plan = gs.solve(routed, goal, device="cpu", iterations=3, params=params).schedule.operations
    gs.Scorer(routed, device="cpu").cost(plan)
    gs.stability(routed, plan, duration_cv=0.1, scenarios=2, reference=None, device="cpu")
    assert {assign_starts, rolling_pass} <= {kernel for kernel, *_ in launched}
    assert {Queues, Coupled, Paths, Batches} <= {kind for key in launched for kind in key}
    assert len({kernel for kernel, *_ in launched}) >= 20
    assert any(KeptStarts in key for key in launched)
    on_gpu = {build.kernel for build in every_build(on_gpu=True)}
    for (kernel, *_), arguments in launched.items():
        if kernel not in on_gpu:
            continue
        ptx = cuda.to_ptx(kernel, arguments, CAPABILITY)
        assert ".entry" in ptx
        assert "%tid.x" in ptx
