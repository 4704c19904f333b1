"""Reads a roster, a list of reports or any other small table, however it was saved."""

import itertools
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from stridewatch_core import InputError
from stridewatch_drivers.tables.dates import parse_date_order
from stridewatch_drivers.tables.faults import naming_the_file
from stridewatch_drivers.tables.row import Conventions, Row
from stridewatch_drivers.tables.sheets import (
    LARGEST_TABLE_BYTES,
    Line,
    Sheet,
    collect,
    csv_lines,
    decode_table,
    xlsx_sheets,
)
from stridewatch_drivers.tables.text import SEPARATORS, quote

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


@dataclass(frozen=True, slots=True)
class Table:
    """`found` gives the heading under which each column was found."""

    headings: list[str]
    found: dict[str, str]
    rows: list[Row]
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
    with naming_the_file(name):
        content = source if isinstance(source, bytes) else _read_bounded(Path(source))
        if len(content) > LARGEST_TABLE_BYTES:
            raise InputError(f"it is over {LARGEST_TABLE_BYTES >> 20} MiB; split it")
        if content.startswith(b"PK\x03\x04"):
            sheet, warning = _best_sheet(xlsx_sheets(content), columns, is_wanted_sheet)
            usual_mark: str | None = "."
        else:
            text, warning = decode_table(content, encoding)
            separator = max(SEPARATORS, key=lambda separator: _fit(_top_lines(text, separator), columns))
            sheet = collect(name, csv_lines(text, separator))
            usual_mark = None if separator == ";" else "."
        headings, places, lines = _split_off_header(sheet.lines, columns)
    required = frozenset(column.name for column in columns if column.required)
    grid = [cells for _, cells in lines]
    conventions = Conventions(name, headings, places, grid, order, usual_mark, required)
    rows = [Row(line, cells, conventions) for line, cells in lines]
    for row, column in itertools.product(rows, columns):
        if column.required and row.text(column.name) is None:
            raise row.error("it is empty; fill it in, or remove the row", column.name)
    found = {column: headings[place] for column, place in places.items() if place is not None}
    return Table(headings, found, rows, [warning] if warning else [])


def columns_named(headings: list[str], columns: Sequence[Column]) -> set[str]:
    return {column.name for column in columns if _matches(headings, column)}


def _read_bounded(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(LARGEST_TABLE_BYTES + 1)


def _top_lines(text: str, separator: str) -> list[Line]:
    lines: list[Line] = []
    with suppress(InputError):
        for line in itertools.islice(csv_lines(text[: 2**18], separator), 10 * _TOP_LINES):
            if any(line[1]):
                lines.append(line)
    return lines[:_TOP_LINES]


def _best_sheet(
    sheets: list[Sheet], columns: Sequence[Column], is_wanted: Callable[[list[str]], bool]
) -> tuple[Sheet, str | None]:
    """The first sheet with the most of the wanted columns, and a warning if others have as many."""
    filled = [sheet for sheet in sheets if sheet.lines]
    wanted = [sheet for sheet in filled if is_wanted(sheet.lines[_header_index(sheet.lines, columns)][1])]
    filled = wanted or filled or [Sheet("", [])]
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
    """The first line that names the most columns; failing that, the first that is as full as most are."""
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
    """`Pain level (0-10)` gives `painlevel010` and `painlevel`."""
    plain = unicodedata.normalize("NFKD", heading[:200]).casefold()
    return re.sub(r"[\W_]", "", plain), re.sub(r"\([^)]*\)|\[[^]]*\]|[\W_]", "", plain)
