"""The CPU: a block is a thread, and kernels run without the GIL."""

import collections
import contextlib
import os
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

import numpy as np

from gpu_sched.devices.base import BlockScratch, Device, Kernel, Launch
from gpu_sched.devices.cache import Compiler, load_or_build
from gpu_sched.devices.compiling import loading
from gpu_sched.devices.host import core_count, memory_bytes, processor_name
from gpu_sched.devices.relay import Lockstep, Relay
from gpu_sched_kernels.backend import cpu
from gpu_sched_kernels.backend.target import builds_for, type_key
from gpu_sched_kernels.layout import CPU_LANES, BlockShape

_CACHE_LINE = 64
_idle_pools: dict[int, ThreadPoolExecutor] = {}
"""By thread count. Starting a thread takes as long as solving a small instance."""
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle_pools.clear)


def _load_or_build(kernel: Kernel, arguments: tuple[Any, ...]) -> Any:
    compiler = Compiler(cpu.__name__, cpu.toolchain(), cpu.build, cpu.to_bytes, cpu.from_bytes)
    return load_or_build(compiler, kernel, arguments)


class _CpuLaunch(Launch):
    def __init__(self, built: Any, helpers: Executor, threads: int) -> None:
        self._built, self._helpers, self._threads = built, helpers, threads

    @property
    def resident_blocks(self) -> int:
        return self._threads

    def run(self, blocks: range, *arguments: Any) -> None:
        """Helpers that are busy with other work are not waited for."""
        if len(blocks) == 1:
            return self._built(blocks.start, *arguments)
        waiting = collections.deque(blocks)

        def take_blocks() -> None:
            with contextlib.suppress(IndexError):
                while True:
                    self._built(waiting.popleft(), *arguments)

        asked = [
            self._helpers.submit(take_blocks) for _ in range(1, min(self._threads, len(blocks)))
        ]
        try:
            take_blocks()
        finally:
            waiting.clear()
            for helper in asked:
                if not helper.cancel():
                    helper.result()


class Cpu(Device):
    name = "cpu"
    xp = np

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or core_count()
        self.description = processor_name()
        idle = _idle_pools.pop(self.threads, None)
        self._pool = idle or ThreadPoolExecutor(max(1, self.threads - 1))

    def block_shape(self, useful_lanes: int) -> BlockShape:
        return BlockShape(1, CPU_LANES)

    def blocks_to_fill(self, block: BlockShape) -> int:
        return self.threads

    def tally_copies(self, blocks: int) -> int:
        return blocks

    def free_bytes(self) -> int:
        return memory_bytes() // 2

    def block_scratch(self, blocks: int, words: int, dtype: Any) -> BlockScratch:
        """Rows start on cache lines, so vectors are aligned and threads share no line."""
        line = _CACHE_LINE // np.dtype(dtype).itemsize
        words = (words // line + 2) * line
        memory = np.empty(blocks * words + line, dtype)
        start = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
        return BlockScratch(memory[start : start + blocks * words].reshape(blocks, words))

    def prepare(
        self,
        kernel: Kernel,
        arguments: tuple[Any, ...],
        block: BlockShape,
        shared_bytes: int = 0,
        is_light: bool = False,
    ) -> Launch:
        builds, key = builds_for(arguments), (kernel, type_key(arguments))
        if key not in builds:
            with loading():  # another thread may have built it meanwhile
                builds[key] = builds.get(key) or _load_or_build(kernel, arguments)
        return _CpuLaunch(builds[key].entry_point, self._pool, self.threads)

    def relay(self, blocks: int) -> Lockstep:
        return Relay(blocks, self._pool, self.threads) if self.threads > 1 else Lockstep(blocks)

    def to_host(self, array: Any) -> np.ndarray:
        return np.asarray(array)

    def close(self) -> None:
        if _idle_pools.setdefault(self.threads, self._pool) is not self._pool:
            self._pool.shutdown(wait=False)


def call_on_host(kernel: Kernel, *arguments: Any, blocks: int = 1) -> None:
    """For a serial kernel, whichever device searches."""
    with contextlib.closing(Cpu(1)) as core:
        core.run(kernel, blocks, core.block_shape(1), *arguments)
