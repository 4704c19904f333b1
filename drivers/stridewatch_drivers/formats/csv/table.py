"""Reads the rows of a delimited file a piece at a time, with their stamps as numbers or as text."""

import math
import re
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo

import numpy as np

from stridewatch_core import DamagedFileError, Floats, InputError, Ints
from stridewatch_drivers.formats.csv import scanner
from stridewatch_drivers.formats.csv.layout import CsvLayout, decode_text, too_many_cells_error
from stridewatch_drivers.formats.format import WALL_EPOCH
from stridewatch_drivers.formats.limits import MAX_UNREADABLE_BYTES, MAX_VALUE
from stridewatch_drivers.formats.source import ReadLog, SourceFile
from stridewatch_drivers.formats.stamps import StampedRows
from stridewatch_drivers.tables import (
    DateOrder,
    clock_change_warning,
    is_missing,
    parse_date,
    parse_number,
    parse_offset,
    quote,
    split_clock,
    split_line,
)

_DAY_S = 86_400
_NO_JUMP_S = 180
_MAX_UNREADABLE_ROWS = 100
_MAX_UNREADABLE_SHARE = 0.02


@dataclass(frozen=True, slots=True)
class TextStamps:
    """Times written as text: the columns to join, of which the last has the time of day."""

    columns: tuple[int, ...]
    date_order: DateOrder | None
    zone: tzinfo | None

    def text(self, cells: list[str]) -> str:
        return " ".join(cells[column] for column in self.columns)


@dataclass(frozen=True, slots=True)
class CsvTable:
    """The columns of a file that are to be read.

    `stamps` is the index of a column of numbers, or text stamps, or None to number the rows instead. With
    `holds_values`, a row that repeats the x, y and z before it was written for another sensor.
    """

    source: SourceFile
    layout: CsvLayout
    axes: tuple[int, ...]
    stamps: int | TextStamps | None
    holds_values: bool = False

    def rows(self, log: ReadLog) -> Generator[StampedRows, None, None]:
        """Yield every row but the blank lines, in the file's own units. What cannot be read is NaN."""
        reader = _RowReader(self, log)
        lines_to_skip = self.layout.lines_above
        unreadable_bytes = 0
        with closing(self.source.lines(log)) as pieces:
            for piece in pieces:
                rows = reader.read(piece.split(b"\n", lines_to_skip)[-1] if lines_to_skip else piece)
                lines_to_skip = 0
                unreadable_bytes = 0 if _has_values(rows) else unreadable_bytes + len(piece)
                if unreadable_bytes > MAX_UNREADABLE_BYTES:
                    raise InputError(
                        f"over {unreadable_bytes >> 20} MiB of its lines hold no sample; remove them"
                    )
                if len(rows):
                    yield rows


class _RowReader:
    """Reads one pass over a table, and remembers what it must from one piece to the next."""

    def __init__(self, table: CsvTable, log: ReadLog) -> None:
        self._table = table
        self._log = log
        self._roles = np.full(len(table.layout.headings), scanner.UNUSED)
        self._roles[list(table.axes)] = (0, 1, 2)
        self._clock = WallClock(None, None, log)
        if isinstance(table.stamps, TextStamps):
            self._roles[table.stamps.columns[-1]] = scanner.TIME_AS_TEXT
            self._clock = WallClock(table.stamps.date_order, table.stamps.zone, log)
        elif table.stamps is not None:
            self._roles[table.stamps] = scanner.TIME_AS_NUMBER
        self._next_line = table.layout.lines_above + 1
        self._row_count = self._unreadable_count = 0
        self._first_unreadable = ""
        self._last_time = math.nan
        self._last_xyz = np.full((1, 3), math.nan)

    def read(self, piece: bytes) -> StampedRows:
        times, xyz, states, ends = scanner.scan_lines(piece, self._table.layout.separator, self._roles)
        rows = StampedRows(times, xyz, np.arange(self._next_line, self._next_line + len(times)))
        self._next_line += len(rows)
        if states.max(initial=scanner.READ) != scanner.READ:
            rows = self._with_left_over(rows, piece, states, ends)
        rows = self._with_times(rows)
        return self._without_held(rows) if self._table.holds_values and len(rows) else rows

    def _with_left_over(
        self, rows: StampedRows, piece: bytes, states: scanner.States, ends: Ints
    ) -> StampedRows:
        """Finish the lines that the scanner could not, and drop the blank ones."""
        left_over = np.flatnonzero((states == scanner.NEW_MINUTE) | (states == scanner.UNUSUAL))
        minutes_s = np.zeros(len(left_over))
        for place, index in enumerate(left_over.tolist()):
            line = decode_text(piece[ends[index - 1] + 1 if index else 0 : ends[index]])
            cells = split_line(line, self._table.layout.separator)
            if any(cells) or len(cells) > 1:
                minutes_s[place] = self._read_in_python(cells, rows, index)
            else:
                states[index] = scanner.BLANK
        if isinstance(self._table.stamps, TextStamps):
            _add_from_each(rows.times, left_over, minutes_s)
        return rows.without(states == scanner.BLANK)

    def _read_in_python(self, cells: list[str], rows: StampedRows, index: int) -> float:
        """Fill in one row. For a text stamp, enter its seconds and return the start of its minute."""
        line, width, stamps = int(rows.lines[index]), len(self._roles), self._table.stamps
        if any(cells[width:]):
            if sum(parse_number(cell) is not None for cell in cells) > width:
                raise too_many_cells_error(line, len(cells), width)
            cells = cells[:width]
        rows.times[index] = rows.xyz[index] = math.nan
        if len(cells) <= np.flatnonzero(self._roles != scanner.UNUSED)[-1]:
            self._note_unreadable(line, "is cut short")
            return math.nan
        columns = [*self._table.axes, stamps] if isinstance(stamps, int) else self._table.axes
        values = [parse_number(cells[column]) for column in columns]
        for column, value in zip(columns, values, strict=True):
            if value is None and not is_missing(cells[column]):
                self._note_unreadable(line, f"has {quote(cells[column])} for a number")
                return math.nan
        numbers = [math.nan if value is None else value for value in values]
        if any(abs(number) > MAX_VALUE for number in numbers[:3]):
            raise InputError(f"line {line} has a number too large to be an acceleration; correct it")
        rows.xyz[index] = numbers[:3]
        if not isinstance(stamps, TextStamps):
            rows.times[index] = numbers[-1]
            return 0.0
        if is_missing(cells[stamps.columns[-1]]):
            return math.nan
        try:
            moment = self._clock.read(stamps.text(cells))
        except InputError as error:
            raise type(error)(f"line {line}: {error}") from None
        if moment is None:
            self._note_unreadable(line, f"has {quote(stamps.text(cells))} for a time")
            rows.xyz[index] = math.nan
            return math.nan
        minute_s, rows.times[index] = moment
        return minute_s

    def _note_unreadable(self, line: int, fault: str) -> None:
        self._unreadable_count += 1
        self._first_unreadable = self._first_unreadable or f"line {line} {fault}"
        if self._unreadable_count > _MAX_UNREADABLE_ROWS + _MAX_UNREADABLE_SHARE * line:
            raise DamagedFileError(f"{self._first_unreadable}, and many more cannot be read; export it again")
        others = f", with {self._unreadable_count - 1} more" if self._unreadable_count > 1 else ""
        self._log.note_damage("unreadable", f"{self._first_unreadable} and was left out{others}")

    def _with_times(self, rows: StampedRows) -> StampedRows:
        """Number the rows if they have no stamps. A row whose stamp is blank shares the one before it."""
        if not len(rows):
            return rows
        if self._table.stamps is None:
            rows.times[:] = np.arange(len(rows)) + self._row_count
        elif (is_blank := np.isnan(rows.times)).any():
            stamped = np.maximum.accumulate(np.where(is_blank, -1, np.arange(len(rows))))
            rows.times[:] = np.append(rows.times, self._last_time)[stamped]
        self._row_count += len(rows)
        self._last_time = rows.times[-1]
        return rows

    def _without_held(self, rows: StampedRows) -> StampedRows:
        before = np.concatenate([self._last_xyz, rows.xyz[:-1]])
        self._last_xyz = rows.xyz[-1:]
        return rows.without(np.all(rows.xyz == before, axis=1))


def _has_values(rows: StampedRows) -> bool:
    return not (np.isnan(rows.xyz[-1:]).all() and np.isnan(rows.xyz).all())


def _add_from_each(times: Floats, firsts: Ints, amounts: Floats) -> None:
    """Add each amount to the times from its index up to the next one."""
    if len(firsts):
        times[firsts[0] :] += np.repeat(amounts, np.diff(firsts, append=len(times)))


def zone_in(heading: str) -> tzinfo | None:
    """Return the zone that a heading such as `time (-07:00)` or `Time UTC` names."""
    found = re.search(r"(?<![a-z])(utc|gmt)(?![a-z])([+-][\d:]+)?|[+-]\d\d:?\d\d", heading.lower())
    return parse_offset(found[0]) if found else None


class WallClock:
    """Turns one file's text stamps into seconds that run on through midnight and changes to summer time.

    It must be given them in order, at least one for each minute. With a zone, its own or that of the stamps,
    the result is Unix time. Phones follow a change to summer time and loggers run straight through it, so the
    offset changes only where the stamps jump.
    """

    def __init__(self, order: DateOrder | None, zone: tzinfo | None, log: ReadLog) -> None:
        self._order = order
        self._zone = zone
        self._log = log
        self._last_wall_s: float | None = None
        self._offset_s = 0.0
        self._runs_straight = False

    def read(self, text: str) -> tuple[float, float] | None:
        """Return the start of the stamp's minute and its seconds past that, or None with no time of day."""
        date_text, clock = split_clock(text)
        if clock is None:
            return None
        if date_text:
            wall = datetime.combine(parse_date(date_text, self._order), time(clock.hour, clock.minute))
            wall_s = (wall - WALL_EPOCH).total_seconds()
            offset = clock.utcoffset()
            self._offset_s = self._zone_offset_s(wall, wall_s) if offset is None else offset.total_seconds()
        else:
            wall_s = self._across_midnight(3600 * clock.hour + 60 * clock.minute)
        self._last_wall_s = wall_s
        return wall_s - self._offset_s, clock.second + clock.microsecond / 1e6

    def _across_midnight(self, time_of_day_s: int) -> float:
        if self._last_wall_s is None:
            return time_of_day_s
        return time_of_day_s + _DAY_S * round((self._last_wall_s - time_of_day_s) / _DAY_S)

    def _zone_offset_s(self, wall: datetime, wall_s: float) -> float:
        if self._zone is None:
            return 0.0
        offsets_s = [
            (self._zone.utcoffset(wall.replace(fold=fold)) or timedelta()).total_seconds() for fold in (0, 1)
        ]
        if self._last_wall_s is None:
            if warning := clock_change_warning(wall, self._zone):
                self._log.warnings["summer time"] = warning
            return offsets_s[0]
        if abs(wall_s - self._last_wall_s) <= _NO_JUMP_S or self._runs_straight:
            self._runs_straight |= self._offset_s not in offsets_s
            return self._offset_s
        last_s = self._last_wall_s - self._offset_s
        forward = [offset_s for offset_s in offsets_s if wall_s - offset_s >= last_s]
        return max(forward or offsets_s)
