"""The one analyzer behind live sensors and files. How the samples are cut into blocks changes no number.

Two grids run over the samples. Seconds, which find the running, carry on across losses of up to 3 s. Windows,
which measure it, start afresh after any loss too long to bridge.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo

import numpy as np

from stridewatch_core.analysis import methods
from stridewatch_core.analysis.arithmetic import WINDOW_COLUMNS, measure_windows, measures_without_arithmetic
from stridewatch_core.analysis.bouts import BoutFinder, OpenBout, Spill, SpilledRows, keep_in_memory
from stridewatch_core.analysis.detector import (
    ACTIVITY,
    CONTEXT_SECONDS,
    FITTED_NETWORK,
    OTHER,
    RUNNING,
    SECOND_COLUMNS,
    DetectorNetwork,
    describe_seconds,
)
from stridewatch_core.analysis.gait import stated_axes
from stridewatch_core.analysis.reporting import StreamInfo, to_frames, to_session
from stridewatch_core.analysis.timeline import END_S, STOP, SampleTimeline
from stridewatch_core.arrays import Floats, Ints
from stridewatch_core.errors import InputError
from stridewatch_core.records import Frame, Session, Telemetry
from stridewatch_core.samples import Bookmark, SampleBlock, SensorInfo

SESSION_GAP_S = 600.0
MAX_LOSS_IN_BOUT_S = 3.0
RATE_RANGE_HZ = (10.0, 10_000.0)

_LOOK_AHEAD_SECONDS = CONTEXT_SECONDS // 2
_NO_SECONDS = np.empty((0, SECOND_COLUMNS))
_NO_WINDOWS = np.empty((0, WINDOW_COLUMNS))


@dataclass(slots=True)
class AnalyzerOutput:
    frames: list[Frame] = field(default_factory=list)
    sessions: list[Session] = field(default_factory=list)


class Analyzer:
    """Analyses one sensor's stream, one call at a time.

    Args:
        axes: The body axes along x, y and z, such as "ml,vt,ap"; otherwise they are found from the movement.
        zone: The zone that dates are given in, or None if the blocks' times are not Unix times.
        live: Give a frame for every window. Otherwise only windows near running are measured at all.
        test_id: Begin with this test under way.
        spill: Where the open session's rows wait for its end.
    """

    def __init__(
        self,
        sensor: SensorInfo,
        rate_hz: float,
        *,
        method: str = "control",
        axes: str | None = None,
        zone: tzinfo | None = UTC,
        live: bool = False,
        test_id: str | None = None,
        network: DetectorNetwork = FITTED_NETWORK,
        spill: Spill = keep_in_memory,
    ) -> None:
        lowest_hz, highest_hz = RATE_RANGE_HZ
        if not lowest_hz <= rate_hz <= highest_hz:
            raise InputError(
                f"{rate_hz:g} samples a second cannot show steps; record at 100 Hz or so "
                f"({lowest_hz:g} to {highest_hz:g} is accepted), and check the unit of the times"
            )
        if missing := measures_without_arithmetic():
            raise NotImplementedError(f"{', '.join(missing)} needs its arithmetic in analysis/arithmetic.py")
        self._stream = StreamInfo(sensor, float(rate_hz), methods.describe_method(method, rate_hz), zone, 0.0)
        self._axes = stated_axes(axes)
        self._live = live
        self._network = network
        self._spill = spill
        self._hop = methods.hop_samples(rate_hz)
        self._window = methods.window_samples(rate_hz)
        self._window_reach = self._window + methods.TAKES_DIFFERENCES[method]

        self._timeline = SampleTimeline()
        self._first_second = self._next_second = self._next_window = 0
        self._latest_activity = float(OTHER)
        self._latest_running_stop = 0.0
        self._finder = BoutFinder(spill)
        self._bouts: list[OpenBout] = []
        self._test_id = test_id
        self._test_windows = SpilledRows(WINDOW_COLUMNS, spill)

    @property
    def lost_samples(self) -> int:
        return self._timeline.lost_samples

    @property
    def samples_until_frame(self) -> int:
        return self._next_window + self._window_reach - self._timeline.stop

    @property
    def session_start_s(self) -> float | None:
        """When the open session began, or else the running that may yet become one."""
        start_s = self._bouts[0].start_s if self._bouts else self._finder.running_since_s
        return None if start_s is None else self._timeline.origin_s + start_s

    def feed(self, block: SampleBlock, telemetry: Telemetry | None = None) -> AnalyzerOutput:
        if block.rate_hz != self._stream.rate_hz:
            raise InputError(
                f"the rate changed from {self._stream.rate_hz:g} to {block.rate_hz:g} Hz mid-stream"
            )
        output = AnalyzerOutput()
        for part in _finite_parts(block):
            self._append(part, output)
            seconds, classified_at = self._classify_due_seconds()
            windows = self._measure_due_windows(seconds, classified_at, telemetry)
            if self._live:
                output.frames += to_frames(windows, self._stream.sensor.id, self._timeline.origin_s)
            if self._test_id is not None:
                self._test_windows.extend(windows)
            output.sessions += self._gather(self._finder.add(seconds, windows))
            if len(seconds):
                output.sessions += self._end_session_if_over(float(seconds[-1, END_S]))
            self._timeline.forget_before(
                min(self._next_window, self._timeline.stop - (CONTEXT_SECONDS + 1) * self._hop)
            )
        return output

    def end_session(self) -> list[Session]:
        """End the session, and any test, at the latest sample. Later samples begin a new one."""
        return self._gather(self._finish_seconds(at_gap=False)) + self._close_session()

    def start_test(self, test_id: str) -> list[Session]:
        """Begin a session that keeps every window, walking too. Asking twice changes nothing."""
        if test_id == self._test_id:
            return []
        sessions = self.end_session()
        self._test_id = test_id
        return sessions

    def stop_test(self) -> list[Session]:
        return [] if self._test_id is None else self.end_session()

    def bookmark(self) -> Bookmark | None:
        """Mark the present place in the stream. There is none before the first sample."""
        if not self._timeline.stop:
            return None
        return Bookmark(self._timeline.position(), self._next_second, self._next_window)

    def resume(self, bookmark: Bookmark) -> None:
        """Go on from a bookmark, with seconds and windows where they would have been. Call it first."""
        self._timeline.resume(bookmark.position)
        stop = self._timeline.stop
        self._first_second = self._next_second = stop + (bookmark.second - stop) % self._hop
        self._next_window = stop + (bookmark.window - stop) % self._hop

    def _append(self, block: SampleBlock, output: AnalyzerOutput) -> None:
        gap = self._timeline.gap_before(block)
        if gap.clock_stepped or gap.seconds > MAX_LOSS_IN_BOUT_S + 1e-9:
            output.sessions += self._gather(self._finish_seconds(at_gap=True))
            start_s = block.start_s - self._timeline.origin_s
            went_back = start_s < self._timeline.end_s
            output.sessions += self._close_session() if went_back else self._end_session_if_over(start_s)
        if not gap.is_bridged:
            self._next_window = self._timeline.stop
        self._timeline.append(block, gap)

    def _classify_due_seconds(self) -> tuple[Floats, Ints]:
        """The seconds whose context is now whole, and for each the number of samples that this took."""
        context = CONTEXT_SECONDS * self._hop
        last_first = self._timeline.stop - (_LOOK_AHEAD_SECONDS + 1) * self._hop
        if self._timeline.stop < self._first_second + context or last_first < self._next_second:
            return _NO_SECONDS, np.empty(0, np.int64)
        firsts = np.arange(self._next_second, last_first + 1, self._hop)
        context_firsts = np.maximum(firsts - _LOOK_AHEAD_SECONDS * self._hop, self._first_second)
        self._next_second += len(firsts) * self._hop
        return self._describe_seconds(firsts, firsts + self._hop, context_firsts), context_firsts + context

    def _finish_seconds(self, *, at_gap: bool) -> list[OpenBout]:
        """Classify the last seconds by the last context there is, and start the grid of seconds afresh."""
        stop = self._timeline.stop
        bouts = []
        if self._next_second > self._first_second:
            firsts = np.arange(self._next_second, stop, self._hop)
            context_firsts = np.full(len(firsts), stop - CONTEXT_SECONDS * self._hop)
            seconds = self._describe_seconds(firsts, np.minimum(firsts + self._hop, stop), context_firsts)
            bouts = self._finder.add(seconds, _NO_WINDOWS)
        self._first_second = self._next_second = stop
        return bouts + self._finder.finish(at_gap=at_gap)

    def _describe_seconds(self, firsts: Ints, stops: Ints, context_firsts: Ints) -> Floats:
        timeline = self._timeline
        return describe_seconds(
            timeline.xyz,
            timeline.first,
            timeline.spans(firsts, stops),
            context_firsts,
            CONTEXT_SECONDS * self._hop,
            self._stream.rate_hz,
            self._axes,
            self._network,
            not self._wants_every_window,
        )

    @property
    def _wants_every_window(self) -> bool:
        return self._live or self._test_id is not None

    def _measure_due_windows(
        self, seconds: Floats, classified_at: Ints, telemetry: Telemetry | None
    ) -> Floats:
        timeline = self._timeline
        activities = np.concatenate(([self._latest_activity], seconds[:, ACTIVITY]))
        self._latest_activity = activities[-1]
        firsts = np.arange(self._next_window, timeline.stop - self._window_reach + 1, self._hop)
        self._next_window += len(firsts) * self._hop
        if not self._wants_every_window:
            firsts = self._touching_running(firsts, seconds)
        if not len(firsts):
            return _NO_WINDOWS
        stops = firsts + self._window_reach
        windows = measure_windows(
            timeline.xyz,
            timeline.first,
            timeline.spans(firsts, stops),
            self._window,
            self._stream.rate_hz,
            self._axes,
            telemetry,
        )
        windows[:, ACTIVITY] = activities[classified_at.searchsorted(stops, side="right")]
        return windows

    def _touching_running(self, firsts: Ints, seconds: Floats) -> Ints:
        """The windows that overlap a running second. One inside a bout has met such a second by its end."""
        running_stops = np.append(self._latest_running_stop, seconds[seconds[:, ACTIVITY] == RUNNING, STOP])
        self._latest_running_stop = running_stops[-1]
        next_stops = np.append(running_stops, np.inf)[np.searchsorted(running_stops, firsts, side="right")]
        return np.extract(next_stops - self._hop < firsts + self._window_reach, firsts)

    def _gather(self, bouts: list[OpenBout]) -> list[Session]:
        sessions = []
        for bout in bouts:
            if self._is_too_late(bout.start_s):
                sessions += self._close_session()
            self._bouts.append(bout)
        return sessions

    def _end_session_if_over(self, now_s: float) -> list[Session]:
        since_s = self._finder.running_since_s
        return self._close_session() if self._is_too_late(now_s if since_s is None else since_s) else []

    def _is_too_late(self, start_s: float) -> bool:
        """Whether a bout that starts then would not belong to the open session."""
        return (
            self._test_id is None and bool(self._bouts) and start_s - self._bouts[-1].end_s >= SESSION_GAP_S
        )

    def _close_session(self) -> list[Session]:
        bouts = [bout.fetch() for bout in self._bouts]
        test_id, test_windows = self._test_id, self._test_windows.fetch()
        self._bouts, self._test_id, self._test_windows = [], None, SpilledRows(WINDOW_COLUMNS, self._spill)
        if not bouts and not len(test_windows):
            return []
        stream = replace(self._stream, origin_s=self._timeline.origin_s)
        return [to_session(stream, bouts, test_id, None if test_id is None else test_windows)]


def _finite_parts(block: SampleBlock) -> Iterator[SampleBlock]:
    """Split a block around its samples that hold a NaN, which count as lost."""
    if np.isfinite(block.xyz).all():
        yield from [block] if len(block.xyz) else []
        return
    edges = np.flatnonzero(np.diff(np.isfinite(block.xyz).all(axis=1), prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2).tolist():
        part = block.part(first, stop)
        yield replace(part, lost_before=None) if first else part


def warm_up() -> None:
    """Compile the kernels, or load them from disk, so that the first real samples do not wait for it."""
    analyzer = Analyzer(SensorInfo("warm-up"), 100.0, live=True)
    analyzer.feed(SampleBlock(0.0, 100.0, np.ones((1000, 3))))
