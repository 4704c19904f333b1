"""Bounds on what other programs send, so that one absurd value cannot break every page that shows it."""

from datetime import timedelta

from pydantic import BaseModel

from stridewatch_core import MEASURES, InputError
from stridewatch_core.records import SessionSummary
from stridewatch_drivers.formats import MAX_RATE_HZ, MIN_RATE_HZ

MAX_SESSION_LENGTH = timedelta(days=7)
MAX_TEXT_LENGTH = 10_000
# Its square is still a float, and it fits a database's integer.
MAX_NUMBER = 10**18
KIB, MIB, GIB = 2**10, 2**20, 2**30


def check_summary(summary: SessionSummary) -> None:
    check_values(summary)
    if not all(MIN_RATE_HZ <= rate <= MAX_RATE_HZ for rate in (summary.rate_hz, summary.setup.rate_hz)):
        raise InputError(f"rate_hz must be {MIN_RATE_HZ} to {MAX_RATE_HZ:,} samples a second")
    started_at, ended_at = summary.started_at, summary.ended_at
    span_s = (ended_at - started_at).total_seconds() if started_at and ended_at else 0.0
    if max(span_s, summary.running_s) > MAX_SESSION_LENGTH.total_seconds():
        raise InputError(
            f"the session lasts over {MAX_SESSION_LENGTH.days} days; check its times and running_s"
        )
    for name, measure in MEASURES.items():
        if measure.nonnegative and (getattr(summary, name) or 0) < 0:
            raise InputError(f"{name} cannot be negative")


def check_values(value: object, name: str = "") -> None:
    """Refuse an absurd number or text anywhere in a record. `name` is the field that holds `value`."""
    if isinstance(value, int | float):
        if abs(value) > MAX_NUMBER:
            raise InputError(f"{name} is beyond any real value; check its unit")
    elif isinstance(value, str):
        if len(value) > MAX_TEXT_LENGTH:
            raise InputError(f"{name} is over {MAX_TEXT_LENGTH:,} characters long")
        if value != value.encode(errors="replace").decode() or "\0" in value:
            raise InputError(f"{name} holds a NUL or half a surrogate pair; send plain text")
    elif isinstance(value, BaseModel):
        for field, part in vars(value).items():
            check_values(part, field)
    elif isinstance(value, dict):
        check_values([*value, *value.values()], name)
    elif isinstance(value, list):
        for part in value:
            check_values(part, name)


def size_in_words(size_bytes: int) -> str:
    unit, name = next(pair for pair in ((GIB, "GiB"), (MIB, "MiB"), (KIB, "KiB")) if size_bytes >= pair[0])
    return f"{size_bytes // unit} {name}"
