"""An unused column, beside the jobs that the others gave."""

from functools import cached_property
from typing import Any, NamedTuple

from gpu_sched.formats.lists.doubts import option
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.due_dates import is_blank
from gpu_sched.formats.lists.values.times import Values
from gpu_sched.model.instance import Instance

RULES = "due", "release", "hard_deadline", "weight", "setup", "predecessors", "done"
MOST_LABELS = 40
_MOST_ROWS = 2000
_CONDITIONS = {
    "release": "a job cannot start before then",
    "hard_deadline": "a job must never be later than that",
    "weight": "they say how much a job matters",
    "setup": "a job needs so long a setup",
    "quantity": "the duration is that of one piece",
    "done": "so much is made already",
    "machine": "they are machines",
    "family": "changeovers depend on them",
    "lag": "the next step must wait so long",
    "predecessors": "those come first",
}


class Suspicion(NamedTuple):
    what: str
    """That the column holds, in words."""
    answers: list[str]


class Column:
    def __init__(self, table: Table, index: int, values: Values, jobs: Instance) -> None:
        self.table, self.index, self.values, self.jobs = table, index, values, jobs
        self.meaning = table.meanings[index]

    @cached_property
    def cells(self) -> dict[int, Any]:
        """By job: those that are filled, or in a long list some of them, evenly spread."""
        filled = [pair for pair in enumerate(self.table.column(self.index)) if pair[1] != ""]
        some = filled[:: len(filled) // _MOST_ROWS + 1]
        return {job: cell for job, cell in some if not is_blank(cell)}

    @cached_property
    def is_full(self) -> bool:
        return not any(map(is_blank, set(self.table.column(self.index))))

    def says(self, *kinds: str) -> bool:
        return self.table.says(self.index, *kinds)

    def has_few(self, labels: int) -> bool:
        """Whether so many different values are few for this list."""
        return labels <= min(MOST_LABELS, 0.6 * len(self.jobs))

    def offer(self, role: str) -> list[str]:
        """The answer that gives it this role, unless another column has that."""
        answer = f"if {_CONDITIONS[role]}: {self.table.naming(role, self.index)}"
        return [answer] * (role not in self.table.roles)

    def leaving_out(self, value: object) -> str:
        leaving = option("where", value, f"{self.table.reference(self.index)}!")
        return f"to leave out some rows, such as: {leaving}"
