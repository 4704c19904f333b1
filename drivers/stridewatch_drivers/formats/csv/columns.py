"""Chooses the columns of a table that hold the time and the three accelerations."""

import itertools
from dataclasses import dataclass

from stridewatch_core import InputError
from stridewatch_drivers.formats.csv.headings import (
    Signal,
    axis_groups,
    names_counter,
    names_source,
    names_time,
    signal_of,
)
from stridewatch_drivers.formats.csv.layout import Layout
from stridewatch_drivers.tables import date_readings, is_missing, parse_number, quote, split_clock

UNIX_TIMES_S = (946_684_800, 4_102_444_800)  # the years 2000 to 2099
TIME_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)


@dataclass(frozen=True, slots=True)
class Columns:
    """Column indexes. Any of the four ways to tell the time may be absent.

    Attributes:
        axes: x, y and z.
        number: A time written as a number.
        clock: A time of day, with or without its date.
        date: The date, where it stands apart from `clock`.
        counter: A count of samples.
        doubt: A warning, if the axes had to be chosen by their position.
    """

    axes: tuple[int, ...]
    number: int | None = None
    clock: int | None = None
    date: int | None = None
    counter: int | None = None
    doubt: str | None = None


def choose_columns(layout: Layout) -> Columns:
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
        return Columns(named_axes, number, clock, date, counter)
    others = [
        column
        for column in numbers
        if column not in (number, counter) and not names_time(layout.headings[column])
    ]
    axes, doubt = _axes_by_position(layout.headings, others, after=clock if number is None else number)
    return Columns(axes, number, clock, date, counter, doubt)


def unix_unit_s(stamp: float) -> float | None:
    """The unit in which `stamp` is a Unix time in this century, if there is one."""
    return next((unit for unit in TIME_UNITS_S if UNIX_TIMES_S[0] <= stamp * unit < UNIX_TIMES_S[1]), None)


def _numbers(cells: list[str]) -> list[float]:
    """The column's numbers, or none if it is mostly text."""
    values = [value for value in map(parse_number, cells) if value is not None]
    return values if 2 * len(values) > len(cells) else []


def _rises(values: list[float]) -> bool:
    return values[0] < values[-1] and all(a <= b for a, b in itertools.pairwise(values))


def _counts_samples(layout: Layout, column: int) -> bool:
    heading = layout.headings[column]
    if names_time(heading) or (heading and not names_counter(heading)):
        return False
    values = _numbers([row[column] for row in layout.opening])
    steps = [b - a for a, b in itertools.pairwise(values)]
    return 0 not in steps and steps.count(1) > 0.7 * len(steps)


def _named_time(headings: list[str], numbers: dict[int, list[float]]) -> int | None:
    """Of several, the finest; and of those, one that gives the date."""
    return max(
        (column for column in numbers if names_time(headings[column])),
        key=lambda column: (
            _rises(numbers[column]),
            len(set(numbers[column])),
            unix_unit_s(numbers[column][0]) is not None,
        ),
        default=None,
    )


def _named_axes(headings: list[str]) -> tuple[int, ...]:
    groups = axis_groups(headings)
    if not groups:
        return ()
    best = max(group.signal for group in groups)
    chosen = [group.columns for group in groups if group.signal == best]
    names = " and ".join(quote(headings[columns[0]]) for columns in chosen[:3])
    if best == Signal.OTHER:
        if sum(signal_of(heading) >= Signal.ACCELERATION for heading in headings) == 3:
            return ()
        raise InputError(f"{names} is not from an accelerometer; export the accelerometer's x, y and z")
    if len(chosen) > 1:
        raise InputError(f"{names} could each be the accelerometer; save a copy with only one of them")
    return chosen[0]


def _axes_by_position(
    headings: list[str], columns: list[int], after: int | None
) -> tuple[tuple[int, ...], str | None]:
    accelerations = [column for column in columns if signal_of(headings[column]) >= Signal.ACCELERATION]
    possible = [column for column in columns if signal_of(headings[column]) != Signal.OTHER]
    for candidates in (accelerations, possible, columns):
        if len(candidates) == 3:
            return tuple(candidates), None
    following = [column for column in columns if after is not None and column > after][:3]
    if len(following) == 3 and not any(headings):
        doubt = (
            f"it has no headings; columns {following[0] + 1} to {following[2] + 1} were read as x, y and z"
        )
        return tuple(following), doubt
    raise InputError(
        f"it has {len(columns)} columns of numbers, and no heading says which are the accelerations; "
        "name them x, y and z in a header row"
    )


def _check_one_sensor(layout: Layout) -> None:
    for column, heading in enumerate(layout.headings):
        sources = [row[column] for row in (*layout.opening, *layout.examples) if row[column]]
        kinds = set(sources)
        takes_turns = sum(a != b for a, b in itertools.pairwise(sources)) > 2 * len(kinds)
        if names_source(heading) and takes_turns and not _is_measurement(heading, kinds):
            raise InputError(
                f"rows from several sources take turns in the column {quote(heading)}; "
                "save a copy with the rows of one accelerometer only"
            )


def _is_measurement(heading: str, cells: set[str]) -> bool:
    return any("." in cell and parse_number(cell) is not None for cell in cells) or len(heading.split()) > 2
