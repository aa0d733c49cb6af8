"""A plan as one HTML page that needs no other file, script or network."""

import html
import io
import re
from collections.abc import Callable, Sequence
from importlib import resources
from typing import Any

import numpy as np

from gpu_sched.report import plots
from gpu_sched.report.cautions import warnings_of
from gpu_sched.report.figures import styled_figure
from gpu_sched.report.plan import LENGTHS, Plan
from gpu_sched.report.text import number
from gpu_sched.risk.analysis import Stability, stability
from gpu_sched.shops.registry import shop_for

_MOST_ROWS = 10_000
_RISK_DRAWS = 20_000_000
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_MEANINGS = {
    "tardiness": "The cost is each job's lateness times its weight, added up.",
    "late-jobs": "The cost is the total weight of the late jobs.",
    "expected-late-jobs": "The cost is each job's weight times its chance of being late, added up.",
    "earliness-tardiness": "The cost is each job's time early or late times its weight, added up.",
    "squared-tardiness": "The cost is each job's lateness squared, times its weight, added up.",
    "completion": "The cost is each job's finish times its weight, added up.",
    "makespan": "The cost is the time at which the last job finishes.",
    "max-lateness": "The cost is the greatest lateness of any job; below 0, all are early.",
}


def _text(value: Any) -> str:
    return html.escape(number(value))


def _picture(description: str, width: float, height: float, draw: Callable[[Any], object]) -> str:
    import matplotlib

    content = io.StringIO()
    with (
        styled_figure(width, height) as figure,
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": description}),
    ):
        draw(figure.subplots())
        figure.savefig(
            content, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    svg = content.getvalue()[content.getvalue().index("<svg") :]
    return re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2).replace(
        "<svg", f'<svg role="img" aria-label="{description}"', 1
    )


def _figures(plan: Plan) -> str:
    result, shown = plan.result, {"cost": number(plan.schedule.cost)}
    if plan.instance.due is not None:
        shown["jobs late"] = f"{(plan.late_by > 0).sum():,} of {len(plan.sequence):,}"
    if plan.instance.deadline is not None:
        count = int((~np.isnan(plan.instance.deadline)).sum())
        kept = count - len(plan.schedule.broken_deadlines)
        shown["hard deadlines kept"] = f"{kept:,} of {count:,}"
    shown["all done"] = number(max(plan.columns["finish"]))
    if result and result.status == "optimal":
        shown["gap to the bound: no plan is better"] = "0%"
    elif result:
        shown["gap to the bound"] = (
            f"{result.gap:.2%}" if result.bound and result.bound > 0 else "not known"
        )
    return "".join(f"<div><b>{_text(value)}</b>{name}</div>" for name, value in shown.items())


def _warning(text: str) -> str:
    lines = "<br>".join(map(_text, text.split("\n")))
    return f'<p class="warning"><b>Warning:</b> {lines}</p>'


def _job_table(plan: Plan, risk: Stability | None) -> str:
    columns: dict[str, Any] = {"#": [turn for _, turn in sorted(plan.places)]}
    columns |= plan.shown_columns
    if risk and risk.late_chance is not None:
        columns["chance of being late"] = [
            f"{risk.late_chance[0, job]:.0%}" for job in plan.sequence
        ]
    if risk and risk.overrun_chance is not None:
        columns["chance of overrun"] = [
            None if deadline is None else f"{risk.overrun_chance[0, job]:.0%}"
            for job, deadline in zip(plan.sequence, plan.columns["hard deadline"], strict=True)
        ]
    broken = set(plan.schedule.broken_deadlines)
    wide = " wide" * bool(columns.keys() & {"overrun", "machine"})
    cells = list(zip(*columns.values(), strict=True))
    kinds = np.where(plan.late_by > 0, "late", "").astype(object)
    kinds[list(broken)] = "broken"
    rows = [
        _row(cells[place], f"{kinds[plan.sequence[place]]} {'first' * (turn == 1 and number > 0)}")
        for number, (place, turn) in enumerate(plan.places[:_MOST_ROWS])
    ]
    rest = (
        f'<p class="quiet">The first {_MOST_ROWS:,} jobs are listed; --output writes them all.</p>'
        * (len(plan.sequence) > _MOST_ROWS)
    )
    return _table(plan, f"jobs{wide}", list(columns), rows) + rest


def _operation_table(plan: Plan) -> str:
    columns, queues = plan.rows_by_machine
    titles = [
        name for name in ("machine", "job", "step", "setup", "start", "finish") if name in columns
    ]
    places = [(place, turn) for own in queues for turn, place in enumerate(own, 1)]
    rows = [
        _row(
            [turn, *(columns[name][place] for name in titles)], "first" * (turn == 1 and number > 0)
        )
        for number, (place, turn) in enumerate(places[:_MOST_ROWS])
    ]
    rest = f'<p class="quiet">The first {_MOST_ROWS:,} are listed; --output writes them all.</p>'
    table = _table(plan, "jobs", ["#", *titles], rows)
    return "<h2>Operations, by machine</h2>" + table + rest * (len(places) > _MOST_ROWS)


def _row(cells: Sequence[Any], kind: str = "") -> str:
    opening = f'<tr class="{kind.strip()}">' if kind.strip() else "<tr>"
    return opening + "".join(f"<td>{_text(cell)}</td>" for cell in cells) + "</tr>"


def _table(plan: Plan, kind: str, titles: list[str], rows: list[str]) -> str:
    shown_unit = plan.unit if plan.shown_columns is plan.columns else "h:mm"
    unit = {name: f" ({shown_unit})" for name in LENGTHS if shown_unit}
    head = "".join(f"<th>{name}{unit.get(name, '')}</th>" for name in titles)
    body = "\n".join(rows)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"
    return f'<div class="{kind}">{table}</div>'


def _load_table(plan: Plan) -> str:
    columns, rows = plan.load_columns, []
    for cells in zip(*columns.values(), strict=True):
        bar = f'<td class="bar"><div style="width: {cells[-1]}"></div></td></tr>'
        rows.append(_row(cells).removesuffix("</tr>") + bar)
    return (
        '<h2>Machines</h2><p class="quiet">The load is the share of a machine\'s time that goes to '
        "work and setups, from when it comes free until the whole plan ends.</p>"
        + _table(plan, "loads", [*columns, ""], rows)
    )


def _risk(plan: Plan, risk: Stability, spread: dict[str, Any]) -> str:
    varied = [
        f"{what} by {spread[name]:.0%}"
        for name, what in (("due_cv", "due dates"), ("duration_cv", "durations"))
        if spread.get(name)
    ]
    words = (
        f"<h2>Risk</h2><p>The plan was run through {risk.scenarios:,} scenarios that vary "
        f"{' and '.join(varied)} "
        f"(one standard deviation). It costs {_text(round(risk.mean_cost[0], 1))} on average, "
        "and at most "
        f"{_text(round(risk.cost_95[0], 1))} in 19 of 20.</p>"
    )
    if risk.miss_chance is not None:
        words += f"<p>The chance of missing a hard deadline is {risk.miss_chance[0]:.1%}.</p>"
    if risk.late_chance is None:
        return words
    height = 1.1 + 0.22 * min(20, len(plan.sequence))
    return words + _picture(
        "Chance of being late, by job",
        7,
        height,
        lambda ax: plots.plot_risk(plan.instance, risk, ax),
    )


def page(plan: Plan, spread: dict[str, Any]) -> str:
    """`spread` holds keywords of `stability`; with a due_cv or duration_cv the page shows risk."""
    instance, result, goal, risk = plan.instance, plan.result, plan.goal, None
    if spread.get("due_cv") or spread.get("duration_cv"):
        count = max(100, min(10_000, _RISK_DRAWS // instance.times.size))
        risk = stability(
            instance,
            [shop_for(instance).as_given(plan.schedule, plan.sequences)],
            goal.objective,
            idle=goal.idle,
            setup_weight=goal.setup_weight,
            scenarios=count,
            reference=None,
            keep=False,
            **spread,
        )
    machine_row, job_row = plots.gantt_rows(instance)
    height = 1.2 + 0.36 * (instance.machines * machine_row + len(instance) * job_row)
    title = f"Plan for {_text(instance.name or 'the jobs')}"
    unit = f" Times are in {plan.unit}." * bool(plan.unit)
    if goal.setup_weight:
        unit = f" Each unit of setup time adds {_text(goal.setup_weight)}.{unit}"
    parts = [
        f'<h1>{title}</h1><p class="quiet">{_MEANINGS.get(goal.name, "")}{unit} Lower is '
        "better.</p>",
        f'<div class="figures">{_figures(plan)}</div>',
        *map(_warning, warnings_of(instance, plan.schedule)),
        "<ul>" + "".join(f"<li>{_text(line)}.</li>" for line in plan.summary()) + "</ul>",
        "<h2>Timeline</h2>",
        _picture(
            "Gantt chart",
            10.3,
            height,
            lambda ax: plots.plot_gantt(instance, plan.schedule, ax, plan.sequence),
        ),
        _load_table(plan) if instance.machines > 1 else "",
        f"<h2>Jobs, {'by machine' if len(plan.sequences) > 1 else 'in order'}</h2>"
        + _job_table(plan, risk),
        _operation_table(plan) if instance.is_by_operation else "",
        _risk(plan, risk, spread) if risk else "",
    ]
    if result:
        parts += [
            f"<h2>Convergence</h2><p>Method {_text(result.method)} "
            f"on {_text(result.device_name)} found this order after "
            f"{result.seconds_to_best:.3g} s, and stopped after {result.seconds:.3g} s.</p>",
            _picture(
                "Cost and bound over the search",
                7,
                2.6,
                lambda ax: plots.plot_convergence(result, ax),
            ),
        ]
    if notes := [
        *(instance.origin.notes if instance.origin else ()),
        *(result.notes if result else ()),
    ]:
        parts.append(
            "<h2>How the file was read</h2><ul>"
            + "".join(f"<li>{_text(note)}</li>" for note in notes)
            + "</ul>"
        )
    style = resources.files(__package__).joinpath("page.css").read_text("utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, '
        'initial-scale=1"><link rel="icon" href="data:,">\n'
        f"<title>{title}</title><style>\n{style}</style></head>\n<body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )
