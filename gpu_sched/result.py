"""What a solve reports."""

import dataclasses
from typing import TYPE_CHECKING, Any, NamedTuple

from gpu_sched.errors import InputError
from gpu_sched.model.changes import Changes
from gpu_sched.model.instance import Instance
from gpu_sched.model.plan_table import PlanTable
from gpu_sched.model.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd


class Progress(NamedTuple):
    """A moment of a run. `history` lists those when the cost or the bound improved."""

    seconds: float
    cost: int | float | None
    iterations: int
    bound: int | float | None


@dataclasses.dataclass(frozen=True, eq=False)
class Result:
    sequence: list[int]
    """Job indices from 0, by start; empty if there is no solution."""
    cost: int | float | None
    """Recomputed from the sequence, apart from the search."""
    bound: int | float | None
    """No sequence costs less."""
    status: str
    """`optimal` (proved), `feasible`, `interrupted`, `no-solution` or `infeasible` (proved)."""
    schedule: Schedule | None = dataclasses.field(repr=False)
    method: str
    device: str
    seed: int
    chains: int
    iterations: int
    """Per chain. With `seed` and `chains`, it repeats the run."""
    moves: int
    """Neighbours swept, whether scored or ruled out by a bound."""
    seconds: float
    seconds_to_best: float
    compile_seconds: float
    history: list[Progress] = dataclasses.field(repr=False)
    threads: int = 1
    device_name: str = ""
    solver: str | None = None
    """The MILP solver that ran."""
    details: dict[str, Any] = dataclasses.field(default_factory=dict)
    """Figures that only some methods give."""
    notes: tuple[str, ...] = ()
    cpu_seconds: float = 0
    """Processor time over all threads, without compilation. Runs that share a GPU share it."""
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)
    """The method's settings as it began, with those that it derived from the instance."""
    _instance: dataclasses.InitVar[Instance | None] = None
    """No field, so that `dataclasses.asdict` does not copy it."""

    def __post_init__(self, _instance: Instance | None) -> None:
        object.__setattr__(self, "_instance", _instance)

    @property
    def sequences(self) -> list[list[int]]:
        """A list of jobs for each parallel machine, and else just one. Empty with no solution.

        With routes or stages, the plan is `schedule.operations`.
        """
        return self.schedule.queues(self.sequence) if self.schedule else []

    @property
    def gap(self) -> float | None:
        """(cost - bound) / |cost|: how far from optimal the cost can be, as a share."""
        if self.cost is None or self.bound is None:
            return None
        return (self.cost - self.bound) / (abs(self.cost) or abs(self.bound) or 1)

    def to_frame(self) -> "pd.DataFrame":
        """The plan as `--output` writes it: a row for each job, or with routes each operation."""
        import pandas as pd

        instance = vars(self).get("_instance")
        if self.schedule is None or instance is None:
            raise InputError("this result has no plan")
        titles, columns = zip(
            *PlanTable(instance, self.sequence, self.schedule).all_columns(), strict=True
        )
        series = [pd.Series([None if cell == "" else cell for cell in cells]) for cells in columns]
        return pd.concat(series, axis=1, keys=titles)


@dataclasses.dataclass(frozen=True, eq=False)
class Replan(Result):
    """What `replan` returns. `cost` leaves the change cost out.

    `bound` and `status` hold for all plans, as ever. What is known about those that keep the frozen
    work, with the change cost counted, is in `details["replan"]`.
    """

    changes: Changes = dataclasses.field(default_factory=Changes)
