"""One run of a campaign, and doing it wherever it was sent."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gpu_sched.methods import method_named
from gpu_sched.model.instance import Instance
from gpu_sched.options import Options
from gpu_sched.result import Result
from gpu_sched.runs.table import Record, run_key
from gpu_sched.shops.registry import shop_for
from gpu_sched.support.user_code import failure_in_words, unpacked

if TYPE_CHECKING:
    from gpu_sched.risk.analysis import Stability

GPU_CHAINS = 32
"""Fixed, since a default that fills the device would depend on which runs share a batch."""


@dataclasses.dataclass(frozen=True)
class Task:
    instance: Instance
    options: Mapping[str, Any]
    """As `Options.stored` gives them."""
    reference: float | None = None
    tags: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """Labels to group by. The tag "stability" holds keywords for an analysis of the result."""
    key_tags: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """Tags that tell runs apart."""
    functions: bytes = b""
    """The user's own, packed, by the option that each stands for."""

    @classmethod
    def of(
        cls,
        instance: Instance,
        tags: Mapping[str, Any],
        reference: float | None = None,
        **options: Any,
    ) -> "Task":
        return cls(
            instance, Options.from_keywords({"threads": 1} | options).stored(), reference, tags
        )

    @cached_property
    def key(self) -> str:
        return run_key(self.instance, self.options, self.tags, self.key_tags)

    @property
    def method(self) -> str:
        return str(self.options.get("method", "auto"))

    def on_device(self, device: str) -> "Task":
        """Methods for the CPU alone stay there."""
        if device == "auto" or not method_named(self.method).uses_gpu:
            return self
        return dataclasses.replace(
            self, options=Options(**{**self.options, "device": device}).stored()
        )

    def record(self, result: Result | None, error: str = "") -> Record:
        return Record(
            self.instance, self.options, result, error, self.reference, self.tags,
            key_tags=self.key_tags,
        )  # fmt: skip


def perform(tasks: Sequence[Task], gpu: int | None) -> list[Record]:
    """The tasks share their options. A failure is recorded, and spoils no other task."""
    from gpu_sched.solving.wiring import results_of

    keywords = dict(tasks[0].options)
    if gpu is not None and tasks[0].method == "auto":
        keywords.setdefault("chains", GPU_CHAINS)
    instances, device = [task.instance for task in tasks], "cpu" if gpu is None else f"cuda:{gpu}"
    try:
        options = Options(**keywords | unpacked(tasks[0].functions))
        results = [result for _, result in results_of(instances, options, assigned=device)]
        return [_record(task, result) for task, result in zip(tasks, results, strict=True)]
    except Exception as error:
        if len(tasks) > 1:
            return [record for task in tasks for record in perform([task], gpu)]
        return [tasks[0].record(None, failure_in_words(error))]


def _record(task: Task, result: Result) -> Record:
    record = task.record(dataclasses.replace(result, method=task.method))
    if "stability" not in task.tags or not result.sequence:
        return record
    from gpu_sched.risk.analysis import stability

    where: dict[str, Any] = {"device": result.device, "threads": result.threads, "keep": "costs"}
    assert result.schedule
    plan = shop_for(task.instance).as_given(result.schedule, result.sequences)
    report = stability(task.instance, [plan], **task.tags["stability"], **where)
    return with_stability(record, report, 0)


def with_stability(record: Record, report: "Stability", row: int) -> Record:
    """The figures of one of the report's sequences join the details, with the tag's keywords."""
    assert record.result and report.cost is not None
    figures = {"stability": record.tags["stability"] | report.summary(row)}
    result = dataclasses.replace(record.result, details=record.result.details | figures)
    solved = {} if report.reference is None else {"scenario_reference": report.reference}
    scenarios = {"scenario_cost": report.cost[row], **solved}
    return dataclasses.replace(record, result=result, scenarios=scenarios)
