"""Where a title or a unit leaves it open, the work must be of a size with the due dates."""

import re
import statistics

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.choices import TIME_ROLES, Chosen
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.guessing.quantities import quantity_candidates
from gpu_sched.formats.lists.guessing.questions import as_whole_time
from gpu_sched.formats.lists.language.titles import LOOSE
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.times import Values

_SAME_SIZE = 8
"""Units differ by a factor of 60, which is about its square."""
_OVERLOAD, _UNDERLOAD = 20, 100


def _fits(work: float, last_due: float) -> bool:
    return work / _SAME_SIZE <= last_due <= work * _SAME_SIZE


def _sizes(work: float, last_due: float) -> str:
    return f"the work comes to {work:,.6g} and the last due time to {last_due:,.6g}"


def check_sizes(table: Table, values: Values, chosen: Chosen, work: float, last_due: float) -> None:
    if not (work and last_due > 0):
        return
    time, is_told = table.roles["duration"][0], chosen.keys() & {"quantity", *TIME_ROLES}
    if "duration" not in values.given_units:
        _doubt_clock_times(table, time, work > _OVERLOAD * last_due)
    if not values.is_worked_out:
        if not is_told:
            _doubt_vague_title(table, time)
        if not is_told and work * _UNDERLOAD < last_due:
            _check_pieces(table, work, last_due)
        return
    may_be_whole = table.says(time, "cycle") and not table.says(time, "per", "piece")
    may_be_whole &= not (is_told or values.given_units)
    bare = [role for role in ("duration", "due") if values.is_bare(role)]
    if bare and values.scale.unit and not _fits(work, last_due):
        units = ("hours", "minutes", "seconds")[:: 1 if bare[0] == "due" else -1]
        raise doubt(
            f"{table.title(table.roles[bare[0]][0])} names no unit. "
            f"Read in {values.duration_unit}, {_sizes(work, last_due)}",
            [f"--unit {bare[0]}={unit}" for unit in units] + [as_whole_time(table)] * may_be_whole,
        )
    if may_be_whole and work > _OVERLOAD * last_due:
        in_units = "for seconds, against due times in hours: --unit duration=s --unit due=h"
        anyway = f"to multiply all the same: {table.naming('quantity', *table.roles['quantity'])}"
        raise doubt(
            f"{table.title(time)} seems to be the time of one piece, "
            f"but then {_sizes(work, last_due)}",
            [as_whole_time(table), *[in_units] * (len(bare) == 2), anyway],
        )


def _doubt_clock_times(table: Table, time: int, is_overloaded: bool) -> None:
    """1:30 is an hour and a half, unless the title has :ss."""
    if ":ss" in table.full_title(time).lower() or not (
        is_overloaded or table.units[time].time == "minutes"
    ):
        return
    for cell in [one for one in table.sample(time) if re.fullmatch(r"\d+:\d\d", str(one))][:1]:
        table.warn(
            f"{quoted(cell)} under {table.title(time)} is taken for hours and minutes",
            "if it is minutes and seconds: --unit duration=minutes",
            "if that is right: --unit duration=hours",
        )


def _doubt_vague_title(table: Table, time: int) -> None:
    """A word that is not known may say "per piece" or "output"."""
    counts = quantity_candidates(table, {})
    if counts and table.rank(time) >= LOOSE and table.says(time, "unknown"):
        quantity = table.naming("quantity", counts[0])
        table.warn(
            f"{table.title(time)} is taken for each job's whole time, though there are quantities",
            f"if it is the time of one piece: {quantity} {table.naming('time_per_piece', time)}",
            f"if it is a rate: {quantity} {table.naming('rate', time)}",
            as_whole_time(table),
        )


def _check_pieces(table: Table, work: float, last_due: float) -> None:
    """Times that are far too short, and that would fit if they were of one piece."""
    for index in quantity_candidates(table, {}):
        counts = [one.value for one in table.amounts(index)]
        if _fits(work * statistics.fmean(counts), last_due):
            raise doubt(
                f"{table.titles(table.roles['duration'])} may be the time of one piece: "
                f"{_sizes(work, last_due)}",
                [f"if it is: {table.naming('quantity', index)}", as_whole_time(table)],
            )
