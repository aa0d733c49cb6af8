"""Solving every scenario of a batch afresh, a team for each."""

from typing import Any

import numpy as np

from gpu_sched.devices.base import Kernel
from gpu_sched.encoding.problem import Problem
from gpu_sched.errors import InputError, check_choice
from gpu_sched.methods import late_jobs
from gpu_sched.methods.chains import STATE_WORDS, workspace_words
from gpu_sched.methods.plans import plan_for
from gpu_sched.methods.starts import first_order
from gpu_sched.methods.tabu import as_listed, swap_plan
from gpu_sched.risk.batches import Batch
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.draws import draw
from gpu_sched_kernels.search.chain import advance
from gpu_sched_kernels.tabu.search import advance_tabu

_SEARCH_STREAM = 2
_LAUNCH_STEPS = 10_000_000
_MOST_EXACT_WEIGHT = 1_000_000


def chosen_reference(asked: str, problem: Problem) -> str:
    check_choice("reference", asked, ("auto", "exact", "tabu", "search"))
    total = int(problem.terms.weight.sum())
    exact = (
        late_jobs.applies_to(problem)
        and total <= _MOST_EXACT_WEIGHT
        and late_jobs.fits(problem.size, total)
    )
    if asked == "exact" and not exact:
        raise InputError(
            "reference=exact needs late-jobs on one machine, with no other constraint and weights "
            f"that add up to at most {_MOST_EXACT_WEIGHT:,} steps: use reference=search"
        )
    return asked if asked != "auto" else "exact" if exact else "search"


def reference_bytes(kind: str, problem: Problem) -> int:
    """An upper estimate of the memory for one scenario's solve."""
    if kind == "exact":
        return 32 * int(problem.terms.weight.sum()) + 8 * problem.size + 512
    timing = 512 * int(problem.arrays[1][at.THREAD_WORDS]) * (problem.idle != "none")
    return 8 * ((problem.size + 64) * (32 + 5 * problem.machines) + timing)


def references(kind: str, batch: Batch, known_costs: Any) -> Any:
    """`known_costs` are those of some order in each scenario."""
    problem, device = batch.problem, batch.device
    instance, goal = problem.grid.instance, problem.grid.goal
    if kind == "exact":
        jobs = (
            batch.duration,
            batch.due,
            device.put(problem.terms.weight),
            batch.due.argsort(axis=1),
        )
        least = known_costs.copy()
        for _ in late_jobs.programme_launches(device, jobs, least, problem.grid.horizon + 1):
            pass
        return least
    if kind == "tabu":
        tabu = swap_plan(problem, {})
        limits = problem.size, problem.size
        return _best_costs(
            advance_tabu,
            batch,
            tabu.parts,
            tabu.settings,
            as_listed(instance),
            tabu.kept_words,
            limits,
        )
    plan = plan_for(problem)
    limits = min(plan.patience, 200 + 20 * problem.size), max(1, _LAUNCH_STEPS // plan.steps)
    return _best_costs(
        advance,
        batch,
        plan.search,
        plan.settings,
        first_order(instance, goal),
        problem.size,
        limits,
    )


def _best_costs(
    kernel: Kernel,
    batch: Batch,
    search: Any,
    chosen: dict[int, int],
    start: np.ndarray,
    kept_words: int,
    limits: tuple[int, int],
) -> Any:
    """`limits` is the iterations in all and in one launch."""
    problem, device, count = batch.problem, batch.device, batch.count
    xp, numbers = device.xp, np.arange(count)
    settings = np.tile(batch.settings, (count, 1))
    settings[:, list(chosen)] = list(chosen.values())
    settings[:, at.TARGET] = 0 if problem.terms.never_negative else -at.NO_COST
    settings[:, at.DURATION] += numbers * problem.size * problem.machines
    settings[:, at.DUE] += numbers * problem.size
    host_states, key = (
        np.zeros((count, STATE_WORDS), np.int64),
        batch.scenarios.spread.key(_SEARCH_STREAM),
    )
    host_states[:, [at.BEST_COST, at.RECORD_COST, at.HOME_COST]] = at.NO_COST
    host_states[:, at.INSTANCE] = numbers
    host_states[:, at.RANDOM_KEY] = [
        draw(key, batch.first + number) << 31 for number in range(count)
    ]
    states = device.put(host_states)
    orders = xp.zeros((count, at.ORDER_COUNT * problem.size + kept_words), np.int64)
    orders[:, : problem.size] = device.put(start)
    shape = device.team_shape(problem.size)
    scratch = device.workspace(count, workspace_words(search, settings[0], shape), np.int64)
    until = xp.zeros(count, np.int64)
    data = batch.data.reshape(1, -1)
    arguments = (
        search,
        problem.terms.objective,
        data,
        device.put(settings),
        states,
        orders,
        scratch.array,
        until,
    )
    launch = device.prepare(kernel, arguments, shape, scratch.shared_bytes)
    while bool(
        (
            (states[:, at.ITERATION] < limits[0])
            & (states[:, at.BEST_COST] > int(settings[0, at.TARGET]))
        ).any()
    ):
        until[...] = xp.minimum(until + limits[1], limits[0])
        launch(count, *arguments)
    return states[:, at.BEST_COST]
