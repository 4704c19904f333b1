"""One trial's evenly spaced samples, their strides, and the named series that are measured in them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stridewatch_core import BODY_AXES, Argument, Bools, Floats, InputError
from stridewatch_core.analysis import (
    MAX_BRIDGE_S,
    SLOW_RATE_HZ,
    averaged_down,
    horizontal_axes,
    mean_acceleration,
    stated_axes,
    step_rhythm,
    unit_vector,
)
from stridewatch_core.lab import Site, Strides, find_strides

MAX_TRIAL_S = 3 * 3600
FROM_ARG = Argument("from_s", option="from")
TO_ARG = Argument("to_s", option="to")

_AXIS_WINDOW_S = 7.5
_MIN_AXIS_CLARITY = 0.1


@dataclass(frozen=True, slots=True, eq=False)
class Signals:
    """A table of samples, placed in time.

    Attributes:
        values: Samples x columns, NaN where samples were lost.
        columns: The columns' names; empty for x, y and z in g.
        rate_hz: The measured rate.
        first_s: When the first sample was taken, counted from the start of the file.
        file_start_s: The Unix time of that start, if the file is dated.
    """

    values: Floats
    columns: tuple[str, ...]
    rate_hz: float
    first_s: float
    file_start_s: float | None
    notes: tuple[str, ...]

    @property
    def seconds(self) -> float:
        return len(self.values) / self.rate_hz

    @property
    def unit(self) -> str:
        return "the column's unit" if self.columns else "g"

    @property
    def time_s(self) -> Floats:
        return self.first_s + np.arange(len(self.values)) / self.rate_hz

    def part(self, start_s: float, end_s: float) -> Self:
        """The samples between two times that are counted from our own first sample."""
        first, stop = (max(0, round(min(time_s, self.seconds) * self.rate_hz)) for time_s in (start_s, end_s))
        return replace(self, values=self.values[first:stop], first_s=self.first_s + first / self.rate_hz)

    def with_note(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def _is_known(self) -> Bools:
        return np.asarray(np.isfinite(self.values).all(axis=1))

    def bridged(self) -> Self:
        """Fill short losses with a straight line, as the live analysis does."""
        known = self._is_known()
        present = np.flatnonzero(known)
        if len(present) < 2:
            raise InputError(f"it has no samples in the stretch asked for; check {FROM_ARG} and {TO_ARG}")
        missing = np.flatnonzero(~known[present[0] : present[-1]]) + present[0]
        after = np.searchsorted(present, missing)
        short = missing[present[after] - present[after - 1] - 1 <= MAX_BRIDGE_S * self.rate_hz + 1e-6]
        if not len(short):
            return self
        values = self.values.copy()
        for column in values.T:
            column[short] = np.interp(short, present, column[present])
        return replace(self, values=values).with_note(
            f"{len(short)} lost samples were bridged by straight lines"
        )

    def unbroken(self) -> Self:
        """The longest stretch with nothing lost."""
        known = self._is_known()
        if known.all():
            return self
        edges = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2)
        start_s, end_s = edges[np.diff(edges).argmax()] / self.rate_hz
        longest = self.part(start_s, end_s)
        if len(edges) == 1:
            return longest
        return longest.with_note(
            f"it has gaps, so only its longest unbroken {longest.seconds:.0f} s could be used"
        )


def strides_of(signals: Signals, site: Site | None) -> Strides:
    """Find the strides. With no `site`, a recording is of the trunk, and a column repeats once a stride."""
    if signals.columns:
        return find_strides(signals.values[:, 0], signals.rate_hz, site=site or "foot")
    return find_strides(signals.values, signals.rate_hz, site=site or "trunk")


def named_series(signals: Signals, axes: str | None, is_trunk_gait: bool) -> dict[str, Floats]:
    """Return the series to measure, by name.

    Columns stay as they are. Accelerations give the resultant, then the body's axes if those are known, or
    else the sensor's.
    """
    if signals.columns:
        return dict(zip(signals.columns, np.array(signals.values.T), strict=True))
    frame = stated_axes(axes)
    if not len(frame) and is_trunk_gait:
        frame = body_frame(np.ascontiguousarray(signals.values), signals.rate_hz)
    names, directions = (BODY_AXES, frame) if len(frame) else (("x", "y", "z"), np.eye(3))
    along = {name: signals.values @ direction for name, direction in zip(names, directions, strict=False)}
    return {"resultant": np.linalg.norm(signals.values, axis=1), **along}


def body_frame(xyz: Floats, rate_hz: float) -> Floats:
    """Unit vectors for VT, ML and AP as rows, from a trunk sensor; VT alone if the others are unclear.

    ML is found window by window, as the live analysis finds it, so the pace may change along the way.
    """
    up = unit_vector(mean_acceleration(xyz))
    slow = averaged_down(xyz, max(1.0, rate_hz / SLOW_RATE_HZ))
    slow_hz = min(rate_hz, SLOW_RATE_HZ)
    windows = np.array_split(slow, max(1, len(slow) // round(_AXIS_WINDOW_S * slow_hz)))
    # Outer products add up directions whose sign is arbitrary.
    evidence = np.zeros((3, 3))
    for window in windows:
        step = step_rhythm(window @ up, slow_hz)[0]
        if np.isfinite(step):
            sideways, _, clarity = horizontal_axes(window, up, step)
            evidence += clarity * np.outer(sideways, sideways) / len(windows)
    strengths, directions = np.linalg.eigh(evidence)
    if strengths[2] - strengths[1] < _MIN_AXIS_CLARITY:
        return np.array([up])
    ml = directions[:, 2] * np.sign(directions[np.abs(directions[:, 2]).argmax(), 2])
    return np.array([up, ml, np.cross(up, ml)])
