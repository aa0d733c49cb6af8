"""Running beam searches that the prices guide."""

from collections.abc import Generator

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.beam import layout as on
from gpu_sched_kernels.beam.growing import grow
from gpu_sched_kernels.beam.guide import Guide
from gpu_sched_kernels.records import Beam

_LAUNCH_STEPS = 20_000_000
_MOST_BYTES = 512 << 20
_WIDEST = 1 << 16


def node_steps(machines: int, window: int) -> int:
    return 200 + window * (machines + 8) // 12


def run_beams(
    problem: Problem, guide: Guide, order: np.ndarray, beams: Beam, device: Device
) -> Generator[int, None, np.ndarray]:
    """An order from each beam. `order` is the line-up, and must respect precedence."""
    count = len(beams.words)
    size, terms, width = problem.size, problem.terms, int(beams.width.max())
    window = min(size, int((beams.behind + beams.ahead).max()))
    anchor = np.clip(
        device.to_host(guide.paid)[order] >> guide.cost_bits, 0, problem.shape.unreached
    )
    lineup = np.zeros((on.DURATION + problem.machines, at.stride_for(size)), problem.dtype)
    lineup[on.DURATION :, :size] = problem.duration[0, order].T
    lineup[on.JOB, :size], lineup[on.RANK, order], lineup[on.ANCHOR, :size] = (
        order,
        np.arange(size),
        anchor,
    )
    by_job = {
        on.DUE: terms.due[0],
        on.WEIGHT: terms.weight,
        on.EXTRA: terms.extra,
        on.RELEASE: problem.release,
    }
    for row, values in by_job.items():
        lineup[row, :size] = 0 if values is None else values[order]
    team = device.team_shape(32 * width)
    scratch = device.workspace(
        count, on.scratch_words(problem.machines, team.threads), problem.dtype
    )
    arrays = on.Beams(
        data=device.put(problem.data),
        shapes=device.put(problem.shape.words[None]),
        lineup=device.put(lineup),
        states=device.put(np.pad(beams.words, ((0, 0), (0, 32 - Beam.word_count)))),
        memory=device.xp.zeros((count, on.memory_words(width, problem.machines, window)), np.int64),
        trails=device.xp.empty((count, size * width), np.int32),
        scratch=scratch.array,
    )
    fixed = terms.objective, arrays, guide
    launch = device.prepare(grow, (*fixed, 0), team, scratch.shared_bytes)
    level_steps = (width + 8) * node_steps(problem.machines, window)
    at_once = max(1, _LAUNCH_STEPS // level_steps)
    for level in range(0, size, at_once):
        yield at_once * level_steps
        launch(count, *fixed, min(size, level + at_once))
    return np.array(
        [
            device.to_host(arrays.trails[k, : size * w : w])
            for k, w in enumerate(beams.width.tolist())
        ],
        np.int64,
    )


def widest_beam(problem: Problem, count: int) -> int:
    """It depends on no device, so that runs repeat."""
    node_bytes = 4 * problem.size + 8 * on.memory_words(1024, problem.machines, on.WINDOW) // 1024
    return max(4, min(_WIDEST, _MOST_BYTES // (count * node_bytes)))
