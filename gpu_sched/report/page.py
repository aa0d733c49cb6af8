"""A plan as one HTML page that needs no other file and no network."""

import base64
import hashlib
import io
import json
import re
from collections.abc import Callable
from importlib import resources
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from gpu_sched.errors import InputError
from gpu_sched.report import page_tables as tables
from gpu_sched.report import plots
from gpu_sched.report.cautions import warnings_of
from gpu_sched.report.figures import styled_figure
from gpu_sched.report.page_tables import text
from gpu_sched.report.plan import Plan
from gpu_sched.report.rows import Rows
from gpu_sched.report.text import number
from gpu_sched.report.timeline import MOST_BARS, timeline
from gpu_sched.risk.analysis import Stability, stability
from gpu_sched.shops.registry import shop_for

_RISK_DRAWS = 20_000_000
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src"
_CHART_LIBRARY = "bokeh.min.js", "bokeh-api.min.js"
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
    elif result and (result.bound or not plan.changes):
        shown["gap to the bound"] = (
            f"{result.gap:.2%}" if result.bound and result.bound > 0 else "not known"
        )
    return "".join(f"<div><b>{text(value)}</b>{name}</div>" for name, value in shown.items())


def _warning(words: str) -> str:
    lines = "<br>".join(map(text, words.split("\n")))
    return f'<p class="warning"><b>Warning:</b> {lines}</p>'


def _risk(plan: Plan, risk: Stability, spread: dict[str, Any]) -> str:
    varied = [
        f"{what} by {spread[name]:.0%}"
        for name, what in (("due_cv", "due dates"), ("duration_cv", "durations"))
        if spread.get(name)
    ]
    words = (
        f"<h2>Risk</h2><p>The plan was run through {risk.scenarios:,} scenarios that vary "
        f"{' and '.join(varied)} "
        f"(one standard deviation). It costs {text(round(risk.mean_cost[0], 1))} on average, "
        "and at most "
        f"{text(round(risk.cost_95[0], 1))} in 19 of 20.</p>"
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


def _own_file(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _scripts() -> list[str]:
    """BokehJS is taken from Bokeh's package, which is slow to import and not needed."""
    package = find_spec("bokeh")
    if not (package and package.origin):
        raise InputError("a report needs the package bokeh: install gpu-sched again")
    folder = Path(package.origin).parent / "server" / "static" / "js"
    library = [(folder / name).read_text("utf-8") for name in _CHART_LIBRARY]
    return [*library, _own_file("tables.js"), _own_file("timeline.js")]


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
    rows = Rows(plan)
    title = f"Plan for {text(instance.name or 'the jobs')}"
    unit = f" Times are in {plan.unit}." * bool(plan.unit)
    if goal.setup_weight:
        unit = f" Each unit of setup time adds {text(goal.setup_weight)}.{unit}"
    parts = [
        f'<h1>{title}</h1><p class="quiet">{_MEANINGS.get(goal.name, "")}{unit} Lower is '
        "better.</p>",
        f'<div class="figures">{_figures(plan)}</div>',
        *map(_warning, warnings_of(instance, plan.schedule)),
        "<ul>" + "".join(f"<li>{text(line)}.</li>" for line in plan.summary()) + "</ul>",
        _own_file("timeline.html"),
        f'<p class="quiet">The chart has the first {MOST_BARS:,} operations.</p>'
        * (len(rows.table.job) > MOST_BARS),
        tables.change_table(plan, rows) if plan.changes else "",
        tables.job_table(plan, rows, risk),
        tables.operation_table(plan, rows) if instance.is_by_operation else "",
        tables.load_table(plan) if instance.machines > 1 else "",
        _risk(plan, risk, spread) if risk else "",
    ]
    if result and result.history:
        parts += [
            f"<h2>Convergence</h2><p>Method {text(result.method)} "
            f"on {text(result.device_name)} found this order after "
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
            + "".join(f"<li>{text(note)}</li>" for note in notes)
            + "</ul>"
        )
    # Without that sign, no user's text can end the element or open another.
    data = json.dumps(timeline(plan, rows), separators=(",", ":")).replace("<", "\\u003c")
    scripts, style = _scripts(), _own_file("page.css")
    digests = (base64.b64encode(hashlib.sha256(one.encode()).digest()).decode() for one in scripts)
    policy = " ".join([_POLICY, *(f"'sha256-{digest}'" for digest in digests)])
    parts.append(f'<script type="application/json" id="plan">{data}</script>')
    parts += [f"<script>{script}</script>" for script in scripts]
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, '
        'initial-scale=1"><link rel="icon" href="data:,">\n'
        f"<title>{title}</title><style>\n{style}</style></head>\n<body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )
