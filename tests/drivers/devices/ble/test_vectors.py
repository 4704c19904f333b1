"""The decoders against bytes from real devices, vendors' tests and independent decoders."""

import json

import numpy as np
import pytest

from stridewatch_drivers.devices.ble import packets
from stridewatch_drivers.devices.ble.models import metamotion, movesense, polar, witmotion
from stridewatch_drivers.devices.ble.packets import MalformedPacketError, SamplePacket
from stridewatch_drivers.devices.ble.timing import StampedTimeline
from tests.support.needs import shared_file

CASES = json.loads(shared_file("devices/ble-vectors.json").read_text())["cases"]
CLOCKS = {"polar_pmd": polar.CLOCK, "movesense_gsp": movesense.CLOCK}
MOTION = (*CLOCKS, "witmotion", "metawear")


def cases_of(*protocols):
    chosen = [case for case in CASES if case["protocol"] in protocols]
    assert {case["protocol"] for case in chosen} == set(protocols)
    return pytest.mark.parametrize("case", chosen, ids=lambda case: case["id"])


def notifications(case):
    return [(bytes.fromhex(expected["hex"]), expected) for expected in case["notifications"]]


def decoder_for(case):
    config = case["config"]
    match case["protocol"]:
        case "polar_pmd":
            reply = polar.ControlReplyDecoder(polar.START, polar.ACCELERATION).feed(
                bytes.fromhex(config["start_reply_hex"])
            )
            return polar.PolarDecoder(reply.settings.get(polar.FACTOR, [None])[0])
        case "movesense_gsp":
            return movesense.MovesenseDecoder(9 if "IMU9" in config["path"] else 3)
        case "witmotion":
            return witmotion.WitMotionDecoder()
    return metamotion.MetaMotionDecoder(getattr(metamotion, config["chip"].upper()), config["range_g"])


def packets_in(decoder, data):
    return [item for item in decoder.feed(data) if isinstance(item, SamplePacket)]


def rows_of(packets):
    return [row for packet in packets for row in packet.xyz.tolist()]


@cases_of(*MOTION)
def test_samples_and_stamps(case):
    decoder = decoder_for(case)
    for data, expected in notifications(case):
        if expected.get("error"):
            with pytest.raises(MalformedPacketError):
                decoder.feed(data)
            continue
        packets = packets_in(decoder, data)
        np.testing.assert_allclose(rows_of(packets), expected["samples_g"], atol=case["tolerance"], rtol=0)
        assert [packet.stamp_ns for packet in packets] == [expected.get("stamp_ns")] * len(packets)


@cases_of(*CLOCKS)
def test_gaps_and_times(case):
    rate_hz = case["config"]["rate_hz"]
    decoder, timeline = decoder_for(case), StampedTimeline("sensor", rate_hz, CLOCKS[case["protocol"]])
    starts_s, expected_starts_ns = [], []
    for data, expected in notifications(case):
        for packet in [] if expected.get("error") else packets_in(decoder, data):
            (block,) = timeline.add(packet, arrived_s=0.0)
            assert block.lost_before == (len(block.xyz) if expected["gap_before"] else 0)
            starts_s.append(block.start_s)
            expected_starts_ns.append(expected["times_ns"][0])
    # The vectors' times use the nominal rate, ours the measured one.
    assert np.diff(starts_s) == pytest.approx(np.diff(expected_starts_ns) / 1e9, abs=0.002, rel=0.04)


@cases_of("witmotion")
def test_a_byte_stream_gives_the_same_samples_in_any_chunking(case):
    stream = b"".join(data for data, _ in notifications(case))
    expected = [row for _, each in notifications(case) for row in each["samples_g"]]
    in_two = [[stream[:cut], stream[cut:]] for cut in range(len(stream) + 1)]
    evenly = [[stream[at : at + size] for at in range(0, len(stream), size)] for size in range(1, 45)]
    for chunks in in_two + evenly:
        decoder = decoder_for(case)
        rows = [row for chunk in chunks for row in rows_of(packets_in(decoder, chunk))]
        np.testing.assert_allclose(rows, expected, atol=case["tolerance"], rtol=0)


@cases_of("polar_control")
def test_polar_replies(case):
    kinds = {
        "rate_hz": polar.RATE,
        "resolution_bits": polar.RESOLUTION,
        "range_g": polar.RANGE,
        "channels": polar.CHANNELS,
        "factor": polar.FACTOR,
    }
    for data, expected in notifications(case):
        values = expected["values"]
        settings = {kinds[name]: tuple(offered) for name, offered in values["settings"].items()}
        reply = polar.ControlReplyDecoder(values["opcode"], values["measurement"]).feed(data)
        assert reply == polar.ControlReply(values["status"], settings)


@cases_of("ftms_treadmill")
def test_treadmill(case):
    for data, expected in notifications(case):
        readings = packets.decode_treadmill(data)
        assert readings.get("speed_kmh") == expected["values"]["speed_kmh"]
        assert readings.get("incline_pct") == expected["values"]["incline_percent"]


@cases_of("heart_rate")
def test_heart_rate(case):
    for data, expected in notifications(case):
        rate_bpm, contact = expected["values"]["bpm"], expected["values"]["contact"]
        assert packets.decode_heart_rate(data) == {"heart_rate_bpm": None if contact is False else rate_bpm}


@cases_of("battery")
def test_battery(case):
    for data, expected in notifications(case):
        assert packets.decode_battery(data) == {"battery_pct": expected["values"]["percent"]}
