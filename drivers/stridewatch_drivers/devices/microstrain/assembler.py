"""Turns data packets into blocks in g: drops repeats, counts losses and measures the true rate. No I/O."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from stridewatch_core import SampleBlock
from stridewatch_drivers.devices.microstrain.protocol import (
    NS_PER_S,
    TICK_MODULUS,
    DataPacket,
    NodeCalibration,
    SweepLayout,
)

# How far ticks and a clock may disagree, as seconds and as a share of the gap, and still count as agreeing.
_STAMP_SLACK = (0.05, 0.002)
_ARRIVAL_SLACK = (2.0, 0.02)
# A node cannot be stopped and started again this fast, so across a shorter pause its ticks are believed.
_MIN_RESTART_S = 1.0
_RATE_WINDOW_S = 10.0
_MAX_RATE_ERROR = 0.05


@dataclass(slots=True)
class SweepSegment:
    """Sweeps with none missing among them. `lost_before` is None where the ticks start afresh."""

    layout: SweepLayout
    start_s: float
    true_rate_hz: float | None
    lost_before: int | None
    samples: list[bytes] = field(default_factory=list)


class RateMeter:
    """Compares a count of sweeps with a clock.

    Packets can be late but never early, so the least delayed packet of the first window is compared with
    that of the latest one.
    """

    def __init__(self, nominal_hz: float) -> None:
        self.true_rate_hz: float | None = None
        self._nominal_hz = nominal_hz
        self._window_end = _RATE_WINDOW_S * nominal_hz
        self._first: tuple[float, int] | None = None
        self._least_delayed: tuple[float, int] | None = None

    def add(self, count: int, clock_s: float) -> None:
        delay_s = clock_s - count / self._nominal_hz
        if self._least_delayed is None or delay_s < self._least_delayed[0]:
            self._least_delayed = (delay_s, count)
        if count < self._window_end:
            return
        self._first = self._first or self._least_delayed
        nominal_span_s = (self._least_delayed[1] - self._first[1]) / self._nominal_hz
        if nominal_span_s >= _RATE_WINDOW_S / 2:
            error = (self._least_delayed[0] - self._first[0]) / nominal_span_s
            is_drift = 1e-6 < abs(error) < _MAX_RATE_ERROR
            self.true_rate_hz = self._nominal_hz / (1 + error) if is_drift else None
        self._least_delayed = None
        self._window_end = count + _RATE_WINDOW_S * self._nominal_hz


class NodeTimeline:
    """Puts one node's packets in time.

    Sync packets keep their own time stamps. Others are timed by their ticks, from the first arrival.

    A packet that comes after its successor is dropped like a repeat; it was counted as lost by then.
    """

    def __init__(self, layout: SweepLayout) -> None:
        self.layout = layout
        self._meter = RateMeter(layout.rate_hz)
        self._segments: list[SweepSegment] = []
        self._next_tick: int | None = None
        self._count = 0
        self._next_s = 0.0
        self._last_arrival_s = 0.0

    def add(self, packet: DataPacket, arrival_s: float) -> None:
        period_s = 1 / (self._meter.true_rate_hz or self.layout.rate_hz)
        stamp_s = None if packet.time_ns is None else packet.time_ns / NS_PER_S
        lost = self._sweeps_skipped(packet, stamp_s, arrival_s)
        if lost is None:
            self._meter, self._count = RateMeter(self.layout.rate_hz), 0
            start_s = max(arrival_s - (packet.sweeps - 1) * period_s, self._next_s)
        else:
            start_s = self._next_s + lost * period_s
        if stamp_s is not None:
            start_s = stamp_s

        sweeps, samples, next_tick = packet.sweeps, packet.samples, packet.tick + packet.sweeps
        if lost is not None and lost < 0:
            repeated, lost = -lost, 0
            if repeated >= sweeps:
                return
            samples = samples[repeated * len(samples) // sweeps :]
            sweeps -= repeated
            start_s += repeated * period_s

        if lost != 0 or not self._segments:
            self._segments.append(SweepSegment(self.layout, start_s, self._meter.true_rate_hz, lost))
        self._segments[-1].samples.append(samples)
        self._count += lost or 0
        if stamp_s is None:
            self._meter.add(self._count + sweeps, arrival_s)
        else:
            self._meter.add(self._count, start_s)
        self._count += sweeps
        self._next_tick = next_tick % TICK_MODULUS
        self._next_s = start_s + sweeps * period_s
        self._last_arrival_s = arrival_s

    def take(self) -> list[SweepSegment]:
        segments, self._segments = self._segments, []
        return segments

    def _sweeps_skipped(self, packet: DataPacket, stamp_s: float | None, arrival_s: float) -> int | None:
        """Counts the sweeps lost before a packet: negative for a repeat, None if its ticks start afresh."""
        if self._next_tick is None:
            return None
        skipped = (packet.tick - self._next_tick) % TICK_MODULUS
        if stamp_s is not None:
            return self._confirmed(skipped, stamp_s - self._next_s, _STAMP_SLACK)
        pause_s = arrival_s - self._last_arrival_s
        if pause_s < _MIN_RESTART_S and skipped < TICK_MODULUS // 2:
            return skipped
        if self.layout.kind == "legacy":
            return None
        confirmed = self._confirmed(skipped, pause_s, _ARRIVAL_SLACK)
        was_only_held_up = confirmed is None and skipped == 0
        return 0 if was_only_held_up else confirmed

    def _confirmed(self, skipped: int, gap_s: float, slack: tuple[float, float]) -> int | None:
        """Returns `skipped` plus the whole wraps that the clock shows, if the two then agree."""
        rate_hz = self.layout.rate_hz
        skipped += TICK_MODULUS * round((gap_s * rate_hz - skipped) / TICK_MODULUS)
        slack_s, slack_share = slack
        return skipped if abs(skipped / rate_hz - gap_s) <= slack_s + slack_share * abs(gap_s) else None


def sensor_id(node: int) -> str:
    return f"microstrain-{node}"


class BlockAssembler:
    """Joins each node's packets into as few blocks as its losses allow.

    Attributes:
        layouts: Of each node whose packets become blocks.
        unusable: For each other node, the reason and the remedy.
    """

    def __init__(self, calibration_of: Callable[[int], NodeCalibration | None]) -> None:
        self.layouts: dict[int, SweepLayout] = {}
        self.unusable: dict[int, str] = {}
        self._calibration_of = calibration_of
        self._timelines: dict[int, NodeTimeline] = {}
        self._unreadable_sweeps: dict[int, int | None] = {}

    def feed(self, arrivals: Iterable[tuple[DataPacket, float]]) -> list[SampleBlock]:
        """Takes packets, each with the Unix time at which it came, and returns their blocks."""
        blocks: list[SampleBlock] = []
        for packet, arrival_s in arrivals:
            timeline = self._timelines.get(packet.node)
            if timeline is None or (
                timeline.layout is not packet.layout and timeline.layout != packet.layout
            ):
                blocks += self._take(packet.node)
                timeline = self._begin(packet.node, packet.layout)
            if timeline is not None:
                timeline.add(packet, arrival_s)
        for node in self._timelines:
            blocks += self._take(node)
        return blocks

    def forget(self, node: int) -> None:
        """Forgets a node that has restarted, since its next ticks say nothing about what was lost."""
        self._timelines.pop(node, None)
        self.layouts.pop(node, None)

    def _begin(self, node: int, layout: SweepLayout) -> NodeTimeline | None:
        self.forget(node)
        if layout.channels[:3] != (1, 2, 3):
            self.unusable[node] = (
                f"node {node} does not send all of X, Y and Z; switch channels 1 to 3 on, or omit listen=1"
            )
        elif not layout.data_type.calibrated and self._calibration_of(node) is None:
            self.unusable[node] = (
                f"node {node} sends raw counts, not g; add its calibration to the URI as slope=G_PER_COUNT"
                "&offset=G, or leave out listen=1 to have it read from the node"
            )
        else:
            self.unusable.pop(node, None)
            self.layouts[node] = layout
            self._timelines[node] = NodeTimeline(layout)
        return self._timelines.get(node)

    def _take(self, node: int) -> Iterator[SampleBlock]:
        if node in self._timelines:
            for segment in self._timelines[node].take():
                yield from self._finite_parts(node, self._to_block(node, segment))

    def _to_block(self, node: int, segment: SweepSegment) -> SampleBlock:
        layout = segment.layout
        xyz = np.ascontiguousarray(layout.decode(b"".join(segment.samples))[:, :3])
        if calibration := self._calibration_of(node):
            xyz = calibration.to_g(xyz, calibrated=layout.data_type.calibrated)
        return SampleBlock(
            segment.start_s, layout.rate_hz, xyz, sensor_id(node), segment.true_rate_hz, segment.lost_before
        )

    def _finite_parts(self, node: int, block: SampleBlock) -> Iterator[SampleBlock]:
        """Splits a block around the sweeps that hold NaN or infinity, which count as lost."""
        carried = self._unreadable_sweeps.pop(node, 0)
        if carried == 0 and np.isfinite(block.xyz).all():
            yield block
            return
        lost = None if carried is None or block.lost_before is None else carried + block.lost_before
        is_finite = np.isfinite(block.xyz).all(axis=1)
        edges = np.flatnonzero(np.diff(is_finite, prepend=False, append=False)).tolist()
        done = 0
        for first, stop in zip(edges[::2], edges[1::2], strict=True):
            yield replace(block.part(first, stop), lost_before=None if lost is None else lost + first - done)
            lost, done = 0, stop
        self._unreadable_sweeps[node] = None if lost is None else lost + len(block.xyz) - done
