"""What all records have in common."""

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
    if not 1970 <= moment.year < 3000:
        raise ValueError("the year must be between 1970 and 2999")
    return moment


SensorId = Annotated[str, Field(min_length=1, max_length=128)]
Moment = Annotated[
    AwareDatetime,
    AfterValidator(_within_range),
    PlainSerializer(lambda moment: moment.isoformat(timespec="milliseconds"), str, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]


class Record(BaseModel):
    """Immutable and always valid JSON: a missing value is None, never NaN."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)
