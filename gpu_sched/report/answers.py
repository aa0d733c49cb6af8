"""Explanations, quotes and comparisons, in a planner's words and as JSON."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

from gpu_sched.model.changes import Changes
from gpu_sched.model.instance import Instance
from gpu_sched.report.text import counted, for_json, number, printable, some_of, table

if TYPE_CHECKING:
    from gpu_sched.planning.comparing import Comparison, Difference
    from gpu_sched.planning.explaining import Explanation, Stretch
    from gpu_sched.planning.quoting import Quote

_MOST_ROWS = 15
_PARTS = {
    "release": "waits for its release",
    "predecessors": "waits for jobs that must come first",
    "queue": "waits for a machine",
    "tool": "waits for a tool",
    "setup": "changeover",
    "closed": "closed hours and stops",
    "lag": "waits between steps",
    "work": "work",
}


def _plain(value: Any) -> Any:
    """Records become objects."""
    if hasattr(value, "_asdict") or isinstance(value, Mapping):
        fields = value if isinstance(value, Mapping) else value._asdict()
        return {name: _plain(one) for name, one in fields.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else for_json(value)


def _length(time: float, beside: Any) -> Any:
    """Beside a date it is h:mm."""
    return timedelta(minutes=round(60 * time)) if isinstance(beside, datetime) else time


def _with_unit(time: float, beside: Any, instance: Instance) -> str:
    unit = "h" if isinstance(beside, datetime) else instance.origin.unit if instance.origin else ""
    return f"{number(_length(time, beside))} {unit}".strip()


def _rows(header: Sequence[str], rows: Sequence[Sequence[Any]], most: int | None) -> str:
    rest = len(rows) - len(rows[:most])
    return table(header, rows[:most]) + f"\n... and {rest:,} more" * bool(rest)


def explanation_json(found: "Explanation") -> dict[str, Any]:
    return dict(_plain(vars(found)))


def _stretch_in_words(one: "Stretch", instance: Instance) -> str:
    machine = instance.all_machines.title(instance.machine_names.index(one.machine))
    machine = machine if instance.machines > 1 or instance.all_machines.are_named else "the machine"
    jobs = some_of(list(dict.fromkeys(one.jobs)), 6)
    return {
        "predecessors": f"waits for {jobs}, which must come first",
        "queue": f"waits for {machine}" + f", behind {jobs}" * bool(jobs),
        "tool": f"waits for the tool {one.tool}, which {jobs} has",
        "setup": f"changeover on {machine}",
        "closed": f"waits until {machine} works" + " for long enough" * bool(one.length),
        "work": f"runs on {machine}",
    }.get(one.part, _PARTS[one.part])


def explanation_in_words(found: "Explanation", instance: Instance) -> str:
    end, parts = found.finishes_at, {name: time for name, time in found.parts.items() if time}
    first = f"{printable(found.job)} finishes at {number(end)}"
    if found.due is not None:
        late = f"{_with_unit(found.late_by, end, instance)} late" if found.late_by else "on time"
        first += f". It is due {number(found.due)}, so it is {late}"
    lines = [f"{first}."]
    if waits := [one for one in found.stretches if one.part not in ("work", "setup")]:
        longest = max(waits, key=lambda one: one.length + one.closed)
        lines.append(
            f"Its longest wait is from {number(longest.begin)} to {number(longest.end)}: it "
            f"{_stretch_in_words(longest, instance)}."
        )
    if not parts:
        return "\n".join(lines)
    story: list[list[Any]] = [
        [one.begin, one.end, _length(one.length, end), _length(one.closed, end)]
        for one in found.stretches
    ]
    shown = 4 if any(one.closed for one in found.stretches) else 3
    story = [
        [*row[:shown], *[one.step + 1] * instance.has_steps, _stretch_in_words(one, instance)]
        for row, one in zip(story, found.stretches, strict=True)
    ]
    totals = [
        (_PARTS[name], _length(time, end), f"{time / found.finish:.0%}")
        for name, time in parts.items()
    ]
    totals.append(("from the start of the plan", _length(found.finish, end), ""))
    header = [*("from", "to", "time", "closed")[:shown], *["step"] * instance.has_steps, ""]
    return "\n".join([
        *lines, "", table(header, story), "",
        table(["in all", "time", "share"], totals, left=(True, False, False)),
    ])  # fmt: skip


def quote_json(found: "Quote", instance: Instance) -> dict[str, Any]:
    names = "job", "due", "safe", "rush", "who_pays", "safe_95", "rush_95"
    values = {name: _plain(getattr(found, name)) for name in names}
    for kind in ("safe", "rush"):
        plan, changes = getattr(found, f"{kind}_plan"), getattr(found, f"{kind}_changes")
        values[f"{kind}_moves"] = changes and changes.moved
        values[f"{kind}_operations"] = plan and [
            {"job": instance.names[job], "step": step, "machine": instance.machine_names[machine]}
            for job, step, machine, *_ in plan
        ]
    return values


def _moves(changes: Changes | None) -> list[str]:
    moved = changes.moved if changes else []
    return [f"  It puts {counted(len(moved), 'job')} on another machine: {some_of(moved)}."] * bool(
        moved
    )


def quote_in_words(found: "Quote", instance: Instance) -> str:
    def at_95(moment: Any) -> list[str]:
        return [f"  As durations vary, {number(moment)} holds in 95% of scenarios."] * (
            moment is not None
        )

    job = printable(found.job)
    if found.rush is None:
        return f"No plan was found that takes {job} and keeps all hard deadlines and fixed work."
    lines = [f"Quote for {job}" + f", which is due {number(found.due)}" * (found.due is not None)]
    if found.safe is None:
        lines.append("Safe: no plan was found in which no other job becomes late or later.")
    else:
        lines.append(f"Safe: {number(found.safe)}. No other job becomes late or later.")
        lines += at_95(found.safe_95) + _moves(found.safe_changes)
    if not found.who_pays:
        return "\n".join([*lines, "Rush: no earlier finish was found."])
    paying = counted(len(found.who_pays), "job")
    lines.append(f"Rush: {number(found.rush)}. That makes {paying} late or later.")
    lines += at_95(found.rush_95) + _moves(found.rush_changes)
    header = ["who pays", "planned finish", "new finish", "due", "late by", "was late by"]
    rows = [(*one[:4], *(_length(time, one.finish) for time in one[4:])) for one in found.who_pays]
    shown = 3 if instance.due is None else len(header)
    return "\n".join([*lines, "", _rows(header[:shown], [one[:shown] for one in rows], _MOST_ROWS)])


def comparison_json(found: "Comparison") -> dict[str, Any]:
    return dict(_plain(vars(found)))


def _differences(title: str, jobs: list["Difference"], most: int | None) -> list[str]:
    rows = [
        (one.job, *one.finish, *(_length(time, one.finish[0]) for time in one.late_by))
        for one in jobs
    ]
    header = [f"{title} in B", "finish in A", "finish in B", "late in A", "late in B"]
    shown = 5 if any(any(one.late_by) for one in jobs) else 3
    return ["", _rows(header[:shown], [one[:shown] for one in rows], most)] * bool(rows)


def comparison_in_words(found: "Comparison", names: Sequence[str], in_full: bool) -> str:
    sides, most = (found.a, found.b), None if in_full else _MOST_ROWS
    unit = "h:mm" if isinstance(found.a.finish, datetime) else found.a.unit
    unit = unit and f" ({unit})"
    rows: list[tuple[Any, ...]] = [
        ("cost", *(one.cost for one in sides)),
        ("jobs", *(one.jobs for one in sides)),
        ("late jobs", *(one.late_jobs for one in sides)),
        (f"lateness in all{unit}", *(_length(one.lateness, one.finish) for one in sides)),
        ("changeovers", *(one.changeovers for one in sides)),
        (f"changeover time{unit}", *(_length(one.changeover_time, one.finish) for one in sides)),
        ("all done", *(one.finish for one in sides)),
    ]
    loads = [one.load or {} for one in sides]
    for machine in list(loads[0] | loads[1])[: most and 2 * most]:
        shares = (f"{own[machine]:.0%}" if machine in own else None for own in loads)
        rows.append((f"load of {'machine ' * machine.isdecimal()}{machine}", *shares))
    change = found.b.cost - found.a.cost
    verdict = f"B costs {number(abs(change))} {'less' if change < 0 else 'more'} than A"
    lines = [f"{side} is {printable(name)}" for side, name in zip("AB", names, strict=True)]
    lines += ["", table(["", "A", "B"], rows, left=(True, False, False)), ""]
    lines.append(
        f"{verdict if change else 'Both cost the same'}. B is better for "
        f"{counted(len(found.gain), 'job')}, and worse for {len(found.lose):,}."
    )
    lines += [f"Warning: {printable(text)}" for text in found.warnings]
    kinds = (
        ("On another machine", found.moved),
        ("Only in B", found.added),
        ("Only in A", found.dropped),
    )
    lines += [f"{kind}: {counted(len(own), 'job')} ({some_of(own)})" for kind, own in kinds if own]
    lines += _differences("gains", found.gain, most) + _differences("loses", found.lose, most)
    is_cut = most and max(len(found.gain), len(found.lose)) > most
    return "\n".join(lines + ["", "To see them all, add --full."] * bool(is_cut))
