"""Bytes from a base station in, events out. No I/O."""

from typing import Protocol

from stridewatch_drivers.devices.microstrain.protocol.announcements import (
    BatteryReport,
    Discovery,
    read_battery_report,
    read_discovery,
)
from stridewatch_drivers.devices.microstrain.protocol.frames import Frame, FrameReader
from stridewatch_drivers.devices.microstrain.protocol.packets import DataPacket, read_data_packet

# A `Frame` is one that says nothing of itself, so it may be a reply. `bytes` belong to no frame.
Event = DataPacket | Discovery | BatteryReport | Frame | bytes


class LineDecoder(Protocol):
    @property
    def held(self) -> bytes:
        """The bytes that cannot be judged until more have come."""

    def feed(self, data: bytes) -> list[Event]: ...


class Decoder:
    def __init__(self) -> None:
        self._frames = FrameReader()

    @property
    def held(self) -> bytes:
        return self._frames.held

    def feed(self, data: bytes) -> list[Event]:
        return [item if isinstance(item, bytes) else _interpret(item) for item in self._frames.feed(data)]


def _interpret(frame: Frame) -> Event:
    return read_data_packet(frame) or read_discovery(frame) or read_battery_report(frame) or frame
