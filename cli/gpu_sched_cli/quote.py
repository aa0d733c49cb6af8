"""gpu-sched quote"""

from typing import Any

import click

from gpu_sched.errors import InputError, errors_of
from gpu_sched_cli import options as shared
from gpu_sched_cli.delivery import Delivery
from gpu_sched_cli.grouped_help import GroupedOptions
from gpu_sched_cli.plans import Outputs, outputs
from gpu_sched_cli.terminal import say, show, show_json


@click.command(cls=GroupedOptions)
@click.argument("file")
@click.argument("plan")
@shared.job
@shared.freeze
@click.option("--rush", is_flag=True, help="Write the rush plan, and not the safe one.")
@shared.objective
@shared.variation
@click.option("--time-limit", type=float, help="Seconds to search.  [default: about 1]")
@shared.seed
@shared.device
@shared.threads
@shared.reading
@outputs
@shared.as_json
def quote(file: str, plan: str, job: str, rush: bool, as_json: bool, **keywords: Any) -> None:
    """Find a date for a new order.

    FILE has the job, and PLAN lacks it. The safe date makes no other job late or later. The rush
    date is the earliest at all. --output and --report write the plan that keeps the safe one.
    """
    from gpu_sched.formats.earlier_plans import earlier_plan
    from gpu_sched.model.goal import Goal
    from gpu_sched.planning import quoting
    from gpu_sched.report.answers import quote_in_words, quote_json
    from gpu_sched.report.plan import Plan
    from gpu_sched.shops.evaluating import evaluate

    instance = shared.read_instance(file, keywords, "quote")
    names = "freeze", "duration_cv", "distribution", "time_limit", "seed", "device", "threads"
    options = {name: keywords[name] for name in names}
    files = Outputs(keywords | {"due_cv": None}, file, [instance])
    if keywords["idle"] != "none":
        raise InputError("a quote starts all work as early as it can: give --idle none")
    if rush and not files.are_wanted:
        raise InputError("--rush chooses the plan to write, so it needs --output or --report")
    own, earlier = shared.job_named(job, instance, file), earlier_plan(plan, instance)
    delivery = Delivery()
    with errors_of(f"{file}: "):
        goal = Goal(keywords["objective"], setup_weight=keywords["setup_weight"])
        if files.are_wanted:
            goal.check(instance)
        found = quoting.quote(instance, earlier, own, **options)
    operations, changes = (
        (found.rush_plan, found.rush_changes) if rush else (found.safe_plan, found.safe_changes)
    )
    if files.are_wanted and operations:
        times = evaluate(instance, operations, goal.objective, setup_weight=goal.setup_weight)
        files.write([Plan(instance, times.sequence, times, goal, None, changes)], delivery)
    elif files.are_wanted:
        say("There is no such plan, so no file was written.")
    with delivery.printing():
        show_json(quote_json(found, instance)) if as_json else show(quote_in_words(found, instance))
    delivery.exit(breaks_deadlines=found.rush is None)
