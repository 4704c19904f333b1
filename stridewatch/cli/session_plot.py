"""Sessions as a picture: entropy, RMS and cadence over time, a row of panels for each session."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from stridewatch_core.analysis import HOP_S
from stridewatch_core.records import Session

_SIGNALS = (
    ("", "Resultant", "#111827"),
    ("_vt", "Vertical", "#0072b2"),
    ("_ml", "Side to side", "#e69f00"),
    ("_ap", "Fore and aft", "#009e73"),
)
_PANELS = (("control_entropy", "Entropy"), ("rms_g", "RMS (g)"), ("cadence_spm", "Cadence (steps/min)"))
_MOST_PIXELS_TALL = 30_000


def draw_sessions(sessions: Sequence[tuple[str, Session]], path: Path) -> None:
    """Each session comes with the name of its file."""
    height_in = 3.4 * len(sessions)
    figure = Figure(figsize=(14, height_in), layout="constrained")
    rows = figure.subfigures(len(sessions), squeeze=False)[:, 0]
    for row, (file_name, session) in zip(rows, sessions, strict=True):
        _draw_session(row, file_name, session)
    figure.savefig(path, dpi=min(120, _MOST_PIXELS_TALL / height_in))


def _draw_session(row: SubFigure, file_name: str, session: Session) -> None:
    summary = session.summary
    when = f", {summary.started_at:%Y-%m-%d %H:%M}" if summary.started_at else ""
    simulated = " (simulated)" if summary.setup.source == "simulated" else ""
    row.suptitle(f"{file_name}{when}{simulated}", x=0.01, ha="left", weight="bold", parse_math=False)
    panels = row.subplots(1, len(_PANELS), sharex=True)
    for panel, (measure, title) in zip(panels, _PANELS, strict=True):
        _draw_measure(panel, session, measure)
        mean = getattr(summary, measure)
        panel.set_title(title if mean is None else f"{title}: mean {mean:.3g}", loc="left", fontsize=11)
    row.legend(*panels[0].get_legend_handles_labels(), loc="upper right", ncols=len(_SIGNALS), frameon=False)


def _draw_measure(panel: Axes, session: Session, measure: str) -> None:
    summary, series = session.summary, session.series
    first_s = summary.bouts[0].start_s
    times_s = np.array(series.t) - (summary.started_at.timestamp() if summary.started_at else first_s)
    breaks = np.flatnonzero(np.diff(times_s) > 1.5 * HOP_S) + 1
    for bout in summary.bouts:
        panel.axvspan((bout.start_s - first_s) / 60, (bout.end_s - first_s) / 60, color="#f1f3f6", lw=0)
    for suffix, label, colour in _SIGNALS:
        if column := getattr(series, measure + suffix, None):
            minutes, values = np.insert(np.array([times_s / 60, column], np.float64), breaks, np.nan, axis=1)
            panel.plot(
                minutes, values, color=colour, lw=0.7 if suffix else 1.2, zorder=2 + (not suffix), label=label
            )
    panel.set_xlabel("Minutes from the first bout")
    panel.spines[["top", "right"]].set_visible(False)
