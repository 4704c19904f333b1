"""Timing for sensors that stamp their packets. Arrival times only tie the sensor's clock to UTC."""

from collections import deque
from dataclasses import dataclass
from typing import Literal, NamedTuple

from stridewatch_core import SampleBlock
from stridewatch_drivers.devices.ble.packets import Packet
from stridewatch_drivers.devices.ble.timing.timeline import WIDEST_RATE_ERROR, Timeline

# A step that the computer's clock contradicts by more than this means that the sensor's was reset.
CLOCK_RESET_S = 30.0
# A stamp up to this much older than the newest is a packet delivered again.
REPEAT_S = 2.0
# The rate counts as measured once the stamps' resolution is this small a share of the time they span.
RATE_PRECISION = 0.002
# The measurement forgets at this pace, to follow an oscillator that warms up on the body.
RATE_MEMORY_S = 600.0


@dataclass(frozen=True, slots=True)
class SensorClock:
    """Which sample of a packet its stamp belongs to, and the stamp's resolution."""

    stamps: Literal["first", "last"]
    tick_ns: int


class _Previous(NamedTuple):
    stamp_ns: int
    samples: int
    arrived_s: float


class StampedTimeline(Timeline):
    def __init__(self, sensor: str, rate_hz: float, clock: SensorClock) -> None:
        super().__init__(sensor, rate_hz)
        self._clock = clock
        self._previous: _Previous | None = None
        self._recent_sizes: deque[int] = deque(maxlen=32)
        self._stamp_s = 0.0
        self._measured_samples = 0.0
        self._measured_s = 0.0

    def add(self, packet: Packet, arrived_s: float) -> list[SampleBlock]:
        assert packet.stamp_ns is not None
        previous = self._previous
        step_s = 0.0 if previous is None else (packet.stamp_ns - previous.stamp_ns) / 1e9
        if previous is not None and not self._interrupted and -REPEAT_S <= step_s <= 0:
            return []
        self._previous = _Previous(packet.stamp_ns, len(packet.xyz), arrived_s)
        self._recent_sizes.append(len(packet.xyz))
        if previous is None or self._was_reset(step_s, arrived_s - previous.arrived_s):
            return [self._anchor(packet, arrived_s)]
        return [self._follow(packet, step_s, previous.samples)]

    def _was_reset(self, step_s: float, waited_s: float) -> bool:
        if step_s <= 0 or step_s > waited_s + CLOCK_RESET_S:
            return True
        # On a live link a long wait for a short step is a backlog; between links, a sensor that restarted.
        return self._interrupted and waited_s > step_s + CLOCK_RESET_S

    def _anchor(self, packet: Packet, arrived_s: float) -> SampleBlock:
        block = self._resume(packet.xyz, arrived_s - len(packet.xyz) * self._period_s)
        self._stamp_s = block.start_s + self._lead_s(packet)
        return block

    def _follow(self, packet: Packet, step_s: float, previous_samples: int) -> SampleBlock:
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
        doubt = self._clock.tick_ns / 1e9 / self._period_s + 0.5
        # Only whole packets get lost, so a fraction of one is jitter in the stamps.
        if missing < max(min(self._recent_sizes) / 2, doubt):
            return 0
        if self._true_rate_hz is None:
            doubt += WIDEST_RATE_ERROR * step_s * self._rate_hz
        whole_packets = round(missing / samples) * samples
        if samples == previous_samples and not self._interrupted and abs(missing - whole_packets) <= doubt:
            return whole_packets
        return round(missing)

    def _measure(self, samples: int, step_s: float) -> None:
        kept = max(0.0, 1 - step_s / RATE_MEMORY_S)
        self._measured_samples = kept * self._measured_samples + samples
        self._measured_s = kept * self._measured_s + step_s
        if self._clock.tick_ns / 1e9 <= RATE_PRECISION * self._measured_s:
            self._adopt_rate(self._measured_samples / self._measured_s)

    def _lead_s(self, packet: Packet) -> float:
        """From the packet's first sample to its stamp."""
        return (len(packet.xyz) - 1) * self._period_s if self._clock.stamps == "last" else 0.0
