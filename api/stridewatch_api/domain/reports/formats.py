"""Numbers and dates as the reports print them. A missing value is a dash."""

from datetime import date

from stridewatch_core import day_in_words

_MISSING = "\N{EN DASH}"
_MINUS = "\N{MINUS SIGN}"

CONTENT_SECURITY_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def number(value: float | None, decimals: int = 3) -> str:
    return _MISSING if value is None else f"{value:z,.{decimals}f}".replace("-", _MINUS)


def signed(value: float | None, decimals: int = 3) -> str:
    return _MISSING if value is None else f"{value:+z.{decimals}f}".replace("-", _MINUS)


def ratio(value: float) -> str:
    if value < 0.01:
        return "<0.01"
    return ">1,000" if value > 1000 else number(value, 2 if value < 100 else 0)


def percent(share: float | None) -> str:
    return _MISSING if share is None else f"{share:.0%}"


def p_value(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else number(p)


def day(when: date, today: date) -> str:
    return day_in_words(when, today).replace(" ", "\N{NO-BREAK SPACE}")


def full_date(when: date) -> str:
    return f"{when.day} {when:%B %Y}"
