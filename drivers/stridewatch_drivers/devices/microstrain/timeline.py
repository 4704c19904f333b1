"""Puts one node's packets on a line of time: drops repeats, counts losses and measures the true rate."""

from dataclasses import dataclass, field

from stridewatch_drivers.devices.microstrain.protocol import NS_PER_S, TICKS, DataPacket, Layout

# How far ticks and a clock may disagree, as seconds and as a share of the gap, and still tell one story.
_STAMP_SLACK = (0.05, 0.002)
_ARRIVAL_SLACK = (2.0, 0.02)
# A node cannot be stopped and started again this fast, so across a shorter pause its ticks are believed.
_SHORTEST_RESTART_S = 1.0
_RATE_WINDOW_S = 10.0
_LARGEST_RATE_ERROR = 0.05


@dataclass(slots=True)
class Stretch:
    """Sweeps with none missing among them. `lost_before` is None where the ticks start afresh."""

    layout: Layout
    start_s: float
    true_rate_hz: float | None
    lost_before: int | None
    samples: list[bytes] = field(default_factory=list)


class RateMeter:
    """Compares a count of sweeps with a clock.

    Packets can be late but never early, so the least delayed packet of the first window is compared with
    that of the latest one.
    """

    def __init__(self, nominal_hz: float) -> None:
        self.true_rate_hz: float | None = None
        self._nominal_hz = nominal_hz
        self._window_end = _RATE_WINDOW_S * nominal_hz
        self._first: tuple[float, int] | None = None
        self._promptest: tuple[float, int] | None = None

    def add(self, count: int, clock_s: float) -> None:
        delay_s = clock_s - count / self._nominal_hz
        if self._promptest is None or delay_s < self._promptest[0]:
            self._promptest = (delay_s, count)
        if count < self._window_end:
            return
        self._first = self._first or self._promptest
        nominal_span_s = (self._promptest[1] - self._first[1]) / self._nominal_hz
        if nominal_span_s >= _RATE_WINDOW_S / 2:
            error = (self._promptest[0] - self._first[0]) / nominal_span_s
            is_drift = 1e-6 < abs(error) < _LARGEST_RATE_ERROR
            self.true_rate_hz = self._nominal_hz / (1 + error) if is_drift else None
        self._promptest = None
        self._window_end = count + _RATE_WINDOW_S * self._nominal_hz


class Timeline:
    """Sync packets keep their own time stamps. Others are timed by their ticks, from the first arrival.

    A packet that comes after its successor is dropped like a repeat; it was counted as lost by then.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._meter = RateMeter(layout.rate_hz)
        self._stretches: list[Stretch] = []
        self._next_tick: int | None = None
        self._count = 0
        self._next_s = 0.0
        self._last_arrival_s = 0.0

    def add(self, packet: DataPacket, arrival_s: float) -> None:
        period_s = 1 / (self._meter.true_rate_hz or self.layout.rate_hz)
        stamp_s = None if packet.time_ns is None else packet.time_ns / NS_PER_S
        lost = self._sweeps_skipped(packet, stamp_s, arrival_s)
        if lost is None:
            self._meter, self._count = RateMeter(self.layout.rate_hz), 0
            start_s = max(arrival_s - (packet.sweeps - 1) * period_s, self._next_s)
        else:
            start_s = self._next_s + lost * period_s
        if stamp_s is not None:
            start_s = stamp_s

        sweeps, samples, next_tick = packet.sweeps, packet.samples, packet.tick + packet.sweeps
        if lost is not None and lost < 0:
            repeated, lost = -lost, 0
            if repeated >= sweeps:
                return
            samples = samples[repeated * len(samples) // sweeps :]
            sweeps -= repeated
            start_s += repeated * period_s

        if lost != 0 or not self._stretches:
            self._stretches.append(Stretch(self.layout, start_s, self._meter.true_rate_hz, lost))
        self._stretches[-1].samples.append(samples)
        self._count += lost or 0
        if stamp_s is None:
            self._meter.add(self._count + sweeps, arrival_s)
        else:
            self._meter.add(self._count, start_s)
        self._count += sweeps
        self._next_tick = next_tick % TICKS
        self._next_s = start_s + sweeps * period_s
        self._last_arrival_s = arrival_s

    def take(self) -> list[Stretch]:
        stretches, self._stretches = self._stretches, []
        return stretches

    def _sweeps_skipped(self, packet: DataPacket, stamp_s: float | None, arrival_s: float) -> int | None:
        """Negative for a repeat, and None if the packet does not continue this run of ticks."""
        if self._next_tick is None:
            return None
        skipped = (packet.tick - self._next_tick) % TICKS
        if stamp_s is not None:
            return self._confirmed(skipped, stamp_s - self._next_s, _STAMP_SLACK)
        pause_s = arrival_s - self._last_arrival_s
        if pause_s < _SHORTEST_RESTART_S and skipped < TICKS // 2:
            return skipped
        if self.layout.kind == "legacy":
            return None
        confirmed = self._confirmed(skipped, pause_s, _ARRIVAL_SLACK)
        was_only_held_up = confirmed is None and skipped == 0
        return 0 if was_only_held_up else confirmed

    def _confirmed(self, skipped: int, gap_s: float, slack: tuple[float, float]) -> int | None:
        """`skipped` plus the whole wraps that the clock shows, if the two then agree."""
        rate_hz = self.layout.rate_hz
        skipped += TICKS * round((gap_s * rate_hz - skipped) / TICKS)
        slack_s, slack_share = slack
        return skipped if abs(skipped / rate_hz - gap_s) <= slack_s + slack_share * abs(gap_s) else None
