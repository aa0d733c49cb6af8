"""A refusal or a warning as a question, with its answers as options of `read`."""

import re
import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

from gpu_sched.formats.lists.choices import TIME_ROLES, chosen_columns, role_named
from gpu_sched.formats.lists.settings import ListSettings

Options = dict[str, Any]
_ANSWER = re.compile(r"  (?:(?P<label>.*?): )??(?P<words>--[a-z][a-z-]+(?: .*)?)")


class Answer(NamedTuple):
    label: str
    words: str
    """As on the command line."""
    options: Options


class Question(NamedTuple):
    cause: str
    answers: list[Answer]
    is_refusal: bool

    @property
    def roles(self) -> set[str]:
        """Those whose columns depend on the answer."""
        roles = {role for one in self.answers for role in one.options.get("columns", ())}
        return roles | set(TIME_ROLES) if roles & set(TIME_ROLES) else roles


def question_in(message: str, is_refusal: bool) -> Question:
    cause, answers = [], []
    for line in message.split("\n"):
        found = _ANSWER.fullmatch(line)
        if found and (options := options_in(found["words"])):
            answers.append(Answer(found["label"] or "", found["words"], options))
        else:
            cause.append(line.strip())
    return Question(re.sub(r" Add( one of these)?:$", "", " ".join(cause)), answers, is_refusal)


def options_in(text: str) -> Options:
    """Empty unless the text is options that a doubt may offer."""
    options: Options = {}
    try:
        words = iter(shlex.split(text))
        for flag in words:
            name = flag.removeprefix("--").replace("-", "_")
            if name in ("day_first", "month_first"):
                options["day_first"] = name == "day_first"
            elif name in ("column", "unit"):
                role, value = next(words).split("=", 1)
                options.setdefault(f"{name}s", {})[role_named(role)] = value
            elif name in ("where", "hours"):
                options.setdefault(name, []).append(next(words))
            else:
                options[name] = (float if name == "due_fraction" else str)(next(words))
        ListSettings(**options)
    except (StopIteration, ValueError, TypeError):
        return {}
    return options


def with_answer(options: Mapping[str, Any], answer: Options) -> Options:
    """Conditions and ignored columns add up. All else is replaced."""
    merged, columns = {**options, **answer}, chosen_columns(options.get("columns"))
    new = chosen_columns(answer.get("columns"))
    if new.keys() & set(TIME_ROLES):
        columns = {role: own for role, own in columns.items() if role not in TIME_ROLES}
    if "ignore" in new:
        new["ignore"] += columns.get("ignore", [])
    merged["columns"] = columns | new
    merged["units"] = {**(options.get("units") or {}), **answer.get("units", {})}
    if "where" in answer:
        earlier = ListSettings(where=options.get("where")).conditions()
        merged["where"] = [*map(str, earlier), *answer["where"]]
    return merged
