"""gpu-sched study"""

import dataclasses
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gpu_sched import choices
from gpu_sched.errors import InputError
from gpu_sched_cli import options as shared
from gpu_sched_cli.campaigns import duration, run_with_progress
from gpu_sched_cli.commands import Command
from gpu_sched_cli.delivery import Delivery
from gpu_sched_cli.terminal import say, show

if TYPE_CHECKING:
    from gpu_sched.studies.common import Scale, Study


@click.command(cls=Command)
@click.argument("name", type=click.Choice(choices.STUDIES))
@click.option("--full", is_flag=True, help="Run the paper's whole protocol.")
@click.option("--yes", "-y", is_flag=True, help="With --full on a terminal, start without asking.")
@click.option("--dry-run", is_flag=True, help="Only say how long it would take.")
@click.option("--sizes", multiple=True, callback=shared.listed(int), metavar="LIST")
@click.option("--count", type=click.IntRange(1), help="Instances of each class.")
@click.option("--time-limit", type=float)
@click.option("--threads", multiple=True, callback=shared.listed(int), metavar="LIST")
@click.option("--due-cv", multiple=True, callback=shared.listed(float), metavar="LIST")
@click.option(
    "--data",
    type=Path,
    metavar="DIR",
    help="OR-Library's files.  [default with --full: those fetched]",
)
@shared.seed
@shared.device
@click.option("--store", metavar="DIR", help="For the runs and figures.  [default: study-NAME]")
@shared.scheduler
@shared.table_style
def study(
    name: str,
    full: bool,
    yes: bool,
    dry_run: bool,
    device: str,
    store: str | None,
    scheduler: str | None,
    style: str,
    **changes: Any,
) -> None:
    """Rerun a paper's experiment, at a reduced size unless --full is given.

    It prints the paper's tables with the published figures, ours, and the default engine's at
    equal time, and draws its figures. Like any campaign, it resumes.
    """
    from gpu_sched.campaign.running import longest_seconds
    from gpu_sched.report.figures import saved_figure
    from gpu_sched.report.tables import rendered
    from gpu_sched.runs.store import Store
    from gpu_sched.studies.common import runs_of, study_named

    chosen = study_named(name)
    scale = _scale(name, chosen, full, changes)
    tasks = [task.on_device(device) for task in chosen.tasks(scale)]
    say(
        f"{len(tasks):,} runs, which take up to about "
        f"{duration(longest_seconds(tasks, chosen.untimed_seconds))} here, besides compilation."
    )
    if dry_run or (
        full and not yes and sys.stdin.isatty() and not click.confirm("Start?", True, err=True)
    ):
        return
    keeper = Store(store or f"study-{name}")
    failed = run_with_progress(tasks, keeper, scheduler).failures
    if not failed and (beside := list(chosen.engine_tasks(runs_of(tasks, keeper.folder)))):
        say("Now the engine, for as long as the published methods took.")
        tasks, failed = tasks + beside, run_with_progress(beside, keeper, scheduler).failures
    if failed:
        click.get_current_context().exit(1)
    report = chosen.report(runs_of(tasks, keeper.folder))
    delivery = Delivery()
    for suffix, draw in report.figures.items():
        with delivery.writing(path := keeper.folder / f"{name}-{suffix}.png"):
            with saved_figure(path, 2) as axes:
                draw(axes)
            say(f"Drew {path}")
    with delivery.printing():
        for title, table in report.tables.items():
            show(f"{title}\n\n{rendered(table.reset_index(), style)}\n")
    delivery.exit()


def _scale(name: str, chosen: "Study", full: bool, changes: dict[str, Any]) -> "Scale":
    scale = chosen.FULL if full else chosen.REDUCED
    changes = {key: value for key, value in changes.items() if value is not None and value != []}
    for key in changes:
        reads_files = name in ("milp-threads", "stability")
        if getattr(scale, key) is None and not (key == "data" and reads_files):
            raise InputError(f"the {name} study does not use --{key.replace('_', '-')}")
    scale = dataclasses.replace(scale, **changes)
    if scale.describe() != chosen.FULL.describe() or not full:
        also = f"; {chosen.ALSO_REDUCED}" if chosen.ALSO_REDUCED and not full else ""
        say(f"Reduced to: {scale.describe()}{also}.\nThe paper has: {chosen.FULL.describe()}.")
    return scale
