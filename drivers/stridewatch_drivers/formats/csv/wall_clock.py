"""Stamps written as text, turned into seconds that run on through midnight and changes to summer time."""

import re
from datetime import datetime, time, timedelta, tzinfo

from stridewatch_drivers.formats.recording import WALL_EPOCH, ReadLog, doubt_about
from stridewatch_drivers.tables import DateOrder, parse_date, parse_offset, split_clock

_DAY_S = 86_400
_NO_JUMP_S = 180


def zone_in(heading: str) -> tzinfo | None:
    """The zone that a heading such as `time (-07:00)` or `Time UTC` names."""
    found = re.search(r"(?<![a-z])(utc|gmt)(?![a-z])([+-][\d:]+)?|[+-]\d\d:?\d\d", heading.lower())
    return parse_offset(found[0]) if found else None


class WallClock:
    """Reads one file's stamps in order, at least one for each minute.

    With a zone, its own or that of the stamps, the result is Unix time. Phones follow a change to summer
    time and loggers run straight through it, so the offset changes only where the stamps jump.
    """

    def __init__(self, order: DateOrder | None, zone: tzinfo | None, log: ReadLog) -> None:
        self._order = order
        self._zone = zone
        self._log = log
        self._last_wall_s: float | None = None
        self._offset_s = 0.0
        self._runs_straight = False

    def read(self, text: str) -> tuple[float, float] | None:
        """The start of the stamp's minute, and its seconds past that. None if it has no time of day."""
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
            if doubt := doubt_about(wall, self._zone):
                self._log.warnings["summer time"] = doubt
            return offsets_s[0]
        if abs(wall_s - self._last_wall_s) <= _NO_JUMP_S or self._runs_straight:
            self._runs_straight |= self._offset_s not in offsets_s
            return self._offset_s
        last_s = self._last_wall_s - self._offset_s
        forward = [offset_s for offset_s in offsets_s if wall_s - offset_s >= last_s]
        return max(forward or offsets_s)
