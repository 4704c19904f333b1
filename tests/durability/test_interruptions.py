"""A terminal that closes, clients that stall while the server stops, and a computer that sleeps."""

import asyncio
import os
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import islice

import pytest

from stridewatch_api import server as server_module
from stridewatch_core.records import Frame
from stridewatch_drivers.simulators import SimulatedRun
from stridewatch_gateway import Gateway
from tests.support.api import ADMIN_TOKEN, serving_api, wait_for
from tests.support.command import STRIDEWATCH
from tests.support.gateways import NAME, HandDevice, listening, running, until
from tests.support.needs import program
from tests.support.played_gateways import frame_payload

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")]


def gateway_command(broker, data_dir, uri):
    return [
        *STRIDEWATCH,
        "gateway",
        "--broker",
        broker.url,
        "--data",
        data_dir,
        "--name",
        NAME,
        "--device",
        uri,
    ]


async def test_closing_the_terminal_ends_a_gateways_sessions_and_delivers_them(tmp_path, broker, request):
    window, terminal = os.openpty()
    command = [program("setsid"), "--ctty", *gateway_command(broker, tmp_path, "sim:?speed=40")]
    async with listening(broker) as heard:
        process = subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal)  # noqa: ASYNC220
        request.addfinalizer(process.kill)
        os.close(terminal)
        await until(lambda: len(heard.frames) > 40)
        os.close(window)
        await until(lambda: heard.sessions or process.poll() is not None)
        process.send_signal(signal.SIGHUP)  # The shell passes on one of its own.
        assert await asyncio.to_thread(process.wait) == 0
        await until(lambda: not heard.statuses[-1].online)
    assert heard.sessions[0].summary.running_s >= len(heard.frames)
    assert not list(tmp_path.rglob("*.open.swcap"))


def stalled_client(api, request):
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
    client.connect(("127.0.0.1", api.base_url.port))
    headers = f"Host: 127.0.0.1\r\nAuthorization: Bearer {ADMIN_TOKEN}\r\nContent-Type: application/json"
    client.sendall(request.format(headers=headers).encode())
    return closing(client)


def test_a_stop_counts_stalled_clients_in_one_line(tmp_path, broker, caplog, monkeypatch):
    monkeypatch.setattr(server_module, "REQUESTS_TIMEOUT_S", 0.5)
    frame = Frame.model_validate(frame_payload("s1"))
    with ExitStack() as clients, serving_api(tmp_path, broker.address) as api:
        hub, loop = api.services.hub, api.services.broker.handovers._loop
        for _ in range(20):
            clients.enter_context(stalled_client(api, "GET /api/v1/live HTTP/1.1\r\n{headers}\r\n\r\n"))
        unfinished = "POST /api/v1/teams HTTP/1.1\r\n{headers}\r\nContent-Length: 99\r\n\r\n"
        clients.enter_context(stalled_client(api, unfinished))
        wait_for(lambda: len(hub._subscribers) == 20)

        async def is_everyone_stalled_after_more_frames():
            for _ in range(2000):
                hub.publish(frame, None)
            await asyncio.sleep(0.2)
            return all(subscriber.waiting for subscriber in hub._subscribers)

        wait_for(
            lambda: asyncio.run_coroutine_threadsafe(is_everyone_stalled_after_more_frames(), loop).result()
        )
    assert [record.getMessage() for record in caplog.records if record.levelname != "INFO"] == [
        "connections closed with a request unfinished, in order to stop: 21"
    ]


@pytest.mark.parametrize(
    ("slept_s", "overrun_advice", "gap_advice"),
    [(0, "could not keep up", "check its range"), (600, "the computer slept", "the computer slept")],
)
async def test_lost_samples_are_put_down_to_their_cause(
    tmp_path, broker, caplog, monkeypatch, slept_s, overrun_advice, gap_advice
):
    device = HandDevice(waits_for_reader=False)
    flooding, patchy = (SimulatedRun().blocks(1_790_000_000.0, it, block_s=1.0) for it in ("flood", "patchy"))
    gateway = Gateway(broker.address, [device], tmp_path, NAME)
    async with running(gateway):
        await device.give(next(patchy))
        await asyncio.sleep(0.2)
        # A sleep shows only on the clocks that are read this way.
        read_clock = time.clock_gettime
        monkeypatch.setattr(time, "clock_gettime", lambda clock: read_clock(clock) + slept_s)
        await device.give(*islice(flooding, 50), replace(next(islice(patchy, 1, None)), lost_before=100))
    said = {record.sensor: record.getMessage() for record in caplog.records if hasattr(record, "sensor")}
    assert "904 samples" in said["flood"] and overrun_advice in said["flood"] and "range" not in said["flood"]
    assert "100 samples" in said["patchy"] and gap_advice in said["patchy"]
