"""MQTT topics and payloads. The payload of `metrics` is a plain list of frames.

A session may be sent in several parts, for a broker that will not take it in one message.
"""

import zlib
from collections.abc import Iterable
from typing import Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from stridewatch_core.errors import InputError
from stridewatch_core.records.base import Record, SensorId
from stridewatch_core.records.sessions import Session
from stridewatch_core.samples import Source

TOPIC_ROOT = "stridewatch/v1"
Channel = Literal["metrics", "status", "sessions", "notices", "receipts", "commands"]
Link = Literal["connecting", "streaming", "reconnecting", "ended", "failed"]
MAX_PART_BYTES = 1_000_000
MAX_PARTS = 20_000
# Room for a part's fields other than its data and its session's id.
_OVERHEAD_BYTES = 200


def topic(gateway: str, channel: Channel) -> str:
    """The topic of one gateway's channel; with `+` for the gateway, a filter for that of all."""
    return f"{TOPIC_ROOT}/{gateway}/{channel}"


class Message(Record):
    format: Literal[1] = 1

    @field_validator("format", mode="before")
    @classmethod
    def _is_not_newer(cls, version: object) -> object:
        if isinstance(version, int) and version > 1:
            raise ValueError("a newer stridewatch sent this; upgrade the one that received it")
        return version


class SessionMessage(Message, Session):
    """A finished session, resent until its receipt comes.

    `first_seen_s` is the gateway's own clock when the running began. It decides whose session this is,
    because the stamps of a fast replay run ahead of the clock by which assignments are made.
    """

    first_seen_s: float | None = None


class Notice(Message):
    """Says that entropy has drifted from the run's opening minutes.

    `t` is the Unix time of the frame that showed it. `change` is a share of `opening`, so -0.15 is a
    fall of 15%.
    """

    kind: Literal["entropy-drift"] = "entropy-drift"
    sensor: SensorId
    t: float
    direction: Literal["higher", "lower"]
    change: float
    opening: float
    recent: float
    speed_kmh: float | None = None
    cadence_spm: float | None = None
    text: str


class Receipt(Message):
    """Says that a session is stored, unless `refused` says why it never can be."""

    session_id: str
    refused: str | None = None


class Command(Message):
    """Tells a gateway to end a sensor's session, or to start or stop a treadmill test.

    `end-session` spares a session first seen at or after `before_s`. A test ends the session when it starts
    and when it stops.
    """

    action: Literal["end-session", "start-test", "stop-test"]
    sensor: SensorId
    before_s: float | None = None
    test_id: str | None = None


class DeviceStatus(Record):
    """The state of the link to a device.

    Attributes
    ----------
    uri : str
        The device's URI.
    link : str
        `connecting`, `streaming`, `reconnecting`, `ended` or `failed`.
    detail : str or None
        What went wrong, if anything did.
    reconnects : int
        How many times the link has been made again.
    """

    uri: str
    link: Link
    detail: str | None = None
    reconnects: int = 0


class SensorStatus(Record):
    """One sensor's link and counters.

    `lost_samples` includes `overrun_samples`, which reached the gateway while its ring was full.
    """

    sensor: SensorId
    link: Link
    detail: str | None = None
    model: str = "unknown"
    source: Source = "unknown"
    rate_hz: float | None = None
    true_rate_hz: float | None = None
    battery_pct: float | None = None
    samples: int = 0
    lost_samples: int = 0
    overrun_samples: int = 0
    loss_visible: bool = True


class GatewayStatus(Message):
    """A gateway's state, as a retained message. Its last will is one of these with `online` false.

    Attributes:
        set_aside_sessions: Kept on the gateway's disk because they were refused or cannot be read.
        dropped_frames: Live frames shed during an outage or overload. Their sessions are whole all the same.
        sensors_behind: Sensors whose samples wait on disk until there is time to analyse them.
        warnings: What someone should look into, each with its remedy.
    """

    gateway: str
    online: bool
    t: float | None = None
    devices: list[DeviceStatus] = Field(default_factory=list)
    sensors: list[SensorStatus] = Field(default_factory=list)
    outbox_sessions: int = 0
    set_aside_sessions: int = 0
    dropped_frames: int = 0
    sensors_behind: int = 0
    capture_bytes: int = 0
    capture_limit_bytes: int | None = None
    warnings: list[str] = Field(default_factory=list)


class PartPosition(Record):
    """Where a part lies among those of its session.

    `index` counts from 0. `size_bytes` and `crc32` are those of all the parts' data together.
    """

    index: int = Field(ge=0)
    count: int = Field(ge=1, le=MAX_PARTS)
    size_bytes: int = Field(ge=1)
    crc32: int = Field(ge=0, lt=2**32)

    @model_validator(mode="after")
    def _is_within_count(self) -> Self:
        if self.index >= self.count:
            raise ValueError("index must be less than count")
        return self


class SummaryId(Record):
    id: str = Field(max_length=10_000)


class SessionPart(Record):
    """One part of a session. Joined and inflated, the parts' `data` are the bytes of a `SessionMessage`.

    The id is where a session has it, so that a 0.1.0 server answers with a refusal and not with silence.
    """

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    format: Literal[2] = 2
    part: PartPosition
    summary: SummaryId
    data: bytes = Field(min_length=1)


def split_session(session_id: str, payload: bytes, max_part_bytes: int) -> list[bytes]:
    """Split `payload` into the messages that carry it. The same arguments give the same parts."""
    packed, summary = zlib.compress(payload, level=1), SummaryId(id=session_id)
    room_bytes = max_part_bytes - _OVERHEAD_BYTES - len(summary.model_dump_json().encode())
    step_bytes = max(room_bytes // 4, 1) * 3
    starts, crc32 = range(0, len(packed), step_bytes), zlib.crc32(packed)
    return [
        SessionPart.model_construct(
            part=PartPosition.model_construct(
                index=index, count=len(starts), size_bytes=len(packed), crc32=crc32
            ),
            summary=summary,
            data=packed[start : start + step_bytes],
        )
        .model_dump_json()
        .encode()
        for index, start in enumerate(starts)
    ]


def join_session(data: Iterable[bytes], max_bytes: int) -> bytes:
    """Rebuild the payload from each part's data, in order. One over `max_bytes` is cut off just past that."""
    inflater = zlib.decompressobj()
    try:
        payload = inflater.decompress(b"".join(data), max_bytes + 1)
    except zlib.error:
        payload = b""
    if not inflater.eof and len(payload) <= max_bytes:
        raise InputError("the session's parts do not make a whole zlib stream")
    return payload
