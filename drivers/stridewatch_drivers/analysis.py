"""The one loop that feeds the analyzer, for files, stored samples and live sensors alike."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime, tzinfo
from pathlib import Path

from stridewatch_core.analysis import Analyzer, AnalyzerOutput, Spill, keep_in_memory
from stridewatch_core.records import Session, SessionSummary
from stridewatch_drivers.formats import CaptureHeader, CaptureReader, Entry, Recording, read_recording


class AnalysisLoop:
    """Feeds one sensor's entries to an analyzer. An entry is a block of samples with its telemetry.

    `sessions` pulls the entries of a whole recording. A live stream pushes each with `step`, and ends with
    `finish`.

    Args:
        header: The sensor and how to analyse it. An excerpt's header also says where to resume.
        zone: The zone that dates are given in, or None if the blocks' times are not Unix times.
        live: Give a frame for every window.
        spill: Where the open session's rows wait for its end.

    Attributes:
        analyzer: For asking how the stream stands. Only this class feeds it.
    """

    def __init__(
        self,
        header: CaptureHeader,
        *,
        method: str = "control",
        zone: tzinfo | None = UTC,
        live: bool = False,
        spill: Spill = keep_in_memory,
    ) -> None:
        self.analyzer = Analyzer(
            header.sensor,
            header.rate_hz,
            method=method,
            axes=header.axes,
            zone=zone,
            live=live,
            test_id=header.test_id,
            spill=spill,
        )
        if header.bookmark is not None:
            self.analyzer.resume(header.bookmark)

    def step(self, entry: Entry) -> AnalyzerOutput:
        """Analyse one entry, and return the frames and the sessions that it completes."""
        return self.analyzer.feed(entry.block, entry.telemetry)

    def finish(self) -> list[Session]:
        """End the open session, and any test, at the latest sample."""
        return self.analyzer.end_session()

    def sessions(self, entries: Iterable[Entry]) -> Iterator[Session]:
        """Yield each session as soon as it has ended, before the next entry is asked for."""
        for entry in entries:
            yield from self.step(entry).sessions
        yield from self.finish()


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
    """Find and measure the running in an accelerometer file.

    A bout is 30 s or more of running with no stop, and a session is the bouts that lie less than 10 minutes
    apart. The file is streamed, so it may be of any length. The arguments settle what a file leaves open,
    and do not override the rate, units or dates that it states.

    Parameters
    ----------
    path : str or path-like
        A recording in any format that `read_recording` reads.
    rate_hz : float, optional
        Samples a second, for a table with no times.
    timezone : str or tzinfo, optional
        The zone of a clock that states none, such as ``"Europe/Paris"`` or ``"+01:00"``.
    method : {"control", "gruber2021"}, default "control"
        How entropy is computed: on the differenced signal, or on the signal as it is.
    start : str or datetime, optional
        When a recording with no dates began, such as ``"2026-09-01T07:30+01:00"``.
    units : str, optional
        ``"g"``, ``"m/s2"``, ``"mg"``, or the raw counts in one g, such as ``"256/g"``.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read dates such as 3/4/2026.
    axes : str, optional
        The body axes along x, y and z, such as ``"ml,vt,ap"``. By default they are found from the movement.

    Returns
    -------
    list of SessionSummary
        One for each session, oldest first. It is empty if the file holds no running.

    Raises
    ------
    ValueError
        If the file cannot be read or is ambiguous. The message names the cause and the remedy.

    Warns
    -----
    UserWarning
        For each thing that was assumed, and for damage that the reader could step over.

    See Also
    --------
    read_recording : The samples themselves.
    control_entropy : The entropy of one signal.

    Examples
    --------
    A minute of bouncing at 168 steps a minute, with a sway at half that rate:

    >>> import tempfile
    >>> from pathlib import Path
    >>> import numpy as np
    >>> from stridewatch import analyze
    >>> step = 2 * np.pi * 2.8 * np.arange(6000) / 100
    >>> xyz = np.column_stack([0.3 * np.sin(step / 2), 1 + 1.2 * np.sin(step), 0.4 * np.cos(step)])
    >>> xyz += np.random.default_rng(0).normal(0, 0.05, xyz.shape)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "run.csv")
    ...     np.savetxt(path, xyz, delimiter=",", header="x,y,z")
    ...     [session] = analyze(path, rate_hz=100)
    >>> round(session.running_s), round(session.cadence_spm)
    (60, 168)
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
    """Yield each session of a recording. `on_progress` is told the share of the file read so far."""
    loop = AnalysisLoop(recording_header(recording, axes), method=method, zone=recording.zone)
    yield from loop.sessions(recording_entries(recording, on_progress))


def analyze_capture(capture: Path | bytes, method: str) -> list[Session]:
    """Return the sessions of a gateway's capture, or of an excerpt that was stored with a session."""
    reader = CaptureReader(capture)
    loop = AnalysisLoop(reader.header, method=method, zone=reader.header.zone or UTC)
    return list(loop.sessions(reader.entries()))


def recording_header(recording: Recording, axes: str | None) -> CaptureHeader:
    """Describe a recording as a capture of it would. `axes` overrules those that the file states."""
    return CaptureHeader(
        sensor=recording.sensor,
        rate_hz=recording.rate_hz,
        axes=axes or recording.axes,
        test_id=recording.test_id,
    )


def recording_entries(recording: Recording, on_progress: Callable[[float], None] | None) -> Iterator[Entry]:
    """Yield a recording's blocks, each with the telemetry that the file holds beside it."""
    for block in recording.blocks():
        yield Entry(block, telemetry=recording.telemetry)
        if on_progress is not None:
            on_progress(recording.progress)
