"""The MILP baselines."""

import functools
import importlib
import importlib.util
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.devices.compiling import off_the_clock
from gpu_sched.devices.host import memory_bytes
from gpu_sched.errors import InputError
from gpu_sched.methods import Method
from gpu_sched.methods.run import Run
from gpu_sched.methods.steps import start_with
from gpu_sched.milp.formulations import Jobs, disjunctive, positional
from gpu_sched.milp.model import Formulation, LicenceLimit, Request

_LARGEST_MODEL_NUMBER = 10**5
"""Larger times or weights are scaled down, since solvers' tolerances are absolute."""


class _Model(NamedTuple):
    formulate: Callable[[Jobs], Formulation]
    memory: Callable[[int], int]
    """The bytes that building and loading it takes, by the number of jobs."""


_MODELS = {
    "m1": _Model(functools.partial(positional, linear=False), lambda size: 150 * size**3),
    "m1-linear": _Model(functools.partial(positional, linear=True), lambda size: 150 * size**3),
    "m2": _Model(disjunctive, lambda size: 3000 * size**2),
}
_BYTES_PER_SECOND = 3e8
"""Roughly, until a solver first looks at the clock."""
_OPTIONS = {"threads": "threads", "seed": "seed", "randomseed": "seed", "timelimit": "time_limit"}
"""Solvers' parameters that the options of a solve stand for."""
_VOIDING_BOUNDS = (
    "cutoff", "objectivebound", "objectivetarget", "solverelaxation", "feasibilitytol",
    "intfeastol", "optimalitytol", "mipfeasibilitytolerance", "primalfeasibilitytolerance",
    "dualfeasibilitytolerance",
)  # fmt: skip
"""With these, what a solver calls its bound need not be one."""
_LICENCE = (
    "Gurobi's pip licence stops at 2,000 variables or rows, or 200 variables with a quadratic "
    "objective (m1 to 13 jobs, m1-linear to 43, m2 to 44)"
)


def _plain(name: str) -> str:
    return name.lower().replace("_", "")


def _solvers_with(name: str, solver: str) -> list[str]:
    """Of those that may run."""
    if option := _OPTIONS.get(_plain(name)):
        raise InputError(f"{name} is no parameter to pass on: use the option {option}")
    with off_the_clock():
        return [
            one
            for one, package in (("gurobi", "gurobipy"), ("highs", "highspy"))
            if solver in ("auto", one)
            and importlib.util.find_spec(package)
            and importlib.import_module(f"gpu_sched.milp.{one}").has_parameter(name)
        ]


class _Listener:
    """Solvers let big-M rows leak, so every solution is costed again from its order."""

    def __init__(self, run: Run, formulation: Formulation, unit: float) -> None:
        self._run, self._formulation, self._unit = run, formulation, unit
        voiding = [name for name in run.params if _plain(name) in _VOIDING_BOUNDS]
        self._trusts_bounds = not voiding
        if voiding:
            run.notes.append(f"With {voiding[0]} set, the solver's bound is not taken as a proof.")

    def offer(self, order: np.ndarray) -> None:
        problem = self._run.problem
        late = np.cumsum(problem.duration[0, order, 0]) - problem.terms.due[0, order]
        self._run.best.offer(order, int(problem.terms.weight[order] @ np.maximum(late, 0)))

    def solution(self, values: np.ndarray) -> None:
        order = self._formulation.order_of(values)
        if len(set(order.tolist())) == len(order):
            self.offer(order)

    def bound(self, bound: float) -> None:
        if 0 < bound < 1e30 and self._trusts_bounds:
            tolerance = 1e-4 + 1e-9 * bound if self._unit == 1 else 1e-4 + 1e-6 * bound
            self._run.best.raise_bound(max(0, math.ceil((bound - tolerance) * self._unit)))

    def should_stop(self) -> bool:
        self._run.clock.tick(is_frequent=True)
        return self._run.best.is_settled or self._run.clock.is_spent

    def interrupted(self) -> None:
        self._run.clock.stop.set()

    def ended(self, settings: Mapping[str, Any], nodes: int) -> None:
        self._run.effort.settings, self._run.effort.details["nodes"] = dict(settings), nodes


def _check(run: Run) -> None:
    name, size = run.options.method_name, len(run.instance)
    if (
        run.options.objective != "tardiness"
        or not run.problem.is_plain
        or len(run.instance.precedence)
        or run.problem.penalties
    ):
        raise InputError(
            f"method {name} models weighted tardiness on one machine, with no release dates, "
            "setups, deadlines or precedence: use the default method, or exact"
        )
    if (needed := _MODELS[name].memory(size)) > (most := min(memory_bytes() // 2, 8 << 30)):
        raise InputError(
            f"model {name} for {size:,} jobs would need about {needed >> 20:,} MB of memory, "
            f"above the limit of {most >> 20:,} MB: use the default method"
        )


def _run_on(solver: str, run: Run, request: Request) -> None:
    with off_the_clock():
        module = importlib.import_module(f"gpu_sched.milp.{solver}")
    run.effort.solver = solver
    module.solve(request)


def _licence_trouble(error: LicenceLimit) -> str:
    if error.is_size_limit:
        return f"the licence does not cover this model. {_LICENCE}"
    if "expired" in str(error).lower():
        return "its licence has expired. Renew it; for the pip licence, upgrade gurobipy"
    return "it has no valid licence"


def solve(runs: list[Run], device: Device) -> None:
    (run,) = runs
    if (given := run.start_from) is not None:
        start_with(run, lambda: given, device)
    _check(run)
    problem, options, name = run.problem, run.options, run.options.method_name
    due, weight = problem.terms.due[0], problem.terms.weight
    largest = (problem.grid.horizon + max(0, -int(due.min())), int(weight.max()))
    time_unit, weight_unit = (max(1, value / _LARGEST_MODEL_NUMBER) for value in largest)
    jobs = Jobs(
        problem.duration[0, :, 0] / time_unit, due / time_unit, weight / weight_unit, time_unit == 1
    )
    if not run.clock.affords(_MODELS[name].memory(problem.size) / _BYTES_PER_SECOND):
        return None
    formulation = _MODELS[name].formulate(jobs)
    listener, start = _Listener(run, formulation, time_unit * weight_unit), None
    run.best.raise_bound(0)
    if run.start_from is not None:
        listener.offer(run.start_from)
        start = formulation.values_of(run.start_from)
    request = Request(
        formulation.model,
        device.threads,
        options.seed % 2_000_000_000,
        lambda: run.clock.seconds_left,
        listener,
        start,
        run.params,
    )
    solvers = {"gurobi", "highs"} if options.solver == "auto" else {options.solver}
    solvers = solvers.intersection(*(_solvers_with(one, options.solver) for one in run.params))
    if not solvers:
        raise InputError(f"no one solver has all of the parameters {', '.join(run.params)}")
    if name == "m1" and "gurobi" not in solvers:
        raise InputError("HiGHS cannot take m1, whose objective is quadratic: use m1-linear")
    if "gurobi" in solvers:
        obstacle = 'gurobipy is not installed (pip install ".[gurobi]" in the project\'s folder)'
        try:
            if importlib.util.find_spec("gurobipy"):
                return _run_on("gurobi", run, request)
        except LicenceLimit as error:
            obstacle = f"{_licence_trouble(error)}. Gurobi says: {error}"
        if "highs" not in solvers or name == "m1":
            raise InputError(
                f"cannot use Gurobi: {obstacle}. Use a full licence (free for academics), "
                "or --solver highs with m1-linear or m2, or the default method."
            )
        run.notes.append(f"HiGHS ran in place of Gurobi: {obstacle.partition('. Gurobi says')[0]}.")
    return _run_on("highs", run, request)


METHODS = dict.fromkeys(
    _MODELS,
    Method(
        solve,
        takes=("solver", "start_from"),
        uses_gpu=False,
        repeats=False,
        passes_on=lambda name, solver: bool(_solvers_with(name, solver)),
    ),
)
