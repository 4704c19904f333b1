"""What the heading of a column means, in the words of phone apps, vendors' programs and people."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from enum import IntEnum


class Signal(IntEnum):
    """What three columns measure, from the least use to us to the most."""

    OTHER = 0
    WITHOUT_GRAVITY = 1
    UNKNOWN = 2
    UNNAMED = 3
    ACCELERATION = 4
    WITH_GRAVITY = 5


@dataclass(frozen=True, slots=True)
class AxisGroup:
    columns: tuple[int, int, int]
    signal: Signal


def _any_word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b({pattern})\b")


_ACCELERATION = r"a|acc|accl|acce?l\w*|acel\w*|acce|beschleunigung|versnelling"
_SIGNALS = (
    (Signal.WITH_GRAVITY, _any_word(r"g ?f|g ?force|total ?acc\w*|(including|incl|with) ?gravity")),
    (
        Signal.OTHER,
        _any_word(
            r"gyr\w*|mag|magn\w*|b|w|ang\w*|rot\w*|deg\w*|dps|rad|rps|gauss|[uμ] ?t|quat\w*|q|ori\w*|euler|"
            r"pos\w*|vel\w*|delta\w*|dv|dq|grav|gravity|compass|bias|std|sd"
        ),
    ),
    (Signal.WITHOUT_GRAVITY, _any_word(r"lin|linear\w*|lineare?|linacc\w*|user\w*|free\w*|dynamic|body")),
    (Signal.ACCELERATION, _any_word(rf"{_ACCELERATION}|m s ?2")),
    (Signal.UNNAMED, re.compile(r"^(\b(g|mg|axis|raw|value|val|counts?|lsb)\b| )*$")),
)
_STEM = r"a|g|m|b|w|q|g?f|\w*acc\w*|gyro?|mag|raw|rot|axis"
_TIME = _any_word(
    r"t|ts|\w*time\w*|date\w*|stamp|epoch?|unix|utc|elapsed|clock|sec|secs|\w*seconds?|millis|micros|nanos|"
    r"zeit\w*|uhrzeit|datum|temps|tiempo|tempo|tijd|fecha|hora"
)
_DURATION = _any_word(r"delta|dt|diff|interval|step|zone|timezone|offset")
_COUNTER = _any_word(r"counter|packetcounter|index|idx|sample|samples|frame|seq|sequence")
_SOURCE = _any_word(r"sensor|sensortype|type|device|node|source|subject|user|participant|runner")
_EPOCH_COUNTS = _any_word(r"axis 1|vector ?magnitude")
_SECONDS_PER_UNIT = (
    (1e-9, _any_word(r"ns|nanos?|nanoseconds?")),
    (1e-6, _any_word(r"[uμ] ?s|usec|micros?|microseconds?")),
    (1e-3, _any_word(r"m ?s|msec|millis?|milliseconds?")),
    (1.0, _any_word(r"s|sec|secs|seconds?")),
    (60.0, _any_word(r"min|mins|minutes?")),
)


def axis_groups(headings: list[str]) -> list[AxisGroup]:
    """Each three columns whose headings differ only in x, y and z."""
    axes_by_stem: dict[str, list[tuple[str, int]]] = defaultdict(list)
    for column, heading in enumerate(headings):
        words = re.sub(rf"\b({_STEM})([xyz])\b", r"\1 \2", _words(heading))
        words = re.sub(rf"\b([xyz])({_STEM}|mg)\b", r"\1 \2", words)
        if axis := re.search(r"\b[xyz]\b", words):
            stem = " ".join(f"{words[: axis.start()]} {words[axis.end() :]}".split())
            axes_by_stem[stem].append((axis[0], column))
    groups = []
    for stem, axes in axes_by_stem.items():
        xs, ys, zs = ([column for axis, column in axes if axis == name] for name in "xyz")
        groups += [AxisGroup(columns, _signal(stem)) for columns in zip(xs, ys, zs, strict=False)]
    return groups


def signal_of(heading: str) -> Signal:
    return _signal(_words(heading))


def names_time(heading: str) -> bool:
    words = _words(heading)
    return bool(_TIME.search(words) or words in ("s", "ms", "us", "ns")) and not _DURATION.search(words)


def names_counter(heading: str) -> bool:
    return bool(_COUNTER.search(_words(heading)))


def names_source(heading: str) -> bool:
    """Whether the column may say which of several sensors a row is from."""
    return bool(_SOURCE.search(_words(heading))) and not names_time(heading)


def names_epoch_counts(line: str) -> bool:
    return bool(_EPOCH_COUNTS.search(_words(line)))


def time_units_s(heading: str) -> tuple[float, ...]:
    """The units, in seconds, that the heading of a column of times allows. Empty if it does not say."""
    words = _words(heading)
    if "sample time fine" in words or "sampletimefine" in words:
        return (1e-4, 1e-6)  # Xsens: the MT series, and the DOT
    return next(((unit_s,) for unit_s, pattern in _SECONDS_PER_UNIT if pattern.search(words)), ())


def _signal(words: str) -> Signal:
    return next((signal for signal, pattern in _SIGNALS if pattern.search(words)), Signal.UNKNOWN)


def _words(heading: str) -> str:
    """`scaledAccelX (m/s²)` becomes `scaled accel x m s 2`."""
    letters = "".join(
        letter for letter in unicodedata.normalize("NFKD", heading[:200]) if not unicodedata.combining(letter)
    )
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[XYZ]\b|[XYZ]_)", " ", letters)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))
