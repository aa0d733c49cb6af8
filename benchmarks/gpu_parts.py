"""What gpu_report.py checks and times. Each function gives one row of a table."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from families import FAMILIES, ROUTED, family, public_or_random

import gpu_sched as gs
from gpu_sched.devices.cuda import as_cupy
from gpu_sched.studies import speed

Row = dict[str, Any]
_LEAST_TIMED_SECONDS, _MOST_REPEATS = 0.5, 9


class Case(NamedTuple):
    family: str
    jobs: int
    setting: Any = None
    is_warm_up: bool = False
    """Then it need only reach the kernels, so that many processes compile them at once."""


def _row(case: Case, cpu: float | None, gpu: float | None, **more: Any) -> Row:
    ratio = cpu / gpu if cpu and gpu else None
    return {
        "family": case.family,
        "jobs": case.jobs,
        **more,
        "cpu s": cpu,
        "gpu s": gpu,
        "speed-up": ratio,
    }


def same_answer(case: Case) -> Row:
    instance, goal = family(case.family, case.jobs)
    options = {"chains": 4, "iterations": case.setting, "seed": 1, **goal}
    cpu, gpu = (gs.solve(instance, device=one, threads=1, **options) for one in ("cpu", "cuda"))
    plans = [(one.schedule and one.schedule.operations, one.cost, one.bound) for one in (cpu, gpu)]
    agrees = plans[0] == plans[1]
    costs = {"cpu cost": cpu.cost, "gpu cost": gpu.cost, "gpu compile s": gpu.compile_seconds}
    return {"family": case.family, "jobs": case.jobs, **costs, "agrees": agrees}


def one_solve(case: Case) -> Row:
    instance, goal = family(case.family, case.jobs)
    found = speed.timing(case.family, instance, ["cuda"], case.setting, **goal)
    return _row(case, *found.seconds, cost=found.cost)


def routes(case: Case) -> Row:
    instance, goal = public_or_random(case.family, case.jobs)
    seconds = 0.05 if case.is_warm_up else case.setting
    cpu = gs.solve(instance, device="cpu", threads=2, time_limit=10 * seconds, **goal)
    gpu = gs.solve(instance, device="cuda", time_limit=seconds, **goal)
    costs = {"cpu cost": cpu.cost, "gpu cost": gpu.cost, "gpu chains": gpu.chains}
    return {"family": case.family, "instance": instance.name, **costs}


def batch(case: Case) -> Row:
    count, iterations = (2, case.setting[1]) if case.is_warm_up else case.setting
    (cpu, cpu_cost), (gpu, gpu_cost) = (
        speed.batch_timing(one, count, case.jobs, iterations) for one in ("cpu", "cuda")
    )
    return _row(case, cpu, gpu, instances=count, iterations=iterations, agrees=cpu_cost == gpu_cost)


def _least_time(task: Callable[[], np.ndarray], is_warm_up: bool) -> tuple[float, np.ndarray]:
    """The first call compiles, and is not timed."""
    answer, times = task(), [0.0] * is_warm_up
    while not is_warm_up and sum(times) < _LEAST_TIMED_SECONDS and len(times) < _MOST_REPEATS:
        began = time.perf_counter()
        task()
        times.append(time.perf_counter() - began)
    return min(times), answer


def _side_by_side(case: Case, task: Callable[[str], np.ndarray], **more: Any) -> Row:
    cpu, expected = _least_time(lambda: task("cpu"), case.is_warm_up)
    gpu, found = _least_time(lambda: task("cuda"), case.is_warm_up)
    return _row(case, cpu, gpu, **more, agrees=bool(np.array_equal(expected, found)))


def neighbourhoods(case: Case) -> Row:
    (instance, goal), (call, kind, count) = family(case.family, case.jobs), case.setting
    count, arguments = 2 if case.is_warm_up else count, [kind] * bool(kind)
    rows = np.random.default_rng(0).permuted(np.tile(np.arange(case.jobs), (count, 1)), axis=1)
    calls = {one: getattr(gs.Scorer(instance, device=one, **goal), call) for one in ("cpu", "cuda")}
    given = {"cpu": rows, "cuda": as_cupy(rows)}

    def task(device: str) -> np.ndarray:
        found = calls[device](given[device], *arguments)
        least = (found[2] if call == "best_move" else found).reshape(count, -1).min(axis=1)
        return least if device == "cpu" else least.get()  # which waits for the GPU

    return _side_by_side(case, task, call=call, moves=kind, sequences=count)


def stability(case: Case) -> Row:
    (instance, goal), (scenarios, reference) = family(case.family, case.jobs), case.setting
    plan = gs.solve(instance, device="cpu", iterations=0, **goal).schedule.operations
    spread = {"due_cv": 0.1, "duration_cv": 0.1, "scenarios": 2 if case.is_warm_up else scenarios}

    def task(device: str) -> np.ndarray:
        found = gs.stability(instance, [plan], **goal, **spread, reference=reference, device=device)
        return np.append(found.cost, () if reference is None else found.reference)

    return _side_by_side(case, task, scenarios=scenarios, reference=reference or "none")


class Part(NamedTuple):
    caption: str
    measure: Callable[[Case], Row]
    cases: list[tuple[str, int, Any]]
    quick_cases: list[tuple[str, int, Any]]
    is_timed: bool = True
    """Then its cases run one at a time, after all have been compiled side by side."""


def measured(task: tuple[Part, Case]) -> Row:
    """An error is a row too, so that the other cases go on."""
    part, case = task
    try:
        return part.measure(case)
    except Exception as error:
        return {"family": case.family, "jobs": case.jobs, "error": repr(error)[:500]}


def _solved_size(name: str) -> int:
    """One at which the CPU is still gaining after a second."""
    return 300 if set(FAMILIES[name][1].split()) - {"early_weight", "cost_points"} else 1000


PARTS = {
    "answers": Part(
        "The same seed, chains and iterations must give the same plan on both devices.",
        same_answer,
        [(name, 70, 30) for name in FAMILIES] + [(name, 20, 30) for name in ROUTED],
        [("tardiness", 20, 3)],
        is_timed=False,
    ),
    "solves": Part(
        "Seconds of one solve to come within 0.1% of what the CPU finds in its time, which is 2 s "
        "in a full run. The GPU gets twice as long. Compiling is left out, here and below.",
        one_solve,
        [("tardiness", 10_000, 2), *((name, _solved_size(name), 2) for name in FAMILIES)],
        [("tardiness", 20, 0.2)],
    ),
    "routes": Part(
        "The cost that the GPU reaches in 1 s, and two threads in 10 s. The instances are ta41, "
        "dpp13a and la31 with due factor 1.3 if GPU_SCHED_BENCHMARKS is set, and else random ones.",
        routes,
        [
            ("job-shop", 30, 1),
            ("flexible", 30, 1),
            ("job-shop-tardiness", 30, 1),
            ("hybrid-flow", 50, 1),
        ],
        [("hybrid-flow", 4, 0.05)],
    ),
    "batch": Part(
        "Seconds for two chains on each of many instances, with no bounds.",
        batch,
        [
            ("tardiness", 40, (1024, 1000)),
            ("tardiness", 100, (512, 2000)),
            ("tardiness", 1000, (256, 100)),
        ],
        [("tardiness", 20, (3, 3))],
    ),
    "moves": Part(
        "Seconds of one call of a `Scorer` on a batch, and of finding each answer's least entry. "
        "The sequences and the answers stay on the device.",
        neighbourhoods,
        [
            (name, jobs, (call, kind, count))
            for name, jobs, count in (
                ("tardiness", 100, 1),
                ("tardiness", 100, 1000),
                ("tardiness", 1000, 1),
                ("tardiness", 1000, 20),
                ("setups", 100, 100),
                ("flow-shop-10", 100, 20),
            )
            for call in ("moves", "best_move")
            for kind in ("swap", "insert")
        ]
        + [(name, 100, ("cost", "", 100_000)) for name in ("tardiness", "flow-shop-10")],
        [("tardiness", 20, ("moves", "swap", 2)), ("tardiness", 20, ("best_move", "insert", 2))],
    ),
    "stability": Part(
        "Seconds to cost a plan in perturbed scenarios, and to solve each for its reference.",
        stability,
        [
            *(
                (name, 100, (100, "auto"))
                for name in ("tardiness", "late-jobs", "setups", "flow-shop-5")
            ),
            ("late-jobs", 100, (100, "tabu")),
            ("tardiness", 100, (100, None)),
            ("parallel", 100, (100, None)),
            ("job-shop-tardiness", 30, (100, "auto")),
            ("tardiness", 100, (100_000, None)),
        ],
        [("tardiness", 20, (100, None))],
    ),
}
