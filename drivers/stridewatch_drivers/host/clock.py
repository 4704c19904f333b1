"""Notices when the computer's clock is set, by holding it against one that cannot be."""

import time

from stridewatch_drivers.host.troubles import Troubles

_SMALLEST_JUMP_S = 2.0
_SHOWN_FOR_S = 3600.0


class ClockWatch:
    def __init__(self, troubles: Troubles, advice: str) -> None:
        self._advice = advice
        self._troubles = troubles
        self._offset_s = time.time() - time.monotonic()
        self._jumped_s = 0.0

    def check(self) -> None:
        now_s = time.monotonic()
        offset_s = time.time() - now_s
        if time.monotonic() - now_s > _SMALLEST_JUMP_S / 2:
            return  # The process was held up between the two readings.
        jump_s, self._offset_s = offset_s - self._offset_s, offset_s
        if abs(jump_s) >= _SMALLEST_JUMP_S:
            self._jumped_s = now_s
            self._troubles.clear("clock")
            self._troubles.report(
                "clock",
                f"the computer's clock jumped {'forward' if jump_s > 0 else 'back'} by {abs(jump_s):,.0f} s. "
                f"{self._advice}",
            )
        elif now_s - self._jumped_s > _SHOWN_FOR_S:
            self._troubles.clear("clock")
