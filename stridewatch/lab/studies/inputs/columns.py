"""Any columns of a table, such as joint angles, as signals."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from stridewatch.lab.studies.inputs.signals import LONGEST_TRIAL_S, Signals
from stridewatch_core.arrays import Floats, Ints
from stridewatch_core.errors import InputError
from stridewatch_drivers.files.headings import names_time, time_units_s
from stridewatch_drivers.tables.table import Column, Table, read_table

_PLAUSIBLE_RATES_HZ = (5, 5000)
_HOLE_PERIODS = 1.75


def read_columns(path: Path, names: Sequence[str], rate_hz: float | None) -> Signals:
    """The rate comes from a column of times, unless it is given. An empty cell is a lost sample."""
    table = read_table(path, [Column(name, required=False) for name in names])
    if absent := [name for name in names if name not in table.found]:
        headings = ", ".join(heading for heading in table.headings[:12] if heading)
        raise InputError(f"{path.name} has no column {absent[0]!r}; choose --column from {headings}")
    if len(table.rows) < 2:
        raise InputError(f"{path.name} has under 2 rows of values; export it again")
    values = np.array([[row.number(name) for name in names] for row in table.rows], np.float64)
    if (is_empty := np.isnan(values).all(axis=0)).any():
        raise InputError(
            f"{path.name}: the column {names[int(is_empty.argmax())]!r} is empty; choose another"
        )

    if rate_hz is None:
        rate_hz, places = _timing(table, path.name)
        filled = np.full((places[-1] + 1, len(names)), np.nan)
        filled[places] = values
        values = filled
    return Signals(values, tuple(names), rate_hz, 0.0, None, tuple(table.warnings))


def _timing(table: Table, name: str) -> tuple[float, Ints]:
    """The rate, and each row's sample number: rows that are missing leave holes."""
    heading = next(
        (each for each in table.headings if names_time(each) and each not in table.found.values()), None
    )
    if heading is None:
        raise InputError(f"{name} has no column of times; give its samples a second with --rate")
    times_s: Floats = np.array([row.number(heading) for row in table.rows], np.float64)
    times_s *= (time_units_s(heading) or (1.0,))[0]
    steps_s = np.diff(times_s)
    if not (steps_s > 0).all():
        row = table.rows[int(np.argmin(steps_s > 0)) + 1]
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
