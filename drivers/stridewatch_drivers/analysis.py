"""A recording through the analyzer."""

import os
import warnings
from collections.abc import Callable, Iterator
from datetime import datetime, tzinfo

from stridewatch_core.analysis import Analyzer
from stridewatch_core.records import Session, SessionSummary
from stridewatch_drivers.formats import Recording, read_recording


def analyze(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    timezone: str | tzinfo | None = None,
    method: str = "control",
    start: str | datetime | None = None,
    units: str | None = None,
    date_order: str | None = None,
    axes: str | None = None,
) -> list[SessionSummary]:
    """The running sessions in a recording, oldest first.

    `method` is "control" or "gruber2021". `axes` names the body axes along x, y and z, as in "ml,vt,ap", in
    place of finding them from the movement. The other options are those of `read_recording`. Damage that the
    reader could step over is given as a warning.
    """
    recording = read_recording(
        path, rate_hz=rate_hz, timezone=timezone, start=start, units=units, date_order=date_order
    )
    summaries = [session.summary for session in analyze_recording(recording, method=method, axes=axes)]
    for warning in recording.warnings:
        warnings.warn(warning, stacklevel=2)
    return summaries


def analyze_recording(
    recording: Recording,
    *,
    method: str = "control",
    axes: str | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Iterator[Session]:
    """Each session as soon as it has ended. `on_progress` is told the share of the file read so far."""
    axes = axes or recording.axes
    analyzer = Analyzer(
        recording.sensor,
        recording.rate_hz,
        method=method,
        axes=axes,
        zone=recording.zone,
        test_id=recording.test_id,
    )
    for block in recording.blocks():
        yield from analyzer.feed(block, recording.telemetry).sessions
        if on_progress is not None:
            on_progress(recording.progress)
    yield from analyzer.end_session()
