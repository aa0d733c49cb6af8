"""The published tabu searches."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.errors import InputError
from gpu_sched.methods import Method, Param
from gpu_sched.methods.chains import Entry, run_chains
from gpu_sched.methods.plans import move_steps
from gpu_sched.methods.run import Run
from gpu_sched.model.precedence import nearest_feasible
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
    start: np.ndarray
    iterations: int
    """When no limit is given."""

    @property
    def kept_words(self) -> int:
        return own.memory_words(
            len(self.start), self.settings[own.TENURE], self.settings[own.MOST_SAVED]
        )


def tabu_plan(
    problem: Problem, blocks: Any, start: np.ndarray, settings: dict[int, int]
) -> TabuPlan:
    common = {
        at.REACH: problem.size,
        own.MOST_SAVED: 0,
        own.LAUNCH_MOVERS: max(1, _LAUNCH_STEPS // ((problem.size + 32) * move_steps(problem))),
    }
    search: Any = Prefixes() if problem.idle == "none" else General()
    if problem.is_plain and settings[own.LENGTH] == at.SWAP:
        search = PlainSwaps()
    return TabuPlan(
        (search, blocks),
        common | settings,
        nearest_feasible(start, problem.precedence),
        problem.size,
    )


def swap_plan(problem: Problem, params: Mapping[str, Any]) -> TabuPlan:
    settings = {own.LENGTH: at.SWAP, own.TENURE: params.get("tenure") or problem.size}
    blocks: Any = NoBlocks()
    if params.get("alpha") is not None:
        if not problem.is_plain or problem.grid.instance.due is None:
            raise InputError(
                "alpha needs due dates and one machine, with no setups, releases or idle time"
            )
        blocks, settings[own.ALPHA] = AlphaBlocks(), round(params["alpha"] * own.MILLION)
    return tabu_plan(problem, blocks, np.arange(problem.size), settings)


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
    start = np.argsort(problem.grid.due[0], kind="stable")
    return tabu_plan(problem, blocks, start, settings)._replace(iterations=max(problem.size, 200))


def _entry(run: Run, plan_for: Callable[[Problem, Mapping[str, Any]], TabuPlan]) -> Entry:
    # The list holds whole costs, and blocks need the due dates as given.
    terms = dataclasses.replace(run.problem.terms, due=run.problem.grid.due)
    run.problem = dataclasses.replace(run.problem, terms=terms, sums_whole_orders=True)
    plan, last = plan_for(run.problem, run.params), run.options.iterations
    run.order = plan.start if run.start_from is None else run.start_from
    if last is None:
        last = plan.iterations if run.options.time_limit is None else at.NO_COST
    if terms.never_negative:
        run.raise_bound(0)
    return Entry(
        run, plan.parts, plan.settings, run.order, lambda _: last, kept_words=plan.kept_words
    )


def _method(
    plan_for: Callable[[Problem, Mapping[str, Any]], TabuPlan], params: dict[str, Param]
) -> Method:
    def solve(runs: list[Run], device: Device) -> None:
        run_chains(advance_tabu, [_entry(run, plan_for) for run in runs], device, chains=1)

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
