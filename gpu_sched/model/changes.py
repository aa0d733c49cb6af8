"""An earlier plan, and how a new one differs from it."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

Moment = int | float | datetime


class PlannedOperation(NamedTuple):
    """It goes by names, since today's list may have other jobs and machines."""

    job: str
    step: int | None = None
    """None if it stands for all of the job's steps."""
    machine: str | None = None
    start: Moment | None = None
    finish: Moment | None = None


class EarlierPlan(NamedTuple):
    operations: list[PlannedOperation]
    """In the order of work."""
    place: str = ""
    """How a message about it begins."""
    unread_start: str = ""
    """Why some start is missing. Only a freeze needs them."""


@dataclass(frozen=True)
class Changes:
    """The first four are lists of job names."""

    moved: list[str] = field(default_factory=list)
    """Those with an operation on another machine."""
    added: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    frozen: list[str] = field(default_factory=list)
    """Those with an operation that the freeze kept in its place."""
    earlier_machine: dict[tuple[int, int], str] = field(default_factory=dict, repr=False)
    """By job and step, of each operation that moved."""
    earlier_finish: dict[int, Moment] = field(default_factory=dict, repr=False)
    """By job, where the earlier plan gives it."""
