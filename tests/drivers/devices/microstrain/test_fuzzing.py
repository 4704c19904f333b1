"""Seeded noise: no crash, no growth, and no cost beyond the frames that it hits."""

import gc
import random
import sys

import numpy as np
import pytest

from stridewatch_drivers.devices.microstrain.assembler import BlockAssembler
from stridewatch_drivers.devices.microstrain.protocol import (
    DATA_TYPES,
    AsppDecoder,
    AsppFrame,
    BaseCommands,
    DataPacket,
    LegacyDecoder,
    NodeCalibration,
    NodeCommands,
    announced_wait_s,
)
from stridewatch_drivers.devices.microstrain.protocol.frames import MAX_PAYLOAD_BYTES
from stridewatch_drivers.devices.microstrain.simulator.wire import PacketEncoder, node_frame

DECODERS = {"aspp": AsppDecoder, "legacy": lambda: LegacyDecoder(1, 617)}
COMMANDS = [BaseCommands((1, 0)).read(90), BaseCommands((1, 8)).set_idle(1), NodeCommands(1, (1, 0)).read(72)]
PACKET_TYPES = bytes.fromhex("00 02 04 07 09 0a 0d 11 14 16 17 18 1a 1c 1d 22 31 34")


def random_packet(rng):
    version = rng.choice([1, 2, 3])
    kind = rng.choice(["sync", "ldc"] + ["buffered_ldc"] * (version < 3))
    form = PacketEncoder(kind, version, 256, rng.choice(list(DATA_TYPES)), wide=rng.random() < 0.5)
    samples = rng.randbytes(form.sweep_size * rng.randint(1, form.sweeps_per_packet))
    return form.encode_packet(rng.randint(1, 4), rng.getrandbits(16), rng.getrandbits(61), samples)


def hostile_bytes(rng):
    match rng.randrange(7):
        case 0:
            return rng.randbytes(rng.randrange(200))
        case 1:
            return bytes(rng.choices(b"\xaa\xab\xac\xff\x00\x03\x07\x08\x0a\x1a", k=rng.randrange(200)))
        case 2:
            return random_packet(rng)[: rng.randrange(40)]
        case 3:
            payload = bytes(rng.choices(b"\x00\x01\x02\x03\x07\x22\x68\xff", k=rng.randrange(40)))
            return node_frame(rng.choice([1, 2, 3]), rng.choice(PACKET_TYPES), rng.randint(1, 4), payload)
        case 4:
            samples = bytes(rng.choices(range(0x20), k=6))
            return PacketEncoder("legacy", 1, 617, 1).encode_packet(1, 0, 0, samples)
    return random_packet(rng)


def in_random_chunks(data, rng):
    position = 0
    while position < len(data):
        size = rng.choice([1, 2, 7, 64, 700])
        yield data[position : position + size]
        position += size


@pytest.mark.slow
@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize("seed", range(3))
def test_hostile_input_gives_only_sound_blocks_in_bounded_memory(name, seed):
    rng = random.Random(seed)
    decoder = DECODERS[name]()
    assembler = BlockAssembler(lambda _: NodeCalibration((0.01,) * 3, (0,) * 3))

    def run(pieces):
        blocks = 0
        for chunk in in_random_chunks(b"".join(hostile_bytes(rng) for _ in range(pieces)), rng):
            events = decoder.feed(chunk)
            assert len(decoder.held) < MAX_PAYLOAD_BYTES + 15
            for heard in (event for event in events if isinstance(event, AsppFrame | bytes)):
                assert announced_wait_s(heard) >= 0
                for command in COMMANDS:
                    command.answer_in(heard)
            for block in assembler.feed(
                (e, rng.uniform(0, 100)) for e in events if isinstance(e, DataPacket)
            ):
                assert block.xyz.shape[1] == 3
                assert np.isfinite(block.xyz).all()
                assert (block.lost_before or 0) >= 0
                blocks += 1
        assert blocks > pieces / 20
        return size_of(decoder) + size_of(assembler)

    settled_bytes = run(500)
    assert run(5000) < settled_bytes + 8_000


def size_of(root):
    """Bytes in all the data that `root` can reach."""
    seen, waiting, size = set(), [root], 0
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not callable(item):
            seen.add(id(item))
            size += sys.getsizeof(item)
            waiting += gc.get_referents(item)
    return size


@pytest.mark.parametrize("seed", range(5))
def test_noise_costs_only_the_frames_that_it_hits(seed):
    rng = random.Random(seed)
    line, spared = b"", []
    for _ in range(1000):
        frame = random_packet(rng)
        match rng.randrange(6):
            case 0:
                line += frame[: rng.randrange(1, len(frame) - 4)]
            case 1:
                at = rng.randrange(len(frame) - 4)
                line += frame[:at] + bytes([frame[at] ^ 1 << rng.randrange(8)]) + frame[at + 1 :]
            case 2:
                line += rng.randbytes(rng.randrange(50)) + b"\xac\x08\x1a\x00\x00\x00\x01\x03\xff"
            case _:
                line += frame
                spared += AsppDecoder().feed(frame)

    decoder = AsppDecoder()
    events = [event for chunk in in_random_chunks(line, rng) for event in decoder.feed(chunk)]
    assert [event for event in events if isinstance(event, DataPacket)] == spared
