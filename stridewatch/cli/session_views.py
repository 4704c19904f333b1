"""Shows analysed sessions as tables in the terminal, or as a plot. Both follow the declared measures."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from rich import box
from rich.table import Table

from stridewatch.terminal import format_duration, format_number, out
from stridewatch_core import MEASURES, Measure, axis_measures, bout_measures
from stridewatch_core.analysis import HOP_S
from stridewatch_core.records import Session, SessionSummary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import SubFigure

_AXIS_LABELS = {"vt": "Vertical", "ml": "Side to side", "ap": "Fore and aft"}
# A lab compares these to one more place than a coach's page shows.
_DECIMALS = {"control_entropy": 3, "impact_peak_g": 2}

_RESULTANT_COLOUR = "#111827"
_AXIS_COLOURS = {"vt": "#0072b2", "ml": "#e69f00", "ap": "#009e73"}
_PANEL_WIDTH_IN, _PANEL_HEIGHT_IN = 14 / 3, 3.4
_MAX_HEIGHT_PX = 30_000


def print_sessions(file_name: str, summaries: Sequence[SessionSummary]) -> None:
    if not summaries:
        out.print(f"{file_name}: no run of 30 seconds or more.")
    for number, summary in enumerate(summaries, 1):
        when = f", {summary.started_at:%a %Y-%m-%d %H:%M %z}" if summary.started_at else ""
        simulated = ", simulated" if summary.setup.source == "simulated" else ""
        out.print(f"{file_name}: session {number} of {len(summaries)}{when}{simulated}", style="bold")
        out.print(f"{summary.sensor}, {summary.rate_hz:g} Hz, method {summary.method.name}")
        out.print(_bout_table(summary))
        out.print(_detail_table(summary))
        for remark in (*summary.quality.problems, *summary.quality.notes):
            out.print(f"Note: {remark}.", style="yellow")
        out.print()


def _bout_table(summary: SessionSummary) -> Table:
    measures = bout_measures().values()
    table = Table(box=box.SIMPLE, show_footer=True)
    for heading, total in (("Bout", "All"), ("From", ""), ("Running", format_duration(summary.running_s))):
        table.add_column(heading, total, justify="right")
    for measure in measures:
        table.add_column(measure.heading, _value(measure, summary), justify="right")
    for number, bout in enumerate(summary.bouts, 1):
        start = f"{bout.started_at:%H:%M:%S}" if bout.started_at else format_duration(bout.start_s)
        values = (_value(measure, bout) for measure in measures)
        table.add_row(str(number), start, format_duration(bout.end_s - bout.start_s), *values)
    return table


def _detail_table(summary: SessionSummary) -> Table:
    """Tabulate each axis, and each measure that the session has and the table of bouts does not show."""
    table = Table.grid(padding=(0, 2))
    for name, label in _AXIS_LABELS.items():
        if axis := getattr(summary.axes, name):
            values = (f"{it.noun} {_value(it, axis, with_unit=True)}" for it in axis_measures().values())
            table.add_row(label, ", ".join(values))
        else:
            table.add_row(label, "not told apart; state the axes with --axes")
    for measure in MEASURES.values():
        if not measure.in_bouts and measure.id != "running_s" and getattr(summary, measure.id) is not None:
            table.add_row(measure.label, _value(measure, summary, with_unit=True))
    quality = summary.quality
    table.add_row("Samples", f"{quality.lost_share:.1%} lost, {quality.clipped_share or 0:.1%} clipped")
    return table


def _value(measure: Measure, record: object, *, with_unit: bool = False) -> str:
    unit = f" {measure.unit}" if with_unit and measure.unit else ""
    return format_number(getattr(record, measure.id), _DECIMALS.get(measure.id, measure.decimals), unit)


def plot_sessions(sessions: Sequence[tuple[str, Session]], path: Path) -> None:
    """Save a figure with a row of panels for each session, which comes with the name of its file."""
    from matplotlib.figure import Figure  # The tables must not wait for it.

    height_in = _PANEL_HEIGHT_IN * len(sessions)
    figure = Figure(figsize=(_PANEL_WIDTH_IN * len(bout_measures()), height_in), layout="constrained")
    rows = figure.subfigures(len(sessions), squeeze=False)[:, 0]
    for row, (file_name, session) in zip(rows, sessions, strict=True):
        _plot_session(row, file_name, session)
    figure.savefig(path, dpi=min(120, _MAX_HEIGHT_PX / height_in))


def _plot_session(row: "SubFigure", file_name: str, session: Session) -> None:
    summary, measures = session.summary, bout_measures().values()
    when = f", {summary.started_at:%Y-%m-%d %H:%M}" if summary.started_at else ""
    simulated = " (simulated)" if summary.setup.source == "simulated" else ""
    row.suptitle(f"{file_name}{when}{simulated}", x=0.01, ha="left", weight="bold", parse_math=False)
    panels = row.subplots(1, len(measures), sharex=True)
    for panel, measure in zip(panels, measures, strict=True):
        _plot_measure(panel, session, measure)
        mean = getattr(summary, measure.id)
        title = measure.heading if mean is None else f"{measure.heading}: mean {mean:.3g}"
        panel.set_title(title, loc="left", fontsize=11)
    lines, labels = panels[0].get_legend_handles_labels()
    row.legend(lines, labels, loc="upper right", ncols=1 + len(_AXIS_LABELS), frameon=False)


def _plot_measure(panel: "Axes", session: Session, measure: Measure) -> None:
    summary, series = session.summary, session.series
    first_s = summary.bouts[0].start_s
    times_s = np.array(series.t) - (summary.started_at.timestamp() if summary.started_at else first_s)
    breaks = np.flatnonzero(np.diff(times_s) > 1.5 * HOP_S) + 1

    def plot(column: str, label: str, colour: str, width: float, layer: int) -> None:
        if values := getattr(series, column):
            points = np.insert(np.array([times_s / 60, values], np.float64), breaks, np.nan, axis=1)
            panel.plot(*points, color=colour, lw=width, zorder=layer, label=label)

    for bout in summary.bouts:
        panel.axvspan((bout.start_s - first_s) / 60, (bout.end_s - first_s) / 60, color="#f1f3f6", lw=0)
    plot(measure.id, "Resultant", _RESULTANT_COLOUR, width=1.2, layer=3)
    if measure.by_axis:
        for axis, label in _AXIS_LABELS.items():
            plot(f"{measure.id}_{axis}", label, _AXIS_COLOURS[axis], width=0.7, layer=2)
    panel.set_xlabel("Minutes from the first bout")
    panel.spines[["top", "right"]].set_visible(False)
