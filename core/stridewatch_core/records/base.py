"""What all records have in common."""

from collections.abc import Callable, Iterable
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
    """An immutable record that is always valid JSON: a missing value is None, never NaN."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


Model = TypeVar("Model", bound=BaseModel)


def with_fields(
    names: Iterable[str], annotation: Any = float | None, default: Any = None
) -> Callable[[type[Model]], type[Model]]:
    """Make a class decorator that gives a model each of these fields that it does not spell out.

    This is how a model follows the declared measures. The added fields come last and have a default, so
    what was stored before a measure existed can still be read. A field that a model does not know is ignored.
    """

    def add_fields(model: type[Model]) -> type[Model]:
        added: dict[str, Any] = {
            name: (annotation, default) for name in names if name not in model.model_fields
        }
        if not added:
            return model
        return create_model(
            model.__name__, __base__=model, __module__=model.__module__, __doc__=model.__doc__, **added
        )

    return add_fields
