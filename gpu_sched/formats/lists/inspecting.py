"""Drafting a mapping file for some tables, in spite of any doubt about them."""

import dataclasses
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gpu_sched.errors import InputError, errors_of, quoted
from gpu_sched.formats.lists.applying import Reading
from gpu_sched.formats.lists.applying.tables import label_of
from gpu_sched.formats.lists.books import Books
from gpu_sched.formats.lists.cells.text import as_text, texts_of
from gpu_sched.formats.lists.doubts import listing, titles_of
from gpu_sched.formats.lists.guessing import Guess
from gpu_sched.formats.lists.guessing.stating import title_in_mapping
from gpu_sched.formats.lists.mapping import ListMapping
from gpu_sched.formats.lists.mapping.answers import Options, Question, question_in, with_answer
from gpu_sched.formats.lists.mapping.drafts import draft
from gpu_sched.formats.lists.reading import guessed, with_origin
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.model.instance import Instance

_MOST_QUESTIONS, _CELLS_SHOWN = 60, 3
Ask = Callable[[Question], Options | None]
"""It returns the options that settle a question, or None to leave it open."""


class Inspection(NamedTuple):
    draft: str
    instance: Instance | None
    """With the first answer to each open question; None if even that gives none."""
    open_questions: list[Question]


class _Inspector:
    def __init__(self, files: list[str], options: Options, ask: Ask) -> None:
        self.books, self._files, self._ask = Books(options.pop("encoding", None)), files, ask
        self.settled, self._assumed = options, list[Options]()
        self.questions: list[Question] = []
        """Those that are left open."""

    def run(self) -> Reading | None:
        asked = set[str]()
        for _ in range(_MOST_QUESTIONS):
            options = self.settled
            for answer in self._assumed:
                options = with_answer(options, answer)
            self.guess = Guess(self.books, self._files, ListSettings(**options))
            try:
                reading = guessed(self.guess, self.books)
            except InputError as error:
                question = question_in(str(error), is_refusal=True)
                if self.guess.table is None and not question.answers:
                    raise
                if not self._gets_past(question, is_new=question.cause not in asked):
                    return None
                asked.add(question.cause)
                continue
            doubts = [question_in(text, is_refusal=False) for text in reading.table.warnings]
            for question in (one for one in doubts if one.answers and one.cause not in asked):
                asked.add(question.cause)
                if self._is_settled(question):
                    break
            else:
                self.questions += doubts
                return reading
        return None

    def _is_settled(self, question: Question) -> bool:
        if answer := self._ask(question):
            self.settled = with_answer(self.settled, answer)
        return bool(answer)

    def _gets_past(self, question: Question, is_new: bool) -> bool:
        """Unless it is settled, its first answer is assumed, so that later doubts come to light."""
        can_go_on = is_new and bool(question.answers)
        if can_go_on and self._is_settled(question):
            return True
        # With no column known for the durations, the answers are mere hints.
        can_go_on &= not re.search("there is no (duration column|header row)", question.cause)
        self.questions += [question] * (question not in self.questions)
        self._assumed += [question.answers[0].options] if can_go_on else []
        return can_go_on

    def mapping(self, reading: Reading | None) -> ListMapping:
        """With no option that is only assumed, and with what later exports may not show."""
        mapping, own = self.guess.mapping(), ListSettings(**self.settled)
        assumed = {name for one in self._assumed for name in one} - {"columns", "sheet", "table"}
        changes = {name: getattr(own, name) for name in assumed}
        if reading and "day_first" not in assumed:
            changes["day_first"] = reading.values.moments.day_first
        if reading and "decimal" not in assumed:
            changes["decimal"] = reading.values.columns.decimal
        settings = dataclasses.replace(mapping.settings, **changes)
        return dataclasses.replace(mapping, settings=settings)

    def unused_columns(self) -> list[str]:
        if (table := self.guess.table) is None:
            return []
        roles = {role for one in self.questions if one.is_refusal for role in one.roles}
        used = {at for role, own in table.roles.items() if role not in roles for at in own}
        used |= {at for part in table.parts for pair in part.keys.items() for at in pair}
        return [
            f"{quoted(title_in_mapping(table, at))}, which holds "
            + (
                listing(list(dict.fromkeys(map(as_text, table.sample(at))))[:_CELLS_SHOWN])[:200]
                or "nothing"
            )
            for at in table.places
            if at not in used and (table.header[at] or table.sample(at))
        ]

    def other_tables(self) -> list[str]:
        setups = self.guess.mapping().settings.setups
        return [
            f"{label_of(file, sheet, with_file=True)}, which begins with {titles_of(first)[:300]}. "
            'To join it, add a [[table]] with a line such as on = { Item = "Part" }'
            for file, sheet in self.guess.others
            if (first := next(filter(None, map(texts_of, sheet.rows)), None))
            and sheet.name not in (setups if isinstance(setups, list) else [setups])
        ]


def _relative_to(folder: Path, mapping: ListMapping) -> ListMapping:
    def moved(file: Any) -> Any:
        if not os.path.isfile(file) or os.path.isabs(file):
            return file
        return Path(os.path.relpath(file, folder)).as_posix()

    settings = mapping.settings
    changes: dict[str, Any] = {}
    if isinstance(settings.setups, str):
        changes["setups"] = moved(settings.setups)
    if isinstance(settings.holidays, tuple | list):
        changes["holidays"] = list(map(moved, settings.holidays))
    return dataclasses.replace(
        mapping,
        tables=[dataclasses.replace(one, file=moved(one.file)) for one in mapping.tables],
        settings=dataclasses.replace(settings, **changes),
    )


def inspect(
    files: list[str], options: Options, goal: Mapping[str, Any], ask: Ask, folder: Path
) -> Inspection:
    """`options` are those of `read`. The draft names its files as from the `folder`."""
    inspector = _Inspector(files, dict(options), ask)
    with errors_of(f"{files[0]}: " * (len(files) == 1)):
        reading = inspector.run()
    mapping = dataclasses.replace(_relative_to(folder, inspector.mapping(reading)), goal=goal)
    questions = inspector.questions
    text = draft(mapping, questions, inspector.unused_columns(), inspector.other_tables())
    instance = with_origin(reading, "") if reading else None
    return Inspection(text, instance, [one for one in questions if one.is_refusal])
