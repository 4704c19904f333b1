"""Days and weeks, as they fall in the team's time zone."""

from datetime import date, datetime, timedelta, tzinfo


def local_day(moment: datetime, zone: tzinfo) -> date:
    """The team's date at `moment`. A run belongs to the day on which it started."""
    if moment.tzinfo is None:
        raise ValueError("a time with no zone would be read in the server's own")
    return moment.astimezone(zone).date()


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())
