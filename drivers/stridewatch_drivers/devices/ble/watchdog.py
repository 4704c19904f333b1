"""Notices a link that is still up but carries nothing."""

import time

from stridewatch_drivers.devices.device import LinkLost

TICK_S = 0.25


class Watchdog:
    """Check it every `TICK_S`. A longer pause is our own, and is not held against the link."""

    def __init__(self, patience_s: float, awaited: str) -> None:
        self._patience_s = patience_s
        self._awaited = awaited
        self._silent_s = 0.0
        self._checked_at_s = time.monotonic()

    def reset(self) -> None:
        self._silent_s = 0.0

    def check(self) -> None:
        now_s = time.monotonic()
        self._silent_s += min(now_s - self._checked_at_s, 2 * TICK_S)
        self._checked_at_s = now_s
        if self._silent_s > self._patience_s:
            raise LinkLost(f"connected, but no {self._awaited} for {self._patience_s:.0f} s")
