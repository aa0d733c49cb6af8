"""Where an instance came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from gpu_sched.model.calendar import Calendar


class UnusedTools(NamedTuple):
    """A column that is titled as tools, and does not have that role."""

    title: str
    option: str
    """That would give it the role."""
    labels: list[list[str | None]]
    """By job and step."""


@dataclass(frozen=True)
class Origin:
    """What a plan needs to know about a job list."""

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
    step_columns: Sequence[tuple[str, list[Any]]] = ()
    """With routes: the user's columns that differ within an order, with a cell for each mode."""
    files: Sequence[Path] = ()
    """All that were read."""
    goal: Mapping[str, Any] = field(default_factory=dict)
    """The keywords of `solve` that a mapping file gives, such as `objective`."""
    unused_tools: Sequence[UnusedTools] = ()
    titles: Mapping[str, list[str]] = field(default_factory=dict)
    """By role, of the columns that have it."""
    shared_calendar: Calendar | None = None
    """The hours that machines have unless they have their own."""
    day_first: bool | None = None
    """As the user said, or the list's dates showed."""


class FilePlace(NamedTuple):
    """Where an instance was read from."""

    path: Path
    format: str
    position: int
    instances: int
    """In the file."""
    is_as_filed: bool
    """Whether no option of the reader may have made another problem of it."""
    due_factor: float | None = None

    @property
    def set_name(self) -> str:
        return self.path.stem if self.instances > 1 else self.path.resolve().parent.name
