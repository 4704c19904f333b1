"""Joins running seconds into bouts, and gives each bout the windows that lie wholly inside it."""

from dataclasses import dataclass

import numpy as np

from stridewatch_core.analysis.detector import RUNNING
from stridewatch_core.analysis.rows import Rows
from stridewatch_core.analysis.seconds import ACTIVITY, SECOND_COLUMNS
from stridewatch_core.analysis.timeline import END_S, FIRST, START_S, STOP
from stridewatch_core.analysis.windows import WINDOW_COLUMNS
from stridewatch_core.arrays import Floats

SHORTEST_BOUT_S = 30.0
# A kerb or a stumble can spoil a second or two without being a stop.
LONGEST_LAPSE_SECONDS = 2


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


class BoutFinder:
    def __init__(self) -> None:
        self._seconds = Rows(SECOND_COLUMNS)
        self._lapse_seconds = 0
        self._windows = Rows(WINDOW_COLUMNS)

    @property
    def running_since_s(self) -> float | None:
        """When the present stretch of running began, even if it is still too short for a bout."""
        return float(self._seconds.array[0, START_S]) if len(self._seconds) else None

    def add(self, seconds: Floats, windows: Floats) -> list[MeasuredBout]:
        """Take the next seconds and the windows that have ended by then; return any finished bouts."""
        self._windows.extend(windows)
        bouts = []
        is_running = seconds[:, ACTIVITY] == RUNNING
        if len(self._seconds) or is_running.any():
            for number, running in enumerate(is_running.tolist()):
                if running or len(self._seconds):
                    self._seconds.extend(seconds[number : number + 1])
                    self._lapse_seconds = 0 if running else self._lapse_seconds + 1
                    if self._lapse_seconds > LONGEST_LAPSE_SECONDS:
                        bouts += self.finish()
        if len(seconds) and not len(self._seconds):
            self._windows.drop_first(self._windows_before(seconds[-1, STOP]))
        return bouts

    def finish(self, *, at_gap: bool = False) -> list[MeasuredBout]:
        """End the present stretch of running, which is a bout if it was long enough."""
        if not len(self._seconds):
            return []
        seconds = self._seconds.array[: len(self._seconds) - self._lapse_seconds].copy()
        passed = self._windows.array[self._windows_before(seconds[0, FIRST]) :]
        bout = MeasuredBout(seconds, passed[passed[:, STOP] <= seconds[-1, STOP]], at_gap)
        self._windows.drop_first(self._windows_before(seconds[-1, STOP]))
        self._seconds.drop_first(len(self._seconds))
        self._lapse_seconds = 0
        return [bout] if round(bout.end_s - bout.start_s, 3) >= SHORTEST_BOUT_S else []

    def _windows_before(self, index: float) -> int:
        return int(np.searchsorted(self._windows.array[:, FIRST], index))
