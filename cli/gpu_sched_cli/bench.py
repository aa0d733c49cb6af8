"""gpu-sched bench"""

from typing import Any

import click
from click.core import ParameterSource

from gpu_sched.errors import InputError, check_choice
from gpu_sched_cli import options as shared
from gpu_sched_cli.campaigns import run_with_progress
from gpu_sched_cli.delivery import Delivery
from gpu_sched_cli.grouped_help import GroupedOptions
from gpu_sched_cli.terminal import show


@click.command(cls=GroupedOptions)
@click.argument("files", nargs=-1)
@click.option(
    "--config", metavar="TOML", help="A file of these options. One among FILES counts too."
)
@click.option(
    "--methods",
    "--method",
    multiple=True,
    default=["auto"],
    callback=shared.listed(str),
    metavar="LIST",
    show_default=True,
)
@click.option(
    "--seeds",
    "--seed",
    multiple=True,
    default=["0"],
    callback=shared.listed(int),
    metavar="LIST",
    show_default=True,
)
@click.option(
    "--threads",
    multiple=True,
    default=["1"],
    callback=shared.listed(int),
    metavar="LIST",
    show_default=True,
    help="Per run.",
)
@shared.objective
@shared.due_cv
@shared.solver
@shared.device
@shared.search_limits
@shared.target
@shared.robust
@shared.reading
@click.option(
    "--reference", metavar="FILE|METHOD", help="[default: OR-Library's optima beside the files]"
)
@shared.store
@shared.scheduler
def bench(**options: Any) -> None:
    """Run every method, seed and thread count on every instance of FILES.

    Run again, it does only what the store lacks.
    """
    from gpu_sched.campaign.grid import grid_tasks
    from gpu_sched.devices import open_device
    from gpu_sched.report.tables import rendered
    from gpu_sched.runs.comparing import compare
    from gpu_sched.runs.frame import load_runs
    from gpu_sched.runs.measures import measured, with_labels
    from gpu_sched.runs.store import Store

    described = [
        file
        for file in (options.pop("config"), *options["files"])
        if file and file.endswith(".toml")
    ]
    options["files"] = [file for file in options["files"] if file not in described]
    for path in described:
        _take_defaults(path, options)
    files, folder, scheduler, reference = map(
        options.pop, ("files", "store", "scheduler", "reference")
    )
    if not files or not folder:
        raise click.UsageError("give instance files and --store DIR, here or in a TOML file")
    axes = options.pop("methods"), options.pop("seeds"), options.pop("threads")
    tasks = grid_tasks(files, shared.take_reading(options), axes, options, reference)
    if options["device"].startswith("cuda") and not scheduler:
        with open_device(options["device"]):
            pass  # fails now, not once for every run
    tally = run_with_progress(tasks, Store(folder), scheduler)
    runs = load_runs(folder)
    runs = runs[runs.key.isin({task.key for task in tasks})].copy()
    runs["reference"] = runs.key.map({task.key: task.reference for task in tasks}).astype(float)
    method = tasks[0].tags.get("reference_method")
    groups, delivery = ["method"] + ["threads"] * (len(axes[2]) > 1), Delivery()
    with delivery.printing():
        show(rendered(compare(measured(with_labels(runs), method), groups)))
    delivery.exit()
    click.get_current_context().exit(1 if tally.failures else 0)


def _take_defaults(path: str, options: dict[str, Any]) -> None:
    """What the command line gives wins over the file."""
    from gpu_sched.campaign.grid import read_description

    context, values = click.get_current_context(), read_description(path)
    options["files"] += values.pop("files")
    known = {param.name: param for param in context.command.params if param.name in options}
    for name, value in values.items():
        try:
            name = {
                "method": "methods",
                "seed": "seeds",
                "param": "params",
                "column": "columns",
            }.get(name, name)
            check_choice("option", name, map(str, known))
            if isinstance(value, dict):
                value = [f"{key}={item}" for key, item in value.items()]
            words = list(map(str, value if isinstance(value, list) else [value]))
            if not words:
                raise InputError(f"{name} is empty")
            if context.get_parameter_source(name) is ParameterSource.DEFAULT:
                options[name] = known[name].process_value(
                    context, words if known[name].multiple else ",".join(words)
                )
        except (InputError, click.BadParameter) as error:
            cause = error if isinstance(error, InputError) else f"{name}: {error.message}"
            raise InputError(f"{path}: {cause}") from None
