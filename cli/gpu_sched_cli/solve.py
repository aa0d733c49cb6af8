"""gpu-sched solve"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import click

from gpu_sched import choices
from gpu_sched.errors import InputError
from gpu_sched.report.text import at_least, number, printable
from gpu_sched.support.interrupts import stop_requests
from gpu_sched_cli import options as shared
from gpu_sched_cli.delivery import Delivery
from gpu_sched_cli.grouped_help import GroupedOptions
from gpu_sched_cli.plans import Outputs, full, outputs, show_plan, warning_lines
from gpu_sched_cli.terminal import progress_bar, say, show, show_json

if TYPE_CHECKING:
    from gpu_sched import Instance, Progress, Result
    from gpu_sched.options import Options
    from gpu_sched.report.plan import Plan

Replanning = tuple[Any, str | None, float]
"""The earlier plan, the freeze and the change cost."""


@click.command(cls=GroupedOptions)
@click.argument("file")
@shared.objective
@shared.due_cv
@click.option(
    "--method",
    type=shared.OpenChoice(list(choices.METHODS)),
    default="auto",
    show_default=True,
    help="Or your own, as MODULE:FUNCTION.",
)
@shared.solver
@shared.device
@shared.threads
@shared.seed
@shared.search_limits
@shared.target
@click.option("--start-from", metavar="SEQUENCE", help="Job names with commas, or a plan file.")
@click.option("--replan", metavar="PLAN", help="A plan file of an earlier list, to go on from.")
@shared.freeze
@click.option(
    "--change-cost", type=float, help="What it costs to put an operation on another machine."
)
@shared.robust
@shared.reading
@full
@outputs
@shared.store
@shared.tags
@shared.as_json
def solve(
    file: str, store: str | None, tags: dict[str, Any], as_json: bool, full: bool, **keywords: Any
) -> None:
    """Find the best plan for the jobs in FILE."""
    from gpu_sched.formats.sequences import sequence_from
    from gpu_sched.options import Options

    instances = shared.read_instances(file, keywords, tells_warnings=as_json)
    files = Outputs(keywords, file, instances)
    replanning = _replanning(keywords, instances)
    if keywords["start_from"] is not None:
        if len(instances) > 1:
            raise InputError("--start-from needs one instance: choose it with --pick")
        keywords["start_from"] = sequence_from(keywords["start_from"], instances[0])
    limit = Options(**keywords).time_limit or keywords["iterations"]
    keeper = None
    if store:
        from gpu_sched.runs.store import Store
        from gpu_sched.runs.table import Record, checked_tags, code_tag
        from gpu_sched.support.user_code import imported, is_address

        own = {"method": imported(keywords["method"])} if is_address(keywords["method"]) else {}
        tags, keeper = checked_tags(tags) | code_tag(own), Store(store)
        if replanning:  # so that no table takes the run for a free one
            tags |= {"replan": f"freeze {replanning[1] or 0}, change cost {replanning[2]:g}"}
    elif tags:
        raise InputError("--tag labels stored runs, so it needs --store")
    from gpu_sched.report.plan import Plan

    many, results, plans = len(instances) > 1, list["Result"](), list[Plan]()
    delivery, plan = Delivery(), None
    with stop_requests():
        try:
            with progress_bar(len(instances) if many else limit) as update:

                def on_progress(now: "Progress") -> None:
                    done = now.seconds if keywords["time_limit"] else now.iterations
                    update(done, f"cost {number(now.cost)}")

                options = Options(**keywords, on_progress=None if many else on_progress)
                for instance, result in _results(instances, options, replanning):
                    results.append(result)
                    plan = None
                    if schedule := result.schedule:
                        made = result, getattr(result, "changes", None)
                        plan = Plan(instance, result.sequence, schedule, options.goal, *made)
                        plans.append(plan)
                    if keeper:
                        with delivery.writing(store):
                            keeper.add([Record(instance, options.stored(), result, key_tags=tags)])
                    if many:
                        with delivery.printing():
                            _show(instance, result, plan, as_json, instances, len(results) == 1)
                        update(len(results), f"{len(results)} of {len(instances)}")
                    if not (delivery.has_reader or keeper or files.are_wanted):
                        return delivery.exit(breaks_deadlines=_lack_a_plan(results))
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        finally:
            files.write(plans, delivery)
    if not many:
        with delivery.printing():
            _show(instances[0], results[0], plan, as_json, instances, True, full)
    stopped = any(result.status == "interrupted" for result in results)
    if files.are_wanted and not plans:
        say("There is no plan, so no file was written.")
    return delivery.exit(stopped or len(results) < len(instances), _lack_a_plan(results))


def _replanning(keywords: dict[str, Any], instances: list["Instance"]) -> Replanning | None:
    plan, freeze, change_cost = map(keywords.pop, ("replan", "freeze", "change_cost"))
    if plan is None:
        if freeze is not None or change_cost is not None:
            raise InputError("--freeze and --change-cost need an earlier plan: give --replan PLAN")
        return None
    if keywords["start_from"] is not None:
        raise InputError("--replan starts from its plan, so it takes no --start-from")
    if len(instances) > 1:
        raise InputError("--replan needs one instance: choose it with --pick")
    from gpu_sched.formats.earlier_plans import earlier_plan

    return earlier_plan(plan, instances[0]), freeze, change_cost or 0


def _results(
    instances: list["Instance"], options: "Options", replanning: Replanning | None
) -> Iterable[tuple["Instance", "Result"]]:
    if replanning:
        from gpu_sched.planning.replanning import replanned

        return [(instances[0], replanned(instances[0], *replanning, options))]
    from gpu_sched.solving.wiring import results_of

    return results_of(instances, options, skip_unstarted=len(instances) > 1)


def _lack_a_plan(results: list["Result"]) -> bool:
    return any("overruns" in result.details for result in results)


def _show(
    instance: "Instance", result: "Result", plan: "Plan | None", as_json: bool,
    instances: list["Instance"], first: bool, full: bool = False,
) -> None:  # fmt: skip
    from gpu_sched.report.plan import result_json, verdict

    many = len(instances) > 1
    if as_json:
        show_json(plan.as_json() if plan else result_json(instance, result))
    elif many:
        _show_line(instance, result, instances, first)
    else:
        if plan:
            show_plan(plan, full)
        else:
            show("\n".join([verdict(result), *warning_lines(instance)]))
        say(
            f"{result.seconds:.2f} s on {result.solver or result.device}: "
            f"{result.iterations:,} iterations, {result.moves:,} moves"
        )
    for note in result.notes:
        say(f"{instance.name}: {note}" if many else note)


def _show_line(
    instance: "Instance", result: "Result", instances: list["Instance"], first: bool
) -> None:
    width = max(8, *(len(other.name) for other in instances))
    layout = f"{{:{width}}}  {{:>6}}  {{:>14}}  {{:>14}}  {{:11}}  {{:>8}}"
    if first:
        show(layout.format("instance", "jobs", "cost", "bound", "status", "seconds"))
    bound = (
        number(result.bound) if result.bound in (None, result.cost) else at_least(result.bound or 0)
    )
    figures = (number(result.cost), bound, result.status, f"{result.seconds:.3f}")
    show(layout.format(printable(instance.name), len(instance), *figures))
