"""The decoder, the commands, the slot plan and the simulator against what the vendor's library did."""

import itertools
import json
import random
import struct

import numpy as np
import pytest

from stridewatch_drivers.devices.microstrain.assembler import NodeTimeline
from stridewatch_drivers.devices.microstrain.protocol import (
    BEACON_OFF,
    CANCEL_IDLE,
    LXRS,
    LXRS_PLUS,
    RATES_HZ,
    AsppDecoder,
    BaseCommands,
    ChannelCalibration,
    DataPacket,
    NodeCommands,
    NodeDiscovery,
    SlotDemand,
    calibration_words,
    plan_slots,
)
from stridewatch_drivers.devices.microstrain.simulator import SimulatedBase, SimulatedNode
from stridewatch_drivers.devices.microstrain.simulator.node import Dialect, given_samples
from stridewatch_drivers.devices.microstrain.simulator.wire import split_request
from tests.support.needs import shared_file

VECTORS = json.loads(shared_file("devices/microstrain-vectors.json").read_text())
STREAMS = {stream["name"]: stream for stream in VECTORS["streams"]}
# The ticks that we keep, where we do better than the vendor's library on purpose.
DEPARTURES = {
    "quirk_late_duplicate": list(range(478, 490)),
    "quirk_same_tick_new_time": [0, 1, 0, 1],
    "quirk_far_future": [0, 1],
}
ASPP_OF_BASE_AND_NODE = {
    "base_aspp1.0_legacy_glink": ((1, 0), (1, 0)),
    "base104_glink_lxrs": ((1, 1), (1, 1)),
    "base200_glink200_lxrs": ((1, 8), (1, 8)),
    "base200_glink200_lxrs_plus": ((3, 0), (3, 0)),
}
by_pairing = pytest.mark.parametrize("pairing", VECTORS["commands"], ids=lambda pairing: pairing["name"])


def chunkings(data):
    yield [data[i : i + 1] for i in range(len(data))]
    for cut in range(len(data) + 1):
        yield [data[:cut], data[cut:]]
    rng = random.Random(0)
    for _ in range(10):
        cuts = [0, *sorted(rng.choices(range(len(data)), k=6)), len(data)]
        yield [data[start:stop] for start, stop in itertools.pairwise(cuts)]


def decode(chunks):
    decoder = AsppDecoder()
    return [event for chunk in chunks for event in decoder.feed(chunk) if not isinstance(event, bytes)]


def sweeps_without_repeats(events):
    """Each sweep as (node, kind, rate, calibrated, channels, tick, time in ns), and its values."""
    timelines = {}
    for packet in (event for event in events if isinstance(event, DataPacket)):
        layout = packet.layout
        timeline = timelines.setdefault((packet.node, layout), NodeTimeline(layout))
        timeline.add(packet, arrival_s=0.0)
        stream = (
            packet.node,
            layout.kind,
            layout.rate_hz,
            layout.data_type.calibrated,
            list(layout.channels),
        )
        for segment in timeline.take():
            for i, values in enumerate(layout.decode(b"".join(segment.samples))):
                yield (*stream, *tick_and_time(packet.tick, packet.time_ns, layout.rate_hz, i)), values


def tick_and_time(first_tick, first_ns, rate_hz, i):
    return (first_tick + i) % 65536, None if first_ns is None else first_ns + int(i * 10**9 / rate_hz)


@pytest.mark.parametrize("name", STREAMS)
def test_a_stream_decodes_the_same_in_any_chunking(name):
    data = bytes.fromhex(STREAMS[name]["hex"])
    whole = decode([data])
    assert whole
    assert all(decode(chunks) == whole for chunks in chunkings(data))


@pytest.mark.parametrize("name", [name for name in STREAMS if name not in DEPARTURES])
def test_sweeps_equal_those_of_the_vendor(name):
    stream = STREAMS[name]
    ours = list(sweeps_without_repeats(decode([bytes.fromhex(stream["hex"])])))
    assert len(ours) == stream["sweep_count"]
    for run in stream["runs"]:
        shared = tuple(run[key] for key in ("node", "kind", "rate_hz", "calibrated", "channels"))
        for i, expected in enumerate(run["values"]):
            description, values = ours.pop(0)
            assert description == (*shared, *tick_and_time(run["tick"], run["t_ns"], run["rate_hz"], i))
            np.testing.assert_allclose(values, expected, rtol=1e-6)
        assert description[-2:] == (run["last_tick"], run["last_t_ns"])


@pytest.mark.parametrize("name", DEPARTURES)
def test_the_vendors_quirks_are_not_copied(name):
    ours = sweeps_without_repeats(decode([bytes.fromhex(STREAMS[name]["hex"])]))
    assert STREAMS[name]["quirk"]
    assert [description[-2] for description, _ in ours] == DEPARTURES[name]


@pytest.mark.parametrize("name", STREAMS)
def test_discoveries_equal_those_of_the_vendor(name):
    events = decode([bytes.fromhex(STREAMS[name]["hex"])])
    assert [event for event in events if isinstance(event, NodeDiscovery)] == [
        NodeDiscovery(
            found["node"],
            found["radio_channel"],
            found["model"],
            found.get("serial"),
            tuple(map(int, found["firmware"].split(".")[:2])) if "firmware" in found else None,
            found.get("protocol") == 1,
        )
        for found in STREAMS[name]["discoveries"]
    ]


@pytest.mark.parametrize("case", VECTORS["tdma"])
def test_slot_plans_equal_those_of_the_vendor(case):
    sweep_bytes = {1: 6, 2: 12, 4: 9, 5: 6}
    demands = [
        SlotDemand(
            node["node"],
            node["firmware_major"],
            RATES_HZ[node["rate_code"]],
            sweep_bytes[node["data_format"]],
        )
        for node in case["nodes"]
    ]
    radio = LXRS if case["protocol"] == "lxrs" else LXRS_PLUS
    plan = plan_slots(demands, radio, lossless=case["lossless"])
    slots = sum(demand.transmissions_per_s(radio, case["lossless"]) * radio.slots for demand in demands)
    assert 100 * slots / 1024 == pytest.approx(case["percent_bandwidth"], rel=1e-3)
    assert (plan is not None) == case["fits"]
    assert {
        str(node): (slot.transmissions_per_s, slot.tdma_address) for node, slot in (plan or {}).items()
    } == {node: (writes["264"], writes["36"]) for node, writes in (case["writes"] or {}).items()}


def our_command(request):
    """The command that asks what `request` asks, built from its arguments alone."""
    parsed, _ = split_request(request)
    if isinstance(parsed, bytes):
        bare = BaseCommands((1, 0))
        if parsed[0] == 0xBE:
            return bare.set_beacon(int.from_bytes(parsed[2:]))
        arguments = struct.unpack(f">{len(parsed) // 2}H", parsed[1:])[:-1]
        return {0x01: bare.ping, 0x73: bare.read, 0x78: bare.write}[parsed[0]](*arguments)

    code, *words = struct.unpack_from(f">{len(parsed.payload) // 2}H", parsed.payload)
    number = int.from_bytes(parsed.payload[2:])
    aspp = (3, 0) if parsed.version == 3 else (1, 0) if code in (0x03, 0x04, 0x38, 0x90) else (1, 8)
    base, node = BaseCommands(aspp), NodeCommands(parsed.address, aspp)
    build, arguments = {
        0x01: (base.ping, []),
        0x73: (base.read, words),
        0x78: (base.write, words),
        0x90: (base.set_idle, [parsed.address]),
        0x91: (base.set_idle, [number]),
        0xBEAC: (base.set_beacon, [number]),
        0xBEAD: (base.beacon_status, []),
        0x02: (node.ping, []),
        0x03: (node.read, words),
        0x07: (node.read, words),
        0x04: (node.write, words),
        0x08: (node.write, words),
        0x31: (node.reset_radio, []),
        0x38: (node.start_ldc, [0]),
        0x39: (node.start_ldc, [number]),
        0x3B: (node.start_sync, []),
    }[code]
    return build(*arguments)


def answer_to(command, chunks):
    decoder = AsppDecoder()
    events = [event for chunk in chunks for event in decoder.feed(chunk)]
    unframed = b"".join(event for event in events if isinstance(event, bytes)) + decoder.held
    heard = [event for event in events if not isinstance(event, bytes)] + [unframed]
    return next((answer for item in heard if (answer := command.answer_in(item))), None)


def exchanges(step):
    return [(bytes.fromhex(each["tx"]), bytes.fromhex("".join(each["rx"]))) for each in step["exchange"]]


@by_pairing
def test_every_request_has_the_vendors_bytes_and_every_reply_is_understood(pairing):
    for step in pairing["steps"]:
        for request, reply in exchanges(step):
            command = our_command(request)
            assert command.request == request
            if step["op"] != "set_idle_then_cancel" and reply:
                is_refused = isinstance(step["result"], dict) and "error" in step["result"]
                answers = {answer_to(command, chunks) for chunks in chunkings(reply)}
                expected = None if reply == b"\xaa" else is_refused
                assert [answer and answer.refused for answer in answers] == [expected], step["op"]


@by_pairing
def test_each_dialect_gives_the_vendors_results(pairing):
    base_aspp, node_aspp = ASPP_OF_BASE_AND_NODE[pairing["name"]]
    base, node = BaseCommands(base_aspp), NodeCommands(pairing["node"], node_aspp)
    replies = {request: reply for step in pairing["steps"] for request, reply in exchanges(step)}

    def ask(command):
        return answer_to(command, [replies[command.request]])

    for step in pairing["steps"]:
        arguments, result = step["args"], step["result"]
        match step["op"]:
            case "read_base_eeprom" | "read_node_eeprom" if isinstance(result, int):
                commands = node if "node" in arguments else base
                assert int.from_bytes(ask(commands.read(arguments["address"])).data) == result
            case "read_calibration":
                words = [ask(node.read(word)).data for word in calibration_words(arguments["channel"])]
                assert ChannelCalibration.from_words(list(map(int.from_bytes, words))) == ChannelCalibration(
                    **result
                )
            case "set_idle":
                assert not ask(base.set_idle(arguments["node"])).refused
            case "set_idle_then_cancel":
                command = base.set_idle(arguments["node"])
                _, (request, waiting), (cancel, cancelled), _ = exchanges(step)
                assert (request, cancel) == (command.request, CANCEL_IDLE)
                assert answer_to(command, [waiting]) is None
                assert answer_to(command, [waiting, cancelled]).refused
            case "disable_beacon":
                assert not ask(base.set_beacon(BEACON_OFF)).refused
            case "beacon_status":
                enabled, seconds, nanoseconds = struct.unpack(">?II", ask(base.beacon_status()).data)
                assert {"enabled": enabled, "t_ns": seconds * 10**9 + nanoseconds} == result


@by_pairing
def test_the_simulator_gives_the_replies_that_the_vendors_library_accepted(pairing):
    base_words, node_words = (
        {int(word): value for word, value in pairing[key].items()} for key in ("base_eeprom", "node_eeprom")
    )
    dialect = Dialect(base_words, {48: 0} | node_words, 921_600, data_version=1)
    base = SimulatedBase(dialect, [SimulatedNode(pairing["node"], dialect, given_samples(np.empty((0, 3))))])
    for step in pairing["steps"]:
        now_s = 123.25 if step["op"] == "beacon_status" else 0.0
        for request, reply in exchanges(step):
            ours = base.receive(request, now_s) + base.poll(now_s + 0.1)
            if step["op"] == "beacon_status" and b"\xbe\xad" in request:
                ours, reply = (answer_to(our_command(request), [each]).data[:5] for each in (ours, reply))
            assert ours == reply, step["op"]
        base.eeprom = dict(base_words)  # The recording went on as though the radio channel had not changed.
