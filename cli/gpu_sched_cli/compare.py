"""gpu-sched compare"""

import click

from gpu_sched_cli import options as shared
from gpu_sched_cli.grouped_help import GroupedOptions
from gpu_sched_cli.terminal import show, show_json


@click.command(cls=GroupedOptions)
@click.argument("a")
@click.argument("b")
@click.option("--full", is_flag=True, help="List every job that gains or loses.")
@shared.as_json
def compare(a: str, b: str, full: bool, as_json: bool) -> None:
    """Set two plans or what-ifs side by side.

    A and B are plans that were written with --output NAME.json.
    """
    from gpu_sched.planning.comparing import compare_plans
    from gpu_sched.report.answers import comparison_in_words, comparison_json

    found = compare_plans(a, b)
    show_json(comparison_json(found)) if as_json else show(comparison_in_words(found, (a, b), full))
