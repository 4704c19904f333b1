"""The device's side of the wire: writing data packets, and reading what the host sends."""

import struct
from dataclasses import dataclass

import numpy as np

from stridewatch_core import Floats
from stridewatch_drivers.devices.microstrain.protocol import (
    DATA_TYPES,
    NS_PER_S,
    RATE_CODES,
    TICK_MODULUS,
    AsppFrame,
    PacketKind,
    encode_frame,
)

_NODE_RSSI_DBM, _BASE_RSSI_DBM = -40, -50
_NARROW_TYPES = {"ldc": 0x04, "buffered_ldc": 0x0D, "sync": 0x0A}
_WIDE = 0x10
_CONTINUOUS = 2
_BARE_SIZES = {0x01: 1, 0x38: 3, 0x73: 5, 0x78: 7, 0xBE: 6}


def node_frame(version: int, packet_type: int, node: int, payload: bytes, flags: int | None = None) -> bytes:
    if flags is None:
        flags = 0x07 if version == 1 else 0x08
    return encode_frame(AsppFrame(version, flags, packet_type, node, payload, _NODE_RSSI_DBM, _BASE_RSSI_DBM))


@dataclass(frozen=True, slots=True)
class PacketEncoder:
    """Packs sweeps as a node does. `wide` chooses the packet types that have room for 16 channels."""

    kind: PacketKind
    version: int
    rate_hz: float
    data_type: int
    mask: int = 0b111
    wide: bool = False
    model: int = 0

    @property
    def sweep_size(self) -> int:
        return self.mask.bit_count() * DATA_TYPES[self.data_type].size

    @property
    def sweeps_per_packet(self) -> int:
        if self.kind in ("ldc", "legacy"):
            return 1
        return (207 if self.version == 3 else 96) // self.sweep_size

    def encode_samples(self, values: Floats) -> bytes:
        """Encodes values, rounded and clipped as a converter would."""
        data_type = DATA_TYPES[self.data_type]
        numbers = values.ravel() / data_type.scale
        if data_type.kind == "f":
            return numbers.astype(">f4").tobytes()
        bits = {1: 12, 3: 12, 9: 18, 11: 20}.get(self.data_type, 8 * data_type.size)
        lowest = -(1 << bits - 1) if data_type.kind == "i" else 0
        counts = np.clip(np.rint(numbers), lowest, lowest + (1 << bits) - 1).astype(np.int64)
        as_bytes = (counts << data_type.unused_bits).astype(">i8").view(np.uint8).reshape(-1, 8)
        return as_bytes[:, -data_type.size :].tobytes()

    def encode_packet(self, node: int, tick: int, time_ns: int, samples: bytes) -> bytes:
        if self.kind == "legacy":
            return b"\xff" + samples + bytes([sum(samples) & 0xFF])
        rate = RATE_CODES[self.rate_hz]
        if self.version == 3:
            header = struct.pack(">IHBB", self.model, self.mask, rate, self.data_type)
            stamp = time_ns.to_bytes(8)
        else:
            stamp = struct.pack(">II", *divmod(time_ns, NS_PER_S))
            if self.wide:
                header = struct.pack(">HBB", self.mask, rate, _CONTINUOUS << 4 | self.data_type)
            else:
                header = bytes([_CONTINUOUS, self.mask, rate, self.data_type])
        payload = header + (tick % TICK_MODULUS).to_bytes(2) + stamp * (self.kind == "sync") + samples
        packet_type = _NARROW_TYPES[self.kind] | _WIDE * (self.wide or self.version == 3)
        return node_frame(self.version, packet_type, node, payload)


def split_request(buffer: bytes) -> tuple[AsppFrame | bytes | None, int]:
    """Returns the frame or bare command that `buffer` begins with, if it is valid, and its size.

    The size is 0 until the request is whole.
    """
    if buffer[0] not in (0xAA, 0xAC):
        size = _BARE_SIZES.get(buffer[0])
        if size is None:
            return None, 1
        return (buffer[:size], size) if len(buffer) >= size else (None, 0)

    version, header, trailer_size = (1, ">xBBHB", 2) if buffer[0] == 0xAA else (3, ">xBBIH", 6)
    payload_at = struct.calcsize(header)
    if len(buffer) < payload_at:
        return None, 0
    flags, packet_type, address, length = struct.unpack_from(header, buffer)
    size = payload_at + length + trailer_size
    if length > 0xFF:
        return None, 1
    if len(buffer) < size:
        return None, 0
    frame = AsppFrame(version, flags, packet_type, address, buffer[payload_at : payload_at + length])
    return (frame, size) if encode_frame(frame, from_host=True) == buffer[:size] else (None, 1)
