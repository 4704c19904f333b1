"""Times, rates and losses, from packets whose true times are known."""

import itertools
import random

import numpy as np
import pytest

from stridewatch_drivers.devices.ble.models import movesense, polar
from stridewatch_drivers.devices.ble.packets import SamplePacket
from stridewatch_drivers.devices.ble.timing import CountedTimeline, StampedTimeline

START_S = 1_790_000_000.0


def schedule(true_hz, sizes, seconds, seed=0):
    """Each packet's first sample number, size and arrival: in bursts, with an occasional stall of 1.5 s."""
    chance = random.Random(seed)
    first, arrived_s = 0, 0.0
    while first < seconds * true_hz:
        size = chance.choice(sizes)
        ready_s = (first + size) / true_hz
        if ready_s > arrived_s:
            stalls = first > 0 and chance.random() < 0.005
            arrived_s = ready_s + (1.5 if stalls else chance.uniform(0.005, 0.15))
        yield first, size, START_S + arrived_s
        first += size


def packet(first, size, true_hz=None, clock=None, clock_at_start_s=5000):
    """Every sample holds its own number."""
    xyz = np.repeat(np.arange(first, first + size, dtype=float)[:, None], 3, axis=1)
    if clock is None:
        return SamplePacket(xyz)
    stamp_s = clock_at_start_s + (first + (size - 1) * (clock.stamps == "last")) / true_hz
    return SamplePacket(xyz, int(stamp_s * 1e9) // clock.tick_ns * clock.tick_ns)


def truly_lost(blocks):
    return [0] + [int(later.xyz[0, 0] - early.xyz[-1, 0]) - 1 for early, later in itertools.pairwise(blocks)]


def assert_times_follow(blocks, true_hz, within_s):
    errors_s = [block.start_s - START_S - block.xyz[0, 0] / true_hz for block in blocks]
    assert np.abs(errors_s).max() < within_s
    for early, later in itertools.pairwise(blocks):
        assert later.lost_before or abs(later.start_s - early.end_s) < 0.5 * later.period_s


@pytest.mark.parametrize("rate_error", [0, 0.004, -0.035])
@pytest.mark.parametrize(
    ("clock", "rate_hz", "sizes"),
    [
        (polar.CLOCK, 200, [36]),
        (polar.CLOCK, 416, [25, 33, 41, 57]),
        (movesense.CLOCK, 13, [1]),
        (movesense.CLOCK, 208, [8]),
        (movesense.CLOCK, 1666, [16]),
    ],
)
def test_stamps_count_every_loss_exactly_and_drift_is_no_gap(clock, rate_hz, sizes, rate_error):
    true_hz = rate_hz * (1 + rate_error)
    timeline, chance, blocks = StampedTimeline("sensor", rate_hz, clock), random.Random(1), []
    for number, (first, size, arrived_s) in enumerate(schedule(true_hz, sizes, 60)):
        if number < 2 or chance.random() > 0.05:
            blocks += timeline.add(packet(first, size, true_hz, clock), arrived_s)

    assert [block.lost_before for block in blocks] == truly_lost(blocks)
    assert sum(truly_lost(blocks)) > 0
    assert blocks[-1].true_rate_hz == pytest.approx(true_hz, rel=5e-4)
    assert_times_follow(blocks, true_hz, within_s=0.17)


def test_a_loss_before_the_rate_is_known_is_counted_in_whole_packets():
    timeline = StampedTimeline("sensor", 200, polar.CLOCK)
    timeline.add(packet(0, 36, 193, polar.CLOCK), START_S)
    (block,) = timeline.add(packet(72, 36, 193, polar.CLOCK), START_S + 0.4)
    assert block.lost_before == 36


def test_jitter_in_the_stamps_is_no_loss():
    timeline, chance, blocks = StampedTimeline("sensor", 200, polar.CLOCK), random.Random(2), []
    for first, size, arrived_s in schedule(200, [36], 60):
        jittered = packet(first, size, 200, polar.CLOCK, 5000 + chance.uniform(-0.01, 0.01))
        blocks += timeline.add(jittered, arrived_s)
    assert not any(block.lost_before for block in blocks)
    assert blocks[-1].true_rate_hz == pytest.approx(200, rel=1e-3)


def test_repeated_packets_are_dropped():
    timeline = StampedTimeline("sensor", 100, polar.CLOCK)
    firsts = [0, 0, 36, 0, 36, 72]
    blocks = [
        block for first in firsts for block in timeline.add(packet(first, 36, 100, polar.CLOCK), START_S)
    ]
    assert [(block.xyz[0, 0], block.lost_before) for block in blocks] == [(0, 0), (36, 0), (72, 0)]


def test_a_long_backlog_is_no_gap():
    timeline = StampedTimeline("sensor", 100, polar.CLOCK)
    timeline.add(packet(0, 36, 100, polar.CLOCK), START_S)
    assert timeline.add(packet(36, 36, 100, polar.CLOCK), START_S + 100)[0].lost_before == 0


@pytest.mark.parametrize(("clock_at_start_s", "tolerance"), [(5000, 0), (-90, 10), (4950, 10), (2e8, 10)])
def test_an_outage_is_counted_by_the_sensors_clock_unless_that_was_reset(clock_at_start_s, tolerance):
    timeline = StampedTimeline("sensor", 100, polar.CLOCK)
    for first in (0, 36):
        timeline.add(packet(first, 36, 100, polar.CLOCK), START_S + (first + 36) / 100)
    timeline.interrupt()
    (block,) = timeline.add(packet(10_000, 36, 100, polar.CLOCK, clock_at_start_s), START_S + 100.41)
    assert block.lost_before == pytest.approx(10_000 - 72, abs=tolerance)
    assert block.start_s == pytest.approx(START_S + 100, abs=0.1, rel=0)


def counted(arrivals, rate_hz=100):
    timeline = CountedTimeline("sensor", rate_hz)
    return [block for first, size, at_s in arrivals for block in timeline.add(packet(first, size), at_s)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("true_hz", [100, 103, 96.5])
def test_with_no_clock_drift_and_bursts_are_no_gap(true_hz, seed):
    blocks = counted(schedule(true_hz, [3], 300, seed))
    assert not any(truly_lost(blocks))
    assert not any(block.lost_before for block in blocks)
    assert blocks[-1].true_rate_hz == pytest.approx(true_hz, rel=2e-3)
    assert_times_follow(blocks, true_hz, within_s=0.35)


def test_with_no_clock_scattered_losses_lower_the_rate_and_keep_the_time():
    chance = random.Random(3)
    blocks = counted(each for each in schedule(100, [3], 600) if chance.random() > 0.01)
    assert not any(block.lost_before for block in blocks)
    assert blocks[-1].true_rate_hz == pytest.approx(99, abs=0.4)
    assert_times_follow(blocks, 100, within_s=0.35)


def test_with_no_clock_a_silence_that_is_never_made_up_is_a_gap_where_it_happened():
    blocks = counted(each for each in schedule(100, [4], 60) if not 3000 <= each[0] < 3200)
    (after_gap,) = [block for block in blocks if block.lost_before]
    assert after_gap.xyz[0, 0] == 3200
    assert after_gap.lost_before == pytest.approx(200, abs=15)
    assert blocks[-1].true_rate_hz == pytest.approx(100, rel=5e-3)


def test_with_no_clock_a_link_that_carries_half_the_samples_shows_as_loss():
    blocks = counted(itertools.islice(schedule(100, [3], 120), 0, None, 2))
    assert sum(block.lost_before for block in blocks) == pytest.approx(sum(truly_lost(blocks)), rel=0.05)
    assert blocks[-1].xyz[0, 0] > 11_000


def test_with_no_clock_late_samples_are_not_thrown_away_when_the_link_drops():
    timeline = CountedTimeline("sensor", 100)
    timeline.add(packet(0, 3), START_S)
    assert timeline.add(packet(100, 3), START_S + 1) == []
    (held,) = timeline.interrupt()
    (resumed,) = timeline.add(packet(1000, 3), START_S + 10)
    assert [(block.xyz[0, 0], block.lost_before) for block in (held, resumed)] == [(100, 97), (1000, 897)]
