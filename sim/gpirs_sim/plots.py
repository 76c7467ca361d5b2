"""One look for every plot, safe for colour-blind readers, with no pyplot and no lasting state.

    with plots.figure(columns=2) as (figure, (left, right)):
        plots.curve(left, snr_db, estimates, label="fixed point", series=0)
    plots.save(figure, "rates.svg")

Importing this module loads Matplotlib, so commands import it late.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy.typing import ArrayLike

from gpirs.base import atomic
from gpirs_sim.statistics import Estimate

# Okabe and Ito's palette. Markers differ too, so that colour is never the only cue.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "x", "*")
FORMATS = ("svg", "pdf", "png")

_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "figure.titlesize": 11,
    "font.size": 9,
    "grid.color": "#E6E6E6",
    "image.cmap": "cividis",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # TrueType: publishers refuse the default, Type 3
    "savefig.dpi": 130,
    "savefig.facecolor": "white",
    "svg.fonttype": "none",  # text stays text: small files that can be searched
    "svg.hashsalt": "gpirs",  # the same plot gives the same bytes
}


@contextmanager
def figure(
    rows: int = 1, columns: int = 1, *, panel: tuple[float, float] = (4.0, 3.0), **subplots: Any
) -> Iterator[tuple[Figure, list[Axes]]]:
    """Yield a figure and its axes, row by row. Draw inside the block, where the style holds.

    panel: width and height of each axes, in inches. Other keywords go to `Figure.subplots`.
    """
    with matplotlib.rc_context(_STYLE):
        result = Figure((panel[0] * columns, panel[1] * rows), layout="constrained")
        yield result, list(result.subplots(rows, columns, squeeze=False, **subplots).flat)


def curve(
    axes: Axes,
    x: ArrayLike,
    y: Sequence[Estimate] | ArrayLike,
    *,
    label: str | None = None,
    series: int = 0,
    **line: Any,
) -> None:
    """A line in the colour and marker of `series`. Estimates get their interval as a band."""
    color = COLORS[series % len(COLORS)]
    values = np.asarray(y, np.float64)
    if values.ndim == 2:
        values, margin = values.T
        axes.fill_between(x, values - margin, values + margin, color=color, alpha=0.15, linewidth=0)
    style = {"color": color, "marker": MARKERS[series % len(MARKERS)], **line}
    axes.plot(x, values, label=label, **style)


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend under all the axes, with each label once, in as many `columns` as fit."""
    handles: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
    for count in range(columns, 0, -1):
        box = figure.legend(handles.values(), handles, loc="outside lower center", ncols=count)
        if count == 1 or box.get_window_extent().width <= figure.bbox.width:
            return
        box.remove()


def plain(text: str) -> str:
    """A user's text as a label: Matplotlib would read what stands between two $ as a formula."""
    return text.replace("$", r"\$")


def render(figure: Figure, format: str = "svg") -> bytes:
    """The figure as the bytes of an SVG, PDF or PNG file."""
    if format not in FORMATS:
        raise ValueError(f"cannot draw a plot as {format!r}: choose {', '.join(FORMATS)}")
    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        undated = {"CreationDate" if format == "pdf" else "Date": None}
        figure.savefig(buffer, format=format, metadata=undated)
    return buffer.getvalue()


def for_print(name: str, figure: Figure) -> dict[str, bytes]:
    """The files NAME.svg and NAME.pdf."""
    files = {f"{name}.svg": render(figure)}
    figure.set_layout_engine("none")  # it is laid out now, which is half the work
    return files | {f"{name}.pdf": render(figure, "pdf")}


def save(figure: Figure, path: atomic.StrPath) -> None:
    """Write the figure, whole or not at all, in the format of the path's suffix."""
    atomic.write_bytes(path, render(figure, Path(path).suffix.lower().lstrip(".")))
