"""The names of all improvers and bounds."""

from typing import Any

from gpu_sched.errors import check_choice
from gpu_sched.methods import dealing, parting, pricing, refining, shaping, squeezing
from gpu_sched.proofs import (
    bottlenecks,
    branch_and_bound,
    late_jobs,
    price_bounds,
    provers,
    rules,
)
from gpu_sched.proofs.parallel import loads, paths
from gpu_sched.search.components import Component

_MODULES = (
    shaping, squeezing, pricing, dealing, refining, parting,
    rules, late_jobs, bottlenecks, loads, price_bounds, paths,
    branch_and_bound, provers,
)  # fmt: skip
COMPONENTS = {
    one.name: one for module in _MODULES for one in vars(module).values() if type(one) is Component
}


def checked_names(parameter: str, value: Any) -> frozenset[str]:
    """From a list of names, or a text with commas between them."""
    is_list = isinstance(value, list | tuple)
    names = value if is_list else [name.strip() for name in str(value).split(",") if name.strip()]
    for name in names:
        check_choice(f"name for {parameter}", name, COMPONENTS)
    return frozenset(names)
