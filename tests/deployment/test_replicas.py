"""The services of docker-compose.yml as processes, with two replicas of the API that share no disk."""

import json
import re
import threading
import time
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from paho.mqtt import publish
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

from stridewatch_api.db import PIECE_BYTES, Database
from stridewatch_core.records import SessionMessage, topic
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_drivers.simulators import SimulatedRun
from tests.support.api import SEASON_START, Client, assert_problem, made_session, wait_for
from tests.support.compose import compose_stack, interpolated
from tests.support.needs import REPOSITORY

pytestmark = pytest.mark.slow

# Far under the simulator's entropy, so that its second run is an alert.
USUAL_ENTROPIES = [0.40, 0.42, 0.39, 0.41, 0.40, 0.41]
TWO_RUNS = "run:190,stand:620,run:190"
SETUP = {"sensor_model": "simulator", "placement": "hip", "source": "simulated"}


@contextmanager
def webhook_receiver():
    flag_ids = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            flag_ids.append(
                json.loads(self.rfile.read(int(self.headers["Content-Length"])))["data"]["flag_id"]
            )
            self.send_response(204)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", flag_ids
        server.shutdown()


@pytest.fixture(scope="module")
def league():
    with compose_stack() as stack, webhook_receiver() as (webhook_url, announced), ExitStack() as closing:
        stack.variables["OTHER_GATEWAYS"] = "track:track-secret"
        for container in (stack.start_broker(), stack.start_database()):
            container.wait_until(container.passes_health_check)
        replicas = [stack.container("api") for _ in range(2)]
        for replica in replicas:  # Together, so that both set out to migrate the empty database.
            replica.start()
        for replica in replicas:
            replica.api = closing.enter_context(stack.client_of(replica))
            replica.wait_until(replica.passes_health_check)
        replicas[0].api.put("/webhook", json={"url": webhook_url}).raise_for_status()
        url = replicas[0].localised(replicas[0].service["environment"]["STRIDEWATCH_DATABASE"])
        database = closing.enter_context(Database(interpolated(url, stack.variables)))
        yield SimpleNamespace(stack=stack, replicas=replicas, database=database, announced=announced)


def metrics(replica):
    response = replica.api.get(f"{replica.api.url}/metrics").raise_for_status()
    samples = (
        sample for family in text_string_to_metric_families(response.text) for sample in family.samples
    )
    return {(sample.name, *sample.labels.values()): sample.value for sample in samples}


def sessions_received(replica):
    return metrics(replica)["stridewatch_sessions_received_total",]


def wait_until_sharing(replicas):
    wait_for(lambda: all(metrics(replica)["stridewatch_intake_shared",] for replica in replicas))


def writers(database):
    with database.reading() as db:
        return db.scalar(text("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'"))


def days_into_season():
    return (datetime.now(UTC) - SEASON_START).days


def add_runner_with_baseline(api, sensor):
    runner = api.add_runner()
    api.create("/assignments", sensor=sensor, runner_id=runner, placement="hip")
    api.add_runs(runner, USUAL_ENTROPIES, days_into_season() - 10, setup=SETUP, cadence_spm=None)
    return runner


def start_gateways(stack, sensors):
    """The file's own gateway, and one that comes in from outside by TLS."""
    local, track = gateways = [stack.container("gateway") for _ in sensors]
    for gateway, sensor in zip(gateways, sensors, strict=True):
        gateway.variables["GATEWAY_DEVICES"] = f"sim:?speed=1000&script={TWO_RUNS}&sensor={sensor}"
    local.start()
    outside = f"mqtts://track:track-secret@127.0.0.1:{stack.ports['8883']}"
    track.start("--name", "track", "--broker-ca", stack.authority, STRIDEWATCH_BROKER=outside)
    return gateways


def test_either_replica_can_be_killed_with_no_loss_and_no_doubled_flag(league, tmp_path):
    for number, (victim, survivor) in enumerate([league.replicas, league.replicas[::-1]]):
        sensors = [f"local-{number}", f"track-{number}"]
        runners = [add_runner_with_baseline(survivor.api, sensor) for sensor in sensors]
        uploader, recording = survivor.api.add_runner(), tmp_path / "run.csv"
        write_csv(recording, SimulatedRun(seconds=300, seed=number).blocks(start_s=SEASON_START.timestamp()))
        assert recording.stat().st_size > PIECE_BYTES
        wait_until_sharing(league.replicas)
        received_before = sessions_received(victim)

        # While we hold the writers' turn, all that a replica takes in stays in its memory.
        with league.database.writing():
            with victim.api.watching() as first, survivor.api.watching() as second:
                gateways = start_gateways(league.stack, sensors)
                for frames in (first, second):
                    unseen = set(zip(sensors, runners, strict=True))
                    while unseen:
                        frame = next(frames)
                        unseen.discard((frame["sensor"], frame["runner_id"]))
            with recording.open("rb") as file:
                job = victim.api.post(f"/runners/{uploader}/recordings", files={"file": file}).json()
            wait_for(lambda victim=victim, before=received_before: sessions_received(victim) > before)
            victim.kill()
        victim.start()

        assert [gateway.process.wait(timeout=240) for gateway in gateways] == [0, 0]
        flags = survivor.api.items("/flags")
        for runner in runners:
            live = survivor.api.items(f"/runners/{runner}/sessions")[len(USUAL_ENTROPIES) :]
            assert [session["status"] for session in live] == ["watch", "alert"]
            assert [session["running_s"] for session in live] == pytest.approx([190, 190], abs=10)
            assert [flag["superseded"] for flag in flags if flag["runner_id"] == runner] == [False]
        (run,) = survivor.api.finished(job)["runs"]
        assert (run["outcome"], run["running_s"]) == ("stored", pytest.approx(300, abs=2))
        wait_for(lambda survivor=survivor: survivor.api.read("/webhook")["waiting"] == 0)
        assert sorted(league.announced) == sorted(flag["id"] for flag in flags)
        victim.wait_until(victim.passes_health_check)

    with league.database.reading() as db:
        assert db.scalar(text("SELECT count(*) FROM upload_pieces")) == 0
    stored = [
        each
        for replica in league.replicas
        for each in replica.events
        if each.get("event") == "session_stored"
    ]
    assert len({each["session_id"] for each in stored}) == len(stored) == 8
    assert {each["gateway"] for each in stored} == {"local", "track"}


def test_a_session_that_reaches_both_replicas_at_once_gives_one_flag(league):
    api = league.replicas[0].api
    runner = add_runner_with_baseline(api, "raced")
    (watched,) = api.add_runs(runner, [0.9], days_into_season() - 2, setup=SETUP, cadence_spm=None)
    assert watched["status"] == "watch"
    session = made_session("raced", day=days_into_season() - 1, control_entropy=0.9, setup=watched["setup"])
    message = SessionMessage(**dict(session), first_seen_s=time.time()).model_dump_json()
    wait_until_sharing(league.replicas)
    with league.database.writing():
        before = [sessions_received(replica) for replica in league.replicas]
        login = {"username": "track", "password": "track-secret"}
        sent_twice = [(topic("track", "sessions"), message, 1, False)] * 2
        publish.multiple(sent_twice, "127.0.0.1", league.stack.ports["1883"], auth=login)
        wait_for(lambda: [sessions_received(replica) - 1 for replica in league.replicas] == before)
        # We and both replicas.
        wait_for(lambda: writers(league.database) == 3)
    wait_for(lambda: any(flag["runner_id"] == runner for flag in api.items("/flags")))
    wait_for(lambda: not writers(league.database) and api.read("/webhook")["waiting"] == 0)
    (flag,) = [flag for flag in api.items("/flags") if flag["runner_id"] == runner]
    assert league.announced.count(flag["id"]) == 1
    assert len(api.items(f"/runners/{runner}/sessions")) == len(USUAL_ENTROPIES) + 2


def test_a_gateway_turns_healthy_is_measured_and_logs_no_secret(league):
    first, second = league.replicas
    gateway = league.stack.container("gateway")
    assert not gateway.passes_health_check()
    gateway.start()
    gateway.wait_until(gateway.passes_health_check)
    wait_for(lambda: metrics(first).get(("stridewatch_sensor_samples_total", "local", "sim-2")))
    values = metrics(second)
    assert values["stridewatch_gateway_online", "local"] == 1
    assert values["stridewatch_sensor_lost_samples_total", "local", "sim-2"] == 0

    documents = [REPOSITORY / "deploy" / "alerts.yml", REPOSITORY / "docs" / "deployment.md"]
    named = set(re.findall(r"stridewatch_\w+", "".join(path.read_text() for path in documents)))
    assert named == {name for name, *_ in values if name.startswith("stridewatch_")}

    assert gateway.stop() == 0
    wait_for(lambda: metrics(first)["stridewatch_gateway_online", "local"] == 0)
    assert ("stridewatch_gateway_outbox_sessions", "local") not in metrics(first)
    assert {"time", "level", "logger", "message"} <= set(gateway.events[0])
    secrets = [text for name, text in league.stack.variables.items() if re.search("PASSWORD|TOKEN", name)]
    logs = "".join(container.log for container in league.stack.containers)
    assert [secret for secret in [*secrets, "track-secret"] if secret in logs] == []


def test_metrics_are_for_the_admin_only(league):
    api = league.replicas[0].api
    with Client(api.url, token=None) as stranger, api.as_role("coach", team_id=api.add_team()) as coach:
        assert_problem(stranger.get(f"{api.url}/metrics"), 401)
        assert_problem(coach.get(f"{api.url}/metrics"), 403)
