"""How a plan differs from an earlier one, in words."""

from gpu_sched.model.changes import Changes
from gpu_sched.model.instance import Instance
from gpu_sched.model.schedule import Schedule
from gpu_sched.report.text import counted, some_of


def changes_in_words(changes: Changes, instance: Instance) -> list[str]:
    kinds = {
        "New": changes.added, "Gone from the list": changes.dropped, "Frozen": changes.frozen,
        "On another machine": changes.moved,
    }  # fmt: skip
    lines = [
        f"{kind}: {counted(len(names), 'job')} ({some_of(names)})"
        for kind, names in kinds.items()
        if names
    ]
    return lines + ["No job changes its machine"] * (instance.machines > 1 and not changes.moved)


def change_by_job(changes: Changes, instance: Instance, schedule: Schedule) -> list[str]:
    """Empty for a job that stays where it was and is not frozen."""
    words: dict[str, list[str]] = {name: [] for name in instance.names}
    machines = schedule.operation_machine
    for kind, names in (("new", changes.added), ("frozen", changes.frozen)):
        for name in names:
            words[name].append(kind)
    for (job, step), earlier in changes.earlier_machine.items():
        moved = f"moved from {earlier} to {instance.machine_names[machines[job, step]]}"
        words[instance.names[job]].append(f"step {step + 1} " * instance.has_steps + moved)
    return list(map("; ".join, words.values()))
