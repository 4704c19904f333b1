"""Scanning, URIs and ports that cannot be opened. Only ports made here are touched."""

import asyncio
import errno
import signal
import socket
import subprocess
import threading
import time
from contextlib import closing
from types import SimpleNamespace

import pytest
import serial

from stridewatch_core import InputError
from stridewatch_drivers.devices import DeviceError, open_device
from stridewatch_drivers.devices.microstrain import link
from stridewatch_drivers.devices.microstrain.discovery import scan
from stridewatch_drivers.devices.microstrain.simulator import DIALECTS, SimulatedBase, SimulatedNode
from stridewatch_drivers.devices.microstrain.simulator.node import given_samples
from stridewatch_drivers.devices.microstrain.simulator.wire import PacketEncoder
from tests.support.command import STRIDEWATCH
from tests.support.microstrain import plugged_in_base, random_samples

XYZ = random_samples(50_000)


async def first_block(uri):
    async with open_device(uri) as device:
        return await anext(aiter(device))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dialect", "description", "rate_hz"),
    [("bare", "WSDA-Base-104, 115200 baud", 256), ("v3", "WSDA-200, 3000000 baud", 512)],
)
async def test_the_uri_that_a_scan_gives_fits_and_works(dialect, description, rate_hz):
    with plugged_in_base({34: XYZ, 12: XYZ}, dialect, announces=True) as terminal:
        (found,) = await scan(2.0, [str(terminal.port)])
        assert description in found.description
        assert (found.uri, found.note) == (f"microstrain:{terminal.port}?nodes=12,34&rate={rate_hz}", None)
        assert (await first_block(found.uri)).rate_hz == rate_hz


@pytest.mark.slow
async def test_a_scan_leaves_sampling_nodes_alone():
    with plugged_in_base({12: XYZ}, "v1") as terminal:
        terminal.base.nodes[12].start_externally(PacketEncoder("sync", 1, 256, 2), time.time())
        (found,) = await scan(2.0, [str(terminal.port)])
        assert terminal.base.nodes[12].kind == "sync"
    assert "nodes=12" in found.uri
    assert "listen=1" in found.note


@pytest.mark.slow
async def test_a_scan_goes_by_usb_id_and_passes_over_other_adapters(monkeypatch, tmp_path):
    with (
        plugged_in_base({12: XYZ}) as base,
        plugged_in_base({}) as same_chip,
        plugged_in_base({}) as unrelated,
    ):
        same_chip.base.is_hung = True
        listed = [
            SimpleNamespace(device=str(base.port), vid=0x199B, pid=0xBA30),
            SimpleNamespace(device=str(same_chip.port), vid=0x10C4, pid=0xEA60),
            SimpleNamespace(device=str(unrelated.port), vid=0x0403, pid=0x6001),
        ]
        monkeypatch.setattr(link.list_ports, "comports", lambda: listed)
        assert link.likely_bauds(str(base.port))[0] == 3_000_000
        (found,) = await scan(listen_s=0.1)
    assert found.uri == f"microstrain:{base.port}"
    assert "nodes=ADDRESS" in found.note
    assert unrelated.base.bytes_received == 0


async def test_ports_that_cannot_be_used_are_listed_with_the_remedy(tmp_path):
    (tmp_path / "file").touch()
    with plugged_in_base({}) as terminal, closing(link.SerialPort(str(terminal.port), 921_600)):
        taken, missing, other = await scan(
            2.0, [str(terminal.port), str(tmp_path / "no"), str(tmp_path / "file")]
        )
    assert [taken.uri, missing.uri, other.uri] == [None] * 3
    assert "is in use; close the program" in taken.note
    assert "plug the base station in" in missing.note
    assert "as a serial port" in other.note


@pytest.mark.parametrize(
    ("error", "remedy"),
    [
        (serial.SerialException(errno.EACCES, "could not open port"), "join the group"),
        (serial.SerialException("could not open port 'COM3': PermissionError(13, ...)"), "is in use"),
        (serial.SerialException("could not open port 'COM3': FileNotFoundError(2, ...)"), "plug the base"),
    ],
)
async def test_errors_that_root_or_linux_cannot_cause_name_the_remedy(error, remedy, monkeypatch, tmp_path):
    def refuse(*arguments, **options):
        raise error

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(DeviceError, match=remedy):
        await first_block(f"microstrain:{tmp_path}/port?nodes=12")


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("?nodes=12", "port is missing"),
        ("COM3?nodes=12;34", "nodes=12,34"),
        ("COM3?nodes=", "nodes=12,34"),
        ("COM3?nodes=0", "nodes=12,34"),
        ("COM3?nodes=12&rate=100", "64, 128"),
        ("COM3?nodes=12&rate=625", "mode=legacy"),
        ("COM3?nodes=12,34&mode=legacy", "exactly one node"),
        ("COM3?mode=burst", "sync, ldc, legacy"),
        ("COM3?listen=1&offset=-15", "needs a slope"),
        ("COM3?listen=1&slope=1,2", "three for X, Y and Z"),
        ("COM3?listen=1&slope=nan", "one number"),
        ("COM3?format=float&slope=1", "apply to counts"),
        ("COM3?node=12", "unknown option 'node'"),
    ],
)
def test_a_mistake_in_the_uri_is_refused_at_once(rest, words):
    with pytest.raises(InputError, match=words):
        open_device(f"microstrain:{rest}")


@pytest.mark.slow
async def test_the_port_can_be_any_url_that_pyserial_opens():
    base = SimulatedBase(DIALECTS["v1"], [SimulatedNode(12, DIALECTS["v1"], given_samples(XYZ))])

    def serve():
        with server.accept()[0] as connection:
            connection.settimeout(0.01)
            while True:
                try:
                    if not (data := connection.recv(4096)):
                        return
                    connection.sendall(base.receive(data, time.time()))
                except TimeoutError:
                    connection.sendall(base.poll(time.time()))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        block = await first_block(f"microstrain:socket://127.0.0.1:{server.getsockname()[1]}?nodes=12")
    assert block.xyz[0] == pytest.approx(XYZ[0], abs=0.004)
    assert base.nodes[12].kind is None


@pytest.mark.slow
async def test_the_simulate_command_runs_a_base_until_it_is_stopped():
    pytest.importorskip("termios", reason="needs pseudo-terminals")
    process = await asyncio.create_subprocess_exec(
        *STRIDEWATCH, "simulate", "base", "--nodes", "2", "--speed", "10", stdout=subprocess.PIPE
    )
    try:
        port = (await process.stdout.readline()).decode().strip()
        (found,) = await scan(2.0, [port])
        assert found.uri.endswith("?nodes=101,102&rate=512")
        assert 0.05 < abs((await first_block(found.uri)).xyz).max() < 8
    finally:
        process.send_signal(signal.SIGTERM)
        assert await process.wait() == 0
    assert "there is no port" in (await scan(2.0, [port]))[0].note
