"""One row of a small table, whose cells are read as text, numbers, dates or answers."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

from stridewatch_core import InputError
from stridewatch_drivers.tables.dates import (
    SPREADSHEET_DAYS,
    SPREADSHEET_EPOCH,
    DateOrder,
    parse_moment,
    settle_date_order,
    split_clock,
)
from stridewatch_drivers.tables.text import is_missing, parse_number, quote

_YES = frozenset({"yes", "y", "true", "t", "1", "x", "ja", "oui", "si", "sí", "wahr", "vrai"})
_NO = frozenset({"no", "n", "false", "f", "0", "nein", "non", "nee", "falsch", "faux"})
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+")


@dataclass(frozen=True)
class Conventions:
    """What a table's rows have in common. A date such as 25/3/2026 anywhere settles 3/4/2026 too."""

    name: str
    headings: list[str]
    places: Mapping[str, int | None]
    rows: list[list[str]]
    stated_order: DateOrder | None
    usual_mark: str | None
    required: frozenset[str]

    @cached_property
    def date_order(self) -> DateOrder | None:
        places = [place for place in self.places.values() if place is not None]
        cells = {row[place] for row in self.rows for place in places if len(row[place]) < 60}
        return self.stated_order or settle_date_order(cells)

    @cached_property
    def decimal_marks(self) -> set[str | None]:
        return set(_evident_marks(cell for row in self.rows for cell in row)) or {self.usual_mark}


@dataclass(frozen=True, slots=True)
class Row:
    """A column is asked for by its `Column.name`, or by its heading. An empty or absent cell gives None."""

    line: int
    cells: list[str]
    conventions: Conventions

    def text(self, column: str) -> str | None:
        place = self._place(column)
        return None if place is None else self.cells[place] or None

    def number(self, column: str) -> float | None:
        text = self._value(column)
        if text is None:
            return None
        doubtful = _THOUSANDS_OR_DECIMAL.fullmatch(text)
        if doubtful and doubtful[1] not in self.conventions.decimal_marks:
            whole, decimal = text.replace(doubtful[1], ""), text.replace(",", ".")
            raise self.error(f"{quote(text)} could be {whole} or {decimal}; write {whole} or {text}0", column)
        number = parse_number(text)
        if number is None:
            raise self.error(f"{quote(text)} is not a number; correct it", column)
        return number

    def date(self, column: str) -> dt.date | None:
        moment = self.moment(column)
        return moment.date() if moment else None

    def moment(self, column: str) -> dt.datetime | None:
        """Midnight if the cell has no time of day, and naive unless it has an offset."""
        text = self._value(column)
        if text is None:
            return None
        days = parse_number(text)
        if days and SPREADSHEET_DAYS[0] < days < SPREADSHEET_DAYS[1]:
            return dt.datetime.combine(SPREADSHEET_EPOCH, dt.time()) + dt.timedelta(0, round(days * 86_400))
        with self.blamed(column):
            return parse_moment(text, self.conventions.date_order)

    def has_time_of_day(self, column: str) -> bool:
        """Tells a whole day from its midnight."""
        moment = self.moment(column)
        is_written = split_clock(self.text(column) or "")[1] is not None
        return moment is not None and (is_written or moment.time() != dt.time())

    def yes_or_no(self, column: str) -> bool | None:
        text = self._value(column)
        if text is None:
            return None
        if text.casefold() not in _YES | _NO:
            raise self.error(f"{quote(text)} is neither yes nor no; correct it", column)
        return text.casefold() in _YES

    def error(self, fault: str, column: str | None = None) -> InputError:
        """An error to raise, which names the file, this line and the column."""
        place = None if column is None else self._place(column)
        heading = "" if place is None else f", column {quote(self.conventions.headings[place])}"
        return InputError(f"{self.conventions.name}, line {self.line}{heading}: {fault}")

    @contextmanager
    def blamed(self, column: str | None = None) -> Iterator[None]:
        """Put this row's place before any `InputError` that is raised inside."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error), column) from None

    def _value(self, column: str) -> str | None:
        text = self.text(column)
        if text is None or not is_missing(text):
            return text
        if column in self.conventions.required:
            raise self.error(f"{quote(text)} gives no value; fill it in, or remove the row", column)
        return None

    def _place(self, column: str) -> int | None:
        if column in self.conventions.places:
            return self.conventions.places[column]
        return self.conventions.headings.index(column)


def _evident_marks(cells: Iterable[str]) -> Iterator[str]:
    for cell in cells:
        if (decimal := _DECIMAL.fullmatch(cell)) and not _THOUSANDS_OR_DECIMAL.fullmatch(cell):
            yield decimal[1]
