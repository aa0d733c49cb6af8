"""Solving every scenario of a batch afresh, a block for each."""

from typing import Any

import numpy as np

from gpu_sched.errors import InputError, check_choice
from gpu_sched.exact import late_jobs
from gpu_sched.risk.batches import Batch, Scenarios
from gpu_sched.search.chains import DeviceChains, Inputs, Room
from gpu_sched.search.config import SearchConfig
from gpu_sched.search.priority_lists import as_listed
from gpu_sched.search.stopping import usual_patience
from gpu_sched_kernels.draws import draw
from gpu_sched_kernels.exact.late_jobs import DatedJobs
from gpu_sched_kernels.layout import NO_COST

_SEARCH_STREAM = 2
_LAUNCH_STEPS = 10_000_000
_MOST_EXACT_WEIGHT = 1_000_000


def chosen_reference(asked: str, scenarios: Scenarios) -> str:
    check_choice("reference", asked, ("auto", "exact", "tabu", "search"))
    problem = scenarios.problem
    if asked == "tabu":
        scenarios.solver.tabu_config(problem)  # a shop that has none refuses it now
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


def reference_bytes(kind: str, scenarios: Scenarios) -> int:
    """An upper estimate of the memory for one scenario's solve."""
    problem = scenarios.problem
    if kind == "exact":
        return 32 * int(problem.terms.weight.sum()) + 8 * problem.size + 512
    return 8 * (problem.entries + 64) * (36 + 5 * problem.machines) + scenarios.costs.extra_bytes


def references(kind: str, batch: Batch, known_costs: Any) -> Any:
    """`known_costs` are those of some order in each scenario."""
    problem, device, solver = batch.problem, batch.device, batch.scenarios.solver
    instance, goal = problem.grid.instance, problem.grid.goal
    if kind == "exact":
        jobs = DatedJobs(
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
        config, iterations = solver.tabu_config(problem), problem.size
        return _best_costs(batch, config, as_listed(instance), iterations, at_once=iterations)
    config = solver.config(problem)
    iterations = min(usual_patience(problem.size, config), 200 + 20 * problem.size)
    iterations //= batch.scenarios.costs.kicks_per_iteration
    at_once = max(1, _LAUNCH_STEPS // config.steps)
    start = batch.scenarios.shop.first_plan(instance, goal)
    return _best_costs(batch, config, start, iterations, at_once)


def _best_costs(
    batch: Batch, config: SearchConfig, start: np.ndarray, iterations: int, at_once: int
) -> Any:
    problem, device, count = batch.problem, batch.device, batch.count
    target = 0 if problem.terms.never_negative else -NO_COST
    shapes, key = batch.shape.repeated(count), batch.scenarios.spread.key(_SEARCH_STREAM)
    shapes.sections.duration += np.arange(count) * problem.duration[0].size
    shapes.sections.due += np.arange(count) * problem.size
    inputs = Inputs(
        objective=problem.terms.objective,
        data=batch.data.reshape(1, -1),
        shapes=shapes,
        settings=config.settings.replace(target=target).repeated(count),
        starts=start[None],
        random_keys=np.array([[draw(key, batch.first + number) << 31] for number in range(count)]),
    )
    lanes = batch.scenarios.costs.useful_lanes or problem.size // 4
    room = Room.of([(problem, config)], device.block_shape(lanes))
    chains, until = DeviceChains(device, config, room, inputs), 0
    while True:
        until = min(until + at_once, iterations)
        states = chains.finish(chains.begin(np.full(count, until, np.int64)))
        if ((states.iteration >= iterations) | (states.best_cost <= target)).all():
            break
    if problem.penalties:  # a scenario's best plan may overrun, and its penalty is no cost
        orders = [chains.kept_best_order(chain) for chain in range(count)]
        unpenalised = problem.terms.objective.with_penalties(0, 0)
        inputs = inputs._replace(objective=unpenalised, starts=np.array(orders))
        chains = DeviceChains(device, config, room, inputs)
        states = chains.finish(chains.begin(np.zeros(count, np.int64)))
    return device.put(states.best_cost.ravel())
