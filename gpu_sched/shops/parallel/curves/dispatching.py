"""From when and where the jobs would start at the prices, to a plan."""

import numpy as np

from gpu_sched.devices.cpu import call_on_host
from gpu_sched.shops.parallel.curves.assignments import FractionalAssignment, TargetStarts
from gpu_sched_kernels.parallel.dispatching import Waiting, dispatch
from gpu_sched_kernels.relaxation.spreading import DRAW_STRIDE, GOLDEN

_LEEWAYS = np.unique(np.array([2, 3]) << np.arange(60)[:, None])
"""Each is rounded down to one of these, which bounds the number of lines."""
_LEAST_SHARE = 8
_STEPS_PER_JOB, _STEPS_PER_KIND = 700, 100


def dispatching_steps(assignment: FractionalAssignment) -> int:
    size, kinds = assignment.length.shape
    return size * (_STEPS_PER_JOB + _STEPS_PER_KIND * kinds + assignment.problem.queues)


def _choices(targets: TargetStarts, leeway: np.ndarray, draw: int) -> np.ndarray:
    """jobs × kinds: one that is drawn by its share, and the likely ones for about the same time.

    Draws alone would let the kinds' loads drift apart.
    """
    through, jobs = targets.share.cumsum(axis=1), np.arange(len(leeway))
    turns = np.argsort(np.argsort(targets.likeliest_start, kind="stable"))
    drawn = ((turns + draw * DRAW_STRIDE) * GOLDEN & 0xFFFF) * through[:, -1] >> 16
    own = jobs, (through <= drawn[:, None]).sum(axis=1)
    is_near = np.abs(targets.start - targets.start[own][:, None]) <= leeway + leeway[own][:, None]
    is_likely = targets.share * _LEAST_SHARE >= targets.share.max(axis=1, keepdims=True)
    is_chosen = is_near & is_likely
    is_chosen[own] = True
    return np.asarray(is_chosen)


def dispatched_plan(
    assignment: FractionalAssignment, targets: TargetStarts, draw: int, firmness: int
) -> np.ndarray:
    """Its entries come by start, and take no heed of precedence.

    Every job gains a leeway of one part in `firmness` of a mean length, as no start is met exactly.
    """
    work, (size, kinds) = assignment.problem.work, targets.share.shape
    leeway = targets.leeway + max(2, work.mean_duration // firmness)
    job, kind = np.nonzero(_choices(targets, leeway, draw))
    line = kind * len(_LEEWAYS) + np.searchsorted(_LEEWAYS, leeway[job, kind], "right") - 1
    ranked = np.lexsort((targets.start[job, kind], line))
    job, kind, front = job[ranked], kind[ranked], np.flatnonzero(np.diff(line[ranked], prepend=-1))
    waiting = Waiting(
        job, targets.start[job, kind], leeway[job, kind], assignment.head[job, kind],
        assignment.length[job, kind], front, np.append(front[1:], len(job)),
        np.searchsorted(kind[front], np.arange(kinds + 1)), np.zeros(size, np.int64),
    )  # fmt: skip
    plan = np.empty(size, np.int64)
    call_on_host(dispatch, waiting, work.kind, work.available.astype(np.int64), plan)
    return plan
