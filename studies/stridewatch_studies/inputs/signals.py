"""Evenly spaced samples of one trial."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stridewatch_core import Bools, Floats, InputError
from stridewatch_core.analysis import MAX_BRIDGE_S

LONGEST_TRIAL_S = 3 * 3600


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

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def _is_known(self) -> Bools:
        return np.asarray(np.isfinite(self.values).all(axis=1))

    def bridged(self) -> Self:
        """Short losses are filled by a straight line, as in the live analysis."""
        known = self._is_known()
        present = np.flatnonzero(known)
        if len(present) < 2:
            raise InputError("it has no samples in the stretch asked for; check --from and --to")
        missing = np.flatnonzero(~known[present[0] : present[-1]]) + present[0]
        after = np.searchsorted(present, missing)
        short = missing[present[after] - present[after - 1] - 1 <= MAX_BRIDGE_S * self.rate_hz + 1e-6]
        if not len(short):
            return self
        values = self.values.copy()
        for column in values.T:
            column[short] = np.interp(short, present, column[present])
        return replace(self, values=values).noting(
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
        return longest.noting(
            f"it has gaps, so only its longest unbroken {longest.seconds:.0f} s could be used"
        )
