"""Building every kernel ahead, by solving a small instance of every kind in every way."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.campaign.workers import on_workers
from gpu_sched.choices import IDLE, METHODS
from gpu_sched.devices.cuda import Cuda
from gpu_sched.devices.host import core_count, memory_bytes
from gpu_sched.errors import DeviceError, InputError
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.risk.analysis import stability
from gpu_sched.search.moves import score_moves
from gpu_sched.solving import solve

_SHOPS = (
    "one machine", "setups", "release dates", "flow shop", "setups and release dates", "families",
    "families and release dates", "flow shop with setups", "parallel machines",
)  # fmt: skip
_SIZE, _PROVED_SIZE, _TINY_SIZE = 20, 14, 8
_WORKER_BYTES, _MOST_GPU_WORKERS = 1 << 30, 8
_SEARCHES = [name for name, module in METHODS.items() if module not in ("milp", "engine", "exact")]


class Rehearsal(NamedTuple):
    device: str
    has_large_scratch: bool
    """On a GPU, the kernels of a large instance keep theirs in global memory."""
    shop: str
    idle: str
    is_wide: bool
    """Whether it needs 64 bits."""
    objective: str
    has_deadlines: bool = False

    def __str__(self) -> str:
        idle = f", idle={self.idle}" * (self.idle != "none")
        deadlines = ", deadlines" * self.has_deadlines
        return f"{self.device}: {self.objective}, {self.shop}{idle}{deadlines}"

    @property
    def due_cv(self) -> float | None:
        return 0.1 if self.objective == "expected-late-jobs" else None

    def instance(self, size: int, has_precedence: bool = False) -> Instance:
        draw, heavy = np.random.default_rng(0).integers, 10**9 if self.is_wide else 1
        due, weight = draw(1, 3 * size, size), draw(1, 5, size) * heavy + draw(0, 2, size)
        fields: dict[str, Any] = {"duration": draw(1, 10, size), "due": due, "weight": weight}
        if self.objective == "piecewise":
            fields["cost_points"] = [[(d, 0), (d + 1, w)] for d, w in zip(due, weight, strict=True)]
        if "setups" in self.shop:
            fields["setup"] = draw(0, 5, (size, size))
        if "release" in self.shop:
            fields["release"] = draw(0, size, size)
        if "flow" in self.shop:
            fields["duration"] = draw(1, 10, (size, 2))
        if "parallel" in self.shop:
            fields["machines"] = 2
        if "families" in self.shop:
            fields |= {"family": np.arange(size) % 2, "family_setup": [[0, 9], [7, 0]]}
        if Goal(self.objective, due_cv=self.due_cv).takes_greatest:
            fields["duration"] = fields["duration"] * heavy + 1
        if self.has_deadlines:
            fields["deadline"] = [None] * (size - 1) + [fields["duration"].sum() + 3 * size]
        return Instance(**fields, precedence=[(size - 1, 0)] * has_precedence)

    def perform(self) -> None:
        Cuda.shares_scratch = not self.has_large_scratch
        goal: dict[str, Any] = {
            "objective": self.objective,
            "idle": self.idle,
            "due_cv": self.due_cv,
        }
        options: dict[str, Any] = goal | {"device": self.device}
        instance = self.instance(_SIZE)
        if instance.is_parallel:
            return self._perform_in_parallel(options)
        engine: dict[str, Any] = options | {"chains": 4, "iterations": 12, "threads": 1}
        for one in instance, self.instance(_SIZE, has_precedence=True):
            solve(one, **engine, params={"meet_every": 1, "prices": 0})
            solve(one, **engine, params={"prices": 1})
        if self.has_deadlines:  # the beams that repair an order are this objective's
            solve(one, "completion", device=self.device, iterations=12, params={"prices": 1})
        if self.objective == "max-lateness":  # it is also lowered by way of a sum
            solve(instance, **engine | dict[str, Any](objective="tardiness"))
        if instance.has_setups:
            solve(instance, **engine, setup_weight=1, params={"meet_every": 1})
        for method, params in [*((name, {}) for name in _SEARCHES), ("tabu-swap", {"alpha": 1})]:
            with suppress(InputError):  # it is not for this kind
                solve(instance, **options, method=method, params=params, threads=1)
        score_moves(instance, range(_SIZE), **options)
        solve(self.instance(_TINY_SIZE), **options)
        for one in instance, self.instance(2):  # scenarios make times finer, and so often wider
            solve(one, **engine, scenarios=2, duration_cv=0.5)
        for reference in ("auto", "tabu", "search"):
            varied: dict[str, Any] = options | {"due_cv": 0, "duration_cv": 0.1}
            stability(instance, [range(_SIZE)], scenarios=2, reference=reference, **varied)
        for method in ("exact", "branch-and-bound") if self.device == "cpu" else ():
            solve(self.instance(_PROVED_SIZE), **goal, method=method, time_limit=0.5, threads=1)
        return None

    def _perform_in_parallel(self, options: dict[str, Any]) -> None:
        """Setups and release dates need no kernels of their own here."""
        engine: dict[str, Any] = options | {"chains": 4, "iterations": 12, "threads": 1}
        instance, params = self.instance(_SIZE), {"meet_every": 1, "prices": 1}
        for one in instance, self.instance(_SIZE, has_precedence=self.idle == "none"):
            result = solve(one, **engine, params=params)
        solve(instance, **engine | dict[str, Any](iterations=40), params={"prices": 1})
        for one in instance, self.instance(2):
            solve(one, **engine, scenarios=2, duration_cv=0.5)
        varied: dict[str, Any] = options | {"due_cv": 0, "duration_cv": 0.1}
        stability(instance, [result.sequences or [range(_SIZE), []]], scenarios=2, **varied)
        solve(self.instance(_TINY_SIZE), **options)
        if self.device == "cpu":
            solve(self.instance(_PROVED_SIZE), **options, method="exact", time_limit=0.5, threads=1)


def rehearsals_for(devices: Sequence[str], objectives: Sequence[str]) -> list[Rehearsal]:
    """Neighbours need different kernels, so that workers seldom wait for each other."""
    both = False, True
    kinds = itertools.product(both, devices, both, _SHOPS, IDLE, both, objectives)
    every = (Rehearsal._make((*kind[1:], kind[0])) for kind in kinds)
    return list(filter(_exists, every))


def _exists(one: Rehearsal) -> bool:
    may_idle = Goal(one.objective, one.idle, one.due_cv).waits and "flow" not in one.shop
    if (one.has_large_scratch and one.device == "cpu") or (one.has_deadlines and one.is_wide):
        return False  # fines always need 64 bits
    return one.idle == "none" or may_idle


def _trouble_with(rehearsal: Rehearsal) -> str:
    try:
        rehearsal.perform()
    except DeviceError as error:
        return str(error)
    return ""


def rehearse(rehearsals: Sequence[Rehearsal]) -> Iterator[Rehearsal]:
    """On all cores. Yields each as it ends."""
    most = max(1, min(core_count(), memory_bytes() // _WORKER_BYTES, len(rehearsals)))
    if any(one.device != "cpu" for one in rehearsals):
        most = min(most, _MOST_GPU_WORKERS)
    for rehearsal, answer in on_workers(_trouble_with, rehearsals, most):
        died = answer.exception() and "its process died, perhaps for lack of memory"
        if trouble := died or answer.result():
            raise DeviceError(f"could not compile for {rehearsal}: {trouble}")
        yield rehearsal
