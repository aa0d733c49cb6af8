"""A CUDA GPU: a team is a block, and CuPy owns the memory."""

import functools
import importlib.util
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from gpu_sched.devices.base import Device, Kernel, Launch, Workspace
from gpu_sched.devices.compiling import compiling, one_process_at_a_time
from gpu_sched.devices.cpu import core_count
from gpu_sched.errors import DeviceError, DeviceFailure
from gpu_sched_kernels.backend.target import builds_for, type_key
from gpu_sched_kernels.layout import MOST_CREWS, WARP_LANES, TeamShape

SHARED_BYTES = 48 * 1024
_LIBRARIES = "cupy", "cuda.", "numba.cuda", "numba_cuda"
"""The modules whose errors are the GPU's begin so."""
_MOST_BLOCKS_PER_MULTIPROCESSOR = 16
_RESIDENT_THREADS = 1024
_MOST_WAVES = 2
_FEW_REGISTERS, _MOST_REGISTERS = 64, 128
"""For each thread. Fewer let more chains be resident; more would not fit the largest block."""


def is_simulated() -> bool:
    return os.environ.get("NUMBA_ENABLE_CUDASIM") == "1"


def missing_package() -> str | None:
    packages = {"cupy": "CuPy", "numba_cuda": "numba-cuda"}
    return next((name for key, name in packages.items() if not importlib.util.find_spec(key)), None)


def first_line(error: BaseException) -> str:
    return next((line.strip() for line in str(error).splitlines() if line.strip("= ")), repr(error))


def gpu_count() -> int:
    """Raises DeviceError, with the reason, if there is none."""
    if package := missing_package():
        raise DeviceError(f"{package} is not installed")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import cupy
        count = int(cupy.cuda.runtime.getDeviceCount())
    except Exception as error:  # a missing driver or library surfaces as many types
        raise DeviceError(f"no working NVIDIA GPU was found ({first_line(error)})") from None
    if not count:
        raise DeviceError("no NVIDIA GPU was found")
    return count


class _CudaLaunch(Launch):
    def __init__(
        self, built: Any, threads: int, shared_bytes: int, wait: Callable[[], None]
    ) -> None:
        self._built, self._wait = built, wait
        self._threads, self._shared_bytes = threads, shared_bytes

    @functools.cached_property
    def resident_teams(self) -> int:
        from gpu_sched_kernels.backend import cuda

        return cuda.resident_blocks(self._built, self._threads, self._shared_bytes)

    def run(self, teams: range, *arguments: Any) -> None:
        """A few waves at a time, so that a launch is not much longer than one team's work."""
        from gpu_sched_kernels.backend import cuda

        at_once = _MOST_WAVES * self.resident_teams
        for first in teams[::at_once]:
            blocks = min(at_once, teams.stop - first)
            cuda.launch(self._built, blocks, self._threads, self._shared_bytes, (first, *arguments))
            self._wait()


class Cuda(Device):
    shares_scratch = True
    """Where it fits. It is turned off to compile what large instances need."""

    def __init__(self, index: int, threads: int | None = None) -> None:
        self.name = f"cuda:{index}" if index else "cuda"
        self.threads, self._index = threads or core_count(), index
        self._open()

    def _open(self) -> None:
        if self._index >= (count := gpu_count()):
            raise DeviceError(f"there is no {self.name}: this machine has {count} GPU(s), from 0")
        import cupy

        self.xp, self._device = cupy, cupy.cuda.Device(self._index)
        self._before = cupy.cuda.runtime.getDevice()
        try:
            from gpu_sched_kernels.backend import cuda

            self._device.use()
            cuda.select_device(self._index)
            properties = cupy.cuda.runtime.getDeviceProperties(self._index)
        except Exception as error:
            raise DeviceError(f"{self.name} could not be opened ({error})") from None
        self.description = properties["name"].decode()
        self.has_watchdog = bool(properties.get("kernelExecTimeoutEnabled", True))
        self._multiprocessors = int(properties["multiProcessorCount"])

    def team_shape(self, useful_lanes: int) -> TeamShape:
        warps = 1 << min(MOST_CREWS, max(1, useful_lanes // WARP_LANES)).bit_length() - 1
        return TeamShape(warps * WARP_LANES, warps * WARP_LANES, warps)

    def teams_to_fill(self, team: TeamShape) -> int:
        blocks = min(_MOST_BLOCKS_PER_MULTIPROCESSOR, _RESIDENT_THREADS // team.threads)
        return self._multiprocessors * blocks

    def tally_copies(self, teams: int) -> int:
        return 1

    def free_bytes(self) -> int:
        pooled = self.xp.get_default_memory_pool().free_bytes()
        return int(self._device.mem_info[0] + pooled) * 3 // 4

    def workspace(self, teams: int, words: int, dtype: Any) -> Workspace:
        size = words * np.dtype(dtype).itemsize
        if size <= SHARED_BYTES and self.shares_scratch:
            return Workspace(self.xp.zeros(1, dtype), size)
        return Workspace(self.xp.empty((teams, -(-words // WARP_LANES) * WARP_LANES), dtype))

    def prepare(
        self,
        kernel: Kernel,
        arguments: tuple[Any, ...],
        team: TeamShape,
        shared_bytes: int = 0,
        is_light: bool = False,
    ) -> Launch:
        from gpu_sched_kernels.backend import cuda

        registers = _FEW_REGISTERS if is_light and shared_bytes else _MOST_REGISTERS
        builds, key = builds_for(arguments), (kernel, type_key(arguments), self._index, registers)
        if key not in builds:
            with compiling(cuda.compile_events()), one_process_at_a_time(kernel.__name__, key[1]):
                builds[key] = cuda.build(kernel, arguments, registers)
        return _CudaLaunch(builds[key], team.threads, shared_bytes, self._synchronize)

    def _synchronize(self) -> None:
        self._device.synchronize()
        self.has_run_cuda = True

    @contextmanager
    def explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not any(kind.__module__.startswith(_LIBRARIES) for kind in type(error).__mro__):
                raise
            cause = first_line(error)
            is_full = isinstance(error, MemoryError) or re.search("(?i)out.of.memory", cause)
            what = "ran out of memory" if is_full else "failed"
            raise DeviceFailure(f"{self.name} {what} ({cause})") from error

    def to_host(self, array: Any) -> np.ndarray:
        return np.asarray(self.xp.asnumpy(array))

    def close(self) -> None:
        with suppress(RuntimeError):  # a GPU that has failed refuses this too
            self.xp.cuda.Device(self._before).use()


class Simulator(Cuda):
    """Numba's CUDA simulator: Python threads on NumPy memory, for tests and debugging."""

    def _open(self) -> None:
        self.xp, self.description = np, "Numba's CUDA simulator"

    def team_shape(self, useful_lanes: int) -> TeamShape:
        return TeamShape(2, 2, 2)

    def teams_to_fill(self, team: TeamShape) -> int:
        return 2

    def free_bytes(self) -> int:
        return 1 << 30

    def _synchronize(self) -> None:
        pass

    def to_host(self, array: Any) -> np.ndarray:
        return np.array(array)

    def close(self) -> None:
        pass
