"""Faults of the computer itself: a clock that is set, a sleep, and a disk that refuses writes."""

import errno
import math
import sys
import time

from stridewatch_runtime.logs import ActiveWarnings

_MIN_JUMP_S = 2.0
_SHOWN_FOR_S = 3600.0
_MIN_PAUSE_S = 5.0

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_READ_ONLY = (errno.EROFS, errno.EACCES, errno.EPERM)
_MISSING = (errno.ENOENT, errno.ENOTDIR)


def elapsed_s() -> float:
    """Read a clock like `time.monotonic` that goes on while the computer sleeps."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()


class PauseWatch:
    """Detects a pause of the whole process, by a long time between two checks."""

    def __init__(self) -> None:
        self._checked_s: float | None = None
        self._paused_s = 0.0
        self._resumed_s = -math.inf

    def check(self) -> None:
        now_s = elapsed_s()
        if self._checked_s is not None and now_s - self._checked_s >= _MIN_PAUSE_S:
            self._paused_s, self._resumed_s = now_s - self._checked_s, now_s
        self._checked_s = now_s

    def recent_pause_s(self, within_s: float) -> float:
        """Return the length of the last pause if it ended that recently, or else 0."""
        self.check()
        return self._paused_s if elapsed_s() - self._resumed_s <= within_s else 0.0


class ClockWatch:
    """Warns for an hour after the computer's clock has jumped. `advice` ends the warning."""

    def __init__(self, warnings: ActiveWarnings, advice: str) -> None:
        self._advice = advice
        self._warnings = warnings
        self._offset_s = time.time() - time.monotonic()
        self._jumped_s = 0.0

    def check(self) -> None:
        now_s = time.monotonic()
        offset_s = time.time() - now_s
        if time.monotonic() - now_s > _MIN_JUMP_S / 2:
            return  # The process was held up between the two readings.
        jump_s, self._offset_s = offset_s - self._offset_s, offset_s
        if abs(jump_s) >= _MIN_JUMP_S:
            self._jumped_s = now_s
            self._warnings.clear("clock")
            self._warnings.report(
                "clock",
                f"the computer's clock jumped {'forward' if jump_s > 0 else 'back'} by {abs(jump_s):,.0f} s. "
                f"{self._advice}",
            )
        elif now_s - self._jumped_s > _SHOWN_FOR_S:
            self._warnings.clear("clock")


def explain_write_failure(error: OSError) -> str:
    """Give the cause and the remedy, for a folder that was there at the start. It names no path."""
    if error.errno in _MISSING:
        return "the data directory has been moved or deleted; put it back, or restart if it is gone for good"
    if error.errno in _READ_ONLY:
        return f"{error.strerror}; make the data directory and all that is in it writable"
    if error.errno in _FULL:
        return f"{error.strerror}; free some disk space"
    return f"{error.strerror or error}; check the disk"


def is_disk_outage(error: OSError) -> bool:
    """Say whether the disk is full, read-only or failing, and not the path or its permissions at fault."""
    return error.errno in (*_FULL, errno.EROFS, errno.EIO)
