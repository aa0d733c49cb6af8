"""gpu-sched runs"""

import json
from pathlib import Path
from typing import Any

import click

from gpu_sched.choices import RUN_PLOTS
from gpu_sched.errors import InputError
from gpu_sched.report.text import in_detail, printable, table
from gpu_sched.support.interrupts import stop_requests
from gpu_sched_cli import options as shared
from gpu_sched_cli.commands import Group
from gpu_sched_cli.terminal import exit_if_interrupted, say, show, show_json

_LISTED = [
    "id",
    "instance",
    "method",
    "seed",
    "threads",
    "device",
    "status",
    "cost",
    "bound",
    "seconds",
]

store = click.argument("store")
where = click.option(
    "--where",
    multiple=True,
    callback=shared.key_values,
    metavar="COLUMN=A,B",
    help="Take only these runs.",
)
measuring = shared.together(
    click.option(
        "--by",
        multiple=True,
        default=["method"],
        callback=shared.listed(str),
        metavar="LIST",
        show_default=True,
        help="Columns, options or tags to group by.",
    ),
    click.option(
        "--reference",
        metavar="METHOD|FILE|best",
        help="[default: the stored one, else what rivals found]",
    ),
    where,
)


def _load(path: str, conditions: dict[str, str] | None) -> Any:
    from gpu_sched.runs.frame import load_runs
    from gpu_sched.runs.labels import selected, with_labels

    runs = with_labels(load_runs(path))
    return runs if runs.empty else selected(runs, conditions)


def _measured(
    path: str, conditions: dict[str, str] | None, reference: str | None, needs_rival: bool
) -> Any:
    from gpu_sched.runs.frame import load_runs
    from gpu_sched.runs.measures import measured

    runs = load_runs(path)
    if runs.empty or (runs := measured(runs, reference, conditions, needs_rival)).empty:
        raise InputError(f"{path} holds no runs{' that match' * bool(conditions)}")
    return runs


def _with_instances(path: str, run_id: str | None = None) -> tuple[Any, Any]:
    from gpu_sched.runs.frame import to_frame
    from gpu_sched.runs.store import read_store

    contents = read_store(path, with_instances=True).warn_of_problems()
    runs = to_frame(contents.table())
    if run_id is not None:
        runs = runs[runs.id.str.startswith(run_id)]
        if len(runs) != 1:
            raise InputError(
                f"{len(runs) or 'no'} runs in {path} have an id that starts with {run_id}"
            )
    return runs, contents.instances


def _json_lines(runs: Any, *dropped: str) -> list[str]:
    from gpu_sched.runs.frame import as_json_objects

    return [json.dumps(run) for run in as_json_objects(runs.drop(columns=list(dropped)))]


@click.group(cls=Group)
def runs() -> None:
    """Look into stored runs. STORE is a folder, or a file made by `pack`."""


@runs.command("list")
@store
@where
@shared.as_json
def list_runs(store: str, where: dict[str, str] | None, as_json: bool) -> None:
    """A line per run."""
    found = _load(store, where)
    if as_json:
        lists = "sequence", "sequences", "history", "scenario_cost", "scenario_reference"
        show("\n".join(_json_lines(found, *lists)))
    else:
        found = found.assign(id=found.id.str[:10], seconds=found.seconds.round(3))
        show(table(_LISTED, list(found[_LISTED].itertuples(index=False))))


@runs.command("show")
@store
@click.argument("run_id", metavar="ID")
@shared.as_json
def show_run(store: str, run_id: str, as_json: bool) -> None:
    """Everything about one run. The start of its id is enough."""
    from gpu_sched.runs.frame import as_json_objects

    found, instances = _with_instances(store, run_id)
    (run,) = as_json_objects(found)
    names = instances[run["digest"]].names
    run["sequence"] = [names[job] for job in run["sequence"]]
    run["sequences"] = [[names[job] for job in own] for own in run["sequences"]]
    if as_json:
        return show_json(run)
    if len(run["sequences"]) == 1:
        del run["sequences"]
    history = run.pop("history")
    for name, value in run.items():
        if value not in (None, "", {}, []):
            nested = isinstance(value, list | dict)
            text = printable(json.dumps(value, ensure_ascii=False)) if nested else in_detail(value)
            show(f"{name:16} {text}")
    if history:
        show("\n" + table(list(history[0]), [list(step.values()) for step in history]))


@runs.command()
@store
@measuring
@click.option("--baseline", help="The rival to test the others against.  [default: the best]")
@shared.table_style
@click.option("--wide", is_flag=True, help="Give each rival columns, as for size by method.")
@click.option(
    "--measures", multiple=True, callback=shared.listed(str), metavar="LIST",
    help="The columns to show, as CSV names them.",
)  # fmt: skip
def compare(
    store: str, by: list[str], reference: str | None, where: dict[str, str] | None,
    baseline: str | None, style: str, wide: bool, measures: list[str],
) -> None:  # fmt: skip
    """Deviations from the reference, times and stability by group, with ranks and a paired test."""
    from gpu_sched.report.comparisons import format_table
    from gpu_sched.runs.comparing import summary
    from gpu_sched.runs.grouping import grouped

    found = summary(grouped(_measured(store, where, reference, needs_rival=True), by), baseline)
    show(format_table(found, style, wide=wide, measures=measures))


@runs.command()
@store
@click.option("--kind", type=click.Choice(RUN_PLOTS), default=RUN_PLOTS[0], show_default=True)
@measuring
@click.option(
    "--within", type=click.FloatRange(0), default=0.0, help="The target, in % above the reference."
)
@click.option(
    "--output", "-o", metavar="IMAGE", help="A .png, .pdf or .svg file.  [default: KIND.png]"
)
def plot(
    store: str,
    kind: str,
    by: list[str],
    reference: str | None,
    where: dict[str, str] | None,
    within: float,
    output: str | None,
) -> None:
    """Draw convergence, time to target, a performance profile or thread scaling."""
    from gpu_sched.report.run_plots import draw_runs

    found, output = _measured(store, where, reference, needs_rival=False), output or f"{kind}.png"
    draw_runs(found, kind, by, within, output)
    say(f"Wrote {output}")


@runs.command()
@store
@where
@click.option("--output", "-o", metavar="FILE", help="[default: standard output]")
@click.option(
    "--format",
    "style",
    type=click.Choice(["csv", "json"]),
    help="[default: by the file's ending, else csv]",
)
def export(store: str, where: dict[str, str] | None, output: str | None, style: str | None) -> None:
    """Write the runs as CSV, or with their histories as JSON lines."""
    from gpu_sched.report.tables import rendered
    from gpu_sched.runs.frame import SCENARIO_LISTS
    from gpu_sched.support.files import check_writable, write_whole

    if output:
        check_writable(output)
    found = _load(store, where)
    if style == "json" or (not style and Path(output or "").suffix in (".json", ".jsonl")):
        text = "\n".join(_json_lines(found))
    else:
        flat = found.drop(columns=["history", "schedule", "tags"])
        flat["sequence"] = [" ".join(map(str, order)) for order in flat.sequence]
        flat["sequences"] = [
            ";".join(" ".join(map(str, own)) for own in one) for one in flat.sequences
        ]
        for name in ("options", "versions", "details", "notes", "settings", *SCENARIO_LISTS):
            flat[name] = flat[name].map(json.dumps)
        text = rendered(flat, "csv")
    if output:
        write_whole(output, f"{text}\n".encode())
    else:
        show(text)


@runs.command()
@store
@click.argument("file", required=False)
@click.option("--output", "-o", metavar="FILE", help="The same as FILE.")
def pack(store: str, file: str | None, output: str | None) -> None:
    """Copy a store into one .h5 file, which every command here reads."""
    from gpu_sched.runs.store import pack_store

    target = file or output or f"{Path(store).resolve()}.h5"
    say(f"Packed {pack_store(store, target):,} runs into {target}")


@runs.command()
@store
def verify(store: str) -> None:
    """Read every file, and cost every sequence afresh."""
    from gpu_sched.runs.checking import fault_of, uses_function
    from gpu_sched.runs.frame import to_frame
    from gpu_sched.runs.store import read_store

    contents = read_store(store, with_instances=True)
    found = list(to_frame(contents.table()).itertuples())
    faults = [
        f"run {run.id}: {fault}" for run in found if (fault := fault_of(run, contents.instances))
    ]
    for fault in contents.problems + faults:
        show(printable(fault))
    unchecked = sum(map(uses_function, found))
    show(
        f"{len(found):,} runs: {len(faults):,} wrong; {len(contents.problems):,} unreadable file(s)"
        + f"; {unchecked:,} costs of Python functions not checked" * bool(unchecked)
    )
    click.get_current_context().exit(1 if faults or contents.problems else 0)


@runs.command()
@store
@click.argument("run_id", metavar="[ID]", required=False)
@shared.device
@shared.threads
def replay(store: str, run_id: str | None, device: str, threads: int | None) -> None:
    """Solve a run again, or all of them, and check that the sequence is the same.

    A run of an earlier version of the search has its stored order and cost checked instead.
    """
    from gpu_sched.runs import checking

    (found, instances), differing = _with_instances(store, run_id), 0
    for run in found.itertuples():
        if run_id is None and not (run.sequence and checking.has_search(run)):
            show(f"{run.id[:10]}  {printable(run.instance)}: skipped, there is no search to repeat")
            continue
        if run.sequence and (obstacle := checking.why_not_repeatable(run)):
            fault = checking.fault_of(run, instances)
            differing += fault is not None
            outcome = f"WRONG: {fault}" if fault else "the stored order and cost hold"
            show(
                f"{run.id[:10]}  {printable(run.instance)}: cost {in_detail(run.cost)}, "
                f"{printable(outcome)}; not solved again, as {printable(obstacle)}"
            )
            continue
        with stop_requests() as stop:
            result = checking.replay(run, instances[run.digest], device, threads)
        exit_if_interrupted(stop.is_set())
        same = checking.has_same_plan(run, result, instances[run.digest])
        differing += not same
        outcome = (
            "the same sequence" if same else f"ANOTHER sequence (stored cost {in_detail(run.cost)})"
        )
        show(f"{run.id[:10]}  {printable(run.instance)}: cost {in_detail(result.cost)}, {outcome}")
    click.get_current_context().exit(1 if differing else 0)
