"""MQTT topics and payloads. The payload of `metrics` is a plain list of frames."""

from typing import Literal

from pydantic import Field, field_validator

from stridewatch_core.records.base import Record, SensorId
from stridewatch_core.records.sessions import Session
from stridewatch_core.samples import Source

TOPIC_ROOT = "stridewatch/v1"

Channel = Literal["metrics", "status", "sessions", "notices", "receipts", "commands"]
Link = Literal["connecting", "streaming", "reconnecting", "ended", "failed"]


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
    """Entropy has drifted from the run's opening minutes. `t` is the Unix time of the frame that showed it.

    `change` is a share of `opening`, so -0.15 is a fall of 15%.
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
    """The session is committed (or was already), or else `refused` says why it never can be."""

    session_id: str
    refused: str | None = None


class Command(Message):
    """`end-session` spares a session first seen at or after `before_s`. A test ends it at both its ends."""

    action: Literal["end-session", "start-test", "stop-test"]
    sensor: SensorId
    before_s: float | None = None
    test_id: str | None = None


class DeviceStatus(Record):
    uri: str
    link: Link
    detail: str | None = None
    reconnects: int = 0


class SensorStatus(Record):
    """`lost_samples` includes `overrun_samples`, which reached the gateway while its ring was full."""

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
    """Retained. The last will is one of these with `online` false.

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
