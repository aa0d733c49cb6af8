"""The stability of several plans over a set of instances."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.choices import METHODS
from gpu_sched.errors import NoPlan, check_choice
from gpu_sched.model.checks import whole_number
from gpu_sched.model.instance import Instance
from gpu_sched.options import Options
from gpu_sched.result import Result
from gpu_sched.risk.analysis import margin, stability
from gpu_sched.risk.spread import Spread
from gpu_sched.shops.evaluating import evaluate
from gpu_sched.solving.wiring import results_of
from gpu_sched.support.interrupts import stop_requests

PAPER_METHODS = {"ad": "tabu-swap:late-jobs", "apn": "tabu-swap:expected-late-jobs"}


class Assessed(NamedTuple):
    instance: Instance
    plan: str
    options: dict[str, Any]
    result: Result
    """Its details hold the figures, under "stability"."""

    @property
    def figures(self) -> dict[str, Any]:
        return dict(self.result.details["stability"])


def method_options(label: str, analysis: Mapping[str, Any], search: Mapping[str, Any]) -> Options:
    """A label is METHOD, METHOD:OBJECTIVE, one of the paper's, or "robust"."""
    method, _, objective = PAPER_METHODS.get(label.lower(), label).partition(":")
    check_choice("method", method, (*METHODS, *PAPER_METHODS, "robust"))
    keywords = {name: analysis[name] for name in ("objective", "idle", "seed", "device", "threads")}
    keywords["setup_weight"] = analysis.get("setup_weight", 0)
    keywords |= {**search, "method": "auto" if method == "robust" else method}
    keywords["objective"] = objective or keywords["objective"]
    if method == "robust":
        keywords |= {
            name: analysis[name] for name in ("scenarios", "due_cv", "duration_cv", "distribution")
        }
    elif keywords["objective"] == "expected-late-jobs":
        keywords["due_cv"] = analysis["due_cv"]
    return Options(**keywords)


def _given(instance: Instance, order: Sequence[Any], options: Options) -> Result:
    goal = options.goal
    schedule = evaluate(instance, order, goal.objective, goal.idle, goal.due_cv, goal.setup_weight)
    return Result(
        schedule.sequence,
        schedule.cost,
        None,
        "feasible" if schedule.keeps_deadlines else "no-solution",
        schedule,
        "given",
        "cpu",
        options.seed,
        0,
        0,
        0,
        0,
        0,
        0,
        [],
    )


def assess(
    instances: Sequence[Instance],
    methods: Sequence[str],
    given: Mapping[str, Sequence[Sequence[Any]]],
    analyses: Sequence[Mapping[str, Any]],
    search: Mapping[str, Any],
) -> Iterator[Assessed]:
    """`given` has a sequence per instance by label; `analyses` are keywords of `stability`."""
    solved: dict[str, list[Result]] = {}
    for analysis in analyses:  # refuse bad options before any solve
        spread = Spread(
            analysis["due_cv"] or 0,
            analysis["duration_cv"] or 0,
            analysis["distribution"],
            analysis["seed"],
        )
        spread.goal(analysis["objective"], analysis["idle"])
        whole_number("scenarios", analysis["scenarios"], 1)
    for analysis in analyses:
        columns: dict[str, tuple[dict[str, Any], list[Result]]] = {}
        for label in methods:
            options = method_options(label, analysis, search)
            if (key := repr(options)) not in solved:  # most plans do not depend on the spread
                with stop_requests() as stop:
                    solved[key] = [result for _, result in results_of(instances, options)]
                if stop.is_set():
                    raise KeyboardInterrupt
            columns[label] = options.stored(), solved[key]
        for label, orders in given.items():
            options = method_options("auto", analysis, {})
            pairs = zip(instances, orders, strict=True)
            columns[label] = (
                options.stored() | {"method": "given"},
                [_given(*pair, options) for pair in pairs],
            )
        for index, instance in enumerate(instances):
            for label, (_, results) in columns.items():
                if "overruns" in results[index].details:
                    raise NoPlan(f"{instance.name}, method {label}: {results[index].notes[-1]}")
            sequences = [results[index].sequences for _, results in columns.values()]
            report = stability(instance, sequences, **analysis, keep=False)
            for row, (label, (stored, results)) in enumerate(columns.items()):
                details = results[index].details | {
                    "stability": {**analysis, **report.summary(row)}
                }
                yield Assessed(
                    instance, label, stored, dataclasses.replace(results[index], details=details)
                )


def over_the_set(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """S, the mean Δ of the instances. Its margin is over them, or over a lone one's scenarios."""
    counted = [row for row in rows if row["delta"] is not None]
    deltas = np.array([row["delta"] for row in counted])
    summary = {
        "instances": len(rows),
        "S": float(deltas.mean()) if counted else None,
        "S_margin": float(margin(deltas))
        if len(counted) > 1
        else counted[0]["delta_margin"]
        if counted
        else None,
        "zero_reference": None
        if rows[0]["zero_reference"] is None
        else sum(row["zero_reference"] for row in rows),
    }
    for name in ("mean_regret", "mean_cost", "cost_95"):
        summary[name] = (
            None if rows[0][name] is None else float(np.mean([row[name] for row in rows]))
        )
    return summary
