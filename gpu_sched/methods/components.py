"""The names of all improvers and bounds."""

from typing import Any

from gpu_sched.errors import check_choice
from gpu_sched.shops.registry import solvers


def component_names() -> list[str]:
    return sorted({one.name for solver in solvers() for one in solver.components})


def checked_names(parameter: str, value: Any) -> list[str]:
    """From a list of names, or a text with commas between them."""
    is_list = isinstance(value, list | tuple)
    names = value if is_list else [name.strip() for name in str(value).split(",") if name.strip()]
    for name in names:
        check_choice(f"name for {parameter}", name, component_names())
    return sorted(set(names))
