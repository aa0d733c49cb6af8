"""What an unused column of text could be."""

import re
import statistics
from collections import Counter

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.doubts import listing
from gpu_sched.formats.lists.guessing.changeovers import sheets_between
from gpu_sched.formats.lists.guessing.unused.column import MOST_LABELS, Column, Suspicion
from gpu_sched.formats.lists.language.titles import meaning_of
from gpu_sched.formats.lists.language.words import compact, vocabulary
from gpu_sched.formats.lists.layout.sheets import Sheet
from gpu_sched.formats.lists.selecting.statuses import state_of

_BETWEEN = re.compile(r"\s*[,;|\n]\s*")
_LONGEST_LABEL = 30
_DESCRIBING = {"requested", "family", "subject", "job", "piece", "number", "filler", "dimension"}
_OF_MACHINES = {"machine", "equipment", "line", "process"}


def as_predecessors(column: Column) -> Suspicion | None:
    names = column.jobs.names
    if column.is_full and column.table.holds(column.index) != "text":
        return None  # some job would have to come first
    known = set(names)

    def names_others(job: int, text: str) -> bool:
        parts = [text] if text in known else _BETWEEN.split(text)
        return known.issuperset(parts) and names[job] not in parts

    share = statistics.fmean(names_others(job, as_text(own)) for job, own in column.cells.items())
    answers = column.offer("predecessors")
    return Suspicion("names of other jobs", answers) if share >= 0.5 and answers else None


def as_labels(column: Column, others: list[Sheet]) -> Suspicion | None:
    answers = column.offer("family") * (len(set(column.cells.values())) > 1)
    if answers and sheets_between(column.table, column.index, others):
        return Suspicion("labels that another sheet has times for", answers)
    texts = (as_text(cell).strip("[](){}") for cell in column.cells.values())
    counts = Counter(part for text in texts for part in _BETWEEN.split(text))
    labels = [label for label, _ in counts.most_common()]
    if len(labels) > MOST_LABELS or max(map(len, labels)) > _LONGEST_LABEL:
        return None
    if len(labels) == column.is_full or _is_described(column):
        return None
    is_said = column.says(*_OF_MACHINES, "priority", "hard")
    is_said |= all(meaning_of(label).kinds & _OF_MACHINES for label in labels)
    if not (is_said or column.has_few(len(labels))) or set(map(state_of, labels)) == {"open"}:
        return None
    return Suspicion(f"a few labels ({listing(map(quoted, labels), 4)})", _uses(column, labels))


def _is_described(column: Column) -> bool:
    """As a customer, a colour or a note."""
    kinds = column.meaning.kinds
    if column.meaning.role in ("job", "unit", "status", "component") or column.says(
        "about", "operation"
    ):
        return True
    return bool(kinds) and kinds <= _DESCRIBING


def _uses(column: Column, labels: list[str]) -> list[str]:
    words, table, spellings = vocabulary(), column.table, list(map(compact, labels))
    if all(words.statuses.get(one, set()) & {"yes", "no"} for one in spellings):
        answers = column.offer("hard_deadline")
    elif all(one in words.priorities for one in spellings):
        return [f"{answer} --priority 1-highest" for answer in column.offer("weight")]
    else:
        answers = column.offer("machine") * bool(len(table.stages) == 1 or table.machines)
    return [*answers, *column.offer("weight"), column.leaving_out(labels[-1])]
