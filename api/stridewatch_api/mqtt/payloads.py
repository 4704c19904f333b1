"""Reads a gateway's bytes into records, in bounded time and memory. Each reader raises `InputError`.

Parsing costs by the value and validating by the fault, so values are counted first, on the bytes.
"""

import re
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import Field, TypeAdapter, ValidationError, create_model
from pydantic_core import from_json, to_json

from stridewatch_api.domain import (
    KIB,
    MAX_NUMBER,
    MIB,
    check_summary,
    check_values,
    describe_faults,
    size_in_words,
)
from stridewatch_core import Activity, InputError
from stridewatch_core.records import Frame, GatewayStatus, Notice, Series, SessionMessage, SessionPart

Parsed = TypeVar("Parsed")


@dataclass(frozen=True, slots=True)
class PayloadLimit:
    size_bytes: int
    values: int
    lists_and_objects: int = 20_000


MAX_GATEWAY_NAME_LENGTH = 64
MAX_WINDOWS = 200_000
MESSAGE_LIMIT = PayloadLimit(size_bytes=1 * MIB, values=50_000)
SESSION_LIMIT = PayloadLimit(
    size_bytes=64 * MIB, values=MESSAGE_LIMIT.values + len(Series.model_fields) * MAX_WINDOWS
)

# It becomes a step of a URL's path.
_SESSION_ID = re.compile(r"\w[\w.:-]*")
_FRAMES = TypeAdapter[list[Frame]](Annotated[list[Frame], Field(fail_fast=True)])
_STATUS = TypeAdapter(GatewayStatus)
_NOTICE = TypeAdapter(Notice)
_SESSION = TypeAdapter(SessionMessage)


def _bounded_series() -> TypeAdapter[Series]:
    """Build a validator for a series, whose lists are too long for `check_values` to walk.

    Each list is bounded, and stops at its first fault.
    """
    in_bounds = Field(ge=-MAX_NUMBER, le=MAX_NUMBER)
    number = Annotated[float, in_bounds]
    items: dict[str, Any] = dict.fromkeys(Series.model_fields, number | None)
    items |= {"t": number, "activity": Activity, "lost_samples": Annotated[int, in_bounds]}
    columns: dict[str, Any] = {
        name: (
            list[item],  # type: ignore[valid-type]
            # An older gateway sends no column for a newer measure.
            Field(
                fail_fast=True,
                max_length=MAX_WINDOWS,
                default_factory=Series.model_fields[name].default_factory,  # type: ignore[arg-type]
            ),
        )
        for name, item in items.items()
    }
    return TypeAdapter(create_model("BoundedSeries", __base__=Series, **columns))


_SERIES = _bounded_series()


def check_gateway_in_topic(name: str) -> str:
    if not (0 < len(name) <= MAX_GATEWAY_NAME_LENGTH and name.isprintable()):
        raise InputError(f"a gateway's name must be 1 to {MAX_GATEWAY_NAME_LENGTH} printable characters")
    return name


def read_frames(payload: bytes) -> list[Frame]:
    return _read(_FRAMES, payload)


def read_status(payload: bytes) -> GatewayStatus:
    return _read(_STATUS, payload)


def read_notice(payload: bytes) -> Notice:
    return _read(_NOTICE, payload)


def read_session(payload: bytes) -> SessionMessage:
    fields = _parse(payload, SESSION_LIMIT)
    if not isinstance(fields, dict):
        raise InputError("a session must be an object with a summary and a series")
    columns = fields.pop("series", None)
    _check_limit(to_json(fields), MESSAGE_LIMIT)
    message = _validate(_SESSION, fields | {"series": Series.empty()})
    if not _SESSION_ID.fullmatch(message.summary.id):
        raise InputError("summary.id may hold only letters, digits and _ . : -, such as a UUID")
    check_summary(message.summary)
    return message.model_copy(update={"series": _validate(_SERIES, columns, "series: ")})


def read_part(payload: bytes) -> SessionPart | None:
    """Read a part of a session, which gives its format and position first. Any other message is None."""
    try:
        opening = from_json(payload[:KIB], allow_partial=True)
    except ValueError:
        return None
    if not (isinstance(opening, dict) and opening.get("format") == 2 and "part" in opening):
        return None
    _check_limit(payload, MESSAGE_LIMIT)
    try:
        message = SessionPart.model_validate_json(payload)
    except ValidationError as error:
        raise InputError(describe_faults(error.errors(include_url=False, include_input=False))) from None
    _check_size(message.part.size_bytes, SESSION_LIMIT)
    return message


def session_id_in(payload: bytes) -> str | None:
    """Find the session's id, in order to refuse a message that cannot be read as a whole."""
    try:
        session_id = from_json(payload[: 64 * KIB], allow_partial=True)["summary"]["id"]
    except (ValueError, LookupError, TypeError):
        return None
    return session_id if isinstance(session_id, str) else None


def _read(adapter: TypeAdapter[Parsed], payload: bytes) -> Parsed:
    record = _validate(adapter, _parse(payload, MESSAGE_LIMIT))
    check_values(record)
    return record


def _parse(payload: bytes, limit: PayloadLimit) -> object:
    _check_limit(payload, limit)
    try:
        return from_json(payload, allow_inf_nan=False)
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None


def _check_size(size_bytes: int, limit: PayloadLimit) -> None:
    if size_bytes > limit.size_bytes:
        raise InputError(f"the message is over the limit of {size_in_words(limit.size_bytes)}")


def _check_limit(payload: bytes, limit: PayloadLimit) -> None:
    _check_size(len(payload), limit)
    if payload.count(b",") > limit.values:
        raise InputError(f"the message holds over {limit.values:,} values")
    if payload.count(b"[") + payload.count(b"{") > limit.lists_and_objects:
        raise InputError(f"the message holds over {limit.lists_and_objects:,} lists and objects")


def _validate(adapter: TypeAdapter[Parsed], value: object, where: str = "") -> Parsed:
    try:
        return adapter.validate_python(value)
    except ValidationError as error:
        faults = error.errors(include_url=False, include_context=False, include_input=False)
        raise InputError(where + describe_faults(faults)) from None
