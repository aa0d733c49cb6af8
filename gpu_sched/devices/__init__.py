"""Choosing and opening a device."""

import functools
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gpu_sched.errors import DeviceError, InputError, quoted

if TYPE_CHECKING:
    from gpu_sched.devices.base import Device


def check_device_name(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"auto|cpu|cuda(:\d{1,4})?", name):
        raise InputError(f"unknown device {quoted(name)}: choose from auto, cpu, cuda, cuda:1, ...")


@functools.cache
def why_no_gpu() -> str | None:
    """None if the first GPU can compile and run a kernel."""
    from gpu_sched.devices.cuda import Cuda

    try:
        device = Cuda(0)
    except DeviceError as error:
        return str(error)
    try:
        from gpu_sched_kernels.probe import count_threads

        total = device.xp.zeros(1, "int64")
        device.run(count_threads, 1, device.team_shape(1), total)
        if int(total.sum()) != device.team_shape(1).threads:
            raise DeviceError("a test kernel gave a wrong answer")
    except Exception as error:
        reason = f"the GPU cannot run kernels ({str(error).strip().splitlines()[0]})"
        logging.getLogger("gpu_sched").warning("Using the CPU: %s", reason)
        return reason
    finally:
        device.close()
    return None


def _open(name: str, threads: int | None) -> "Device":
    from gpu_sched.devices.cpu import Cpu
    from gpu_sched.devices.cuda import INSTALL_HINT, Cuda, Simulator, is_simulated

    if name == "cpu" or (name == "auto" and (is_simulated() or why_no_gpu())):
        return Cpu(threads)
    index = int(name.partition(":")[2] or 0)
    try:
        return Simulator(index, threads) if is_simulated() else Cuda(index, threads)
    except DeviceError as error:
        raise DeviceError(f"cannot use {name}: {error}. To use CUDA, {INSTALL_HINT}.") from None


@contextmanager
def open_device(name: str = "auto", threads: int | None = None) -> Iterator["Device"]:
    check_device_name(name)
    device = _open(name, threads)
    try:
        yield device
    finally:
        device.close()
