"""The named ways of computing entropy. Stored numbers depend on them, so a change needs a new version."""

import math

from stridewatch_core.errors import InputError
from stridewatch_core.records import Method

WINDOW_S = 7.5
HOP_S = 1.0
TEMPLATE_LENGTH = 2
TOLERANCE_SDS = 0.15

TAKES_DIFFERENCES = {"control": True, "gruber2021": False}


def window_samples(rate_hz: float) -> int:
    return math.ceil(round(WINDOW_S * rate_hz, 6))


def hop_samples(rate_hz: float) -> int:
    return round(HOP_S * rate_hz)


def check_method(name: str) -> None:
    if name == "parshad2012":
        raise InputError(
            "parshad2012 needs one alphabet for a whole study; use it with `stridewatch lab groups`"
        )
    if name not in TAKES_DIFFERENCES:
        raise InputError(f"unknown method {name!r}; choose {' or '.join(TAKES_DIFFERENCES)}")


def describe_method(name: str, rate_hz: float) -> Method:
    check_method(name)
    return Method(
        name=name,
        version=1,
        parameters={
            "difference": TAKES_DIFFERENCES[name],
            "window": window_samples(rate_hz),
            "hop": hop_samples(rate_hz),
            "m": TEMPLATE_LENGTH,
            "r": TOLERANCE_SDS,
            "scale": "window",
        },
    )
