"""From a capture's entries to sessions in the outbox: the same way live and after a crash."""

import logging
from collections import deque
from pathlib import Path

from stridewatch_core.analysis import Analyzer
from stridewatch_core.records import Frame, Session, SessionMessage
from stridewatch_drivers.formats.capture import CaptureHeader, Entry
from stridewatch_gateway.captures import capture_name
from stridewatch_gateway.storage import Storage

log = logging.getLogger(__name__)

# Running is recognised well within this time of its beginning.
_REMEMBER_ARRIVALS_S = 60.0


class CaptureAnalysis:
    """One capture has one analyzer from its first sample to its last, so `analyze` gives the same numbers.

    Attributes:
        first_seen_s: The computer's clock when the open session's running, or its test, began to arrive.
        sessions: How many have been finished.
    """

    def __init__(self, path: Path, header: CaptureHeader, storage: Storage, *, live: bool) -> None:
        self.analyzer = Analyzer(
            header.sensor,
            header.rate_hz,
            axes=header.axes,
            live=live,
            test_id=header.test_id,
            shelve=storage.shelf.put,
        )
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
        output = self.analyzer.feed(entry.block, entry.telemetry)
        self._post(output.sessions)
        self._note_session_start()
        while self._arrivals[0][0] < entry.block.start_s - _REMEMBER_ARRIVALS_S:
            self._arrivals.popleft()
        return output.frames

    def finish(self) -> None:
        self._post(self.analyzer.end_session())
        if self._all_saved:
            self._storage.captures.mark_finished(self._path)

    def _note_session_start(self) -> None:
        start_s = self.analyzer.session_start_s
        earliest_s = self.first_seen_s or self._arrivals[0][1]
        if self._in_test:
            self.first_seen_s = earliest_s
        elif start_s is None:
            self.first_seen_s = None
        elif start_s != self._session_start_s:
            until_start = (arrived_s for first_s, arrived_s in reversed(self._arrivals) if first_s <= start_s)
            self.first_seen_s = next(until_start, earliest_s)
        self._session_start_s = start_s

    def _post(self, sessions: list[Session]) -> None:
        for session in sessions:
            summary = session.summary
            message = SessionMessage(summary=summary, series=session.series, first_seen_s=self.first_seen_s)
            self.sessions += 1
            self._all_saved &= self._storage.outbox.add(capture_name(self._path), self.sessions, message)
            log.info("%s: a session ended, with %.0f s of running", summary.sensor, summary.running_s)
