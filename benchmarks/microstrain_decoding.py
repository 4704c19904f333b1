"""The share of one core that it takes to turn a full 3 Mbaud line into SampleBlocks in g."""

import random
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.harness import Row, timed
from stridewatch_drivers.devices.microstrain.assembler import BlockAssembler
from stridewatch_drivers.devices.microstrain.protocol import (
    NS_PER_S,
    AsppDecoder,
    DataPacket,
    NodeCalibration,
)
from stridewatch_drivers.devices.microstrain.simulator.wire import PacketEncoder

LINE_BYTES_PER_S = 3_000_000 // 10  # A byte takes a start bit and a stop bit too.
READ_BYTES = LINE_BYTES_PER_S // 100  # The driver reads every 10 ms.
LINE_S = 3
NODES = 8
TARGET_SHARE = 0.25
CALIBRATION = NodeCalibration((0.0073,) * 3, (-15.0,) * 3)

FORMS = {
    "v1 packets of one sweep (the smallest)": PacketEncoder("ldc", 1, 512, data_type=1),
    "v2 sync packets": PacketEncoder("sync", 2, 512, data_type=1),
    "v3 sync packets of 24-bit samples": PacketEncoder("sync", 3, 512, data_type=11),
}


def full_line(form: PacketEncoder) -> tuple[bytes, int]:
    """The nodes' packets back to back, and the number of sweeps in them."""
    counts = np.random.default_rng(0)
    line = bytearray()
    index = 0
    while len(line) < LINE_S * LINE_BYTES_PER_S:
        for node in range(1, NODES + 1):
            samples = form.encode_samples(counts.uniform(0, 4095, (form.sweeps_per_packet, 3)))
            line += form.encode_packet(node, index, round(index * NS_PER_S / form.rate_hz), samples)
        index += form.sweeps_per_packet
    return bytes(line), index * NODES


def decode(line: bytes, sweeps_sent: int) -> None:
    decoder, assembler = AsppDecoder(), BlockAssembler(lambda _: CALIBRATION)
    sweeps = 0
    for first in range(0, len(line), READ_BYTES):
        events = decoder.feed(line[first : first + READ_BYTES])
        arrival_s = first / LINE_BYTES_PER_S
        blocks = assembler.feed([(event, arrival_s) for event in events if isinstance(event, DataPacket)])
        sweeps += sum(len(block.xyz) for block in blocks)
    if sweeps != sweeps_sent:
        raise SystemExit(f"decoded {sweeps} sweeps of {sweeps_sent}")


def row(content: str, work: Callable[[], None]) -> Row:
    per_line_second = timed(work, units=LINE_S)
    return Row(
        f"Decode a full 3 Mbaud MicroStrain line: {content}",
        "the line's own time",
        f"**{per_line_second.median_s:.1%} of a core** ({per_line_second} a second)",
        f"{TARGET_SHARE:.0%} or less",
        per_line_second.median_s <= TARGET_SHARE,
    )


def run() -> list[Row]:
    rows = [row(name, partial(decode, *full_line(form))) for name, form in FORMS.items()]
    noise = random.Random(0).randbytes(LINE_S * LINE_BYTES_PER_S)
    return [*rows, row("random noise", partial(decode, noise, 0))]
