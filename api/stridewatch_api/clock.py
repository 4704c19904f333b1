"""The server's time, always in UTC, and the check for dates that cannot be right."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo

from stridewatch_core import day_in_words

# No place's clocks are further ahead of UTC, so a sensor that is set to the wrong zone is seldom doubted.
_AHEAD_SOMEWHERE = timedelta(hours=14)
# Clocks that were never set start in 1970, 1980, 2000 or 2001.
_FIRST_BELIEVABLE_YEAR = 2002
_COUNTS_FOR_NOTHING = "so it counts for nothing until the date is corrected."


def now() -> datetime:
    """Give the time to the millisecond, as responses do, so that one read from them can be sent back."""
    moment = datetime.now(UTC)
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)


def today_in(zone: tzinfo) -> date:
    return now().astimezone(zone).date()


def midnight_of(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time(), zone)


def time_in_words(moment: datetime, zone: tzinfo) -> str:
    """Write a moment as "3 Sep, 14:05", or as the day alone if it is midnight."""
    local = moment.astimezone(zone)
    day = day_in_words(local.date(), today_in(zone))
    return day if local.time() == time() else f"{day}, {local:%H:%M}"


def date_warning(when: date, zone: tzinfo = UTC) -> str | None:
    """Say why something that arrives now cannot be of that moment, or of that day in `zone`."""
    if when > (now() + _AHEAD_SOMEWHERE if isinstance(when, datetime) else today_in(zone)):
        return f"Its date lay in the future when it was stored, {_COUNTS_FOR_NOTHING}"
    if when.year < _FIRST_BELIEVABLE_YEAR:
        return f"Its date looks like that of a clock that was never set, {_COUNTS_FOR_NOTHING}"
    return None
