"""The server's time, always in UTC."""

from datetime import UTC, date, datetime, time, tzinfo


def now() -> datetime:
    """To the millisecond, as responses give it, so that a time read from one can be sent back."""
    moment = datetime.now(UTC)
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)


def today_in(zone: tzinfo) -> date:
    return now().astimezone(zone).date()


def midnight_of(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time(), zone)
