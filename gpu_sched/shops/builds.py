"""A build: a kernel compiled for one search, one tier and one integer width."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, get_type_hints

import numpy as np

from gpu_sched.devices.base import Kernel
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.tiers import tier_for
from gpu_sched.search.config import SearchConfig
from gpu_sched_kernels import precedence
from gpu_sched_kernels.backend.arrays import stand_in
from gpu_sched_kernels.backend.target import type_key
from gpu_sched_kernels.exact.costs import costs_at
from gpu_sched_kernels.objectives import WEIGHTED_TARDINESS
from gpu_sched_kernels.relaxation import balancing, dual_costs, spreading
from gpu_sched_kernels.tiers import Tier

BOTH_WIDTHS: list[type] = [np.int32, np.int64]
SMALL_STEPS: list[Kernel] = [
    precedence.repair, precedence.fill_from_the_end, precedence.pass_on, costs_at,
]  # fmt: skip
MULTIPLIERS: list[Kernel] = [spreading.spread, dual_costs.choose, balancing.balance]
GENERAL = WEIGHTED_TARDINESS
"""Any objective has the type of all."""


class Build(NamedTuple):
    kernel: Kernel
    search: Any = None
    tier: Tier = GENERAL
    width: type = np.int64
    shares_scratch: bool = False
    """On a GPU, small instances keep theirs in shared memory."""

    def __str__(self) -> str:
        parts = [self.search, *(self.search or ())] if self.search is not None else []
        words = [self.kernel.__name__, *(type(part).__name__ for part in parts)]
        words += [f"for {type(self.tier).__name__}"] * self.is_specialised
        return " ".join([*words, np.dtype(self.width).name, *["shared"] * self.shares_scratch])

    @property
    def is_specialised(self) -> bool:
        return type(self.tier) is not type(GENERAL)

    @property
    def arguments(self) -> tuple[Any, ...]:
        given = dict.fromkeys(("search", "tabu"), self.search)
        given |= dict.fromkeys(("tier", "objective"), self.tier)
        _, *wanted, _ = get_type_hints(self.kernel, include_extras=True).items()
        return tuple(
            given[name] if name in given else stand_in(kind, self.width, self.shares_scratch)
            for name, kind in wanted
        )

    @property
    def key(self) -> Any:
        """Builds with equal keys are the same."""
        return self.kernel, type_key(self.arguments)


def builds_of(
    kernels: Iterable[Kernel], problem: Problem, widths: list[type], search: Any = None
) -> Iterator[Build]:
    for kernel in kernels:
        tier = tier_for(problem.terms.objective, kernel, search)
        yield from (Build(kernel, search, tier, width) for width in widths)


def builds_of_search(config: SearchConfig, problem: Problem, widths: list[type]) -> Iterator[Build]:
    yield from builds_of([config.kernel], problem, widths, config.search)
    yield from builds_of([config.migration] if config.migration else [], problem, widths)
