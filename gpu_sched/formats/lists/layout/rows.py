"""Telling jobs from totals, rules and remarks."""

import itertools
import re
from collections.abc import Callable

from gpu_sched.errors import InputError
from gpu_sched.formats.lists.cells.evidence import has_values, is_value, rough_amount
from gpu_sched.formats.lists.cells.text import Row, as_text, narrow, texts_of
from gpu_sched.formats.lists.choices import IN_FORMULA
from gpu_sched.formats.lists.doubts import listing
from gpu_sched.formats.lists.language.words import vocabulary
from gpu_sched.formats.lists.table import Table

_REMARK = re.compile(
    r"#|//|\*|※|(notes?|source|printed|exported|generated|created|page|end of)\b"
    r"|\(?\d+ (rows?|jobs|orders)",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_+:|`\s]*")


def _total_pattern() -> re.Pattern[str]:
    words = "|".join(word.replace(" ", " ?") for word in vocabulary().cells["total"])
    return re.compile(rf"\W*(?:(?:grand|sub) ?)?(?:{words})\b(?P<rest>.{{0,20}})", re.IGNORECASE)


def _time_column(table: Table) -> int:
    """Or one that stands in for it, where another table has the times."""
    others = (at for role in (IN_FORMULA, "quantity", "due") for at in table.roles.get(role, ()))
    return next(itertools.chain(*table.stages, others, sorted(table.used), table.places))


class _Sorter:
    def __init__(self, table: Table, due_may_be_blank: bool) -> None:
        self._table, self.jobs, self._total = table, list[Row](), _total_pattern()
        self._total_starts = {word[:2].lower() for word in vocabulary().cells["total"]}
        self._time, self._due = _time_column(table), table.first("due")
        self._summed = [self._time, *table.roles.get("quantity", ())]
        self._due_may_be_blank = due_may_be_blank or self._due is None
        texts = (index for index in table.places if table.holds(index) == "text")
        self._name = next(iter(table.roles.get("job") or texts), None)

    def why_no_job(self, row: Row, after_gap: bool, is_last: Callable[[], bool]) -> str | None:
        time, due = row[self._time], "" if self._due is None else row[self._due]
        label = row[0] or next(cell for cell in row if cell != "")
        label = label if type(label) is str else as_text(label)
        may_be_total = label[:2].lower() in self._total_starts or not label[0].isalnum()
        total = self._total.fullmatch(label) if may_be_total else None
        if due != "" and not total and (not isinstance(time, str) or time[:1].isdigit()):
            return None
        cells = [as_text(cell) for cell in row]
        if _RULE.fullmatch("".join(cells)):
            return "a rule"
        if self.jobs and self._is_total(row, total, due in ("", "-"), is_last):
            return "a total"
        if re.match(r"[-+]?[\d.]", narrow(as_text(time))) or is_value(due):
            return None
        is_alone = sum(cell != "" for cell in cells) == 1
        return "a remark" if _REMARK.match(label) or (after_gap and is_alone) else None

    def _is_total(
        self, row: Row, label: re.Match[str] | None, has_no_due: bool, is_last: Callable[[], bool]
    ) -> bool:
        if label:
            is_plain = not (self._due_may_be_blank and label["rest"].strip(" :"))
            return (has_no_due and is_plain) or self._is_sum(row)
        is_unnamed = not self._due_may_be_blank if self._name is None else row[self._name] == ""
        return has_no_due and is_unnamed and is_last() and self._is_sum(row)

    def _is_sum(self, row: Row) -> bool:
        return len(self.jobs) > 1 and any(self._adds_up(row, column) for column in self._summed)

    def _adds_up(self, row: Row, column: int) -> bool:
        """It stops once the total is passed, so that many jobs with such names stay quick."""
        if not (total := rough_amount(row[column])):
            return False
        left, slack = total.value, 1e-6 * total.value
        has_gaps = len(self._table.stages) > 1  # a parallel machine need not run every job
        for job in self.jobs:
            if has_gaps and not is_value(job[column]):
                continue
            if not (part := rough_amount(job[column])) or (left := left - part.value) < -slack:
                return False
        return left <= slack


def as_wide_as_the_header(table: Table, row: Row, number: int) -> Row:
    width = len(table.header)
    if table.separator and not table.across and any(row[width:]):
        raise InputError(
            f"{table.line(number)} has {len(row)} cells and the header has {width}: "
            "put quotation marks around a cell that holds the separator"
        )
    return row[:width] + [""] * (width - len(row))


def take_jobs(table: Table, due_may_be_blank: bool) -> None:
    """Leaves only the jobs in the table, each as wide as the header."""
    sorter, rows, width = _Sorter(table, due_may_be_blank), table.rows, len(table.header)
    jobs, numbers, skipped, after_gap = sorter.jobs, list[int](), list[str](), False
    time, used, place = _time_column(table), sorted(table.used), 0

    def is_last() -> bool:
        return not any(map(has_values, rows[place + 1 : place + 2]))

    for place, (row, number) in enumerate(zip(rows, table.numbers, strict=True)):  # noqa: B007
        if len(row) < width:
            row = row + [""] * (width - len(row))
        if row[time] == "" and all(row[index] == "" for index in used):
            reason = "no job in it" if any(cell != "" for cell in row) else "a rule"
            after_gap |= bool(jobs)
        elif not (reason := sorter.why_no_job(row, after_gap, is_last) or ""):
            jobs.append(row if len(row) == width else as_wide_as_the_header(table, row, number))
            numbers.append(number)
            after_gap = False
            continue
        after_gap |= reason == "a total"
        if reason != "a rule":
            skipped.append(f"{table.line(number)} ({reason})")
            table.remarks.append(" ".join(texts_of(row)))
    if not jobs:
        raise InputError("there are no jobs under the header")
    table.take(jobs, numbers)
    if skipped:
        table.notes.append(f"Skipped {listing(skipped, 5)}.")
