"""The published tabu searches."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.methods import Method, Param
from gpu_sched.methods.run import Run
from gpu_sched.methods.steps import entry_for, search_together, start_with
from gpu_sched.search.config import SearchConfig
from gpu_sched.search.entry import Entry
from gpu_sched.search.priority_lists import as_listed, by_due_date
from gpu_sched.shops.permutation.published import SEMI_RULES, tabu_insert_config, tabu_swap_config
from gpu_sched_kernels.layout import NO_COST

ConfigFor = Callable[[Problem, Mapping[str, Any]], SearchConfig]
_LEAST_INSERT_ITERATIONS = 200


def _entry(run: Run, device: Device, config_for: ConfigFor) -> Entry:
    swaps = config_for is tabu_swap_config
    start = start_with(run, lambda: (as_listed if swaps else by_due_date)(run.instance), device)
    # The list holds whole costs, and blocks need the due dates as given.
    terms = dataclasses.replace(run.problem.own_terms, due=run.problem.grid.due)
    problem = run.adopt(dataclasses.replace(run.problem, own_terms=terms, sums_whole_orders=True))
    config = config_for(problem, run.params)
    run.effort.settings["tenure"] = int(config.settings.tabu.tenure)
    iterations = problem.size if swaps else max(problem.size, _LEAST_INSERT_ITERATIONS)
    if terms.never_negative:
        run.best.raise_bound(0)
    return entry_for(run, config, start, lambda _: NO_COST if run.clock.has_limit else iterations)


def _method(config_for: ConfigFor, params: dict[str, Param]) -> Method:
    def solve(runs: list[Run], device: Device) -> None:
        search_together(runs, lambda run: _entry(run, device, config_for), device, 1)

    params = {"tenure": Param(int, least=1, most=100_000), **params}
    return Method(solve, takes=("iterations", "start_from"), params=params, batches=True)


_JUMPS = {"memory": Param(int, 5, least=1, most=1000), "cycle": Param(int, 20, least=1)}
_BLOCKS = _JUMPS | {"phi": Param(float, 0.01, most=1)}
_JOHNSON = _BLOCKS | {
    "semi": Param(str, "A", choices=SEMI_RULES),
    "epsilon": Param(float, 0.0, most=1),
    "lambda": Param(float, 100, most=1e18),
    "few": Param(float, 0.25, most=1),
}
METHODS = {
    "tabu-swap": _method(tabu_swap_config, {"alpha": Param(float, most=4)}),
    "tabu-insert": _method(tabu_insert_config, _JUMPS),
    "tabu-blocks": _method(tabu_insert_config, _BLOCKS),
    "tabu-johnson": _method(tabu_insert_config, _JOHNSON),
}
