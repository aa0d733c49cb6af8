"""Solving one instance or many."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any

from gpu_sched.bulk import abandoned_when
from gpu_sched.devices import open_device
from gpu_sched.devices.base import Device
from gpu_sched.devices.cpu import Cpu
from gpu_sched.errors import InputError
from gpu_sched.interrupts import shielded, stop_requests
from gpu_sched.methods import Method, method_named
from gpu_sched.methods.run import Run
from gpu_sched.model.goal import CostFunction
from gpu_sched.model.instance import Instance
from gpu_sched.options import Options
from gpu_sched.result import Progress, Result

log = logging.getLogger("gpu_sched")


def solve(
    instance: Instance,
    objective: str | CostFunction = "tardiness",
    *,
    idle: str = "none",
    due_cv: float | None = None,
    method: str = "auto",
    device: str = "auto",
    threads: int | None = None,
    chains: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    start_from: Sequence[int | str] | None = None,
    solver: str = "auto",
    params: Mapping[str, Any] | None = None,
    scenarios: int | None = None,
    duration_cv: float | None = None,
    distribution: str = "normal",
    on_progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Find a good order of the jobs. Ctrl-C returns the best so far, as `interrupted`.

    The same instance, `seed`, `chains` and `iterations` give the same sequence on any device.

    Args:
        objective: A name such as "tardiness", or a function `f(job, finish)`.
        idle: Where the machine may wait by choice: "none", "start" or "free".
        due_cv: The standard deviation of each due date, as a share of it.
        method: "auto" is the engine.
        device: "auto", "cpu", "cuda" or "cuda:1".
        threads: CPU threads; all cores by default.
        chains: Independent searches; by default enough to fill the device, and at least two.
        time_limit: Seconds, not counting compilation.
        iterations: Per chain. With neither limit, the search stops when it has long stalled.
        target: Stop at this cost or below.
        start_from: A sequence of job indices or names.
        solver: For MILP methods: "auto", "gurobi" or "highs".
        params: The method's own settings.
        scenarios: Minimise the mean cost over this many random scenarios.
        duration_cv: As `due_cv`, for durations in scenarios.
        distribution: Of scenarios: "normal", "uniform" or "lognormal".
        on_progress: Called with a `Progress` after each round, about ten times a second.
    """
    keywords = {name: value for name, value in locals().items() if name != "instance"}
    return solve_many([instance], **keywords)[0]


def solve_many(instances: Iterable[Instance], **options: Any) -> list[Result]:
    """Solve each instance with the keywords of `solve`, spread over cores or CUDA blocks.

    Limits apply to each instance. On the CPU, `on_progress` is called from several threads.
    """
    if isinstance(instances, Instance):
        raise InputError("solve_many takes a list of instances; solve takes one")
    return [result for _, result in results_of(list(instances), Options.from_keywords(options))]


def results_of(
    instances: Sequence[Instance], options: Options, skip_unstarted: bool = False
) -> Iterator[tuple[Instance, Result]]:
    """Results in order, each as soon as it is known. After Ctrl-C the rest get no search."""
    method = method_named(options.method)
    params = method.checked_params(options)
    device_name = options.device if method.uses_gpu else "cpu"
    with stop_requests() as stop, open_device(device_name, options.threads) as device:
        runs = [Run(instance, options, params, stop) for instance in instances]
        cores = f", {device.threads} thread{'s' * (device.threads > 1)}" * (device.name == "cpu")
        log.info("Device: %s (%s%s)", device.name, device.description, cores)

        def solve_batch(batch: list[Run], on: Device) -> list[tuple[Instance, Result]]:
            return [] if skip_unstarted and stop.is_set() else _solve(method, batch, on)

        def on_one_core(run: Run) -> list[tuple[Instance, Result]]:
            with closing(Cpu(1)) as core:
                return solve_batch([run], core)

        if device.name == "cpu" and method.uses_gpu and len(runs) >= device.threads > 1:
            with ThreadPoolExecutor(device.threads) as pool:
                try:
                    for results in pool.map(on_one_core, runs):
                        yield from results
                except BaseException:
                    stop.set()
                    raise
            return
        together = 1
        if device.name != "cpu" and method.batches:
            together = max(1, device.teams_to_fill(device.team_shape(1)) // (options.chains or 2))
        while runs:
            batch, runs = runs[:together], runs[together:]
            yield from solve_batch(batch, device)


def _solve(method: Method, runs: list[Run], device: Device) -> list[tuple[Instance, Result]]:
    for run in runs:
        run.begin()
    try:
        with abandoned_when(lambda: all(run.must_stop for run in runs)):
            method.solve(runs, device)
    except KeyboardInterrupt:
        runs[0].stop.set()
    with shielded():
        return [(run.instance, run.result(device)) for run in runs]
