"""A CUDA GPU: numba-cuda runs the kernels, and CuPy owns the memory."""

import functools
import importlib.util
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

import numpy as np

from gpu_sched.devices.base import BlockScratch, Device, Kernel, Launch
from gpu_sched.devices.cache import Compiler, load_or_build
from gpu_sched.devices.compiling import loading, off_the_clock
from gpu_sched.devices.extras import card_loads, cuda_extra
from gpu_sched.devices.host import core_count
from gpu_sched.errors import DeviceError, DeviceFailure, NoGpu
from gpu_sched_kernels.backend.target import builds_for, can_cache, type_key
from gpu_sched_kernels.layout import MOST_WARPS, WARP_LANES, BlockShape

SHARED_BYTES = 48 * 1024
_LIBRARIES = "cupy", "cuda.", "numba.cuda", "numba_cuda"
"""The modules whose errors are the GPU's begin so."""
_MOST_BLOCKS_PER_MULTIPROCESSOR = 16
_RESIDENT_THREADS = 1024
_MOST_WAVES = 2
_NO_DEVICE = 100
"""CUDA's status when it sees no card, as with an empty CUDA_VISIBLE_DEVICES."""
_SIMILAR_LOAD = 0.2
_FEW_REGISTERS, _MOST_REGISTERS = 64, 128
"""For each thread. Fewer let more chains be resident; more would not fit the largest block."""


def is_simulated() -> bool:
    return os.environ.get("NUMBA_ENABLE_CUDASIM") == "1"


def missing_package() -> str | None:
    packages = {"cupy": "CuPy", "numba_cuda": "numba-cuda"}
    return next((name for key, name in packages.items() if not importlib.util.find_spec(key)), None)


def first_line(error: BaseException) -> str:
    return next((line.strip() for line in str(error).splitlines() if line.strip("= ")), repr(error))


def _import_cupy() -> Any:
    if package := missing_package():
        raise NoGpu(f"{package} is not installed")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import cupy
    except OSError as error:
        raise DeviceError(
            f"CuPy cannot start ({first_line(error)}). It keeps a cache in the home folder: if "
            "that cannot be written to, set CUPY_CACHE_DIR to a folder that can"
        ) from None
    except Exception as error:  # a missing library surfaces as many types
        kind = DeviceError if cuda_extra() else NoGpu
        raise kind(f"CuPy cannot be loaded ({first_line(error)})") from None
    return cupy


def as_cupy(array: Any) -> Any:
    return _import_cupy().asarray(array)


def gpu_count() -> int:
    """Raises NoGpu if there is none, and DeviceError if one may be there but cannot be reached."""
    runtime = _import_cupy().cuda.runtime
    try:
        count = int(runtime.getDeviceCount())
    except Exception as error:
        if getattr(error, "status", None) != _NO_DEVICE and cuda_extra():
            raise DeviceError(f"CuPy cannot reach the driver ({first_line(error)})") from None
        raise NoGpu(f"no NVIDIA GPU was found ({first_line(error)})") from None
    if not count:
        raise NoGpu("no NVIDIA GPU was found")
    return count


def gpus_by_load() -> list[int]:
    """The idle ones first. Asking CUDA for a card's free memory would open a context on it."""
    gpus = list(range(gpu_count()))
    if len(gpus) > 1 and (loads := card_loads()):
        bus_of = _import_cupy().cuda.runtime.deviceGetPCIBusId
        gpus.sort(key=lambda gpu: loads.get(bus_of(gpu)[-7:].upper(), 0) // _SIMILAR_LOAD)
    return gpus


def _device_in_use(cupy: Any) -> int | None:
    """The caller's own. CUDA names card 0 even if none is in use, and selecting it opens it."""
    with suppress(Exception):
        if cupy.cuda.driver.ctxGetCurrent():
            return int(cupy.cuda.runtime.getDevice())
    return None


@functools.cache
def _take_cupys_compiler_off_the_clock() -> None:
    """CuPy compiles each array function at its first use, which can fall within a search."""
    from cupy.cuda import compiler

    if build := getattr(compiler, "_compile_with_cache_cuda", None):
        compiler._compile_with_cache_cuda = off_the_clock()(build)


class _CudaLaunch(Launch):
    def __init__(
        self, built: Any, threads: int, shared_bytes: int, wait: Callable[[], None]
    ) -> None:
        self._built, self._wait = built, wait
        self._threads, self._shared_bytes = threads, shared_bytes

    @functools.cached_property
    def resident_blocks(self) -> int:
        from gpu_sched_kernels.backend import cuda

        return cuda.resident_blocks(self._built, self._threads, self._shared_bytes)

    def run(self, blocks: range, *arguments: Any) -> None:
        """A few waves at a time, so that a launch is not much longer than one block's work."""
        from gpu_sched_kernels.backend import cuda

        at_once = _MOST_WAVES * self.resident_blocks
        for first in blocks[::at_once]:
            count = min(at_once, blocks.stop - first)
            cuda.launch(self._built, count, self._threads, self._shared_bytes, (first, *arguments))
            self._wait()


class Cuda(Device):
    def __init__(self, index: int, threads: int | None = None) -> None:
        self.name = f"cuda:{index}" if index else "cuda"
        self.threads, self._index = threads or core_count(), index
        self._open()

    def _open(self) -> None:
        if self._index >= (count := gpu_count()):
            raise DeviceError(f"there is no {self.name}: this machine has {count} GPU(s), from 0")
        import cupy

        self.xp, self._device = cupy, cupy.cuda.Device(self._index)
        self._before = _device_in_use(cupy)
        _take_cupys_compiler_off_the_clock()
        try:
            from gpu_sched_kernels.backend import cuda

            self._device.use()
            cuda.select_device(self._index)
            properties = cupy.cuda.runtime.getDeviceProperties(self._index)
        except Exception as error:
            raise DeviceError(f"{self.name} could not be opened ({first_line(error)})") from None
        self.description = properties["name"].decode()
        self.has_watchdog = bool(properties.get("kernelExecTimeoutEnabled", True))
        self._multiprocessors = int(properties["multiProcessorCount"])

    def block_shape(self, useful_lanes: int) -> BlockShape:
        warps = 1 << min(MOST_WARPS, max(1, useful_lanes // WARP_LANES)).bit_length() - 1
        return BlockShape(warps * WARP_LANES, warps * WARP_LANES, warps)

    def blocks_to_fill(self, block: BlockShape) -> int:
        blocks = min(_MOST_BLOCKS_PER_MULTIPROCESSOR, _RESIDENT_THREADS // block.threads)
        return self._multiprocessors * blocks

    def tally_copies(self, blocks: int) -> int:
        return 1

    def free_bytes(self) -> int:
        pooled = self.xp.get_default_memory_pool().free_bytes()
        return int(self._device.mem_info[0] + pooled) * 3 // 4

    def block_scratch(self, blocks: int, words: int, dtype: Any) -> BlockScratch:
        size = words * np.dtype(dtype).itemsize
        if size <= SHARED_BYTES:
            return BlockScratch(self.xp.zeros(1, dtype), size)
        return BlockScratch(self.xp.empty((blocks, -(-words // WARP_LANES) * WARP_LANES), dtype))

    def prepare(
        self,
        kernel: Kernel,
        arguments: tuple[Any, ...],
        block: BlockShape,
        shared_bytes: int = 0,
        is_light: bool = False,
    ) -> Launch:
        registers = _FEW_REGISTERS if is_light and shared_bytes else _MOST_REGISTERS
        builds, key = builds_for(arguments), (kernel, type_key(arguments), self._index, registers)
        if key not in builds:
            with loading():
                builds[key] = self._load_or_build(kernel, arguments, registers)
        return _CudaLaunch(builds[key], block.threads, shared_bytes, self._synchronize)

    def _load_or_build(self, kernel: Kernel, arguments: tuple[Any, ...], registers: int) -> Any:
        from numba.core.errors import NumbaError

        from gpu_sched_kernels.backend import cuda

        build = functools.partial(cuda.build, registers=registers)
        if cuda.SIMULATED:
            return build(kernel, arguments)
        load, details = functools.partial(cuda.from_bytes, kernel), (cuda.toolchain(), registers)
        try:
            return load_or_build(
                Compiler(cuda.__name__, details, build, cuda.to_bytes, load), kernel, arguments
            )
        except NumbaError as error:
            if can_cache(arguments):
                raise
            raise DeviceFailure(
                f"{self.name} cannot compile the cost function, which on a GPU may use only "
                "numbers, math and the elements of arrays"
            ) from error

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

    def selected(self) -> AbstractContextManager[object]:
        return getattr(self, "_device", None) or nullcontext()

    def to_host(self, array: Any) -> np.ndarray:
        return np.asarray(self.xp.asnumpy(array))

    def close(self) -> None:
        with suppress(RuntimeError):  # a GPU that has failed refuses this too
            if self._before not in (None, self._index):
                self.xp.cuda.Device(self._before).use()


class Simulator(Cuda):
    """Numba's CUDA simulator: Python threads on NumPy memory, for tests and debugging."""

    def _open(self) -> None:
        self.xp, self.description = np, "Numba's CUDA simulator"

    def block_shape(self, useful_lanes: int) -> BlockShape:
        return BlockShape(2, 2, 2)

    def blocks_to_fill(self, block: BlockShape) -> int:
        return 2

    def free_bytes(self) -> int:
        return 1 << 30

    def _synchronize(self) -> None:
        pass

    def to_host(self, array: Any) -> np.ndarray:
        return np.array(array)

    def close(self) -> None:
        pass
