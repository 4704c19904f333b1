"""Joins running seconds into bouts, and gives each bout the windows that lie wholly inside it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stridewatch_core.analysis.arithmetic import WINDOW_COLUMNS
from stridewatch_core.analysis.detector import ACTIVITY, RUNNING, SECOND_COLUMNS
from stridewatch_core.analysis.timeline import END_S, FIRST, START_S, STOP, GrowingTable
from stridewatch_core.arrays import Floats

# Takes rows away, and returns what fetches them. The core has no files, so its caller brings one that has.
Spill = Callable[[Floats], Callable[[], Floats]]

ROWS_PER_SPILL = 64
MIN_BOUT_S = 30.0
# A kerb or a stumble can spoil a second or two without being a stop.
MAX_LAPSE_SECONDS = 2


def keep_in_memory(rows: Floats) -> Callable[[], Floats]:
    return lambda: rows


class SpilledRows:
    """Rows that are not needed until their session ends, and so need not stay in memory."""

    def __init__(self, columns: int, spill: Spill) -> None:
        self._none = np.empty((0, columns))
        self._spill = spill
        self._spilled: list[Callable[[], Floats]] = []
        self._pending: list[Floats] = []
        self._pending_count = 0

    def extend(self, rows: Floats) -> None:
        if len(rows):
            self._pending.append(rows)
            self._pending_count += len(rows)
        if self._pending_count >= ROWS_PER_SPILL:
            self.flush()

    def flush(self) -> None:
        if self._pending:
            self._spilled.append(self._spill(np.concatenate(self._pending)))
            self._pending, self._pending_count = [], 0

    def fetch(self) -> Floats:
        return np.concatenate([self._none, *(fetch() for fetch in self._spilled), *self._pending])


@dataclass(frozen=True, slots=True)
class MeasuredBout:
    seconds: Floats
    windows: Floats
    cut_by_gap: bool

    @property
    def start_s(self) -> float:
        return float(self.seconds[0, START_S])

    @property
    def end_s(self) -> float:
        return float(self.seconds[-1, END_S])


class OpenBout:
    """Running with no stop, from sample `first` up to `stop`. If it lasts long enough it is a bout."""

    def __init__(self, second: Floats, spill: Spill) -> None:
        self.first, self.start_s = float(second[FIRST]), float(second[START_S])
        self.stop, self.end_s = self.first, self.start_s
        self.seconds = SpilledRows(SECOND_COLUMNS, spill)
        self.windows = SpilledRows(WINDOW_COLUMNS, spill)
        self.cut_by_gap = False

    def extend(self, seconds: Floats) -> None:
        self.seconds.extend(seconds)
        self.stop, self.end_s = float(seconds[-1, STOP]), float(seconds[-1, END_S])

    def fetch(self) -> MeasuredBout:
        return MeasuredBout(self.seconds.fetch(), self.windows.fetch(), self.cut_by_gap)


class BoutFinder:
    """Follows a stream's seconds, and returns each bout when it ends."""

    def __init__(self, spill: Spill) -> None:
        self._spill = spill
        self._open: OpenBout | None = None
        self._lapse: list[Floats] = []
        self._unplaced_windows = GrowingTable(WINDOW_COLUMNS)

    @property
    def running_since_s(self) -> float | None:
        """When the present stretch of running began, even if it is still too short for a bout."""
        return self._open.start_s if self._open else None

    def add(self, seconds: Floats, windows: Floats) -> list[OpenBout]:
        """Take the next seconds and the windows that have ended by then; return any finished bouts."""
        self._unplaced_windows.extend(windows)
        bouts = []
        for number, activity in enumerate(seconds[:, ACTIVITY].tolist()):
            if activity == RUNNING:
                self._open = self._open or OpenBout(seconds[number], self._spill)
                self._open.extend(np.array([*self._lapse, seconds[number]]))
                self._lapse = []
            elif self._open:
                self._lapse.append(seconds[number])
                if len(self._lapse) > MAX_LAPSE_SECONDS:
                    bouts += self.finish()
        if self._open is None and len(seconds):
            self._drop_windows_before(seconds[-1, STOP])
        elif self._open and len(self._unplaced_windows) >= ROWS_PER_SPILL:
            self._place_windows(self._open)
        return bouts

    def finish(self, *, at_gap: bool = False) -> list[OpenBout]:
        """End the present stretch of running, and return it if it is a bout."""
        stretch, self._open, self._lapse = self._open, None, []
        if stretch is None:
            return []
        self._place_windows(stretch)
        self._drop_windows_before(stretch.stop)
        if round(stretch.end_s - stretch.start_s, 3) < MIN_BOUT_S:
            return []
        stretch.cut_by_gap = at_gap
        stretch.seconds.flush()
        stretch.windows.flush()
        return [stretch]

    def _place_windows(self, stretch: OpenBout) -> None:
        self._drop_windows_before(stretch.first)
        windows = self._unplaced_windows.array
        inside = windows[windows[:, STOP] <= stretch.stop]
        stretch.windows.extend(inside)
        self._unplaced_windows.drop_first(len(inside))

    def _drop_windows_before(self, sample: float) -> None:
        windows = self._unplaced_windows
        windows.drop_first(int(np.searchsorted(windows.array[:, FIRST], sample)))
