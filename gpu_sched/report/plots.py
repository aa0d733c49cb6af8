"""Plots of one plan. Each draws on the Matplotlib axis given, or a new one, and returns it."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_sched.errors import InputError
from gpu_sched.model.instance import Instance
from gpu_sched.model.loads import loads_of
from gpu_sched.model.schedule import Schedule, lateness
from gpu_sched.report.figures import COLOURS, axes_for, label, log_x_axis
from gpu_sched.report.risk_plots import plot_chances
from gpu_sched.result import Result
from gpu_sched.shops.evaluating import evaluate

if TYPE_CHECKING:
    from gpu_sched.risk.analysis import Stability

ON_TIME, LATE, SETUP = COLOURS[0], COLOURS[1], "#b8b8b8"
DEADLINE, TAKEN, CLOSED = "#a30015", "#5f5f5f", "#e9e4d8d9"
MOST_NAMED_JOBS = 120
_MOST_VECTOR_BARS, _MOST_NAMED_MACHINES = 3000, 20
_JOB_ROW, _MACHINES_HEIGHT = 0.6, 14.0


def _row_heights(instance: Instance) -> tuple[float, float]:
    """The height of a machine's row and of a job's."""
    size = len(instance)
    job = 0 if size > MOST_NAMED_JOBS else _JOB_ROW if size <= 40 else 0.36
    return min(1, _MACHINES_HEIGHT / instance.machines), job


def _bars(
    ax: Any,
    left: np.ndarray,
    right: np.ndarray,
    middle: Any,
    height: float,
    colours: Any,
    edge: Any,
) -> None:
    from matplotlib.collections import PolyCollection

    top = np.broadcast_to(middle - height / 2, left.shape)
    corners = np.stack(
        [
            np.stack([left, right, right, left], -1),
            np.stack([top, top, top + height, top + height], -1),
        ],
        -1,
    )
    many = left.size > _MOST_VECTOR_BARS
    ax.add_collection(
        PolyCollection(
            corners.reshape(-1, 4, 2),  # type: ignore[arg-type]
            facecolors=colours,
            edgecolors=edge,
            linewidths=0.5,
            rasterized=many,
            zorder=3,
        )
    )


def plot_gantt(
    instance: Instance,
    plan: Result | Schedule,
    ax: Any = None,
    sequence: Sequence[int] | None = None,
) -> Any:
    """Draw a lane for each machine with its load, then a row for each job with its due mark.

    Beyond 120 jobs there are only the lanes.

    Args:
        plan: From `solve` or `evaluate`.
        ax: A Matplotlib axis to draw on, in place of a new one. It is returned.
        sequence: The jobs in the order of their rows; by default, the plan's order.
    """
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    schedule = plan.schedule if isinstance(plan, Result) else plan
    if schedule is None:
        raise InputError("there is no plan to draw")
    if schedule.steps is None and instance.has_setups:  # an earlier release stored no setups
        timed = evaluate(instance, schedule.operations, "makespan").all_steps
        steps = timed._replace(setup_start=schedule.machine_start - timed.setup)
        schedule = dataclasses.replace(schedule, steps=steps)
    sequence = plan.sequence if isinstance(plan, Result) else sequence
    queues = schedule.queues(schedule.sequence if sequence is None else sequence)
    order, operations = np.array([job for own in queues for job in own]), schedule.operation_table
    ax, size, (machine_row, job_row) = axes_for(ax)[0], len(order), _row_heights(instance)
    is_late = lateness(instance, schedule) > 0
    is_broken = np.isin(np.arange(size), schedule.broken_deadlines)
    colours = np.where(is_broken, DEADLINE, np.where(is_late, LATE, ON_TIME))
    machines = (np.arange(instance.machines) + 0.5) * machine_row
    order = order if job_row else order[:0]
    rows = instance.machines * machine_row + 0.4 + (np.arange(len(order)) + 0.5) * job_row
    lanes, per_lane = machines[operations.machine], len(operations.job) / instance.machines
    edge, height = "white" if per_lane <= MOST_NAMED_JOBS else "none", 0.8 * machine_row
    _bars(ax, operations.start, operations.finish, lanes, height, colours[operations.job], edge)
    start, finish = schedule.start[order], schedule.finish[order]
    _bars(ax, start, finish, rows, 0.7 * job_row, colours[order], "none")
    keys = [Patch(color=ON_TIME, label="on time")]
    keys += [] if instance.due is None else [Patch(color=LATE, label="late")]
    if instance.has_setups:
        _bars(ax, operations.setup_start, operations.start, lanes, height, SETUP, "none")
        before = schedule.all_steps.setup_start[order, 0]
        _bars(ax, before, start, rows, 0.7 * job_row, SETUP, "none")
        keys.append(Patch(color=SETUP, label="setup"))
    if instance.available is not None:
        _bars(ax, 0 * machines, instance.available, machines, height, TAKEN, "none")
        keys.append(Patch(color=TAKEN, label="not yet free"))
    end, is_dated = float(schedule.finish.max()) or 1, instance.is_dated[order]
    due = finish if instance.due is None else np.where(is_dated, instance.due[order], finish)
    span = max(due.min(initial=0), -0.15 * end), min(max(end, due.max(initial=0)), 1.25 * end)
    marks = []
    if instance.due is not None and job_row:
        shown = np.clip(due, *span)
        style: dict[str, Any] = {"color": "black", "linestyle": "none"}
        ax.hlines(rows, shown, finish, colours[order], linewidth=0.7, alpha=0.6, zorder=2)
        for marker, chosen in (("D", shown == due), ("<", shown > due), (">", shown < due)):
            places = shown[chosen & is_dated], rows[chosen & is_dated]
            ax.plot(*places, marker=marker, markersize=4 if size <= 40 else 2.8, zorder=4, **style)
        beyond = " (an arrow if off the chart)" * bool((shown != due).any())
        marks = [Line2D([], [], marker="D", markersize=4, label=f"due{beyond}", **style)]
    if instance.deadline is not None:
        marks += _mark_deadlines(ax, instance.deadline[order], is_broken[order], rows, span)
    marks += _mark_stops(ax, instance, span) + _mark_downtime(ax, instance, machine_row, span[1])
    bottom = rows[-1] + job_row / 2 if job_row else instance.machines * machine_row
    ax.set(xlim=(span[0] - 0.01 * end, span[1] + 0.01 * end), ylim=(bottom + 0.2, 0))
    _label_rows(ax, instance, order, machines, rows)
    _label_time(ax, instance)
    if instance.machines > 1:
        _label_loads(ax, loads_of(instance, schedule).share, machines)
    if per_lane <= 40 and machine_row >= 0.5:
        names = [instance.names[job] for job in operations.job]
        _label_bars(ax, names, operations.start, operations.finish, lanes, span[1] - span[0])
    ax.legend(handles=keys + marks, loc="lower left", bbox_to_anchor=(0, 1), ncols=7, frameon=False)
    return ax


def _label_bars(
    ax: Any, names: list[str], start: np.ndarray, finish: np.ndarray, lanes: np.ndarray, span: float
) -> None:
    style = {"color": "white", "ha": "center", "va": "center_baseline", "fontsize": 8, "zorder": 5}
    for name, begin, stop, middle in zip(names, start, finish, lanes, strict=True):
        if (letters := int(130 * (stop - begin) / span) - 1) >= min(4, len(name)):
            ax.text((begin + stop) / 2, middle, label(name, letters), **style)


def _label_loads(ax: Any, shares: np.ndarray, machines: np.ndarray) -> None:
    place = {"transform": ax.get_yaxis_transform(), "va": "center_baseline", "fontsize": 8}
    for machine in range(0, len(machines), -(-len(machines) // _MOST_NAMED_MACHINES)):
        ax.text(1.008, machines[machine], f"{shares[machine]:.0%} load", **place)


def _mark_deadlines(
    ax: Any,
    deadline: np.ndarray,
    is_broken: np.ndarray,
    rows: np.ndarray,
    span: tuple[float, float],
) -> list[Any]:
    """Returns their keys. Those past the chart's end are left out: they are far from broken."""
    size = 9 if len(rows) <= 40 else 5
    kinds = (
        (~is_broken & (deadline <= span[1]), "|", "hard deadline"),
        (is_broken, "x", "broken deadline"),
    )
    return [
        ax.plot(
            np.maximum(deadline[chosen], span[0]), rows[chosen], marker=marker, markersize=size,
            markeredgewidth=size / 4, color=DEADLINE, linestyle="none", label=name, zorder=5,
        )[0]
        for chosen, marker, name in kinds
        if chosen.any()
    ]  # fmt: skip


def _mark_stops(ax: Any, instance: Instance, span: tuple[float, float]) -> list[Any]:
    """The axis has working time only, so a stop is a line."""
    calendar = instance.origin.calendar if instance.origin else None
    hours = [one for one in (calendar.stop_hours if calendar else ()) if 0 < one < span[1]]
    style = {"color": "#555555", "linestyle": ":", "linewidth": 1.2, "label": "stop", "zorder": 4}
    return [ax.axvline(one, **style) for one in hours][:1]


def _mark_downtime(ax: Any, instance: Instance, height: float, end: float) -> list[Any]:
    """Over the bars, which pause there."""
    from matplotlib.patches import Patch

    every = enumerate(instance.floor.downtime if instance.floor else ())
    stops = [(machine, *pair) for machine, own in every for pair in own if pair[0] < end]
    if not stops:
        return []
    machine, left, right = np.array(stops, float).T
    _bars(ax, left, right.clip(max=end), (machine + 0.5) * height, height, CLOSED, "none")
    return [Patch(color=CLOSED, label="machine stands still")]


def _label_rows(
    ax: Any, instance: Instance, order: np.ndarray, machines: np.ndarray, rows: np.ndarray
) -> None:
    every = -(-len(machines) // _MOST_NAMED_MACHINES)
    names = [
        label(instance.all_machines.title(m), 28)
        if instance.all_machines.are_named or len(machines) > 1
        else "machine"
        for m in range(0, len(machines), every)
    ]
    names += [label(instance.names[job], 28) for job in order]
    ax.set_yticks([*machines[::every], *rows], names, fontsize=6.5 if len(order) > 40 else 9)
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")
    ax.axhline(machines[-1] + machines[0] + 0.2, color="#888888", linewidth=0.6)


def _label_time(ax: Any, instance: Instance) -> None:
    origin = instance.origin
    if origin is None or origin.calendar is None:
        ax.set_xlabel(f"time ({origin.unit})" if origin and origin.unit else "time")
        return
    from matplotlib.ticker import MaxNLocator

    calendar = origin.calendar
    ax.xaxis.set_major_locator(MaxNLocator(9, steps=[1, 2, 4, 8, 10]))
    ax.xaxis.set_major_formatter(
        lambda hours, _: calendar.moment(hours, False).strftime("%a %d %b\n%H:%M")
    )
    ax.set_xlabel("working time only" if calendar.hours or calendar.stop_hours else "")


def plot_convergence(result: Result, ax: Any = None) -> Any:
    """Draw the best cost, and the bound below it, over the run.

    Args:
        ax: A Matplotlib axis to draw on, in place of a new one. It is returned.
    """
    (ax,) = axes_for(ax)
    steps = [
        *result.history,
        *(step._replace(seconds=result.seconds) for step in result.history[-1:]),
    ]
    times = np.maximum([step.seconds for step in steps], 1e-5)
    costs = np.array([step.cost for step in steps], float)
    ax.step(
        times,
        costs,
        where="post",
        color=ON_TIME,
        label="best cost",
        marker="o",
        markevery=[0] if steps else None,
    )
    bounds = np.array([step.bound or None for step in steps], float)
    if np.isfinite(bounds).any():
        ax.step(times, bounds, where="post", color=COLOURS[2], linestyle="--", label="lower bound")
    ax.set(xlabel="search time (s)", ylabel="cost")
    log_x_axis(ax)
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    ax.legend()
    return ax


def plot_risk(instance: Instance, stability: "Stability", ax: Any = None) -> Any:
    """Draw each job's chance of being late, for each sequence that was analysed.

    Args:
        stability: What `stability` gave for the instance.
        ax: A Matplotlib axis to draw on, in place of a new one. It is returned.
    """
    if stability.late_chance is None:
        raise InputError("without due dates no job can be late")
    (ax,) = axes_for(ax)
    plot_chances(
        ax,
        instance.names,
        {f"sequence {number}": row for number, row in enumerate(stability.late_chance, 1)},
    )
    return ax
