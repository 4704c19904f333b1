"""Finds the samples in a text file: its separator, its headings, and the columns for time, x, y and z.

Headings are read in the words of phone apps, vendors' programs and people.
"""

import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass
from enum import IntEnum

from stridewatch_core import InputError
from stridewatch_drivers.formats.format import NoAccelerationsError, format_names
from stridewatch_drivers.tables import (
    SEPARATORS,
    date_readings,
    detect_encoding,
    is_missing,
    parse_number,
    quote,
    split_clock,
    split_line,
)

_ACCELERATION = r"a|acc|accl|acce?l\w*|acel\w*|acce|beschleunigung|versnelling"
_STEM = r"a|g|m|b|w|q|g?f|\w*acc\w*|gyro?|mag|raw|rot|axis"
SIMULATED_HEADING = "simulated"
_LINES_ABOVE = 400
_EPOCH_HEADINGS_WITHIN_LINES = 30
_SAMPLED_LINES = 24
UNIX_TIMES_S = (946_684_800, 4_102_444_800)  # the years 2000 to 2099
TIME_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)


class SignalKind(IntEnum):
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
    signal: SignalKind


def _any_word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b({pattern})\b")


_SIGNALS = (
    (SignalKind.WITH_GRAVITY, _any_word(r"g ?f|g ?force|total ?acc\w*|(including|incl|with) ?gravity")),
    (
        SignalKind.OTHER,
        _any_word(
            r"gyr\w*|mag|magn\w*|b|w|ang\w*|rot\w*|deg\w*|dps|rad|rps|gauss|[uμ] ?t|quat\w*|q|ori\w*|euler|"
            r"pos\w*|vel\w*|delta\w*|dv|dq|grav|gravity|compass|bias|std|sd"
        ),
    ),
    (SignalKind.WITHOUT_GRAVITY, _any_word(r"lin|linear\w*|lineare?|linacc\w*|user\w*|free\w*|dynamic|body")),
    (SignalKind.ACCELERATION, _any_word(rf"{_ACCELERATION}|m s ?2")),
    (SignalKind.UNNAMED, re.compile(r"^(\b(g|mg|axis|raw|value|val|counts?|lsb)\b| )*$")),
)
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


def _axis_groups(headings: list[str]) -> list[AxisGroup]:
    """Find each three columns whose headings differ only in x, y and z."""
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


def _signal_of(heading: str) -> SignalKind:
    return _signal(_words(heading))


def is_time_heading(heading: str) -> bool:
    words = _words(heading)
    return bool(_TIME.search(words) or words in ("s", "ms", "us", "ns")) and not _DURATION.search(words)


def _is_counter_heading(heading: str) -> bool:
    return bool(_COUNTER.search(_words(heading)))


def _is_source_heading(heading: str) -> bool:
    """Whether the column may say which of several sensors a row is from."""
    return bool(_SOURCE.search(_words(heading))) and not is_time_heading(heading)


def _has_epoch_headings(line: str) -> bool:
    return bool(_EPOCH_COUNTS.search(_words(line)))


def time_units_s(heading: str) -> tuple[float, ...]:
    """Return the units, in seconds, that the heading of a column of times allows, or none if it is silent."""
    words = _words(heading)
    if "sample time fine" in words or "sampletimefine" in words:
        return (1e-4, 1e-6)  # Xsens: the MT series, and the DOT
    return next(((unit_s,) for unit_s, pattern in _SECONDS_PER_UNIT if pattern.search(words)), ())


def _signal(words: str) -> SignalKind:
    return next((signal for signal, pattern in _SIGNALS if pattern.search(words)), SignalKind.UNKNOWN)


def _words(heading: str) -> str:
    """Split a heading into plain words, so that `scaledAccelX (m/s²)` becomes `scaled accel x m s 2`."""
    letters = "".join(
        letter for letter in unicodedata.normalize("NFKD", heading[:200]) if not unicodedata.combining(letter)
    )
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[XYZ]\b|[XYZ]_)", " ", letters)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


@dataclass(frozen=True, slots=True)
class CsvLayout:
    """Where the table is in a text file, with some of its rows.

    `headings` has an entry for each column, empty where the file names none. `examples` are rows from across
    the file's first piece, in order, and `opening` are its first few rows.
    """

    separator: str
    preamble: list[str]
    headings: list[str]
    lines_above: int
    opening: list[list[str]]
    examples: list[list[str]]

    @property
    def is_marked_simulated(self) -> bool:
        marks = [column for column, heading in enumerate(self.headings) if heading == SIMULATED_HEADING]
        return any(parse_number(row[column]) == 1 for row in self.examples for column in marks)


def decode_text(text: bytes) -> str:
    return text.decode(detect_encoding(text), "replace")


def top_lines(head: bytes) -> list[str]:
    """Return the lines among which titles and headings are looked for."""
    return decode_text(b"\n".join(head.split(b"\n", _LINES_ABOVE)[:_LINES_ABOVE])).split("\n")


def find_layout(head: bytes) -> CsvLayout:
    """Find the table in `head`, which is the file's first piece, in whole lines."""
    lines = top_lines(head)
    separator, examples = _find_separator(lines, head)
    width = Counter(map(len, examples)).most_common(1)[0][0]
    first = next(
        (index for index, line in enumerate(lines) if _is_row(split_line(line, separator), width)), len(lines)
    )
    if first == 0 and _is_numbered_header(split_line(lines[0], separator)):
        first = 1
    header, headings, first = _find_headings(lines[:first], separator, width)
    rows = (split_line(line, separator) for line in lines[first : first + _SAMPLED_LINES])
    if any(headings) and len(headings) < width and any(any(row[len(headings) :]) for row in examples):
        raise too_many_cells_error(first + 1, width, len(headings))
    headings = (headings + [""] * width)[:width]
    return CsvLayout(
        separator,
        preamble=lines[:header],
        headings=headings,
        lines_above=first,
        opening=[row for row in rows if _is_row(row, width)],
        examples=[row for row in examples if len(row) == width],
    )


def too_many_cells_error(line: int, found: int, expected: int) -> InputError:
    return InputError(
        f"line {line} has {found} cells where {expected} are expected; if its numbers have decimal commas, "
        "save it again with semicolons between the columns"
    )


def _find_separator(lines: list[str], head: bytes) -> tuple[str, list[list[str]]]:
    """Return the separator that turns the most lines into rows of numbers, and those rows."""
    for sampled in (_spread_lines(head), lines):
        rows_by_separator = {
            separator: [row for line in sampled if _has_sample(row := split_line(line, separator))]
            for separator in (*SEPARATORS, " ")
            if separator == "," or any(separator in line for line in sampled)
        }
        separator = max(rows_by_separator, key=lambda separator: len(rows_by_separator[separator]))
        if rows_by_separator[separator]:
            return separator, rows_by_separator[separator]
    raise NoAccelerationsError(f"it has no rows with three numbers for x, y and z; we read {format_names()}")


def _spread_lines(head: bytes) -> list[str]:
    starts = {head.rfind(b"\n", 0, len(head) * step // _SAMPLED_LINES) + 1 for step in range(_SAMPLED_LINES)}
    return [decode_text(head[start : head.index(b"\n", start)]) for start in sorted(starts)]


def _has_sample(cells: list[str]) -> bool:
    return sum(parse_number(cell) is not None for cell in cells) >= 3


def _is_row(cells: list[str], width: int) -> bool:
    return len(cells) == width and _has_sample(cells)


def _is_numbered_header(cells: list[str]) -> bool:
    """Whether these are the headings 0, 1, 2... that pandas gives to unnamed columns."""
    names = [cell for cell in cells if cell]
    return names == [str(number) for number in range(len(names))]


def _find_headings(above: list[str], separator: str, width: int) -> tuple[int, list[str], int]:
    """Return the header's index, its headings with any rows of units joined on, and the first row's index."""
    table = [_split_header(line, separator) for line in above]
    named = [index for index, cells in enumerate(table) if _axis_groups(cells)]
    wordy = [index for index, cells in enumerate(table) if _is_wordy(cells) and len(cells) == width]
    if not named and not wordy:
        return len(above), [], len(above)
    header = (named or wordy)[-1]
    if not named and header - 1 in wordy:
        header -= 1
    headings, first = table[header], header + 1
    while first < len(table) and _holds_no_values(table[first]):
        if len(table[first]) == len(headings):
            headings = [f"{name} {unit}".strip() for name, unit in zip(headings, table[first], strict=True)]
        first += 1
    return header, headings, first


def _split_header(line: str, separator: str) -> list[str]:
    line = line.lstrip("#%/ \ufeff")
    if separator == " ":
        line = re.sub(r" (?=[(\[])", "", line)
    return split_line(line, separator)


def _holds_no_values(cells: list[str]) -> bool:
    """Whether this is a row of units, or an empty one."""
    return not any(cell.lower() == "nan" or parse_number(cell) is not None for cell in cells)


def _is_wordy(cells: list[str]) -> bool:
    words = [cell for cell in cells if not is_missing(cell) and parse_number(cell) is None]
    return len(words) >= 3


@dataclass(frozen=True, slots=True)
class CsvColumns:
    """Column indexes. Any of the four ways to tell the time may be absent.

    Attributes:
        axes: x, y and z.
        number: A time written as a number.
        clock: A time of day, with or without its date.
        date: The date, where it stands apart from `clock`.
        counter: A count of samples.
        warning: A warning, if the axes had to be chosen by their position.
    """

    axes: tuple[int, ...]
    number: int | None = None
    clock: int | None = None
    date: int | None = None
    counter: int | None = None
    warning: str | None = None


def choose_columns(layout: CsvLayout) -> CsvColumns:
    cells = {
        column: [row[column] for row in layout.examples if not is_missing(row[column])]
        for column in range(len(layout.headings))
    }
    numbers = {column: values for column in cells if (values := _numbers(cells[column]))}
    texts = {column: cells[column][-1] for column in cells if cells[column] and column not in numbers}
    named_axes = _named_axes(layout.headings)
    spare = {column: values for column, values in numbers.items() if column not in named_axes}

    clock = next((column for column, text in texts.items() if split_clock(text)[1] is not None), None)
    date = next((column for column, text in texts.items() if date_readings(text)), None)
    if clock is not None and date_readings(texts[clock]):
        date = None
    counter = next((column for column in spare if _counts_samples(layout, column)), None)
    number = _named_time(layout.headings, spare)
    if number is None and clock is None and (named_axes or len(spare) > 3 + (counter is not None)):
        number = next((column for column in spare if column != counter and _rises(spare[column])), None)

    _check_one_sensor(layout)
    if named_axes:
        return CsvColumns(named_axes, number, clock, date, counter)
    others = [
        column
        for column in numbers
        if column not in (number, counter) and not is_time_heading(layout.headings[column])
    ]
    axes, warning = _axes_by_position(layout.headings, others, after=clock if number is None else number)
    return CsvColumns(axes, number, clock, date, counter, warning)


def unix_unit_s(stamp: float) -> float | None:
    """Return the unit in which `stamp` is a Unix time in this century, if there is one."""
    return next((unit for unit in TIME_UNITS_S if UNIX_TIMES_S[0] <= stamp * unit < UNIX_TIMES_S[1]), None)


def _numbers(cells: list[str]) -> list[float]:
    """Parse a column's numbers. One that is mostly text gives none."""
    values = [value for value in map(parse_number, cells) if value is not None]
    return values if 2 * len(values) > len(cells) else []


def _rises(values: list[float]) -> bool:
    return values[0] < values[-1] and all(a <= b for a, b in itertools.pairwise(values))


def _counts_samples(layout: CsvLayout, column: int) -> bool:
    heading = layout.headings[column]
    if is_time_heading(heading) or (heading and not _is_counter_heading(heading)):
        return False
    values = _numbers([row[column] for row in layout.opening])
    steps = [b - a for a, b in itertools.pairwise(values)]
    return 0 not in steps and steps.count(1) > 0.7 * len(steps)


def _named_time(headings: list[str], numbers: dict[int, list[float]]) -> int | None:
    """Choose among the columns that are headed as times: the finest, and then one that gives the date."""
    return max(
        (column for column in numbers if is_time_heading(headings[column])),
        key=lambda column: (
            _rises(numbers[column]),
            len(set(numbers[column])),
            unix_unit_s(numbers[column][0]) is not None,
        ),
        default=None,
    )


def _named_axes(headings: list[str]) -> tuple[int, ...]:
    groups = _axis_groups(headings)
    if not groups:
        return ()
    best = max(group.signal for group in groups)
    chosen = [group.columns for group in groups if group.signal == best]
    names = " and ".join(quote(headings[columns[0]]) for columns in chosen[:3])
    if best == SignalKind.OTHER:
        if sum(_signal_of(heading) >= SignalKind.ACCELERATION for heading in headings) == 3:
            return ()
        raise NoAccelerationsError(
            f"{names} is not from an accelerometer; export the accelerometer's x, y and z"
        )
    if len(chosen) > 1:
        raise InputError(f"{names} could each be the accelerometer; save a copy with only one of them")
    return chosen[0]


def _axes_by_position(
    headings: list[str], columns: list[int], after: int | None
) -> tuple[tuple[int, ...], str | None]:
    accelerations = [column for column in columns if _signal_of(headings[column]) >= SignalKind.ACCELERATION]
    possible = [column for column in columns if _signal_of(headings[column]) != SignalKind.OTHER]
    for candidates in (accelerations, possible, columns):
        if len(candidates) == 3:
            return tuple(candidates), None
    following = [column for column in columns if after is not None and column > after][:3]
    if len(following) == 3 and not any(headings):
        warning = (
            f"it has no headings; columns {following[0] + 1} to {following[2] + 1} were read as x, y and z"
        )
        return tuple(following), warning
    raise NoAccelerationsError(
        f"it has {len(columns)} columns of numbers, and no heading says which are the accelerations; "
        "name them x, y and z in a header row"
    )


def _check_one_sensor(layout: CsvLayout) -> None:
    for column, heading in enumerate(layout.headings):
        sources = [row[column] for row in (*layout.opening, *layout.examples) if row[column]]
        kinds = set(sources)
        takes_turns = sum(a != b for a, b in itertools.pairwise(sources)) > 2 * len(kinds)
        if _is_source_heading(heading) and takes_turns and not _is_measurement(heading, kinds):
            raise InputError(
                f"rows from several sources take turns in the column {quote(heading)}; "
                "save a copy with the rows of one accelerometer only"
            )


def _is_measurement(heading: str, cells: set[str]) -> bool:
    return any("." in cell and parse_number(cell) is not None for cell in cells) or len(heading.split()) > 2


def epoch_counts_error(kind: str) -> InputError:
    return InputError(
        f"this is an {kind}, which holds activity counts and no waveform; "
        "supply the .gt3x, or a raw CSV export from ActiLife"
    )


def refuse_epoch_table(head: bytes) -> None:
    """Refuse counts that were saved without ActiLife's banner: columns such as Axis1, whole seconds apart."""
    lines = top_lines(head)
    if not any(map(_has_epoch_headings, lines[:_EPOCH_HEADINGS_WITHIN_LINES])):
        return
    clocks = [clock for line in lines if (clock := split_clock(line[:200].replace(",", " "))[1])]
    if clocks and len(set(clocks)) == len(clocks) and not any(clock.microsecond for clock in clocks):
        raise epoch_counts_error("ActiGraph epoch-count CSV")
