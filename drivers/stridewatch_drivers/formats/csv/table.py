"""Reads the rows of a delimited file, a piece at a time."""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from stridewatch_core import Floats, InputError, Ints
from stridewatch_drivers.formats.csv import scanner
from stridewatch_drivers.formats.csv.layout import Layout, decode, too_many_cells
from stridewatch_drivers.formats.csv.wall_clock import WallClock
from stridewatch_drivers.formats.limits import LARGEST_VALUE, LONGEST_BARREN_BYTES
from stridewatch_drivers.formats.recording import ReadLog
from stridewatch_drivers.formats.source import Source
from stridewatch_drivers.formats.timing import Rows
from stridewatch_drivers.tables import DateOrder, is_missing, parse_number, quote, split_line

_UNREADABLE_ALLOWED = 100
_UNREADABLE_SHARE_ALLOWED = 0.02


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
    """`stamps` is the index of a column of numbers, or text stamps, or None to number the rows instead.

    With `holds_values`, a row that repeats the x, y and z before it was written for another sensor.
    """

    source: Source
    layout: Layout
    axes: tuple[int, ...]
    stamps: int | TextStamps | None
    holds_values: bool = False

    def rows(self, log: ReadLog) -> Generator[Rows, None, None]:
        """Every row but the blank lines, in the file's own units. What cannot be read is NaN."""
        reader = _Pass(self, log)
        lines_to_skip = self.layout.lines_above
        barren_bytes = 0
        with closing(self.source.lines(log)) as pieces:
            for piece in pieces:
                rows = reader.read(piece.split(b"\n", lines_to_skip)[-1] if lines_to_skip else piece)
                lines_to_skip = 0
                barren_bytes = 0 if _has_values(rows) else barren_bytes + len(piece)
                if barren_bytes > LONGEST_BARREN_BYTES:
                    raise InputError(
                        f"over {barren_bytes >> 20} MiB of its lines hold no sample; remove them"
                    )
                if len(rows):
                    yield rows


class _Pass:
    """What has to be remembered from one piece to the next."""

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

    def read(self, piece: bytes) -> Rows:
        times, xyz, states, ends = scanner.scan_lines(piece, self._table.layout.separator, self._roles)
        rows = Rows(times, xyz, np.arange(self._next_line, self._next_line + len(times)))
        self._next_line += len(rows)
        if states.max(initial=scanner.READ) != scanner.READ:
            rows = self._with_left_over(rows, piece, states, ends)
        rows = self._with_times(rows)
        return self._without_held(rows) if self._table.holds_values and len(rows) else rows

    def _with_left_over(self, rows: Rows, piece: bytes, states: scanner.States, ends: Ints) -> Rows:
        """Finish the lines that the scanner could not, and drop the blank ones."""
        left_over = np.flatnonzero((states == scanner.NEW_MINUTE) | (states == scanner.UNUSUAL))
        minutes_s = np.zeros(len(left_over))
        for place, index in enumerate(left_over.tolist()):
            line = decode(piece[ends[index - 1] + 1 if index else 0 : ends[index]])
            cells = split_line(line, self._table.layout.separator)
            if any(cells) or len(cells) > 1:
                minutes_s[place] = self._read_in_python(cells, rows, index)
            else:
                states[index] = scanner.BLANK
        if isinstance(self._table.stamps, TextStamps):
            _add_from_each(rows.times, left_over, minutes_s)
        return rows.without(states == scanner.BLANK)

    def _read_in_python(self, cells: list[str], rows: Rows, index: int) -> float:
        """Fill in one row. For a text stamp, enter its seconds and return the start of its minute."""
        line, width, stamps = int(rows.lines[index]), len(self._roles), self._table.stamps
        if any(cells[width:]):
            if sum(parse_number(cell) is not None for cell in cells) > width:
                raise too_many_cells(line, len(cells), width)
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
        if any(abs(number) > LARGEST_VALUE for number in numbers[:3]):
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
        if self._unreadable_count > _UNREADABLE_ALLOWED + _UNREADABLE_SHARE_ALLOWED * line:
            raise InputError(f"{self._first_unreadable}, and many more cannot be read; export it again")
        others = f", with {self._unreadable_count - 1} more" if self._unreadable_count > 1 else ""
        self._log.warnings["unreadable"] = f"partial: {self._first_unreadable} and was left out{others}"

    def _with_times(self, rows: Rows) -> Rows:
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

    def _without_held(self, rows: Rows) -> Rows:
        before = np.concatenate([self._last_xyz, rows.xyz[:-1]])
        self._last_xyz = rows.xyz[-1:]
        return rows.without(np.all(rows.xyz == before, axis=1))


def _has_values(rows: Rows) -> bool:
    return not (np.isnan(rows.xyz[-1:]).all() and np.isnan(rows.xyz).all())


def _add_from_each(times: Floats, firsts: Ints, amounts: Floats) -> None:
    """Add each amount to the times from its index up to the next one."""
    if len(firsts):
        times[firsts[0] :] += np.repeat(amounts, np.diff(firsts, append=len(times)))
