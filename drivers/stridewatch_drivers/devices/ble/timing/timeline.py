"""Lays one sensor's packets end to end in Unix time."""

from abc import ABC, abstractmethod

from stridewatch_core import Floats, SampleBlock
from stridewatch_drivers.devices.ble.packets import Packet

# Sensors have been seen 3.5% off their nominal rate. Far beyond that it is not the oscillator.
WIDEST_RATE_ERROR = 0.10

_LARGEST_NUDGE_SAMPLES = 0.25
_LARGEST_NUDGE_SHARE = 0.01


class Timeline(ABC):
    """Outlives connections, so that the samples missed between two of them are counted."""

    def __init__(self, sensor: str, rate_hz: float) -> None:
        self._sensor = sensor
        self._rate_hz = rate_hz
        self._true_rate_hz: float | None = None
        self._end_s: float | None = None
        self._interrupted = False

    @abstractmethod
    def add(self, packet: Packet, arrived_s: float) -> list[SampleBlock]:
        """The blocks that are ready, now that `packet` has arrived at Unix time `arrived_s`."""

    def interrupt(self) -> list[SampleBlock]:
        """The connection has ended. Returns whatever was held back."""
        self._interrupted = True
        return []

    @property
    def _period_s(self) -> float:
        return 1 / (self._true_rate_hz or self._rate_hz)

    def _adopt_rate(self, measured_hz: float) -> bool:
        plausible = abs(measured_hz / self._rate_hz - 1) <= WIDEST_RATE_ERROR
        if plausible:
            self._true_rate_hz = measured_hz
        return plausible

    def _continue(self, xyz: Floats, due_s: float | None) -> SampleBlock:
        """The block straight after the last, nudged towards `due_s` by too little to look like a gap."""
        assert self._end_s is not None
        limit_s = min(_LARGEST_NUDGE_SAMPLES, _LARGEST_NUDGE_SHARE * len(xyz)) * self._period_s
        error_s = 0.0 if due_s is None else due_s - self._end_s
        return self._block(xyz, self._end_s + max(-limit_s, min(error_s, limit_s)), lost=0)

    def _resume(self, xyz: Floats, start_s: float) -> SampleBlock:
        """A block that only the computer's clock can place; the loss before it is an estimate."""
        if self._end_s is None:
            return self._block(xyz, start_s, lost=0)
        lost = max(1, round((start_s - self._end_s) / self._period_s))
        return self._block(xyz, self._end_s + lost * self._period_s, lost)

    def _block(self, xyz: Floats, start_s: float, lost: int) -> SampleBlock:
        block = SampleBlock(start_s, self._rate_hz, xyz, self._sensor, self._true_rate_hz, lost)
        self._end_s = block.end_s
        self._interrupted = False
        return block
