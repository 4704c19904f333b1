"""ASPP, the framing on the line between a base station and its host, in its three versions."""

import re
import struct
import zlib
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

MAX_PAYLOAD_BYTES = 1024
_V1_START = 0xAA
_RSSI_BIAS = 205
_HOST_BIT = 0x08  # Clear in v1 frames for the host, set in later ones.
_SHORT_HEADER = struct.Struct(">BBBHB")
_LONG_HEADER = struct.Struct(">BBBIH")
_V1_TRAILER = struct.Struct(">bbH")
_KNOWN_TYPES = bytes.fromhex("00 02 04 07 09 0a 0d 10 11 14 15 16 17 18 1a 1b 1c 1d 22 31 32 34")


class AsppFrame(NamedTuple):
    version: int
    flags: int
    type: int
    address: int
    payload: bytes
    node_rssi_dbm: int = 0
    base_rssi_dbm: int = 0


def encode_frame(frame: AsppFrame, *, from_host: bool = False) -> bytes:
    header = _SHORT_HEADER if frame.version == 1 else _LONG_HEADER
    start = _V1_START + frame.version - 1
    body = header.pack(start, frame.flags, frame.type, frame.address, len(frame.payload)) + frame.payload
    rssi_dbm = (frame.node_rssi_dbm, frame.base_rssi_dbm)
    if frame.version == 1:
        return body + (b"" if from_host else struct.pack("bb", *rssi_dbm)) + sum(body[1:]).to_bytes(2)
    body += b"\x7f\x7f" if from_host else bytes(level + _RSSI_BIAS for level in rssi_dbm)
    return body + (_fletcher(body) if frame.version == 2 else _crc32(body))


def _fletcher(body: bytes) -> bytes:
    return bytes((sum(body) & 0xFF, sum(accumulate(body)) & 0xFF))


def _crc32(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4)


def _one_of(values: Iterable[int]) -> bytes:
    return b"[" + re.escape(bytes(values)) + b"]"


def _opening(starts: bytes, host_bit: int) -> bytes:
    """Builds the pattern of a start byte, flags and a type, or as much of them as has come."""
    flags = _one_of(value for value in range(256) if value & _HOST_BIT == host_bit)
    return rb"%b(?:\Z|%b(?:\Z|%b))" % (_one_of(starts), flags, _one_of(_KNOWN_TYPES))


_OPENING = re.compile(_opening(b"\xaa", 0) + b"|" + _opening(b"\xab\xac", _HOST_BIT))


class FrameReader:
    """Finds the frames meant for the host in a byte stream, however it is cut into reads.

    Nothing is escaped, so any byte may look like a start. A start whose frame is not yet whole is held, but
    given up as soon as a valid frame shows behind it: noise never delays or hides the frames that follow.
    """

    def __init__(self) -> None:
        self.held = b""

    def feed(self, data: bytes) -> list[AsppFrame | bytes]:
        """Returns frames, and between them the bytes of no frame: noise, or an old base's bare replies."""
        buffer = self.held + data
        found: list[AsppFrame | bytes] = []
        size = hold_from = len(buffer)
        position = consumed = 0
        while opening := _OPENING.search(buffer, position):
            start = opening.start()
            frame, end = _read_v1(buffer, start) if buffer[start] == _V1_START else _read_later(buffer, start)
            if frame is None:
                if end > size:
                    hold_from = min(hold_from, start)
                position = start + 1
                continue
            if start > consumed:
                found.append(buffer[consumed:start])
            found.append(frame)
            position = consumed = end
            hold_from = size
        if hold_from > consumed:
            found.append(buffer[consumed:hold_from])
        self.held = buffer[hold_from:]
        return found


def _read_v1(buffer: bytes, start: int) -> tuple[AsppFrame | None, int]:
    """Returns the frame at `start` if it is whole and valid, and how far the buffer must reach to tell."""
    payload_at = start + _SHORT_HEADER.size
    if payload_at > len(buffer):
        return None, payload_at
    _, flags, packet_type, address, length = _SHORT_HEADER.unpack_from(buffer, start)
    if length == 0:  # A run of zeros would otherwise pass the checksum.
        return None, payload_at
    trailer_at = payload_at + length
    end = trailer_at + _V1_TRAILER.size
    if end > len(buffer):
        return None, end
    node_rssi, base_rssi, checksum = _V1_TRAILER.unpack_from(buffer, trailer_at)
    if sum(buffer[start + 1 : trailer_at]) != checksum:
        return None, end
    return AsppFrame(1, flags, packet_type, address, buffer[payload_at:trailer_at], node_rssi, base_rssi), end


def _read_later(buffer: bytes, start: int) -> tuple[AsppFrame | None, int]:
    """Does what `_read_v1` does, for versions 2 and 3."""
    payload_at = start + _LONG_HEADER.size
    if payload_at > len(buffer):
        return None, payload_at
    start_byte, flags, packet_type, address, length = _LONG_HEADER.unpack_from(buffer, start)
    if not 0 < length <= MAX_PAYLOAD_BYTES:
        return None, payload_at
    version = start_byte - _V1_START + 1
    checksum, checksum_size = (_fletcher, 2) if version == 2 else (_crc32, 4)
    rssi_at = payload_at + length
    checksum_at = rssi_at + 2
    end = checksum_at + checksum_size
    if end > len(buffer) or checksum(buffer[start:checksum_at]) != buffer[checksum_at:end]:
        return None, end
    node_rssi, base_rssi = buffer[rssi_at] - _RSSI_BIAS, buffer[rssi_at + 1] - _RSSI_BIAS
    return AsppFrame(
        version, flags, packet_type, address, buffer[payload_at:rssi_at], node_rssi, base_rssi
    ), end
