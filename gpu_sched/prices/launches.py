"""Running a kernel over all jobs, in launches short enough for a time limit and a watchdog."""

from collections.abc import Iterator
from typing import Any

from gpu_sched.devices.base import Device, Kernel
from gpu_sched_kernels.prices.machine import Batch

_LAUNCH_STEPS = 40_000_000
_LEAST_TEAM_STEPS = 400_000
"""On a CPU, less is not worth waking a thread."""


class JobLaunches:
    def __init__(self, device: Device, size: int, job_steps: int, crew_per_job: bool) -> None:
        self._device, self._size, self._job_steps = device, size, job_steps
        self._at_once = min(size, max(1, _LAUNCH_STEPS // job_steps))
        self.team = device.team_shape(1)
        fewest = 1 if crew_per_job else self.team.threads
        if self.team.threads == 1:
            fewest = _LEAST_TEAM_STEPS // job_steps + 1
        self.teams = max(1, min(device.teams_to_fill(self.team), self._at_once // fewest))

    def run(
        self, kernel: Kernel, before: tuple[Any, ...], last: Any, shared_bytes: int = 0
    ) -> Iterator[int]:
        """The kernel's `Batch` stands between `before` and `last`. Yields each launch's steps."""
        like = *before, Batch(0, 0, 0), last
        launch = self._device.prepare(kernel, like, self.team, shared_bytes)
        for first in range(0, self._size, self._at_once):
            count = min(self._at_once, self._size - first)
            yield count * self._job_steps
            launch(self.teams, *before, Batch(first, -(-count // self.teams), first + count), last)
