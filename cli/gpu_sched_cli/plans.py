"""Showing and writing plans, for the commands that make one."""

from typing import TYPE_CHECKING, Any

import click

from gpu_sched.errors import InputError
from gpu_sched.report.text import printable
from gpu_sched_cli.delivery import Delivery
from gpu_sched_cli.options import together
from gpu_sched_cli.terminal import say, show

if TYPE_CHECKING:
    from gpu_sched import Instance
    from gpu_sched.model.schedule import Schedule
    from gpu_sched.report.plan import Plan

_MOST_ROWS_IN_FULL = 60

full = click.option("--full", is_flag=True, help="Print a large plan whole, and not as a summary.")
outputs = together(
    click.option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the plan, with your own columns, as .csv, .xlsx or .json.",
    ),
    click.option(
        "--report",
        metavar="PAGE",
        help="Write an .html page; with a spread, it shows each job's risk.",
    ),
)


class Outputs:
    """Takes its options from a command's keywords, and checks them before any work."""

    def __init__(self, keywords: dict[str, Any], file: str, instances: list["Instance"]) -> None:
        self._output, self._report = keywords.pop("output"), keywords.pop("report")
        names = ("due_cv", "duration_cv", "distribution", "seed", "device")
        self._spread = {name: keywords[name] for name in names if name in keywords}
        self.are_wanted = bool(self._output or self._report)
        if not self.are_wanted:
            return
        from gpu_sched.report.plan_files import check_target
        from gpu_sched.risk.spread import Spread

        inputs = [
            file,
            *(str(path) for one in instances if one.origin for path in one.origin.files),
        ]
        if len(instances) > 1 and (self._report or not self._output.lower().endswith(".json")):
            raise InputError("a report or a table holds one plan: choose the instance with --pick")
        if self._output:
            check_target(self._output, (".csv", ".tsv", ".xlsx", ".json"), *inputs)
        if self._report:
            check_target(self._report, (".html", ".htm"), *inputs)
            spread = Spread(
                keywords["due_cv"] or 0, keywords["duration_cv"] or 0, keywords["distribution"], 0
            )
            spread.goal(keywords["objective"], keywords["idle"])
            if not keywords.get("scenarios"):  # the spread is for the report alone
                keywords |= {"duration_cv": None, "distribution": "normal"}
                keywords |= (
                    {} if keywords["objective"] == "expected-late-jobs" else {"due_cv": None}
                )

    def write(self, plans: list["Plan"], delivery: Delivery) -> None:
        if self._output and plans:
            with delivery.writing(self._output):
                from gpu_sched.report.plan_files import write_plans

                write_plans(self._output, plans)
                say(f"Wrote {self._output}")
        if self._report and plans:
            with delivery.writing(self._report):
                from gpu_sched.report.page import page
                from gpu_sched.support.files import write_whole

                write_whole(self._report, page(plans[0], self._spread).encode())
                say(f"Wrote {self._report}")


def show_plan(plan: "Plan", in_full: bool) -> None:
    in_full |= plan.row_count <= _MOST_ROWS_IN_FULL
    show((plan.as_table() if in_full else plan.in_short()) + "\n")
    cost, *rest = plan.summary()
    show("\n".join([cost, *warning_lines(plan.instance, plan.schedule), *rest]))


def warning_lines(instance: "Instance", schedule: "Schedule | None" = None) -> list[str]:
    from gpu_sched.report.cautions import warnings_of

    lines = (f"Warning: {text}".split("\n") for text in warnings_of(instance, schedule))
    return [printable(line) for own in lines for line in own]
