"""From instances and options to results: method, device, runs."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

from gpu_sched.devices import open_device
from gpu_sched.devices.base import Device
from gpu_sched.devices.cpu import Cpu
from gpu_sched.methods import Method, method_named
from gpu_sched.methods.run import Run
from gpu_sched.model.instance import Instance
from gpu_sched.options import Options
from gpu_sched.result import Result
from gpu_sched.solving.history import History
from gpu_sched.solving.results import result_of
from gpu_sched.support.bulk import abandoned_when
from gpu_sched.support.interrupts import shielded, stop_requests

log = logging.getLogger("gpu_sched")
Solved = tuple[Instance, Result]
SolveBatch = Callable[[list[Run], Device], list[Solved]]


def results_of(
    instances: Sequence[Instance], options: Options, skip_unstarted: bool = False
) -> Iterator[Solved]:
    """Results in order, each as soon as it is known. After Ctrl-C the rest get no search."""
    method = method_named(options.method)
    params = method.checked_params(options)
    device_name = options.device if method.uses_gpu else "cpu"
    with stop_requests() as stop, open_device(device_name, options.threads) as device:
        runs = [Run(instance, options, params, stop) for instance in instances]
        _announce(device)

        def solve(batch: list[Run], on: Device) -> list[Solved]:
            return [] if skip_unstarted and stop.is_set() else _solve(method, batch, on)

        if device.name == "cpu" and method.uses_gpu and len(runs) >= device.threads > 1:
            yield from _on_a_core_each(runs, solve, device.threads)
            return
        together = _batch_size(method, device, options.chains)
        while runs:
            batch, runs = runs[:together], runs[together:]
            yield from solve(batch, device)


def _solve(method: Method, runs: list[Run], device: Device) -> list[Solved]:
    with ExitStack() as listeners:
        histories = [listeners.enter_context(closing(History(run))) for run in runs]
        for run in runs:
            run.clock.start()
        try:
            with abandoned_when(lambda: all(run.clock.must_stop for run in runs)):
                method.solve(runs, device)
        except KeyboardInterrupt:
            runs[0].clock.stop.set()
        with shielded():
            return [
                (run.instance, result_of(run, history, device))
                for run, history in zip(runs, histories, strict=True)
            ]


def _announce(device: Device) -> None:
    cores = f", {device.threads} thread{'s' * (device.threads > 1)}" * (device.name == "cpu")
    log.info("Device: %s (%s%s)", device.name, device.description, cores)


def _batch_size(method: Method, device: Device, chains: int | None) -> int:
    if device.name == "cpu" or not method.batches:
        return 1
    return max(1, device.teams_to_fill(device.team_shape(1)) // (chains or 2))


def _on_a_core_each(runs: list[Run], solve: SolveBatch, cores: int) -> Iterator[Solved]:
    def on_one_core(run: Run) -> list[Solved]:
        with closing(Cpu(1)) as core:
            return solve([run], core)

    with ThreadPoolExecutor(cores) as pool:
        try:
            for results in pool.map(on_one_core, runs):
                yield from results
        except BaseException:
            runs[0].clock.stop.set()
            raise
