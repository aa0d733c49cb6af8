"""What the studies share."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, Protocol, cast

import pandas as pd

from gpu_sched.campaign.tasks import Task
from gpu_sched.datasets.downloads import orlib_folder
from gpu_sched.datasets.generators import generate
from gpu_sched.errors import InputError
from gpu_sched.formats import read_all
from gpu_sched.formats.references import ReferencesBeside
from gpu_sched.model.instance import Instance
from gpu_sched.runs.frame import load_runs

LEAST_ENGINE_SECONDS = 0.01


@dataclasses.dataclass(frozen=True)
class Scale:
    """How much of an experiment to run. A study leaves None what it does not use."""

    sizes: Sequence[int]
    count: int
    """Instances of each class."""
    time_limit: float | None = None
    threads: Sequence[int] | None = None
    due_cv: Sequence[float] | None = None
    full: bool = False
    data: Path | None = None
    seed: int = 0

    def describe(self) -> str:
        parts = [f"sizes {_listed(self.sizes)}", f"{self.count} per class"]
        parts += [f"time limit {self.time_limit:g} s"] if self.time_limit is not None else []
        parts += [f"threads {_listed(self.threads)}"] if self.threads else []
        return "; ".join(parts + ([f"due cv {_listed(self.due_cv)}"] if self.due_cv else []))


def _listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)


class Report(NamedTuple):
    tables: dict[str, pd.DataFrame]
    figures: dict[str, Callable[[list[Any]], None]]
    """Each draws on two axes."""


class Study(Protocol):
    REDUCED: Scale
    FULL: Scale
    ALSO_REDUCED: str

    def tasks(self, scale: Scale) -> Iterator[Task]: ...

    def untimed_seconds(self, task: Task) -> float:
        """A guess, for a task with no time limit, including the engine's run beside it."""

    def engine_tasks(self, runs: pd.DataFrame) -> Iterator[Task]:
        """The runs whose time limit is the time that published methods took."""

    def report(self, runs: pd.DataFrame) -> Report: ...


def study_named(name: str) -> Study:
    return cast(Study, import_module(f"gpu_sched.studies.{name.replace('-', '_')}"))


def tardiness_set(scale: Scale, size: int) -> list[tuple[Instance, float | None]]:
    """OR-Library's instances and optima where asked for, else the same kind made afresh."""
    if size not in (40, 50, 100) or not (scale.full or scale.data):
        return [
            (instance, None) for instance, _ in generate("tardiness", size, scale.count, scale.seed)
        ]
    path = (scale.data or orlib_folder()) / f"wt{size}.txt"
    if not path.is_file():
        raise InputError(
            f"{path} is missing: run gpu-sched fetch orlib, or give its folder with --data"
        )
    taken = [one for index, one in enumerate(read_all(path)) if index % 5 < scale.count]
    beside = ReferencesBeside()
    return [(one, found.value if (found := beside.lookup(one, {})) else None) for one in taken]


def runs_of(tasks: Sequence[Task], folder: Path) -> pd.DataFrame:
    """A row per task that has a result; the task, its tags and its run's details are columns."""
    stored = load_runs(folder)
    stored = (
        stored[stored.status != "failed"].drop_duplicates("key").drop(columns=["tags", "reference"])
    )
    asked = pd.DataFrame(
        [
            {"key": task.key, "task": task, "reference": task.reference, **task.tags}
            for task in tasks
        ]
    )
    runs = asked.drop(columns="stability", errors="ignore").merge(stored, on="key")
    details = pd.DataFrame(
        [found | found.get("stability", {}) for found in runs.details], index=runs.index
    )
    return runs.join(details[details.columns.difference(runs.columns)]).astype(
        {"cost": float, "reference": float}
    )


def at_equal_time(runs: pd.DataFrame, rows: list[str]) -> Iterator[Task]:
    """The engine on each instance, for the mean time of the row's slowest method."""
    for _, row in runs.groupby(rows):
        seconds = max(LEAST_ENGINE_SECONDS, round(row.groupby("variant").seconds.mean().max(), 3))
        for task in row[row.variant == row.variant.iloc[-1]].task:
            kept = {
                name: task.options[name]
                for name in ("objective", "idle", "due_cv", "device")
                if name in task.options
            }
            yield Task.of(
                task.instance,
                {**task.tags, "variant": "engine"},
                task.reference,
                time_limit=seconds,
                **kept,
            )


def by_variant(
    runs: pd.DataFrame, rows: list[str], measure: str, summary: str = "mean"
) -> pd.DataFrame:
    """A column per variant, in the order that they were run."""
    table = runs.groupby([*rows, "variant"])[measure].agg(cast(Any, summary)).unstack("variant")
    return pd.DataFrame(table[list(dict.fromkeys(runs.variant))]).rename_axis(columns=None)


def draw_lines(ax: Any, table: pd.DataFrame, **labels: Any) -> None:
    from gpu_sched.report.figures import legend, line_style

    for index, (name, column) in enumerate(table.items()):
        ax.plot(column.dropna(), label=name, **line_style(index))
    ax.set(**labels)
    if len(table.columns):
        legend(ax)
