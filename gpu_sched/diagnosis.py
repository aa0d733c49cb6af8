"""Checking that a device repeats the CPU's answer."""

import numpy as np

from gpu_sched.model.instance import Instance
from gpu_sched.result import Result
from gpu_sched.solving import solve


def small_solve(device: str) -> Result:
    """Larger than a warp and a vector, and long enough to include kicks."""
    random = np.random.default_rng(0)
    duration, due, weight = (random.integers(1, top, 40) for top in (100, 1200, 10))
    return solve(Instance(duration, due, weight), device=device, chains=2, iterations=25)
