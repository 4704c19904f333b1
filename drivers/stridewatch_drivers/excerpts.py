"""A session's running, cut from its recording as a capture that gives the very same numbers again."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from stridewatch_core import Bookmark, SampleBlock
from stridewatch_core.records import Session, SessionSummary, Telemetry
from stridewatch_drivers.analysis import AnalysisLoop, recording_entries, recording_header
from stridewatch_drivers.formats import CaptureHeader, Entry, Recording, encode_capture_header, encode_entries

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
    """Yield the sessions of a recording, each with its excerpt. One session's samples are held in memory."""
    header = recording_header(recording, axes)
    loop = AnalysisLoop(header, method=method, zone=recording.zone)
    held: deque[_Held] = deque()

    def holding(entries: Iterable[Entry]) -> Iterator[Entry]:
        for entry in entries:
            held.append((loop.analyzer.bookmark(), entry.block, entry.telemetry))
            yield entry
            # A test is kept whole, since its walking is measured too.
            if header.test_id is None:
                start_s = loop.analyzer.session_start_s
                start_s = entry.block.start_s - _RECOGNISED_WITHIN_S if start_s is None else start_s
                while held[0][1].end_s < start_s - MARGIN_S:
                    held.popleft()

    for session in loop.sessions(holding(recording_entries(recording, on_progress))):
        yield session, _excerpt(header, held, session.summary)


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
    return b"".join([encode_capture_header(header), *entries])


def _wanted_spans_s(summary: SessionSummary) -> list[tuple[float, float]]:
    origin_s = summary.started_at.timestamp() - summary.bouts[0].start_s if summary.started_at else 0.0
    return [(origin_s + bout.start_s - MARGIN_S, origin_s + bout.end_s + MARGIN_S) for bout in summary.bouts]


def _blanked_outside(block: SampleBlock, spans_s: list[tuple[float, float]]) -> SampleBlock:
    """Zero the samples outside the spans.

    Zeros say nothing of the wearer and pack to nearly nothing, yet keep each sample in its place.
    """
    times_s = block.start_s + np.arange(len(block.xyz)) * block.period_s
    xyz = np.where(np.isfinite(block.xyz), 0.0, np.nan)
    for first, stop in np.searchsorted(times_s, spans_s):
        xyz[first:stop] = block.xyz[first:stop]
    return replace(block, xyz=xyz)
