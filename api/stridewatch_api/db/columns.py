"""The tables' base class, and column types that hide the differences between databases."""

import json
import secrets
from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic_core import from_json
from sqlalchemy import JSON, DateTime, Dialect, Double, MetaData, Text, TypeDecorator, bindparam
from sqlalchemy.orm import DeclarativeBase, mapped_column

from stridewatch_api.clock import now


class UtcDateTime(TypeDecorator[datetime]):
    """A time that is stored and read in UTC.

    SQLite keeps no zone, and PostgreSQL answers in the connection's.
    """

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


class StorableText(TypeDecorator[str]):
    """Text with the characters that a database cannot store replaced.

    PostgreSQL fails on a NUL, even in a query, and both databases on half a surrogate pair.
    """

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and value.encode(errors="replace").decode().replace("\0", "\ufffd")


# For a query that is built once: the server's clock is read each time that it runs.
NOW = bindparam("now", callable_=now, type_=UtcDateTime())


def read_json(text: str | bytes) -> Any:
    try:
        return from_json(text)
    except ValueError:
        # The slower parser also reads half a surrogate pair, as a file's name may hold.
        return json.loads(text)


def new_id() -> str:
    return secrets.token_hex(8)


Id = Annotated[str, mapped_column(primary_key=True, default=new_id)]
CreatedAt = Annotated[datetime, mapped_column(default=now)]
Json = dict[str, Any]


class BaseRow(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map = {  # noqa: RUF012
        datetime: UtcDateTime,
        float: Double,
        str: StorableText,
        Json: JSON(none_as_null=True),
        list[str]: JSON,
        list[Json]: JSON,
    }
