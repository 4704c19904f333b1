"""Writes to the log what has been lost, so that there is a record even when no server hears the status."""

import logging
import math
from collections import Counter

from stridewatch_core.records.messages import GatewayStatus

REPORT_EVERY_S = 60.0

log = logging.getLogger(__name__)


class LossLog:
    """The first loss is reported at once; later ones are summed, so that a weak link cannot flood the log."""

    def __init__(self) -> None:
        self._lost_samples: Counter[str] = Counter()
        self._dropped_frames = 0
        self._reported_s = -math.inf

    def review(self, status: GatewayStatus, now_s: float) -> None:
        if now_s - self._reported_s >= REPORT_EVERY_S and self.report(status):
            self._reported_s = now_s

    def report(self, status: GatewayStatus) -> bool:
        """Whether anything was lost since the last report."""
        totals = Counter({sensor.sensor: sensor.lost_samples for sensor in status.sensors})
        lost_samples = totals - self._lost_samples
        dropped_frames = status.dropped_frames - self._dropped_frames
        self._lost_samples, self._dropped_frames = totals, status.dropped_frames
        for sensor, count in lost_samples.items():
            fields = {"event": "samples_lost", "gateway": status.gateway, "sensor": sensor, "count": count}
            log.warning(
                "sensor %r lost %d samples; check its range, battery and cable", sensor, count, extra=fields
            )
        if dropped_frames:
            fields = {"event": "frames_dropped", "gateway": status.gateway, "count": dropped_frames}
            log.warning("%d live frames were not sent; sessions are whole", dropped_frames, extra=fields)
        return bool(lost_samples or dropped_frames)
