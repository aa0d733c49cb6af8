"""The options of a solve, checked once."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from gpu_sched.choices import DISTRIBUTIONS, METHODS, SOLVERS
from gpu_sched.devices import check_device_name
from gpu_sched.errors import InputError, check_choice, quoted
from gpu_sched.limits import MOST_CHAINS, MOST_THREADS
from gpu_sched.model.checks import finite_number, whole_number
from gpu_sched.model.goal import CostFunction, Goal
from gpu_sched.model.operations import is_operation, placing_of
from gpu_sched.support.user_code import Function, is_address, name_of


@dataclasses.dataclass(frozen=True)
class Options:
    """The keywords of `solve`, which documents them."""

    objective: str | CostFunction = "tardiness"
    idle: str = "none"
    due_cv: float | None = None
    method: str | Function = "auto"
    device: str = "auto"
    threads: int | None = None
    chains: int | None = None
    seed: int = 0
    time_limit: float | None = None
    iterations: int | None = None
    target: float | None = None
    start_from: Sequence[Any] | Mapping[Any, Any] | None = None
    solver: str = "auto"
    params: Mapping[str, Any] | None = None
    scenarios: int | None = None
    duration_cv: float | None = None
    distribution: str = "normal"
    on_progress: Callable[[Any], object] | None = None
    setup_weight: float = 0

    def __post_init__(self) -> None:
        check_method(self.method)
        check_choice("solver", self.solver, SOLVERS)
        check_choice("distribution", self.distribution, DISTRIBUTIONS)
        check_device_name(self.device)
        checks: dict[str, Callable[[str, Any], float]] = {
            "threads": lambda name, value: whole_number(name, value, 1, MOST_THREADS),
            "chains": lambda name, value: whole_number(name, value, 1, MOST_CHAINS),
            "iterations": lambda name, value: whole_number(name, value, 0),
            "scenarios": lambda name, value: whole_number(name, value, 1),
            "time_limit": lambda name, value: finite_number(name, value, 0),
            "due_cv": lambda name, value: finite_number(name, value, 0),
            "duration_cv": lambda name, value: finite_number(name, value, 0),
            "setup_weight": lambda name, value: finite_number(name, value, 0),
            "target": finite_number,
        }
        for name, check in checks.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(name, value))
        object.__setattr__(self, "seed", whole_number("seed", self.seed, 0, 2**63 - 1))
        if self.params is not None and not isinstance(self.params, Mapping):
            raise InputError(f"params must be a dict, not {quoted(self.params)}")
        if self.on_progress is not None and not callable(self.on_progress):
            raise InputError(f"on_progress must be a function, not {quoted(self.on_progress)}")
        if self.scenarios is None and (self.duration_cv or self.distribution != "normal"):
            raise InputError("duration_cv and distribution have no effect without scenarios")
        _ = self.goal

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Options":
        for name in keywords:
            check_choice("option", name, (field.name for field in dataclasses.fields(cls)))
        return cls(**keywords)

    @property
    def method_name(self) -> str:
        return name_of(self.method)

    @cached_property
    def goal(self) -> Goal:
        """What the reported cost measures."""
        drawn = self.scenarios is not None and self.objective != "expected-late-jobs"
        return Goal(self.objective, self.idle, None if drawn else self.due_cv, self.setup_weight)

    def stored(self) -> dict[str, Any]:
        """As JSON can hold them, without those left at their defaults."""
        values = {
            field.name: value
            for field in dataclasses.fields(self)
            if (value := getattr(self, field.name)) is not None
            and field.name != "on_progress"
            and (field.default is None or value != field.default)
        }
        if callable(self.method):
            values["method"] = self.method_name
        if callable(self.objective):
            values["objective"] = f"function {getattr(self.objective, '__qualname__', '')}"
        if self.start_from is not None:
            values["start_from"] = _plain_jobs(self.start_from)
        values.pop("params", None)
        if self.params:
            values["params"] = {
                key: value.tolist() if hasattr(value, "tolist") else value
                for key, value in self.params.items()
            }
        return values


def check_method(method: object) -> None:
    """A user's own is a function or its address, which is not imported here."""
    if callable(method) and name_of(method) in (*METHODS, "given"):
        raise InputError(f"{name_of(method)} is the name of a built-in method: rename yours")
    if not (callable(method) or is_address(method)):
        check_choice("method", method, METHODS)


def _plain_jobs(jobs: Any) -> Any:
    """A job, a list of them, or such lists by machine."""
    jobs = placing_of(jobs) if is_operation(jobs) else jobs
    if isinstance(jobs, Mapping):
        return {_plain_jobs(machine): _plain_jobs(own) for machine, own in jobs.items()}
    if isinstance(jobs, str):
        return jobs
    return list(map(_plain_jobs, jobs)) if isinstance(jobs, Iterable) else int(jobs)
