"""Dates, times of day and time zones, in the spellings that people and programs use."""

import re
import unicodedata
import zoneinfo
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Literal, get_args

from stridewatch_core import DATE_ORDER_ARG, TIMEZONE_ARG, FileOptionError, InputError
from stridewatch_drivers.tables.text import quote

DateOrder = Literal["dmy", "mdy", "ymd"]
DATE_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
SPREADSHEET_EPOCH = date(1899, 12, 30)
SPREADSHEET_DAYS = (30_000, 80_000)  # 1982 to 2119, counted from that day
# How the months' names begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan ene gen",
    "feb fev",
    "mar mrz maa mrt",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|er|of|de|at|t")
_OFFSET = r"(?:utc|gmt)?\s*(?P<sign>[+-])(?P<hours>\d{1,2})(?::?(?P<minutes>\d\d))?(?::00)?|z|utc|gmt"
_CLOCK = re.compile(
    r"(?<!\d)(?P<hour>\d{1,2})(?::|(?<=t\d\d)\.)(?P<minute>\d\d)"
    r"(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+)|:(?P<millis>\d{1,4}))?)?(?![\d.])"
    rf"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>{_OFFSET})?",
    re.ASCII | re.IGNORECASE,
)


def parse_date_order(text: str | None) -> DateOrder | None:
    if not text:
        return None
    for order in DATE_ORDERS:
        if text.strip().lower() == order:
            return order
    raise FileOptionError(f"{DATE_ORDER_ARG} must be dmy, mdy or ymd, not {quote(text)}")


def parse_offset(text: str) -> timezone | None:
    """The fixed zone that text such as `Z`, `+01:00` or `UTC-5` names, or None."""
    found = re.fullmatch(_OFFSET, text.strip(), re.ASCII | re.IGNORECASE)
    if not found:
        return None
    if not found["sign"]:
        return UTC
    offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
    if offset > timedelta(hours=15):
        return None
    return timezone(-offset if found["sign"] == "-" else offset)


def parse_zone(text: str) -> tzinfo:
    """The zone for an IANA name, in any letter case, or for an offset."""
    if offset := parse_offset(text):
        return offset
    with suppress(zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return zoneinfo.ZoneInfo(text.strip())
    for name in zoneinfo.available_timezones():
        if name.lower() == text.strip().lower().replace(" ", "_"):
            return zoneinfo.ZoneInfo(name)
    raise FileOptionError(
        f"{quote(text)} is not a time zone; give {TIMEZONE_ARG} as Europe/Paris or as +01:00"
    )


def split_clock(text: str) -> tuple[str, time | None]:
    """The time of day in `text`, with its offset if it has one, and the text that is left without it."""
    found = _CLOCK.search(text)
    if not found:
        return text, None
    hour = int(found["hour"])
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"].lower() == "p" else 0)
    microsecond = int((found["fraction"] or "").ljust(6, "0")[:6]) + 1000 * int(found["millis"] or 0)
    zone = parse_offset(found["zone"] or "")
    if found["zone"] and not zone:
        return text, None
    try:
        clock = time(hour, int(found["minute"]), int(found["second"] or 0), microsecond, zone)
    except ValueError:
        return text, None
    return f"{text[: found.start()]} {text[found.end() :]}".strip(), clock


def date_readings(text: str) -> dict[DateOrder, date]:
    """The day that `text` names under each order that can read it. Empty if it is no date."""
    text = split_clock(text)[0]
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    numbers = re.findall(r"\d+", plain)
    words = [word for word in re.findall(r"[a-z]+", plain) if not _FILLER.fullmatch(word)]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(words) == 1 and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return _under_any_order(_day(year, _month_number(words[0]), day))
    if words or len(numbers) != 3:
        return {}
    first, second, third = numbers
    if len(first) == 4:
        return _under_any_order(_day(first, second, third))
    readings: dict[DateOrder, date | None] = {
        "dmy": _day(third, second, first),
        "mdy": _day(third, first, second),
        "ymd": _day(first, second, third),
    }
    return {order: day for order, day in readings.items() if day}


def infer_date_order(texts: Iterable[str]) -> DateOrder | None:
    """The one order that reads every date among `texts`, or None if several do, or none."""
    orders = set(DATE_ORDERS)
    for text in texts:
        if readings := _likely_readings(text):
            orders &= readings.keys()
    return orders.pop() if len(orders) == 1 else None


def parse_date(text: str, order: DateOrder | None = None) -> date:
    """The day that `text` names. `order` is needed only where the spelling leaves it open."""
    readings = date_readings(text) if order else _likely_readings(text)
    if order in readings:
        return readings[order]
    days = sorted(set(readings.values()))
    if not days:
        raise InputError(f"{quote(text)} is not a date; write it as 2026-09-21")
    if order:
        raise FileOptionError(
            f"{quote(text)} is not a date in the order {order}; correct it or {DATE_ORDER_ARG}"
        )
    if len(days) > 1:
        choices = " or ".join(f"{day.day} {day:%B %Y}" for day in days)
        raise FileOptionError(
            f"{quote(text)} could be {choices}; give {DATE_ORDER_ARG} as {' or '.join(readings)}"
        )
    return days[0]


def parse_datetime(text: str, order: DateOrder | None = None) -> datetime:
    """Parse a date with its time of day, or midnight. It is naive unless the text gives an offset."""
    return datetime.combine(parse_date(text, order), split_clock(text)[1] or time())


def _likely_readings(text: str) -> dict[DateOrder, date]:
    """Return the readings of a date that are likely when no order is stated.

    A two-digit year is expected first only between hyphens, so 21/09/26 is not in 2021.
    """
    readings = date_readings(text)
    if re.search(r"(?<!\d)\d{1,2}[/. ]+\d{1,2}[/. ]+\d\d(?![\d:])", text) and len(set(readings.values())) > 1:
        readings.pop("ymd", None)
    return readings


def _under_any_order(day: date | None) -> dict[DateOrder, date]:
    return dict.fromkeys(DATE_ORDERS, day) if day else {}


def _month_number(word: str) -> str:
    numbers = (number for number, starts in enumerate(_MONTHS, 1) if word.startswith(tuple(starts.split())))
    return str(next(numbers, 0))


def _day(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def clock_change_warning(wall: datetime, zone: tzinfo) -> str | None:
    """Return a warning if the clocks of `zone` skip or repeat the time `wall`."""
    if zone.utcoffset(wall) == zone.utcoffset(wall.replace(fold=1)):
        return None
    return (
        f"the clocks change around {wall:%Y-%m-%d %H:%M} in {zone}, and the offset from before the change "
        f"was used; if that is wrong, give {TIMEZONE_ARG} as an offset"
    )
