"""The improvers and bounds of the engine, each of which a user can switch off by its name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gpu_sched.encoding.problem import Problem


@dataclass(frozen=True)
class Component:
    name: str
    """As in `--param without=NAME`."""
    supports: Callable[[Any], object]
    """Whether it can work on a problem, which is always one of its own shop."""

    def is_on(self, problem: Problem) -> bool:
        return self.name not in problem.without and bool(self.supports(problem))
