"""Cutting work into launches that are short enough for a time limit and a watchdog."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpu_sched.devices.base import Device, Kernel
from gpu_sched_kernels.backend.named_words import Record
from gpu_sched_kernels.relaxation.machine import Batch

BLOCK_LAUNCH_STEPS = 20_000_000
_LAUNCH_STEPS = 40_000_000
_STATE_WORDS = 32
_LEAST_BLOCK_STEPS = 400_000
"""On a CPU, less is not worth waking a thread."""


class JobLaunches:
    """For a kernel that passes over all jobs."""

    def __init__(self, device: Device, size: int, job_steps: int, warp_per_job: bool) -> None:
        self._device, self._size, self._job_steps = device, size, job_steps
        self._at_once = min(size, max(1, _LAUNCH_STEPS // job_steps))
        self.block = device.block_shape(1)
        fewest = 1 if warp_per_job else self.block.threads
        if self.block.threads == 1:
            fewest = _LEAST_BLOCK_STEPS // job_steps + 1
        self.blocks = max(1, min(device.blocks_to_fill(self.block), self._at_once // fewest))

    def run(
        self, kernel: Kernel, before: tuple[Any, ...], last: Any, shared_bytes: int = 0
    ) -> Iterator[int]:
        """The kernel's `Batch` stands between `before` and `last`. Yields each launch's steps."""
        like = *before, Batch(0, 0, 0), last
        launch = self._device.prepare(kernel, like, self.block, shared_bytes)
        for first in range(0, self._size, self._at_once):
            count = min(self._at_once, self._size - first)
            yield count * self._job_steps
            launch(
                self.blocks, *before, Batch(first, -(-count // self.blocks), first + count), last
            )


class RoundLaunches:
    """For a kernel whose blocks each keep a state, and go on to the round that it is told."""

    def __init__(self, device: Device, states: Record, useful_lanes: int) -> None:
        self._device, self.blocks = device, len(states.words)
        self.block = device.block_shape(useful_lanes)
        # Padded, so that two threads never write to one cache line.
        padding = _STATE_WORDS - states.word_count
        self.states = device.put(np.pad(states.words, ((0, 0), (0, padding))))

    def run(
        self,
        kernel: Kernel,
        before: tuple[Any, ...],
        rounds: int,
        round_steps: int,
        shared_bytes: int = 0,
    ) -> Iterator[int]:
        """Yields each launch's steps."""
        launch = self._device.prepare(kernel, (*before, 0), self.block, shared_bytes)
        waves = -(-self.blocks // self._device.blocks_to_fill(self.block))
        at_once = max(1, BLOCK_LAUNCH_STEPS // (round_steps * waves))
        for done in range(0, rounds, at_once):
            until = min(rounds, done + at_once)
            yield (until - done) * round_steps
            launch(self.blocks, *before, until)
