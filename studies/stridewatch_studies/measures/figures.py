"""The curves that a recording's measures were read from."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stridewatch_core import Floats
from stridewatch_core.lab import LONG_TERM_STRIDES, SHORT_TERM_STRIDES
from stridewatch_studies.inputs import Signals
from stridewatch_studies.measures.battery import Battery
from stridewatch_studies.output import (
    GREY,
    colour,
    draw_recurrence,
    leave_empty,
    legend_above,
    mean_and_sd,
    panels,
)

_OVERVIEW_POINTS = 1500
_CLOSE_UP_S = 6
_PANELS = (
    ("Stride, mean ± SD", "% of the stride", ""),
    ("Mutual information", "delay (samples)", "bits"),
    ("False neighbours", "dimension", "%"),
    ("Divergence (Rosenstein)", "strides", "mean ln(distance)"),
    ("Wolf's running estimate", "seconds", "nats per sample"),
    ("Multiscale entropy", "scale", "nats"),
    ("Fluctuation (DFA)", "log10 box (samples)", "log10 F"),
    ("Wavelet spectrum", "centre (Hz)", "% of intensity"),
)


def envelope(signals: Signals) -> Floats:
    """Rows of time, lowest and highest value: a whole recording, small enough to keep and draw."""
    x = signals.values[:, 0] if signals.columns else np.linalg.norm(signals.values, axis=1)
    starts = np.arange(0, len(x), max(2, len(x) // _OVERVIEW_POINTS))
    return np.array([signals.time_s[starts], np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts)])


def overview(outline: Floats, used: Signals, first: Battery) -> Figure:
    figure, [[whole, close]] = panels(1, 2, 1.8, wide=True, width_ratios=(3, 2))
    whole.axvspan(used.first_s, used.first_s + used.seconds, color=colour(0), alpha=0.15, lw=0)
    whole.fill_between(*outline, color=GREY, lw=0.4, rasterized=True)
    whole.set(title="The recording", xlabel="seconds", ylabel=first.name if used.columns else "resultant (g)")
    shown = slice(round(_CLOSE_UP_S * used.rate_hz))
    close.plot(used.time_s[shown], first.x[shown], color=colour(0), lw=0.9)
    for event_s in first.strides.events_s[first.strides.events_s < _CLOSE_UP_S] if first.strides else ():
        close.axvline(used.first_s + event_s, color=colour(1), lw=0.7, zorder=0)
    close.set(title="The start of the stretch", xlabel="seconds")
    return figure


def curves(batteries: Sequence[Battery]) -> Figure:
    figure, grid = panels(2, 4, 2.3)
    for panel, (title, across, up) in zip(grid.flat, _PANELS, strict=True):
        panel.set(title=title, xlabel=across, ylabel=up)
    stride, information, neighbours, divergence, wolf, multiscale, fluctuation, spectrum = grid.flat
    for index, each in enumerate(batteries):
        shade = colour(index)
        if each.variability:
            mean_and_sd(stride, np.arange(101), each.variability.cycles, shade, each.name)
        _draw_embedding(information, neighbours, each, shade)
        if each.stability:
            strides = np.arange(len(each.stability.curve)) / each.stability.samples_per_stride
            divergence.plot(strides, each.stability.curve, color=shade)
        if each.wolf:
            seconds = np.arange(1, len(each.wolf.curve) + 1) * each.wolf.evolve / each.rate_hz
            settled = slice(len(seconds) // 50, None, max(1, len(seconds) // 300))
            wolf.plot(seconds[settled], each.wolf.curve[settled], color=shade)
        if each.multiscale:
            multiscale.plot(each.multiscale.scales, each.multiscale.curve, color=shade)
        if found := each.fluctuation:
            boxes = np.log10(found.boxes)
            fluctuation.plot(boxes, np.log10(found.curve), ".", color=shade, label=each.name)
            fluctuation.plot(boxes, found.alpha * boxes + found.intercept / np.log(10), color=shade, lw=0.7)
        if each.mean_intensity:
            intensity = np.array(list(each.mean_intensity.values()))
            spectrum.plot(
                list(each.mean_intensity),
                100 * intensity / intensity.sum(),
                ".-",
                color=shade,
                label=each.name,
            )
    for fit in (SHORT_TERM_STRIDES, LONG_TERM_STRIDES) if divergence.lines else ():
        divergence.axvspan(*fit, color=GREY, alpha=0.12, lw=0)
    for panel in grid.flat:
        if not panel.lines:
            leave_empty(panel)
    legend_above(figure)
    return figure


def _draw_embedding(information: Axes, neighbours: Axes, battery: Battery, shade: str) -> None:
    if battery.embedded is None:
        return
    if found := battery.embedded.information:
        information.plot(
            np.arange(1, len(found.curve)), found.curve[1:], "o-", markevery=[found.delay - 1], color=shade
        )
    if false := battery.embedded.false_neighbours:
        neighbours.plot(
            false.dimensions, 100 * false.curve, "o-", markevery=[false.dimension - 1], color=shade
        )


def recurrence_plots(batteries: Sequence[Battery]) -> Figure:
    figure, grid = panels(-(-len(batteries) // 4), 4, 2.6)
    for panel, each in zip(grid.flat, batteries, strict=False):
        panel.set_title(each.name)
        if each.recurrence:
            draw_recurrence(panel, each.recurrence, each.rate_hz, "seconds")
        else:
            leave_empty(panel)
    for panel in grid.flat[len(batteries) :]:
        panel.set_axis_off()
    return figure
