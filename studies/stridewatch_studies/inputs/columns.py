"""Any columns of a table, such as joint angles, as signals."""

import gzip
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from stridewatch_core import Floats, InputError, Ints
from stridewatch_drivers.formats.csv import names_time, time_units_s
from stridewatch_drivers.tables import LARGEST_TABLE_BYTES, Column, Row, Table, parse_number, read_table
from stridewatch_studies.inputs.signals import LONGEST_TRIAL_S, Signals

_PLAUSIBLE_RATES_HZ = (5, 5000)
_HOLE_PERIODS = 1.75


def read_columns(path: Path, names: Sequence[str], rate_hz: float | None) -> Signals:
    """The rate comes from a column of times, unless it is given. An empty cell is a lost sample."""
    table = read_table(_unpacked(path), [Column(name, required=False) for name in names], name=path.name)
    if absent := [name for name in names if name not in table.found]:
        headings = ", ".join(heading for heading in table.headings[:12] if heading)
        raise InputError(f"{path.name} has no column {absent[0]!r}; choose --column from {headings}")
    time = None if rate_hz else _time_heading(table, path.name)
    rows = table.rows[1:] if table.rows and _holds_units(table.rows[0]) else table.rows
    rows = [row for row in rows if time is None or row.number(time) is not None]
    if len(rows) < 2:
        raise InputError(f"{path.name} has under 2 rows of values; export it again")
    values = np.array([[row.number(name) for name in names] for row in rows], np.float64)
    if (is_empty := np.isnan(values).all(axis=0)).any():
        raise InputError(
            f"{path.name}: the column {names[int(is_empty.argmax())]!r} is empty; choose another"
        )

    if time is not None:
        rate_hz, places = _timing(rows, time, path.name)
        filled = np.full((places[-1] + 1, len(names)), np.nan)
        filled[places] = values
        values = filled
    assert rate_hz
    return Signals(values, tuple(names), rate_hz, 0.0, None, tuple(table.warnings))


def _unpacked(path: Path) -> Path | bytes:
    if path.suffix.lower() != ".gz":
        return path
    try:
        with gzip.open(path) as file:
            return file.read(LARGEST_TABLE_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path.name} is damaged, or not gzipped; unpack or export it again") from None


def _holds_units(row: Row) -> bool:
    """Motion-capture exports put a row of units under the headings."""
    return all(parse_number(cell) is None for cell in row.cells)


def _time_heading(table: Table, name: str) -> str:
    for heading in table.headings:
        if names_time(heading) and heading not in table.found.values():
            return heading
    raise InputError(f"{name} has no column of times; give its samples a second with --rate")


def _timing(rows: Sequence[Row], heading: str, name: str) -> tuple[float, Ints]:
    """The rate, and each row's sample number: rows that are missing leave holes."""
    times_s: Floats = np.array([row.number(heading) for row in rows], np.float64)
    times_s *= (time_units_s(heading) or (1.0,))[0]
    steps_s = np.diff(times_s)
    if not (steps_s > 0).all():
        row = rows[int(np.argmin(steps_s > 0)) + 1]
        raise row.error("the time does not rise; correct it, or give --rate to ignore the times", heading)
    if times_s[-1] - times_s[0] > LONGEST_TRIAL_S:
        raise InputError(f"{name}: its times span hours; split it, or give --rate if they are not in seconds")
    period_s = steps_s[steps_s < _HOLE_PERIODS * np.median(steps_s)].mean()
    if not _PLAUSIBLE_RATES_HZ[0] <= 1 / period_s <= _PLAUSIBLE_RATES_HZ[1]:
        raise InputError(
            f"{name}: {heading!r} gives {1 / period_s:.3g} samples a second; if that is right, "
            "confirm it with --rate"
        )
    samples = np.where(steps_s < _HOLE_PERIODS * period_s, 1, np.rint(steps_s / period_s)).astype(np.int64)
    return round(float(1 / period_s), 3), np.concatenate([[0], np.cumsum(samples)])
