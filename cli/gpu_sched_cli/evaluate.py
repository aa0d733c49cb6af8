"""gpu-sched evaluate"""

from typing import Any

import click

from gpu_sched.report.text import number, table
from gpu_sched_cli import options as shared
from gpu_sched_cli.terminal import show, show_json


@click.command()
@click.argument("file")
@click.argument("plan", required=False)
@click.option("--sequence", "--plan", "sequence", metavar="SEQUENCE", help="The same as PLAN.")
@shared.objective
@shared.due_cv
@shared.reading
@shared.as_json
def evaluate(file: str, plan: str | None, sequence: str | None, as_json: bool, **goal: Any) -> None:
    """Time and cost a given order of the jobs in FILE.

    PLAN is job names with commas between, or a plan file. Without it, the file's own order is used.
    """
    import gpu_sched as gs
    from gpu_sched.formats.sequences import sequence_from
    from gpu_sched.report.plan import plan_columns, schedule_json

    if plan is not None and sequence is not None:
        raise click.UsageError("give the sequence once")
    given = sequence if plan is None else plan
    for instance in shared.read_instances(file, goal):
        order = list(range(len(instance))) if given is None else sequence_from(given, instance)
        schedule = gs.evaluate(instance, order, **goal)
        if as_json:
            names, rows = (
                [instance.names[job] for job in order],
                schedule_json(instance, order, schedule),
            )
            show_json(
                {
                    "instance": instance.name,
                    "sequence": names,
                    "cost": schedule.cost,
                    "schedule": rows,
                }
            )
        else:
            columns = plan_columns(instance, order, schedule)
            show(table(list(columns), list(zip(*columns.values(), strict=True))))
            show(f"\nCost {number(schedule.cost)}")
