"""Damaged, absurd and oversized MQTT payloads. Run as a module, it reads them all under a cap."""

import copy
import json
import random

from stridewatch_api.mqtt import payloads
from stridewatch_core import InputError
from stridewatch_core.records import Series
from tests.support.capped import cap
from tests.support.damage import damage
from tests.support.played_gateways import frame_payload, notice_payload, session_payload, status_payload

READERS = {
    "metrics": payloads.read_frames,
    "status": payloads.read_status,
    "notices": payloads.read_notice,
    "sessions": payloads.read_session,
}
ABSURD = [
    0,
    -1,
    1e-300,
    1e17,
    -1e17,
    1e300,
    10**40,
    "1e300",
    "",
    "\0",
    "x" * 3000,
    None,
    True,
    [],
    {},
    [[None]],
]
ABSURD += ["1970-01-01T00:00+14:00", "2999-12-31T23:59-12:00", "=1+1", "../..", float("nan")]


def sound_messages(sensor, day=0):
    return {
        "metrics": [frame_payload(sensor)],
        "status": status_payload(sensor),
        "notices": notice_payload(sensor),
        "sessions": session_payload(sensor, day=day, load_g=5000) | {"first_seen_s": None},
    }


def spoilt(message, seed):
    """Damaged bytes seldom get past the parser, so most seeds give sound JSON with an absurd value."""
    if seed % 4 == 0:
        return damage(json.dumps(message).encode(), seed)
    chance, message = random.Random(seed), copy.deepcopy(message)
    holder, key = chance.choice(list(_places(message)))
    holder[key] = chance.choice(ABSURD)
    return json.dumps(message).encode()


def _places(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in list(keys)[: 1 if isinstance(value, list) else None]:
        yield value, key
        yield from _places(value[key])


def session_with_columns(item, count, only=None):
    """As bytes, with `count` of `item` in every column or in `only` that one."""
    session = sound_messages("sensor-1")["sessions"]
    items = {name: item for name in Series.model_fields if only in (None, name)}
    if only is None and item == b"0.12345678901234567":
        items |= {"activity": b'"running"', "lost_samples": b"0"}
    columns = b",".join(b'"%s":[%s]' % (name.encode(), b",".join([it] * count)) for name, it in items.items())
    return json.dumps(session | {"series": "HERE"}).encode().replace(b'"HERE"', b"{%s}" % columns)


def oversized():
    """Each with its channel, and words of the refusal."""
    summary = sound_messages("sensor-1")["sessions"]["summary"]
    for channel in ("metrics", "status", "notices"):
        yield channel, b" " * (2**20 + 1), "limit of 1 MiB"
        yield channel, b"[" + b"0," * 50_001 + b"0]", "50,000 values"
    for channel in READERS:
        yield channel, b"[" * 10_000, "recursion limit"
        yield channel, b"[" + b"{}," * 20_000 + b"{}]", "20,000 lists and objects"
    yield "metrics", b"[" + b"{}," * 19_000 + b"{}]", "Field required"
    yield "sessions", b" " * (64 * 2**20 + 1), "limit of 64 MiB"
    yield "sessions", session_with_columns(b"0", 4_000_000, only="t"), "3,250,000 values"
    yield "sessions", session_with_columns(b"0", 200_001, only="t"), "at most 200000"
    yield "sessions", session_with_columns(b'"wrong"', 200_000), "series: t.0"
    yield "sessions", json.dumps({"summary": summary | {"bouts": [0] * 3_000_000}}).encode(), "1 MiB"


def refusal(channel, payload):
    try:
        READERS[channel](payload)
    except InputError as error:
        assert "\n" not in str(error) and len(str(error)) < 1000, str(error)
        return str(error)
    return None


if __name__ == "__main__":
    cap(memory_mib=512, processor_s=60)
    for channel, payload, words in oversized():
        assert words in (refusal(channel, payload) or ""), (channel, words, refusal(channel, payload))
    assert refusal("sessions", session_with_columns(b"0.12345678901234567", payloads.MAX_WINDOWS)) is None
    outcomes = [
        refusal(channel, spoilt(message, seed))
        for channel, message in sound_messages("sensor-1").items()
        for seed in range(500)
    ]
    print(json.dumps({"read": outcomes.count(None), "refused": len(outcomes) - outcomes.count(None)}))
