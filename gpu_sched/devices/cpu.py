"""The CPU: a team is a thread, and kernels run without the GIL."""

import collections
import contextlib
import os
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

import numpy as np

from gpu_sched.devices.base import Device, Kernel, Launch, Workspace
from gpu_sched.devices.cache import Compiler, load_or_build
from gpu_sched.devices.compiling import loading
from gpu_sched.devices.host import core_count, memory_bytes, processor_name
from gpu_sched.devices.relay import Lockstep, Relay
from gpu_sched_kernels.backend import cpu
from gpu_sched_kernels.backend.target import builds_for, type_key
from gpu_sched_kernels.layout import CPU_LANES, TeamShape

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
    def resident_teams(self) -> int:
        return self._threads

    def run(self, teams: range, *arguments: Any) -> None:
        """Helpers that are busy with other work are not waited for."""
        waiting = collections.deque(teams)

        def take_teams() -> None:
            with contextlib.suppress(IndexError):
                while True:
                    self._built(waiting.popleft(), *arguments)

        asked = [self._helpers.submit(take_teams) for _ in range(1, min(self._threads, len(teams)))]
        try:
            take_teams()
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

    def team_shape(self, useful_lanes: int) -> TeamShape:
        return TeamShape(1, CPU_LANES)

    def teams_to_fill(self, team: TeamShape) -> int:
        return self.threads

    def tally_copies(self, teams: int) -> int:
        return teams

    def free_bytes(self) -> int:
        return memory_bytes() // 2

    def workspace(self, teams: int, words: int, dtype: Any) -> Workspace:
        """Rows start on cache lines, so packs are aligned and threads share no line."""
        line = _CACHE_LINE // np.dtype(dtype).itemsize
        words = (words // line + 2) * line
        memory = np.empty(teams * words + line, dtype)
        start = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
        return Workspace(memory[start : start + teams * words].reshape(teams, words))

    def prepare(
        self,
        kernel: Kernel,
        arguments: tuple[Any, ...],
        team: TeamShape,
        shared_bytes: int = 0,
        is_light: bool = False,
    ) -> Launch:
        builds, key = builds_for(arguments), (kernel, type_key(arguments))
        if key not in builds:
            with loading():  # another thread may have built it meanwhile
                builds[key] = builds.get(key) or _load_or_build(kernel, arguments)
        return _CpuLaunch(builds[key].entry_point, self._pool, self.threads)

    def relay(self, teams: int) -> Lockstep:
        return Relay(teams, self._pool, self.threads) if self.threads > 1 else Lockstep(teams)

    def to_host(self, array: Any) -> np.ndarray:
        return np.asarray(array)

    def close(self) -> None:
        if _idle_pools.setdefault(self.threads, self._pool) is not self._pool:
            self._pool.shutdown(wait=False)


def call_on_host(kernel: Kernel, *arguments: Any, teams: int = 1) -> None:
    """For a serial kernel, whichever device searches."""
    with contextlib.closing(Cpu(1)) as core:
        core.run(kernel, teams, core.team_shape(1), *arguments)
