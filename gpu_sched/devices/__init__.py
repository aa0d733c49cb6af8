"""Choosing and opening a device."""

import functools
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, TypeVar

from gpu_sched.errors import DeviceError, DeviceFailure, InputError, NoGpu, quoted

if TYPE_CHECKING:
    from gpu_sched.devices.base import Device
    from gpu_sched.devices.choosing import Workload

Outcome = TypeVar("Outcome")


def check_device_name(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"auto|cpu|cuda(:\d{1,4})?", name):
        raise InputError(f"unknown device {quoted(name)}: choose from auto, cpu, cuda, cuda:1, ...")


@functools.cache
def why_gpu_fails(index: int) -> str | None:
    """None if it can compile and run a kernel. This opens a context on it."""
    from gpu_sched.devices.cuda import Cuda, first_line
    from gpu_sched_kernels.probe import count_threads

    try:
        with closing(Cuda(index)) as device:
            total = device.xp.zeros(1, "int64")
            device.run(count_threads, 1, device.block_shape(1), total)
            if int(total.sum()) != device.block_shape(1).threads:
                return f"{device.name} gave a wrong answer to a test kernel"
    except DeviceError as error:
        return str(error)
    except Exception as error:
        return f"cuda:{index} cannot run kernels ({first_line(error)})"
    return None


@functools.cache
def _usable_gpu() -> int | str:
    """The least busy one that works, or else why there is none. A process keeps to it."""
    from gpu_sched.devices.cuda import gpus_by_load

    try:
        gpus = gpus_by_load()
        for index in gpus:
            if not why_gpu_fails(index):
                return index
        reason = str(why_gpu_fails(gpus[0]))
    except NoGpu as error:
        return str(error)
    except DeviceError as error:
        reason = str(error)
    logging.getLogger("gpu_sched").warning("Using the CPU: %s", reason)
    return reason


def why_no_gpu() -> str | None:
    """None if some GPU can compile and run a kernel."""
    return found if isinstance(found := _usable_gpu(), str) else None


def _automatic(work: "Workload | None", threads: int | None) -> tuple[str, str]:
    """The device, and why. The reason is empty if there was no choice."""
    from gpu_sched.devices.choosing import gpu_is_quicker
    from gpu_sched.devices.cuda import is_simulated, missing_package
    from gpu_sched.devices.host import core_count

    if is_simulated() or missing_package():
        return "cpu", ""
    if work and not gpu_is_quicker(work, threads or core_count()):
        return "cpu", "a GPU would not be quicker for this; --device cuda insists"
    if isinstance(found := _usable_gpu(), str):
        return "cpu", found
    return f"cuda:{found}", "it should be quicker than the CPU for this"


def _open(name: str, threads: int | None) -> "Device":
    from gpu_sched.devices.cpu import Cpu
    from gpu_sched.devices.cuda import Cuda, Simulator, is_simulated

    if name == "cpu":
        return Cpu(threads)
    index = int(name.partition(":")[2] or 0)
    try:
        return Simulator(index, threads) if is_simulated() else Cuda(index, threads)
    except DeviceError as error:
        from gpu_sched.devices.extras import install_hint

        hint = f" To use CUDA, {install_hint()}." if isinstance(error, NoGpu) else ""
        raise DeviceError(f"cannot use {name}: {error}.{hint}") from None


@contextmanager
def open_device(
    name: str = "auto", threads: int | None = None, work: "Workload | None" = None
) -> Iterator["Device"]:
    """Without a workload, "auto" is any GPU that works."""
    check_device_name(name)
    name, reason = _automatic(work, threads) if name == "auto" else (name, "")
    with closing(_open(name, threads)) as device, device.explaining_failures():
        device.why_chosen = reason
        yield device
        if work and device.has_run_cuda:
            from gpu_sched.devices.choosing import note_compiled

            note_compiled(work)


def warn_of_fallback(failure: DeviceFailure) -> None:
    logging.getLogger("gpu_sched").warning("Warning: %s. Going on with the CPU.", failure)


def on_device(
    name: str, threads: int | None, work: "Workload", task: Callable[["Device"], Outcome]
) -> Outcome:
    """Under "auto", the CPU does the task again if a GPU fails at it."""
    try:
        with open_device(name, threads, work) as device:
            return task(device)
    except DeviceFailure as failure:
        if name != "auto":
            raise
        warn_of_fallback(failure)
    return on_device("cpu", threads, work, task)
