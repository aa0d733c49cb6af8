"""The roles that were guessed, in the words of a mapping."""

from gpu_sched.formats.lists.choices import IN_FORMULA, ROLES, TIME_ROLES, Chosen
from gpu_sched.formats.lists.language.units import PER_PIECE, RATE
from gpu_sched.formats.lists.table import Table


def title_in_mapping(table: Table, index: int) -> str:
    """Its number, if the title would not lead to it alone."""
    title = table.header[index]
    is_plain = table.header.count(title) == 1 and title and table.find(title) == index
    return title if is_plain else table.reference(index) if not title else _number(table, index)


def _number(table: Table, index: int) -> str:
    return str(index + 1) if table.find(str(index + 1)) == index else table.reference(index)


def _time_role(table: Table, chosen: Chosen) -> str:
    for role in (role for role in TIME_ROLES[1:] if role in chosen):
        return role
    ratios = {table.units[at].ratio for stage in table.stages for at in stage}
    return "time_per_piece" if ratios == {PER_PIECE} else "rate" if ratios == {RATE} else "duration"


def columns_of(table: Table, chosen: Chosen, has_names: bool) -> Chosen:
    """Without `has_names`, the table's `job` is still a list of candidates."""
    roles = dict(table.roles)
    roles["job"] = roles.get("job", [])[: None if has_names or "job" in chosen else 1]
    roles |= {"hard_deadline": roles["hard_due_date"]} if "hard_due_date" in roles else {}
    roles = {role: own for role, own in roles.items() if role in ROLES and role not in TIME_ROLES}
    if roles.get("ordered") == roles.get("quantity"):
        roles.pop("ordered", None)
    columns = {
        role: [title_in_mapping(table, at) for at in own] for role, own in roles.items() if own
    }
    if table.stage_setups and "setup" in columns:
        own = (at for at in table.stage_setups)
        columns["setup"] = ["" if at is None else title_in_mapping(table, at) for at in own]
    if table.stages:
        columns[_time_role(table, chosen)] = [
            "+".join(map(table.reference, stage)) if stage[1:] else title_in_mapping(table, *stage)
            for stage in table.stages
        ]
    for role, texts in chosen.items():
        if IN_FORMULA in table.roles and any("[" in text for text in texts):
            columns = {one: own for one, own in columns.items() if not {one, role} <= {*TIME_ROLES}}
            columns[role] = texts
        elif role.startswith("change_") or role == "ignore" or (role in _ON and texts == [""]):
            columns[role] = texts
    return dict(sorted(columns.items(), key=lambda pair: _PLACES.get(pair[0], len(_PLACES))))


_ON = "status", "running", "tool"
"""Roles that have an effect unless they are turned off."""
_FIRST = "job", "operation", "machine", "route", "quantity", *TIME_ROLES, "setup", "due", "weight"
_PLACES = {role: place for place, role in enumerate(_FIRST)}
