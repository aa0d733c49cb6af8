"""Which kernels have a specialised build for which objectives. All others share a general one.

The tier never changes a plan. A build is listed here only if benchmarks/tiers.py shows it to pay.
"""

from typing import Any

import numpy as np

from gpu_sched_kernels.objectives import WEIGHTED_TARDINESS, Objective
from gpu_sched_kernels.tiers import (
    EarlinessTardiness,
    LateJobs,
    MaxLateness,
    Tardiness,
    Tier,
    objective_of,
)

_TARDINESS, _EARLY_AND_LATE, _LATENESS = Tardiness(), EarlinessTardiness(), MaxLateness()
SPECIALISED: dict[str, tuple[Tier, ...]] = {
    "Dynasearch": (_TARDINESS, _EARLY_AND_LATE),
    "Waits": (_TARDINESS,),
    "Retiming": (_EARLY_AND_LATE,),
    "Changeovers": (_TARDINESS, _EARLY_AND_LATE),
    "Prefixes": (_TARDINESS,),
    "Paths": (_LATENESS,),
    "Queues": (_TARDINESS, _LATENESS),
    "CriticalBlocks": (_LATENESS,),
    "StageOrders": (_LATENESS,),
    "ExactMoves": (_TARDINESS,),
    "Plain": (_TARDINESS, LateJobs()),
    "grow": (_TARDINESS,),
    "score_scenarios": (_TARDINESS,),
}
"""By the name of the search that scores a kernel's moves, or else of the kernel."""


def specialised_tiers(kernel: Any, search: Any = None) -> tuple[Tier, ...]:
    if "tier" not in kernel.__annotations__:
        return ()
    scorer = getattr(search, "scorer", search)
    return SPECIALISED.get(kernel.__name__ if search is None else type(scorer).__name__, ())


def tier_for(objective: Objective, kernel: Any, search: Any = None) -> Tier:
    """What the kernel is to be given for its objective."""
    fitting = (one for one in specialised_tiers(kernel, search) if objective_of(one) == objective)
    return next(fitting, objective)


def is_light(search: Any, tier: Tier, width: type) -> bool:
    """Whether the build was seen to fit 64 registers."""
    is_tardiness = objective_of(tier) == WEIGHTED_TARDINESS
    return type(search).__name__ == "Dynasearch" and is_tardiness and width is np.int32
