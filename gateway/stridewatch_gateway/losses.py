"""Writes to the log what has been lost, so that there is a record even when no server hears the status."""

import logging
import math
from collections import Counter

from stridewatch_core.records import GatewayStatus
from stridewatch_runtime import PauseWatch

REPORT_EVERY_S = 60.0

log = logging.getLogger(__name__)


class LossLog:
    """Logs the first loss at once, and sums later ones, so that a weak link cannot flood the log.

    Attributes:
        pauses: To be checked several times a second.
    """

    def __init__(self) -> None:
        self.pauses = PauseWatch()
        self._overrun_samples: Counter[str] = Counter()
        self._missed_samples: Counter[str] = Counter()
        self._dropped_frames = 0
        self._reported_s = -math.inf

    def review(self, status: GatewayStatus, now_s: float) -> None:
        if now_s - self._reported_s >= REPORT_EVERY_S and self.report(status):
            self._reported_s = now_s

    def report(self, status: GatewayStatus) -> bool:
        """Log what was lost since the last report, and return whether there was anything."""
        all_overrun = Counter({it.sensor: it.overrun_samples for it in status.sensors})
        all_missed = Counter({it.sensor: it.lost_samples - it.overrun_samples for it in status.sensors})
        overrun, missed = all_overrun - self._overrun_samples, all_missed - self._missed_samples
        self._overrun_samples, self._missed_samples = all_overrun, all_missed
        # A sensor's gap shows only once it has reconnected, and may then wait for its report.
        if paused_s := self.pauses.recent_pause_s(2 * REPORT_EVERY_S):
            advice = (
                " around a time when the computer slept, or the gateway was suspended, for "
                f"{paused_s:,.0f} s; keep the computer awake while it records"
            )
            _log_samples(status.gateway, overrun + missed, "pause", advice)
        else:
            advice = (
                " because the gateway could not keep up; "
                "close other programs, or spread the sensors over more gateways"
            )
            _log_samples(status.gateway, overrun, "overrun", advice)
            _log_samples(status.gateway, missed, "link", "; check its range, battery and cable")
        dropped_frames, self._dropped_frames = (
            status.dropped_frames - self._dropped_frames,
            status.dropped_frames,
        )
        if dropped_frames:
            fields = {"event": "frames_dropped", "gateway": status.gateway, "count": dropped_frames}
            log.warning("%d live frames were not sent; sessions are whole", dropped_frames, extra=fields)
        return bool(overrun or missed or dropped_frames)


def _log_samples(gateway: str, counts: Counter[str], cause: str, advice: str) -> None:
    for sensor, count in counts.items():
        fields = {
            "event": "samples_lost",
            "gateway": gateway,
            "sensor": sensor,
            "count": count,
            "cause": cause,
        }
        log.warning("sensor %r lost %d samples%s", sensor, count, advice, extra=fields)
