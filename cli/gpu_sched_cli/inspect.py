"""gpu-sched inspect"""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gpu_sched.choices import GOAL_OPTIONS
from gpu_sched.errors import InputError
from gpu_sched_cli import options as shared
from gpu_sched_cli.grouped_help import GroupedOptions
from gpu_sched_cli.terminal import say, show

if TYPE_CHECKING:
    from gpu_sched.formats.lists.mapping.answers import Options, Question

_OF_BENCHMARKS = "format", "pick", "jobs", "due_factor", "strict"


@click.command(cls=GroupedOptions)
@click.argument("files", nargs=-1, required=True)
@click.option("--output", "-o", metavar="FILE", help="Write the draft there, as in shop.toml.")
@click.option("--ask/--no-ask", default=None, help="About each doubt.  [default: at a terminal]")
@shared.objective
@shared.together(*(one for name, one in shared.READING.items() if name not in _OF_BENCHMARKS))
def inspect(files: tuple[str, ...], output: str | None, ask: bool | None, **keywords: Any) -> None:
    """Draft a mapping file for the tables in FILES, and show how they are understood.

    The draft goes to standard output, with each doubt and unused column as a comment. The options
    that you give go into it. Given a mapping file, this only shows how that is understood.
    """
    from gpu_sched.formats import format_of
    from gpu_sched.formats.lists import inspecting
    from gpu_sched.report.preview import first_jobs
    from gpu_sched.support.files import check_writable, write_whole

    keywords = dict.fromkeys(_OF_BENCHMARKS) | keywords
    for file in files:
        if file == "-":
            raise InputError("a mapping file names its tables, so save the input as a file first")
        if (format := format_of(file, keywords)) == "mapping" and len(files) == 1 and not output:
            return show(first_jobs(shared.read_instances(file, keywords)[0]))
        if format != "csv":
            raise InputError(
                f"{file}: a mapping is drafted for tables, and this is a {format} file"
            )
    if output:
        if os.path.isfile(output) and os.path.getsize(output):
            raise InputError(f"{output} exists: delete it first, or give another name")
        check_writable(output)
    goal = {name: keywords[name] for name in GOAL_OPTIONS if shared.is_given(name)}
    options = shared.take_reading(keywords) | {"objective": keywords["objective"]}
    asks = sys.stdin.isatty() and sys.stderr.isatty() if ask is None else ask
    found = inspecting.inspect(
        list(dict.fromkeys(files)), options, goal, _ask if asks else lambda _: None,
        Path(output or "").parent,
    )  # fmt: skip
    if output:
        write_whole(output, found.draft.encode())
    else:
        click.echo(
            found.draft.encode(), nl=False
        )  # TOML is UTF-8 whatever the terminal's code page
    if found.instance:
        assumed = ", with the first answer to each open question" * bool(found.open_questions)
        say(f"\nThe first orders, as they were understood{assumed}:\n{first_jobs(found.instance)}")
    else:
        say("No order could be read yet. The draft lists each column with its first cells.")
    for question in found.open_questions:
        say(f"Still open, as the draft says: {question.cause}")
    return say(f"Wrote {output}") if output else None


def _ask(question: "Question") -> "Options | None":
    from gpu_sched.formats.lists.mapping.answers import options_in

    say(f"\n{question.cause}")
    for number, answer in enumerate(question.answers, 1):
        say(f"  {number}. {f'{answer.label}: ' * bool(answer.label)}{answer.words}")
    say("  0. leave it open")
    choices = {str(number): one.options for number, one in enumerate(question.answers, 1)}
    while True:
        click.echo("Type a number, or options of your own [0]: ", nl=False, err=True)
        if (text := sys.stdin.readline().strip()) in ("", "0"):
            return None
        if options := choices.get(text) or options_in(text):
            return options
        say(f"Type a number from 0 to {len(choices)}, or options such as --column due=Date.")
