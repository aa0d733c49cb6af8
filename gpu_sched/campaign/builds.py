"""The list of all builds: each kernel with each search, tier and integer width that it can get."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple, get_type_hints

import numpy as np

from gpu_sched.devices.base import Kernel
from gpu_sched.encoding.tiers import specialised_tiers
from gpu_sched_kernels import late_jobs, precedence, scenarios
from gpu_sched_kernels.backend.arrays import stand_in
from gpu_sched_kernels.backend.target import type_key
from gpu_sched_kernels.beam import growing, guide
from gpu_sched_kernels.meetings import crossing, merging, regrouping
from gpu_sched_kernels.objectives import WEIGHTED_TARDINESS
from gpu_sched_kernels.prices import balancing, booking, renting, spreading
from gpu_sched_kernels.probe import count_threads
from gpu_sched_kernels.proofs import (
    completions,
    costs,
    lattice,
    linking,
    queue_paths,
    queue_tree,
    thinning,
    tracing,
    tree,
)
from gpu_sched_kernels.queues import dealing, dispatching, rolling
from gpu_sched_kernels.queues.coupled import Coupled
from gpu_sched_kernels.queues.scenarios import score_queue_scenarios
from gpu_sched_kernels.queues.shifts import Queues
from gpu_sched_kernels.search.batches import BatchedChangeovers, BatchedGeneral, BatchedPrefixes
from gpu_sched_kernels.search.chain import advance
from gpu_sched_kernels.search.changeovers import Changeovers
from gpu_sched_kernels.search.dynasearch import Dynasearch
from gpu_sched_kernels.search.general import General, KeptStarts
from gpu_sched_kernels.search.paths import Paths
from gpu_sched_kernels.search.prefixes import Prefixes
from gpu_sched_kernels.search.reinsertion import Exchanges, advance_passes
from gpu_sched_kernels.search.retiming import Retiming
from gpu_sched_kernels.search.scores import score_all
from gpu_sched_kernels.search.waits import Waits
from gpu_sched_kernels.tabu.alpha_blocks import AlphaBlocks, NoBlocks
from gpu_sched_kernels.tabu.flow_blocks import FlowBlocks
from gpu_sched_kernels.tabu.search import Tabu, advance_tabu
from gpu_sched_kernels.tabu.swaps import PlainSwaps
from gpu_sched_kernels.tiers import Tier

SEARCHES: dict[Kernel, list[Any]] = {
    advance: [
        Queues(), Coupled(), Prefixes(), BatchedPrefixes(), Changeovers(), BatchedChangeovers(),
        General(), BatchedGeneral(), KeptStarts(), Dynasearch(), Retiming(), Waits(), Paths(),
    ],
    advance_tabu: [
        Tabu(Prefixes(), NoBlocks()), Tabu(Prefixes(), FlowBlocks()), Tabu(General(), NoBlocks()),
        Tabu(PlainSwaps(), NoBlocks()), Tabu(PlainSwaps(), AlphaBlocks()),
    ],
    advance_passes: [Prefixes(), General(), Exchanges()],
    score_all: [Prefixes(), Changeovers(), General(), Dynasearch()],
}  # fmt: skip
MEETINGS: list[Kernel] = [merging.merge, crossing.cross, regrouping.regroup]
PRICES: list[Kernel] = [spreading.spread, renting.choose, balancing.balance]
BEAMS: list[Kernel] = [growing.grow, guide.find_best_starts]
CURVES: list[Kernel] = [booking.book_starts, rolling.roll, dispatching.dispatch]
RISK: list[Kernel] = [scenarios.draw_scenarios, scenarios.score_scenarios, score_queue_scenarios]
TREE: list[Kernel] = [tree.explore, completions.complete]  # type: ignore[list-item]
QUEUE_TREE: list[Kernel] = [queue_tree.explore_queues, queue_paths.climb_paths]
LATTICE: list[Kernel] = [
    lattice.label, linking.link, linking.survey_columns, thinning.thin, tracing.climb_lattice,
]  # fmt: skip
SMALL_STEPS: list[Kernel] = [
    precedence.repair, precedence.fill_from_the_end, precedence.pass_on, costs.costs_at,
    dealing.deal,
]  # fmt: skip
LATE_JOBS: list[Kernel] = [late_jobs.least_late_weight]
_ON_THE_HOST = {*TREE, *QUEUE_TREE, *LATTICE, *SMALL_STEPS, balancing.balance, dispatching.dispatch}
_GENERAL = WEIGHTED_TARDINESS
"""Any objective has the type of all."""


class Build(NamedTuple):
    kernel: Kernel
    search: Any = None
    tier: Tier = _GENERAL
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
        return type(self.tier) is not type(_GENERAL)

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


def _variants(kernel: Kernel, on_gpu: bool) -> Iterator[Build]:
    widths = [np.int64] if kernel is queue_paths.climb_paths else [np.int64, np.int32]
    for search in SEARCHES.get(kernel, [None]):
        tiers = [_GENERAL] * (type(search) is not Paths) + [*specialised_tiers(kernel, search)]
        for variant in itertools.product(tiers, widths, [False, True] if on_gpu else [False]):
            yield Build(kernel, search, *variant)


def every_build(on_gpu: bool) -> list[Build]:
    """The searches, which take longest, come first."""
    kernels = [*SEARCHES, *MEETINGS, *PRICES, *BEAMS, *CURVES, *RISK, *TREE, *QUEUE_TREE]
    kernels += [*LATTICE, *SMALL_STEPS, *LATE_JOBS, *[count_threads] * on_gpu]
    different: dict[Any, Build] = {}
    for kernel in (one for one in kernels if not (on_gpu and one in _ON_THE_HOST)):
        for build in _variants(kernel, on_gpu):
            different.setdefault(build.key, build)
    return list(different.values())
