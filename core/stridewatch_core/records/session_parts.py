"""A session in several MQTT messages, for a broker that will not take it in one."""

import zlib
from collections.abc import Iterable
from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from stridewatch_core.errors import InputError
from stridewatch_core.records.base import Record

MAX_PART_BYTES = 1_000_000
MAX_PARTS = 20_000

# Room for a part's fields other than its data and its session's id.
_OVERHEAD_BYTES = 200


class PartPosition(Record):
    """`index` counts from 0. `size_bytes` and `crc32` are those of all the parts' data together."""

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
    """Joined and inflated, the parts' `data` are the very bytes of a `SessionMessage`.

    The id is where a session has it, so that a 0.1.0 server answers with a refusal and not with silence.
    """

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    format: Literal[2] = 2
    part: PartPosition
    summary: SummaryId
    data: bytes = Field(min_length=1)


def split_session(session_id: str, payload: bytes, max_part_bytes: int) -> list[bytes]:
    """The messages that carry `payload`. The same arguments give the same parts."""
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
    """The payload, from each part's data in order. One over `max_bytes` is cut off just past that."""
    inflater = zlib.decompressobj()
    try:
        payload = inflater.decompress(b"".join(data), max_bytes + 1)
    except zlib.error:
        payload = b""
    if not inflater.eof and len(payload) <= max_bytes:
        raise InputError("the session's parts do not make a whole zlib stream")
    return payload
