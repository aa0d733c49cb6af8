"""Giving each role the columns that a mapping names."""

import functools
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.choices import (
    IN_FORMULA,
    OF_SEVERAL_COLUMNS,
    OF_THE_MACHINE,
    PIECES_IN,
    TIME_ROLES,
    Chosen,
    find_stages,
)
from gpu_sched.formats.lists.language.titles import KNOWN
from gpu_sched.formats.lists.language.units import NO_UNIT, PER_PIECE, RATE, Unit, unit_of
from gpu_sched.formats.lists.mapping.formulas import Formula, titles_in
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.progress import holds_shares

_WITH_TEXT = (
    "job", "machine", "route", "operation", "family", "predecessors", "status", "component",
    "chain", "unit", "ignore", "tool", "may_pause", "running", *OF_THE_MACHINE,
)  # fmt: skip


class Pending(NamedTuple):
    """A formula that is yet to be worked out. Its first column stands in for it."""

    role: str
    place: int
    """Among the role's columns."""
    text: str
    formula: Formula
    columns: list[int]


def take_roles(table: Table, chosen: Chosen, lines: Mapping[str, int]) -> list[Pending]:
    """`lines` are those of the mapping file."""
    pending, named = list[Pending](), [role for role in TIME_ROLES if any(chosen.get(role, ()))]
    if len(named) > 1:
        raise InputError(f"--column {named[0]} and --column {named[1]} both give the durations")
    for role, texts in chosen.items():
        if texts == [""]:
            continue
        line, stages = lines.get(f"columns.{role}"), list[list[int]]()
        asked_by = f"line {line}: {role}" if line else f"--column {role}={','.join(texts)}"
        for text in texts:
            own = f"{asked_by} = {quoted(text)}" if line else asked_by
            if found := find_stages(table.find, [text]):
                stages += found
                _refuse_twins(table, text, own) if line else None
            elif "[" in text and role not in _WITH_TEXT:
                pending.append(_pending(table, role, sum(map(len, stages)), text, asked_by))
                stages.append(pending[-1].columns[:1])
            elif len(titles := titles_in(text)) == 1 and text.strip() == f"[{titles[0]}]":
                stages.append([table.found(titles[0], own)])
            else:
                raise table.no_such_column(text, own)
        columns = table.roles[role] = [index for stage in stages for index in stage]
        inputs = [at for one in pending if one.role == role for at in one.columns]
        table.roles |= {IN_FORMULA: [*table.roles.get(IN_FORMULA, ()), *inputs]} if inputs else {}
        table.stated_in |= dict.fromkeys([*columns, *inputs], line) if line else {}
        if role in TIME_ROLES:
            table.stages = stages
        elif role == "ignore":
            table.ignored.update(table.roles.pop(role))
        elif len(columns) > (len(stages) if role in OF_SEVERAL_COLUMNS else 1):
            raise InputError(f"{asked_by if line else f'--column {role}'} takes one column")
    return pending


def _refuse_twins(table: Table, text: str, asked_by: str) -> None:
    places = [at + 1 for at, title in enumerate(table.header) if title == text]
    if len(places) > 1:
        raise InputError(
            f"{asked_by}: several columns have that title; write the number of one, "
            f"{' or '.join(map(str, places))}"
        )


def _pending(table: Table, role: str, place: int, text: str, asked_by: str) -> Pending:
    try:
        formula = Formula(text)
    except InputError as error:
        raise InputError(f"{asked_by}: {error}") from None
    columns = [table.found(title, f"{asked_by} has [{title}]") for title in formula.titles]
    if not columns:
        raise InputError(f"{asked_by}: the formula names no column")
    return Pending(role, place, text, formula, columns)


def take_own_roles(table: Table, chosen: Chosen) -> None:
    """Of a table that is yet to be joined: those whose titles it has."""
    find = functools.partial(table.find, by_place=False)
    for role, texts in chosen.items():
        for text in filter(None, texts):
            titles = [] if (stages := find_stages(find, [text])) else titles_in(text)
            stages = stages or [[at] for at in map(find, titles) if at is not None]
            if stages and role != "ignore":
                own = table.roles.setdefault(IN_FORMULA if titles else role, [])
                own += [index for stage in stages for index in stage]
                table.stages += stages if role in TIME_ROLES and not titles else []


def learn_from_cells(table: Table, index: int) -> None:
    """Cells such as "12 s/pc" say what their title does not."""
    meaning = table.meanings[index]
    if meaning.role not in ("duration", "rate", None) or table.units[index].ratio:
        return
    if unit := next((one.unit for one in table.amounts(index, 3) if one.unit.ratio), None):
        table.units[index] = unit.over(table.units[index])
        if "money" not in meaning.kinds:
            role, rank = "rate" if unit.ratio == RATE else "duration", min(meaning.rank, KNOWN)
            table.meanings[index] = meaning._replace(role=role, rank=rank)


def by_the_piece(table: Table, index: int) -> None:
    if not table.units[index].ratio:
        ratio = RATE if table.meanings[index].role == "rate" else PER_PIECE
        table.units[index] = table.units[index]._replace(ratio=ratio)


def read_as(table: Table, role: str, columns: list[int]) -> None:
    """A quantity multiplies the times that can be by the piece, or else all."""
    times = [*columns, *table.roles.get("setup", ())]
    by_piece = [at for at in times if table.units[at].ratio or table.says(at, "cycle")] or columns
    for index in columns:
        unit = table.units[index]
        if role == "rate" and unit.ratio != RATE:
            table.units[index] = unit._replace(ratio=RATE, scale=1)
        elif role in PIECES_IN and (PIECES_IN[role] > 1 or unit.ratio != PER_PIECE):
            table.units[index] = unit._replace(ratio=PER_PIECE, scale=Fraction(1, PIECES_IN[role]))
        elif role == "duration" and "quantity" not in table.roles:
            table.units[index] = Unit(unit.time or ("minutes" if unit.measure == "m" else None))
        elif index in by_piece and (role != "duration" or index not in table.sources):
            by_the_piece(table, index)


def take_time_role(table: Table) -> bool:
    """Whichever gives the durations becomes `duration`. Returns whether there is one."""
    named = [role for role in TIME_ROLES if role in table.roles]
    for role in named:
        read_as(table, role, columns := table.roles.pop(role))
        table.roles["duration"] = columns
    return bool(named)


def complete_roles(table: Table) -> None:
    """Works out what follows from the roles, and refuses those that need another."""
    roles = table.roles
    for index in (at for stage in table.stages for at in stage):
        learn_from_cells(table, index)
    if not take_time_role(table):
        raise InputError(
            'nothing gives the durations: add a line such as duration = "Hours" under [columns]'
        )
    if "chain" in roles and table.has_routes:
        raise InputError("--column chain makes a job of each row, so a row cannot hold a route")
    if len(setups := roles.get("setup", [])) > 1 or table.stage_setups:
        table.stage_setups = table.stage_setups or [*setups]
        if len(table.stages) > 1 and len(table.stage_setups) != len(table.stages):
            raise InputError(
                f"--column setup names {len(setups)} columns: give one, or one for each machine"
            )
    by_piece = [at for at in (*roles["duration"], *setups) if table.units[at].ratio]
    if by_piece and "quantity" not in roles:
        raise InputError(f"{table.title(by_piece[0])} needs a quantity: --column quantity=TITLE")
    for role in ("base_quantity", "per_cycle") if not by_piece else ():
        if role in roles:
            raise InputError(f"--column {role} needs --column time_per_piece or quantity")
    if not by_piece and not {*roles.get("quantity", ())} <= {*roles.get(IN_FORMULA, ())}:
        raise InputError("--column quantity does not multiply a formula: write it into the formula")
    if (done := table.first("done")) is not None and not holds_shares(table, done):
        if not (ordered := roles.get("ordered") or roles.get("quantity")):
            raise InputError(
                f"--column done={table.reference(done)} needs one column of the quantities "
                "ordered (--column ordered=TITLE), or shares with a % in their title or their cells"
            )
        roles["ordered"] = ordered
    _attach_units(table)


def units_in(table: Table, index: int) -> list[Unit]:
    return [unit_of(as_text(cell)) or NO_UNIT for cell in table.sample(index)]


def _attach_units(table: Table) -> None:
    """Business systems put each figure's unit in the next column."""
    roles, owned = ("duration", "setup", "due", "release", "hard_deadline"), table.unit_columns
    times = [at for role in roles for at in table.roles.get(role, ())]
    for index in table.roles.get("unit", ()):
        if index - 1 == table.first("quantity") and all(
            one.measure for one in units_in(table, index)
        ):
            owned[index - 1] = index
        else:
            beside = [at for at in (index - 1, index + 1) if at in times and at not in owned]
            owned |= {at: index for at in beside[:1] or table.roles["duration"] if at not in owned}
