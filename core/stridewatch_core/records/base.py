"""What all records have in common."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    WithJsonSchema,
    create_model,
)

from stridewatch_core.measures import Measure

# A clock that was never set starts at 1970 in some zone, which is still 1969 in others.
_MIN_DATE, _MAX_DATE = date(1969, 12, 30), date(2999, 12, 31)


def _within_range(timestamp: AwareDatetime) -> AwareDatetime:
    if not _MIN_DATE <= timestamp.date() <= _MAX_DATE:
        raise ValueError("the year must be between 1970 and 2999")
    return timestamp


SensorId = Annotated[str, Field(min_length=1, max_length=128)]
Timestamp = Annotated[
    AwareDatetime,
    AfterValidator(_within_range),
    PlainSerializer(lambda timestamp: timestamp.isoformat("T", "milliseconds"), str, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]


class Record(BaseModel):
    """An immutable record that is always valid JSON: a missing value is None, never NaN."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


Model = TypeVar("Model", bound=BaseModel)


def with_measures(
    measures: Mapping[str, Measure],
    annotation: Any = float | None,
    default_factory: Callable[..., Any] | None = None,
) -> Callable[[type[Model]], type[Model]]:
    """Make a class decorator that gives a model a field for each of `measures` that it does not spell out.

    The added fields come last. They default to None, or to what `default_factory` makes, so a record from
    before a measure was declared can still be read. A newer record's unknown fields are ignored.
    """
    default: dict[str, Any] = {"default_factory": default_factory} if default_factory else {"default": None}

    def add_fields(model: type[Model]) -> type[Model]:
        added: dict[str, Any] = {
            name: (annotation, Field(description=f"{measure.heading}. {measure.meaning}", **default))
            for name, measure in measures.items()
            if name not in model.model_fields
        }
        if not added:
            return model
        return create_model(
            model.__name__, __base__=model, __module__=model.__module__, __doc__=model.__doc__, **added
        )

    return add_fields
