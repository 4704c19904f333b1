"""`stridewatch serve`, from end to end."""

import asyncio
import json
import signal
import socket
from contextlib import closing, contextmanager

import paho.mqtt.client as paho
import pytest

from stridewatch import analyze
from stridewatch_api.mqtt import EmbeddedBroker
from stridewatch_core.records import topic
from tests.support.api import Client, serving_api, wait_for
from tests.support.brokers import BROKER_KINDS, is_listening, running_broker
from tests.support.command import assert_refused, run_command
from tests.support.needs import shared_file
from tests.support.served import serving

pytestmark = pytest.mark.slow

MEASURES = ("running_s", "control_entropy", "rms_g", "cadence_spm", "impact_peak_g", "load_g", "symmetry")


@pytest.fixture(params=BROKER_KINDS)
def broker_arguments(request, tmp_path):
    if request.param == "embedded":
        yield []
    else:
        with running_broker(request.param, tmp_path) as broker:
            yield ["--broker", broker.url]


@contextmanager
def frames_on_mqtt(address):
    frames = []
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _client, _data, message: frames.extend(json.loads(message.payload))
    client.connect(address.host, address.port)
    client.subscribe(topic("+", "metrics"))
    client.loop_start()
    try:
        yield frames
    finally:
        client.disconnect()
        client.loop_stop()


def watch_running(api, runner, seconds):
    with api.watching() as live:
        running = (frame for frame in live if frame["activity"] == "running" and frame["runner_id"] == runner)
        return [next(running) for _ in range(seconds)]


def test_the_real_hip_run_is_seen_live_and_stored_with_the_numbers_of_analyze(tmp_path, broker_arguments):
    path = shared_file("data/adept_run_hip.csv.gz")
    (expected,) = (summary.model_dump() for summary in analyze(path))
    device = f"replay:{path}?speed=50&sensor=hip"

    with serving(tmp_path, "--device", device, *broker_arguments) as server:
        api = server.api
        with frames_on_mqtt(server.broker) as on_mqtt:
            runner = api.add_runner()
            api.create("/assignments", sensor="hip", runner_id=runner, placement="hip")
            on_live = watch_running(api, runner, 300)
            server.printed("still serving")
        (stored,) = api.items(f"/runners/{runner}/sessions")
        series = api.read(f"/sessions/{stored['id']}/series")
        server.stop()

    assert {name: stored[name] for name in MEASURES} == pytest.approx(
        {name: expected[name] for name in MEASURES}
    )
    assert (len(stored["bouts"]), stored["status"], stored["setup"]["source"]) == (7, "building", "replayed")
    assert stored["control_entropy"] == pytest.approx(0.736, abs=0.01)
    assert {key: value for key, value in on_live[-1].items() if key != "runner_id"} in on_mqtt
    live_entropies = {frame["control_entropy"]["resultant"] for frame in on_live}
    assert len(live_entropies & set(series["control_entropy"])) > 200


def test_handing_a_live_sensor_over_gives_each_runner_a_session(tmp_path, broker_arguments):
    with serving(tmp_path, "--device", "sim:?speed=40", *broker_arguments) as server:
        api = server.api
        runners = [api.add_runner(), api.add_runner("Runner 02")]
        for runner in runners:
            api.create("/assignments", sensor="sim-1", runner_id=runner)
            watch_running(api, runner, 100)
        assert api.post("/sensors/sim-1/end-session").is_success
        wait_for(lambda: len(api.items("/sessions")) >= 2)
        first, second = api.items("/sessions")

    assert [first["runner_id"], second["runner_id"]] == runners
    assert first["ended_at"] <= second["started_at"]


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM], ids=lambda each: each.name)
def test_a_signal_stores_the_open_session_though_a_browser_is_watching(tmp_path, shared_apis, signal_number):
    with serving(tmp_path, "--device", "sim:?speed=40") as server:
        watch_running(server.api, None, 60)
        with server.api.watching():
            server.stop(signal_number)
        assert not is_listening(server.broker.port)
    with serving_api(tmp_path / "data", shared_apis("sqlite").broker.address) as api:
        assert [session["running_s"] > 50 for session in api.items("/sessions")] == [True]


def test_a_first_start_prints_a_token_that_lasts_and_a_kill_leaves_no_broker(tmp_path):
    with serving(tmp_path, token="") as server:
        token = server.printed(r"(?<=/sign-in#)\S+")
        server.process.kill()
        wait_for(lambda: not is_listening(server.broker.port))
    with serving(tmp_path, token="") as server:
        assert Client(server.api.url, token).read("/me")["role"] == "admin"
        assert "sw_" not in server.output


def test_devices_wait_for_a_broker_that_is_late(tmp_path):
    with running_broker("embedded", tmp_path) as broker:
        broker.stop()
        with serving(tmp_path, "--broker", broker.url, "--device", "sim:?speed=100&seconds=60") as server:
            server.printed("devices will start once")
            assert "streaming" not in server.output
            broker.start()
            server.printed("still serving")
            assert len(server.api.items("/sessions")) == 1


async def test_the_embedded_broker_is_started_again_if_it_dies():
    with EmbeddedBroker() as broker:
        first = broker.process
        first.kill()
        first.communicate()
        watching = asyncio.create_task(broker.keep_running())
        await asyncio.to_thread(wait_for, lambda: broker.process is not first)
        watching.cancel()
        assert is_listening(broker.address.port)


def test_mistakes_are_refused_in_a_line(tmp_path):
    def serve(*arguments):
        return run_command("serve", "--data", tmp_path, "--port", 0, "--broker-port", 0, *arguments)

    with closing(socket.create_server(("127.0.0.1", 0))) as busy:
        port = busy.getsockname()[1]
        assert_refused(serve("--port", port), str(port), "--port")
        assert_refused(serve("--broker-port", port), str(port), "--broker-port")
    assert_refused(serve("--device", f"replay:{tmp_path}/gone.csv"), "gone.csv")
