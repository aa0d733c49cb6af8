"""`--help` in groups by purpose, with what a planner needs first."""

from collections.abc import Sequence

import click

from gpu_sched_cli.commands import Command

_OPTION_GROUPS = {
    "What to do": "--job --rush --compile --speed --ask",
    "What to aim for": "--objective --setup-weight --idle --time-limit --start-from --sequence",
    "Against an earlier plan": "--replan --freeze --change-cost",
    "What to write": "--full --output --report --plot --json --store --tag",
    "The shop": "--machines --shop --stages --available --start --hours --holidays --setups",
    "Shop-floor rules": "--extra-hours --lateness --tool-count --mounted",
    "Which orders": "--where --priority --blank-due --due-fraction",
    "Reading a job list": (
        "--column --unit --sheet --table --day-first --decimal --encoding --strict"
    ),
    "Risk": "--due-cv --duration-cv --distribution --scenarios",
    "The search": "--method --solver --param --iterations --target --seed --seeds --chains",
    "Where it runs": "--device --threads --scheduler",
    "Benchmark files": "--format --pick --jobs --due-factor",
}
_COMMAND_GROUPS = {
    "Planning": "solve evaluate explain quote compare stability inspect template",
    "Research": "bench study runs generate fetch",
    "Setting up": "doctor",
}


class GroupedOptions(Command):
    """An option that no group names still shows, at the end."""

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        rest = [one for one in self.get_params(context) if isinstance(one, click.Option)]
        for title, flags in _OPTION_GROUPS.items():
            named = [one for flag in flags.split() for one in rest if flag in one.opts]
            rest = [one for one in rest if one not in named]
            _section(
                formatter, title, [one.get_help_record(context) for one in dict.fromkeys(named)]
            )
        _section(formatter, "Other options", [one.get_help_record(context) for one in rest])


class GroupedCommands(click.Group):
    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in _COMMAND_GROUPS.items():
            rows = [(name, self.commands[name].get_short_help_str(200)) for name in names.split()]
            _section(formatter, title, rows)


def _section(
    formatter: click.HelpFormatter, title: str, rows: Sequence[tuple[str, str] | None]
) -> None:
    if shown := [row for row in rows if row]:
        with formatter.section(title):
            formatter.write_dl(shown)
