"""gpu-sched bench"""

from typing import Any

import click
from click.core import ParameterSource

from gpu_sched.choices import SOLVERS
from gpu_sched.errors import InputError, check_choice
from gpu_sched_cli import options as shared
from gpu_sched_cli.campaigns import run_with_progress
from gpu_sched_cli.delivery import Delivery
from gpu_sched_cli.grouped_help import GroupedOptions
from gpu_sched_cli.terminal import show


def _target(context: click.Context, option: click.Parameter, given: str | None) -> Any:
    return given if given in (None, "reference") else click.FLOAT(given, option, context)


@click.command(cls=GroupedOptions)
@click.argument("files", nargs=-1)
@click.option(
    "--config", metavar="TOML", help="A file of these options. One among FILES counts too."
)
@click.option(
    "--methods", "--method", multiple=True, default=["auto"], callback=shared.listed(str),
    metavar="LIST", show_default=True, help="Your own is MODULE:FUNCTION.",
)  # fmt: skip
@click.option(
    "--seeds", "--seed", multiple=True, default=["0"], callback=shared.whole_numbers,
    metavar="LIST", show_default=True, help="As in 0-4,7.",
)  # fmt: skip
@click.option(
    "--threads", multiple=True, default=["1"], callback=shared.whole_numbers, metavar="LIST",
    show_default=True, help="Per run.",
)  # fmt: skip
@shared.objective
@click.option(
    "--due-cv", multiple=True, callback=shared.listed(float), metavar="LIST",
    help="Standard deviation of due dates, as a share of them.",
)  # fmt: skip
@click.option(
    "--solver", type=shared.OpenChoice(SOLVERS), default="auto", show_default=True,
    callback=lambda _, __, names: [name.strip() for name in names.split(",")],
    help="For MILP methods. It may be a list.",
)  # fmt: skip
@shared.device
@shared.swept_search
@click.option(
    "--target", callback=_target, metavar="COST|reference",
    help="Stop at this cost, or at each instance's reference.",
)  # fmt: skip
@shared.scenarios
@shared.duration_cvs
@shared.distribution
@shared.reading
@click.option(
    "--reference", metavar="FILE|METHOD",
    help="[default: reference.csv or OR-Library's optima, beside the files]",
)  # fmt: skip
@shared.store
@shared.tags
@shared.scheduler
def bench(**options: Any) -> None:
    """Run every method on every instance of FILES, with each value of every LIST.

    Run again, it does only what the store lacks.
    """
    from gpu_sched.campaign.benching import runs_of
    from gpu_sched.campaign.description import is_description
    from gpu_sched.campaign.grid import grid_tasks
    from gpu_sched.devices import open_device
    from gpu_sched.report.comparisons import format_table
    from gpu_sched.runs.comparing import compare
    from gpu_sched.runs.store import Store

    described = [
        file
        for file in (options.pop("config"), *options["files"])
        if file and file.endswith(".toml") and is_description(file)
    ]
    options["files"] = [file for file in options["files"] if file not in described]
    for path in described:
        _take_defaults(path, options)
    names = "files", "store", "scheduler", "reference", "methods", "tags"
    files, folder, scheduler, reference, methods, tags = map(options.pop, names)
    if not files or not folder:
        raise click.UsageError("give instance files and --store DIR, here or in a TOML file")
    instances = shared.read_sets(files, options)
    options["seed"] = options.pop("seeds")
    options = {name: value for name, value in options.items() if value not in (None, [])}
    tasks = grid_tasks(instances, methods, options, reference, tags, bool(scheduler))
    if options["device"].startswith("cuda") and not scheduler:
        with open_device(options["device"]):
            pass  # fails now, not once for every run
    tally, delivery = run_with_progress(tasks, Store(folder), scheduler), Delivery()
    groups = ["method"] + ["threads"] * (len(options["threads"]) > 1)
    with delivery.printing():
        show(format_table(compare(runs_of(tasks, folder), groups)))
    delivery.exit()
    click.get_current_context().exit(1 if tally.failures else 0)


def _take_defaults(path: str, options: dict[str, Any]) -> None:
    """What the command line gives wins over the file."""
    from gpu_sched.campaign.description import read_description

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
                "tag": "tags",
            }.get(name, name)
            check_choice("option", name, map(str, known))
            if isinstance(value, dict):
                value = [f"{key}={_as_word(item)}" for key, item in value.items()]
            words = list(map(str, value if isinstance(value, list) else [value]))
            if not words:
                raise InputError(f"{name} is empty")
            if context.get_parameter_source(name) is not ParameterSource.COMMANDLINE:
                options[name] = known[name].process_value(
                    context, words if known[name].multiple else ",".join(words)
                )
                context.set_parameter_source(name, ParameterSource.DEFAULT_MAP)
        except (InputError, click.BadParameter) as error:
            cause = error if isinstance(error, InputError) else f"{name}: {error.message}"
            raise InputError(f"{path}: {cause}") from None


def _as_word(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)
