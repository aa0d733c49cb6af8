"""Running beam searches that the prices guide."""

from collections.abc import Generator

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.tiers import tier_for
from gpu_sched.relaxation.launches import BLOCK_LAUNCH_STEPS, RoundLaunches
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.permutation.beam import layout as on
from gpu_sched_kernels.permutation.beam.growing import grow
from gpu_sched_kernels.permutation.beam.guide import Guide
from gpu_sched_kernels.records import Beam

_MOST_BYTES = 512 << 20
_WIDEST = 1 << 16


def _node_steps(problem: Problem, window: int) -> int:
    return 200 + min(problem.size, window) * (problem.machines + 8 * problem.terms.steps) // 12


def widest_beam(problem: Problem, count: int) -> int:
    """For `count` beams at once. It depends on no device, so that runs repeat."""
    node_bytes = 4 * problem.size + 8 * on.memory_words(1024, problem.machines, on.WINDOW) // 1024
    in_a_launch = 2 * BLOCK_LAUNCH_STEPS // _node_steps(problem, on.WINDOW)
    return max(2, min(_WIDEST, in_a_launch, _MOST_BYTES // (count * node_bytes)))


def _priority_list(problem: Problem, order: np.ndarray, least_paid: np.ndarray) -> np.ndarray:
    size, terms = problem.size, problem.terms
    rows = np.zeros((on.DURATION + problem.machines, at.stride_for(size)), problem.dtype)
    by_job = {
        on.DUE: terms.due[0],
        on.WEIGHT: terms.weight,
        on.EXTRA: terms.extra,
        on.DEADLINE: problem.deadline,
        on.RELEASE: problem.release,
        on.ANCHOR: np.clip(least_paid, -problem.shape.unreached, problem.shape.unreached),
    }
    for row, values in by_job.items():
        rows[row, :size] = 0 if values is None else values[order]
    rows[on.JOB, :size], rows[on.RANK, order] = order, np.arange(size)
    rows[on.DURATION :, :size] = problem.duration[0, order].T
    return rows


def run_beams(
    problem: Problem, guide: Guide, order: np.ndarray, beams: Beam, device: Device
) -> Generator[int, None, np.ndarray]:
    """An order from each beam; all have one width. `order` is a feasible priority list."""
    size, machines, count, width = problem.size, problem.machines, len(beams.words), beams[0].width
    window = min(size, int((beams.behind + beams.ahead).max()))
    launches = RoundLaunches(device, beams, 32 * width)
    scratch = device.block_scratch(
        count, on.scratch_words(machines, launches.block.warps), problem.dtype
    )
    arrays = on.Beams(
        data=device.put(problem.data),
        shapes=device.put(problem.shape.words[None]),
        priority_list=device.put(
            _priority_list(problem, order, device.to_host(guide.paid) >> guide.cost_bits)
        ),
        states=launches.states,
        memory=device.xp.zeros((count, on.memory_words(width, machines, window)), np.int64),
        trails=device.xp.empty((count, size * width), np.int32),
        scratch=scratch.array,
    )
    fixed = tier_for(problem.terms.objective, grow), arrays, guide
    level_steps = (width + 8) * _node_steps(problem, window)
    yield from launches.run(grow, fixed, size, level_steps, scratch.shared_bytes)
    return device.to_host(arrays.trails[:, ::width]).astype(np.int64)
