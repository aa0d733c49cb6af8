"""The published tabu searches."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.errors import InputError
from gpu_sched.methods import Method, Param
from gpu_sched.methods.chains import SHORTEST_ROUND, Entry, run_chains
from gpu_sched.methods.plans import move_steps, nanoseconds
from gpu_sched.methods.run import Run
from gpu_sched.methods.starts import feasible
from gpu_sched.model.instance import Instance
from gpu_sched.model.rationals import denoised
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.search.general import General
from gpu_sched_kernels.search.prefixes import Prefixes
from gpu_sched_kernels.tabu import memory as own
from gpu_sched_kernels.tabu.alpha_blocks import AlphaBlocks, NoBlocks
from gpu_sched_kernels.tabu.flow_blocks import FlowBlocks
from gpu_sched_kernels.tabu.search import advance_tabu
from gpu_sched_kernels.tabu.swaps import PlainSwaps

_LAUNCH_STEPS = 40_000_000


class TabuPlan(NamedTuple):
    parts: tuple[Any, Any]
    settings: dict[int, int]
    kept_words: int
    iterations: int
    """When no limit is given."""


def as_listed(instance: Instance) -> np.ndarray:
    return np.asarray(feasible(instance, np.arange(len(instance)))[0])


def by_due_date(instance: Instance) -> np.ndarray:
    if instance.due is None:
        return as_listed(instance)
    return np.asarray(feasible(instance, np.argsort(denoised(instance.due), kind="stable"))[0])


def _mover_steps(problem: Problem) -> int:
    return (problem.size + 32) * move_steps(problem)


def tabu_plan(problem: Problem, blocks: Any, settings: dict[int, int]) -> TabuPlan:
    common = {
        at.REACH: problem.size,
        own.MOST_SAVED: 0,
        own.LAUNCH_MOVERS: max(1, _LAUNCH_STEPS // _mover_steps(problem)),
    }
    search: Any = Prefixes() if problem.idle == "none" else General()
    if problem.is_plain and settings[own.LENGTH] == at.SWAP:
        search = PlainSwaps()
    settings = common | settings
    kept_words = own.memory_words(problem.size, settings[own.TENURE], settings[own.MOST_SAVED])
    return TabuPlan((search, blocks), settings, kept_words, problem.size)


def swap_plan(problem: Problem, params: Mapping[str, Any]) -> TabuPlan:
    settings = {own.LENGTH: at.SWAP, own.TENURE: params.get("tenure") or problem.size}
    blocks: Any = NoBlocks()
    if params.get("alpha") is not None:
        if not problem.is_plain or problem.grid.instance.due is None:
            raise InputError(
                "alpha needs due dates and one machine, with no setups, releases or idle time"
            )
        blocks, settings[own.ALPHA] = AlphaBlocks(), round(params["alpha"] * own.MILLION)
    return tabu_plan(problem, blocks, settings)


def insert_plan(problem: Problem, params: Mapping[str, Any]) -> TabuPlan:
    """The parameters that a method has say which blocks it uses."""
    settings = {
        own.LENGTH: 1,
        own.TENURE: params["tenure"] or problem.size,
        own.MOST_SAVED: params["memory"],
        own.CYCLE: params["cycle"],
    }
    blocks: Any = NoBlocks()
    if "phi" in params:
        constrained = problem.has_releases or len(problem.precedence) > 0
        if problem.machines != 2 or constrained or problem.grid.goal.objective != "tardiness":
            raise InputError(
                "these blocks need tardiness in a two-machine flow shop, "
                "with no release dates or precedence"
            )
        blocks = FlowBlocks()
        shares = {own.PHI: "phi", own.EPSILON: "epsilon", own.FEW: "few"}
        settings |= {
            setting: round(params.get(name, 0) * own.MILLION) for setting, name in shares.items()
        }
        settings[own.JOHNSON] = "semi" in params
        settings[own.SEMI_RULE] = _SEMI_RULES.index(params.get("semi", "none"))
        settings[own.LAMBDA] = problem.to_integer(params.get("lambda", 0))
    return tabu_plan(problem, blocks, settings)._replace(iterations=max(problem.size, 200))


Planner = Callable[[Problem, Mapping[str, Any]], TabuPlan]


def _entry(run: Run, device: Device, plan_for: Planner) -> Entry:
    own_order = as_listed if plan_for is swap_plan else by_due_date
    start = run.start_with(lambda: own_order(run.instance), device)
    # The list holds whole costs, and blocks need the due dates as given.
    terms = dataclasses.replace(run.problem.terms, due=run.problem.grid.due)
    run.problem = dataclasses.replace(run.problem, terms=terms, sums_whole_orders=True)
    plan, options = plan_for(run.problem, run.params), run.options
    has_limit = options.iterations is not None or options.time_limit is not None
    last = at.NO_COST if has_limit else plan.iterations
    if terms.never_negative:
        run.raise_bound(0)
    entry = Entry(run, plan.parts, plan.settings, start, lambda _: last, kept_words=plan.kept_words)
    one_mover = nanoseconds(plan.parts[0], _mover_steps(run.problem)) / 1e9
    entry.iteration_seconds = max(SHORTEST_ROUND, one_mover)
    return entry


def _method(plan_for: Planner, params: dict[str, Param]) -> Method:
    def solve(runs: list[Run], device: Device) -> None:
        run_chains(advance_tabu, runs, lambda run: _entry(run, device, plan_for), device, 1)

    params = {"tenure": Param(int, least=1, most=100_000), **params}
    return Method(solve, takes=("iterations", "start_from"), params=params, batches=True)


_SEMI_RULES = ("none", "A", "B", "C")
_JUMPS = {"memory": Param(int, 5, least=1, most=1000), "cycle": Param(int, 20, least=1)}
_BLOCKS = _JUMPS | {"phi": Param(float, 0.01, most=1)}
_JOHNSON = _BLOCKS | {
    "semi": Param(str, "A", choices=_SEMI_RULES),
    "epsilon": Param(float, 0.0, most=1),
    "lambda": Param(float, 100, most=1e18),
    "few": Param(float, 0.25, most=1),
}
METHODS = {
    "tabu-swap": _method(swap_plan, {"alpha": Param(float, most=4)}),
    "tabu-insert": _method(insert_plan, _JUMPS),
    "tabu-blocks": _method(insert_plan, _BLOCKS),
    "tabu-johnson": _method(insert_plan, _JOHNSON),
}
