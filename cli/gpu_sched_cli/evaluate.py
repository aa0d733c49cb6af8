"""gpu-sched evaluate"""

from typing import TYPE_CHECKING, Any

import click

from gpu_sched.errors import InputError
from gpu_sched_cli import options as shared
from gpu_sched_cli.delivery import Delivery
from gpu_sched_cli.grouped_help import GroupedOptions
from gpu_sched_cli.plans import Outputs, full, outputs, show_plan
from gpu_sched_cli.terminal import say, show_json

if TYPE_CHECKING:
    from gpu_sched import Instance


@click.command(cls=GroupedOptions)
@click.argument("file")
@click.argument("plan", required=False)
@click.option("--sequence", "--plan", "sequence", metavar="SEQUENCE", help="The same as PLAN.")
@shared.objective
@shared.due_cv
@shared.variation
@shared.reading
@full
@outputs
@shared.as_json
def evaluate(
    file: str, plan: str | None, sequence: str | None, as_json: bool, full: bool, **keywords: Any
) -> None:
    """Time and cost a given order of the jobs in FILE.

    PLAN is job names with commas between, or a plan file whose rows give the order. Without it,
    the order is FILE's own. Semicolons part the jobs of parallel machines. With routes, a plan file
    has a row for each operation.
    """
    from gpu_sched.formats.sequences import sequence_from
    from gpu_sched.options import Options
    from gpu_sched.report.plan import Plan
    from gpu_sched.shops import evaluating

    if plan is not None and sequence is not None:
        raise click.UsageError("give the sequence once")
    given = sequence if plan is None else plan
    instances = shared.read_instances(file, keywords, tells_warnings=as_json)
    files, plans = Outputs(keywords, file, instances), []
    goal = Options(**keywords).goal
    delivery = Delivery()
    try:
        for instance in instances:
            order = _own_order(file, instance) if given is None else sequence_from(given, instance)
            try:
                times = evaluating.evaluate(
                    instance, order, goal.objective, goal.idle, goal.due_cv, goal.setup_weight
                )
            except InputError as error:
                raise InputError(f"{file}: {error}") from None
            plans.append(Plan(instance, times.sequence, times, goal))
    finally:
        files.write(plans, delivery)
        with delivery.printing():
            for one in plans:
                show_json(one.as_json()) if as_json else show_plan(one, full)
    delivery.exit(breaks_deadlines=not all(one.schedule.keeps_deadlines for one in plans))


def _own_order(file: str, instance: "Instance") -> list[Any]:
    from gpu_sched.formats.sequences import sequence_from
    from gpu_sched.model.plan_table import earlier_machine_column
    from gpu_sched.shops.evaluating import own_order

    plan, has_chosen = own_order(instance)
    if (
        has_chosen
        and instance.origin
        and earlier_machine_column(instance.origin.header) is not None
    ):
        return sequence_from(file, instance)
    if has_chosen and instance.routing:
        say("A machine that comes free takes the waiting job that is first in the file.")
    elif has_chosen:
        say("Each job in turn goes to the machine that finishes it first.")
    return plan
