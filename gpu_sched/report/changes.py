"""How a plan differs from an earlier one, in words."""

from datetime import datetime, timedelta

from gpu_sched.model.changes import Changes, Moment
from gpu_sched.model.plan_table import PlanTable
from gpu_sched.report.text import counted, some_of


def _is_later(finish: Moment, earlier: Moment | None) -> bool:
    """A spreadsheet may have rounded the earlier one."""
    if isinstance(finish, datetime):
        return isinstance(earlier, datetime) and finish - earlier >= timedelta(minutes=1)
    return isinstance(earlier, int | float) and finish - earlier > 0.005


def delayed(changes: Changes, plan: PlanTable) -> list[str]:
    """The late jobs that were to finish sooner."""
    return [
        plan.instance.names[job]
        for job, finish in zip(plan.sequence, plan.columns["finish"], strict=True)
        if plan.late_by[job] and _is_later(finish, changes.earlier_finish.get(job))
    ]


def changes_in_words(changes: Changes, plan: PlanTable) -> list[str]:
    kinds = {
        "New": changes.added, "Gone from the list": changes.dropped, "Frozen": changes.frozen,
        "On another machine": changes.moved, "Late, and later than planned": delayed(changes, plan),
    }  # fmt: skip
    lines = [
        f"{kind}: {counted(len(names), 'job')} ({some_of(names)})"
        for kind, names in kinds.items()
        if names
    ]
    return lines + ["No job changes its machine"] * (
        plan.instance.machines > 1 and not changes.moved
    )


def change_by_job(changes: Changes, plan: PlanTable) -> list[str]:
    """Empty for a job of which there is nothing to say."""
    instance, machines = plan.instance, plan.schedule.operation_machine
    words: dict[str, list[str]] = {name: [] for name in instance.names}
    kinds = {"new": changes.added, "frozen": changes.frozen, "later": delayed(changes, plan)}
    for kind, names in kinds.items():
        for name in names:
            words[name].append(kind)
    for (job, step), earlier in changes.earlier_machine.items():
        moved = f"moved from {earlier} to {instance.machine_names[machines[job, step]]}"
        words[instance.names[job]].append(f"step {step + 1} " * instance.has_steps + moved)
    return list(map("; ".join, words.values()))
