"""The server's time, always in UTC."""

from datetime import UTC, datetime


def now() -> datetime:
    """To the millisecond, as responses give it, so that a time read from one can be sent back."""
    moment = datetime.now(UTC)
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)
