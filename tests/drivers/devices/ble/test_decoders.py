"""Corners of the protocols, and seeded fuzzing of every decoder."""

import pickle
import random
import struct
from contextlib import suppress

import numpy as np
import pytest

from stridewatch_core.records import Telemetry
from stridewatch_drivers.devices.ble import packets
from stridewatch_drivers.devices.ble.models import metamotion, movesense, polar, witmotion
from stridewatch_drivers.devices.ble.packets import MalformedPacketError, SamplePacket
from stridewatch_drivers.devices.ble.timing import CountedTimeline, StampedTimeline

POLAR_HEADER = struct.pack("<BQ", 2, 10**9)
POLAR_DELTAS = struct.pack("<3h", 10, 20, 30) + bytes([4, 2, 0x21, 0xF3, 0x08])
POLAR_SETTINGS = bytes.fromhex("0002 3400 6800  0201 0800")
MOVESENSE_PAYLOAD = struct.pack("<I48f", 1000, *range(48))

# Each decoder with valid notifications, so that damaged ones get past its first checks.
MOTION = {
    "polar": (
        lambda: polar.PolarDecoder(0.000244),
        [
            POLAR_HEADER + body
            for body in (b"\x01" + bytes(216), b"\x80" + POLAR_DELTAS, b"\x81" + POLAR_DELTAS)
        ],
        polar.CLOCK,
    ),
    "movesense": (
        movesense.MovesenseDecoder,
        [
            b"\x02\x63" + MOVESENSE_PAYLOAD[:100],
            b"\x02\x63" + struct.pack("<I", 9000) + MOVESENSE_PAYLOAD[4:150],
            b"\x03\x63" + MOVESENSE_PAYLOAD[150:],
            b"\x01\x65\xc8\x00\x50",
        ],
        movesense.CLOCK,
    ),
    "witmotion": (witmotion.WitMotionDecoder, [b"\x55\x61" + bytes(18), b"\x55\x71\x64" + bytes(17)], None),
    "metamotion": (
        lambda: metamotion.MetaMotionDecoder(metamotion.BMI270, 16),
        [b"\x03\x05" + bytes(18)],
        None,
    ),
}


def damaged(valid, count=4000):
    chance = random.Random(0)
    for _ in range(count):
        data = bytearray(chance.choice(valid))
        for _ in range(chance.randrange(4)):
            data[chance.randrange(len(data))] = chance.choice([0, 0xFF, 0x7F, chance.randrange(256)])
        cut, extended = data[: chance.randrange(len(data))], data + chance.randbytes(chance.randrange(300))
        yield bytes(chance.choice([data, data, cut, extended, chance.randbytes(chance.randrange(512))]))


def size_of(state):
    return len(pickle.dumps(state))


@pytest.mark.parametrize("name", MOTION)
def test_damaged_motion_packets_give_finite_ordered_blocks_in_bounded_memory(name):
    make, valid, clock = MOTION[name]
    decoder = make()
    timeline = StampedTimeline("sensor", 100, clock) if clock else CountedTimeline("sensor", 100)
    blocks = []
    for number, data in enumerate(damaged(valid)):
        with suppress(MalformedPacketError):
            packets = [item for item in decoder.feed(data) if isinstance(item, SamplePacket)]
            blocks += [block for packet in packets for block in timeline.add(packet, number * 0.02)]
        assert size_of(decoder) < 1000
        assert number % 50 or size_of(timeline) < 50_000

    assert len(blocks) > 100
    assert all(
        len(block.xyz) and block.xyz.shape[1] == 3 and np.isfinite(block.xyz).all() for block in blocks
    )
    assert (np.diff([block.start_s for block in blocks]) > 0).all()
    decoder.feed(valid[0])
    assert isinstance(decoder.feed(valid[0])[-1], SamplePacket), "it reads on afterwards"


def test_damaged_polar_replies_keep_memory_bounded():
    decoder = polar.ControlReplyDecoder(polar.QUERY, polar.ACCELERATION)
    replies = 0
    for data in damaged([bytes([0xF0, 1, 2, 0, more]) + POLAR_SETTINGS for more in (0, 1, 1, 1)]):
        with suppress(MalformedPacketError):
            replies += decoder.feed(data) is not None
        assert size_of(decoder) < 2000
    assert replies > 100


@pytest.mark.parametrize("decode", [packets.decode_battery, *packets.TELEMETRY_DECODERS.values()])
def test_damaged_standard_notifications_give_valid_telemetry(decode):
    decoded = 0
    for data in damaged([b"\x50", b"\x16\x96\x4f\x01", bytes.fromhex("0e00 b004 b004 e80300 0a00 0000")]):
        with suppress(MalformedPacketError):
            readings = decode(data)
            assert Telemetry(**readings).model_dump(exclude_unset=True) == readings
            decoded += 1
    assert decoded > 100


def test_polar_deltas_are_signed_and_packed_low_bit_first():
    (packet,) = polar.PolarDecoder(None).feed(POLAR_HEADER + b"\x81" + POLAR_DELTAS + bytes([0, 1]))
    assert (packet.xyz * 1000).round().tolist() == [[10, 20, 30], [11, 22, 33], [10, 14, 33], [10, 14, 33]]


@pytest.mark.parametrize("factor", [None, 0.0, float("nan"), float("inf")])
def test_polar_counts_with_no_usable_factor_are_not_passed_off_as_g(factor):
    with pytest.raises(MalformedPacketError):
        polar.PolarDecoder(factor).feed(POLAR_HEADER + b"\x80" + POLAR_DELTAS)


def test_a_polar_reply_may_come_in_parts_among_other_messages():
    decoder = polar.ControlReplyDecoder(polar.QUERY, polar.ACCELERATION)
    assert decoder.feed(bytes([0xF0, 1, 2, 0, 1]) + POLAR_SETTINGS[:3]) is None
    assert decoder.feed(bytes([0x0F, 5, 0, 0])) is None
    assert decoder.feed(bytes([0xF0, 3, 2, 0, 0])) is None
    reply = decoder.feed(bytes([0xF0, 1, 2, 0, 0]) + POLAR_SETTINGS[3:])
    assert reply.settings == {polar.RATE: (52, 104), polar.RANGE: (8,)}


def test_a_partial_treadmill_record_leaves_the_speed_alone():
    assert packets.decode_treadmill(struct.pack("<Hhh", 0x0009, -15, 0)) == {"incline_pct": -1.5}
