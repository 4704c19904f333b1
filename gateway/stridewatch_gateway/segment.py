"""One sensor's samples from one cut to the next: their capture file, and the sessions made from it.

Sessions reach the outbox in the same way live and in recovery after a crash.
"""

import logging
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from stridewatch_core import StridewatchError
from stridewatch_core.records import Frame, Session, SessionMessage
from stridewatch_drivers import AnalysisLoop
from stridewatch_drivers.formats import CaptureHeader, CaptureReader, CaptureWriter, Entry, NewerCaptureError
from stridewatch_gateway.storage import GatewayStorage, capture_name
from stridewatch_runtime import explain_write_failure

log = logging.getLogger(__name__)
# Running is recognised well within this time of its beginning.
_REMEMBER_ARRIVALS_S = 60.0


class CaptureAnalysis:
    """Analyses a capture's entries, and puts the sessions in the outbox.

    One capture has one analyzer from its first sample to its last, so `analyze` gives the same numbers.

    Attributes:
        first_seen_s: The computer's clock when the open session's running, or its test, began to arrive.
        sessions: How many have been finished.
    """

    def __init__(self, path: Path, header: CaptureHeader, storage: GatewayStorage, *, live: bool) -> None:
        self.loop = AnalysisLoop(header, live=live, spill=storage.spill_file.put)
        self.first_seen_s: float | None = None
        self.sessions = 0
        self._path = path
        self._storage = storage
        self._in_test = header.test_id is not None
        self._arrivals: deque[tuple[float, float | None]] = deque()
        self._session_start_s: float | None = None
        self._all_saved = True

    def feed(self, entry: Entry) -> list[Frame]:
        self._arrivals.append((entry.block.start_s, entry.arrived_s))
        output = self.loop.step(entry)
        self._add_to_outbox(output.sessions)
        self._note_session_start()
        while self._arrivals[0][0] < entry.block.start_s - _REMEMBER_ARRIVALS_S:
            self._arrivals.popleft()
        return output.frames

    def finish(self) -> None:
        self._add_to_outbox(self.loop.finish())
        if self._all_saved:
            self._storage.captures.mark_finished(self._path)

    def _note_session_start(self) -> None:
        start_s = self.loop.analyzer.session_start_s
        earliest_s = self.first_seen_s or self._arrivals[0][1]
        if self._in_test:
            self.first_seen_s = earliest_s
        elif start_s is None:
            self.first_seen_s = None
        elif start_s != self._session_start_s:
            until_start = (arrived_s for first_s, arrived_s in reversed(self._arrivals) if first_s <= start_s)
            self.first_seen_s = next(until_start, earliest_s)
        self._session_start_s = start_s

    def _add_to_outbox(self, sessions: list[Session]) -> None:
        for session in sessions:
            summary = session.summary
            message = SessionMessage(summary=summary, series=session.series, first_seen_s=self.first_seen_s)
            self.sessions += 1
            self._all_saved &= self._storage.outbox.add(capture_name(self._path), self.sessions, message)
            log.info("%s: a session ended, with %.0f s of running", summary.sensor, summary.running_s)


class CaptureSegment:
    """A capture that is being written, and its live analysis.

    Samples go to disk first. Their analysis may be deferred, and catches up by reading them back. If the
    analysis fails, the capture goes on, so that the run is not lost.

    Attributes:
        analysis: None once it has failed, and then `failure` says why.
        shed_frames: Frames that were out of date by the time they were computed.
    """

    def __init__(self, header: CaptureHeader, storage: GatewayStorage, lost_earlier: int) -> None:
        self.header = header
        self.analysis: CaptureAnalysis | None = None
        self.failure: str | None = None
        self.seconds = 0.0
        self.first_arrived_s: float | None = None
        self.shed_frames = 0
        self.lost_samples = self._lost_earlier = lost_earlier
        self._storage = storage
        self._writer = CaptureWriter(storage.captures.new_path(header.sensor.id), header)
        self._resume_at: int | None = None
        with self._catching_failure():
            self.analysis = CaptureAnalysis(self._writer.path, header, storage, live=True)

    @property
    def is_behind(self) -> bool:
        return self._resume_at is not None

    def add(self, entry: Entry, *, defer: bool) -> list[Frame]:
        self.first_arrived_s = self.first_arrived_s or entry.arrived_s
        self.seconds += entry.block.end_s - entry.block.start_s
        position = self._writer.size_bytes
        if not self._capture(entry):
            self.catch_up_fully()
        elif self.analysis and (defer or self.is_behind):
            if self._resume_at is None:
                self._resume_at = position
            return []
        return self._analyse(entry)

    def catch_up(self, max_entries: int) -> list[Frame]:
        """Analyse some of what was deferred. Frames are returned only if that brings it up to date."""
        if self._resume_at is None:
            return []
        resumed_at, frames = self._resume_at, []
        with self._catching_failure():
            reader = CaptureReader(self._writer.path)
            for entry in islice(reader.entries(resumed_at), max_entries):
                frames += self._analyse(entry)
            has_more = self.analysis and resumed_at < reader.position < self._writer.size_bytes
            self._resume_at = reader.position if has_more else None
        if self.is_behind:
            self.shed_frames += len(frames)
            return []
        return frames

    def catch_up_fully(self) -> None:
        while self.is_behind:
            late_frames = self.catch_up(max_entries=60)
            self.shed_frames += len(late_frames)

    def finish(self) -> None:
        self.catch_up_fully()
        with suppress(OSError):
            self._writer.sync()
        with self._catching_failure():
            if self.analysis:
                self.analysis.finish()
        if self.failure:
            self._storage.captures.mark_failed(self._writer.path, self.failure)

    def frames_only(self, entry: Entry) -> list[Frame]:
        """Return an entry's frames and keep nothing of it. For use after `finish`."""
        with self._catching_failure():
            if self.analysis:
                return self._with_all_losses(self.analysis.loop.step(entry).frames)
        return []

    def _capture(self, entry: Entry) -> bool:
        try:
            self._writer.append(entry)
        except OSError as error:
            self._storage.warnings.report(
                "capture",
                f"cannot write captures in {self._storage.captures.folder}: {explain_write_failure(error)}. "
                "Sessions go on, but would not outlive a crash",
            )
            return False
        self._storage.warnings.clear("capture")
        return True

    def _analyse(self, entry: Entry) -> list[Frame]:
        with self._catching_failure():
            if self.analysis:
                frames = self.analysis.feed(entry)
                self.lost_samples = self._lost_earlier + self.analysis.loop.analyzer.lost_samples
                return self._with_all_losses(frames)
        return []

    def _with_all_losses(self, frames: list[Frame]) -> list[Frame]:
        if not self._lost_earlier:
            return frames
        return [it.model_copy(update={"lost_samples": it.lost_samples + self._lost_earlier}) for it in frames]

    @contextmanager
    def _catching_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.analysis = self._resume_at = None
            self.failure = str(error) or type(error).__name__
            log.error(
                "%s: the analysis failed, but its samples are still captured: %s",
                self.header.sensor.id,
                self.failure,
                exc_info=not isinstance(error, StridewatchError | OSError),
            )


def recover_captures(paths: Iterable[Path], storage: GatewayStorage, abandon: threading.Event) -> None:
    """Finish the sessions that a crash interrupted, from their captures.

    What is not finished when `abandon` is set stays as it is, for the next start.
    """
    for path in paths:
        if abandon.is_set():
            return
        try:
            _recover_one(path, storage, abandon)
        except NewerCaptureError as error:
            storage.warnings.report(path.name, f"{path}: {error}")
        except Exception as error:
            if not isinstance(error, StridewatchError | OSError):
                log.exception("the analysis of %s failed", path.name)
            storage.captures.mark_failed(path, str(error))


def _recover_one(path: Path, storage: GatewayStorage, abandon: threading.Event) -> None:
    if not path.stat().st_size:
        path.unlink()
        return
    reader = CaptureReader(path)
    log.info("%s: finishing what was interrupted, from %s", reader.header.sensor.id, path.name)
    analysis = CaptureAnalysis(path, reader.header, storage, live=False)
    for entry in reader.entries():
        if abandon.is_set():
            return
        analysis.feed(entry)
    analysis.finish()
