"""Notices a link that works but cannot carry the rate asked of it."""

from stridewatch_core import SampleBlock

JUDGED_OVER_S = 10.0
WORRYING_SHARE = 0.1


class Shortfall:
    """One for each connection. `advice` is None while nearly all samples arrive."""

    def __init__(self) -> None:
        self.advice: str | None = None
        self._received = self._lost = 0
        self._has_begun = False

    def add(self, block: SampleBlock) -> None:
        # What went missing before the first block was an outage, not this connection's doing.
        if self._has_begun:
            self._lost += block.lost_before or 0
        self._received += len(block.xyz)
        self._has_begun = True
        taken = self._received + self._lost
        if taken >= JUDGED_OVER_S * block.rate_hz:
            self.advice = None
            if self._lost >= WORRYING_SHARE * taken:
                self.advice = (
                    f"only {self._received / taken:.0%} of the samples arrive; "
                    "bring the sensor nearer, or set a lower rate"
                )
            self._received = self._lost = 0
