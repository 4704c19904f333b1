"""What the charts share. They hold no text of a user's: names stay in the HTML around them."""

import base64
import io
import math
import threading
from collections.abc import Callable, Sequence
from datetime import date
from functools import wraps
from typing import Concatenate, ParamSpec

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stridewatch_api.domain.reports import formats

INK = "#1c2733"
MUTED = "#5b6875"
RULE = "#dde3e9"
BAND = "#d9e8f3"
BLUE = "#1f6699"
AMBER = "#b36b00"
RED = "#b3261e"

_STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.labelcolor": MUTED,
    "axes.spines.left": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 8,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "svg.hashsalt": "stridewatch",
    "text.color": INK,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "ytick.left": False,
}
# Matplotlib's settings are global, and the server draws on several threads.
_DRAWING = threading.Lock()

Arguments = ParamSpec("Arguments")


def chart(
    width_in: float, height_in: float
) -> Callable[[Callable[Concatenate[Axes, Arguments], None]], Callable[Arguments, str]]:
    """Turn a function that draws on axes into one that returns the picture as a data URL."""

    def decorate(draw: Callable[Concatenate[Axes, Arguments], None]) -> Callable[Arguments, str]:
        @wraps(draw)
        def as_data_url(*arguments: Arguments.args, **options: Arguments.kwargs) -> str:
            svg = io.BytesIO()
            with _DRAWING, matplotlib.style.context(_STYLE, after_reset=True):
                figure = Figure(figsize=(width_in, height_in), layout="tight")
                draw(figure.add_subplot(), *arguments, **options)
                figure.savefig(svg, format="svg", transparent=True, metadata={"Date": None, "Creator": None})
            return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()

        return as_data_url

    return decorate


def label_days(axes: Axes, days: Sequence[int], most: int) -> None:
    """Label an axis of ordinal days with at most `most` of those given, naming any year but the last."""
    shown = days[:: math.ceil(len(days) / most) or 1]
    dates = [date.fromordinal(day) for day in shown]
    axes.set_xticks(shown, [formats.day(day, dates[-1]) for day in dates])
