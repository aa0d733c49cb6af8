"""gpu-sched template"""

import os

import click

from gpu_sched import choices
from gpu_sched.errors import InputError
from gpu_sched_cli.commands import Command
from gpu_sched_cli.terminal import say


@click.command(cls=Command)
@click.argument("file")
@click.option(
    "--shop",
    type=click.Choice(choices.TEMPLATES),
    default="job",
    show_default=True,
    help="One machine, several side by side, a line, a line with several at a stage, or routes.",
)
def template(file: str, shop: str) -> None:
    """Write a small workbook, FILE.xlsx, to type your own orders into."""
    from gpu_sched.datasets import templates
    from gpu_sched.support.files import check_writable, write_whole

    if not file.lower().endswith(".xlsx"):
        raise InputError(f"{file}: a template is a workbook, so its name must end in .xlsx")
    if os.path.lexists(file):
        raise InputError(f"{file} exists, and may hold your orders: give another name")
    check_writable(file)
    write_whole(file, templates.template(shop))
    others = ", ".join(one for one in choices.TEMPLATES if one != shop)
    say(f"Wrote {file}, for --shop {shop}. The other kinds are {others}.")
