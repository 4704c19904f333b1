"""Reads a roster or any other small table, however it was saved, and its cells as text, numbers or dates."""

import datetime as dt
import itertools
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from stridewatch_core import InputError, file_errors
from stridewatch_drivers.tables.dates import (
    SPREADSHEET_DAYS,
    SPREADSHEET_EPOCH,
    DateOrder,
    infer_date_order,
    parse_date_order,
    parse_datetime,
    split_clock,
)
from stridewatch_drivers.tables.sheets import (
    MAX_TABLE_BYTES,
    Line,
    Worksheet,
    collect_sheet,
    csv_lines,
    decode_table,
    xlsx_sheets,
)
from stridewatch_drivers.tables.text import SEPARATORS, is_missing, parse_number, quote

_YES = frozenset({"yes", "y", "true", "t", "1", "x", "ja", "oui", "si", "sí", "wahr", "vrai"})
_NO = frozenset({"no", "n", "false", "f", "0", "nein", "non", "nee", "falsch", "faux"})
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+")
_TOP_LINES = 60


@dataclass(frozen=True, slots=True)
class Column:
    """A column by its meaning. Headings match whatever their case, accents, spacing and brackets.

    Where several match, `name` wins, and then the aliases in their order. A required column must be there,
    and filled in every row.
    """

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True


@dataclass(frozen=True)
class _TableConventions:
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
        return self.stated_order or infer_date_order(cells)

    @cached_property
    def decimal_marks(self) -> set[str | None]:
        return set(_evident_marks(cell for row in self.rows for cell in row)) or {self.usual_mark}


@dataclass(frozen=True, slots=True)
class SheetRow:
    """One row of a small table, whose cells are read as text, numbers, dates or answers.

    A column is asked for by its `Column.name`, or by its heading. An empty or absent cell gives None.
    """

    line: int
    cells: list[str]
    conventions: _TableConventions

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
        moment = self.date_time(column)
        return moment.date() if moment else None

    def date_time(self, column: str) -> dt.datetime | None:
        """Read a date and time. It is midnight with no time of day, and naive with no offset."""
        text = self._value(column)
        if text is None:
            return None
        days = parse_number(text)
        if days and SPREADSHEET_DAYS[0] < days < SPREADSHEET_DAYS[1]:
            return dt.datetime.combine(SPREADSHEET_EPOCH, dt.time()) + dt.timedelta(0, round(days * 86_400))
        with self.locate_errors(column):
            return parse_datetime(text, self.conventions.date_order)

    def has_time_of_day(self, column: str) -> bool:
        """Whether the cell gives a time of day, which tells a midnight from a whole day."""
        moment = self.date_time(column)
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
        """Make an error that names the file, this line and the column."""
        place = None if column is None else self._place(column)
        heading = "" if place is None else f", column {quote(self.conventions.headings[place])}"
        error = InputError(f"{self.conventions.name}, line {self.line}{heading}: {fault}")
        error.file_name = self.conventions.name
        return error

    @contextmanager
    def locate_errors(self, column: str | None = None) -> Iterator[None]:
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


@dataclass(frozen=True, slots=True)
class Table:
    """A small table that has been read. `found` gives the heading under which each column was found."""

    headings: list[str]
    found: dict[str, str]
    rows: list[SheetRow]
    warnings: list[str]


def read_table(
    source: str | os.PathLike[str] | bytes,
    columns: Sequence[Column] = (),
    *,
    name: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    is_wanted_sheet: Callable[[list[str]], bool] = lambda headings: True,
) -> Table:
    """Read a CSV or xlsx file, or its bytes. Title rows, empty rows and repeated headers are passed over.

    `name` is what errors call the file. `encoding` serves only text that is not Unicode. Of a workbook's
    sheets, those whose headings satisfy `is_wanted_sheet` come first.
    """
    order = parse_date_order(date_order)
    name = name or ("the table" if isinstance(source, bytes) else Path(source).name)
    with file_errors(name):
        content = source if isinstance(source, bytes) else _read_bounded(Path(source))
        if len(content) > MAX_TABLE_BYTES:
            raise InputError(f"it is over {MAX_TABLE_BYTES >> 20} MiB; split it")
        if content.startswith(b"PK\x03\x04"):
            sheet, warning = _best_sheet(xlsx_sheets(content), columns, is_wanted_sheet)
            usual_mark: str | None = "."
        else:
            text, warning = decode_table(content, encoding)
            separator = max(SEPARATORS, key=lambda separator: _fit(_top_lines(text, separator), columns))
            sheet = collect_sheet(name, csv_lines(text, separator))
            usual_mark = None if separator == ";" else "."
        headings, places, lines = _split_off_header(sheet.lines, columns)
    required = frozenset(column.name for column in columns if column.required)
    grid = [cells for _, cells in lines]
    conventions = _TableConventions(name, headings, places, grid, order, usual_mark, required)
    rows = [SheetRow(line, cells, conventions) for line, cells in lines]
    for row, column in itertools.product(rows, columns):
        if column.required and row.text(column.name) is None:
            raise row.error("it is empty; fill it in, or remove the row", column.name)
    found = {column: headings[place] for column, place in places.items() if place is not None}
    return Table(headings, found, rows, [warning] if warning else [])


def columns_named(headings: list[str], columns: Sequence[Column]) -> set[str]:
    """Return the names of the columns that these headings have."""
    return {column.name for column in columns if _matches(headings, column)}


def _read_bounded(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(MAX_TABLE_BYTES + 1)


def _top_lines(text: str, separator: str) -> list[Line]:
    lines: list[Line] = []
    with suppress(InputError):
        for line in itertools.islice(csv_lines(text[: 2**18], separator), 10 * _TOP_LINES):
            if any(line[1]):
                lines.append(line)
    return lines[:_TOP_LINES]


def _best_sheet(
    sheets: list[Worksheet], columns: Sequence[Column], is_wanted: Callable[[list[str]], bool]
) -> tuple[Worksheet, str | None]:
    """Choose the first sheet with the most of the wanted columns, and warn if others have as many."""
    filled = [sheet for sheet in sheets if sheet.lines]
    wanted = [sheet for sheet in filled if is_wanted(sheet.lines[_header_index(sheet.lines, columns)][1])]
    filled = wanted or filled or [Worksheet("", [])]
    matches = [_fit(sheet.lines[:_TOP_LINES], columns)[0] for sheet in filled]
    best, *others = (sheet for sheet, count in zip(filled, matches, strict=True) if count == max(matches))
    unread = ", ".join(quote(sheet.name) for sheet in others[:5])
    return best, f"only the sheet {quote(best.name)} was read, and not {unread}" if others else None


def _fit(lines: list[Line], columns: Sequence[Column]) -> tuple[int, int]:
    """How many wanted columns the best header names, and how many lines are split just as it is."""
    if not lines:
        return 0, 0
    header = lines[_header_index(lines, columns)][1]
    alike = sum(len(cells) == len(header) for _, cells in lines) if len(header) > 1 else 0
    return _count_named(header, columns), alike


def _header_index(lines: list[Line], columns: Sequence[Column]) -> int:
    """Find the first line that names the most columns, or else the first that is as full as most are."""
    top = [cells for _, cells in lines[:_TOP_LINES]]
    named = [_count_named(cells, columns) for cells in top]
    if max(named):
        return named.index(max(named))
    filled = [sum(map(bool, cells)) for cells in top]
    usual = max(Counter(filled).items(), key=lambda item: (item[1], item[0]))[0]
    # The heading over a column of row numbers is often empty.
    return next(index for index, count in enumerate(filled) if count + (top[index][0] == "") >= usual)


def _split_off_header(
    lines: list[Line], columns: Sequence[Column]
) -> tuple[list[str], dict[str, int | None], list[Line]]:
    if not lines:
        raise InputError("it is empty; give it a header row, and the rows below that")
    index = _header_index(lines, columns)
    header_line, headings = lines[index]
    places = _places(headings, columns, header_line)
    width = len(headings)
    rows = []
    for line, cells in lines[index + 1 :]:
        if any(cells[width:]):
            raise InputError(
                f"line {line} has more cells than the header on line {header_line}; "
                "give each column a heading, and put quotation marks round text with a separator in it"
            )
        padded = (cells + [""] * width)[:width]
        is_comment = width > 1 and cells[0].startswith("#") and not any(cells[1:])
        if padded != headings and not is_comment:
            rows.append((line, padded))
    return headings, places, rows


def _places(headings: list[str], columns: Sequence[Column], line: int) -> dict[str, int | None]:
    places: dict[str, int | None] = {}
    for column in columns:
        matches = [place for place in _matches(headings, column) if place not in places.values()]
        if len(matches) > 1:
            twins = " and ".join(quote(headings[place]) for place in matches[:2])
            raise InputError(f"line {line}: {twins} could each be the {column.name}; rename or remove one")
        if not matches and column.required:
            seen = ", ".join(quote(heading, 20) for heading in headings[:8] if heading)
            raise InputError(f"it has no column for the {column.name}; name one so (line {line} has {seen})")
        places[column.name] = matches[0] if matches else None
    return places


def _count_named(cells: list[str], columns: Sequence[Column]) -> int:
    keys = {key for cell in cells[:500] for key in _keys(cell)}
    return sum(any(_keys(name)[0] in keys for name in (column.name, *column.aliases)) for column in columns)


def _matches(headings: list[str], column: Column) -> list[int]:
    keys = [_keys(heading) for heading in headings]
    for name, form in itertools.product((column.name, *column.aliases), (0, 1)):
        wanted = _keys(name)[0]
        if places := [place for place, key in enumerate(keys) if key[form] == wanted]:
            return places
    return []


def _keys(heading: str) -> tuple[str, str]:
    """Reduce a heading for matching: `Pain level (0-10)` gives `painlevel010` and `painlevel`."""
    plain = unicodedata.normalize("NFKD", heading[:200]).casefold()
    return re.sub(r"[\W_]", "", plain), re.sub(r"\([^)]*\)|\[[^]]*\]|[\W_]", "", plain)
