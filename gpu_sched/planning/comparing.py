"""Two plans side by side. Each is taken as its JSON, so they may be of different lists."""

import dataclasses
import math
import os
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from gpu_sched.errors import InputError, errors_of
from gpu_sched.formats.json_format import json_values, looks_like_json
from gpu_sched.formats.lists.layout.sheets import is_workbook
from gpu_sched.formats.source import Source
from gpu_sched.model.changes import Moment
from gpu_sched.model.plan_table import PlanTable
from gpu_sched.result import Result

_NOISE = 1e-9


class Figures(NamedTuple):
    """Of one plan. Those that an earlier release did not write are None."""

    cost: int | float
    jobs: int
    late_jobs: int
    lateness: int | float
    """In all."""
    changeovers: int
    changeover_time: int | float
    finish: Moment
    load: dict[str, float] | None
    """By machine, as a share of its time until the plan ends."""
    unit: str


class Difference(NamedTuple):
    """Of a job that both plans have. Each pair is of the first plan and the second."""

    job: str
    finish: tuple[Moment, Moment]
    late_by: tuple[float, float]
    cost: tuple[float, float]


@dataclasses.dataclass(frozen=True)
class Comparison:
    a: Figures
    b: Figures
    gain: list[Difference]
    """The jobs that are less late in the second plan, or with no due dates end sooner."""
    lose: list[Difference]
    """Both lists have the greatest difference first."""
    moved: list[str]
    added: list[str]
    dropped: list[str]
    warnings: list[str]


def compare_plans(a: Any, b: Any) -> Comparison:
    """Compare two plans or what-ifs: cost, late jobs, changeovers, load, and who gains and loses.

    Args:
        a: A `Result`, a plan's JSON file, or that JSON as a dict.
        b: The same. Jobs are matched by their names.
    """
    first, second = _Side(a), _Side(b)
    if isinstance(first.figures.finish, datetime) != isinstance(second.figures.finish, datetime):
        raise InputError("one plan has dates and the other has none: give --start to both")
    common = [name for name in second.rows if name in first.rows]
    field = "late_by" if first.has_due_dates and second.has_due_dates else "finish"
    differences = [
        Difference(name, *zip(first.rows[name], second.rows[name], strict=True))  # type: ignore[arg-type]
        for name in common
    ]

    def rise(one: Difference) -> float:
        before, after = getattr(one, field)
        change = after - before
        return float(change / timedelta(hours=1) if isinstance(change, timedelta) else change)

    differences.sort(key=lambda one: -abs(rise(one)))
    return Comparison(
        first.figures, second.figures,
        gain=[one for one in differences if rise(one) < -_NOISE],
        lose=[one for one in differences if rise(one) > _NOISE],
        moved=[name for name in common if _has_moved(first.machines[name], second.machines[name])],
        added=[name for name in second.rows if name not in first.rows],
        dropped=[name for name in first.rows if name not in second.rows],
        warnings=_doubts(first, second, len(common)),
    )  # fmt: skip


def _has_moved(one: list[str], other: list[str]) -> bool:
    """A job that is partly done has lost its first steps."""
    return any(own != others for own, others in zip(one[::-1], other[::-1], strict=False))


def _doubts(first: "_Side", second: "_Side", common: int) -> list[str]:
    found = [
        f"The costs cannot be compared: one plan has the {name.replace('_', ' ')} {own}, and the "
        f"other {other}." + " Give both the same --lateness." * (name == "lateness")
        for name, own in first.measure.items()
        if (other := second.measure.get(name, own)) != own
    ]
    if not len(first.rows) == len(second.rows) == common:
        found.append(f"The plans share only {common:,} job(s), so their totals cover other work.")
    return found


def _moment(value: Any) -> Moment:
    moment = datetime.fromisoformat(value) if isinstance(value, str) else value
    return moment if isinstance(moment, datetime) else moment + 0


class _Side:
    def __init__(self, given: Any) -> None:
        is_file = isinstance(given, str | os.PathLike)
        with errors_of(f"{given}: " if is_file else ""):
            plan = (
                _in_file(given) if is_file else _of(given) if isinstance(given, Result) else given
            )
            if isinstance(plan, Mapping) and "status" in plan and not plan.get("schedule"):
                raise InputError("that run found no plan")
            try:
                self._take(plan)
            except (LookupError, TypeError, ValueError, AttributeError):
                raise InputError(
                    "this is no plan as solve or evaluate write it with --output NAME.json"
                ) from None

    def _take(self, plan: Mapping[str, Any]) -> None:
        rows, loads = plan["schedule"], plan.get("loads")
        self.rows = {
            str(one["job"]): (_moment(one["finish"]), one.get("late_by", 0) + 0, one["cost"] + 0)
            for one in rows
        }
        self.has_due_dates, self.measure = "late_by" in rows[0], dict(plan.get("measure", {}))
        self.machines: dict[str, list[str]] = {name: [] for name in self.rows}
        for one in sorted(plan.get("operations") or rows, key=lambda one: one.get("step", 0)):
            self.machines[str(one["job"])] += [one["machine"]] if "machine" in one else []
        setups = [one.get("setup", 0) for one in rows]
        count = sum(one["changeovers"] for one in loads) if loads else sum(map(bool, setups))
        finishes, late, _ = zip(*self.rows.values(), strict=True)
        self.figures = Figures(
            plan["cost"] + 0, len(rows), sum(map(bool, late)), round(math.fsum(late), 9), count,
            round(math.fsum(setups), 9), max(finishes),
            {str(one["machine"]): one["load"] + 0 for one in loads} if loads else None,
            str(self.measure.get("unit", "")),
        )  # fmt: skip


def _in_file(path: Any) -> Any:
    source = Source(path, has_option=False)
    if is_workbook(source) or not looks_like_json(source):
        raise InputError("compare takes JSON plans: write one with evaluate LIST PLAN -o NAME.json")
    if len(plans := json_values(source.text)) != 1:
        raise InputError(f"it holds {len(plans)} plans: write just one, with --pick")
    return plans[0]


def _of(result: Result) -> dict[str, Any]:
    if result.schedule is None or (instance := vars(result).get("_instance")) is None:
        raise InputError("this result has no plan")
    table = PlanTable(instance, result.sequence, result.schedule)
    return {
        "cost": result.cost, "schedule": table.named_rows(), "operations": table.named_operations(),
        "loads": table.named_loads(), "measure": table.measure,
    }  # fmt: skip
