"""From instances and options to results: method, device, runs."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

from gpu_sched.devices import open_device, warn_of_fallback
from gpu_sched.devices.base import Device
from gpu_sched.devices.compiling import compile_cpu_clock, work_clock
from gpu_sched.devices.cpu import Cpu
from gpu_sched.errors import DeviceFailure, InputError
from gpu_sched.methods import Method, method_named
from gpu_sched.methods.run import Run
from gpu_sched.model.instance import Instance
from gpu_sched.options import Options
from gpu_sched.result import Result
from gpu_sched.shops.registry import shop_for
from gpu_sched.solving.history import History
from gpu_sched.solving.results import result_of
from gpu_sched.solving.workload import workload_of
from gpu_sched.support.bulk import abandoned_when
from gpu_sched.support.interrupts import shielded, stop_requests

log = logging.getLogger("gpu_sched")
Solved = tuple[Instance, Result]
SolveBatch = Callable[[list[Run], Device], list[Solved]]


def results_of(
    instances: Sequence[Instance],
    options: Options,
    skip_unstarted: bool = False,
    assigned: str | None = None,
) -> Iterator[Solved]:
    """Results in order, each as soon as it is known. After Ctrl-C the rest get no search.

    A campaign has `assigned` a device in place of the options' choice.
    """
    method = method_named(options.method_name, options.device)
    params = method.checked_params(options)
    shops = [shop_for(one) for one in instances if isinstance(one, Instance)]
    if not (method.takes_any_shop or all(shop.has_one_sequence for shop in shops)):
        raise InputError(
            f"method {options.method} makes one queue, so it takes neither parallel machines nor "
            "available, routes, stages or shop-floor rules: use auto, exact or branch-and-bound"
        )
    name = assigned or options.device if method.uses_gpu else "cpu"
    work = None if name == "cpu" else workload_of(instances, options)
    with stop_requests() as stop, open_device(name, options.threads, work) as device:
        runs = [Run(instance, options, params, stop) for instance in instances]
        _announce(device)

        def solve(batch: list[Run], on: Device) -> list[Solved]:
            cpu_clock = time.process_time if on is device else time.thread_time
            return [] if skip_unstarted and stop.is_set() else _solve(method, batch, on, cpu_clock)

        if device.name == "cpu" and method.uses_gpu and len(runs) >= device.threads > 1:
            yield from _on_a_core_each(runs, solve, device.threads)
            return
        together = _batch_size(method, device, options.chains)
        while runs:
            batch, runs = runs[:together], runs[together:]
            yield from solve(batch, device)


def _solve(
    method: Method, runs: list[Run], device: Device, cpu_clock: Callable[[], float]
) -> list[Solved]:
    with ExitStack() as stack:
        histories = [stack.enter_context(closing(History(run))) for run in runs]
        for run in runs:
            run.clock.start()
        searched_on = costed_on = device
        cpu_began = cpu_clock() - compile_cpu_clock()
        try:
            _search(method, runs, device)
        except DeviceFailure as failure:
            costed_on = stack.enter_context(closing(Cpu(device.threads)))
            searched_on = _after_failure(failure, method, runs, costed_on) or device
        for run in runs:
            run.effort.cpu_seconds = (cpu_clock() - compile_cpu_clock() - cpu_began) / len(runs)
        with shielded():
            return [
                (run.instance, result_of(run, history, searched_on, costed_on))
                for run, history in zip(runs, histories, strict=True)
            ]


def _search(method: Method, runs: list[Run], device: Device) -> None:
    try:
        with (
            device.explaining_failures(),
            abandoned_when(lambda: all(run.clock.must_stop for run in runs)),
        ):
            method.solve(runs, device)
    except KeyboardInterrupt:
        runs[0].clock.stop.set()


def _after_failure(
    failure: DeviceFailure, method: Method, runs: list[Run], cpu: Device
) -> Device | None:
    """Under "auto" the CPU goes on from the best orders, and is returned. Else all stops there."""
    unfinished = [run for run in runs if not run.clock.has_ended]
    if runs[0].options.device == "auto":
        warn_of_fallback(failure)
        failed_at = work_clock()
        for run in unfinished:
            if run.clock.iterations:
                run.notes.append(f"{failure}. The CPU went on, so this run cannot be repeated.")
            run.clock.skip(work_clock() - failed_at)
            _search(method, [run], cpu)
            run.clock.end()
        return cpu
    if not any(run.best.is_costed for run in runs):
        raise failure
    for run in unfinished:
        run.notes.append(f"{failure}. This is the best order until then.")
    runs[0].clock.stop.set()
    return None


def _announce(device: Device) -> None:
    cores = f", {device.threads} thread{'s' * (device.threads > 1)}" * (device.name == "cpu")
    reason = device.why_chosen and f": {device.why_chosen}"
    log.info("Device: %s (%s%s)%s", device.name, device.description, cores, reason)


def _batch_size(method: Method, device: Device, chains: int | None) -> int:
    if device.name == "cpu" or not method.batches:
        return 1
    return max(1, device.blocks_to_fill(device.block_shape(1)) // (chains or 2))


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
