"""What all records have in common."""

from datetime import date
from typing import Annotated

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    WithJsonSchema,
)


def _within_range(moment: AwareDatetime) -> AwareDatetime:
    # A clock that was never set starts at 1970 in some zone, which is still 1969 in others.
    if not date(1969, 12, 30) <= moment.date() < date(3000, 1, 1):
        raise ValueError("the year must be between 1970 and 2999")
    return moment


SensorId = Annotated[str, Field(min_length=1, max_length=128)]
Timestamp = Annotated[
    AwareDatetime,
    AfterValidator(_within_range),
    PlainSerializer(lambda moment: moment.isoformat(timespec="milliseconds"), str, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]


class Record(BaseModel):
    """Immutable and always valid JSON: a missing value is None, never NaN."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)
