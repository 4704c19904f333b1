"""Small pieces of English that messages and reports share."""

from datetime import date


def count_of(count: int, one: str, many: str | None = None) -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def day_in_words(day: date, today: date) -> str:
    """Write a day such as "3 Sep", with the year if that is not today's."""
    return f"{day.day} {day:%b}" + ("" if day.year == today.year else f" {day.year}")
