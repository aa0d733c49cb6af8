"""About how much work some solves are, to choose a device by."""

from collections.abc import Sequence

from gpu_sched.devices import choosing
from gpu_sched.devices.choosing import Workload
from gpu_sched.methods import method_named
from gpu_sched.model.instance import Instance
from gpu_sched.options import Options
from gpu_sched.shops.registry import shop_for

_PROVED_AT_ONCE = 12
"""Jobs."""
_WORTH_SEARCHING = 20
"""Times the work of a search with no limit. Beyond it, more seldom gains."""


def workload_of(instances: Sequence[Instance], options: Options) -> Workload:
    method = method_named(options.method_name, options.device)
    goal, scenarios = options.goal, options.scenarios or 1
    chains = options.chains or 2 if "chains" in method.takes else 1
    speed = choosing.gpu_speed()
    estimates = [(len(one), shop_for(one).estimate(one, goal, scenarios)) for one in instances]
    each = chains * speed.per_block
    if options.method == "auto" and options.iterations is None:
        family = estimates[0][1].family if instances else ""
        filled = speed.by_family.get(family, speed.for_one)
        each = min(filled, each) if options.chains else filled
    if not any(estimate.fills_gpu for _, estimate in estimates):
        each = min(each, 1)
    is_usual = options.method == "auto" and not (options.params or options.scenarios)
    is_usual &= options.iterations is None
    searched = [
        (size, estimate.move_steps)
        for size, estimate in estimates
        if (size > _PROVED_AT_ONCE or scenarios > 1) and not (is_usual and estimate.is_soon_proved)
    ]
    limit = options.time_limit if searched else None

    def core_seconds(size: int, move_steps: int) -> float:
        seconds = choosing.search_seconds(size, move_steps)
        if options.iterations is not None:
            iteration = choosing.iteration_seconds(size, move_steps)
            seconds = chains * options.iterations * iteration
        elif limit is not None:
            seconds *= _WORTH_SEARCHING
        return seconds if limit is None else min(seconds, limit * each)

    together = max(1, len(searched)) if method.batches else 1
    return Workload(
        kind=(
            options.method_name,
            scenarios > 1,
            *(estimate.kernels for _, estimate in estimates[:1]),
        ),
        core_seconds=sum(core_seconds(*one) for one in searched),
        gpu_cores=min(max(speed.for_many, each), each * together),
        time_limit=(limit or 0) * (options.iterations is None),
        runs=together,
    )
