"""Draws the reports' charts. They hold no text of a user's: names stay in the HTML around them."""

import base64
import io
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import wraps
from statistics import fmean
from typing import Concatenate, ParamSpec

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stridewatch_core import day_in_words
from stridewatch_core.season import Comparison, Histogram, RunnerReport, RunnerSummary, SteadyRun, Week

_INK = "#1c2733"
_MUTED = "#5b6875"
_RULE = "#dde3e9"
_BAND = "#d9e8f3"
_BLUE = "#1f6699"
_AMBER = "#b36b00"
_RED = "#b3261e"
_STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": _MUTED,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.labelcolor": _MUTED,
    "axes.spines.left": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 8,
    "grid.color": _RULE,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "svg.hashsalt": "stridewatch",
    "text.color": _INK,
    "xtick.color": _MUTED,
    "ytick.color": _MUTED,
    "ytick.left": False,
}
# Matplotlib's settings are global, and the server draws on several threads.
_DRAWING = threading.Lock()
Arguments = ParamSpec("Arguments")
# Each status has its own shape, so that the charts can be read in grey.
_MARKS = {
    "building": ("o", "white", _MUTED),
    "normal": ("o", _BLUE, _BLUE),
    "watch": ("D", _AMBER, _AMBER),
    "alert": ("s", _RED, _RED),
}
_GROUP_MARKS = {"uninjured": ("o", _BLUE), "injured": ("s", _RED), "left_out": ("x", _MUTED)}


def _chart(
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


def day_label(day: date, today: date) -> str:
    return day_in_words(day, today).replace(" ", "\N{NO-BREAK SPACE}")


def _label_days(axes: Axes, days: Sequence[int], most: int) -> None:
    """Label an axis of ordinal days with at most `most` of those given, naming any year but the last."""
    shown = days[:: math.ceil(len(days) / most) or 1]
    dates = [date.fromordinal(day) for day in shown]
    axes.set_xticks(shown, [day_label(day, dates[-1]) for day in dates])


@dataclass(frozen=True, slots=True)
class ChartScale:
    """The days and the height of entropy that a set of charts shares, so that they can be compared."""

    first_day: int
    last_day: int
    entropy_span: float


def shared_scale(runners: Sequence[RunnerSummary]) -> ChartScale:
    drawn = [runner for runner in runners if runner.runs]
    days = [run.day.toordinal() for runner in drawn for run in runner.runs]
    spans = sorted(high - low for low, high in (_extent(runner.runs) for runner in drawn))
    return ChartScale(min(days), max(days), spans[len(spans) * 9 // 10])


@_chart(2.5, 1.35)
def small_season(axes: Axes, runner: RunnerSummary, scale: ChartScale) -> None:
    _draw_runs(axes, runner.runs, scale.entropy_span, marker_size=2.6)
    _draw_events(axes, scale, [injury.date for injury in runner.injuries], runner.pain_days, most_labels=3)
    axes.locator_params("y", nbins=3)
    axes.tick_params(labelsize=7)


@_chart(7.4, 1.6)
def large_season(axes: Axes, report: RunnerReport) -> None:
    scale = ChartScale(report.runs[0].day.toordinal(), report.runs[-1].day.toordinal(), 0.2)
    _draw_runs(axes, report.runs, scale.entropy_span, marker_size=4.5)
    pain_days = [pain.date for pain in report.pain_reports if pain.level > 0]
    _draw_events(axes, scale, [injury.date for injury in report.injuries], pain_days, most_labels=8)
    axes.set_ylabel("Entropy")


@_chart(7.4, 1.0)
def weekly_minutes(axes: Axes, weeks: Sequence[Week]) -> None:
    mondays = [week.monday.toordinal() for week in weeks]
    axes.bar(mondays, [week.minutes for week in weeks], width=5, color=_BLUE)
    axes.set_xlim(mondays[0] - 5, max(mondays[-1], mondays[0] + 28) + 5)
    axes.set_ylabel("Minutes")
    axes.locator_params("y", nbins=4)
    _label_days(axes, mondays, most=8)


def _extent(runs: Sequence[SteadyRun]) -> tuple[float, float]:
    values = [run.control_entropy for run in runs]
    values += [edge for run in runs if run.band for edge in (run.band.low, run.band.high)]
    return min(values), max(values)


def _draw_runs(axes: Axes, runs: Sequence[SteadyRun], least_span: float, marker_size: float) -> None:
    bands = [(run.day.toordinal(), run.band.low, run.band.high) for run in runs if run.band]
    if bands:
        days, lows, highs = zip(*bands, strict=True)
        axes.fill_between(days, lows, highs, color=_BAND, linewidth=2)
    for status, (marker, fill, edge) in _MARKS.items():
        marked = [run for run in runs if run.status == status]
        axes.plot(
            [run.day.toordinal() for run in marked],
            [run.control_entropy for run in marked],
            linestyle="none",
            marker=marker,
            markersize=marker_size,
            markerfacecolor=fill,
            markeredgecolor=edge,
            markeredgewidth=0.7,
        )
    low, high = _extent(runs)
    reach = 0.6 * max(high - low, least_span, 0.05)
    axes.set_ylim((low + high) / 2 - reach, (low + high) / 2 + reach)


def _draw_events(
    axes: Axes, scale: ChartScale, injury_days: Sequence[date], pain_days: Sequence[date], most_labels: int
) -> None:
    def within_season(days: Sequence[date]) -> list[int]:
        return [day.toordinal() for day in days if scale.first_day <= day.toordinal()]

    injuries, pains = within_season(injury_days), within_season(pain_days)
    for day in injuries:
        axes.axvline(day, color=_RED, linewidth=1, linestyle="--")
    axes.scatter(
        pains, [0.05] * len(pains), s=14, marker="^", color=_MUTED, transform=axes.get_xaxis_transform()
    )
    last_day = max(scale.last_day, scale.first_day + 14, *injuries, *pains)
    axes.set_xlim(scale.first_day - 2, last_day + 2)
    _label_days(axes, range(scale.first_day, last_day + 1, 7), most_labels)


@_chart(7.4, 2.3)
def spread(axes: Axes, runners: Sequence[RunnerSummary]) -> None:
    columns = [(runner.group, [run.control_entropy for run in runner.followed_runs]) for runner in runners]
    columns = sorted((column for column in columns if column[1]), key=lambda column: fmean(column[1]))
    for group, (marker, colour) in _GROUP_MARKS.items():
        points = [(x, value) for x, (own, values) in enumerate(columns) if own == group for value in values]
        if points:
            places, entropies = zip(*points, strict=True)
            label = group.replace("_", " ").capitalize()
            axes.scatter(places, entropies, s=7, marker=marker, color=colour, alpha=0.55, lw=0.6, label=label)
    for x, (_, values) in enumerate(columns):
        axes.hlines(fmean(values), x - 0.35, x + 0.35, color=_INK, linewidth=1.2)
    axes.set(xticks=[], xlabel="Runners, in order of their mean", ylabel="Entropy")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.97), ncols=3, markerscale=1.8)


@_chart(3.6, 2.4)
def group_means(axes: Axes, comparison: Comparison) -> None:
    for name, group, offset in (
        ("uninjured", comparison.uninjured, -0.04),
        ("injured", comparison.injured, 0.04),
    ):
        marker, colour = _GROUP_MARKS[name]
        axes.errorbar(
            [offset, 1 + offset],
            [group.baseline.mean, group.pre_injury.mean],
            [group.baseline.sd, group.pre_injury.sd],
            marker=marker,
            color=colour,
            capsize=3,
            label=name.capitalize(),
        )
    axes.set_xticks([0, 1], ["First run", "Pre-injury"])
    axes.set(xlim=(-0.4, 1.4), ylabel="Entropy")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.97), ncols=2)


@_chart(2.5, 1.35)
def draws(axes: Axes, histogram: Histogram, estimate: float, no_effect: float) -> None:
    axes.stairs(histogram.counts, histogram.edges, fill=True, color=_BLUE, alpha=0.45)
    axes.axvline(no_effect, color=_MUTED, linewidth=1, linestyle="--")
    axes.axvline(estimate, color=_INK, linewidth=1.2)
    axes.set_yticks([])
    axes.locator_params("x", nbins=4)
    axes.tick_params(labelsize=7)
