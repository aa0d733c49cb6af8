"""gpu-sched fetch"""

from pathlib import Path

import click

from gpu_sched_cli.commands import Command
from gpu_sched_cli.terminal import say, show


@click.command(cls=Command)
@click.argument("name", type=click.Choice(["orlib"]))
@click.option("--to", "folder", type=Path, metavar="DIR", help="[default: your cache folder]")
@click.option("--url", envvar="GPU_SCHED_ORLIB_URL", help="A mirror to download from.")
def fetch(name: str, folder: Path | None, url: str | None) -> None:
    """Download a benchmark set with its optima, and print the folder that holds it."""
    from gpu_sched.datasets.downloads import ORLIB_URL, fetch_orlib, orlib_folder

    folder = folder or orlib_folder()
    for file in fetch_orlib(folder, url or ORLIB_URL):
        say(f"Downloaded {file}")
    show(str(folder))
