"""The bases of request and response bodies, and the fields that several of them have."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, tzinfo
from functools import cache
from typing import Annotated, Any
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints

Note = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=10_000)]
MAX_FAULTS_LISTED = 5


class Body(BaseModel):
    """The base of request bodies. A misspelt field is refused rather than ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class View(BaseModel):
    model_config = ConfigDict(from_attributes=True)


def _one_line(text: str) -> str:
    if any(unicodedata.category(character) == "Cc" for character in text):
        raise ValueError("must be one line, with no control characters")
    return unicodedata.normalize("NFC", text)


@cache
def _zones_by_lower_case() -> dict[str, str]:
    # "localtime" is the server's own zone, which is never used.
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


def _known_zone(name: str) -> str:
    if zone := _zones_by_lower_case().get(name.strip().lower()):
        return zone
    raise ValueError("not a time zone; give a name such as America/Chicago")


def _in_our_era(moment: date) -> date:
    if not 1970 <= moment.year < 3000:
        raise ValueError("the year must be between 1970 and 2999")
    return moment


def _with_its_plus(time: object) -> object:
    """Restore the `+` of an offset, which arrives in a query as a space unless it was escaped."""
    return re.sub(r"(?<=:\d\d)(\.\d+)? (?=\d\d:?\d\d\Z)", r"\1+", time) if isinstance(time, str) else time


def in_zone(moment: datetime | None, zone: tzinfo) -> datetime | None:
    """Convert a `TeamTime` to UTC, reading one with no offset in `zone`."""
    return moment and moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)


Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=128), AfterValidator(_one_line)
]
Placement = Annotated[Name, AfterValidator(str.lower), Field(examples=["hip"])]
ZoneName = Annotated[str, AfterValidator(_known_zone), Field(examples=["America/Chicago"])]
Day = Annotated[date, AfterValidator(_in_our_era)]
TeamTime = Annotated[
    datetime,
    BeforeValidator(_with_its_plus),
    AfterValidator(_in_our_era),
    Field(description="A date, or a time with no offset, is read in the team's zone."),
]


def describe_faults(faults: Sequence[Mapping[str, Any]]) -> str:
    """Put Pydantic's errors in a line. The values stay out, since one may be a secret."""
    return "; ".join(
        f"{'.'.join(map(str, fault['loc']))}: {fault['msg'].removeprefix('Value error, ')}".removeprefix(": ")
        for fault in faults[:MAX_FAULTS_LISTED]
    )
