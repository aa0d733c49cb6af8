"""Options that several commands share, and turning them into the library's arguments."""

import difflib
import functools
import logging
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from gpu_sched import choices
from gpu_sched.errors import InputError, each_once, quoted
from gpu_sched.limits import MOST_CAMPAIGN_RUNS

if TYPE_CHECKING:
    from gpu_sched.model.instance import Instance

_MOST_SUGGESTED = 5000
Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*decorators: Decorator) -> Decorator:
    return lambda command: functools.reduce(lambda done, add: add(done), decorators[::-1], command)


def listed(kind: Callable[[str], Any]) -> Callable[..., Any]:
    """A callback for an option that takes values with commas between, or is given again."""

    def split(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> list[Any]:
        try:
            return [kind(part.strip()) for text in given for part in text.split(",")]
        except ValueError:
            raise click.BadParameter(
                f"{quoted(','.join(given))} is not a list of numbers"
            ) from None

    return split


class OpenChoice(click.Choice[str]):
    """Help and completion offer the choices, but the library checks the value: it takes more."""

    def convert(self, value: Any, *_: Any, **__: Any) -> str:
        return str(value)


def whole_numbers(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> list[int]:
    """As `listed(int)`, with ranges such as 0-4."""
    numbers: list[int] = []
    for part in (part for text in given for part in text.split(",")):
        if not (found := re.fullmatch(r"\s*(\d{1,30})\s*(?:(?:-|\.\.)\s*(\d{1,30})\s*)?", part)):
            raise click.BadParameter(
                f"{quoted(part)} is neither a whole number nor a range like 0-4"
            )
        first, last = int(found[1]), int(found[2] or found[1])
        if not 0 <= last - first < MOST_CAMPAIGN_RUNS:
            raise click.BadParameter(f"the range {part} runs backwards, or is too long")
        numbers += range(first, last + 1)
    return numbers


def key_values(
    _: click.Context, option: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str] | None:
    for pair in pairs:
        if "=" not in pair:
            raise click.BadParameter(f"{quoted(pair)} is not of the form name=value")
    return each_once(option.opts[0], (pair.partition("=")[::2] for pair in pairs)) or None


def _columns(
    context: click.Context, option: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, Any] | None:
    """Columns to ignore add up, and a list of durations takes in one that it names."""
    ignored = [pair for pair in pairs if pair.startswith("ignore=")]
    stages = {pair: set(pair[9:].split(",")) for pair in pairs if pair.startswith("duration=")}
    taken_in = [pair for pair in stages if any(stages[pair] < own for own in stages.values())]
    rest = tuple(pair for pair in pairs if pair not in (*ignored, *taken_in))
    titles = {"ignore": [pair.partition("=")[2] for pair in ignored]} if ignored else {}
    return (key_values(context, option, rest) or {}) | titles or None


def _unless_absent(
    _: click.Context, __: click.Parameter, given: tuple[str, ...]
) -> tuple[str, ...] | None:
    return given or None


def _machines(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> str | None:
    """Names add up, and may come with their number."""
    counts = {text.strip() for text in given if text.strip().isdecimal()}
    lists = [text for text in dict.fromkeys(given) if text.strip() not in counts]
    names = ",".join(lists)
    if len(counts | ({str(names.count(",") + 1)} if lists else set())) > 1:
        raise click.BadParameter("it is given twice, with different numbers of machines")
    return names if lists else min(counts, default=None)


def _parsed(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.strip().lower(), text.strip())


def _params(
    context: click.Context, option: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, Any] | None:
    given = key_values(context, option, pairs) or {}
    return {name: _parsed(text) for name, text in given.items()} or None


def _swept_params(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, Any]:
    """A list of values for each name. In `without` commas join names, so it sweeps by repeats."""
    values: dict[str, list[Any]] = {}
    for pair in pairs:
        name, equals, text = map(str.strip, pair.partition("="))
        if not equals:
            raise click.BadParameter(f"{quoted(pair)} is not of the form name=value")
        is_without, parts = name.rpartition(".")[2] == "without", text.split(",")
        own = [[part.strip() for part in parts if part]] if is_without else map(_parsed, parts)
        values.setdefault(name, []).extend(own)
    return values


def _tags(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> dict[str, str]:
    return (
        key_values(context, option, tuple("tag=" * ("=" not in one) + one for one in given)) or {}
    )


READING = {
    "format": click.option(
        "--format", type=click.Choice(choices.FORMATS), help="Detected unless given."
    ),
    "pick": click.option("--pick", metavar="1,5-9", help="Instances of the file to take, from 1."),
    "jobs": click.option("--jobs", type=int, help="Jobs per instance in an OR-Library file."),
    "due_fraction": click.option(
        "--due-fraction", type=float, help="One due date for all, as a share of the total duration."
    ),
    "due_factor": click.option(
        "--due-factor", type=float, help="Make each job due after so many times its own work."
    ),
    "encoding": click.option("--encoding", help="Of a text file, such as cp1250."),
    "columns": click.option(
        "--column",
        "columns",
        multiple=True,
        callback=_columns,
        metavar="ROLE=TITLE",
        help="Say which column is which, as in due=Termin, quantity=Lot or ignore=Colour.",
    ),
    "units": click.option(
        "--unit",
        "units",
        multiple=True,
        callback=key_values,
        metavar="ROLE=UNIT",
        help="Of a column whose title gives none, as in due=hours.",
    ),
    "where": click.option(
        "--where",
        multiple=True,
        callback=_unless_absent,
        metavar="COLUMN=VALUE",
        help="Take only these rows. Also COLUMN!=VALUE, and ranges first..last.",
    ),
    "priority": click.option(
        "--priority",
        metavar="WAY",
        help="How priorities run: 1-highest, 1-lowest, or words as in urgent=5,normal=1.",
    ),
    "blank_due": click.option(
        "--blank-due", type=click.Choice(choices.BLANK_DUE), help="For orders with no due date."
    ),
    "table": click.option(
        "--table", metavar="N", help="Of several in one sheet: a number, or all."
    ),
    "sheet": click.option("--sheet", help="Of a workbook, by name or number."),
    "day_first": click.option(
        "--day-first/--month-first", default=None, help="How to read 03/04/2027."
    ),
    "decimal": click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    "start": click.option(
        "--start", metavar="TIME", help="When work begins: 2027-03-01T08:00, or now."
    ),
    "hours": click.option(
        "--hours",
        multiple=True,
        callback=_unless_absent,
        help="Working hours, as in 'Mon-Fri 08:00-16:00', or for one machine 'P2=06:00-22:00'.",
    ),
    "holidays": click.option(
        "--holidays",
        "--holiday",
        multiple=True,
        callback=_unless_absent,
        metavar="[MACHINE=]DATES",
        help="Dates, ranges first..last, stops as in 2027-04-05T02:00..04:00, or a file of them.",
    ),
    "extra_hours": click.option(
        "--extra-hours",
        multiple=True,
        callback=_unless_absent,
        metavar="[MACHINE=]TIMES",
        help="Overtime, as in 2027-04-10T06:00..14:00.",
    ),
    "lateness": click.option(
        "--lateness",
        type=click.Choice(choices.LATENESS),
        help="Whether closed hours count as lateness.  [default: working, with shared hours]",
    ),
    "tool_count": click.option(
        "--tool-count",
        multiple=True,
        callback=_unless_absent,
        metavar="[TOOL=]N",
        help="How many there are of a tool that --column tool names.  [default: 1]",
    ),
    "mounted": click.option(
        "--mounted",
        multiple=True,
        callback=_unless_absent,
        metavar="MACHINE=FAMILY",
        help="What an idle machine is set up for.",
    ),
    "setups": click.option("--setups", metavar="FILE", help="Changeover times between families."),
    "machines": click.option(
        "--machines",
        multiple=True,
        callback=_machines,
        metavar="N|NAMES",
        help="Parallel machines: 3, or names as in Saw,Mill.",
    ),
    "shop": click.option(
        "--shop",
        type=click.Choice(choices.LIST_SHOPS),
        help="Whether a job passes all duration columns, takes one, or has a route of its own.",
    ),
    "stages": click.option(
        "--stages", metavar="2,1,3", help="How many identical machines each duration column has."
    ),
    "available": click.option(
        "--available",
        multiple=True,
        callback=_unless_absent,
        metavar="MACHINE=TIME",
        help="When a machine comes free, as in Saw=2h or Saw=2027-03-01T10:00.",
    ),
    "strict": click.option(
        "--strict", is_flag=True, default=None, help="Refuse a list that would give a warning."
    ),
}
reading = together(*READING.values())
idle = click.option(
    "--idle", type=click.Choice(choices.IDLE), default="none", show_default=True,
    help="Where the machine may wait by choice.",
)  # fmt: skip
setup_weight = click.option(
    "--setup-weight", type=float, default=0, help="What each unit of setup time adds to the cost."
)
objective = together(
    click.option("--objective", type=click.Choice(choices.OBJECTIVES), default="tardiness",
                 show_default=True, help="What to minimise."),
    idle,
    setup_weight,
)  # fmt: skip
due_cv = click.option(
    "--due-cv", type=float, help="Standard deviation of due dates, as a share of them."
)
device = click.option(
    "--device", default="auto", show_default=True, help="auto, cpu, cuda or cuda:1."
)
threads = click.option("--threads", type=int, help="CPU threads.  [default: all cores]")
seed = click.option("--seed", type=int, default=0, show_default=True)
limits = together(
    click.option("--time-limit", type=float, help="Seconds per instance, without compilation."),
    click.option("--iterations", type=int, help="Per chain. With no limit it stops by itself."),
)
_CHAINS = "Searches side by side.  [default: fill the device]"
search_limits = together(
    limits,
    click.option("--chains", type=int, help=_CHAINS),
    click.option(
        "--param", "params", multiple=True, callback=_params, metavar="NAME=VALUE",
        help="A setting of the method, or of its MILP solver.",
    ),
)  # fmt: skip
swept_search = together(
    limits,
    click.option("--chains", multiple=True, callback=whole_numbers, metavar="LIST", help=_CHAINS),
    click.option(
        "--param", "params", multiple=True, callback=_swept_params, metavar="NAME=LIST",
        help="A setting of the methods that have it, or with METHOD.NAME of one.",
    ),
)  # fmt: skip
_DURATION_CV = "Standard deviation of durations, as a share of them."
duration_cvs = click.option(
    "--duration-cv", multiple=True, callback=listed(float), metavar="LIST", help=_DURATION_CV
)
distribution = click.option(
    "--distribution", type=click.Choice(choices.DISTRIBUTIONS), default="normal", show_default=True
)
variation = together(click.option("--duration-cv", type=float, help=_DURATION_CV), distribution)
scenarios = click.option(
    "--scenarios", type=int, help="Minimise the mean cost over so many random scenarios."
)
robust = together(scenarios, variation)
solver = click.option(
    "--solver",
    type=click.Choice(choices.SOLVERS),
    default="auto",
    show_default=True,
    help="For MILP methods.",
)
freeze = click.option(
    "--freeze", metavar="TIME",
    help="What was to start within it, as in 8h, or before a date, keeps its machine and order.",
)  # fmt: skip
job = click.option("--job", required=True, metavar="NAME", help="The order in question.")
target = click.option("--target", type=float, help="Stop at this cost.")
store = click.option("--store", metavar="DIR", help="Keep the runs in this folder.")
tags = click.option(
    "--tag", "tags", multiple=True, callback=_tags, metavar="[NAME=]VALUE",
    help="A label for the stored runs, to select and group them by.",
)  # fmt: skip
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."
)
table_style = click.option(
    "--format",
    "style",
    type=click.Choice(["table", "csv", "markdown", "latex"]),
    default="table",
    show_default=True,
)
as_json = click.option("--json", "as_json", is_flag=True, help="One JSON object per line.")


def take_reading(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the options of `reading` from a command's keywords, and return those that are set."""
    return {name: value for name in READING if (value := options.pop(name)) is not None}


def _is_no_warning_of_the_list(record: logging.LogRecord) -> bool:
    return not hasattr(record, "is_about_the_list")


def is_given(name: str) -> bool:
    """Whether the command line or a campaign's file gives this option."""
    source = click.get_current_context().get_parameter_source(name)
    return source not in (None, ParameterSource.DEFAULT)


def take_goal(files: Sequence[str], options: dict[str, Any]) -> None:
    """Mapping files' goal takes the place of the defaults among a command's keywords."""
    from gpu_sched.formats import goal_in

    goals = [goal_in(file, options.get("format")) for file in files]
    for name in (name for name in choices.GOAL_OPTIONS if name in options and not is_given(name)):
        if len(values := {goal.get(name, options[name]) for goal in goals}) > 1:
            flag = name.replace("_", "-")
            raise InputError(f"the files do not agree on the {name}: give --{flag}")
        options[name] = values.pop() if values else options[name]


def read_instances(
    file: str, options: dict[str, Any], tells_warnings: bool = True, takes_goal: bool = True
) -> list["Instance"]:
    """A command that shows the list's warnings under the cost need not be told them here."""
    from gpu_sched.formats import read_all
    from gpu_sched.formats.sequences import picked

    take_goal([file] * takes_goal, options)
    chosen = take_reading(options)
    pick = chosen.pop("pick", None)
    log = logging.getLogger("gpu_sched")
    if not tells_warnings:
        log.addFilter(_is_no_warning_of_the_list)
    try:
        return picked(read_all(file, **chosen, objective=options.get("objective")), pick)
    finally:
        log.removeFilter(_is_no_warning_of_the_list)


def read_instance(file: str, options: dict[str, Any], purpose: str) -> "Instance":
    instances = read_instances(file, options)
    if len(instances) > 1:
        raise InputError(f"{purpose} needs one instance: choose it with --pick")
    return instances[0]


def job_named(name: str, instance: "Instance", file: str) -> int:
    if name in instance.names:
        return instance.names.index(name)
    if instance.origin and instance.origin.other_names.get(name, 0) is None:
        raise InputError(f"{file}: the job {quoted(name)} is closed or left out, so not planned")
    close = difflib.get_close_matches(name, instance.names[:_MOST_SUGGESTED], n=1)
    hint = f" (did you mean {quoted(close[0])}?)" if close else ""
    raise InputError(f"{file} has no job {quoted(name)}{hint}")


def read_sets(files: Sequence[str], options: dict[str, Any]) -> list["Instance"]:
    """As `read_instances`, for several files."""
    take_goal(files, options)
    given = dict.fromkeys(READING) | take_reading(options) | {"objective": options.get("objective")}
    return [
        one
        for file in dict.fromkeys(files)
        for one in read_instances(file, dict(given), takes_goal=False)
    ]
