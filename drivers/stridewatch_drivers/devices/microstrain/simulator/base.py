"""A simulated base station. No I/O: the caller carries the bytes and says what time it is."""

import math
import random
import struct
from collections.abc import Sequence
from dataclasses import dataclass

from stridewatch_drivers.devices.microstrain.protocol import (
    BASE_ADDRESS,
    BEACON_OFF,
    NS_PER_S,
    AsppFrame,
    EepromWord,
    encode_frame,
)
from stridewatch_drivers.devices.microstrain.simulator.node import UNKNOWN_WORD, Dialect, SimulatedNode
from stridewatch_drivers.devices.microstrain.simulator.wire import split_request

_DONE, _REFUSED, _PASSED_ON = 0x31, 0x32, 0x34
_NODE_REPLY_S = 0.05
_ANNOUNCE_EVERY_S = 0.5


@dataclass(frozen=True, slots=True)
class RadioFaults:
    """The share of data packets that are lost, repeated and corrupted, and of node replies that are lost."""

    lost: float = 0.0
    repeated: float = 0.0
    corrupted: float = 0.0
    lost_replies: float = 0.0
    seed: int = 0


@dataclass(frozen=True, slots=True)
class _IdleCall:
    node: int
    request: AsppFrame
    began_s: float


class SimulatedBase:
    """A base and its nodes. Synchronized nodes that share a slot drown each other out.

    Attributes:
        speed: How many times faster than real time the nodes sample.
        announces: Whether idle nodes keep announcing themselves, as though each had just been switched on.
        beacon: The Unix time that it was given and the time when that was, or None while it is off.
        is_hung: While True, the base neither answers nor relays.
        bytes_received: From the host, in all.
    """

    def __init__(
        self,
        dialect: Dialect,
        nodes: Sequence[SimulatedNode],
        *,
        speed: float = 1.0,
        faults: RadioFaults | None = None,
        announces: bool = False,
    ) -> None:
        self.baud = dialect.baud
        self.eeprom = dict(dialect.base)
        self.nodes = {node.address: node for node in nodes}
        self.speed = speed
        self.faults = faults or RadioFaults()
        self.announces = announces
        self.beacon: tuple[int, float] | None = None
        self.is_hung = False
        self.bytes_received = 0
        self._random = random.Random(self.faults.seed)
        self._is_bare = self.eeprom[EepromWord.FIRMWARE] >> 8 < 4
        self._is_200 = self.eeprom[EepromWord.FIRMWARE] >> 8 >= 5
        self._unread = b""
        self._calling: _IdleCall | None = None
        self._relays_legacy = False
        self._announced_s = -math.inf

    def lose_power(self) -> None:
        """Resets the base. The nodes have their own batteries, and go on sampling."""
        self.beacon = self._calling = None
        self._unread = b""
        self._relays_legacy = False

    def receive(self, data: bytes, now_s: float) -> bytes:
        """Takes bytes from the host, and returns the replies."""
        self.bytes_received += len(data)
        if self.is_hung:
            return b""
        self._unread += data
        replies = b""
        while self._unread:
            self._relays_legacy = False
            if self._calling:
                self._unread = self._unread[1:]
                replies += self._end_call(cancelled=True)
                continue
            request, size = split_request(self._unread)
            if not size:
                break
            self._unread = self._unread[size:]
            if isinstance(request, AsppFrame):
                replies += self._serve_frame(request, now_s)
            elif request:
                replies += self._serve_bare(request, now_s)
        return replies

    def poll(self, now_s: float) -> bytes:
        """Returns all that the base sends unprompted by `now_s`."""
        said = [self._continue_call(now_s)]
        announcing = self.announces and now_s >= self._announced_s + _ANNOUNCE_EVERY_S
        if announcing:
            self._announced_s = now_s
        for node in self.nodes.values():
            if self.beacon:
                node.hear_beacon(now_s, self._beacon_s(now_s))
            if self._calling and node.resends:
                continue
            packets = node.packets_due(now_s, self.speed)
            if self._calling or (node.kind == "legacy") != self._relays_legacy:
                continue
            if packets and not self._collides(node):
                said += map(self.over_the_air, packets)
            if announcing and node.kind is None and node.in_range:
                said.append(node.announcement())
        return b"" if self.is_hung else b"".join(said)

    def _collides(self, node: SimulatedNode) -> bool:
        others = (other for other in self.nodes.values() if other is not node and other.kind == "sync")
        return node.kind == "sync" and any(node.slots() & other.slots() for other in others)

    def over_the_air(self, packet: bytes) -> bytes:
        if self._random.random() < self.faults.lost:
            return b""
        if self._random.random() < self.faults.corrupted:
            damaged = bytearray(packet)
            damaged[self._random.randrange(len(packet))] ^= 1 << self._random.randrange(8)
            return bytes(damaged)
        return packet * 2 if self._random.random() < self.faults.repeated else packet

    def _reachable(self, address: int) -> SimulatedNode | None:
        node = self.nodes.get(address)
        if (
            node
            and node.in_range
            and node.eeprom[EepromWord.RADIO_CHANNEL] == self.eeprom[EepromWord.RADIO_CHANNEL]
        ):
            return node
        return None

    def _serve_bare(self, request: bytes, now_s: float) -> bytes:
        code, arguments = request[:1], request[1:]
        if code == b"\x01":
            return code
        if code == b"\x38" and (node := self._reachable(int.from_bytes(arguments))) and node.kind is None:
            node.start("legacy", now_s)
            self._relays_legacy = True
        elif request.startswith(b"\xbe\xac"):
            self._set_beacon(int.from_bytes(request[2:]), now_s)
            return request[:2]
        elif code in b"\x73\x78":
            word = int.from_bytes(arguments[:2])
            if sum(arguments[:-2]) != int.from_bytes(arguments[-2:]) or word == UNKNOWN_WORD:
                return b"\x21"
            if code == b"\x78":
                self.eeprom[word] = int.from_bytes(arguments[2:4])
            value = self.eeprom.get(word, 0).to_bytes(2)
            return code + value + sum(value).to_bytes(2)
        return b""

    def _serve_frame(self, request: AsppFrame, now_s: float) -> bytes:
        if request.type == 0x30:
            return b"" if self._is_bare else self._serve_own(request, now_s)
        if request.flags == 0xFE and request.payload == b"\x00\x90":
            self._calling = _IdleCall(request.address, request, now_s)
            return b"\xaa"
        address = request.address.to_bytes(4 if request.version == 3 else 2)
        passed_on = _passed_on(request, _NODE_REPLY_S, address) if self._is_200 else b"\xaa"
        node = self._reachable(request.address)
        reply = node.answer(request, now_s) if node else b""
        is_lost = self.faults.lost_replies and self._random.random() < self.faults.lost_replies
        return passed_on if is_lost else passed_on + reply

    def _serve_own(self, request: AsppFrame, now_s: float) -> bytes:
        payload = request.payload
        match struct.unpack_from(f">{len(payload) // 2}H", payload):
            case (0x0073 | 0x0078, word, *_) if word == UNKNOWN_WORD:
                return _reply(request, _REFUSED, payload + b"\x01")
            case (0x0001,):
                pass
            case (0x0073, word):
                payload += self.eeprom.get(word, 0).to_bytes(2)
            case (0x0078, word, value):
                self.eeprom[word] = value
            case (0xBEAC, _, _):
                self._set_beacon(int.from_bytes(payload[2:]), now_s)
            case (0xBEAD,):
                time_ns = round(self._beacon_s(now_s) * NS_PER_S)
                payload += struct.pack(">?II", self.beacon is not None, *divmod(time_ns, NS_PER_S))
            case (0x0091, *_) if self._is_200:
                self._calling = _IdleCall(int.from_bytes(payload[2:]), request, now_s)
                return _passed_on(request, math.inf, payload[2:])
            case _:
                return b""
        return _reply(request, _DONE, payload)

    def _continue_call(self, now_s: float) -> bytes:
        call = self._calling
        if call and now_s >= call.began_s + _NODE_REPLY_S and (node := self._reachable(call.node)):
            node.set_idle()
            return self._end_call(cancelled=False)
        return b""

    def _end_call(self, *, cancelled: bool) -> bytes:
        assert self._calling
        request, self._calling = self._calling.request, None
        if request.type == 0x30:
            return _reply(request, _DONE, request.payload + bytes([cancelled]))
        return b"\x21\x01" if cancelled else b"\x90\x01"

    def _set_beacon(self, unix_s: int, now_s: float) -> None:
        self.beacon = None if unix_s == BEACON_OFF else (unix_s, now_s)

    def _beacon_s(self, now_s: float) -> float:
        return self.beacon[0] + (now_s - self.beacon[1]) * self.speed if self.beacon else 0.0


def _reply(request: AsppFrame, packet_type: int, payload: bytes) -> bytes:
    flags = 0x07 if request.version == 1 else 0x08
    return encode_frame(AsppFrame(request.version, flags, packet_type, BASE_ADDRESS, payload))


def _passed_on(request: AsppFrame, wait_s: float, node: bytes) -> bytes:
    return _reply(request, _PASSED_ON, request.payload[:2] + struct.pack(">Bf", 0, wait_s) + node)
