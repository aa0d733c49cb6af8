"""The published tabu searches."""

import dataclasses
from collections.abc import Mapping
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
from gpu_sched_kernels.tabu.search import advance_tabu

_LAUNCH_STEPS = 40_000_000


class TabuPlan(NamedTuple):
    parts: tuple[Any, Any]
    settings: dict[int, int]
    start: np.ndarray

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
    search = Prefixes() if problem.idle == "none" else General()
    return TabuPlan(
        (search, blocks), common | settings, nearest_feasible(start, problem.precedence)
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


def run_tabu(runs: list[Run], device: Device, plan_for: Any) -> None:
    entries = []
    if (runs[0].options.chains or 1) > 1:
        raise InputError("a tabu search draws no random numbers, so it runs one chain")
    for run in runs:
        # Entries hold whole costs, and blocks need the true due dates.
        problem = run.problem
        terms = dataclasses.replace(problem.terms, due=problem.grid.due)
        run.problem = dataclasses.replace(problem, terms=terms, sums_whole_orders=True)
        plan = plan_for(run.problem, run.params)
        run.order = plan.start if run.start_from is None else run.start_from
        last = run.options.iterations
        if last is None:
            last = len(run.order) if run.options.time_limit is None else at.NO_COST
        if run.problem.terms.never_negative:
            run.raise_bound(0)
        entries.append(
            Entry(
                run,
                plan.parts,
                plan.settings,
                run.order,
                lambda _, last=last: last,
                kept_words=plan.kept_words,
            )
        )  # type: ignore[misc]
    run_chains(advance_tabu, entries, device, chains=1)


TENURE = Param(int, least=1, most=100_000)
METHODS = {
    "tabu-swap": Method(
        lambda runs, device: run_tabu(runs, device, swap_plan),
        takes=("chains", "iterations", "start_from"),
        params={"alpha": Param(float, least=0, most=4), "tenure": TENURE},
        batches=True,
    )
}
