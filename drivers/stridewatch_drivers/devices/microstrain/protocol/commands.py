"""The bytes of each command in each dialect, and how its reply is recognised. No I/O."""

import math
import re
import struct
from dataclasses import dataclass
from typing import NamedTuple

from stridewatch_drivers.devices.microstrain.protocol.eeprom import Version
from stridewatch_drivers.devices.microstrain.protocol.frames import AsppFrame, encode_frame

BASE_ADDRESS = 0x1234
BEACON_OFF = 0xFFFF_FFFF
CANCEL_IDLE = b"\x01"
_BASE_DONE, _BASE_REFUSED, _PASSED_ON = 0x31, 0x32, 0x34
_NODE_V1_DONE, _NODE_REFUSED, _NODE_DONE = 0x00, 0x02, 0x22
_NODE_REPLIES = (_NODE_V1_DONE, _NODE_DONE)


class CommandAnswer(NamedTuple):
    """The outcome of a command. `data` is what a reply adds to the echo of its request."""

    refused: bool
    data: bytes = b""


@dataclass(frozen=True, slots=True)
class FramedReply:
    """A frame of one of `types` from `address`, whose payload is `echo` and then one of `sizes` bytes."""

    types: tuple[int, ...]
    address: int
    echo: bytes
    sizes: tuple[int, ...] = (0,)
    refused: bool = False

    def read(self, heard: AsppFrame | bytes) -> CommandAnswer | None:
        if isinstance(heard, bytes) or heard.type not in self.types or heard.address != self.address:
            return None
        data = heard.payload[len(self.echo) :]
        matches = heard.payload.startswith(self.echo) and len(data) in self.sizes
        return CommandAnswer(self.refused, data) if matches else None


@dataclass(frozen=True, slots=True)
class BareReply:
    """A reply that is `opening` outside any frame, and with `has_word` a word and its two bytes' sum."""

    opening: bytes
    has_word: bool = False
    refused: bool = False

    def read(self, heard: AsppFrame | bytes) -> CommandAnswer | None:
        if not isinstance(heard, bytes):
            return None
        if not self.has_word:
            return CommandAnswer(self.refused) if self.opening in heard else None
        for match in re.finditer(re.escape(self.opening) + b"(?=(..)(..))", heard, re.DOTALL):
            if sum(match[1]) == int.from_bytes(match[2]):
                return CommandAnswer(self.refused, match[1])
        return None


@dataclass(frozen=True, slots=True)
class AsppCommand:
    request: bytes
    replies: tuple[FramedReply | BareReply, ...] = ()

    def answer_in(self, heard: AsppFrame | bytes) -> CommandAnswer | None:
        """Looks for the answer in a frame, or in all the unframed bytes since the request."""
        return next((answer for reply in self.replies if (answer := reply.read(heard))), None)


def announced_wait_s(heard: AsppFrame | bytes) -> float:
    """Returns how long a newer base says that a node's reply may take, or 0 if it names no finite time."""
    if isinstance(heard, bytes) or heard.type != _PASSED_ON or len(heard.payload) < 7:
        return 0.0
    (wait_s,) = struct.unpack_from(">f", heard.payload, 3)
    return float(wait_s) if 0 < wait_s < math.inf else 0.0


def _words(*words: int) -> bytes:
    return struct.pack(f">{len(words)}H", *words)


def _request(version: int, flags: int, packet_type: int, address: int, payload: bytes) -> bytes:
    return encode_frame(AsppFrame(version, flags, packet_type, address, payload), from_host=True)


@dataclass(frozen=True, slots=True)
class BaseCommands:
    """The commands of a base that speaks `aspp`: bare bytes at 1.0, then v1 frames, and v3 on LXRS+."""

    aspp: Version

    @property
    def is_bare(self) -> bool:
        return self.aspp < (1, 1)

    @property
    def is_v3(self) -> bool:
        return self.aspp >= (3, 0)

    def ping(self) -> AsppCommand:
        return AsppCommand(b"\x01", (BareReply(b"\x01"),)) if self.is_bare else self._framed(_words(0x0001))

    def read(self, address: int) -> AsppCommand:
        if self.is_bare:
            return self._bare_eeprom(b"\x73", _words(address))
        return self._framed(_words(0x0073, address), reply_size=2)

    def write(self, address: int, value: int) -> AsppCommand:
        if self.is_bare:
            return self._bare_eeprom(b"\x78", _words(address, value))
        return self._framed(_words(0x0078, address, value))

    def set_beacon(self, unix_s: int) -> AsppCommand:
        payload = b"\xbe\xac" + unix_s.to_bytes(4)
        return AsppCommand(payload, (BareReply(b"\xbe\xac"),)) if self.is_bare else self._framed(payload)

    def beacon_status(self) -> AsppCommand:
        """Asks about the beacon. The answer's first byte is 1 while it is on. A bare base cannot be asked."""
        return self._framed(b"\xbe\xad", reply_size=9)

    def set_idle(self, node: int) -> AsppCommand:
        """Has the base call a node until it answers, deaf to others. `CANCEL_IDLE` gets a refusal."""
        if self.aspp < (1, 6):
            request = _request(1, 0xFE, 0x00, node, _words(0x0090))
            return AsppCommand(request, (BareReply(b"\x90\x01"), BareReply(b"\x21\x01", refused=True)))
        payload = _words(0x0091) + node.to_bytes(4 if self.is_v3 else 2)
        idle = FramedReply((_BASE_DONE,), BASE_ADDRESS, payload + b"\x00")
        cancelled = FramedReply((_BASE_DONE, _BASE_REFUSED), BASE_ADDRESS, payload + b"\x01", refused=True)
        return AsppCommand(self._framed(payload).request, (idle, cancelled))

    def _framed(self, payload: bytes, reply_size: int = 0) -> AsppCommand:
        version, flags = (3, 0x01) if self.is_v3 else (1, 0x0E)
        done = FramedReply((_BASE_DONE,), BASE_ADDRESS, payload, (reply_size,))
        refused = FramedReply((_BASE_REFUSED,), BASE_ADDRESS, payload, (1,), refused=True)
        return AsppCommand(_request(version, flags, 0x30, BASE_ADDRESS, payload), (done, refused))

    @staticmethod
    def _bare_eeprom(code: bytes, arguments: bytes) -> AsppCommand:
        # The refusal, a lone 21, cannot be told from noise, so it is left to time out.
        return AsppCommand(code + arguments + _words(sum(arguments)), (BareReply(code, has_word=True),))


@dataclass(frozen=True, slots=True)
class NodeCommands:
    """The commands of the node at address `node`, which speaks `aspp`."""

    node: int
    aspp: Version

    @property
    def is_v3(self) -> bool:
        return self.aspp >= (3, 0)

    def ping(self) -> AsppCommand:
        if self.is_v3:
            return self._echoed(_words(0x0002))
        # In v1 a successful ping has the packet type that is otherwise a refusal.
        return self._command(_words(0x0002), FramedReply((_NODE_REFUSED,), self.node, b"\x00\x00"))

    def read(self, address: int) -> AsppCommand:
        if self.aspp < (1, 1):
            return self._command(_words(0x0003, address), FramedReply((_NODE_V1_DONE,), self.node, b"", (2,)))
        return self._echoed(_words(0x0007, address), sizes=(2,))

    def write(self, address: int, value: int) -> AsppCommand:
        if self.aspp < (1, 1):
            done = FramedReply((_NODE_V1_DONE,), self.node, _words(0x0004))
            return self._command(_words(0x0004, address, value), done)
        command = self._echoed(_words(0x0008, address, value))
        echoed_as_a_read = FramedReply(_NODE_REPLIES, self.node, _words(0x0007, address, value))
        return AsppCommand(command.request, (*command.replies, echoed_as_a_read))

    def start_sync(self) -> AsppCommand:
        return self._command(_words(0x003B), FramedReply(_NODE_REPLIES, self.node, b"\x00\x3b\x00"))

    def start_ldc(self, unix_ns: int) -> AsppCommand:
        """Starts sampling without a beacon. Before ASPP 1.5 this has no reply."""
        if self.aspp < (1, 5):
            return self._command(_words(0x0038))
        started = FramedReply((_NODE_DONE,), self.node, _words(0x0039), (0, 1))
        return self._command(_words(0x0039) + unix_ns.to_bytes(8), started)

    def start_legacy(self) -> AsppCommand:
        return AsppCommand(b"\x38" + _words(self.node))

    def reset_radio(self) -> AsppCommand:
        """Resets an LXRS+ node. Other nodes are reset through their EEPROM."""
        return self._echoed(b"\x00\x31\x02")

    def _echoed(self, payload: bytes, sizes: tuple[int, ...] = (0,)) -> AsppCommand:
        refused = FramedReply((_NODE_REFUSED,), self.node, payload, (1,), refused=True)
        return self._command(payload, FramedReply(_NODE_REPLIES, self.node, payload, sizes), refused)

    def _command(self, payload: bytes, *replies: FramedReply) -> AsppCommand:
        version, flags = (3, 0x04) if self.is_v3 else (1, 0x05)
        return AsppCommand(_request(version, flags, 0x00, self.node, payload), replies)
