"""What a plan needs to know about the job list that an instance came from."""

from dataclasses import dataclass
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
