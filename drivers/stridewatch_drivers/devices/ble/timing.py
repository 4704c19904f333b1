"""Turns packets into blocks: times the samples, measures the rate and counts what was lost. No I/O."""

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from statistics import median
from typing import Literal, NamedTuple

from stridewatch_core import Floats, SampleBlock
from stridewatch_drivers.devices.ble.packets import SamplePacket

# Sensors have been seen 3.5% off their nominal rate. Far beyond that it is not the oscillator.
_MAX_RATE_ERROR = 0.10
_MAX_SLEW_SAMPLES = 0.25
_MAX_SLEW_SHARE = 0.01

# A step that the computer's clock contradicts by more than this means that the sensor's was reset.
_CLOCK_RESET_S = 30.0
# A stamp up to this much older than the newest is a packet delivered again.
_REPEAT_S = 2.0
# The rate counts as measured once the stamps' resolution is this small a share of the time they span.
_RATE_PRECISION = 0.002
# The measurement forgets at this pace, to follow an oscillator that warms up on the body.
_RATE_MEMORY_S = 600.0

# The least delayed arrival of each window is a point, and the rate is fitted to the latest points.
_FIT_WINDOW_S = 2.0
_MAX_FIT_POINTS = 60
# Packets this late are held back until they have caught up, or have stayed late for a window.
_LATE_S = 0.5
_CATCHING_UP_S = 0.25


class PacketTimeline(ABC):
    """Lays one sensor's packets end to end in Unix time.

    It outlives connections, so that the samples missed between two of them are counted.
    """

    def __init__(self, sensor: str, rate_hz: float) -> None:
        self._sensor = sensor
        self._rate_hz = rate_hz
        self._true_rate_hz: float | None = None
        self._end_s: float | None = None
        self._interrupted = False

    @abstractmethod
    def add(self, packet: SamplePacket, arrived_s: float) -> list[SampleBlock]:
        """Takes a packet that arrived at Unix time `arrived_s`, and returns the blocks that are ready."""

    def interrupt(self) -> list[SampleBlock]:
        """Notes that the connection has ended, and returns whatever was held back."""
        self._interrupted = True
        return []

    @property
    def _period_s(self) -> float:
        return 1 / (self._true_rate_hz or self._rate_hz)

    def _adopt_rate(self, measured_hz: float) -> bool:
        plausible = abs(measured_hz / self._rate_hz - 1) <= _MAX_RATE_ERROR
        if plausible:
            self._true_rate_hz = measured_hz
        return plausible

    def _continue(self, xyz: Floats, due_s: float | None) -> SampleBlock:
        """Makes the block straight after the last, moved towards `due_s` by too little to look like a gap."""
        assert self._end_s is not None
        limit_s = min(_MAX_SLEW_SAMPLES, _MAX_SLEW_SHARE * len(xyz)) * self._period_s
        error_s = 0.0 if due_s is None else due_s - self._end_s
        return self._block(xyz, self._end_s + max(-limit_s, min(error_s, limit_s)), lost=0)

    def _resume(self, xyz: Floats, start_s: float) -> SampleBlock:
        """Makes a block that only the computer's clock can place. The loss before it is an estimate."""
        if self._end_s is None:
            return self._block(xyz, start_s, lost=0)
        lost = max(1, round((start_s - self._end_s) / self._period_s))
        return self._block(xyz, self._end_s + lost * self._period_s, lost)

    def _block(self, xyz: Floats, start_s: float, lost: int) -> SampleBlock:
        block = SampleBlock(start_s, self._rate_hz, xyz, self._sensor, self._true_rate_hz, lost)
        self._end_s = block.end_s
        self._interrupted = False
        return block


@dataclass(frozen=True, slots=True)
class SensorClock:
    """Which sample of a packet its stamp belongs to, and the stamp's resolution."""

    stamps: Literal["first", "last"]
    tick_ns: int


class _PreviousPacket(NamedTuple):
    stamp_ns: int
    samples: int
    arrived_s: float


class StampedTimeline(PacketTimeline):
    """Times a sensor that stamps its packets. Arrival times only tie the sensor's clock to UTC."""

    def __init__(self, sensor: str, rate_hz: float, clock: SensorClock) -> None:
        super().__init__(sensor, rate_hz)
        self._clock = clock
        self._previous: _PreviousPacket | None = None
        self._recent_sizes: deque[int] = deque(maxlen=32)
        self._stamp_s = 0.0
        self._measured_samples = 0.0
        self._measured_s = 0.0

    def add(self, packet: SamplePacket, arrived_s: float) -> list[SampleBlock]:
        assert packet.stamp_ns is not None
        previous = self._previous
        step_s = 0.0 if previous is None else (packet.stamp_ns - previous.stamp_ns) / 1e9
        if previous is not None and not self._interrupted and -_REPEAT_S <= step_s <= 0:
            return []
        self._previous = _PreviousPacket(packet.stamp_ns, len(packet.xyz), arrived_s)
        self._recent_sizes.append(len(packet.xyz))
        if previous is None or self._was_reset(step_s, arrived_s - previous.arrived_s):
            return [self._anchor(packet, arrived_s)]
        return [self._follow(packet, step_s, previous.samples)]

    def _was_reset(self, step_s: float, waited_s: float) -> bool:
        if step_s <= 0 or step_s > waited_s + _CLOCK_RESET_S:
            return True
        # On a live link a long wait for a short step is a backlog; between links, a sensor that restarted.
        return self._interrupted and waited_s > step_s + _CLOCK_RESET_S

    def _anchor(self, packet: SamplePacket, arrived_s: float) -> SampleBlock:
        block = self._resume(packet.xyz, arrived_s - len(packet.xyz) * self._period_s)
        self._stamp_s = block.start_s + self._lead_s(packet)
        return block

    def _follow(self, packet: SamplePacket, step_s: float, previous_samples: int) -> SampleBlock:
        assert self._end_s is not None
        self._stamp_s += step_s
        samples = len(packet.xyz)
        spanned = samples if self._clock.stamps == "last" else previous_samples
        lost = self._count_lost(step_s, spanned, samples, previous_samples)
        if lost:
            start_s = max(self._stamp_s - self._lead_s(packet), self._end_s + self._period_s)
            return self._block(packet.xyz, start_s, lost)
        self._measure(spanned, step_s)
        return self._continue(packet.xyz, self._stamp_s - self._lead_s(packet))

    def _count_lost(self, step_s: float, spanned: int, samples: int, previous_samples: int) -> int:
        missing = step_s / self._period_s - spanned
        tolerance = self._clock.tick_ns / 1e9 / self._period_s + 0.5
        # Only whole packets get lost, so a fraction of one is jitter in the stamps.
        if missing < max(min(self._recent_sizes) / 2, tolerance):
            return 0
        if self._true_rate_hz is None:
            tolerance += _MAX_RATE_ERROR * step_s * self._rate_hz
        whole_packets = round(missing / samples) * samples
        if (
            samples == previous_samples
            and not self._interrupted
            and abs(missing - whole_packets) <= tolerance
        ):
            return whole_packets
        return round(missing)

    def _measure(self, samples: int, step_s: float) -> None:
        kept = max(0.0, 1 - step_s / _RATE_MEMORY_S)
        self._measured_samples = kept * self._measured_samples + samples
        self._measured_s = kept * self._measured_s + step_s
        if self._clock.tick_ns / 1e9 <= _RATE_PRECISION * self._measured_s:
            self._adopt_rate(self._measured_samples / self._measured_s)

    def _lead_s(self, packet: SamplePacket) -> float:
        """Returns the time from the packet's first sample to its stamp."""
        return (len(packet.xyz) - 1) * self._period_s if self._clock.stamps == "last" else 0.0


class _PacketArrival(NamedTuple):
    """By `at_s`, this many `samples` had come."""

    samples: int
    at_s: float


class CountedTimeline(PacketTimeline):
    """Times a sensor with no clock or counter: its samples are counted, and the count is fitted to UTC.

    A packet can arrive late but never early, so only the least delayed arrivals say anything about the
    sensor's pace. A single lost packet cannot be seen; it lowers the measured rate. A long silence can: the
    samples after it either catch up, which was a backlog, or stay late, which is a gap.
    """

    def __init__(self, sensor: str, rate_hz: float) -> None:
        super().__init__(sensor, rate_hz)
        self._samples = 0
        self._held: list[tuple[Floats, _PacketArrival]] = []
        self._fit_points: deque[_PacketArrival] = deque(maxlen=_MAX_FIT_POINTS)
        self._fitted = False
        self._origin = self._least_late = _PacketArrival(0, 0.0)
        self._window_began = 0

    def add(self, packet: SamplePacket, arrived_s: float) -> list[SampleBlock]:
        self._samples += len(packet.xyz)
        arrival = _PacketArrival(self._samples, arrived_s)
        if self._end_s is None or self._interrupted:
            self._held = [(packet.xyz, arrival)]
            return self._release_after_gap()

        late_s = self._late_s(arrival)
        catching_up = bool(self._held) and late_s < self._late_s(self._held[0][1]) - _CATCHING_UP_S
        blocks = self._release() if late_s <= _LATE_S or catching_up else []
        if late_s <= _LATE_S:
            self._note(arrival)
            return [*blocks, self._place(packet.xyz, arrival)]
        self._held.append((packet.xyz, arrival))
        if self._samples - self._held[0][1].samples >= _FIT_WINDOW_S * self._rate_hz:
            return self._release_after_gap()
        return blocks

    def interrupt(self) -> list[SampleBlock]:
        blocks = self._release_after_gap() if self._held else []
        super().interrupt()
        return blocks

    def _due_s(self, samples: int) -> float:
        return self._origin.at_s + (samples - self._origin.samples) * self._period_s

    def _late_s(self, arrival: _PacketArrival) -> float:
        return arrival.at_s - self._due_s(arrival.samples)

    def _place(self, xyz: Floats, arrival: _PacketArrival) -> SampleBlock:
        return self._continue(xyz, self._due_s(arrival.samples - len(xyz)) if self._fitted else None)

    def _release(self) -> list[SampleBlock]:
        held, self._held = self._held, []
        return [self._place(xyz, arrival) for xyz, arrival in held]

    def _release_after_gap(self) -> list[SampleBlock]:
        self._origin = self._least_late = min((arrival for _, arrival in self._held), key=self._late_s)
        self._window_began = self._samples
        self._fit_points.clear()
        self._fitted = False
        xyz, arrival = self._held.pop(0)
        return [self._resume(xyz, self._due_s(arrival.samples - len(xyz))), *self._release()]

    def _note(self, arrival: _PacketArrival) -> None:
        if arrival.samples - self._window_began >= _FIT_WINDOW_S * self._rate_hz:
            self._fit_points.append(self._least_late)
            self._fit()
            self._window_began = arrival.samples
            self._least_late = arrival
        elif self._late_s(arrival) < self._late_s(self._least_late):
            self._least_late = arrival

    def _fit(self) -> None:
        """Fits the rate as the median slope between points half the record apart, which resists outliers."""
        fit_points = list(self._fit_points)
        # Neighbours can lie on either side of one boundary, too close together for a slope.
        apart = max(2, len(fit_points) // 2)
        pairs = zip(fit_points, fit_points[apart:], strict=False)
        periods_s = [(later.at_s - early.at_s) / (later.samples - early.samples) for early, later in pairs]
        period_s = median(periods_s) if periods_s else 0.0
        if period_s > 0 and self._adopt_rate(1 / period_s):
            self._origin = fit_points[-1]
            self._fitted = True
