"""A take is one sensor's samples from one cut to the next: a capture file, and its live analysis."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice

from stridewatch_core import InputError
from stridewatch_core.records import Frame
from stridewatch_drivers.formats.capture import CaptureHeader, CaptureReader, CaptureWriter, Entry
from stridewatch_gateway.capture_analysis import CaptureAnalysis
from stridewatch_gateway.storage import Storage
from stridewatch_runtime import explain_write_failure

log = logging.getLogger(__name__)


class Take:
    """Samples go to disk first. Their analysis may be put off, and catches up by reading them back.

    If the analysis fails, the capture goes on, so that the run is not lost.

    Attributes:
        analysis: None once it has failed, and then `failure` says why.
        shed_frames: Frames that were out of date by the time they were computed.
    """

    def __init__(self, header: CaptureHeader, storage: Storage, lost_earlier: int) -> None:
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
        with self._surviving_failure():
            self.analysis = CaptureAnalysis(self._writer.path, header, storage, live=True)

    @property
    def is_behind(self) -> bool:
        return self._resume_at is not None

    def add(self, entry: Entry, *, put_off: bool) -> list[Frame]:
        self.first_arrived_s = self.first_arrived_s or entry.arrived_s
        self.seconds += entry.block.end_s - entry.block.start_s
        position = self._writer.size_bytes
        if not self._capture(entry):
            self.catch_up_wholly()
        elif self.analysis and (put_off or self.is_behind):
            if self._resume_at is None:
                self._resume_at = position
            return []
        return self._analyse(entry)

    def catch_up(self, most_entries: int) -> list[Frame]:
        """Analyse some of what was put off. Frames are returned only if that brings the take up to date."""
        if self._resume_at is None:
            return []
        resumed_at, frames = self._resume_at, []
        with self._surviving_failure():
            reader = CaptureReader(self._writer.path)
            for entry in islice(reader.entries(resumed_at), most_entries):
                frames += self._analyse(entry)
            has_more = self.analysis and resumed_at < reader.position < self._writer.size_bytes
            self._resume_at = reader.position if has_more else None
        if self.is_behind:
            self.shed_frames += len(frames)
            return []
        return frames

    def catch_up_wholly(self) -> None:
        while self.is_behind:
            late_frames = self.catch_up(most_entries=60)
            self.shed_frames += len(late_frames)

    def finish(self) -> None:
        self.catch_up_wholly()
        with suppress(OSError):
            self._writer.sync()
        with self._surviving_failure():
            if self.analysis:
                self.analysis.finish()
        if self.failure:
            self._storage.captures.mark_failed(self._writer.path, self.failure)

    def watch(self, entry: Entry) -> list[Frame]:
        """After `finish`: frames only, with nothing kept."""
        with self._surviving_failure():
            if self.analysis:
                return self._with_all_losses(self.analysis.analyzer.feed(entry.block, entry.telemetry).frames)
        return []

    def _capture(self, entry: Entry) -> bool:
        try:
            self._writer.append(entry)
        except OSError as error:
            self._storage.troubles.report(
                "capture",
                f"cannot write captures in {self._storage.captures.folder}: {explain_write_failure(error)}. "
                "Sessions go on, but would not outlive a crash",
            )
            return False
        self._storage.troubles.clear("capture")
        return True

    def _analyse(self, entry: Entry) -> list[Frame]:
        with self._surviving_failure():
            if self.analysis:
                frames = self.analysis.feed(entry)
                self.lost_samples = self._lost_earlier + self.analysis.analyzer.lost_samples
                return self._with_all_losses(frames)
        return []

    def _with_all_losses(self, frames: list[Frame]) -> list[Frame]:
        if not self._lost_earlier:
            return frames
        return [it.model_copy(update={"lost_samples": it.lost_samples + self._lost_earlier}) for it in frames]

    @contextmanager
    def _surviving_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.analysis = self._resume_at = None
            self.failure = str(error) or type(error).__name__
            log.error(
                "%s: the analysis failed, but its samples are still captured: %s",
                self.header.sensor.id,
                self.failure,
                exc_info=not isinstance(error, InputError | OSError),
            )
