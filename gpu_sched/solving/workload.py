"""About how much work some solves are, to choose a device by."""

from collections.abc import Sequence

from gpu_sched.devices import choosing
from gpu_sched.devices.choosing import Workload
from gpu_sched.methods import method_named
from gpu_sched.model.instance import Instance
from gpu_sched.options import Options

_PROVED_AT_ONCE = 12
"""Jobs."""
_PROVED_SOON, _PROVED_WORK = 400, 30_000
"""Jobs, and the sum of their durations."""
_MOST_CROSSED_JOBS = 1000
_WORTH_SEARCHING = 20
"""Times the work of a search with no limit. Beyond it, more seldom gains."""


def _shares_little(instance: Instance) -> bool:
    """Beams do most of the work there, and each runs in one block."""
    has_beams = not instance.is_parallel and (instance.machines > 1 or instance.has_setups)
    return len(instance) > _MOST_CROSSED_JOBS and has_beams


def _has_a_rule(instance: Instance, options: Options) -> bool:
    is_smiths = options.objective == "completion" and instance.deadline is None
    return is_smiths or options.goal.takes_greatest


def _is_soon_proved(instance: Instance, options: Options) -> bool:
    """Then the host does most of the work, and a time limit does not matter."""
    if options.scenarios:
        return False
    is_usual = options.method == "auto" and not options.params and options.iterations is None
    is_bare = not (instance.shop or instance.has_setups or len(instance.precedence))
    is_bare &= not instance.is_parallel
    if is_usual and is_bare and not instance.has_releases and _has_a_rule(instance, options):
        return True
    if is_usual and is_bare and len(instance) <= _PROVED_SOON // (1 + 3 * instance.has_releases):
        duration = instance.duration
        return bool(duration.sum() <= _PROVED_WORK and not (duration % 1).any())
    return False


def workload_of(instances: Sequence[Instance], options: Options) -> Workload:
    method, goal, scenarios = method_named(options.method), options.goal, options.scenarios or 1
    chains = options.chains or 2 if "chains" in method.takes else 1
    speed = choosing.gpu_speed()
    each = chains * speed.per_team
    if options.method == "auto" and options.iterations is None:
        family = choosing.family_of(instances[0]) if instances else ""
        filled = speed.by_family.get(family, speed.for_one)
        each = min(filled, each) if options.chains else filled
    if all(map(_shares_little, instances)):
        each = min(each, 1)
    searched = [one for one in instances if len(one) > _PROVED_AT_ONCE or scenarios > 1]
    searched = [one for one in searched if not _is_soon_proved(one, options)]
    limit = options.time_limit if searched else None

    def core_seconds(instance: Instance) -> float:
        seconds = choosing.search_seconds(instance, goal, scenarios)
        if options.iterations is not None:
            iteration = choosing.iteration_seconds(instance, goal, scenarios)
            seconds = chains * options.iterations * iteration
        elif limit is not None:
            seconds *= _WORTH_SEARCHING
        return seconds if limit is None else min(seconds, limit * each)

    together = max(1, len(searched)) if method.batches else 1
    return Workload(
        kind=(
            options.method,
            scenarios > 1,
            *(choosing.kind_of(one, goal) for one in instances[:1]),
        ),
        core_seconds=sum(map(core_seconds, searched)),
        gpu_cores=min(max(speed.for_many, each), each * together),
        time_limit=(limit or 0) * (options.iterations is None),
        runs=together,
    )
