"""The look of the reports' figures, and the panels that several studies draw."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from stridewatch_core.lab import RecurrencePlot

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
GREY = "#7b8491"
_WIDTH_IN = 11.0
_MAX_PANEL_WIDTH_IN = 4.6

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "legend.frameon": False,
    # A name with a dollar sign is no formula, and the browser has letters that our font lacks.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "stridewatch",
}


@contextmanager
def report_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def series_colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def new_figure(
    rows: int, columns: int, row_height_in: float = 2.4, *, wide: bool = False, **shared: Any
) -> tuple[Figure, Any]:
    """Make a figure and its rows x columns array of axes. Unless it is `wide`, few columns make it narrow."""
    width_in = _WIDTH_IN if wide else min(_WIDTH_IN, columns * _MAX_PANEL_WIDTH_IN)
    figure = Figure(figsize=(width_in, rows * row_height_in + 0.3), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def legend_above(figure: Figure) -> None:
    """Add a legend above the figure, with one entry for each label in any panel."""
    handles = {}
    for panel in figure.axes:
        handles.update(dict(zip(*panel.get_legend_handles_labels()[::-1], strict=True)))
    if handles:
        figure.legend(handles.values(), handles, loc="outside upper left", ncols=min(6, len(handles)))


def draw_mean_and_sd(panel: Axes, x: ArrayLike, curves: ArrayLike, shade: str, label: str = "") -> None:
    """Draw the mean of the rows of `curves`, in a band of one SD each way."""
    rows, along = np.asarray(curves, dtype=np.float64), np.asarray(x)
    mean = rows.mean(axis=0)
    panel.plot(along, mean, color=shade, label=label)
    if len(rows) > 1:
        sd = rows.std(axis=0, ddof=1)
        panel.fill_between(along, mean - sd, mean + sd, color=shade, alpha=0.15, lw=0, rasterized=True)


def draw_recurrence(panel: Axes, plot: RecurrencePlot, samples_per_unit: float, unit: str) -> None:
    height, width = (side * plot.samples_per_pixel / samples_per_unit for side in plot.image.shape)
    darkest = np.quantile(plot.image[plot.image > 0], 0.95) if plot.image.any() else 1
    panel.imshow(plot.image, cmap="Greys", origin="lower", extent=(0, width, 0, height), vmin=0, vmax=darkest)
    panel.set(xlabel=unit, ylabel=unit)
    panel.spines[:].set_visible(True)


def mark_empty(panel: Axes, reason: str = "not available") -> None:
    panel.text(0.5, 0.5, reason, color=GREY, ha="center", va="center", transform=panel.transAxes)
    panel.set(xticks=[], yticks=[])
