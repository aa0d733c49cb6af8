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
    dates: Mapping[str, list[Any]] = field(default_factory=dict)
    """Under "due" and "hard_deadline", where those are dates: by job, as written."""
    separator: str = ","
    decimal: str = "."
    why_no_due: str = ""
    """For an objective that needs due dates, if the list gave none."""
    other_names: Mapping[str, int | None] = field(default_factory=dict)
    """What a plan may also name: a job by its row's number, or one left out, which has None."""
    machine_column: int | None = None
    warnings: Sequence[str] = ()
    """Doubts that may make the plan wrong, each with the options that settle it."""
    encoding: str | None = None
    """As the user gave it."""
