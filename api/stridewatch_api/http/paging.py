"""Lists come a page at a time. A cursor holds the last row's place, so rows added meanwhile shift nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import BaseModel, TypeAdapter
from sqlalchemy import Date, Select, tuple_
from sqlalchemy.orm import InstrumentedAttribute

from stridewatch_api.db import Db, UtcDateTime
from stridewatch_core import InputError
from stridewatch_core.records import Timestamp

Item = TypeVar("Item")
Key = InstrumentedAttribute[Any]
_PLACE = TypeAdapter(list[str])
_MOMENT = TypeAdapter(Timestamp)


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None


@dataclass
class PageRequest:
    limit: Annotated[int, Query(ge=1, le=1000)] = 100
    cursor: Annotated[str | None, Query(description="The `next` of the page before.")] = None

    def fetch(
        self,
        db: Db,
        query: Select[Any],
        keys: tuple[Key, ...],
        present: Callable[[Any], Item],
        *,
        descending: bool = False,
    ) -> Page[Item]:
        """Give one page of `query` in the order of `keys`: text, dates or times that are together unique."""
        rows, cursor = self.fetch_rows(db, query, keys, descending=descending)
        return Page(items=[present(row) for row in rows], next=cursor)

    def fetch_rows(
        self, db: Db, query: Select[Any], keys: tuple[Key, ...], *, descending: bool = False
    ) -> tuple[Sequence[Any], str | None]:
        """Give the page's rows, and the cursor of the next page if there is one."""
        if self.cursor:
            place = _read_cursor(self.cursor, keys)
            query = query.where(tuple_(*keys) < place if descending else tuple_(*keys) > place)
        query = query.order_by(*(key.desc() if descending else key for key in keys))
        rows = db.scalars(query.limit(self.limit + 1)).all()
        cursor = _write_cursor(rows[self.limit - 1], keys) if len(rows) > self.limit else None
        return rows[: self.limit], cursor


Paging = Annotated[PageRequest, Depends()]


def _write_cursor(row: object, keys: tuple[Key, ...]) -> str:
    values = (getattr(row, key.key) for key in keys)
    place = [value.isoformat() if isinstance(value, date) else value for value in values]
    return _PLACE.dump_json(place).hex()


def _read_cursor(cursor: str, keys: tuple[Key, ...]) -> tuple[object, ...]:
    try:
        place = _PLACE.validate_json(bytes.fromhex(cursor))
        return tuple(_read_key(key, text) for key, text in zip(keys, place, strict=True))
    except ValueError:
        raise InputError("the cursor is not one that this list gave; use `next` as it came") from None


def _read_key(key: Key, text: str) -> object:
    if isinstance(key.type, UtcDateTime):
        return _MOMENT.validate_python(text)
    return date.fromisoformat(text) if isinstance(key.type, Date) else text
