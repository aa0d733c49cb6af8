"""What a plan needs to know about the job list that an instance came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gpu_sched.model.calendar import Calendar


@dataclass(frozen=True)
class Origin:
    header: list[str]
    rows: list[list[Any]]
    """The user's own cells, by job."""
    name_column: int | None
    notes: list[str]
    """How the file was understood."""
    unit: str = ""
    calendar: Calendar | None = None
    due_dates: list[Any] | None = None
    """By job, as written, where they are dates."""
    separator: str = ","
    decimal: str = "."
    undated: Sequence[int] = ()
    """The jobs that the list gives no due date."""
    other_names: Mapping[str, int | None] = field(default_factory=dict)
    """What a plan may also name: a job by its row's number, or one left out, which has None."""
