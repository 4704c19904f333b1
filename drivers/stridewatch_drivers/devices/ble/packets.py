"""What decoders make of notifications."""

from dataclasses import dataclass
from typing import Protocol

from stridewatch_core import Floats


class MalformedPacket(Exception):
    """The bytes do not follow the protocol. The decoder stays fit for the next notification."""


@dataclass(frozen=True, slots=True, eq=False)
class Packet:
    """One or more consecutive samples, n x 3 in g, and the sensor's unwrapped stamp if it has a clock."""

    xyz: Floats
    stamp_ns: int | None = None


@dataclass(frozen=True, slots=True)
class BatteryLevel:
    percent: float


class Decoder(Protocol):
    def feed(self, data: bytes) -> list[Packet | BatteryLevel]:
        """What this notification completes. Raises `MalformedPacket` and nothing else."""
