"""The real-time streaming of the first G-Links. Experimental: no capture or vendor decoder was at hand."""

import re

from stridewatch_drivers.devices.microstrain.protocol.decoder import Event
from stridewatch_drivers.devices.microstrain.protocol.encodings import DATA_TYPES
from stridewatch_drivers.devices.microstrain.protocol.packets import TICKS, DataPacket, Layout

_SWEEP_SIZE = 8
# A marker, three channels of at most 13 bits, and a checksum.
_SWEEP = re.compile(rb"\xff((?:[\x00-\x1f].){3})(.)", re.DOTALL)


class LegacyDecoder:
    """The sweeps carry no tick, so they are numbered here.

    Damaged bytes are counted as the sweeps that they would fill. Sweeps lost on the radio leave no trace.
    """

    def __init__(self, node: int, rate_hz: float, *, shifted: bool = True) -> None:
        self.held = b""
        self._node = node
        self._layout = Layout("legacy", rate_hz, (1, 2, 3), DATA_TYPES[1 if shifted else 3])
        self._tick = 0
        self._damaged_bytes = 0

    def feed(self, data: bytes) -> list[Event]:
        buffer = self.held + data
        events: list[Event] = []
        position = consumed = 0
        while sweep := _SWEEP.search(buffer, position):
            samples, checksum = sweep.groups()
            if sum(samples) & 0xFF != checksum[0]:
                position = sweep.start() + 1
                continue
            if sweep.start() > consumed:
                events.append(self._skip(buffer[consumed : sweep.start()]))
            events.append(self._number(samples))
            position = consumed = sweep.end()
        hold_from = max(consumed, len(buffer) - _SWEEP_SIZE + 1)
        if hold_from > consumed:
            events.append(self._skip(buffer[consumed:hold_from]))
        self.held = buffer[hold_from:]
        return events

    def _skip(self, damaged: bytes) -> bytes:
        self._damaged_bytes += len(damaged)
        return damaged

    def _number(self, samples: bytes) -> DataPacket:
        tick = (self._tick + round(self._damaged_bytes / _SWEEP_SIZE)) % TICKS
        self._tick, self._damaged_bytes = tick + 1, 0
        return DataPacket(self._node, self._layout, tick, None, 1, samples)
