"""listen=1 adopts a stream that other software started, and sends nothing."""

import time

import numpy as np
import pytest
import serial

from stridewatch_drivers.devices import DeviceError
from stridewatch_drivers.devices.microstrain.simulator.wire import PacketEncoder
from tests.support.microstrain import plugged_in_base, random_samples, reading

XYZ = random_samples(600)
CALIBRATION = "slope=0.0073&offset=-15,-14.8,-15.2"
FORMS = [
    PacketEncoder(kind, version, 256, data_type, wide=wide, model=63056001)
    for kind in ("sync", "ldc", "buffered_ldc")
    for version, wide, data_type in [(1, False, 1), (1, True, 2), (2, False, 3), (2, True, 7), (3, True, 2)]
    if (kind, version) != ("buffered_ldc", 3)
]


async def start_when_listening(reader, terminal, forms):
    await reader.until(lambda: reader.device.status.detail)
    for node, form in forms.items():
        terminal.base.nodes[node].start_externally(form, time.time())


@pytest.mark.parametrize("form", FORMS, ids=lambda form: f"{form.kind}-v{form.version}-type{form.data_type}")
async def test_every_kind_of_packet_is_adopted(form):
    with plugged_in_base({12: XYZ, 34: XYZ}, "v1", speed=20) as terminal:
        async with reading(terminal, f"listen=1&nodes=12&{CALIBRATION}") as reader:
            await start_when_listening(reader, terminal, {12: form, 34: form})
            await reader.until(lambda: reader.count(12) >= len(XYZ))
        assert terminal.base.bytes_received == 0

    np.testing.assert_allclose(reader.xyz(12), XYZ, atol=0.00366, rtol=0)
    assert {(block.sensor, block.rate_hz) for block in reader.blocks} == {("microstrain-12", 256)}
    (sensor,) = reader.device.sensors.values()
    assert sensor.model == ("MicroStrain G-Link-200 40 g" if form.version == 3 else "unknown")


@pytest.mark.parametrize("refused_baud", [None, 921_600])
async def test_the_baud_rate_is_found_without_sending(monkeypatch, refused_baud):
    def open_unless_refused(name, baudrate, **options):
        if baudrate == refused_baud:
            raise ValueError("invalid baud rate")
        return serial.Serial(name, baudrate, **options)

    monkeypatch.setattr(serial, "serial_for_url", open_unless_refused)
    with plugged_in_base({12: random_samples(50_000)}, "v3") as terminal:
        terminal.base.nodes[12].start_externally(PacketEncoder("sync", 3, 256, 2), time.time())
        async with reading(terminal, "listen=1") as reader:
            await reader.until(lambda: reader.count(12))
        assert terminal.base.bytes_received == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "words"), [("", "raw counts, not g.*slope="), ("&baud=115200", "noise.*115200 baud")]
)
async def test_a_stream_that_cannot_be_used_is_refused(options, words):
    with plugged_in_base({12: random_samples(50_000)}, "v1") as terminal:
        terminal.base.nodes[12].start_externally(PacketEncoder("sync", 1, 256, 1), time.time())
        with pytest.raises(DeviceError, match=words):
            async with reading(terminal, f"listen=1{options}") as reader:
                await reader.until(lambda: reader.blocks)


async def test_a_node_that_sends_counts_does_not_stop_one_that_sends_g():
    with plugged_in_base(dict.fromkeys([12, 34], random_samples(50_000)), "v1") as terminal:
        async with reading(terminal, "listen=1") as reader:
            forms = {12: PacketEncoder("sync", 1, 256, 2), 34: PacketEncoder("ldc", 1, 256, 1)}
            await start_when_listening(reader, terminal, forms)
            await reader.until_status("node 34 sends raw counts")
    assert reader.device.status.link == "streaming"
    assert {block.sensor for block in reader.blocks} == {"microstrain-12"}
