"""The stability of several plans over a set of instances."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.campaign.tasks import with_stability
from gpu_sched.choices import METHODS, OBJECTIVES
from gpu_sched.errors import NoPlan, check_choice
from gpu_sched.model.checks import whole_number
from gpu_sched.model.instance import Instance
from gpu_sched.options import Options
from gpu_sched.result import Result
from gpu_sched.risk.analysis import stability
from gpu_sched.risk.margins import margin
from gpu_sched.risk.spread import Spread
from gpu_sched.runs.table import Record, code_tag
from gpu_sched.shops.evaluating import evaluate
from gpu_sched.shops.registry import shop_for
from gpu_sched.solving.wiring import results_of
from gpu_sched.support.interrupts import stop_requests
from gpu_sched.support.user_code import imported, is_address

PAPER_METHODS = {"ad": "tabu-swap:late-jobs", "apn": "tabu-swap:expected-late-jobs"}
_SOLVED_TOGETHER = 64
"""Instances: enough to fill a GPU, and few enough that an interruption loses little."""


class Assessed(NamedTuple):
    instance: Instance
    plan: str
    status: str
    sequence: list[int]
    sequences: list[list[int]]
    figures: dict[str, Any]
    record: Record | None
    """None if it came from the store."""


def method_options(label: str, analysis: Mapping[str, Any], search: Mapping[str, Any]) -> Options:
    """A label is a method, perhaps with ":OBJECTIVE", one of the paper's, or "robust"."""
    method, _, objective = (text := PAPER_METHODS.get(label.lower(), label)).rpartition(":")
    if not method or (method not in (*METHODS, "robust") and objective not in OBJECTIVES):
        method, objective = text, ""
    if not is_address(method):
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


def _given(instance: Instance, options: Options) -> Result:
    goal, plan = options.goal, options.start_from or ()
    schedule = evaluate(instance, plan, goal.objective, goal.idle, goal.due_cv, goal.setup_weight)
    status = "feasible" if schedule.keeps_deadlines else "no-solution"
    return Result(
        schedule.sequence, schedule.cost, None, status, schedule, "given", "cpu", options.seed,
        chains=0, iterations=0, moves=0, seconds=0, seconds_to_best=0, compile_seconds=0,
        history=[],
    )  # fmt: skip


@dataclasses.dataclass
class Assessment:
    methods: Sequence[str]
    given: Mapping[str, Sequence[Sequence[Any]]]
    """By label, a sequence for each instance."""
    search: Mapping[str, Any]
    tags: Mapping[str, Any]
    stored: Mapping[str, Any]
    """Rows of `load_runs` by their keys. They are not done again."""
    _solved: dict[tuple[str, str], Result] = dataclasses.field(default_factory=dict)
    """Most plans do not depend on the spread."""

    def rows(
        self, instances: Sequence[Instance], analyses: Sequence[Mapping[str, Any]]
    ) -> Iterator[list[Assessed]]:
        """All plans of one instance at a time. `analyses` are keywords of `stability`."""
        for analysis in analyses:  # refuse bad options before any solve
            shares = analysis["due_cv"] or 0, analysis["duration_cv"] or 0
            spread = Spread(*shares, analysis["distribution"], analysis["seed"])
            spread.goal(analysis["objective"], analysis["idle"])
            whole_number("scenarios", analysis["scenarios"], 1)
        parts = np.array_split(range(len(instances)), -(-len(instances) // _SOLVED_TOGETHER))
        for analysis, part in itertools.product(analyses, parts):
            plans = {
                label: self._records(label, {index: instances[index] for index in part}, analysis)
                for label in (*self.methods, *self.given)
            }
            for records in zip(*plans.values(), strict=True):
                yield self._assessed(dict(zip(plans, records, strict=True)), analysis)

    def _records(
        self, label: str, instances: Mapping[int, Instance], analysis: Mapping[str, Any]
    ) -> list[Record]:
        """Each that is not stored has its result."""
        is_given, records = label in self.given, []
        options = method_options(
            "auto" if is_given else label, analysis, {} if is_given else self.search
        )
        name, key_tags = options.method_name, {**self.tags, "plan": label}
        key_tags |= code_tag({"method": imported(name)} if is_address(name) else {})
        keywords = {key: own for key, own in analysis.items() if key not in ("device", "threads")}
        for index, instance in instances.items():
            tags = {"stability": keywords} | (
                {"set": instance.file.set_name} if instance.file else {}
            )
            record = Record(instance, options.stored(), None, tags=tags, key_tags=key_tags)
            if is_given:
                own = dataclasses.replace(options, start_from=self.given[label][index])
                stored = own.stored() | {"method": "given"}
                record = dataclasses.replace(record, options=stored, result=_given(instance, own))
            records.append(record)
        if is_given:
            return records
        asked = repr(options)
        needed = [one.instance for one in records if one.key not in self.stored]
        if needed := [one for one in needed if (asked, one.digest) not in self._solved]:
            with stop_requests() as stop:
                for instance, result in results_of(needed, options):
                    self._solved[asked, instance.digest] = result
            if stop.is_set():
                raise KeyboardInterrupt
        results = [self._solved.get((asked, one.instance.digest)) for one in records]
        return [
            dataclasses.replace(one, result=own) for one, own in zip(records, results, strict=True)
        ]

    def _assessed(
        self, records: Mapping[str, Record], analysis: Mapping[str, Any]
    ) -> list[Assessed]:
        instance, report = next(iter(records.values())).instance, None
        runs = {label: self.stored.get(one.key, one.result) for label, one in records.items()}
        for label, run in runs.items():
            if "overruns" in run.details:
                raise NoPlan(f"{instance.name}, method {label}: {run.notes[-1]}")
        rows = []
        for row, (label, run) in enumerate(runs.items()):
            record = None
            if isinstance(run, Result):
                as_given = shop_for(instance).as_given
                plans = [as_given(one.schedule, one.sequences) for one in runs.values()]
                report = report or stability(instance, plans, **analysis, keep="costs")
                named = dataclasses.replace(
                    records[label], result=dataclasses.replace(run, method=label)
                )
                record = with_stability(named, report, row)
                run = record.result
            figures = {**analysis, **run.details["stability"]}
            rows.append(
                Assessed(instance, label, run.status, run.sequence, run.sequences, figures, record)
            )
        return rows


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
