"""Solving one instance or many."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from gpu_sched.errors import InputError
from gpu_sched.model.goal import CostFunction
from gpu_sched.model.instance import Instance
from gpu_sched.options import Options
from gpu_sched.result import Progress, Result
from gpu_sched.solving.wiring import results_of

if TYPE_CHECKING:
    from gpu_sched.methods.users import Run


def solve(
    instance: Instance,
    objective: str | CostFunction = "tardiness",
    *,
    idle: str = "none",
    due_cv: float | None = None,
    setup_weight: float = 0,
    method: str | Callable[["Run"], object] = "auto",
    device: str = "auto",
    threads: int | None = None,
    chains: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    start_from: Sequence[Any] | Mapping[Any, Any] | None = None,
    solver: str = "auto",
    params: Mapping[str, Any] | None = None,
    scenarios: int | None = None,
    duration_cv: float | None = None,
    distribution: str = "normal",
    on_progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Find a good order of the jobs. Ctrl-C returns the best so far, as `interrupted`.

    The same instance, `seed`, `chains` and `iterations` give the same sequence on any device.

    Args:
        objective: A name such as "tardiness", or a function `f(job, finish)`.
        idle: Where the machine may wait by choice: "none", "start" or "free".
        due_cv: The standard deviation of each due date, as a share of it.
        setup_weight: What each unit of setup time adds to the cost.
        method: "auto" is the engine. Your own is a function that takes a `Run`, or its address
            as "module:function".
        device: "cpu", "cuda", "cuda:1", or "auto" for whichever should be quicker.
        threads: CPU threads; all cores by default.
        chains: Searches that share gains; by default they fill the device, and are at least two.
        time_limit: Seconds, not counting compilation.
        iterations: Per chain. With neither limit, the search stops when it has long stalled.
        target: Stop at this cost or below.
        start_from: A sequence of job indices or names; on parallel machines, one for each.
            It may also be a list of operations.
        solver: For MILP methods: "auto", "gurobi" or "highs".
        params: The method's own settings. Those of a MILP method go to its solver.
        scenarios: Minimise the mean cost over this many random scenarios.
        duration_cv: As `due_cv`, for durations in scenarios.
        distribution: Of scenarios: "normal", "uniform" or "lognormal".
        on_progress: Called with a `Progress` after each round, about ten times a second.

    Returns:
        The best plan that was found, with its cost, a bound and a record of the run.
    """
    keywords = {name: value for name, value in locals().items() if name != "instance"}
    return solve_many([instance], **keywords)[0]


def solve_many(instances: Iterable[Instance], **options: Any) -> list[Result]:
    """Solve each instance with the keywords of `solve`, spread over cores or CUDA blocks.

    Limits apply to each instance. On the CPU, `on_progress` is called from several threads.

    Returns:
        A result for each instance, in their order.
    """
    if isinstance(instances, Instance):
        raise InputError("solve_many takes a list of instances; solve takes one")
    return [result for _, result in results_of(list(instances), Options.from_keywords(options))]
