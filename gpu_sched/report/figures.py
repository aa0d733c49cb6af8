"""The look of every plot, and saving one."""

import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gpu_sched.errors import check_choice
from gpu_sched.report.text import printable
from gpu_sched.support.files import check_writable, write_whole

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
"""Okabe and Ito's, which colour-blind readers can tell apart."""
_MARKERS = "osD^vPX*"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
IMAGE_FORMATS = ("png", "pdf", "svg")
STYLE: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": "medium",
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": "small",
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}
_KEPT_TAIL = 6


def line_style(index: int, marks: bool = True) -> dict[str, Any]:
    """Series differ in dashes and marks too, for print in grey."""
    style = {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}
    return style | ({"marker": _MARKERS[index % len(_MARKERS)]} if marks else {})


def label(text: object, most: int = 40) -> str:
    """A user's text, kept from being read as mathematics or hidden from a legend.

    Order numbers differ in their last digits, so one that is too long keeps those.
    """
    shown = printable(str(text))
    if len(shown) > most:
        tail = min(most - 1, _KEPT_TAIL) * shown[-1].isdigit()
        shown = shown[: most - 1 - tail] + "…" + shown[len(shown) - tail :]
    return ("\u200b" if shown.startswith("_") else "") + shown.replace("$", r"\$")


def image_format(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lstrip(".").lower()
    check_choice("image format", kind, IMAGE_FORMATS)
    check_writable(path)
    return kind


@contextmanager
def styled_figure(width: float, height: float) -> Iterator[Any]:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure((width, height), layout="constrained")


@contextmanager
def saved_figure(path: str | os.PathLike[str], panels: int = 1) -> Iterator[list[Any]]:
    """Yields axes side by side."""
    kind, content = image_format(path), io.BytesIO()
    with styled_figure(5.6 if panels == 1 else 4.4 * panels, 3.6) as figure:
        yield list(figure.subplots(1, panels, squeeze=False)[0])
        figure.savefig(content, format=kind)
    write_whole(path, content.getvalue())


def axes_for(given: Any, panels: int = 1) -> list[Any]:
    """The user's axis or axes, or else new ones."""
    if given is None:
        import matplotlib.pyplot as plt

        given = plt.subplots(1, panels, layout="constrained")[1]
    return list(given) if panels > 1 else [given]


def legend(ax: Any) -> None:
    """Inside the axis, where it hides least, and in smaller type if it has much to say."""
    labels = ax.get_legend_handles_labels()[1]
    is_large = len(labels) > 8 or max(map(len, labels), default=0) > 24
    size = "xx-small" if is_large else "small"
    box = ax.legend(loc="best", fontsize=size, frameon=True, framealpha=0.8, edgecolor="none")
    box.set_in_layout(False)


def log_x_axis(ax: Any) -> None:
    """With plain numbers, and few enough that they never overlap. Call it after drawing."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    ax.set_xscale("log")
    low, high = ax.get_xlim()
    if high < 300 * low:
        ax.xaxis.set_major_locator(MaxNLocator(4) if high < 5 * low else LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
