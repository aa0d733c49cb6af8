"""Plots of measured runs. Each takes a Matplotlib axis, the runs, and the columns to group by."""

import os
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd

from gpu_sched.choices import RUN_PLOTS
from gpu_sched.errors import InputError, check_choice
from gpu_sched.report.comparisons import rival_name
from gpu_sched.report.figures import axes_for, label, legend, line_style, log_x_axis, saved_figure
from gpu_sched.runs.grouping import grouped
from gpu_sched.runs.measures import measured, prd, reaches

_MOST_SERIES = 16
_SHORTEST = 1e-5


def _series(
    runs: pd.DataFrame, by: Sequence[str], marks: bool = False
) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    groups = runs[runs.status != "failed"].groupby(list(by), dropna=False)
    if not 0 < len(groups) <= _MOST_SERIES:
        raise InputError(
            f"a plot takes 1 to {_MOST_SERIES} groups, not {len(groups)}: change --by or --where"
        )
    for index, (levels, own) in enumerate(groups):
        name = rival_name(dict(zip(by, levels, strict=True))) or "default"
        yield own, line_style(index, marks) | {"label": label(name)}


def plot_runs(
    runs: pd.DataFrame,
    kind: str = "convergence",
    by: str | Sequence[str] = "method",
    *,
    reference: str | os.PathLike[str] | None = None,
    within: float = 0,
    output: str | os.PathLike[str] | None = None,
    ax: Any = None,
) -> Any:
    """Draw a line for each group of runs. The title names the reference.

    Args:
        runs: As `load_runs` and `bench` give them.
        kind: "convergence", "time-to-target", "profile", or "threads", which takes two axes.
        by: As in `compare`, and so is `reference`.
        within: The target of "time-to-target" and "profile", in % above the reference.
        output: A .png, .pdf or .svg file to save it to.
        ax: A Matplotlib axis to draw on, in place of a new one.

    Returns:
        The axis, or the two.
    """
    found = measured(runs, reference, needs_rival=False)
    return draw_runs(found, kind, [by] if isinstance(by, str) else by, within, output, ax)


def draw_runs(
    runs: pd.DataFrame, kind: str, by: Sequence[str], within: float, output: Any, ax: Any = None
) -> Any:
    """Of measured runs."""
    check_choice("kind of plot", kind, RUN_PLOTS)
    if output and ax is not None:
        raise InputError("give output or ax, not both")
    runs, by, _ = grouped(runs, [*by, "threads"] if kind == "threads" else by)
    panels = 2 if kind == "threads" else 1
    with saved_figure(output, panels) if output else nullcontext(axes_for(ax, panels)) as axes:
        if kind == "threads":
            plot_thread_scaling(axes, runs, by)
        elif kind == "convergence":
            plot_convergence(axes[0], runs, by)
        else:
            draw = plot_profile if kind == "profile" else plot_time_to_target
            draw(axes[0], runs[runs.reference.notna()], by, within)
        kinds = "\n".join(label(one, 56) for one in sorted(set(runs.reference_kind) - {""})[:3])
        axes[0].set_title(f"Reference: {kinds or 'none'}", loc="left", fontsize="small")
    return axes if panels > 1 else axes[0]


def _steps(history: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([step.seconds for step in history]), np.array(
        [step.cost for step in history], float
    )


def times_to_target(runs: pd.DataFrame, within: float) -> pd.Series:
    """When each run first came `within` so many percent of its reference; inf if never."""

    def first(history: list[Any], reference: float) -> float:
        times, costs = _steps(history)
        hits = times[reaches(costs, np.array(reference + abs(reference) * within / 100))]
        return max(hits[0], _SHORTEST) if len(hits) else np.inf

    return pd.Series(list(map(first, runs.history, runs.reference)), index=runs.index, dtype=float)


def plot_convergence(ax: Any, runs: pd.DataFrame, by: Sequence[str]) -> None:
    """Mean PRD over time. A curve starts once all its runs have an order."""
    runs = runs[runs.cost.notna() & (runs.reference.fillna(0) != 0) & runs.history.map(bool)]
    if runs.empty:
        raise InputError("no run has a history and a reference other than 0")
    first = max(_SHORTEST, min(history[0].seconds for history in runs.history))
    times = np.geomspace(first, max(runs.seconds.max(), 2 * first) * 1.001, 300)
    lowest = 0.0
    highest = 0.0
    for own, style in _series(runs, by):
        total = np.zeros_like(times)
        for history, reference in zip(own.history, own.reference, strict=True):
            when, costs = _steps(history)
            total += prd(
                np.append(np.nan, costs)[np.searchsorted(when, times, "right")], np.array(reference)
            )
        ax.plot(times, total / len(own), drawstyle="steps-post", **style)
        lowest = min(lowest, np.nanmin(total) / len(own))
        highest = max(highest, np.nanmax(total) / len(own))
    ax.set(xlabel="time (s)", ylabel="mean PRD (%)")
    log_x_axis(ax)
    if highest > 1:
        ax.set_yscale("symlog", linthresh=0.1, linscale=0.5)
        ax.yaxis.set_major_formatter("{x:g}")
        ax.set_ylim(1.5 * lowest - 0.02, 1.5 * highest)
    legend(ax)


def _plot_shares(
    ax: Any, series: list[tuple[np.ndarray, dict[str, Any]]], start: float | None
) -> None:
    """The share of each series' values at or below x."""
    finite = np.concatenate([values[np.isfinite(values)] for values, _ in series])
    low, high = (start or finite.min() / 1.5, finite.max() * 1.5) if len(finite) else (1, 10)
    for values, style in series:
        met = np.sort(values[np.isfinite(values)])
        shares = 100 * np.arange(len(met) + 1) / len(values)
        ax.step([low, *met, high], [*shares, shares[-1]], where="post", **style)
    ax.set(xlim=(low, high), ylim=(-2, 102))
    log_x_axis(ax)
    legend(ax)


def _target(within: float) -> str:
    return f"within {within:g}% of the reference" if within else "at the reference"


def plot_time_to_target(ax: Any, runs: pd.DataFrame, by: Sequence[str], within: float = 0) -> None:
    _plot_shares(
        ax,
        [(times_to_target(own, within).to_numpy(), style) for own, style in _series(runs, by)],
        None,
    )
    ax.set(xlabel="time (s)", ylabel=f"runs {_target(within)} (%)")


def plot_profile(ax: Any, runs: pd.DataFrame, by: Sequence[str], within: float = 0) -> None:
    """Dolan and Moré's performance profile of the median time to target, on shared instances."""
    series = list(_series(runs, by))
    medians = [times_to_target(own, within).groupby(own.problem).median() for own, _ in series]
    times = pd.concat(medians, axis=1, join="inner").to_numpy()
    if not len(times):
        raise InputError("the groups have no instance in common")
    with np.errstate(invalid="ignore"):
        ratios = times / times.min(axis=1, keepdims=True)
    _plot_shares(
        ax, [(column, style) for column, (_, style) in zip(ratios.T, series, strict=True)], 1
    )
    ax.set(
        xlabel="time as a multiple of the quickest group's",
        ylabel=f"instances {_target(within)} (%)",
    )


def plot_against(ax: Any, runs: pd.DataFrame, by: Sequence[str], across: str, measure: str) -> None:
    """The mean of a column against another, a line per group."""
    for own, style in _series(runs, by, marks=True):
        means = own.groupby(across)[measure].mean()
        ax.plot(means.index, means.to_numpy(), **style)
    legend(ax)


def plot_thread_scaling(axes: Sequence[Any], runs: pd.DataFrame, by: Sequence[str]) -> None:
    """On two axes: quality, and moves per second relative to the fewest threads."""
    by, counts = [name for name in by if name != "threads"] or ["method"], sorted(set(runs.threads))
    plot_against(axes[0], runs, by, "threads", "prd")
    for own, style in _series(runs, by, marks=True):
        totals = own.groupby("threads")[["moves", "seconds"]].sum()
        if totals.moves.all():
            rate = totals.moves / totals.seconds
            axes[1].plot(rate.index, rate / rate.iloc[0], **style)
    axes[1].plot(
        counts,
        np.array(counts) / counts[0],
        color="#888888",
        linewidth=0.8,
        label="linear",
        zorder=1,
    )
    axes[1].set_yscale("log", base=2)
    axes[1].yaxis.set_major_formatter("{x:g}")
    legend(axes[1])
    for ax, title in zip(axes, ("mean PRD (%)", "speed-up in moves per second"), strict=True):
        ax.set_xscale("log", base=2)
        ax.set(xlabel="threads", ylabel=title, xticks=counts, xticklabels=counts)
