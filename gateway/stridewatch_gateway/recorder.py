"""All the slow work for one sensor, and the rules for where its stream is cut. Runs on a worker thread."""

import logging
import math
from collections import deque
from dataclasses import dataclass, field, replace

from stridewatch_core import SampleBlock, SensorInfo
from stridewatch_core.records import Command, Frame, Notice
from stridewatch_core.treadmill import DriftDetector
from stridewatch_drivers.formats import CaptureHeader, Entry
from stridewatch_gateway.segment import CaptureSegment
from stridewatch_gateway.storage import GatewayStorage

log = logging.getLogger(__name__)

# Only finished captures can be deleted, so one that holds no open session is not left to grow for ever.
MAX_IDLE_SEGMENT_S = 1800.0

_CATCH_UP_ENTRIES = 5
_MAX_STEP_BACK_S = 1.0
_REMEMBERED_TESTS = 64


@dataclass(slots=True)
class RecorderJob:
    """One turn of work for a sensor. The entries came before the commands.

    Attributes:
        defer: The gateway is overloaded, so only capture the entries.
        catch_up: The gateway has time to spare for the analysis that was deferred.
        close: The stream has ended, or has been silent for too long.
    """

    entries: list[Entry] = field(default_factory=list)
    commands: list[Command] = field(default_factory=list)
    defer: bool = False
    catch_up: bool = False
    close: bool = False


@dataclass(slots=True)
class PublishBatch:
    """What there is to publish. Frames are JSON already, to spare the event loop."""

    frames: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    shed_frames: int = 0


class Recorder:
    """Captures and analyses one sensor's stream in segments, one job at a time.

    A cut ends the segment, so that no capture holds two runners. The next segment has no frame until its
    first window is full, and the previous one gives the frames for that long, so the live view goes on.
    """

    def __init__(
        self, sensor: SensorInfo, axes: str | None, storage: GatewayStorage, *, is_playback: bool
    ) -> None:
        self.sensor = sensor
        self._axes = axes
        self._storage = storage
        self._is_playback = is_playback
        self._segment: CaptureSegment | None = None
        self._previous_segment: CaptureSegment | None = None
        self._has_frames = False
        self._test_id: str | None = None
        self._stopped_tests: deque[str] = deque(maxlen=_REMEMBERED_TESTS)
        self._due_s = self._handed_over_s = -math.inf
        self._lost_samples = 0
        self._drift = DriftDetector()
        self._batch = PublishBatch()

    @property
    def is_behind(self) -> bool:
        segment = self._segment
        return segment is not None and segment.is_behind

    @property
    def failure(self) -> str | None:
        segment = self._segment
        return segment.failure if segment else None

    @property
    def samples_until_frame(self) -> float:
        segments = (it for it in (self._segment, self._previous_segment) if it and not it.is_behind)
        return min(
            (it.analysis.loop.analyzer.samples_until_frame for it in segments if it.analysis),
            default=math.inf,
        )

    def work(self, job: RecorderJob) -> PublishBatch:
        """Do one job. It never raises, so that one sensor's fault cannot stop the worker that all share."""
        try:
            self._work(job)
        except Exception as error:
            log.debug("a job of %s failed", self.sensor.id, exc_info=True)
            self._storage.warnings.report(self.sensor.id, f"{self.sensor.id} met a fault: {error!r}")
        batch, self._batch = self._batch, PublishBatch()
        return batch

    def _work(self, job: RecorderJob) -> None:
        for entry in job.entries:
            self._add(entry, job.defer)
        if job.catch_up and self._segment:
            self._add_frames(self._segment.catch_up(_CATCH_UP_ENTRIES))
        for command in job.commands:
            self._handle_command(command)
        if job.close:
            self._cut(stream_goes_on=False)
            self._test_id = None
        elif self._has_idled():
            self._cut(stream_goes_on=True)
        self._count_shed_frames()

    def _add(self, entry: Entry, defer: bool) -> None:
        if entry.arrived_s is not None and entry.arrived_s < self._handed_over_s:
            # Our clock is behind the server's, which would give this running to the last runner.
            entry = replace(entry, arrived_s=self._handed_over_s)
        segment = self._segment_for(entry.block)
        frames = segment.add(entry, defer=defer)
        self._has_frames |= bool(frames)
        if self._has_frames or segment.is_behind or segment.failure:
            self._previous_segment = None
        self._add_frames(self._previous_segment.frames_only(entry) if self._previous_segment else frames)

    def _segment_for(self, block: SampleBlock) -> CaptureSegment:
        steps_back_s = self._due_s - block.start_s
        self._due_s = block.end_s
        if steps_back_s > _MAX_STEP_BACK_S:
            self._storage.warnings.report(
                f"clock of {self.sensor.id}",
                f"the times of {self.sensor.id} jumped back by {steps_back_s:,.0f} s, so its session was "
                "ended there. Its sessions may now overlap; check the computer's clock, and correct "
                "their dates on the dashboard",
            )
            self._cut(stream_goes_on=False)
        if any(it and it.header.rate_hz != block.rate_hz for it in (self._segment, self._previous_segment)):
            self._cut(stream_goes_on=False)
        if self._segment is None:
            header = CaptureHeader(
                sensor=self.sensor, rate_hz=block.rate_hz, axes=self._axes, test_id=self._test_id
            )
            self._segment = CaptureSegment(header, self._storage, self._lost_samples)
        return self._segment

    def _add_frames(self, frames: list[Frame]) -> None:
        for frame in frames:
            self._batch.frames.append(frame.model_dump_json())
            if notice := self._drift.feed(frame):
                self._batch.notices.append(notice)

    def _handle_command(self, command: Command) -> None:
        """Cut the stream as a command asks. One that comes twice, or late, changes nothing."""
        if command.test_id in self._stopped_tests:
            return
        if command.action == "stop-test" and command.test_id is not None:
            self._stopped_tests.append(command.test_id)
        test_id: str | None
        match command.action:
            case "start-test" if command.test_id not in (None, self._test_id):
                test_id = command.test_id
            case "stop-test" if self._test_id and command.test_id in (None, self._test_id):
                test_id = None
            case "stop-test" if command.before_s and not (
                self._test_id or self._began_since(command.before_s)
            ):
                # The whole test passed while we were out of reach, and its running is in the open session.
                test_id = None
            case "end-session" if not self._began_since(command.before_s):
                test_id = None
                self._handed_over_s = max(self._handed_over_s, command.before_s or -math.inf)
            case _:
                return
        self._cut(stream_goes_on=True)
        self._test_id = test_id

    def _began_since(self, moment_s: float | None) -> bool:
        if moment_s is None:
            return False
        if self._segment is None:
            return self._test_id is not None
        self._segment.catch_up_fully()
        first_seen_s = self._segment.analysis.first_seen_s if self._segment.analysis else None
        began_s = first_seen_s or self._segment.first_arrived_s
        return began_s is not None and began_s >= moment_s

    def _has_idled(self) -> bool:
        """Say whether a segment with no open session should be cut.

        A playback is left whole, so that it gives the very numbers of its file.
        """
        segment = self._segment
        if segment is None or segment.is_behind or self._is_playback:
            return False
        if segment.analysis and segment.analysis.first_seen_s is not None:
            return False
        return segment.seconds >= MAX_IDLE_SEGMENT_S or bool(segment.analysis and segment.analysis.sessions)

    def _cut(self, *, stream_goes_on: bool) -> None:
        if self._segment:
            self._segment.finish()
            self._count_shed_frames()
            self._lost_samples = self._segment.lost_samples
        self._previous_segment = (self._previous_segment or self._segment) if stream_goes_on else None
        self._segment, self._has_frames = None, False
        self._drift.reset()

    def _count_shed_frames(self) -> None:
        if self._segment:
            self._batch.shed_frames += self._segment.shed_frames
            self._segment.shed_frames = 0
