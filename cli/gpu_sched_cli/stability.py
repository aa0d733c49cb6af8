"""gpu-sched stability"""

import itertools
from collections import defaultdict
from typing import TYPE_CHECKING, Any, cast

import click

from gpu_sched.choices import WITHOUT_DUE_DATES
from gpu_sched.report.text import in_detail, table
from gpu_sched.support.interrupts import shielded
from gpu_sched_cli import options as shared
from gpu_sched_cli.delivery import Delivery
from gpu_sched_cli.grouped_help import GroupedOptions
from gpu_sched_cli.terminal import progress_bar, show, show_json

if TYPE_CHECKING:
    from gpu_sched.studies.assessing import Assessed

_USUAL_SPREAD = 0.1
_SPREADS = ("due_cv", "duration_cv")
_FIGURES = {
    "zero_reference": "zero references",
    "mean_regret": "mean regret",
    "mean_cost": "mean cost",
    "cost_95": "95th percentile",
}


@click.command(cls=GroupedOptions)
@click.argument("files", nargs=-1, required=True)
@shared.objective
@click.option(
    "--methods", "--method", multiple=True, callback=shared.listed(str), metavar="LIST",
    help="Plans to compare: METHOD, METHOD:OBJECTIVE, MODULE:FUNCTION, robust, "
    "or the paper's ad and apn. "
    " [default: auto]",
)  # fmt: skip
@click.option(
    "--sequence", "sequences", multiple=True, help="A plan of your own: job names, or a plan file."
)
@click.option(
    "--due-cv", multiple=True, callback=shared.listed(float), metavar="LIST",
    help="Standard deviations of due dates, as shares of them.  [default: 0.1, "
    "without --duration-cv; for completion and makespan, durations vary so much instead]",
)  # fmt: skip
@shared.duration_cvs
@shared.distribution
@click.option("--scenarios", type=int, default=100, show_default=True)
@click.option(
    "--reference", type=click.Choice(["auto", "exact", "tabu", "search", "none"]), default="auto",
    show_default=True, help="How each scenario is solved afresh.",
)  # fmt: skip
@shared.device
@shared.threads
@shared.seed
@shared.search_limits
@shared.reading
@click.option("--plot", metavar="IMAGE", help="Draw the result to a .png, .pdf or .svg file.")
@shared.store
@shared.tags
@shared.as_json
def stability(
    files: tuple[str, ...], methods: list[str], sequences: tuple[str, ...],
    due_cv: list[float | None], duration_cv: list[float | None], plot: str | None,
    store: str | None, tags: dict[str, Any], as_json: bool, **analysis: Any,
) -> None:  # fmt: skip
    """Show how plans for FILES fare when due dates or durations vary.

    Δ is the mean share by which a plan costs more than one made knowing the scenario. S is the
    mean Δ of a set of instances. With --store, it does only what the store lacks.
    """
    from gpu_sched.formats.sequences import sequence_from
    from gpu_sched.report.figures import image_format
    from gpu_sched.runs.store import Store
    from gpu_sched.runs.table import checked_tags
    from gpu_sched.studies.assessing import Assessment, over_the_set

    instances = shared.read_sets(files, analysis)
    search = {name: analysis.pop(name) for name in ("time_limit", "iterations", "chains", "params")}
    analysis["reference"] = None if analysis["reference"] == "none" else analysis["reference"]
    if not (due_cv or duration_cv):
        (duration_cv if analysis["objective"] in WITHOUT_DUE_DATES else due_cv).append(
            _USUAL_SPREAD
        )
    spreads = dict.fromkeys(itertools.product(due_cv or [None], duration_cv or [None]))
    analyses = [analysis | dict(zip(_SPREADS, spread, strict=True)) for spread in spreads]
    given = {
        f"given {number}": [sequence_from(text, instance) for instance in instances]
        for number, text in enumerate(sequences, 1)
    }
    methods = list(dict.fromkeys(methods or ([] if given else ["auto"])))
    tags, keeper = checked_tags(tags), Store(store) if store else None
    if plot:
        image_format(plot)
    assessment = Assessment(methods, given, search, tags, _stored(store) if store else {})
    rows: list[Assessed] = []
    total, delivery = len(instances) * len(spreads) * (len(methods) + len(given)), Delivery()
    try:
        with progress_bar(total) as update:
            for found in assessment.rows(instances, analyses):
                if keeper and (records := [row.record for row in found if row.record]):
                    with delivery.writing(store), shielded():
                        keeper.add(records)
                rows += [row._replace(record=None) for row in found]
                update(len(rows), found[0].instance.name)
    except KeyboardInterrupt:
        if not rows:
            raise
    groups = defaultdict(list)
    for row in rows:
        groups[_group(row)].append(row.figures)
    sets = {
        group: dict(zip(("plan", *_SPREADS), group, strict=True)) | over_the_set(own)
        for group, own in groups.items()
    }
    if plot:
        with delivery.writing(plot):
            _draw(plot, rows, list(sets.values()))
    with delivery.printing():
        if as_json:
            for row in rows:
                show_json(_as_json(row, sets[_group(row)]))
        else:
            _show(rows, list(sets.values()))
    delivery.exit(len(rows) < total, any(row.status == "no-solution" for row in rows))


def _stored(store: str) -> dict[str, Any]:
    from gpu_sched.runs.frame import to_frame
    from gpu_sched.runs.store import read_store

    runs = to_frame(read_store(store).table()).itertuples()
    return {str(run.key): run for run in runs if "stability" in cast(dict[str, Any], run.details)}


def _group(row: "Assessed") -> tuple[Any, ...]:
    return row.plan, *(row.figures[name] for name in _SPREADS)


def _as_json(row: "Assessed", whole_set: dict[str, Any]) -> dict[str, Any]:
    names, figures = row.instance.names, row.figures
    for name in ("late_chance", "overrun_chance"):
        if figures.get(name) is not None:
            figures[name] = dict(zip(names, figures[name], strict=True))
    sequence = [names[job] for job in row.sequence]
    return {
        "instance": row.instance.name,
        "method": row.plan,
        "sequence": sequence,
        "sequences": [[names[job] for job in own] for own in row.sequences],
        **figures,
        "set": whole_set,
    }


def _rounded(values: dict[str, Any], *first: str) -> list[Any]:
    return [value and round(value, 3) for value in map(values.get, (*first, *_FIGURES))]


def _chances(rows: list["Assessed"]) -> dict[str, list[float]]:
    """For a single instance with due dates."""
    if len({id(row.instance) for row in rows}) > 1 or rows[0].figures["late_chance"] is None:
        return {}
    varied = [name for name in _SPREADS if len({row.figures[name] for row in rows}) > 1]
    return {
        " at ".join([row.plan, *(str(row.figures[name]) for name in varied)]): row.figures[
            "late_chance"
        ]
        for row in rows
    }


def _least_safe(row: "Assessed") -> str:
    chances = row.figures["overrun_chance"]
    return row.instance.names[chances.index(max(chances))] if any(chances) else ""


def _show(rows: list["Assessed"], sets: list[dict[str, Any]]) -> None:
    spreads = [name for name in _SPREADS if rows[0].figures[name] is not None]
    titles = [name.replace("_", " ") for name in spreads]
    lines = [
        [
            row.instance.name,
            row.plan,
            *map(row.figures.get, spreads),
            *_rounded(row.figures, "delta", "delta_margin"),
        ]
        for row in rows
    ]
    show(table(["instance", "plan", *titles, "Δ", "±95%", *_FIGURES.values()], lines, in_detail))
    lines = [
        [*map(one.get, ("plan", *spreads, "instances")), *_rounded(one, "S", "S_margin")]
        for one in sets
    ]
    titles = ["plan", *titles, "instances", "S", "±95%", *_FIGURES.values()]
    show("\n" + table(titles, lines, in_detail))
    if lines := [
        [row.instance.name, row.plan, round(100 * row.figures["miss_chance"], 1), _least_safe(row)]
        for row in rows
        if "miss_chance" in row.figures
    ]:
        titles = ["instance", "plan", "%", "most at risk"]
        show("\nChance of missing a hard deadline:\n" + table(titles, lines))
    if chances := _chances(rows):
        names = rows[0].instance.names
        lines = [
            [names[job], *(round(100 * own[job], 1) for own in chances.values())]
            for job in rows[0].sequence
        ]
        show("\nChance of being late, in %:\n" + table(["job", *chances], lines))


def _draw(path: str, rows: list["Assessed"], sets: list[dict[str, Any]]) -> None:
    from gpu_sched.report.figures import saved_figure
    from gpu_sched.report.risk_plots import plot_chances, plot_stability

    chances = _chances(rows)
    with saved_figure(path, 2 if chances else 1) as axes:
        plot_stability(axes[0], sets)
        if chances:
            plot_chances(axes[1], rows[0].instance.names, chances)
