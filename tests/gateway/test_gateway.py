"""The whole gateway, against real brokers."""

import asyncio
import time
from itertools import islice, pairwise

import numpy as np
import pytest

import stridewatch
from stridewatch_core import InputError
from stridewatch_core.records import Receipt, Telemetry
from stridewatch_drivers.devices import EVERY_SENSOR, DeviceError
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_drivers.simulators import SimulatedRun, parse_script
from stridewatch_gateway import Gateway
from stridewatch_gateway import gateway as gateway_module
from stridewatch_gateway import sensor as sensor_module
from stridewatch_gateway import workers as workers_module
from stridewatch_runtime import BrokerAddress
from tests.support.gateways import HandDevice, listening, running, until

START_S = 1_790_000_000.0
MEASURES = {"running_s", "control_entropy", "rms_g", "axes", "cadence_spm", "steps", "load_g"}


def seconds_of_running(sensor="s1"):
    return SimulatedRun().blocks(START_S, sensor, block_s=1.0)


def measures(summary):
    flat = summary.model_dump(include=MEASURES)
    axes = {f"{axis} {name}": value for axis, of in flat.pop("axes").items() for name, value in of.items()}
    return flat | axes | {"bouts": len(summary.bouts)}


async def test_a_fast_replay_gives_frames_and_the_sessions_of_analyze(each_broker, make_gateway, tmp_path):
    script = parse_script("walk:20,run:70,walk:15,run:45,stand:610,run:40")
    write_csv(tmp_path / "run.csv", SimulatedRun(script).blocks(START_S))
    began_s = time.time()
    async with listening(each_broker) as heard:
        await make_gateway(each_broker, f"replay:{tmp_path / 'run.csv'}?speed=100000&sensor=s1").run()
        last = await until(lambda: heard.statuses and not heard.statuses[-1].online and heard.statuses[-1])

    expected = stridewatch.analyze(tmp_path / "run.csv")
    assert [len(summary.bouts) for summary in expected] == [2, 1]
    for message, summary in zip(heard.distinct_sessions, expected, strict=True):
        assert measures(message.summary) == pytest.approx(measures(summary), rel=1e-6)
        assert message.summary.setup.source == "replayed"
        assert began_s < message.first_seen_s < time.time()
    assert len(heard.frames) == 800 - 7
    assert {"still", "walking", "running"} <= {frame.activity for frame in heard.frames}
    (sensor,) = last.sensors
    assert (sensor.sensor, sensor.link, sensor.samples, sensor.lost_samples) == ("s1", "ended", 80_000, 0)
    assert (last.outbox_sessions, last.dropped_frames, last.warnings) == (0, 0, [])
    assert last.capture_bytes > 0


@pytest.mark.slow
async def test_a_session_is_sent_again_until_its_receipt_comes(each_broker, make_gateway, folder):
    async with listening(each_broker) as heard:
        heard.answer = lambda it: Receipt(session_id=it.summary.id) if len(heard.sessions) > 1 else None
        await make_gateway(each_broker, "sim:?seconds=40&speed=1000").run()
    assert len(heard.sessions) >= 2
    assert heard.sessions[0] == heard.sessions[1]
    assert not list((folder / "outbox").iterdir())


async def test_an_outage_sheds_frames_and_loses_no_session(each_broker, make_gateway):
    device = HandDevice()
    gateway = make_gateway(each_broker, device)
    blocks = seconds_of_running()
    async with running(gateway) as task:
        await device.give(*islice(blocks, 10))
        await asyncio.to_thread(each_broker.kill)
        await device.give(*islice(blocks, 50), None)
        await until(lambda: gateway.status().outbox_sessions == 1)
        assert not task.done()
        await asyncio.to_thread(each_broker.start)
        async with listening(each_broker) as heard:
            await task
    assert heard.sessions[0].summary.running_s == pytest.approx(60, abs=1)
    assert gateway.status().dropped_frames > 0


async def test_a_stop_keeps_an_unanswered_session_for_the_next_start(broker, make_gateway, monkeypatch):
    monkeypatch.setattr(gateway_module, "LAST_DELIVERY_S", 0.1)
    device = HandDevice()
    async with running(make_gateway(broker, device)):
        await device.give(*islice(seconds_of_running(), 45))
    async with listening(broker) as heard:
        await make_gateway(broker).run()
    assert heard.sessions[0].summary.running_s == pytest.approx(45, abs=1)


async def test_refused_and_damaged_sessions_are_set_aside_and_block_no_other(broker, make_gateway, folder):
    (folder / "outbox" / "0-damaged.1.json").write_text('{"format": 1, "summ')
    gateway = make_gateway(broker, "sim:?count=3&seconds=40&speed=1000")
    async with listening(broker) as heard:
        heard.answer = lambda it: Receipt(
            session_id=it.summary.id, refused="too long" if it.summary.sensor == "sim-1" else None
        )
        await heard.send("receipts", "not JSON")
        await gateway.run()
    assert {message.summary.sensor for message in heard.sessions} == {"sim-1", "sim-2", "sim-3"}
    status = gateway.status()
    assert (status.outbox_sessions, status.set_aside_sessions) == (0, 2)
    assert ["damaged" in status.warnings[0], "too long" in status.warnings[1]] == [True, True]
    assert len(list((folder / "outbox" / "set-aside").glob("*.json"))) == 2


async def test_a_handover_gives_two_sessions_with_no_pause_in_the_frames(each_broker, make_gateway, folder):
    device, blocks = HandDevice(), seconds_of_running()
    async with listening(each_broker) as heard, running(make_gateway(each_broker, device)) as task:
        await device.give(*islice(blocks, 50))
        await until(lambda: len(heard.frames) == 43)
        await heard.send("commands", '{"action": "dance"}')
        await heard.command("end-session", "another gateway's")
        handed_s = time.time()
        await heard.command("end-session", "s1", before_s=handed_s)
        await until(lambda: heard.sessions)
        for block in islice(blocks, 40):
            await device.give(block)
            await until(lambda block=block: heard.frames[-1].t > block.start_s)
        await device.give(None)
        await task

    first, second = heard.distinct_sessions
    assert (first.summary.running_s, second.summary.running_s) == pytest.approx((50, 40), abs=1)
    assert first.first_seen_s < handed_s < second.first_seen_s
    assert max(later.t - earlier.t for earlier, later in pairwise(heard.frames)) < 1.01
    from_captures = [it for path in (folder / "captures").iterdir() for it in stridewatch.analyze(path)]
    assert sorted(from_captures, key=lambda it: it.started_at) == [first.summary, second.summary]


@pytest.mark.slow
async def test_a_silent_sensor_has_its_session_ended_and_may_return(broker, make_gateway, monkeypatch):
    monkeypatch.setattr(sensor_module, "SESSION_GAP_S", 1.0)
    device, blocks = HandDevice(), seconds_of_running()
    async with listening(broker) as heard, running(make_gateway(broker, device)):
        for sessions in (1, 2):
            await device.give(*islice(blocks, 35))
            await until(lambda sessions=sessions: len(heard.distinct_sessions) == sessions)
    assert [it.summary.running_s for it in heard.distinct_sessions] == pytest.approx([35, 35], abs=1)


async def test_telemetry_from_all_devices_is_merged_for_each_sensor(broker, make_gateway):
    device, treadmill = HandDevice(), HandDevice("treadmill")
    device.telemetry = {"s1": Telemetry(battery_pct=80, speed_kmh=9)}
    treadmill.telemetry = {EVERY_SENSOR: Telemetry(speed_kmh=12), "s2": Telemetry(heart_rate_bpm=150)}
    async with listening(broker) as heard, running(make_gateway(broker, device, treadmill)):
        await device.give(*islice(seconds_of_running("s1"), 8), *islice(seconds_of_running("s2"), 8))
        await until(lambda: len(heard.frames) == 2)
    readings = {it.sensor: (it.battery_pct, it.speed_kmh, it.heart_rate_bpm) for it in heard.frames}
    assert readings == {"s1": (80, 9, None), "s2": (None, 12, 150)}


async def test_a_drift_in_entropy_is_published_as_a_notice(broker, make_gateway):
    async with listening(broker) as heard:
        await make_gateway(broker, "sim:?script=run:480,tire:480~-0.5&speed=100000").run()
    assert [(it["sensor"], it["direction"]) for it in heard.notices] == [("sim-1", "lower")]


async def test_failing_devices_and_sensors_leave_the_others_running(broker, make_gateway, folder):
    refusing, crashing, mixed = HandDevice("refusing"), HandDevice("crashing"), HandDevice("mixed")
    gateway = make_gateway(broker, refusing, crashing, mixed)
    too_slow = stridewatch.SampleBlock(START_S, 2.0, np.ones((20, 3)), "slow")
    async with listening(broker) as heard, running(gateway) as task:
        await refusing.give(DeviceError("no adapter"))
        await crashing.give(*islice(seconds_of_running("s1"), 35), RuntimeError("a bug"))
        await mixed.give(too_slow, *islice(seconds_of_running("s2"), 40), next(seconds_of_running("s1")))
        await until(lambda: "failed" in [sensor.link for sensor in gateway.status().sensors])
        await mixed.give(next(seconds_of_running("x" * 500)), None)
        await task
    assert {it.summary.sensor: round(it.summary.running_s) for it in heard.sessions} == {"s1": 35, "s2": 40}
    status = gateway.status()
    assert [device.link for device in status.devices] == ["failed", "failed", "ended"]
    assert "both bring s1" in status.warnings[0]
    assert "left out for its id" in status.warnings[1]
    assert "cannot show steps" in status.warnings[2]
    (kept,) = (folder / "captures").glob("*slow*.failed.swcap")
    assert len(next(stridewatch.read_recording(kept).blocks()).xyz) == 20


async def test_an_overrun_reaches_the_frames_and_the_status_as_lost_samples(broker, make_gateway):
    device, blocks = HandDevice(waits_for_reader=False), seconds_of_running()
    gateway = make_gateway(broker, device)
    async with listening(broker) as heard, running(gateway):
        await device.give(*islice(blocks, 50))
        await until(lambda: heard.frames)
        await device.give(*islice(blocks, 10))
        await until(lambda: heard.frames[-1].t > START_S + 50)
    (sensor,) = gateway.status().sensors
    assert sensor.overrun_samples == sensor.lost_samples == heard.frames[-1].lost_samples == 5000 - 4096


async def test_overload_sheds_frames_and_changes_no_session(broker, make_gateway, monkeypatch):
    monkeypatch.setattr(workers_module, "OVERLOADED_AFTER_S", -1.0)
    device, blocks = HandDevice(waits_for_reader=False), seconds_of_running()
    gateway = make_gateway(broker, device)
    lossy = [block.part(0, 99) for block in islice(blocks, 35)]
    async with listening(broker) as heard, running(gateway) as task:
        await device.give(*[stridewatch.SampleBlock(it.start_s, 100.0, it.xyz, "s1") for it in lossy])
        await until(lambda: heard.frames)
        await device.give(None)
        await task
    assert 0 < gateway.status().dropped_frames == 28 - len(heard.frames)
    assert heard.sessions[0].summary.running_s == pytest.approx(35, abs=1)
    assert gateway.status().sensors_behind == 0


@pytest.mark.slow
async def test_only_one_gateway_of_a_name_may_use_a_data_directory(broker, make_gateway):
    first = make_gateway(broker, "sim:")
    async with running(first):
        await until(lambda: first.status().sensors)
        with pytest.raises(InputError, match="already running"):
            await make_gateway(broker, "sim:").run()
    await make_gateway(broker).run()


@pytest.mark.parametrize("name", ["", "a/b", "+", "#", "$SYS", "..", "a b", "a\n", "a\0", "x" * 65])
def test_a_name_that_would_break_a_topic_or_a_path_is_refused(name, tmp_path):
    with pytest.raises(InputError, match="cannot be a gateway's name"):
        Gateway(None, ["sim:"], tmp_path, name)


async def test_a_refused_login_is_explained_without_the_password(tmp_path, caplog):
    async def refuse(reader, writer):
        await reader.read(1000)
        writer.write(b"\x20\x02\x00\x05")  # CONNACK: not authorised
        writer.close()

    async with await asyncio.start_server(refuse, "127.0.0.1", 0) as server:
        address = BrokerAddress("127.0.0.1", server.sockets[0].getsockname()[1], "track", "a secret")
        async with running(Gateway(address, ["sim:"], tmp_path, "track")):
            await until(lambda: "check the user and password" in caplog.text)
    assert "a secret" not in caplog.text
