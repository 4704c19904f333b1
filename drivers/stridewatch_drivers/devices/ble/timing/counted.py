"""Timing for sensors with no clock or counter: samples are counted, and the count is fitted to UTC.

A packet can arrive late but never early, so only the least delayed arrivals say anything about the sensor's
pace. A single lost packet cannot be seen; it lowers the measured rate. A long silence can: the samples after
it either catch up, which was a backlog, or stay late, which is a gap.
"""

from collections import deque
from statistics import median
from typing import NamedTuple

from stridewatch_core import Floats, SampleBlock
from stridewatch_drivers.devices.ble.packets import Packet
from stridewatch_drivers.devices.ble.timing.timeline import Timeline

# The least delayed arrival of each stretch is a landmark, and the latest landmarks give the rate.
STRETCH_S = 2.0
LANDMARKS = 60
# Packets this late are held back until they have caught up, or have stayed late for a stretch.
LATE_S = 0.5
CATCHING_UP_S = 0.25


class _Arrival(NamedTuple):
    """By `at_s`, this many `samples` had come."""

    samples: int
    at_s: float


class CountedTimeline(Timeline):
    def __init__(self, sensor: str, rate_hz: float) -> None:
        super().__init__(sensor, rate_hz)
        self._samples = 0
        self._held: list[tuple[Floats, _Arrival]] = []
        self._landmarks: deque[_Arrival] = deque(maxlen=LANDMARKS)
        self._fitted = False
        self._origin = self._least_late = _Arrival(0, 0.0)
        self._stretch_began = 0

    def add(self, packet: Packet, arrived_s: float) -> list[SampleBlock]:
        self._samples += len(packet.xyz)
        arrival = _Arrival(self._samples, arrived_s)
        if self._end_s is None or self._interrupted:
            self._held = [(packet.xyz, arrival)]
            return self._release_after_gap()

        late_s = self._late_s(arrival)
        catching_up = bool(self._held) and late_s < self._late_s(self._held[0][1]) - CATCHING_UP_S
        blocks = self._release() if late_s <= LATE_S or catching_up else []
        if late_s <= LATE_S:
            self._note(arrival)
            return [*blocks, self._place(packet.xyz, arrival)]
        self._held.append((packet.xyz, arrival))
        if self._samples - self._held[0][1].samples >= STRETCH_S * self._rate_hz:
            return self._release_after_gap()
        return blocks

    def interrupt(self) -> list[SampleBlock]:
        blocks = self._release_after_gap() if self._held else []
        super().interrupt()
        return blocks

    def _due_s(self, samples: int) -> float:
        return self._origin.at_s + (samples - self._origin.samples) * self._period_s

    def _late_s(self, arrival: _Arrival) -> float:
        return arrival.at_s - self._due_s(arrival.samples)

    def _place(self, xyz: Floats, arrival: _Arrival) -> SampleBlock:
        return self._continue(xyz, self._due_s(arrival.samples - len(xyz)) if self._fitted else None)

    def _release(self) -> list[SampleBlock]:
        held, self._held = self._held, []
        return [self._place(xyz, arrival) for xyz, arrival in held]

    def _release_after_gap(self) -> list[SampleBlock]:
        self._origin = self._least_late = min((arrival for _, arrival in self._held), key=self._late_s)
        self._stretch_began = self._samples
        self._landmarks.clear()
        self._fitted = False
        xyz, arrival = self._held.pop(0)
        return [self._resume(xyz, self._due_s(arrival.samples - len(xyz))), *self._release()]

    def _note(self, arrival: _Arrival) -> None:
        if arrival.samples - self._stretch_began >= STRETCH_S * self._rate_hz:
            self._landmarks.append(self._least_late)
            self._fit()
            self._stretch_began = arrival.samples
            self._least_late = arrival
        elif self._late_s(arrival) < self._late_s(self._least_late):
            self._least_late = arrival

    def _fit(self) -> None:
        """The median slope between landmarks half the record apart, which a few bad ones do not move."""
        landmarks = list(self._landmarks)
        # Neighbours can lie on either side of one boundary, too close together for a slope.
        apart = max(2, len(landmarks) // 2)
        pairs = zip(landmarks, landmarks[apart:], strict=False)
        periods_s = [(later.at_s - early.at_s) / (later.samples - early.samples) for early, later in pairs]
        period_s = median(periods_s) if periods_s else 0.0
        if period_s > 0 and self._adopt_rate(1 / period_s):
            self._origin = landmarks[-1]
            self._fitted = True
