"""Packets to blocks: repeats, losses, wraps, restarts, drift and calibration."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stridewatch_drivers.devices.microstrain.assembler import BlockAssembler
from stridewatch_drivers.devices.microstrain.protocol import (
    AsppDecoder,
    BatteryReport,
    ChannelCalibration,
    DataPacket,
    LegacyDecoder,
    NodeCalibration,
)
from stridewatch_drivers.devices.microstrain.simulator.wire import PacketEncoder, node_frame

START_S = 1_700_000_000
RATE_HZ = 256


def packet(kind, index, *, tick=None, time_s=None, values=None, data_type=2, mask=0b111):
    """Four sweeps from `index` on, each holding its own index."""
    form = PacketEncoder(kind, 1, RATE_HZ, data_type, mask)
    if values is None:
        values = np.repeat(np.arange(index, index + 4.0), mask.bit_count())
    time_ns = START_S * 10**9 + round(1e9 * (index / RATE_HZ if time_s is None else time_s))
    wire = form.encode_packet(7, index if tick is None else tick, time_ns, form.encode_samples(values))
    (decoded,) = AsppDecoder().feed(wire)
    return decoded


def on_time(kind, index, **options):
    return packet(kind, index, **options), START_S + (index + 3) / RATE_HZ


def assemble(arrivals, calibration=None):
    return BlockAssembler(lambda _: calibration).feed(arrivals)


@pytest.mark.parametrize("kind", ["sync", "buffered_ldc"])
@given(
    first_tick=st.integers(65_400, 65_535),
    steps=st.lists(st.sampled_from([1, 1, 1, 0, -1, -3, 2, 9, 16_384, 16_385, 40_000]), max_size=40),
    batch=st.integers(1, 9),
)
def test_every_sweep_is_kept_once_at_its_time_and_every_loss_is_counted(kind, first_tick, steps, batch):
    newest, arrivals, kept = 3, [], [3]
    for step in [0, *steps]:
        number = newest + step
        if number > newest:
            newest = number
            kept.append(number)
        arrival_s = START_S + (4 * newest + 3) / RATE_HZ
        arrivals.append((packet(kind, 4 * number, tick=first_tick + 4 * number), arrival_s))

    assembler = BlockAssembler(lambda _: None)
    blocks = [b for i in range(0, len(arrivals), batch) for b in assembler.feed(arrivals[i : i + batch])]

    assert np.concatenate([b.xyz[:, 0] for b in blocks]).tolist() == [
        4 * n + i for n in kept for i in range(4)
    ]
    assert blocks[0].lost_before is None
    for before, block in itertools.pairwise(blocks):
        assert block.lost_before == block.xyz[0, 0] - before.xyz[-1, 0] - 1
    for block in blocks:
        assert block.start_s == pytest.approx(START_S + block.xyz[0, 0] / RATE_HZ, abs=1e-5, rel=0)


def test_a_repeat_that_also_holds_new_sweeps_gives_only_those():
    (block,) = assemble([on_time("sync", 0), on_time("sync", 2), on_time("sync", 6)])
    assert block.xyz[:, 0].tolist() == list(range(10))


@pytest.mark.parametrize("kind", ["sync", "buffered_ldc"])
def test_a_restart_is_a_gap_in_time_and_not_a_count_of_ticks(kind):
    _, after = assemble([on_time(kind, 0, tick=30_000), on_time(kind, 20 * RATE_HZ, tick=0)])
    assert after.lost_before is None
    assert after.start_s == pytest.approx(START_S + 20, abs=1e-5, rel=0)


def test_packets_held_up_on_their_way_are_no_gap():
    (block,) = assemble([on_time("buffered_ldc", 0), (packet("buffered_ldc", 4), START_S + 9)])
    assert len(block.xyz) == 8


@pytest.mark.parametrize("kind", ["sync", "buffered_ldc"])
def test_drift_is_measured_through_jitter_and_is_no_gap(kind):
    true_rate_hz = RATE_HZ * 1.004
    delays_s = iter(np.random.default_rng(1).exponential(0.03, 10_000))
    assembler = BlockAssembler(lambda _: None)
    blocks = []
    for index in range(0, 120 * RATE_HZ, 4):
        arrival_s = START_S + (index + 3) / true_rate_hz + next(delays_s)
        blocks += assembler.feed([(packet(kind, index, time_s=index / true_rate_hz), arrival_s)])

    assert {block.lost_before for block in blocks[1:]} == {0}
    assert (blocks[-1].rate_hz, blocks[-1].true_rate_hz) == (RATE_HZ, pytest.approx(true_rate_hz, rel=2e-4))
    assert blocks[-1].end_s == pytest.approx(START_S + 120 / 1.004, abs=0.2, rel=0)


def test_sweeps_that_are_not_numbers_count_as_lost():
    assembler = BlockAssembler(lambda _: None)
    values = np.repeat([[0, np.nan, 2, np.inf], [np.nan] * 4, [8, 9, 10, 11]], 3, axis=1)
    blocks = [b for i, row in enumerate(values) for b in assembler.feed([on_time("sync", 4 * i, values=row)])]
    assert [(block.xyz[0, 0], len(block.xyz), block.lost_before) for block in blocks] == [
        (0, 1, None),
        (2, 1, 1),
        (8, 4, 5),
    ]


@pytest.mark.parametrize("data_type", [1, 3, 4, 7, 8, 9, 11, 13])
def test_counts_are_never_passed_off_as_g(data_type):
    arrivals = [on_time("sync", 100, data_type=data_type)]
    assembler = BlockAssembler(lambda _: None)
    assert assembler.feed(arrivals) == []
    assert "raw counts" in assembler.unusable[7]

    (block,) = assemble(arrivals, NodeCalibration((0.5, 0.25, 2), (-1, 0, 1)))
    assert block.xyz[0].tolist() == [49, 25, 201]


def test_a_slope_is_not_applied_to_values_that_the_node_calibrated():
    (block,) = assemble([on_time("sync", 2)], NodeCalibration((0.5,) * 3, (-1,) * 3))
    assert block.xyz[0].tolist() == [2, 2, 2]


@pytest.mark.parametrize(("unit", "one_g"), [(4, 1), (5, 9.80665), (34, 1000), (35, 32.174049)])
def test_every_unit_of_acceleration_becomes_g(unit, one_g):
    calibration = NodeCalibration.from_channels([ChannelCalibration(4, unit, one_g / 100, -one_g)] * 3)
    np.testing.assert_allclose(calibration.to_g(np.full((1, 3), 300.0), calibrated=False), 2)
    np.testing.assert_allclose(calibration.to_g(np.full((1, 3), one_g), calibrated=True), 1)


@pytest.mark.parametrize("words", [(0, 4, 1, 0), (1, 4, 1, 0), (4, 1, 1, 0), (4, 4, 0, 0), (4, 4, np.nan, 0)])
def test_a_doubtful_calibration_does_not_give_g(words):
    assert not ChannelCalibration(*words).gives_g


def test_a_fourth_channel_is_left_out_and_a_missing_axis_is_reported():
    (block,) = assemble([on_time("sync", 0, mask=0b1111, values=np.arange(8.0))])
    assert block.xyz.tolist() == [[0, 1, 2], [4, 5, 6]]
    assembler = BlockAssembler(lambda _: None)
    assert assembler.feed([on_time("sync", 0, mask=0b1101)]) == []
    assert "X, Y and Z" in assembler.unusable[7]


def test_the_battery_is_found_among_the_diagnostics():
    items = bytes([13, 0x05, *[3] * 12, 2, 0x03, 1])
    assert AsppDecoder().feed(node_frame(1, 0x11, 7, bytes(4) + items)) == [BatteryReport(7, "low")]


@pytest.mark.parametrize("chunk", [1, 3, 8, 1000])
def test_legacy_sweeps_are_found_and_damaged_ones_are_counted(chunk):
    good = bytes.fromhex("ff 1000 1002 1110 43")
    checksum_like_the_marker = bytes.fromhex("ff 01fe 0000 0000 ff")
    damaged = bytes.fromhex("ff 1000 1006 1110 43")
    wire = good[5:] + good + checksum_like_the_marker + good + damaged + good + b"\xaa" * 5
    decoder = LegacyDecoder(7, 617)
    events = [event for i in range(0, len(wire), chunk) for event in decoder.feed(wire[i : i + chunk])]
    arrivals = [(event, START_S) for event in events if isinstance(event, DataPacket)]

    first, second = assemble(arrivals, NodeCalibration((1,) * 3, (0,) * 3))
    assert first.xyz.tolist() == [[2048, 2049, 2184], [255, 0, 0], [2048, 2049, 2184]]
    assert (second.lost_before, len(second.xyz), second.rate_hz) == (1, 1, 617)
