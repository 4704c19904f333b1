"""The options that settle what a file leaves open, checked once for every reader."""

import re
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Self

from stridewatch_core import RATE_ARG, START_ARG, FileOptionError, InputError
from stridewatch_drivers.formats.limits import MAX_RATE_HZ, MIN_RATE_HZ
from stridewatch_drivers.formats.units import AccelerationUnit, parse_unit
from stridewatch_drivers.tables import DateOrder, parse_date_order, parse_datetime, parse_zone


@dataclass(frozen=True, slots=True)
class FileOptions:
    rate_hz: float | None = None
    zone: tzinfo | None = None
    start: datetime | None = None
    unit: AccelerationUnit | None = None
    date_order: DateOrder | None = None

    @classmethod
    def parse(
        cls,
        *,
        rate_hz: float | None = None,
        timezone: str | tzinfo | None = None,
        start: str | datetime | None = None,
        units: str | None = None,
        date_order: str | None = None,
    ) -> Self:
        if rate_hz is not None and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise FileOptionError(
                f"{RATE_ARG} must be from {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz, not {rate_hz:g}"
            )
        order = parse_date_order(date_order)
        return cls(
            rate_hz=None if rate_hz is None else float(rate_hz),
            zone=parse_zone(timezone) if isinstance(timezone, str) else timezone,
            start=_parse_start(start, order) if isinstance(start, str) else start,
            unit=parse_unit(units) if units else None,
            date_order=order,
        )


def _parse_start(text: str, order: DateOrder | None) -> datetime:
    # An offset's plus sign arrives as a space when a query string was not escaped.
    text = re.sub(r"(T\d\d:\d\d\S*) (\d\d:\d\d)$", r"\1+\2", text.strip())
    try:
        return parse_datetime(text, order)
    except InputError as error:
        raise FileOptionError(f"check {START_ARG}, since {error}") from None
