"""The list of all builds, and those that some objectives or instances need."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gpu_sched.devices.base import Kernel
from gpu_sched.encoding.tiers import specialised_tiers
from gpu_sched.model.instance import Instance
from gpu_sched.options import Options
from gpu_sched.shops.builds import GENERAL, MULTIPLIERS, SMALL_STEPS, Build
from gpu_sched.shops.graph.trimming import may_trim
from gpu_sched.shops.registry import shop_for, solvers
from gpu_sched_kernels.graph.batches import trim_setups
from gpu_sched_kernels.probe import count_threads
from gpu_sched_kernels.relaxation.balancing import balance
from gpu_sched_kernels.scenarios import draw_scenarios
from gpu_sched_kernels.tiers import EarlinessTardiness, LateJobs, MaxLateness, Tardiness

_SPECIALISED_FOR: dict[str, list[type]] = {
    "tardiness": [Tardiness],
    "completion": [Tardiness],
    "late-jobs": [LateJobs],
    "earliness-tardiness": [EarlinessTardiness, Tardiness],  # two-stage begins with tardiness
    "makespan": [MaxLateness],
    "max-lateness": [MaxLateness, Tardiness],  # it is also lowered by way of a sum
}
_ONLY_WIDE = {"climb_paths", "climb_completions"}
_ONLY_SPECIALISED = {"Paths", "CriticalBlocks", "StageOrders"}
"""Kernels and searches that are never given 32 bits, or any other objective."""


def _variants(kernel: Kernel, search: Any, on_gpu: bool) -> Iterator[Build]:
    widths = [np.int64] if kernel.__name__ in _ONLY_WIDE else [np.int64, np.int32]
    tiers = [GENERAL] * (type(search).__name__ not in _ONLY_SPECIALISED)
    tiers += specialised_tiers(kernel, search)
    for variant in itertools.product(tiers, widths, [False, True] if on_gpu else [False]):
        yield Build(kernel, search, *variant)


def every_build(on_gpu: bool) -> list[Build]:
    """The searches, which take longest, come first."""
    kernels = [*MULTIPLIERS, draw_scenarios, *([count_threads] if on_gpu else SMALL_STEPS)]
    kernels = [kernel for kernel in kernels if not (on_gpu and kernel is balance)]
    pairs = []
    for solver in solvers():
        pairs += [(kernel, one) for kernel, searches in solver.searches.items() for one in searches]
        kernels += [*solver.device_kernels, *(() if on_gpu else solver.host_kernels)]
    different: dict[Any, Build] = {}
    for kernel, search in [*pairs, *((kernel, None) for kernel in kernels)]:
        for build in _variants(kernel, search, on_gpu):
            different.setdefault(build.key, build)
    return list(different.values())


def of_objectives(objectives: Sequence[str], on_gpu: bool) -> list[Build]:
    """All general builds, and the specialised ones that these can use."""
    tiers = {tier for name in objectives for tier in _SPECIALISED_FOR.get(name, ())}
    return [one for one in every_build(on_gpu) if not one.is_specialised or type(one.tier) in tiers]


def of_instances(instances: list[Instance], goals: list[Options], on_gpu: bool) -> list[Build]:
    """Those that the default method may ask for."""
    needs = list[Build]()
    for instance, options in itertools.product(instances, goals):
        options.goal.check(instance)
        if solver := shop_for(instance).solver:
            problem = solver.encode(instance, options.goal)
            needs += solver.builds(problem, [problem.dtype])
            needs += [Build(trim_setups)] * may_trim(instance, options.goal)
    different = {(str(one), one.kernel): one for one in needs}.values()
    keys = {one._replace(shares_scratch=own).key for one in different for own in (False, on_gpu)}
    return [build for build in every_build(on_gpu) if build.key in keys]
