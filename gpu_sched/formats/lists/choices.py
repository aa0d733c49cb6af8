"""The columns that the user names with `--column`."""

from collections.abc import Callable, Mapping
from typing import Any

from gpu_sched.errors import check_choice, each_once
from gpu_sched.formats.lists.language.titles import KNOWN, meaning_of
from gpu_sched.formats.lists.language.words import compact

PIECES_IN = {"time_per_piece": 1, "time_per_100": 100, "time_per_1000": 1000}
TIME_ROLES = ("duration", *PIECES_IN, "rate")
"""Any one of them gives the durations."""
CHANGE_ROLES = ("change_from", "change_to", "change_time")
OF_THE_HOURS = ("machine_hours", "machine_holidays", "extra_hours")
OF_THE_MACHINE = (*OF_THE_HOURS, "mounted")
ROLES = (
    "job", *TIME_ROLES, "quantity", "base_quantity", "due", "weight", "early_weight", "release",
    "hard_deadline", "done", "component", "ignore",
    "predecessors", "family", "setup", "initial_setup", "status", "machine", "operation",
    *CHANGE_ROLES, "route", "per_cycle", "speed", "efficiency", "machine_count", "ordered", "unit",
    "chain", "tool", "tool_count", "lag", "may_pause", "running", *OF_THE_MACHINE,
)  # fmt: skip
OF_SEVERAL_COLUMNS = (
    *TIME_ROLES, "job", "machine", "route", "setup", "status", "unit", "chain", "ignore", "lag",
)  # fmt: skip
OF_THE_ORDER = (
    "due", "release", "hard_deadline", "weight", "early_weight", "predecessors", "family",
    "initial_setup",
)  # fmt: skip
"""They hold for all of an order's steps."""
IN_FORMULA = "in a formula"
"""The role of the columns that formulas read."""
_BY_SPELLING = {compact(role): role for role in ROLES} | {"machines": "duration"}

Chosen = dict[str, list[str]]


def role_named(name: str) -> str:
    """A title also stands for its role: `qty`, `Termin`."""
    meaning = meaning_of(name)
    if compact(str(name)) in _BY_SPELLING:
        return _BY_SPELLING[compact(name)]
    role = meaning.role if meaning.role in ROLES and meaning.rank <= KNOWN else name
    check_choice("column role", role, ROLES)
    return "time_per_piece" if role == "duration" and meaning.unit.ratio else str(role)


def chosen_columns(columns: Mapping[str, Any] | None) -> Chosen:
    """Each choice as a list. An empty title turns the role off.

    "deadline" stands for the due date, unless that is named too.
    """
    names = {compact(str(name)) for name in columns or ()}
    own_roles = {"deadline": "hard_deadline"} if "due" in names else {}
    roles = (own_roles.get(compact(str(name))) or role_named(name) for name in columns or ())
    titles = (one if isinstance(one, list | tuple) else [one] for one in (columns or {}).values())
    return each_once("--column", zip(roles, (list(map(str, own)) for own in titles), strict=True))


def find_stages(find: Callable[[str], int | None], wanted: list[str]) -> list[list[int]]:
    """Commas part the machines, and + the times that add up on one. Empty if one is not there."""

    def split(text: str, sign: str) -> list[str]:
        return [text] if find(text) is not None else text.split(sign)

    stages = [
        [find(part) for part in split(stage, "+")] for text in wanted for stage in split(text, ",")
    ]
    known = [[index for index in stage if index is not None] for stage in stages]
    return known if known == stages else []
