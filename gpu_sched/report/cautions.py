"""What a planner should know before trusting a plan, or its gap."""

from gpu_sched.errors import quoted
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import Operation
from gpu_sched.model.origin import UnusedTools
from gpu_sched.model.schedule import Schedule
from gpu_sched.report.text import number
from gpu_sched.result import Result

_WIDE_GAP = 0.2


def warnings_of(instance: Instance, schedule: Schedule | None) -> list[str]:
    if not (origin := instance.origin):
        return []
    clashes = (_tool_clash(instance, schedule, one) for one in origin.unused_tools if schedule)
    return [*origin.warnings, *filter(None, clashes)]


def _tool_clash(instance: Instance, schedule: Schedule, tools: UnusedTools) -> str:
    last, clashes = dict[str, Operation](), []
    for one in sorted(schedule.operations, key=lambda one: one.setup_start):
        if (label := tools.labels[one.job][one.step]) is None or one.finish <= one.setup_start:
            continue
        other = last.setdefault(label, one)
        if other.machine != one.machine and one.setup_start < other.finish - 1e-9:
            clashes.append((label, instance.names[other.job], instance.names[one.job]))
        last[label] = one if one.finish > other.finish else other
    if not clashes:
        return ""
    label, first, second = map(quoted, clashes[0])
    return (
        f"{tools.title} is not used as a tool, and {len(clashes):,} time(s) the plan has one on "
        f"two machines at once, such as {label} for {first} and {second}. Add one of these:\n"
        f"  if there is one of each: {tools.option}\n"
        "  if there are enough of them: --column tool="
    )


def about_the_gap(result: Result) -> list[str]:
    if result.cost is None or not result.bound or (result.gap or 0) <= _WIDE_GAP:
        return []
    middle = result.seconds / 2
    costs = [one.cost for one in result.history if one.seconds <= middle and one.cost is not None]
    words = "So wide a gap measures the proof more than the plan, which may well be near the best"
    if not costs or costs[-1] <= 0:
        return [words]
    gain = costs[-1] - result.cost
    gained = f"{number(gain)} ({gain / costs[-1]:.1%})" if gain > 0 else "nothing"
    return [f"{words}: the last half of the search gained {gained}"]
