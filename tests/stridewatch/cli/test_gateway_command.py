import asyncio
import os
import signal
import time
from contextlib import asynccontextmanager

import pytest

import stridewatch
from stridewatch_gateway import default_name
from tests.support.brokers import BROKER_KINDS, free_port, running_broker
from tests.support.command import STRIDEWATCH, assert_refused, run_command
from tests.support.gateways import NAME, listening, until

pytestmark = pytest.mark.slow

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@asynccontextmanager
async def gateway_process(broker, data_dir, uri):
    options = ["--broker", broker.url, "--device", uri, "--data", data_dir, "--name", NAME]
    process = await asyncio.create_subprocess_exec(*STRIDEWATCH, "gateway", *options)
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()


@posix_only
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
async def test_a_signal_ends_the_sessions_and_delivers_them(tmp_path, stop):
    with running_broker("embedded", tmp_path) as broker:
        async with listening(broker) as heard, gateway_process(broker, tmp_path, "sim:?speed=40") as process:
            await until(lambda: len(heard.frames) > 40)
            process.send_signal(stop)
            assert await process.wait() == 0
            await until(lambda: not heard.statuses[-1].online)
    assert heard.sessions[0].summary.running_s >= len(heard.frames)
    assert heard.statuses[-1].outbox_sessions == 0


@posix_only
@pytest.mark.parametrize("kind", BROKER_KINDS)
async def test_after_a_kill_the_next_start_finishes_the_sessions_from_their_captures(tmp_path, kind):
    with running_broker(kind, tmp_path) as broker:
        async with listening(broker) as heard:
            async with gateway_process(broker, tmp_path, "sim:?count=2&speed=40") as process:
                await until(lambda: len(heard.frames) > 80)
                await heard.command("end-session", "sim-1")
                await until(lambda: heard.sessions)
                cut_s = heard.sessions[0].series.t[-1]
                await until(lambda: max(it.t for it in heard.frames if it.sensor == "sim-1") > cut_s + 40)
                process.kill()
            await until(lambda: not heard.statuses[-1].online)
            last_frame_s = {frame.sensor: frame.t for frame in heard.frames}
            async with gateway_process(broker, tmp_path, "sim:?seconds=1&sensor=other") as process:
                assert await process.wait() == 0

    summaries = {message.summary.id: message.summary for message in heard.distinct_sessions}
    assert sorted(summary.sensor for summary in summaries.values()) == ["sim-1", "sim-1", "sim-2"]
    assert {it.id: it for path in tmp_path.rglob("*.swcap") for it in stridewatch.analyze(path)} == summaries
    for sensor, ended_s in {it.sensor: it.ended_at.timestamp() for it in summaries.values()}.items():
        assert ended_s >= last_frame_s[sensor]


@posix_only
async def test_samples_are_captured_before_any_frame_is_due(tmp_path):
    with running_broker("embedded", tmp_path) as broker:
        async with gateway_process(broker, tmp_path, "sim:"):
            (path,) = await until(
                lambda: [it for it in tmp_path.rglob("*.swcap") if it.stat().st_size > 1200]
            )
    blocks = list(stridewatch.read_recording(path).blocks())
    assert blocks[-1].end_s - blocks[0].start_s < 7.5
    assert blocks[-1].end_s < time.time()


def test_when_every_device_fails_the_command_says_why(tmp_path):
    (tmp_path / "notes.csv").write_text("nothing here\n")
    nowhere = f"mqtt://127.0.0.1:{free_port()}"
    result = run_command(
        "gateway", "--broker", nowhere, "--device", f"replay:{tmp_path}/notes.csv", "--data", tmp_path
    )
    assert_refused(result, "notes.csv")


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [("--name", "a/b", "topics"), ("--device", "usb:1", "sim:"), ("--broker", "localhost", "mqtt://")],
)
def test_a_mistake_is_refused(tmp_path, option, value, words):
    options = {
        "--broker": f"mqtt://127.0.0.1:{free_port()}",
        "--device": "sim:",
        "--data": tmp_path,
        option: value,
    }
    assert_refused(run_command("gateway", *(part for pair in options.items() for part in pair)), words)


def test_the_default_name_stays_with_its_data_directory(tmp_path):
    assert default_name(tmp_path / "a") == default_name(tmp_path / "a") != default_name(tmp_path / "b")
