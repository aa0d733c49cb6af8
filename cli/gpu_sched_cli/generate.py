"""gpu-sched generate"""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from gpu_sched import choices
from gpu_sched.errors import InputError
from gpu_sched_cli import options as shared
from gpu_sched_cli.commands import Command
from gpu_sched_cli.terminal import say, show

_ROUTED = "job-shop", "fjs", "hybrid-flow"
_AS_IN_PAPER = "[default: as in the paper]"


@click.command(cls=Command)
@click.argument(
    "kind",
    type=click.Choice(
        ["tardiness", "flow-shop", "general-cost", "early-tardy-setups", "unrelated", *_ROUTED]
    ),
)
@click.option("--jobs", type=int, default=50, show_default=True)
@click.option("--count", type=int, help=f"Instances of each class.  {_AS_IN_PAPER}")
@click.option(
    "--tardiness",
    multiple=True,
    callback=shared.listed(float),
    metavar="LIST",
    help=f"Tardiness factors T.  {_AS_IN_PAPER}",
)
@click.option(
    "--due-range",
    multiple=True,
    callback=shared.listed(float),
    metavar="LIST",
    help=f"Due date ranges R.  {_AS_IN_PAPER}",
)
@click.option(
    "--setup-share",
    multiple=True,
    callback=shared.listed(float),
    metavar="LIST",
    help="Shares of jobs with setups.  [default: 0.5]",
)
@click.option(
    "--machines",
    type=int,
    help="In parallel, or of a flow shop or a job shop.  [default: 1; 2 for flow-shop and "
    "unrelated; 5 for job-shop and fjs]",
)
@click.option(
    "--stages",
    multiple=True,
    callback=shared.listed(int),
    metavar="LIST",
    help="For hybrid-flow, the machines at each stage.  [default: 2,3,2]",
)
@click.option(
    "--shop",
    type=click.Choice(choices.SHOPS),
    help="With parallel, the machines of flow-shop stand side by side.",
)
@click.option("--longest-setup", type=int, help="Add setups from 1 up to this.  [default: 50]")
@click.option("--families", type=int, help="Add setups between so many families.")
@click.option("--setups-by-machine", is_flag=True, help="Add setups that differ by machine.")
@click.option(
    "--deadline-share", type=float, help="Of jobs with a hard deadline, which a hidden order keeps."
)
@click.option(
    "--deadline-slack", type=int, help="The most time to spare in it.  [default: two mean jobs]"
)
@shared.seed
@click.option(
    "--output",
    "-o",
    metavar="PATH",
    help="A .json file for all, or a folder for a file each.  [default: standard output]",
)
def generate(
    kind: str, jobs: int, count: int | None, seed: int, output: str | None, **classes: Any
) -> None:
    """Make a paper's random instances, with any shop rules, as JSON, one per line."""
    from gpu_sched.datasets import generators
    from gpu_sched.datasets.shop_rules import ShopRules
    from gpu_sched.formats.json_format import to_json
    from gpu_sched.support.files import check_writable, write_whole

    suffix = Path(output or "").suffix.lower()
    if suffix not in ("", ".json", ".jsonl"):
        raise InputError(
            f"{output}: instances are written as JSON, so name a .json file or a folder"
        )
    if output and suffix:
        check_writable(output)
    rules = ShopRules(**{field.name: classes.pop(field.name) for field in fields(ShopRules)})
    lines = {
        one.name: json.dumps(to_json(one))
        for one, _ in generators.generate(kind, jobs, count, seed, rules=rules, **classes)
    }
    if not output:
        return show("\n".join(lines.values()))
    if suffix:
        write_whole(output, "".join(f"{line}\n" for line in lines.values()).encode())
    else:
        Path(output).mkdir(parents=True, exist_ok=True)
        for name, line in lines.items():
            write_whole(Path(output) / f"{name}.json", f"{line}\n".encode())
    say(f"Wrote {len(lines):,} instances to {output}")
