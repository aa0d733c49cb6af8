"""What a `Scorer` costs plans for routes with."""

from typing import Any

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.relaxation.launches import BLOCK_LAUNCH_STEPS
from gpu_sched.shops.graph.problem import GraphProblem
from gpu_sched.support.bulk import checkpoint
from gpu_sched_kernels.graph.costing import cost_plans
from gpu_sched_kernels.search.scores import FAULT, MALFORMED

_LEAST_BLOCK_OPERATIONS = 30_000
"""On a CPU, fewer are not worth waking a thread."""


class PlanCosts:
    def __init__(self, problem: GraphProblem, device: Device) -> None:
        self._device, self._block = device, device.block_shape(1)
        arrays = map(device.put, (problem.wide_data, problem.shape.words[None]))
        self._fixed = problem.terms.objective, *arrays
        words = self._block.threads * problem.shape.thread_words + 16
        blocks = min(device.blocks_to_fill(self._block), 1 + device.free_bytes() // (32 * words))
        self._scratch = device.xp.empty((blocks, words), np.int64)
        self._launch = device.prepare(cost_plans, (*self._fixed, *[self._scratch] * 3), self._block)

    def scores(self, plans: Any, task: int, swaps: bool = False) -> tuple[Any, None]:
        """As `Neighbourhoods.scores`, for costs only."""
        (count, size), threads = plans.shape, self._block.threads
        answers = self._device.xp.empty((count, 2), np.int64)
        wanted = (
            -(-count // threads) if threads > 1 else 1 + count * size // _LEAST_BLOCK_OPERATIONS
        )
        scratch = self._scratch[:wanted]
        at_once = len(scratch) * threads * max(1, BLOCK_LAUNCH_STEPS // (32 * size * threads))
        for first in range(0, count, at_once):
            checkpoint(first > 0)
            part = slice(first, first + at_once)
            self._launch(len(scratch), *self._fixed, plans[part], scratch, answers[part])
        answers[:, FAULT] *= MALFORMED
        return answers[:, None], None
