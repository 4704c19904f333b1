"""Splitting a session, and what the server makes of parts that are repeated, mixed, faulty or too many."""

import json
import random
import zlib

import pytest

from stridewatch_api.mqtt import sessions as reassembly
from stridewatch_api.mqtt.payloads import SESSION_LIMIT, read_part
from stridewatch_api.mqtt.sessions import Reassembly, ReassemblyFullError
from stridewatch_core.records import MAX_PARTS, join_session, split_session
from tests.support.played_gateways import played_gateway, session_payload


def first_of_the_largest(session_id):
    part = json.loads(split_session(session_id, b"{}", 8000)[0])
    part["part"] |= {"count": MAX_PARTS, "size_bytes": SESSION_LIMIT.size_bytes}
    return read_part(json.dumps(part).encode())


@pytest.mark.parametrize("max_bytes", [8000, 8001, 100_003])
def test_parts_fit_their_limit_and_join_in_any_order_among_those_of_another_content(max_bytes):
    chance, held = random.Random(1), Reassembly()
    payloads = [chance.randbytes(300_000) for _ in range(2)]
    splits = [split_session("ü" * 100, payload, max_bytes) for payload in payloads]
    parts = [*splits[0], *splits[1], *splits[0][1:]]
    chance.shuffle(parts)
    assert 0.95 * max_bytes < max(map(len, parts)) <= max_bytes
    joined = [join_session(data, 10**6) for part in parts if (data := held.add("a", read_part(part), 0))]
    assert sorted(joined) == sorted(payloads)


def test_one_gateway_cannot_complete_the_session_of_another():
    held, (first, second) = Reassembly(), split_session("id", random.Random(1).randbytes(8000), 8000)
    assert [held.add("a", read_part(first), 0), held.add("b", read_part(second), 0)] == [None, None]


def test_room_is_bounded_for_each_gateway_and_for_all_and_is_freed_by_silence():
    held = Reassembly()
    held.add("a", first_of_the_largest("1"), 0)
    with pytest.raises(ReassemblyFullError):
        held.add("a", first_of_the_largest("2"), 0)
    held.add("b", first_of_the_largest("1"), 0)
    with pytest.raises(ReassemblyFullError):
        held.add("c", first_of_the_largest("1"), 0)
    held.add("b", first_of_the_largest("1"), 1)
    held.drop_idle(reassembly.IDLE_TIMEOUT_S)
    held.add("c", first_of_the_largest("1"), reassembly.IDLE_TIMEOUT_S)
    assert held.gateways == {"b", "c"}


def test_inflating_stops_just_past_the_limit():
    assert len(join_session([zlib.compress(bytes(10**7))], 1000)) == 1001


def test_faulty_parts_are_refused_by_their_id_and_a_sound_one_is_stored(api):
    session = session_payload("in-parts")
    [sound] = map(json.loads, split_session(session["summary"]["id"], json.dumps(session).encode(), 8000))
    faults = {
        "less than count": {"part": sound["part"] | {"index": 1}},
        "limit of 64 MiB": {"part": sound["part"] | {"size_bytes": 2**30}},
        "more than their size_bytes": {"part": sound["part"] | {"size_bytes": 1}},
        "zlib": {"data": sound["data"][:40]},
        "base64": {"data": "!"},
    }
    with played_gateway(api.broker.address) as gateway:
        for words, change in faults.items():
            assert words in gateway.deliver(sound | change)
        assert [gateway.deliver(sound), gateway.deliver(sound)] == [None, None]
    assert [it["sensor"] for it in api.items("/sessions")].count("in-parts") == 1
