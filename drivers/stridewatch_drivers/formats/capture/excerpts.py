"""A session's running, cut from its recording as a capture that gives the very same numbers again."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np

from stridewatch_core import SampleBlock
from stridewatch_core.analysis import Analyzer, Bookmark
from stridewatch_core.records import Session, SessionSummary, Telemetry
from stridewatch_drivers.formats.capture.layout import CaptureHeader, Entry, encode_entries, encode_opening
from stridewatch_drivers.formats.capture.reader import CaptureReader
from stridewatch_drivers.formats.recording import Recording

# Where a bout begins and ends is judged from the seconds around it. Two margins are too short to be a bout.
MARGIN_S = 12.0
# The analyzer knows of running this long after it began, at the latest.
_RECOGNISED_WITHIN_S = 30.0

_Held = tuple[Bookmark | None, SampleBlock, Telemetry | None]


def analyze_keeping_samples(
    recording: Recording,
    *,
    method: str = "control",
    axes: str | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Iterator[tuple[Session, bytes]]:
    """The sessions of a recording, each with its excerpt. One session's samples are held in memory."""
    header = CaptureHeader(
        sensor=recording.sensor,
        rate_hz=recording.rate_hz,
        axes=axes or recording.axes,
        test_id=recording.test_id,
    )
    analyzer = _analyzer_for(header, method, recording.zone)
    held: deque[_Held] = deque()
    for block in recording.blocks():
        held.append((analyzer.bookmark(), block, recording.telemetry))
        for session in analyzer.feed(block, recording.telemetry).sessions:
            yield session, _excerpt(header, held, session.summary)
        # A test is kept whole, since its walking is measured too.
        if header.test_id is None:
            start_s = analyzer.session_start_s
            start_s = block.start_s - _RECOGNISED_WITHIN_S if start_s is None else start_s
            while held[0][1].end_s < start_s - MARGIN_S:
                held.popleft()
        if on_progress is not None:
            on_progress(recording.progress)
    for session in analyzer.end_session():
        yield session, _excerpt(header, held, session.summary)


def analyze_capture(capture: Path | bytes, method: str) -> list[Session]:
    """An excerpt, or a gateway's capture with the readings that came beside its samples."""
    reader = CaptureReader(capture)
    header = reader.header
    zone = timezone(timedelta(seconds=header.utc_offset_s)) if header.utc_offset_s else UTC
    analyzer = _analyzer_for(header, method, zone)
    if header.bookmark is not None:
        analyzer.resume(header.bookmark)
    sessions = []
    for entry in reader.entries():
        sessions += analyzer.feed(entry.block, entry.telemetry).sessions
    return sessions + analyzer.end_session()


def _analyzer_for(header: CaptureHeader, method: str, zone: tzinfo | None) -> Analyzer:
    return Analyzer(
        header.sensor, header.rate_hz, method=method, axes=header.axes, zone=zone, test_id=header.test_id
    )


def _excerpt(header: CaptureHeader, held: Sequence[_Held], summary: SessionSummary) -> bytes:
    spans_s = [(-np.inf, np.inf)] if header.test_id is not None else _wanted_spans_s(summary)
    first_s, last_s = spans_s[0][0], spans_s[-1][1]
    touching = [
        number for number, (_, it, _) in enumerate(held) if it.end_s > first_s and it.start_s < last_s
    ]
    # One block more at the end shows whether a gap, or just the end of the stream, cut the last bout.
    kept = list(held)[touching[0] : touching[-1] + 2]
    offset = summary.started_at.utcoffset() if summary.started_at else None
    header = header.model_copy(
        update={"bookmark": kept[0][0], "utc_offset_s": int(offset.total_seconds()) if offset else 0}
    )
    entries = (
        encode_entries(Entry(_blanked_outside(block, spans_s), telemetry=readings))
        for _, block, readings in kept
    )
    return b"".join([encode_opening(header), *entries])


def _wanted_spans_s(summary: SessionSummary) -> list[tuple[float, float]]:
    origin_s = summary.started_at.timestamp() - summary.bouts[0].start_s if summary.started_at else 0.0
    return [(origin_s + bout.start_s - MARGIN_S, origin_s + bout.end_s + MARGIN_S) for bout in summary.bouts]


def _blanked_outside(block: SampleBlock, spans_s: list[tuple[float, float]]) -> SampleBlock:
    """Zeros say nothing of the wearer and pack to nearly nothing, yet keep each sample in its place."""
    times_s = block.start_s + np.arange(len(block.xyz)) * block.period_s
    xyz = np.where(np.isfinite(block.xyz), 0.0, np.nan)
    for first, stop in np.searchsorted(times_s, spans_s):
        xyz[first:stop] = block.xyz[first:stop]
    return replace(block, xyz=xyz)
